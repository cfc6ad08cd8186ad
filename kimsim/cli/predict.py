"""``kimsim predict``: the equilibrium theory for one point, or for each row of a table."""

import argparse
import json
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from kimsim import tables, theory
from kimsim.config.spelling import as_float
from kimsim.errors import EXIT_FINISHED, InputError
from kimsim.io.atomic import replacing, writing
from kimsim.quantities import HISTORY, Quantity
from kimsim.tables import Column, Table
from kimsim.tables.numbers import MARKS
from kimsim.text import excerpt
from kimsim.theory.balance import T_SF
from kimsim.theory.vertical import SIGMA_Z

FORMAT_VERSION = 1

ALPHA = Column("alpha", "", 1.0, 1e3)
REQUIRED = (tables.SURFACE_DENSITY, tables.RHO_SD)
#: Not alpha: a column of that name is as likely to be a right ascension.
OPTIONAL = (tables.SIGMA_Z, tables.F_RAD, tables.T_SF)
DEFAULTS = {"sigma_z": SIGMA_Z, "f_rad": 1.0, "t_sf": T_SF}

INPUTS = {
    tables.SURFACE_DENSITY: "Surface density of all gas, helium included",
    tables.RHO_SD: "Midplane density of stars and dark matter",
    tables.SIGMA_Z: "Vertical velocity dispersion of the diffuse gas",
    tables.F_RAD: "Heating per unit of star formation, relative to Solar",
    tables.T_SF: "Time in which bound clouds turn into stars",
    ALPHA: "Total over thermal pressure, in place of the turbulent yield",
}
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
TABLE_OPTIONS = ("out", "column", "decimal", "encoding", "skip_bad_rows", "verbatim")

EPILOG = f"""\
examples:
  kimsim predict --surface-density 10 --rho-sd 0.05 [--json]
  kimsim predict profile.csv --out predicted.csv
  kimsim predict profile.txt --column surface_density=gas --rho-sd 0.05

A table needs a header with surface_density and rho_sd, and may have sigma_z, f_rad and t_sf.
An option sets that quantity for every row. Other columns pass through.
Limits: {tables.MAX_BYTES // 2**20} MiB and {tables.MAX_ROWS:,} rows."""


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    given = {c.name: value for c in INPUTS if (value := getattr(options, c.name)) is not None}
    if options.table is None:
        _predict_point(options, given)
    else:
        _predict_table(options, given)
    return EXIT_FINISHED


def _predict_point(options: argparse.Namespace, given: dict[str, float]) -> None:
    if any(column.name not in given for column in REQUIRED):
        raise InputError("predict needs a table, or both --surface-density and --rho-sd")
    for name in TABLE_OPTIONS:
        if getattr(options, name):
            raise InputError(f"{_flag(name)} goes with a table, not with one point")
    inputs: dict[str, Any] = {c.name: (DEFAULTS | given).get(c.name) for c in INPUTS}
    results = {name: float(value) for name, value in theory.equilibrium(**inputs)._asdict().items()}
    warnings = [
        _outside(name) for name, outside in theory.outside_calibration(**given).items() if outside
    ]
    for warning in warnings:
        _warn(warning)
    if options.json:
        units = {c.name: c.unit for c in INPUTS} | {key: q.unit for key, q in RESULTS.items()}
        remarks = {"calibrated": not warnings, "warnings": warnings, "units": units}
        print(json.dumps({"format_version": FORMAT_VERSION} | inputs | results | remarks, indent=2))
    else:
        print(_describe(inputs, results))


def _predict_table(options: argparse.Namespace, given: dict[str, float]) -> None:
    if options.json:
        raise InputError("--json goes with one point; a table's predictions are written as CSV")
    if options.out:
        _check_destination(options.out, options.table)
    table = _read(options, given)
    inputs: dict[str, Any] = given | table.values
    results = theory.equilibrium(**inputs)._asdict()
    calibrated = np.ones(len(table), dtype=bool)
    for note in table.notes:
        _warn(note)
    for name, outside in theory.outside_calibration(**inputs).items():
        calibrated &= ~outside
        lines = table.lines[np.broadcast_to(outside, len(table))]
        if lines.size:
            _warn(
                f"{_outside(name)}, in {lines.size:,} of {len(table):,} rows, "
                f"first on line {lines[0]}"
            )
    added = {f"predicted_{name}": values for name, values in results.items()}
    with _destination(options.out) as file:
        tables.write_table(
            file, table, added | {"calibrated": calibrated}, verbatim=options.verbatim
        )
    if options.out:
        common = {key: x for key, x in (DEFAULTS | given).items() if key not in table.values}
        assumed = f", with {_conditions(common)}" if common else ""
        print(f"Wrote {len(table):,} row{'s' * (len(table) != 1)} to {options.out}{assumed}")


