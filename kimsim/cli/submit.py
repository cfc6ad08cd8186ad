"""``kimsim submit``: send series, models or a study to SLURM."""

import argparse
import shlex
import shutil
import sys
import textwrap
from difflib import get_close_matches
from pathlib import Path

from kimsim.batch.display import announce, make_console, make_table, plan_row
from kimsim.batch.plan import split_overrides
from kimsim.batch.sbatch import SbatchOptions, take_options
from kimsim.batch.site import LAUNCHER, read_site
from kimsim.batch.submission import Submission
from kimsim.cli.selection import count, selected, selection_parser
from kimsim.errors import EXIT_FINISHED, InputError, complain
from kimsim.running.durations import parse_duration

EPILOG = """\
Any other option goes to sbatch, as in --account=stars, -p compute or --time 2:00:00.
Unless you give --ntasks, --time or --mem, each run asks for what it can use well.

examples:
  kimsim submit QA R grid.dx=2 --out runs/2pc --account=stars
  kimsim submit QA10-3DF --nodes=2 --ntasks-per-node=32
  kimsim submit QA10 grid.dx=2 --vary feedback.f_rad=1,3 --seeds 1 2 --out runs/study

A job requeues itself until its run is finished. The same command submits only what is left."""

_OWN = ("--out", "--vary", "--seeds", "--dry-run", "--jobs", "--walltime", "--launcher", "--site")


def main(argv: list[str]) -> int:
    parser = selection_parser("submit", "Submit models to SLURM, as job arrays.", EPILOG)
    add = parser.add_argument
    add("-j", "--jobs", type=count, metavar="N", help="run at most N tasks of each array at a time")
    add("--walltime", metavar="TIME", help="requeue after this long, even if the limit is later")
    add("--launcher", metavar="WORDS", help=f"what precedes the rank count (default: {LAUNCHER})")
    add("--site", metavar="FILE", help="the cluster's settings (default: $KIMSIM_SITE, if set)")
    ours, for_sbatch = _split(argv)
    submission = _prepare(parser.parse_intermixed_args(ours), for_sbatch)
    arrays = submission.arrays
    if arrays and not submission.dry_run and not shutil.which("sbatch"):
        raise InputError("sbatch is not on PATH; without SLURM, use 'kimsim suite'")
    for warning in dict.fromkeys(submission.warnings):
        complain(f"warning: {warning}")
    # Standard output has sbatch's answers alone, for scripts that read the jobs' numbers.
    console = make_console(sys.stdout if submission.dry_run else sys.stderr)
    runs = [(task, " ".join(array.size)) for array in arrays for task in array.tasks.values()]
    announce([task for task, _ in runs], "submit", submission.skipped, console)
    if runs:
        console.print(make_table([plan_row(task) | {"asks for": size} for task, size in runs]), "")
    if not submission.dry_run:
        submission.submit()
        return EXIT_FINISHED
    for script, text in filter(None, (array.own_script for array in arrays)):
        print(f"{script}:", textwrap.indent(text, "    "), sep="\n")
    for array in arrays:
        print(shlex.join(array.command))
    return EXIT_FINISHED


def _prepare(options: argparse.Namespace, for_sbatch: SbatchOptions) -> Submission:
    if options.walltime is not None:
        parse_duration(options.walltime)
    if options.launcher is not None and not options.launcher.strip():
        raise InputError(f"--launcher is empty; give words such as '{LAUNCHER}'")
    words = [
        f"--{key}={value}" for key in ("launcher", "walltime") if (value := vars(options)[key])
    ]
    site = read_site(options.site)
    submission = Submission(site, for_sbatch, words, options.jobs, options.dry_run)
    sources, overrides = split_overrides(options.words)
    scripts = [Path(source).absolute() for source in sources if source.endswith(".sbatch")]
    if not scripts:
        submission.add_runs(selected(options))
    elif len(scripts) < len(sources) or options.vary or options.seeds:
        raise InputError(
            "a job script has its own list of runs; for other models, --vary or --seeds, "
            "use 'kimsim submit' with the names of series or models"
        )
    for script in scripts:
        submission.add_script(script, [*overrides, f"--out={options.out}"])
    return submission


def _split(argv: list[str]) -> tuple[list[str], SbatchOptions]:
    """The words for this command, and the options for sbatch."""
    ours: list[str] = []
    theirs: list[str] = []
    words = list(argv)
    while words:
        name = (word := words.pop(0)).partition("=")[0]
        if not word.startswith("-") or name in (*_OWN, "--help") or word[:2] in ("-h", "-j"):
            ours.append(word)
        elif close := get_close_matches(name, _OWN, n=1, cutoff=0.85):
            raise InputError(f"unknown option {name}; did you mean {close[0]}?")
        else:
            theirs += take_options(word, words)
    return ours, SbatchOptions(theirs)
