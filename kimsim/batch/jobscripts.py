"""Job arrays for the scripts in jobscripts/, and for users' copies of them."""

import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path

from kimsim.batch import job
from kimsim.batch.arrays import JobArray
from kimsim.batch.plan import Task
from kimsim.batch.sbatch import SbatchOptions, read_array
from kimsim.batch.submission import SubmitSettings, reason_to_skip
from kimsim.errors import InputError


class ScriptSubmission:
    """The arrays that would carry on the scripts' models, each of them once."""

    def __init__(
        self, scripts: Sequence[Path], arguments: Sequence[str], settings: SubmitSettings
    ) -> None:
        self._settings = settings
        # As an argument, the site reaches a job even where sbatch exports no variables.
        site = [f"--site={settings.site.path}"] if settings.site.path else []
        self._arguments = (*arguments, *settings.arguments, *site)
        self.arrays: list[JobArray] = []
        self.warnings: list[str] = []
        self.skipped: dict[str, list[Task]] = {}
        self._by_folder: dict[Path, Task] = {}
        for script in scripts:
            self._add(script.absolute())

    def submit(self) -> None:
        for array in self.arrays:
            array.submit()

    def _add(self, script: Path) -> None:
        settings, tasks = self._settings, _read_tasks(script, self._arguments)
        directives = _read_directives(script)
        stated = directives.then(SbatchOptions.from_environment())
        stated = stated.then(settings.site.options).then(settings.given)
        indices, at_once = read_array(stated.get("--array") or f"0-{len(tasks) - 1}", len(tasks))
        if left_out := [task.label for index, task in enumerate(tasks) if index not in indices]:
            self.warnings.append(
                f"--array={stated.get('--array')} leaves out {len(left_out)} of the {len(tasks)} "
                f"models of {script.name}: {' '.join(left_out)}"
            )
        if not (wanted := {index: tasks[index] for index in indices if self._needs(tasks[index])}):
            return
        options = settings.options.without("--array")
        if directives.get("--ntasks") and not stated.get("--ntasks"):
            # sbatch would let the script's --ntasks win over --nodes with --ntasks-per-node.
            options = SbatchOptions((*options.words, f"--ntasks={stated.ntasks}"))
        at_once, arguments = settings.at_once or at_once, ("--array-checked", *self._arguments)
        sizer = settings.sizer(stated)
        self.warnings += sizer.warnings(wanted.values())
        for size, group in sizer.by_size(wanted).items():
            self.arrays.append(JobArray(group, size, options, at_once, script, arguments))

    def _needs(self, task: Task) -> bool:
        """Whether a run needs a job, and has none yet in another of these arrays."""
        if (first := self._by_folder.setdefault(task.folder.path, task)) != task:
            raise InputError(
                f"{first.source} and {task.source} differ, but would share {task.folder.path}; "
                "give each its own name"
            )
        if first is task and (reason := reason_to_skip(task)):
            self.skipped.setdefault(reason, []).append(task)
            return False
        return first is task


def _read_tasks(script: Path, arguments: Sequence[str]) -> list[Task]:
    """The run of each index, checked as its job will check it."""
    if not script.is_file():
        raise InputError(f"there is no {script}")
    result = subprocess.run(
        ["bash", script, *arguments, "--list"], stdin=subprocess.DEVNULL, capture_output=True
    )
    # body.sh answers with the models and with the arguments, which the script may have changed.
    _, *words = os.fsdecode(result.stdout).split("\0")
    models = [word for word in words if word.startswith("--model=")]
    if result.returncode or not models:
        problem = os.fsdecode(result.stderr).strip().removeprefix("kimsim: ")
        raise InputError(problem or f"{script} lists no models; start from a copy of R.sbatch")
    others = [word for word in words if word not in (*models, "--list")]
    parse = job.parser().parse_intermixed_args
    return [job.read_task(parse([model, *others])) for model in models]


def _read_directives(script: Path) -> SbatchOptions:
    """The #SBATCH lines, which count only above the first command."""
    text = script.read_text(encoding="utf-8", errors="replace")
    head = re.split(r"^[ \t]*[^#\s]", text, maxsplit=1, flags=re.MULTILINE)[0]
    try:
        lines = [shlex.split(line, comments=True) for line in re.findall("(?m)^#SBATCH(.*)", head)]
    except ValueError as error:
        raise InputError(f"{script}: cannot read an #SBATCH line: {error}") from None
    return SbatchOptions.read([word for line in lines for word in line], str(script))
