"""The tables that the report and the validation page share, and how they write numbers."""

import math
from collections.abc import Collection, Sequence

import pandas as pd

from kimsim.analysis.presenting.csv_and_latex import HEADINGS
from kimsim.analysis.presenting.markup import Notation, PageTable, Paragraph, Part
from kimsim.analysis.reading.outcome import Result
from kimsim.analysis.results.fits import (
    FEWEST_RUNS,
    NARROWEST_RANGE,
    fit_laws,
    mean_dispersions,
    rms,
)
from kimsim.analysis.results.laws import LAWS
from kimsim.analysis.results.means import paper_rows
from kimsim.measurements.paper import Paper
from kimsim.measurements.quantities import ALL_COUNTS, COUNTS
from kimsim.measurements.totals import energy_shares

#: Stands for a number that is not known.
DASH = "–"

_SHARES = {
    **{"driving": "+ Driving", "floors": "+ Floors", "work": "+ Work", "radiated": "Radiated"},
    **{"lost": "Left\nthe box", "accreted": "Into\nsinks", "capped": "Removed\nby ceiling"},
    "kept": "Kept by\nthe gas",
}


def number(value: float | None, form: str) -> str:
    return DASH if value is None or math.isnan(value) else format(value, form)


def plus_minus(value: float, spread: float, form: str) -> str:
    if math.isnan(value) or math.isnan(spread):
        return number(value, form)
    return f"{value:{form}} ± {spread:{form}}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def heading(key: str, between: str = "\n") -> Notation:
    """A quantity's symbol, and then its unit: by default on a second line, as a column needs."""
    symbol, unit = HEADINGS[key].symbol, HEADINGS[key].unit
    return Notation(f"{symbol}{between}[{unit}]" if unit else symbol)


def filled_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> PageTable:
    """A table without the columns that have nothing in them."""
    kept = [i for i in range(len(headings)) if any(row[i] not in ("", DASH) for row in rows)]
    return PageTable([headings[i] for i in kept], [[row[i] for i in kept] for row in rows])


def beside_the_paper(table: pd.DataFrame, keys: Sequence[str]) -> PageTable:
    """Each run's means with its paper's in brackets, and how they differ over all the runs."""
    ours, theirs = (rows.reindex(columns=list(keys)) for rows in (table, paper_rows(table)))
    differences = ours - theirs
    errors = paper_rows(table).reindex(columns=[f"{key}_error" for key in keys])

    def pair(name: str, key: str) -> str:
        form = HEADINGS[key].format
        printed = plus_minus(theirs.at[name, key], errors.at[name, f"{key}_error"], form)
        return number(ours.at[name, key], form) + f" ({printed})" * (printed != DASH)

    rows = [[name, *(pair(name, key) for key in keys)] for name in ours.index]
    if len(rows) > 1:
        means = (number(differences[key].mean(), f"+{HEADINGS[key].format}") for key in keys)
        spreads = (number(rms(differences[key]), HEADINGS[key].format) for key in keys)
        rows += [["Mean difference", *means], ["Rms difference", *spreads]]
    return PageTable(["kimsim (paper)", *map(heading, keys)], rows)


def in_own_measures(table: pd.DataFrame, source: Paper) -> list[Part]:
    """The same for all that one of the later papers measures, in two tables."""
    keys, half = source.measured, len(source.measured) // 2
    return [beside_the_paper(table, part) for part in (keys[:half], keys[half:])]


def fits(table: pd.DataFrame, reference: pd.DataFrame | None) -> list[Part]:
    """Each fit that ``table`` allows, beside the same fit to ``reference`` and the printed one."""
    ours = fit_laws(table)
    theirs = ours * math.nan if reference is None else fit_laws(reference)
    rows = []
    for name, law in LAWS.items():
        fit, refit = ours.loc[name], theirs.loc[name]
        if not fit.runs:
            continue
        free = law.slope is not None
        rows.append(
            [
                Notation(law.formula + ("" if law.series_r else " †")),
                f"{fit.runs:.0f}",
                _coefficient(fit.coefficient, fit.coefficient_error),
                _coefficient(refit.coefficient),
                _coefficient(fit.paper_coefficient, printed=True),
                plus_minus(fit.slope, fit.slope_error, "z.2f") if free else "",
                number(refit.slope, ".2f") if free else "",
                number(fit.paper_slope, "g") if free else "",
                number(fit.scatter, ".0%"),
                number(refit.scatter, ".0%"),
            ]
        )
    headings = ["Relation", "Runs"]
    headings += [f"{c}\n{source}" for c in "cp" for source in ("kimsim", "tables", "printed")]
    headings += ["Scatter\nkimsim", "Scatter\ntables"]
    note = (
        "Unweighted least squares in the logarithms; ± is the standard error. Scatter is the rms "
        "of y/fit - 1. "
        "Σ_{SFR} is in M_{☉} kpc^{-2} yr^{-1}, P/k_{B} in K cm^{-3}, Σ in M_{☉} pc^{-2} "
        "and ρ_{sd} in M_{☉} pc^{-3}. † Without Series R, or any other run whose f_{rad} is not 1."
    )
    if (ours["runs"] == 0).any():
        note += (
            f" Fits that these runs cannot determine are left out: a slope needs {FEWEST_RUNS} "
            f"runs that span a factor of {NARROWEST_RANGE:g}."
        )
    return [filled_table(headings, rows), Paragraph(Notation(note))] if rows else []


