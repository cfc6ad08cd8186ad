"""The predictions for a table's rows, and the plot and the configs that go with them."""

import argparse
import io
import shlex
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kimsim import tables, theory
from kimsim.cli.predict import destinations, quantities
from kimsim.cli.predict.destinations import destination
from kimsim.cli.predict.quantities import INPUTS, RESULTS, ROTATION, STARS, warn
from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.io.atomic import write_text, writing
from kimsim.tables import columns
from kimsim.tables.columns import NAME, RADIUS, RHO_SD, ROTATION_SPEED, SFR, SURFACE_DENSITY
from kimsim.tables.configs import plan_configs
from kimsim.tables.reading import read_disks
from kimsim.tables.table import Table

Added = dict[str, NDArray[Any]]


def predict_table(options: argparse.Namespace, given: dict[str, float]) -> None:
    """Nothing is written until all that can be refused has been checked."""
    if options.json:
        raise InputError("--json goes with one point; a table's predictions are written as CSV")
    destinations.check_destinations(options.table, options.out, options.plot, options.configs)
    table = _read(options, given)
    try:
        names = _names(table)
        added = _predictions(table, options.calibration)
        plan = plan_configs(options.configs, table, names) if options.configs else {}
        picture, reports = _compare(table, names, added, options)
    finally:  # A note may say why the table is refused.
        for note in filter(None, (*table.notes, destinations.misleading_suffix(options.out))):
            warn(note)
    read = {column.name for column in table.sources}
    assumed = {k: x for k, x in quantities.defaults(options.calibration).items() if k not in read}
    _write(table, added, assumed | given, options)
    if options.out:
        conditions = quantities.conditions(assumed | given, options.calibration)
        wrote = f"Wrote {_count(table.lines.size, 'row')} to {options.out}"
        reports.insert(0, f"{wrote}, with {conditions}" if conditions else wrote)
    if options.plot:
        with destination(options.plot, binary=True) as file:
            file.write(picture)
        reports.append(f"Drew {options.plot}")
    if plan:
        with writing(options.configs):
            options.configs.mkdir(parents=True, exist_ok=True)
        for path, text in plan.items():
            write_text(path, text, durable=False)
        command = f"kimsim suite {shlex.quote(str(options.configs))}/*.yaml"
        reports.append(f"Wrote {_count(len(plan), 'config')}; to run them: {command}")
    for report in reports:
        print(report, file=sys.stdout if options.out else sys.stderr)


def _read(options: argparse.Namespace, given: Mapping[str, float]) -> Table:
    # Not alpha: a column of that name is as likely to be a right ascension.
    optional = [c for c in INPUTS if c.name in quantities.defaults(options.calibration)]
    sparse = {
        SFR: options.plot,
        RADIUS: options.plot or options.configs,
        ROTATION_SPEED: options.configs,
    }
    known = (SURFACE_DENSITY, RHO_SD, *STARS, *optional, *sparse)
    free = [column.name for column in known if column.name not in given]
    chosen = _assignments("--column", "HEADING", options.column or (), [*free, NAME.name])
    units = _assignments("--unit", "UNIT", options.unit or (), free)
    optional += [c for c, is_wanted in sparse.items() if is_wanted or c.name in chosen | units]
    fixed = {c: given[c.name] for c in INPUTS | STARS | ROTATION if c.name in given}
    how = {x: getattr(options, x) for x in ("decimal", "encoding", "skip_bad_rows", "sheet")}
    how |= {"headings": chosen, "units": units, "sparse": sparse}
    optional = [c for c in optional if c not in fixed]
    table, metals = read_disks(options.table, fixed, optional=optional, **how), columns.METALLICITY
    if metals.name not in table.values and metals in known:
        table.notes.append(f"{table.place()}: no column is named metallicity, so solar is assumed")
    elif metals not in known and table.request.terms(table.headings, metals):
        table.notes.append(f"{table.place()}: only --calibration kim24 uses the metallicity")
    return table


