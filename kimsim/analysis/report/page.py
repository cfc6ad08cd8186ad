"""What the report says, section by section."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.resources import files
from string import Template
from typing import NamedTuple

import pandas as pd

import kimsim
from kimsim.analysis.presenting import captions, shared_tables
from kimsim.analysis.presenting.csv_and_latex import (
    HEADINGS,
    TABLES,
    columns_of,
    fits_file,
    formatted,
)
from kimsim.analysis.presenting.markup import (
    Bullets,
    Links,
    Notation,
    PageTable,
    Paragraph,
    Part,
    Picture,
    Title,
    Verbatim,
    as_html,
    to_html,
)
from kimsim.analysis.presenting.shared_tables import (
    DASH,
    counted,
    filled_table,
    heading,
    number,
    plus_minus,
)
from kimsim.analysis.reading.outcome import Result
from kimsim.analysis.reading.span import Span
from kimsim.analysis.results.changed_physics import has_papers_physics, runs_to_fit
from kimsim.analysis.results.fits import rms
from kimsim.analysis.results.keys import free_keys, key_columns, value_text
from kimsim.analysis.results.laws import CITED, GEOMETRY
from kimsim.analysis.results.means import (
    by_later_paper,
    by_paper,
    own_columns,
    paper_differences,
    paper_rows,
    paper_table,
    split_by_phases,
    standard_heating,
    theory_rows,
)
from kimsim.config.plugin_labels import plugin_labels
from kimsim.io.averages import window_text
from kimsim.io.loadings import wind_height
from kimsim.measurements.paper import KKO11, KO17, KOK13, WIND_CITATION
from kimsim.physics.contents import history_columns

#: Marks a page as a report, which a later one may replace.
SIGNATURE = '<meta name="generator" content="kimsim report">'

RESULTS_FILE = "results.csv"

_NEWER_COLUMNS = ("toomre_q", "vx_turb", "vy_turb", "vz_turb", "reynolds_stress")
_HEADLINE = ("log_sfr", "log_pth", "log_pturb", "h_diff")
_HEADLINE_OF_ONE_RUN = (*_HEADLINE, "n0", "f_diff", "vz_diff", "vth_diff")
_HEADLINE_OF_THREE_PHASES = ("log_sfr", "weight", "h_neutral", "hot_filling", "hot_mass_loading")

_REFERENCES = {
    KKO11: "the 2D models of Kim, Kim & Ostriker (2011, ApJ 743, 25; KKO11)",
    KOK13: "the 3D models of Kim, Ostriker & Kim (2013, ApJ 776, 1; KOK13)",
}

Pictures = Mapping[captions.CaptionedFigure, Picture]


class PageContent(NamedTuple):
    """All that the page shows."""

    results: Sequence[Result]
    #: With the seeds pooled.
    table: pd.DataFrame
    span: Span
    featured: Result | None
    pictures: Pictures
    trends: Sequence[Picture]
    table_files: Sequence[str]
    missing: Sequence[str]
    caveats: Sequence[str]


def render(content: PageContent) -> str:
    """The text of ``index.html``. A section with nothing to show is left out."""
    results, table = content.results, content.table
    configs = [result.config for result in results if not result.config.is_three_phase]
    window = content.span or f"over {window_text(configs)}"
    two_phase, three_phase = split_by_phases(table)
    parts: dict[str, Iterable[Part]] = {
        "Headline": [
            *(() if two_phase.empty else _headline(two_phase, window)),
            *_later_papers(two_phase),
            *(() if three_phase.empty else _three_phase(three_phase)),
            *_notes(content.missing, content.caveats),
        ],
        "Trends": content.trends,
        "Figures": _figures(content.featured, content.pictures),
        "Tables": _tables(table, content.table_files, results),
        "Fits": _fits(two_phase),
        "Budgets": shared_tables.budgets(results),
        "Health": shared_tables.health(results),
        "Provenance": [shared_tables.cost(results), *_provenance(results)],
    }
    sections = {name: shown for name, section in parts.items() if (shown := list(section))}
    references = [_REFERENCES[source] for source in by_paper(two_phase)]
    later = [*by_later_paper(two_phase), *[KO17] * (not three_phase.empty)]
    references += [f"the models of {source.citation}" for source in later]
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return Template(template).substitute(
        signature=SIGNATURE,
        title=as_html(results[0].name if len(results) == 1 else counted(len(results), "run")),
        papers=as_html(" and ".join(references)),
        contents=" ".join(f'<a href="#{name.lower()}">{name}</a>' for name in sections),
        sections="\n".join(
            f'<section id="{name.lower()}">\n{to_html([Title(name, 2), *parts])}\n</section>'
            for name, parts in sections.items()
        ),
        version=kimsim.__version__,
    )


def _comparison(
    table: pd.DataFrame, of_one: Sequence[str], of_many: Sequence[str]
) -> Iterator[Part]:
    """Means beside the paper's and the theory's: some keys for one run, and fewer for several."""
    sources = {"kimsim": table, "paper": paper_rows(table), "theory": theory_rows(table)}

    def cells(name: str, key: str) -> list[str]:
        form = HEADINGS[key].format
        rows = (source.loc[name] for source in sources.values())
        return [
            plus_minus(r.get(key, math.nan), r.get(f"{key}_error", math.nan), form) for r in rows
        ]

    if len(table) == 1:
        rows = [
            [heading(key, " "), *cells(table.index[0], key)]
            for key in of_one
            if table[key].notna().any()
        ]
        yield filled_table(["Quantity", *sources], rows)
    else:
        columns = [f"{HEADINGS[key].symbol}\n{source}" for key in of_many for source in sources]
        rows = [[cell for key in of_many for cell in cells(name, key)] for name in table.index]
        yield _by_run(table, columns, rows, free_keys(table))
        units = ", ".join(heading(key, " ") for key in of_many)
        yield Paragraph(Notation(f"Units: {units}."))
        if bound := [key for key in key_columns(table) if key not in free_keys(table)]:
            where = "Table 1" if split_by_phases(table)[1].empty else RESULTS_FILE
            yield Paragraph(f"Changing along with those keys: {', '.join(bound)}. See {where}.")


def _headline(table: pd.DataFrame, window: Span | str) -> Iterator[Part]:
    yield from _comparison(table, _HEADLINE_OF_ONE_RUN, _HEADLINE)
    yield Paragraph(
        f"Means {window}. Here ± is the error of the mean. "
        + "Runs that differ only in their seed are pooled. " * bool(table["seeds"].max() > 1)
        + "Pressures are P/k at the midplane. The theory is the equilibrium solution with the "
        f"yields of {' and '.join(f'{CITED[p]} in {GEOMETRY[p]}' for p in by_paper(table))}. It "
        "takes nothing from the runs but their surface density, stellar density and f_rad."
    )
    differences = paper_differences(table).dropna(subset="log_sfr")
    if len(differences) > 1:
        sfr, pth, pturb = (number(rms(differences[key]), ".2f") for key in _HEADLINE[:3])
        yield Paragraph(
            Notation(
                f"Over {len(differences)} runs, the rms difference from the paper is {sfr} dex in "
                f"Σ_{{SFR}}, {pth} dex in P_{{th}} and {pturb} dex in P_{{turb}}."
            )
        )


def _later_papers(table: pd.DataFrame) -> Iterator[Part]:
    for source, runs in by_later_paper(table).items():
        yield Title(f"Beside {source.citation}")
        yield Paragraph("By that paper's definitions: over all gas, bound clouds included.")
        yield from shared_tables.in_own_measures(runs, source)


def _three_phase(table: pd.DataFrame) -> Iterator[Part]:
    every = [{"sfr": "log_sfr"}.get(key, key) for key in KO17.measured]
    yield from _comparison(table, every, _HEADLINE_OF_THREE_PHASES)
    spans = dict.fromkeys(
        f"{a:.4g} to {b:.4g}" for a, b in zip(table.start, table.end, strict=True)
    )
    heights = dict.fromkeys(f"{height:g}" for height in map(wind_height, table.lz, table.dx))
    yield Paragraph(
        Notation(
            f"Three-phase means from {', or '.join(spans)} Myr. Here ± is the error of the mean. "
            "Pressures are P/k at the midplane. They, H and v_{z} are of the gas under 2×10^{4} K, "
            "and f is a share of the mass. Loading factors are at "
            f"|z| = {' or '.join(heights)} pc. The paper is {KO17.citation}. Its wind is from "
            f"{WIND_CITATION}, who give it at 500 pc and 1 kpc. "
            "The theory is the calibration of Ostriker & Kim (2022), at the stellar "
            "density and each run's own mean Σ and σ_{z}, with any field's support."
        )
    )


def _by_run(
    table: pd.DataFrame,
    headings: Sequence[str],
    rows: Sequence[Sequence[str]],
    keys: Sequence[str] = (),
) -> PageTable:
    """Each run's cells, after its name, its values of some keys, and its number of seeds."""
    first = {Verbatim(key): [*map(value_text, table[key])] for key in keys}
    if table["seeds"].max() > 1:
        first[Verbatim("Seeds")] = [*map(str, table["seeds"])]
    labelled = zip(map(str, table.index), *first.values(), strict=True)
    lines = [[*labels, *cells] for labels, cells in zip(labelled, rows, strict=True)]
    return filled_table(["Run", *first, *headings], lines)


