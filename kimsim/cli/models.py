"""``kimsim models``: the paper's models, with their parameters and cost."""

import argparse

from rich import box
from rich.console import Console
from rich.table import Table

from kimsim.config import Config, estimates, load_config
from kimsim.config.models import ALIASES, MODELS, SERIES
from kimsim.errors import EXIT_FINISHED
from kimsim.parallel.launch import launched_rank

_HEADINGS = (
    *("Sigma", "rho_sd", "Omega", "f_rad"),
    *("Box", "Orbit", "Most\nranks", "Core-\nhours"),
)
_LEGEND = """\
Sigma in M_sun/pc^2, rho_sd in M_sun/pc^3, Omega in km/s/kpc, box in pc,
orbit in Myr. Ranks and estimated core-hours are for 1 pc cells.
All {count} distinct models take about {hours:.0f} core-hours, and an eighth of that at 2 pc.
Run one with 'kimsim QA10 grid.dx=4', or look at it with 'kimsim check QA10'."""


def main(argv: list[str]) -> int:
    """Print Table 1 of the paper, as shipped."""
    argparse.ArgumentParser(
        prog="kimsim models", description="List the models of Kim, Kim & Ostriker (2011)."
    ).parse_args(argv)
    if launched_rank() > 0:
        return EXIT_FINISHED
    configs = {name: load_config(name) for name in MODELS}
    table = Table("Model", box=box.HORIZONTALS, show_edge=False, padding=(0, 1, 0, 0))
    for heading in _HEADINGS:
        table.add_column(heading, justify="right", no_wrap=True)
    for members in SERIES.values():
        for name in members:
            label = f"{name} = {ALIASES[name]}" if name in ALIASES else name
            table.add_row(label, *_cells(configs[ALIASES.get(name, name)]))
        table.add_section()
    Console().print(table)
    hours = sum(map(estimates.core_hours, configs.values()))
    print("\n" + _LEGEND.format(count=len(MODELS), hours=hours))
    return EXIT_FINISHED


def _cells(config: Config) -> list[str]:
    return [
        f"{config.disk.surface_density:.1f}",
        f"{config.disk.rho_sd:.4f}",
        f"{config.disk.omega:g}",
        f"{config.feedback.f_rad:g}",
        f"{config.grid.lx:g} x {config.grid.lz:g}",
        f"{config.orbital_period:.0f}",
        str(estimates.max_ranks(config)),
        f"{estimates.core_hours(config):.2f}",
    ]
