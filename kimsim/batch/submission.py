"""Job arrays for any list of runs, through a script that kimsim writes.

Each run's config, with its plugins and cooling table, is copied to OUT/.submitted/, so that editing
the originals changes no job that is waiting in the queue. Its job and cluster are noted there too.
"""

import hashlib
import os
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from kimsim.batch.arrays import JobArray, SubmittedJob
from kimsim.batch.partitions import PartitionLimits, partition_limits
from kimsim.batch.plan import Task
from kimsim.batch.sbatch import SbatchOptions
from kimsim.batch.site import LAUNCHER, MARGIN, SiteSettings
from kimsim.batch.sizing import JobSizer
from kimsim.batch.slurm import cluster_option, queued_tasks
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


@dataclass(frozen=True)
class SubmitSettings:
    """How the user wants the jobs to be run."""

    site: SiteSettings = field(default_factory=SiteSettings)
    #: For sbatch, from the command line.
    given: SbatchOptions = field(default_factory=SbatchOptions)
    launcher: str | None = None
    walltime: str | None = None
    #: Tasks of an array that may run at one time.
    at_once: int | None = None
    #: A dry run needs no SLURM, and does not ask about partitions.
    dry_run: bool = False

    @property
    def options(self) -> SbatchOptions:
        return self.site.options.then(self.given)

    @property
    def in_effect(self) -> SbatchOptions:
        """The options, with those that sbatch takes from the environment."""
        return SbatchOptions.from_environment().then(self.site.options).then(self.given)

    @property
    def arguments(self) -> tuple[str, ...]:
        """For the job script."""
        chosen = {"launcher": self.launcher, "walltime": self.walltime}
        return tuple(f"--{name}={value}" for name, value in chosen.items() if value is not None)

    def sizer(self, options: SbatchOptions) -> JobSizer:
        """For jobs with these options, in the partition that they go to."""
        place = options.get("--partition"), options.get("--clusters")
        limits = PartitionLimits() if self.dry_run else partition_limits(*place)
        return JobSizer(options, limits, parse_duration(self.site.margin))


def reason_to_skip(task: Task) -> str | None:
    """Why a job would have nothing to do."""
    if task.is_finished():
        return "finished already"
    return "held by a STOP file" if task.folder.stop_file.exists() else None


class Submission:
    """The arrays that would carry on those of ``tasks`` that need it. They share one --out."""

    def __init__(self, tasks: Sequence[Task], settings: SubmitSettings) -> None:
        if settings.options.get("--array"):
            raise InputError("kimsim submit sizes its arrays; name the models, or limit --jobs")
        self._settings = settings
        self._out = tasks[0].folder.path.parent.absolute()
        self.warnings: list[str] = []
        #: The runs that get no job, by the reason.
        self.skipped: dict[str, list[Task]] = {}
        queued = self._queued([task for task in tasks if not reason_to_skip(task)])
        left: list[Task] = []
        for task in tasks:
            reason = reason_to_skip(task) or ("in the queue" if task.label in queued else None)
            (self.skipped.setdefault(reason, []) if reason else left).append(task)
        self.arrays = self._arrange(sorted(left, key=lambda task: -task.cost)) if left else []

    def submit(self) -> None:
        for array in self.arrays:
            with writing(array.script.parent):
                array.script.parent.mkdir(parents=True, exist_ok=True)
            write_text(array.script, array.script_text, durable=False)
            for task in array.tasks.values():
                inputs = self._record(task, "inputs").name
                save_config(task.config, self._record(task, "yaml"), inputs, durable=False)
                discard(self._record(task, "job"))
            if job := array.submit():
                for index, task in array.tasks.items():
                    note = f"{job.id}_{index} {job.cluster or ''}".strip()
                    write_text(self._record(task, "job"), f"{note}\n", durable=False)

    def _arrange(self, tasks: Sequence[Task]) -> list[JobArray]:
        settings, options = self._settings, self._settings.options
        if settings.site.path is None and not options.get("--export"):
            # Nothing would load the modules again, whatever the site's SBATCH_EXPORT says.
            options = options.then(SbatchOptions(("--export=ALL",)))
        sizer = settings.sizer(settings.in_effect)
        self.warnings += sizer.warnings(tasks)
        arrays = []
        for size, group in sizer.by_size(dict(enumerate(tasks))).items():
            members = dict(enumerate(group.values()))
            text = self._script(list(members.values()))
            digest = hashlib.sha256(os.fsencode(text)).hexdigest()[:8]
            script = self._out / RECORDS / f"{digest}.sbatch"
            shared = set.intersection(*(set(task.output_overrides) for task in members.values()))
            arguments = (*sorted(shared), *settings.arguments)
            arrays.append(
                JobArray(members, size, options, settings.at_once, script, arguments, text)
            )
        return arrays

    def _script(self, tasks: Sequence[Task]) -> str:
        site = self._settings.site.path
        return _SCRIPT.format(
            name=tasks[0].config.name,
            runs="\n".join(f"    {shlex.quote(task.label)}" for task in tasks),
            out=shlex.quote(str(self._out)),
            launcher=shlex.quote(LAUNCHER),
            margin=MARGIN,
            site=_SITE.format(path=shlex.quote(str(site))) if site else "",
            python=shlex.quote(sys.executable),
            records=RECORDS,
        )

    def _queued(self, tasks: Sequence[Task]) -> set[str]:
        """The labels of the runs whose job from an earlier call is still pending or running."""
        ask, queued = cache(self._queue_of), set()
        for task in tasks:
            try:
                note = self._record(task, "job").read_text(encoding="utf-8")
            except (OSError, ValueError):
                continue
            job = SubmittedJob(*note.strip().split(" ", 1))
            if job.id in ask(job.cluster):
                self._check_same(task, job)
                queued.add(task.label)
        return queued

    def _queue_of(self, cluster: str | None) -> set[str]:
        try:
            return queued_tasks(cluster)
        except KimsimError as error:
            doubt = f"some of these runs may be in the queue already: {error}"
            if not self._settings.dry_run:  # A waiting job would lose its config.
                raise KimsimError(
                    f"{doubt}. Try again, or delete {self._out / RECORDS}/*.job if none is"
                ) from None
            self.warnings.append(doubt)
            return set()

    def _check_same(self, task: Task, job: SubmittedJob) -> None:
        if changes := changed_keys(load_config(self._record(task, "yaml")), task.config):
            cancel = shlex.join(["scancel", *cluster_option(job.cluster), job.id])
            raise InputError(
                f"{task.folder.path} is in the queue with another {', '.join(changes)}; "
                f"wait for it, cancel it with '{cancel}', or choose another --out"
            )

    def _record(self, task: Task, kind: str) -> Path:
        return self._out / RECORDS / f"{task.label}.{kind}"