def _notes(missing: Sequence[str], caveats: Sequence[str]) -> Iterator[Part]:
    for title, items in (("Read with care", caveats), ("Missing from this page", missing)):
        if items:
            yield from (Title(title), Bullets(items))


def _figures(featured: Result | None, pictures: Pictures) -> Iterator[Part]:
    beside_papers = (captions.SERIES_MHD, *captions.OF_A_SET)
    of_sets = (*beside_papers, captions.WEIGHT_LAW)
    of_one_run = [picture for entry, picture in pictures.items() if entry not in of_sets]
    of_all = [picture for entry, picture in pictures.items() if entry in beside_papers]
    if pictures:
        yield Paragraph(
            "Numbered figures are as in KKO11. A colour bar is pointed where the data go beyond it."
        )
    if featured and of_one_run:
        yield Title(featured.name)
        yield from of_one_run
    if of_all:
        yield from (Title("Beside the paper's models"), Paragraph(captions.SYMBOLS))
        yield from of_all
    if captions.WEIGHT_LAW in pictures:
        yield from (Title("Beside the calibration of 2022"), pictures[captions.WEIGHT_LAW])


def _tables(
    table: pd.DataFrame, table_files: Sequence[str], results: Sequence[Result]
) -> Iterator[Part]:
    yield Paragraph(
        "In these tables ± is the standard deviation of the fluctuations, as in the paper's. "
        "The CSV files also have the errors of the means."
    )
    two_phase = split_by_phases(table)[0]
    for index, (title, _) in TABLES.items():
        columns = columns_of(two_phase, index)
        keys = [key for key in columns if key in HEADINGS]
        if two_phase[keys].isna().all(axis=None):
            continue
        rows = [
            [" ± ".join(formatted(row, key)) or DASH for key in keys]
            for _, row in two_phase.iterrows()
        ]
        yield Title(f"Table {index}. {title}")
        yield _by_run(two_phase, [*map(heading, keys)], rows, [c for c in columns if c not in keys])
        yield Links([file for file in table_files if file.startswith(f"table_{index}.")])
    others = [name for name in (*_NEWER_COLUMNS, *own_columns(table)) if name in table]
    if others and table[others].notna().any(axis=None):
        rows = [
            [plus_minus(row[n], row[f"{n}_pm"], ".3g") for n in others]
            for _, row in table.iterrows()
        ]
        yield Title("Other columns of the history")
        yield _by_run(table, _column_headings(others, results), rows)
    yield from (Title("Everything in one table"), Links([RESULTS_FILE]))


