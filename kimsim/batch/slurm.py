"""What a job asks of SLURM."""

import math
import os
import subprocess
import time
from dataclasses import dataclass

from kimsim.errors import InputError, KimsimError
from kimsim.running.durations import parse_duration

#: Seconds between attempts to reach a controller that is restarting or overloaded.
PAUSES = (5, 15, 30, 60)
_UNREACHABLE = ("Unable to contact slurm controller", "Socket timed out")


@dataclass(frozen=True)
class Job:
    id: str
    #: The ranks that the allocation has room for.
    ntasks: int

    @classmethod
    def current(cls) -> "Job":
        """The job that this process is part of."""
        variables = os.environ
        if "SLURM_JOB_ID" not in variables:
            raise InputError("this is not a SLURM job; submit it with sbatch")
        # One task's SLURM_JOB_ID is also the whole array's, so a task goes by both numbers.
        if "SLURM_ARRAY_TASK_ID" in variables:
            name = f"{variables['SLURM_ARRAY_JOB_ID']}_{variables['SLURM_ARRAY_TASK_ID']}"
        else:
            name = variables["SLURM_JOB_ID"]
        return cls(name, int(variables.get("SLURM_NTASKS", 1)))

    def seconds_left(self) -> float:
        """Until the time limit; infinite without one."""
        text = self._ask("%L")
        if text == "INVALID":  # What squeue prints for a negative time.
            return 0.0
        return math.inf if text in ("UNLIMITED", "NOT_SET") else parse_duration(text)

    def timed_out(self) -> bool:
        """Whether SLURM is ending the job for its time limit, rather than for scancel."""
        return self._ask("%r") == "TimeLimit"

    def requeue(self, *, even_if_ended: bool) -> None:
        """Go back in the queue. SLURM then sends this try SIGTERM."""
        # Without "Incomplete", this would revive a job that its user cancelled a moment ago.
        _call("scontrol", "requeue", *([] if even_if_ended else ["Incomplete"]), self.id)

    def _ask(self, field: str) -> str:
        return _call("squeue", "--noheader", "--states=all", f"--jobs={self.id}", "-o", field)


def _call(*command: str) -> str:
    # Variables such as SQUEUE_PARTITION, from a user's profile, could hide the job.
    variables = {key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")}
    for pause in (*PAUSES, None):
        result = subprocess.run(command, capture_output=True, text=True, env=variables)
        if result.returncode == 0:
            return result.stdout.strip()
        if pause is None or not any(words in result.stderr for words in _UNREACHABLE):
            break
        time.sleep(pause)
    raise KimsimError(f"'{' '.join(command)}' failed: {result.stderr.strip()}")
