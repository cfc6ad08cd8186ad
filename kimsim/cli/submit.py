"""``kimsim submit``: send series, models or a study to SLURM."""

import argparse
import shlex
import shutil
import sys
import textwrap
from difflib import get_close_matches
from pathlib import Path

from kimsim.batch.display import make_console, print_submission, warn_of_cautions
from kimsim.batch.jobscripts import ScriptSubmission
from kimsim.batch.plan import split_overrides
from kimsim.batch.sbatch import SbatchOptions, take_options
from kimsim.batch.site import LAUNCHER, read_site
from kimsim.batch.submission import Submission, SubmitSettings
from kimsim.cli.selection import add_selection, count, selected
from kimsim.errors import EXIT_BAD_INPUT, EXIT_FINISHED, InputError, complain
from kimsim.parallel.launch import launch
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
    if (launched := launch()) and launched.size > 1:
        if launched.rank > 0:
            return EXIT_BAD_INPUT
        raise InputError(f"submit starts its own jobs; call it without {launched.launcher}")
    ours, for_sbatch = _split(argv)
    options = _parser().parse_intermixed_args(ours)
    submission = _prepare(options, for_sbatch)
    for warning in dict.fromkeys(submission.warnings):
        complain(f"warning: {warning}")
    warn_of_cautions(task for array in submission.arrays for task in array.tasks.values())
    if options.dry_run:
        print_submission(submission.arrays, submission.skipped, make_console())
        for array in submission.arrays:
            if array.script_text:
                print(f"{array.script}:", textwrap.indent(array.script_text, "    "), sep="\n")
        for array in submission.arrays:
            print(shlex.join(array.command))
        return EXIT_FINISHED
    if submission.arrays and not shutil.which("sbatch"):
        raise InputError("sbatch is not on PATH; without SLURM, use 'kimsim suite'")
    # Standard output has sbatch's answers alone, for scripts that read the jobs' numbers.
    print_submission(submission.arrays, submission.skipped, make_console(sys.stderr))
    submission.submit()
    return EXIT_FINISHED


def _prepare(
    options: argparse.Namespace, for_sbatch: SbatchOptions
) -> Submission | ScriptSubmission:
    if options.walltime is not None:
        parse_duration(options.walltime)
    if options.launcher is not None and not options.launcher.strip():
        raise InputError(f"--launcher is empty; give words such as '{LAUNCHER}'")
    settings = SubmitSettings(
        read_site(options.site),
        for_sbatch,
        options.launcher,
        options.walltime,
        at_once=options.jobs,
        dry_run=options.dry_run,
    )
    sources, overrides = split_overrides(options.words)
    scripts = [Path(source) for source in sources if source.endswith(".sbatch")]
    if not scripts:
        return Submission(selected(options), settings)
    if len(scripts) < len(sources) or options.vary or options.seeds:
        raise InputError(
            "a job script has its own list of runs; for other models, --vary or --seeds, "
            "use 'kimsim submit' with the names of series or models"
        )
    return ScriptSubmission(scripts, [*overrides, f"--out={options.out}"], settings)


def _split(argv: list[str]) -> tuple[list[str], SbatchOptions]:
    """The words for this command, and the options for sbatch."""
    ours: list[str] = []
    theirs: list[str] = []
    words = iter(argv)
    for word in words:
        name = word.partition("=")[0]
        if not word.startswith("-") or name in (*_OWN, "--help") or word[:2] in ("-h", "-j"):
            ours.append(word)
        elif close := get_close_matches(name, _OWN, n=1, cutoff=0.85):
            raise InputError(f"unknown option {name}; did you mean {close[0]}?")
        else:
            theirs += take_options(word, words)
    return ours, SbatchOptions(tuple(theirs))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kimsim submit",
        usage="%(prog)s MODEL ... [key=value ...] [options] [sbatch options]",
        description="Submit models to SLURM, as job arrays.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add_selection(parser)
    add = parser.add_argument
    add("-j", "--jobs", type=count, metavar="N", help="run at most N tasks of each array at a time")
    add("--walltime", metavar="TIME", help="requeue after this long, even if the limit is later")
    add(
        "--launcher", metavar="WORDS", help=f"the words before the rank count (default: {LAUNCHER})"
    )
    add("--site", metavar="FILE", help="the cluster's settings (default: $KIMSIM_SITE, if set)")
    return parser
