"""``kimsim validate``: rebuild the published comparison with the papers."""

import argparse
from pathlib import Path

from kimsim.analysis import open_run
from kimsim.analysis.progress import progress_bar
from kimsim.analysis.validation import Published, measure_targets, pages, read_published
from kimsim.analysis.validation.pictures import drawings
from kimsim.analysis.validation.suites import notes_on_runs
from kimsim.analysis.validation.targets import set_heading
from kimsim.config.text import read_text
from kimsim.errors import EXIT_FINISHED, InputError, KimsimError
from kimsim.io.atomic import discard, write_text

_LARGEST_PAGE = 10_000_000


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    docs = options.root / "docs"
    page, readme = docs / "validation.md", options.root / "README.md"
    if not page.is_file():
        raise InputError(f"there is no {page}; run this in kimsim's checkout, or name that folder")
    published = read_published(docs / "results")
    makers = {page: pages.validation_blocks, readme: pages.readme_blocks}
    old = {path: read_text(path, _LARGEST_PAGE) for path in makers}
    for path, make in makers.items():
        pages.check_marks(path, old[path], make(docs, published))
    if not options.check:
        _draw(docs, published, options.run)
    new = pages.result_pages(docs, published)
    old |= {path: read_text(path, _LARGEST_PAGE) for path in new if path.exists()}
    new |= {path: pages.filled(old[path], make(docs, published)) for path, make in makers.items()}
    stale = {path: text for path, text in new.items() if text != old.get(path)}
    if options.check and stale:
        raise KimsimError(f"out of date: {', '.join(map(str, stale))}; run kimsim validate")
    for path, text in stale.items():
        if text is None:
            discard(path)
        else:
            write_text(path, text, durable=False)
    _print_targets(published)
    print(f"{page}, {readme} and the pages in {docs / 'results'} are up to date.")
    return EXIT_FINISHED


def _draw(docs: Path, published: Published, folder: Path | None) -> None:
    jobs = drawings(docs, published, open_run(folder) if folder else None)
    with progress_bar("Drawing figures", len(jobs)) as advance:
        for job in jobs:
            if reason := job():
                print(f"Not drawn: {reason}")
            advance()


def _print_targets(published: Published) -> None:
    for suite in published.with_runs:
        print(set_heading(suite))
        for target in measure_targets(suite):
            label = target.label.replace("{", "").replace("}", "").replace("Σ_", "")
            print(f"  {label:48}{target.text:>9}  {target.verdict:13}{target.goal}")
    for note in notes_on_runs(published):
        print(note)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kimsim validate",
        description="Compare the summaries in docs/results with the papers, and rebuild the tables "
        "and figures there, in docs/validation.md and in README.md. A disagreement is a result: it "
        "is published, and the exit status stays 0.",
    )
    parser.add_argument(
        "root",
        nargs="?",
        type=Path,
        default=Path(),
        metavar="CHECKOUT",
        help="the folder with README.md and docs (default: this one)",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--run", type=Path, metavar="FOLDER", help="also redraw Figures 1-5 from this QA10x2 run")
    add("--check", action="store_true", help="write nothing, and exit 1 if a table is out of date")
    return parser
