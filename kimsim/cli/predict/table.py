"""The predictions for a table's rows, and the plot and the configs that go with them."""

import argparse
import io
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kimsim import tables, theory
from kimsim.cli.predict import quantities
from kimsim.cli.predict.destinations import (
    FITS_SUFFIXES,
    check_destinations,
    destination,
    misleading_suffix,
)
from kimsim.cli.predict.quantities import INPUTS, RESULTS, warn
from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.measurements.quantities import Quantity
from kimsim.tables import Column, Table, configs, export
from kimsim.tables.disks import INGREDIENTS, NAME, SPARSE, Disks, read_disks

#: Not alpha: a column of that name is as likely to be a right ascension.
CONDITIONS = (tables.SIGMA_Z, tables.F_RAD, tables.T_SF)

Added = dict[str, NDArray[Any]]


def predict_table(options: argparse.Namespace, given: dict[str, float]) -> None:
    """Nothing is written until all that can be refused has been checked."""
    if options.json:
        raise InputError("--json goes with one point; a table's predictions are written as CSV")
    check_destinations(options.table, options.out, options.plot, options.configs)
    disks = _read(options, given)
    for note in filter(None, (*disks.table.notes, misleading_suffix(options.out))):
        warn(note)
    added = _predictions(disks, options.calibration)
    plan = _plan_configs(disks, options.configs) if options.configs else {}
    picture, comparison = _compare(disks, added, options)
    assumed = quantities.defaults(options.calibration) | given
    assumed = {name: value for name, value in assumed.items() if name not in disks.table.values}
    _write(disks, added, assumed, options)
    reports = list(comparison)
    if options.out:
        conditions = quantities.conditions(assumed, options.calibration)
        wrote = f"Wrote {_count(len(disks.table), 'row')} to {options.out}"
        reports.insert(0, f"{wrote}, with {conditions}" if conditions else wrote)
    if options.plot:
        with destination(options.plot, binary=True) as file:
            file.write(picture)
        reports.append(f"Drew {options.plot}")
    if plan:
        configs.write_configs(plan)
        command = f"kimsim suite {shlex.quote(str(options.configs))}/*.yaml"
        reports.append(f"Wrote {_count(len(plan), 'config')}; to run them: {command}")
    for report in reports:
        print(report, file=sys.stdout if options.out else sys.stderr)


def _read(options: argparse.Namespace, given: Mapping[str, float]) -> Disks:
    used = theory.CALIBRATIONS[options.calibration].conditions
    optional = [column for column in CONDITIONS if column.name in used]
    known = (tables.SURFACE_DENSITY, tables.RHO_SD, *INGREDIENTS, *optional, *SPARSE)
    free = [column.name for column in known if column.name not in given]
    chosen = _assignments("--column", "HEADING", options.column or (), [*free, NAME.name])
    units = _assignments("--unit", "UNIT", options.unit or (), free)
    wanted: dict[Column, object] = {
        tables.SFR: options.plot,
        tables.RADIUS: options.plot or options.configs,
        tables.ROTATION_SPEED: options.configs,
    }
    optional += [c for c in SPARSE if wanted[c] or c.name in chosen or c.name in units]
    reading = {x: getattr(options, x) for x in ("decimal", "encoding", "skip_bad_rows", "sheet")}
    try:
        return read_disks(options.table, given, optional, chosen, units, **reading)
    except tables.BadRows as error:
        advice = "no row is good" if options.skip_bad_rows else "--skip-bad-rows skips such rows"
        if error.may_hold_units:
            advice = "if the first of these gives units, they are not known ones"
        raise InputError(f"{error} (nothing was written; {advice})") from None


