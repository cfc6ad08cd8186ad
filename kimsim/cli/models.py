"""``kimsim models``: the papers' models, with their parameters and cost."""

import argparse
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from kimsim import estimates
from kimsim.config import Config, load_config
from kimsim.config.models import ALIASES, MODELS, SERIES, SERIES_3D, SERIES_3P, SERIES_MHD
from kimsim.errors import EXIT_FINISHED
from kimsim.parallel.launch import launched_rank

_HEADINGS = "Sigma", "rho_sd", "Omega", "f_rad", "Box", "Orbit", "Most\nranks", "Core-\nhours"
_LEGEND = """\
Sigma in M_sun/pc^2, rho_sd in M_sun/pc^3, Omega in km/s/kpc, box in pc,
orbit in Myr. Ranks and estimated core-hours are for the papers' cells: 1 pc in
2D, 2 pc in 3D, and 4 pc in SOLAR-3P. Cells twice as large cost an eighth in 2D,
a sixteenth in 3D. HL has no field. MA has a uniform beta, and MB a uniform
field; the number is beta at the midplane.
Core-hours for each series:
{hours}.
Run one with 'kimsim QA10 grid.dx=4', or look at it with 'kimsim check QA10'."""


def main(argv: list[str]) -> int:
    """Print Table 1 of each paper, as shipped."""
    parser = argparse.ArgumentParser(prog="kimsim models", description="List the shipped models.")
    parser.parse_args(argv)
    if launched_rank() > 0:
        return EXIT_FINISHED
    for heading, series in (
        ("2D, after Kim, Kim & Ostriker (2011): series QA, QB, S, G and R", SERIES),
        ("3D, after Kim, Ostriker & Kim (2013): series 3DS and 3DF", SERIES_3D),
        ("3D with magnetic fields, after Kim & Ostriker (2015): series MHD", SERIES_MHD),
        ("3D with clusters and hot gas, after Kim & Ostriker (2017): series 3P", SERIES_3P),
    ):
        print(f"{heading}\n")
        Console().print(_table(series.values()), "")
    groups = {f"all {len(MODELS)} 2D models": MODELS} | SERIES_3D | SERIES_MHD | SERIES_3P
    hours = (
        f"{sum(estimates.core_hours(load_config(name)) for name in names):.0f} for {label}"
        for label, names in groups.items()
    )
    print(_LEGEND.format(hours=", ".join(hours)))
    return EXIT_FINISHED


def _table(series: Iterable[Sequence[str]]) -> Table:
    table = Table("Model", box=box.HORIZONTALS, show_edge=False, padding=(0, 1, 0, 0))
    for heading in _HEADINGS:
        table.add_column(heading, justify="right", no_wrap=True)
    for members in series:
        for name in members:
            label = f"{name} = {ALIASES[name]}" if name in ALIASES else name
            table.add_row(label, *_cells(load_config(name)))
        table.add_section()
    return table


def _cells(config: Config) -> list[str]:
    grid, hours = config.grid, estimates.core_hours(config)
    return [
        f"{config.disk.surface_density:.1f}",
        f"{config.disk.rho_sd:.4f}",
        f"{config.disk.omega:g}",
        f"{config.feedback.f_rad:g}",
        " x ".join(f"{side:g}" for side in (grid.lx, grid.ly, grid.lz) if side),
        f"{config.orbital_period:.0f}",
        str(config.max_ranks),
        f"{hours:.{2 * (hours < 100)}f}",
    ]
