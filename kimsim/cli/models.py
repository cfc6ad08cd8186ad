"""``kimsim models``: the papers' models, with their parameters and cost."""

import argparse
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from kimsim import estimates
from kimsim.config import load_config
from kimsim.config.models import ALIASES, EVERY_SERIES, MODELS, SERIES, SERIES_3D, model_config
from kimsim.errors import EXIT_FINISHED
from kimsim.measurements.paper import KIM24, tables
from kimsim.parallel.launch import launched_rank

_HEADINGS = "Sigma", "rho_sd", "Omega", "f_rad", "Box", "Orbit", "Most\nranks", "Core-\nhours"
_MEANS = "beta", "Metals", "Dust", "Sigma", "SFR", "Weight", "Yield", "Gas"
_FORMS = {"mass": ".1f", "sfr": ".4f", "weight": "g", "yield_total": ".0f"}
_FORMS["photons_gas_share"] = ".2f"
_LEGEND = """\
Sigma in M_sun/pc^2, rho_sd in M_sun/pc^3, Omega in km/s/kpc, box in pc,
orbit in Myr. Ranks and estimated core-hours are for the papers' cells: 1 pc in
2D, 2 pc in 3D, 4 pc in SOLAR-3P and NCR-LGR4, and 8 pc in NCR-R8. Cells twice
as large cost an eighth in 2D, a sixteenth in 3D. HL has no field. MA has a
uniform beta, and MB a uniform field; the number is beta at the midplane.
DWARF, a metal-poor dwarf with starlight, is shipped too, and is no paper's.
Core-hours for each series:
{hours}.
Run one with 'kimsim QA10 grid.dx=4', or look at it with 'kimsim check QA10'."""
_MEANS_2024 = """\
That paper's means for those two disks. To run a row, set magnetic.beta,
thermal.metallicity and thermal.dust. SFR in M_sun/kpc^2/yr, weight in K/cm^3,
and the total yield in km/s. Gas is its share of the ionising photons.
"""


def main(argv: list[str]) -> int:
    """Print Table 1 of each paper, as shipped."""
    parser = argparse.ArgumentParser(prog="kimsim models", description="List the shipped models.")
    parser.parse_args(argv)
    if launched_rank() > 0:
        return EXIT_FINISHED
    for heading, series in (
        ("2D, after Kim, Kim & Ostriker (2011): series QA, QB, S, G and R", [*SERIES]),
        ("3D, after Kim, Ostriker & Kim (2013): series 3DS and 3DF", [*SERIES_3D]),
        ("3D with magnetic fields, after Kim & Ostriker (2015): series MHD", ["MHD"]),
        ("3D with clusters and hot gas, after Kim & Ostriker (2017): series 3P", ["3P"]),
        ("3D with starlight and chemistry, after Kim et al. (2024): series NCR", ["NCR"]),
    ):
        print(f"{heading}\n")
        Console().print(_table(_HEADINGS, (map(_cells, EVERY_SERIES[s]) for s in series)), "")
    disks = ([_means(run) for run in tables(KIM24) if disk in run] for disk in ("R8", "LGR4"))
    Console().print(_MEANS_2024, _table(_MEANS, disks), "", highlight=False)
    groups = {f"all {len(MODELS)} 2D models": MODELS}
    groups |= {name: members for name, members in EVERY_SERIES.items() if name not in SERIES}
    hours = (
        f"{sum(estimates.core_hours(load_config(name)) for name in names):.0f} for {label}"
        for label, names in groups.items()
    )
    print(_LEGEND.format(hours=textwrap.fill(", ".join(hours), 79)))
    return EXIT_FINISHED


def _table(headings: Sequence[str], sections: Iterable[Iterable[Sequence[str]]]) -> Table:
    table = Table("Model", box=box.HORIZONTALS, show_edge=False, padding=(0, 1, 0, 0))
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    for rows in sections:
        for cells in rows:
            table.add_row(*cells)
        table.add_section()
    return table


def _means(name: str) -> list[str]:
    config, row = model_config(name), tables(KIM24)[name]
    keys = (f"{x:g}" for x in (config.magnetic.beta, config.thermal.metallicity, config.dust))
    return [name, *keys, *(format(row[k], form) if k in row else "-" for k, form in _FORMS.items())]


def _cells(name: str) -> list[str]:
    config = load_config(name)
    grid, hours = config.grid, estimates.core_hours(config)
    return [
        f"{name} = {ALIASES[name]}" if name in ALIASES else name,
        f"{config.disk.surface_density:.1f}",
        f"{config.disk.rho_sd:.4f}",
        f"{config.disk.omega:g}",
        f"{config.feedback.f_rad:g}",
        " x ".join(f"{side:g}" for side in (grid.lx, grid.ly, grid.lz) if side),
        f"{config.orbital_period:.0f}",
        str(config.max_ranks),
        f"{hours:.{2 * (hours < 100)}f}",
    ]
