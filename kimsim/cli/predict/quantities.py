"""What goes into a prediction and what comes out, and how a user is told of them."""

import sys
from collections.abc import Mapping

from kimsim import theory
from kimsim.measurements.quantities import HISTORY, Quantity
from kimsim.tables import columns
from kimsim.tables.columns import Column
from kimsim.theory.balance import T_SF
from kimsim.theory.vertical import SIGMA_Z

ALPHA = Column("alpha", "", 1.0, 1e3)
DEFAULTS = {"sigma_z": SIGMA_Z, "f_rad": 1.0, "t_sf": T_SF, "metallicity": 1.0}

INPUTS = {
    columns.SURFACE_DENSITY: "Surface density of all gas, helium included",
    columns.RHO_SD: "Midplane density of stars and dark matter",
    columns.SIGMA_Z: "Vertical velocity dispersion of the diffuse gas",
    columns.F_RAD: "Heating per unit of star formation, relative to Solar",
    columns.T_SF: "Time in which bound clouds turn into stars",
    ALPHA: "Total over thermal pressure, in place of the turbulent yield",
    columns.METALLICITY: "The gas's metallicity relative to Solar, for the calibration kim24",
}
#: They stand in for rho_sd.
STARS = {
    columns.STELLAR_SURFACE_DENSITY: "Surface density of the stars",
    columns.STELLAR_HEIGHT: "H_*, such that the stars' midplane density is Sigma_* / (2 H_*)",
    columns.RHO_DM: "Density of the dark matter",
}
ROTATION = {columns.ROTATION_SPEED: "Speed of a flat rotation curve, for the Omega of --configs"}
RESULTS = {
    "sfr": Quantity(HISTORY["sfr"].unit, "Star formation rate"),
    "depletion_time": Quantity("Gyr", "Depletion time of all gas"),
    "f_diff": Quantity("", "Mass fraction of diffuse gas"),
    "pth": Quantity("K/cm^3", "Thermal pressure at the midplane"),
    "pturb": Quantity("K/cm^3", "Turbulent pressure at the midplane"),
    "ptot": Quantity("K/cm^3", "Total pressure at the midplane"),
    "n0": Quantity("cm^-3", "Midplane density of the diffuse gas"),
    "h_diff": Quantity("pc", "Scale height of the diffuse gas"),
}


def defaults(calibration: str) -> dict[str, float]:
    """Without bound clouds, sigma_z has none: it follows from the pressure."""
    taken = theory.CALIBRATIONS[calibration].conditions
    return {n: x for n, x in DEFAULTS.items() if n in taken and (n != "sigma_z" or "t_sf" in taken)}


def conditions(inputs: Mapping[str, float | None], calibration: str) -> str:
    known = [column for column in INPUTS | STARS if inputs.get(column.name) is not None]
    words = [f"{c.name} {inputs[c.name]:g} {c.unit}".rstrip() for c in known]
    if calibration != theory.DEFAULT_CALIBRATION:
        words.append(f"the yields of {theory.CALIBRATIONS[calibration].source}")
    return ", ".join(words)


def outside(name: str, calibration: str) -> str:
    subject = "s0 (self-gravity over external gravity)" if name == "s0" else name
    lowest, highest = theory.calibrated_ranges(calibration)[name]
    return (
        f"{subject} is outside the calibrated range, {lowest:.3g} to {highest:.3g} "
        f"{units().get(name, '')}".rstrip()
    )


def units() -> dict[str, str]:
    return {c.name: c.unit for c in INPUTS} | {key: q.unit for key, q in RESULTS.items()}


def warn(message: str) -> None:
    print(f"kimsim: warning: {message}", file=sys.stderr)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
