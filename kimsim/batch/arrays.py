"""A job array: one call of sbatch, for runs that ask for the same."""

import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from kimsim.batch.plan import Task
from kimsim.batch.sbatch import SbatchOptions, write_array
from kimsim.batch.sizing import JobSize
from kimsim.batch.slurm import sbatch_environment
from kimsim.errors import KimsimError

#: In plain words, or as --parsable has it.
_ANSWER = re.compile(r"^(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )(\S+))? *$", re.M)


class SubmittedJob(NamedTuple):
    id: str
    #: None for the cluster from which it was submitted.
    cluster: str | None = None


@dataclass(frozen=True)
class JobArray:
    #: By their index in the script's list.
    tasks: dict[int, Task]
    size: JobSize
    options: SbatchOptions
    at_once: int | None
    script: Path
    arguments: tuple[str, ...] = ()
    #: Of a script that kimsim is to write.
    script_text: str = ""

    @property
    def command(self) -> list[str]:
        return [
            "sbatch",
            *self.options.without("--quiet").words,  # The job's number is needed.
            *self.size.options,
            write_array(sorted(self.tasks), self.at_once),
            str(self.script),
            *self.arguments,
        ]

    def submit(self) -> SubmittedJob | None:
        """Print sbatch's answer, and return the job if the answer names one."""
        result = subprocess.run(
            self.command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            text=True,
            env=sbatch_environment(),
        )
        if self.options.get("--quiet") is None:
            print(result.stdout, end="", flush=True)
        if result.returncode:
            raise KimsimError(f"this failed: {shlex.join(self.command)}")
        answer = _ANSWER.search(result.stdout)
        return SubmittedJob(*answer.groups()) if answer else None