def _assignments(option: str, kind: str, words: Sequence[str], names: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for word in words:
        name, _, value = word.partition("=")
        name = name.strip().replace("-", "_")
        free = [each for each in names if each not in found]
        if name not in free or not value.strip():
            raise InputError(
                f"{option} {excerpt(word)}: write NAME={kind}, with a NAME that is not set "
                f"already: {', '.join(free)}"
            )
        found[name] = value
    return found


def _predictions(disks: Disks, calibration: str) -> Added:
    """The columns that the output gains."""
    names = ("surface_density", "rho_sd", *theory.CALIBRATIONS[calibration].conditions)
    inputs: dict[str, Any] = {name: disks.values[name] for name in names if name in disks.values}
    results = theory.predict(**inputs, calibration=calibration)._asdict()
    calibrated = np.ones(len(disks.table), dtype=bool)
    for name, outside in theory.outside_calibration(**inputs, calibration=calibration).items():
        calibrated &= ~outside
        _warn_of_rows(disks.table, outside, quantities.outside(name, calibration))
    return {
        **{f"used_{column.name}": disks.values[column.name] for column in disks.derived},
        **{f"predicted_{name}": values for name, values in results.items()},
        "calibrated": calibrated,
    }


def _plan_configs(disks: Disks, folder: Path) -> dict[Path, str]:
    values = dict(disks.values)
    default = "Omega is the default of a config, 2.8 km/s/kpc for each M_sun/pc^2 of gas"
    if "rotation_speed" not in values:
        warn(f"there is no rotation_speed, so {default}")
    elif "radius" not in values:
        raise InputError("Omega needs a radius beside the rotation speed (--column radius=HEADING)")
    else:
        values["omega"] = configs.angular_velocity(values)
        lacking = np.isnan(values["omega"])
        _warn_of_rows(disks.table, lacking, f"for lack of a radius or a speed, {default}")
    return configs.plan_configs(folder, disks.table, values, disks.names)


def _compare(disks: Disks, added: Added, options: argparse.Namespace) -> tuple[bytes, list[str]]:
    """The plot if one is wanted, and the lines on the offset if there is an observed rate."""
    if "sfr" not in disks.values:
        if options.plot:
            raise InputError(
                f"{disks.table.sheet.place()}: --plot needs the observed rate per area, "
                f"in a column named sfr or chosen with --column sfr=HEADING"
            )
        return b"", []
    from kimsim.analysis.figures import observed

    rates, predicted, calibrated = disks.values["sfr"], added["predicted_sfr"], added["calibrated"]
    if np.isnan(rates).all():
        raise InputError(f"{disks.table.sheet.path}: no row has an observed sfr above zero")
    _warn_of_rows(disks.table, np.isnan(rates), "there is no observed sfr above zero to compare")

    def lines() -> Iterator[str]:
        if overall := observed.offset(rates, predicted):
            yield f"log10(observed / predicted SFR) in {_count(overall.rows, 'row')}: {overall}"
        inside = observed.offset(rates[calibrated], predicted[calibrated])
        if overall and inside and inside.rows < overall.rows:
            yield f"  in the {_count(inside.rows, 'row')} inside the calibrated range: {inside}"

    picture = io.BytesIO()
    if options.plot:
        rings = observed.Rings(
            rates, predicted, calibrated, disks.values.get("radius"), disks.names
        )
        source = theory.CALIBRATIONS[options.calibration].source
        observed.observed_and_predicted(rings, source).savefig(
            picture, format=options.plot.suffix[1:].lower()
        )
    return picture.getvalue(), list(lines())


def _write(
    disks: Disks, added: Added, assumed: Mapping[str, float], options: argparse.Namespace
) -> None:
    suffix = options.out.suffix.lower() if options.out else ""
    if suffix not in (".ecsv", *FITS_SUFFIXES):
        with destination(options.out) as file:
            tables.write_table(file, disks.table, added, verbatim=options.verbatim)
        return
    about = {
        **{f"used_{column.name}": Quantity(column.unit, text) for column, text in INPUTS.items()},
        **{f"predicted_{name}": quantity for name, quantity in RESULTS.items()},
        "calibrated": Quantity("", "Whether the row is inside the calibrated range"),
    }
    table = export.to_astropy(disks.table, added, about, disks.name_position)
    table.meta.update(calibration=options.calibration, **assumed)
    with destination(options.out, binary=suffix != ".ecsv") as file:
        (export.write_ecsv if suffix == ".ecsv" else export.write_fits)(file, table)


def _warn_of_rows(table: Table, rows: NDArray[np.bool_], message: str) -> None:
    if (lines := table.lines[rows]).size:
        first = table.sheet.mention(lines[0])
        warn(f"{message}, in {lines.size:,} of {len(table):,} rows, first {first}")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