def dispersions(table: pd.DataFrame, reference: pd.DataFrame) -> PageTable:
    """The velocity dispersions over the runs with f_rad = 1, beside the paper's."""
    ours, theirs = mean_dispersions(table), mean_dispersions(reference)
    rows = [
        [
            Notation(HEADINGS[key].symbol),
            plus_minus(row["mean"], row["std"], ".1f"),
            plus_minus(theirs.at[key, "mean"], theirs.at[key, "std"], ".1f"),
            plus_minus(row["paper_mean"], row["paper_std"], ".1f"),
        ]
        for key, row in ours.iterrows()
    ]
    return PageTable(["Mean ± spread over runs † [km s^{-1}]", "kimsim", "tables", "printed"], rows)


def health(results: Collection[Result]) -> list[Part]:
    """How far each run came, and how often the solver had to step in."""
    counted = {*COUNTS, *(name for result in results for name in result.summary.counts)}
    names = [name for name in ALL_COUNTS if name in counted]
    rows = []
    for result in results:
        summary, updates = result.summary, result.cell_updates
        shares = [
            summary.counts[name] / updates if updates and name in summary.counts else None
            for name in names
        ]
        rows.append(
            [
                result.name,
                f"{result.orbits:.3g}",
                number(summary.steps, ","),
                number(summary.supernovae, ","),
                _small(summary.mass_drift),
                *map(_small, shares),
                summary.verdict,
            ]
        )
    counts = [name.replace("_", "\n").capitalize() for name in names]
    note = (
        "Mass drift is the final mass over the first, less 1. Repairs, fallbacks and floors are "
        "shares of all cell updates. A settled run's averages agree between the two halves of the "
        "time that they span."
    )
    headings = ["Run", "Orbits", "Steps", "Supernovae", "Mass\ndrift", *counts, "Settled"]
    return [filled_table(headings, rows), Paragraph(note)]


def budgets(results: Collection[Result]) -> list[Part]:
    """Where each run's energy came from and went, and the mass that floors added."""
    rows = []
    for result in (result for result in results if result.summary.budgets):
        totals = result.summary.budgets
        shares = energy_shares(totals)
        rows.append(
            [
                result.name,
                f"{totals['start']:.4g} to {result.summary.time:.4g}",
                f"{totals['energy_supernovae']:.2e}",
                *(number(100 * shares[key], "z.1f") if shares else DASH for key in _SHARES),
                _small(totals["mass_floors"] / totals["first_mass"]),
            ]
        )
    headings = ["Run", "Time\n[Myr]", "Supernovae\n[erg kpc^{-2}]", *_SHARES.values()]
    note = (
        "Energies are in percent of the supernovae's. Those marked + add to that 100%, and the "
        "others share the sum. Floors include fallbacks. Work is that of gravity, shear and "
        "plugins, and is found as the remainder. Radiation is net of heating. The gas's mass at "
        "the start is the unit of the last column."
    )
    return [filled_table([*headings, "Mass from\nfloors"], rows), Paragraph(note)] if rows else []


def cost(results: Sequence[Result]) -> PageTable:
    """Each run's size, speed and computing time."""
    rows = []
    for result in results:
        summary, grid = result.summary, result.config.grid
        speed = summary.cell_updates_per_second
        rows.append(
            [
                result.name,
                grid.size_text.replace("x", "×"),
                number(result.cell_updates, ".2e"),
                number(summary.ranks, "d"),
                number(summary.tries, "d"),
                number(speed and speed / 1e6, ".1f"),
                number(summary.load_imbalance, ".2f"),
                number(summary.core_seconds and summary.core_seconds / 60, ".2f"),
            ]
        )
    seconds = [result.summary.core_seconds for result in results]
    if len(seconds) > 1 and None not in seconds:
        rows.append(["Total", *[""] * 6, f"{sum(filter(None, seconds)) / 60:.2f}"])
    headings = ["Run", "Cells", "Cell updates", "Ranks", "Jobs", "Million\nupdates/s"]
    return filled_table([*headings, "Load\nimbalance", "Cost\n[core-minutes]"], rows)


def _small(value: float | None) -> str:
    return "0" if value == 0 else number(value, ".1e")


def _coefficient(value: float, error: float = math.nan, *, printed: bool = False) -> Notation:
    if math.isnan(value):
        return Notation(DASH)
    power = 0 if 0.1 <= value < 100 else math.floor(math.log10(value))
    text = plus_minus(value / 10**power, error / 10**power, "g" if printed else ".2f")
    if power == 0:
        return Notation(text)
    return Notation(f"{text if math.isnan(error) else f'({text})'} × 10^{{{power}}}")
