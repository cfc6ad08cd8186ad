"""Job arrays: for any runs, through a script that kimsim writes, or for a script of jobscripts/.

With the first, each run's config, plugins and cooling table are copied to OUT/.submitted/, so that
editing the originals changes no job that is waiting. Its job and cluster are noted there too.
"""

import hashlib
import os
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from kimsim.batch import slurm
from kimsim.batch.plan import Task, add_distinct
from kimsim.batch.sbatch import SbatchOptions, read_array, write_array
from kimsim.batch.site import LAUNCHER, MARGIN, SiteSettings, read_script
from kimsim.batch.sizing import JobSizer, PartitionLimits, partition_limits
from kimsim.config import changed_keys, load_config
from kimsim.errors import InputError, KimsimError
from kimsim.io.atomic import discard, write_text, writing
from kimsim.io.inputs import save_config
from kimsim.running.durations import parse_duration

RECORDS = ".submitted"

_SCRIPT = """\
#!/bin/bash
# Written by kimsim submit. Each task of the array carries on one of these runs.
#SBATCH --job-name=kimsim-{name}
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=slurm-%x-%A_%a.out

launcher={launcher}
margin={margin}
{site}
runs=(
{runs}
)
out={out}
run=${{runs[$SLURM_ARRAY_TASK_ID]}}
exec {python} -P -m kimsim.batch.job \\
    "--model=$out/{records}/$run.yaml" "--folder=$out/$run" \\
    "--launcher=$launcher" "--margin=$margin" "$@"
"""
# The site file may set any variable, so it is read before the script sets its own.
_SITE = """\
load_modules() {{ :; }}
if ! {{ source {path} && load_modules; }}; then
    echo "kimsim: the site file or its load_modules failed" >&2
    exit 2
fi
"""


class JobArray(NamedTuple):
    """One call of sbatch, for runs that ask for the same."""

    #: By their index in the script's list.
    tasks: dict[int, Task]
    #: The options that kimsim chose.
    size: list[str]
    command: list[str]
    #: The path and text of a script that kimsim is to write.
    own_script: tuple[Path, str] | None = None


