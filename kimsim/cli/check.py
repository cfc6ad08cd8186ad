"""``kimsim check``: what a config means and what it will cost, without running it."""

import argparse
import json
from collections.abc import Iterator

from rich.console import Console
from rich.table import Table
from rich.text import Text

from kimsim import estimates, galaxy
from kimsim.config import Config, dump_config, flatten, load_config
from kimsim.config.cautions import cautions
from kimsim.config.keys import short_number, unit_of
from kimsim.config.models import paper_model
from kimsim.config.plugin_keys import spellings
from kimsim.config.refusals import check_runnable
from kimsim.config.schema import fields
from kimsim.errors import EXIT_FINISHED, InputError
from kimsim.parallel.launch import launched_rank
from kimsim.physics.initial import layer
from kimsim.physics.stars import solar_threshold
from kimsim.plugins.importing import make_plugins
from kimsim.theory import Cooling, TabulatedCooling, cooling_function, gravity_ratio

Rows = dict[str, str]

_ALWAYS_SHOWN = "grid.lx grid.dx grid.z_boundary feedback.f_rad run.orbits run.seed run.precision"


def main(argv: list[str]) -> int:
    """Describe a config. A bad one raises InputError, as it would in a run."""
    parser = argparse.ArgumentParser(
        prog="kimsim check",
        description="Show a config resolved, its scales, the ranks that fit, and its cost.",
    )
    parser.add_argument("config", metavar="CONFIG", help="a shipped model's name or a YAML file")
    parser.add_argument("overrides", metavar="key=value", nargs="*", default=[])
    parser.add_argument("--yaml", action="store_true", help="print only the config, with every key")
    arguments = parser.parse_intermixed_args(argv)
    if launched_rank() > 0:
        return EXIT_FINISHED
    config = load_config(arguments.config, arguments.overrides)
    make_plugins(config)
    if arguments.yaml:
        print(dump_config(config), end="")
    else:
        check_runnable(config)
        _describe(config)
        _refuse_if_too_large(config)
    return EXIT_FINISHED


def _describe(config: Config) -> None:
    model = paper_model(config)
    origin = "" if model in (None, config.name) else f", with the disk and box of {model}"
    groups = {
        "Config (other keys have their defaults)": _settings(config),
        "Scales": _scales(config),
        "Grid": {
            "Cells": config.grid.size_text,
            "Ranks that fit": f"1 to {config.max_ranks}",
            "With equal slabs": ", ".join(map(str, estimates.even_rank_counts(config))),
        },
        "Estimates": _cost(config),
    }
    console = Console(highlight=False, markup=False)
    console.print(f"{config.name} is valid{origin}.")
    width = max(len(label) for rows in groups.values() for label in rows)
    for heading, rows in groups.items():
        table = Table.grid(padding=(0, 2))
        for label, value in rows.items():
            table.add_row(f"  {label:{width}}", value)
        console.print(Text(f"\n{heading}", style="bold"), table)
    for caution in _cautions(config):
        console.print(f"\nNote: {caution}")


def _refuse_if_too_large(config: Config) -> None:
    """More nodes help only until each rank has one to itself, and the thinnest slab."""
    most, available = config.max_ranks, estimates.node_memory()
    share = estimates.memory_bytes(config, most) / most
    if share > available:
        raise InputError(
            f"a grid of {config.grid.size_text} cells cannot fit: even on the most ranks that it "
            f"allows, {most}, each needs about {estimates.format_bytes(share)}, and this machine "
            f"has {estimates.format_bytes(available)}. Use a larger grid.dx or a smaller box."
        )


def _settings(config: Config) -> Rows:
    rows = {}
    for key, value in (flatten(config) | spellings(config.plugins)).items():
        field = fields().get(key)  # A plugin's keys have none.
        if not field or key in _ALWAYS_SHOWN.split() or (value != field.default and key != "name"):
            rows[key] = value if isinstance(value, str) else json.dumps(value)
            if isinstance(value, float):
                rows[key] = f"{short_number(value, digits=12)} {unit_of(field) if field else ''}"
    return rows


def _scales(config: Config) -> Rows:
    disk, height = config.disk, galaxy.warm_height(config.disk)
    s0 = gravity_ratio(disk.surface_density, disk.rho_sd, disk.sound_speed)
    rows = {
        "Orbital period": f"{config.orbital_period:.4g} Myr",
        "End of the run": f"{config.end_time:.4g} Myr",
        "Scale height H_w": f"{height:.4g} pc; the box is {config.grid.lz / height:.2g} H_w tall",
        "Midplane n_H": f"{layer.midplane_density(config):.3g} cm^-3 at the start",
        "Toomre Q": f"{galaxy.initial_toomre_q(config.disk):.2f}",
        "s_0": f"{s0:.2g} (the gas's gravity over the external one)",
    }
    if _draws_stars(config):
        rows["Stars form above"] = f"{solar_threshold(config):.4g} cm^-3, at Gamma_0"
    cooling = Cooling.from_config(config)
    if isinstance(cooling, TabulatedCooling) and (join := cooling.table_above):
        below, above = cooling_function(join, cooling.built_in), cooling_function(join, cooling)
        rows["Lambda at the join"] = f"{below:.2g} built in, {above:.2g} in the table (erg cm^3/s)"
    return rows


def _draws_stars(config: Config) -> bool:
    return config.physics.star_formation and config.star_formation.method == "draw"


def _cost(config: Config) -> Rows:
    shared = estimates.memory_bytes(config, ranks=0)
    grid_bytes = estimates.format_bytes(shared)
    rank_bytes = estimates.format_bytes(estimates.memory_bytes(config, ranks=1) - shared)
    return {
        "Steps": _rounded(estimates.steps(config)),
        "Cell updates": short_number(estimates.cell_updates(config), digits=2),
        "Core-hours": _core_hours(estimates.core_hours(config)),
        "Memory": f"{grid_bytes} shared among the ranks, and {rank_bytes} on each",
        "Disk": estimates.format_bytes(estimates.disk_bytes(config)),
    }


def _core_hours(hours: float) -> str:
    if 60 * hours < 1:
        return "under a minute on one core"
    return _rounded(hours) + (f" ({60 * hours:.0f} min on one core)" if hours < 1 else "")


def _rounded(estimate: float) -> str:
    """To two digits, which is all that an estimate has."""
    return f"{float(f'{estimate:.2g}'):,.10g}"


def _cautions(config: Config) -> Iterator[str]:
    available = estimates.node_memory()
    if estimates.memory_bytes(config) > available:
        yield f"the grid does not fit in this machine's {estimates.format_bytes(available)}."
    yield from cautions(config)
    threshold, bound = solar_threshold(config), config.measure.bound_density
    if _draws_stars(config) and threshold < 2 * bound:
        yield (
            f"stars form near or below the {bound:g} cm^-3 at which gas counts as bound, so "
            "f_diff and tau_sf are not comparable with the paper's. Use a smaller grid.dx for them."
        )
