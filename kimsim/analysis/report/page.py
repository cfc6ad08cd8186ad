"""What the report says, section by section."""

from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from string import Template

import pandas as pd

import kimsim
from kimsim.analysis.presenting import captions, shared_sheets
from kimsim.analysis.presenting.csv_and_latex import HEADINGS, TABLES, formatted
from kimsim.analysis.presenting.markup import (
    Bullets,
    Links,
    Notation,
    Paragraph,
    Part,
    Picture,
    Sheet,
    Title,
    as_html,
    to_html,
)
from kimsim.analysis.presenting.shared_sheets import DASH, counted, heading, number, plus_minus
from kimsim.analysis.reading.outcome import Result
from kimsim.analysis.results.fits import rms
from kimsim.analysis.results.means import paper_differences, paper_rows, paper_table, theory_rows

#: Marks a page as a report, which a later one may replace.
SIGNATURE = '<meta name="generator" content="kimsim report">'

_HEADLINE = ("log_sfr", "log_pth", "log_pturb", "h_diff")
_HEADLINE_OF_ONE_RUN = (*_HEADLINE, "n0", "f_diff", "vz_diff", "vth_diff")

Pictures = Mapping[captions.Plate, Picture]


def render(
    results: Sequence[Result],
    table: pd.DataFrame,
    featured: Result | None,
    pictures: Pictures,
    table_files: Sequence[str],
    missing: Sequence[str],
    caveats: Sequence[str],
) -> str:
    """The text of ``index.html``."""
    sections = {
        "Headline": [*_headline(table), *_notes(missing, caveats)],
        "Figures": _figures(featured, pictures),
        "Tables": _tables(table, table_files),
        "Fits": _fits(table),
        "Health": shared_sheets.health(results),
        "Provenance": [shared_sheets.cost(results), *_provenance(results)],
    }
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return Template(template).substitute(
        signature=SIGNATURE,
        title=as_html(results[0].name if len(results) == 1 else counted(len(results), "run")),
        contents=" ".join(f'<a href="#{name.lower()}">{name}</a>' for name in sections),
        sections="\n".join(
            f'<section id="{name.lower()}">\n{to_html([Title(name, 2), *parts])}\n</section>'
            for name, parts in sections.items()
        ),
        version=kimsim.__version__,
    )


def _headline(table: pd.DataFrame) -> Iterator[Part]:
    sources = {"kimsim": table, "paper": paper_rows(table), "theory": theory_rows(table)}

    def cells(name: str, key: str) -> list[str]:
        ours, *others = (rows.loc[name].get(key) for rows in sources.values())
        form = HEADINGS[key].format
        mean = plus_minus(ours, table.at[name, f"{key}_error"], form)
        return [mean, *(number(value, form) for value in others)]

    if len(table) == 1:
        rows = [
            [Notation(heading(key).replace("\n", " ")), *cells(table.index[0], key)]
            for key in _HEADLINE_OF_ONE_RUN
        ]
        yield Sheet(["Quantity", *sources], rows)
    else:
        columns = [f"{HEADINGS[key].symbol}\n{source}" for key in _HEADLINE for source in sources]
        rows = [
            [name, *(cell for key in _HEADLINE for cell in cells(name, key))]
            for name in table.index
        ]
        yield Sheet(["Run", *columns], rows)
        units = ", ".join(heading(key).replace("\n", " ") for key in _HEADLINE)
        yield Paragraph(Notation(f"Units: {units}."))
    yield Paragraph(
        "Means over the last orbit, with the error of the mean. Pressures are P/k at the midplane. "
        "The theory is the equilibrium solution with the paper's calibrated yields, which takes "
        "nothing from the runs but their surface density, stellar density and heating efficiency."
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


def _notes(missing: Sequence[str], caveats: Sequence[str]) -> Iterator[Part]:
    for title, items in (("Read with care", caveats), ("Missing from this page", missing)):
        if items:
            yield from (Title(title), Bullets(items))


def _figures(featured: Result | None, pictures: Pictures) -> Iterator[Part]:
    of_one_run = [picture for plate, picture in pictures.items() if plate not in captions.OF_A_SET]
    of_all = [picture for plate, picture in pictures.items() if plate in captions.OF_A_SET]
    yield Paragraph("They are numbered as in the paper." if pictures else "There are none.")
    if featured and of_one_run:
        yield Title(featured.name)
        yield from of_one_run
    if of_all:
        yield from (Title("Beside the paper's models"), Paragraph(captions.SYMBOLS))
        yield from of_all


def _tables(table: pd.DataFrame, table_files: Sequence[str]) -> Iterator[Part]:
    yield Paragraph("As in the paper, ± is the standard deviation over the last orbit.")
    for index, (title, keys) in TABLES.items():
        rows = [
            [str(name), *(" ± ".join(formatted(row, key)) or DASH for key in keys)]
            for name, row in table.iterrows()
        ]
        yield Title(f"Table {index}. {title}")
        yield Sheet(["Run", *map(heading, keys)], rows)
        yield Links([file for file in table_files if file.startswith(f"table_{index}.")])


def _fits(table: pd.DataFrame) -> Iterator[Part]:
    yield Paragraph(
        "The fits of the paper's sections 5 and 6: to these runs (kimsim), to the 22 models of its "
        "Tables 2 and 3 (tables), and as its text gives them (printed)."
    )
    yield from shared_sheets.fits(table, paper_table())
    yield Links(["fits.csv"])
    yield shared_sheets.dispersions(table, paper_table())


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
    yield Sheet(["Run", "Seed", "Precision", "Kernels", "Processor", "Commit"], rows)
    builds: dict[str, list[str]] = {}
    for result in results:
        versions = ", ".join(f"{name} {v}" for name, v in result.summary.versions.items() if v)
        builds.setdefault(versions or "versions are recorded when a run ends", []).append(
            result.name
        )
    yield Bullets([f"{', '.join(names)}: {versions}." for versions, names in builds.items()])
