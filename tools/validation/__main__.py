"""tools/validate: rebuild the published comparison with the papers."""

import argparse
import sys
from pathlib import Path

from kimsim.analysis import open_run
from kimsim.errors import EXIT_FAILED, EXIT_FINISHED, KimsimError, complain
from kimsim.io.atomic import discard, write_text
from validation import pages, pictures
from validation.published import Published, notes_on_runs, read_published, with_runs
from validation.targets import measure_targets, set_heading


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    try:
        _print_targets(rebuild(options.root, options.run, options.check))
    except (KimsimError, OSError) as error:
        complain(error)
        return getattr(error, "exit_status", EXIT_FAILED)
    print(f"The pages in {options.root} are up to date.")
    return EXIT_FINISHED


def rebuild(root: Path, run: Path | None, only_check: bool) -> Published:
    docs = root / "docs"
    published = read_published(docs / "results")
    for name, blocks in pages.BLOCKS.items():
        pages.check_marks(root / name, _text(root / name) or "", blocks)
    if not only_check:
        pictures.redraw(docs, published, open_run(run) if run else None)
    new = pages.result_pages(docs, published)
    for name, blocks in pages.BLOCKS.items():
        new[root / name] = pages.filled(_text(root / name) or "", blocks, docs, published)
    stale = {path: text for path, text in new.items() if text != _text(path)}
    if only_check and stale:
        raise KimsimError(f"out of date: {', '.join(map(str, stale))}; run tools/validate")
    for path, text in stale.items():
        if text is None:
            discard(path)
        else:
            write_text(path, text, durable=False)
    return published


def _text(path: Path) -> str | None:
    return path.read_text(encoding="utf-8") if path.exists() else None


def _print_targets(published: Published) -> None:
    for suite in with_runs(published):
        print(set_heading(suite))
        for target in measure_targets(suite):
            print(f"  {target.label:52}{target.text:>9}  {target.verdict:13}{target.goal}")
    print(*notes_on_runs(published), sep="\n")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tools/validate",
        description="Compare the summaries in docs/results with the papers, and rebuild the tables "
        "and figures there, in docs/validation.md and in README.md. A disagreement is a result: it "
        "is published, and the exit status stays 0.",
    )
    parser.add_argument(
        "root",
        nargs="?",
        type=Path,
        default=Path(__file__).parents[2],
        metavar="CHECKOUT",
        help="the folder with README.md and docs (default: this tool's)",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--run", type=Path, metavar="FOLDER", help="also redraw Figures 1-5 from this QA10x2 run")
    add("--check", action="store_true", help="write nothing, and exit 1 if a table is out of date")
    return parser


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