def _column_headings(names: Sequence[str], results: Sequence[Result]) -> list[Verbatim]:
    configs = [result.config for result in results]
    units = {name: label.unit for name, label in plugin_labels(*configs).items()}
    for config in configs:
        units |= {name: column.unit for name, column in history_columns(config).items()}
    return [Verbatim(f"{name} [{units[name]}]" if units.get(name) else name) for name in names]


def _fits(table: pd.DataFrame) -> Iterator[Part]:
    parts = by_paper(table)
    for source, every_run in parts.items():
        runs = runs_to_fit(every_run)
        if left_out := [str(name) for name in every_run.index if name not in runs.index]:
            yield Paragraph(
                f"A fit across different physics is no law, so runs whose physics is not that of "
                f"{CITED[source]} are left out of the fits: {', '.join(left_out)}."
            )
        reference = paper_table(source.year) if has_papers_physics(runs) else None
        # One run alone determines nothing.
        if len(runs) < 2 or not (fits := shared_tables.fits(runs, reference)):
            continue
        fitted = (
            f"The relations of KKO11's sections 5 and 6, fitted to these {GEOMETRY[source]} runs"
        )
        yield Paragraph(
            f"{fitted}. Their physics is not that of {CITED[source]}, so its fits are not shown."
            if reference is None
            else f"{fitted} (kimsim), fitted to the {len(reference)} models in the tables of "
            f"{CITED[source]} (tables), and as its text gives them (printed)."
        )
        yield from fits
        yield Links([fits_file(source, len(parts) > 1)])
        if reference is not None and not standard_heating(runs).empty:
            yield shared_tables.dispersions(runs, reference)


def _provenance(results: Sequence[Result]) -> Iterator[Part]:
    rows = [
        [
            result.name,
            str(result.config.run.seed),
            result.config.run.precision,
            result.summary.instruction_set or DASH,
            result.summary.cpu or DASH,
            result.summary.short_commit or DASH,
        ]
        for result in results
    ]
    yield filled_table(["Run", "Seed", "Precision", "Kernels", "Processor", "Commit"], rows)
    builds: dict[str, list[str]] = {}
    for result in results:
        versions = ", ".join(f"{name} {v}" for name, v in result.summary.versions.items() if v)
        builds.setdefault(versions or "versions are recorded when a run ends", []).append(
            result.name
        )
    yield Bullets([f"{', '.join(names)}: {versions}." for versions, names in builds.items()])
