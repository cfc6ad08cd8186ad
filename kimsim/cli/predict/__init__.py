"""``kimsim predict``: the equilibrium theory for one point, a config, or each row of a table."""

import argparse
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from kimsim import theory
from kimsim.cli.predict.point import conditions_of, predict_point
from kimsim.cli.predict.quantities import DEFAULTS, INPUTS, ROTATION, STARS, flag
from kimsim.cli.predict.table import predict_table
from kimsim.config import load_config
from kimsim.config.loading import is_shipped
from kimsim.config.spelling import as_float
from kimsim.config.text import excerpt
from kimsim.errors import EXIT_FINISHED, InputError
from kimsim.io.comparison import calibration
from kimsim.tables import units
from kimsim.tables.columns import Column
from kimsim.tables.numbers import MARKS
from kimsim.tables.table import MAX_BYTES, MAX_ROWS

TABLE_OPTIONS = (
    *("out", "column", "unit", "sheet", "decimal", "encoding", "skip_bad_rows", "verbatim"),
    *("plot", "configs", "rotation_speed"),
)

EPILOG = f"""\
examples:
  kimsim predict --surface-density 10 --rho-sd 0.05 [--json]
  kimsim predict NCR-R8 thermal.metallicity=0.1
  kimsim predict profile.csv --out predicted.ecsv
  kimsim predict table.mrt --column surface_density=SigmaHI+SigmaH2 \\
      --column 'stellar_surface_density=Sigma*' --stellar-height 300 --rho-dm 0.008 \\
      --column sfr=SFR --plot sfr.png --configs rings

A table may be CSV or other text, ECSV, a journal's or VizieR's, IPAC, LaTeX, FITS, VOTable or
xlsx. It needs surface_density, and rho_sd or its three ingredients. It may have sigma_z, f_rad,
t_sf, metallicity, name, radius, rotation_speed and the observed sfr. Its units are converted.
An option sets that quantity for every row, and may have a unit: --rho-dm '0.3 GeV/cm3'.
Other columns pass through. Limits: {MAX_BYTES // 2**20} MiB and {MAX_ROWS:,} rows."""


def main(argv: list[str]) -> int:
    options = _parser().parse_intermixed_args(argv)
    stated = {column.name: getattr(options, column.name) for column in INPUTS | STARS | ROTATION}
    given = {name: value for name, value in stated.items() if value is not None}
    is_chemical = "metallicity" in given or any("metallicity=" in x for x in options.column or ())
    suited, source = "kim24" if is_chemical else theory.DEFAULT_CALIBRATION, options.table
    if source and (source.suffix in (".yaml", ".yml") or is_shipped(str(source))):
        config, options.table = load_config(str(source), options.overrides), None
        options.calibration = options.calibration or calibration(config, config.is_three_phase)
        given = conditions_of(config, options.calibration) | given
    elif options.overrides:
        raise InputError(f"{excerpt(options.overrides[0])}: only a config takes further words")
    options.calibration = options.calibration or suited
    for name in {*DEFAULTS, "alpha"} - {*theory.CALIBRATIONS[options.calibration].conditions}:
        if name in given:
            raise InputError(f"--calibration {options.calibration} has no use for {flag(name)}")
    if options.table is not None:
        predict_table(options, given)
        return EXIT_FINISHED
    for name in TABLE_OPTIONS:
        if getattr(options, name):
            raise InputError(f"{flag(name)} goes with a table, not with one point")
    predict_point(given, options.calibration, as_json=options.json)
    return EXIT_FINISHED


def _number(column: Column, text: str) -> float:
    """A number, which may be followed by its unit."""
    found = re.fullmatch(r"\s*([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*([A-Za-z].*)", text)
    number, unit = found.groups() if found and units.looks_like_unit(found[2]) else (text, "")
    if (factor := units.factor(unit, column.unit)) is None:
        goal = column.unit or "a plain number"
        raise argparse.ArgumentTypeError(f"cannot convert {excerpt(text)} to {goal}")
    try:
        value = as_float(number) * factor
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if not column.allows(value):
        raise argparse.ArgumentTypeError(f"{column.rule}, not {value:g}")
    return value


def _add_quantities(add: Callable[..., object], meanings: Mapping[Column, str]) -> None:
    for column, meaning in meanings.items():
        unit = f", in {column.unit}" if column.unit else ""
        default = f" (default {DEFAULTS[column.name]:g})" if column.name in DEFAULTS else ""
        number = partial(_number, column)
        add(flag(column.name), type=number, metavar="X", help=meaning + unit + default)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kimsim predict",
        usage="%(prog)s (TABLE | CONFIG | --surface-density X --rho-sd X) [options]",
        description="Predict the star formation rate, pressures and thickness of a disk.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("table", nargs="?", type=Path, metavar="TABLE", help="The file to read")
    parser.add_argument("overrides", nargs="*", default=[], help=argparse.SUPPRESS)
    parser.add_argument("--json", action="store_true", help="Print one point as JSON")
    sources = "; ".join(f"{name}: {each.source}" for name, each in theory.CALIBRATIONS.items())
    parser.add_argument(
        "--calibration",
        type=str.lower,
        choices=theory.CALIBRATIONS,
        help=f"Whose yields to use (default kko11, or a config's own). {sources}",
    )
    _add_quantities(parser.add_argument_group("the disk").add_argument, INPUTS)
    _add_quantities(parser.add_argument_group("in place of --rho-sd").add_argument, STARS)
    add: Callable[..., object] = parser.add_argument_group("reading a table").add_argument
    add(
        "--column",
        action="append",
        metavar="NAME=HEADING",
        help="Read NAME from this column, or from a sum of columns such as HI+H2",
    )
    add("--unit", action="append", metavar="NAME=UNIT", help="The unit that NAME's column is in")
    add("--sheet", metavar="NAME", help="Which of a file's tables to read, by name or number")
    add("--decimal", choices=MARKS, help="The decimal mark, where 1,234 leaves it open")
    add("--encoding", metavar="NAME", help="The encoding, such as cp1251, if it is not Unicode")
    add("--skip-bad-rows", action="store_true", help="Leave out rows that cannot be used")
    add = parser.add_argument_group("what to write").add_argument
    add(
        "--out",
        type=Path,
        metavar="FILE",
        help="The table, as .ecsv, .fits or else CSV (default: CSV on standard output)",
    )
    add("--verbatim", action="store_true", help="Put no apostrophe before text like =A1 or -29:51")
    add(
        "--plot", type=Path, metavar="FILE", help="Observed against predicted SFR: .png, .pdf, .svg"
    )
    add("--configs", type=Path, metavar="DIR", help="A config for each row, for kimsim suite")
    _add_quantities(add, ROTATION)
    return parser