def _read(options: argparse.Namespace, given: Mapping[str, float]) -> Table:
    """The table's values of the quantities that no option sets."""
    required = [column for column in REQUIRED if column.name not in given]
    optional = [column for column in OPTIONAL if column.name not in given]
    if not required:
        raise InputError("--surface-density and --rho-sd make one point; drop one, or the table")
    headings = {}
    for choice in options.column or ():
        name, _, heading = choice.partition("=")
        name = name.strip().replace("-", "_")
        free = [column.name for column in required + optional if column.name not in headings]
        if name not in free or not heading.strip():
            raise InputError(
                f"--column {excerpt(choice)}: write NAME=HEADING, with a NAME that is not set "
                f"already: {', '.join(free)}"
            )
        headings[name] = heading
    try:
        return tables.read_table(
            options.table,
            required,
            optional,
            headings=headings,
            decimal=options.decimal,
            encoding=options.encoding,
            skip_bad_rows=options.skip_bad_rows,
        )
    except tables.BadRows as error:
        advice = "no row is good" if options.skip_bad_rows else "--skip-bad-rows skips such rows"
        raise InputError(f"{error} (nothing was written; {advice})") from None
    except tables.MissingColumn as error:
        raise InputError(f"{error}, or --column NAME=HEADING to use another heading") from None


def _check_destination(out: Path, table: Path) -> None:
    if out.is_dir():
        raise InputError(f"--out {out} is a folder; name a file")
    if not out.parent.is_dir():
        raise InputError(f"--out {out}: there is no folder {out.parent}")
    if out.is_file() and table.is_file() and out.samefile(table):
        raise InputError(f"--out {out} is the table itself; name another file")


@contextmanager
def _destination(out: Path | None) -> Iterator[TextIO]:
    """A UTF-8 stream. A file takes the place of an older one only once it is complete."""
    if out is None:
        if reconfigure := getattr(sys.stdout, "reconfigure", None):
            reconfigure(encoding="utf-8")
        yield sys.stdout
    elif out.exists() and not out.is_file():  # A pipe or a device must not be replaced.
        with writing(out), out.open("w", encoding="utf-8") as file:
            yield file
    else:
        target = out.resolve() if out.is_symlink() else out
        with replacing(target) as temporary, temporary.open("w", encoding="utf-8") as file:
            if target.exists():
                shutil.copymode(target, temporary)
            yield file


def _describe(inputs: Mapping[str, float | None], results: Mapping[str, float]) -> str:
    lines = [f"For {_conditions(inputs)}", ""]
    for name, (unit, meaning) in RESULTS.items():
        lines.append(f"  {meaning:37}{name:16}{results[name]:<11.4g}{unit}".rstrip())
    return "\n".join(lines)


def _conditions(inputs: Mapping[str, float | None]) -> str:
    known = [column for column in INPUTS if inputs.get(column.name) is not None]
    return ", ".join(f"{c.name} {inputs[c.name]:g} {c.unit}".rstrip() for c in known)


def _outside(name: str) -> str:
    subject = "s0 (self-gravity over external gravity)" if name == "s0" else name
    lowest, highest = theory.calibrated_ranges()[name]
    unit = next((column.unit for column in INPUTS if column.name == name), "")
    return (
        f"{subject} is outside the calibrated range, {lowest:.3g} to {highest:.3g} {unit}".rstrip()
    )


def _warn(message: str) -> None:
    print(f"kimsim: warning: {message}", file=sys.stderr)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _number(column: Column, text: str) -> float:
    try:
        value = as_float(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if not column.allows(value):
        raise argparse.ArgumentTypeError(f"{column.rule}, not {value:g}")
    return value


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kimsim predict",
        usage="%(prog)s (TABLE | --surface-density X --rho-sd X) [options]",
        description="Predict the star formation rate, pressures and thickness of a disk.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("table", nargs="?", type=Path, metavar="TABLE", help="A text table")
    parser.add_argument("--json", action="store_true", help="Print one point as JSON")
    add: Callable[..., object] = parser.add_argument_group("the disk").add_argument
    for column, meaning in INPUTS.items():
        unit = f", in {column.unit}" if column.unit else ""
        default = f" (default {DEFAULTS[column.name]:g})" if column.name in DEFAULTS else ""
        number = partial(_number, column)
        add(_flag(column.name), type=number, metavar="X", help=meaning + unit + default)
    add = parser.add_argument_group("a table").add_argument
    add("--out", type=Path, metavar="FILE", help="The CSV file to write (default: standard output)")
    add("--column", action="append", metavar="NAME=HEADING", help="Read NAME from this column")
    add("--decimal", choices=MARKS, help="The decimal mark, where 1,234 leaves it open")
    add("--encoding", metavar="NAME", help="The encoding, such as cp1251, if it is not Unicode")
    add("--skip-bad-rows", action="store_true", help="Leave out rows that cannot be used")
    add("--verbatim", action="store_true", help="Put no apostrophe before text like =A1 or -29:51")
    return parser