def _names(table: Table) -> list[str] | None:
    terms = table.request.terms(table.headings, NAME)
    if NAME.name in table.request.chosen and len(terms) != 1:
        raise table.error(f"no column named {excerpt(table.request.chosen[NAME.name])}")
    table.textual |= {places[0] for places in terms}
    return table.cells(terms[0][0]) if terms else None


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


def _predictions(table: Table, calibration: str) -> Added:
    """The columns that the output gains."""
    names = ("surface_density", "rho_sd", *theory.CALIBRATIONS[calibration].conditions)
    inputs = {name: table.values[name] for name in names if name in table.values}
    results = theory.predict(**inputs, calibration=calibration)._asdict()
    calibrated = np.ones(table.lines.size, dtype=bool)
    for name, outside in theory.outside_calibration(**inputs, calibration=calibration).items():
        calibrated &= ~outside
        table.note_rows(outside, quantities.outside(name, calibration))
    summed = [column.name for column, terms in table.sources.items() if len(terms) > 1]
    built = ["rho_sd"] if "rho_dm" in table.values else []
    return {
        **{f"used_{name}": inputs[name] for name in names[:2] if name in summed + built},
        **{f"predicted_{name}": values for name, values in results.items()},
        "calibrated": calibrated,
    }


def _compare(
    table: Table, names: list[str] | None, added: Added, options: argparse.Namespace
) -> tuple[bytes, list[str]]:
    """The plot if one is wanted, and the lines on the offset if there is an observed rate."""
    if "sfr" not in table.values:
        if options.plot:
            raise table.error("--plot needs the observed rate per area (--column sfr=HEADING)")
        return b"", []
    from kimsim.analysis.figures import observed

    rates, predicted, calibrated = table.values["sfr"], added["predicted_sfr"], added["calibrated"]
    if np.isnan(rates).all():
        raise InputError(f"{table.path}: no row has an observed sfr above zero")
    table.note_rows(np.isnan(rates), "there is no observed sfr above zero to compare")
    lines = []
    if overall := observed.offset(rates, predicted):
        lines.append(f"log10(observed / predicted SFR) in {_count(overall.rows, 'row')}: {overall}")
    inside = observed.offset(rates[calibrated], predicted[calibrated])
    if overall and inside and inside.rows < overall.rows:
        lines.append(f"  in the {_count(inside.rows, 'row')} inside the calibrated range: {inside}")
    picture = io.BytesIO()
    if options.plot:
        rings = observed.Rings(rates, predicted, calibrated, table.values.get("radius"), names)
        source = theory.CALIBRATIONS[options.calibration].source
        observed.observed_and_predicted(rings, source).savefig(
            picture, format=options.plot.suffix[1:].lower()
        )
    return picture.getvalue(), lines


def _write(
    table: Table, added: Added, assumed: Mapping[str, float], options: argparse.Namespace
) -> None:
    suffix = options.out.suffix.lower() if options.out else ""
    if suffix not in (".ecsv", *destinations.FITS_SUFFIXES):
        with destination(options.out) as file:
            tables.write_table(file, table, added, verbatim=options.verbatim)
        return
    if suffix != ".ecsv" and len(table.headings) + len(added) > 999:
        raise InputError("FITS holds at most 999 columns; write ECSV or CSV")
    from kimsim.tables import export

    about = {
        **{f"used_{column.name}": (column.unit, text) for column, text in INPUTS.items()},
        **{f"predicted_{name}": quantity for name, quantity in RESULTS.items()},
        "calibrated": ("", "Whether the row is inside the calibrated range"),
    }
    output = export.to_astropy(table, added, about)
    output.meta.update(calibration=options.calibration, **assumed)
    with destination(options.out, binary=suffix != ".ecsv") as file:
        try:
            with warnings.catch_warnings(action="ignore"):  # of long keywords and unusual units
                (export.write_ecsv if suffix == ".ecsv" else export.write_fits)(file, output)
        except (TypeError, ValueError) as error:  # such as a column of complex arrays
            raise InputError(f"{options.out} cannot hold this table: {error}; write CSV") from None


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