@dataclass
class Submission:
    """The arrays that would carry on those runs that need a job, each of them once."""

    site: SiteSettings
    #: For sbatch, from the command line.
    given: SbatchOptions
    #: For the job script.
    arguments: list[str]
    #: Tasks of an array that may run at one time.
    at_once: int | None
    #: A dry run needs no SLURM, and does not ask about partitions.
    dry_run: bool

    def __post_init__(self) -> None:
        self.arrays: list[JobArray] = []
        self.warnings: list[str] = []
        #: For each run that gets no job, the reason.
        self.skipped: list[str] = []
        self._options = self.site.options.then(self.given)
        self._seen: dict[str, Task] = {}
        self._queue = cache(slurm.queued_tasks)

    def add_runs(self, tasks: Sequence[Task]) -> None:
        """Runs that share one --out."""
        if self._options.has("--array"):
            raise InputError("kimsim submit sizes its arrays; name the models, or limit --jobs")
        left = [task for task in tasks if self._needs_job(task) and not self._is_queued(task)]
        left.sort(key=lambda task: -task.core_hours_left())
        # Without a site file nothing would load the modules again, whatever SBATCH_EXPORT says.
        export = [] if self.site.path or self._options.has("--export") else ["--export=ALL"]
        for size, group in self._by_size(dict(enumerate(left)), SbatchOptions()):
            members = list(group.values())
            script, text = self._script(members)
            shared = set.intersection(*(set(task.output_overrides) for task in members))
            array = write_array(range(len(members)), self.at_once)
            command = self._sbatch(*export, *size, array, str(script), *sorted(shared))
            self.arrays.append(JobArray(dict(enumerate(members)), size, command, (script, text)))

    def add_script(self, script: Path, arguments: Sequence[str]) -> None:
        """The models of a script in jobscripts/, or of a user's copy."""
        # As an argument, the site reaches a job even where sbatch exports no variables.
        arguments = [*arguments, *([f"--site={self.site.path}"] if self.site.path else [])]
        tasks, directives = read_script(script, [*arguments, *self.arguments])
        stated = self._in_effect(directives)
        indices, at_once = read_array(stated.get("--array") or f"0-{len(tasks) - 1}", len(tasks))
        if left_out := [task.label for index, task in enumerate(tasks) if index not in indices]:
            self.warnings.append(
                f"--array={stated.get('--array')} leaves out {len(left_out)} of the {len(tasks)} "
                f"models of {script.name}: {' '.join(left_out)}"
            )
        wanted = {index: tasks[index] for index in indices if self._needs_job(tasks[index])}
        for size, group in self._by_size(wanted, directives):
            if directives.has("--ntasks") and not stated.has("--ntasks"):
                # sbatch would let the script's --ntasks win over --nodes with --ntasks-per-node.
                size.append(f"--ntasks={stated.ntasks}")
            array = write_array(sorted(group), self.at_once or at_once)
            command = self._sbatch(*size, array, str(script), "--array-checked", *arguments)
            self.arrays.append(JobArray(group, size, command))

    def submit(self) -> None:
        for tasks, _, command, own_script in self.arrays:
            if own_script:
                with writing(records := own_script[0].parent):
                    records.mkdir(parents=True, exist_ok=True)
                write_text(*own_script, durable=False)
                for task in tasks.values():
                    inputs = _record(task, "inputs").name
                    save_config(task.config, _record(task, "yaml"), inputs, durable=False)
                    discard(_record(task, "job"))
            job, cluster = slurm.sbatch(command, quiet=self._options.get("--quiet") is not None)
            for index, task in tasks.items() if own_script and job else ():
                write_text(_record(task, "job"), f"{job}_{index} {cluster}\n", durable=False)

    def _sbatch(self, *words: str) -> list[str]:
        # Under --quiet, sbatch would not tell the job's number.
        return ["sbatch", *self._options.without("--quiet", "--array"), *words, *self.arguments]

    def _in_effect(self, directives: SbatchOptions) -> SbatchOptions:
        """The options that sbatch will find, for a script with these #SBATCH lines."""
        return (
            directives.then(SbatchOptions.from_environment())
            .then(self.site.options)
            .then(self.given)
        )

    def _by_size(
        self, tasks: Mapping[int, Task], directives: SbatchOptions
    ) -> Iterator[tuple[list[str], dict[int, Task]]]:
        options = self._in_effect(directives)
        limits = partition_limits(options) if tasks and not self.dry_run else PartitionLimits()
        sizer = JobSizer(options, limits, parse_duration(self.site.margin))
        self.warnings += sizer.warnings(tasks.values())
        return sizer.by_size(tasks)

    def _needs_job(self, task: Task) -> bool:
        if not add_distinct(self._seen, task):
            return False
        if (is_finished := task.is_finished()) or task.folder.stop_file.exists():
            self.skipped.append("finished already" if is_finished else "held by a STOP file")
            return False
        return True

    def _is_queued(self, task: Task) -> bool:
        """Whether a run's job from an earlier call is still pending or running."""
        try:
            note = _record(task, "job").read_text(encoding="utf-8")
            job, _, cluster = note.strip().partition(" ")
            if job not in self._queue(cluster):
                return False
        except KimsimError as error:
            doubt = f"some of these runs may be in the queue already: {error}"
            if not self.dry_run:  # A waiting job would lose its config.
                notes = _record(task, "job").with_name("*.job")
                raise KimsimError(f"{doubt}. Try again, or delete {notes} if none is") from None
            self.warnings.append(doubt)
            return False
        except (OSError, ValueError):
            return False
        if changes := changed_keys(load_config(_record(task, "yaml")), task.config):
            cancel = shlex.join(["scancel", *slurm.cluster_option(cluster), job])
            raise InputError(
                f"{task.folder.path} is in the queue with another {', '.join(changes)}; "
                f"wait for it, cancel it with '{cancel}', or choose another --out"
            )
        self.skipped.append("in the queue")
        return True

    def _script(self, tasks: Sequence[Task]) -> tuple[Path, str]:
        out, site = tasks[0].folder.path.parent.absolute(), self.site.path
        text = _SCRIPT.format(
            name=tasks[0].config.name,
            runs="\n".join(f"    {shlex.quote(task.label)}" for task in tasks),
            out=shlex.quote(str(out)),
            site=_SITE.format(path=shlex.quote(str(site))) if site else "",
            python=shlex.quote(sys.executable),
            launcher=shlex.quote(LAUNCHER),
            margin=MARGIN,
            records=RECORDS,
        )
        return out / RECORDS / f"{hashlib.sha256(os.fsencode(text)).hexdigest()[:8]}.sbatch", text


def _record(task: Task, kind: str) -> Path:
    return task.folder.path.parent.absolute() / RECORDS / f"{task.label}.{kind}"
