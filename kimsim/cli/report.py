"""``kimsim report``: a web page with the figures and tables of some runs."""

import argparse
import os
from pathlib import Path

from kimsim.analysis.figures.star_formation import observed_points
from kimsim.analysis.report.writing import is_report, write_report
from kimsim.cli import time_span
from kimsim.errors import EXIT_FINISHED
from kimsim.tables.numbers import MARKS

#: A cluster's login node has many cores, but they are shared.
_MOST_WORKERS = 4


def main(argv: list[str]) -> int:
    options = _parser().parse_intermixed_args(argv)
    # `runs/*` also matches the report that an earlier call left in runs/report.
    runs = [path for path in options.runs if (path / "config.yaml").exists() or not is_report(path)]
    reading = {name: vars(options)[name] for name in ("decimal", "encoding", "skip_bad_rows")}
    observed = observed_points(options.observed, **reading) if options.observed else None
    window = time_span.keywords(options)
    workers = min(len(os.sched_getaffinity(0)), _MOST_WORKERS)
    report = write_report(
        runs, options.out, feature=options.feature, observed=observed, workers=workers, **window
    )
    for sentence in report.missing:
        print(f"Missing: {sentence}")
    print(f"Wrote {report.page}")
    return EXIT_FINISHED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kimsim report",
        description="Write index.html, with the paper's figures (PNG and PDF), tables (CSV and "
        "LaTeX) and fits for these runs, and their results against each key in which they "
        "differ. Runs that differ only in their seed are pooled. The page works offline.",
        epilog="example: kimsim report runs/study --orbits 1 3 --out report",
    )
    add = parser.add_argument
    add("runs", nargs="+", type=Path, metavar="RUN", help="a run, its summary, or a folder of runs")
    add("--out", default="report", metavar="DIR", help="the folder to write (default: %(default)s)")
    add(
        "--feature",
        metavar="RUN",
        help="the run to show in Figures 1-5, by name or folder (default: QA10x2, else QA10, "
        "else the first)",
    )
    time_span.add_options(parser, "the time window of the means (default: each run's last orbit)")
    add = parser.add_argument_group("your own points on Figure 13").add_argument
    add(
        "--observed",
        type=Path,
        metavar="TABLE",
        help="a table with surface_density (M_sun/pc^2), sfr (M_sun/kpc^2/yr) and perhaps rho_sd "
        "(M_sun/pc^3)",
    )
    add("--decimal", choices=MARKS, help="its decimal mark, where 1,234 leaves it open")
    add("--encoding", metavar="NAME", help="its encoding, such as cp1251, if it is not Unicode")
    add("--skip-bad-rows", action="store_true", help="leave out unusable rows, such as an sfr of 0")
    return parser
