"""The figures that a page can show, by their functions' names. captions.md.j2 has their words."""

#: The figures of KKO11 that show a single run, and those with a point for each run.
OF_ONE_RUN = tuple(f"figure_{number}" for number in range(1, 6))
OF_A_SET = tuple(f"figure_{number}" for number in range(6, 16))
#: Of a three-phase run, in place of Figures 1 to 3.
THREE_PHASE = ("star_formation_cycle", "phase_shares", "wind")

#: In the order of a report.
TITLES = {
    "disk": "The disk",
    "star_formation_cycle": "The cycle of star formation",
    "phase_shares": "Phases",
    "wind": "Fountain and wind",
    "photochemistry": "Light and chemistry",
    **{name: name.replace("figure_", "Figure ") for name in OF_ONE_RUN},
    "space_time": "Space and time",
    "vertical_balance": "Vertical balance",
    "radial_profile": "Along the radius",
    "series_mhd": "Series MHD",
    **{name: name.replace("figure_", "Figure ") for name in OF_A_SET},
    "weight_law": "Against the weight",
    "yields": "Yields",
}
