"""What kimsim asks of SLURM."""

import math
import os
import re
import shlex
import subprocess
import time
from collections.abc import Sequence

from kimsim.errors import InputError, KimsimError, complain
from kimsim.running.durations import parse_duration

#: Seconds between attempts to reach a controller that is restarting or overloaded.
PAUSES = (5, 15, 30, 60)
_UNREACHABLE = re.compile("Unable to contact|timed out|standby mode|Zero Bytes|temporarily")

#: The variables that describe a job, and those among them that hold for any job at a site.
_OF_A_JOB = ("SLURM_", "SLURMD_", "SRUN_", "PMI_", "PMIX_")
_OF_THE_SITE = (
    *("SLURM_CONF", "SLURM_JWT", "SLURM_SACK_", "SLURM_CLUSTERS", "SLURM_ACCOUNT"),
    *("SLURM_HINT", "SLURM_MPI_TYPE", "SLURM_PMIX_DIRECT_", "PMIX_MCA_"),
)
#: sbatch's answer, in plain words or as --parsable has it.
_ANSWER = re.compile(r"^(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )(\S+))? *$", re.M)


class Job:
    """The job that this process is part of."""

    def __init__(self) -> None:
        variables = os.environ
        if "SLURM_JOB_ID" not in variables:
            raise InputError("this is not a SLURM job; submit it with sbatch")
        # One task's SLURM_JOB_ID is also the whole array's, so a task goes by both numbers.
        self.id = variables["SLURM_JOB_ID"]
        if "SLURM_ARRAY_TASK_ID" in variables:
            self.id = f"{variables['SLURM_ARRAY_JOB_ID']}_{variables['SLURM_ARRAY_TASK_ID']}"
        # Without --ntasks, SLURM may give only the tasks of each node, as in "16(x3),8".
        counts = variables.get("SLURM_NTASKS") or variables.get("SLURM_TASKS_PER_NODE", "1")
        groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", counts)
        self.ntasks = sum(int(tasks) * int(nodes or 1) for tasks, nodes in groups)

    def seconds_left(self) -> float:
        """Until the time limit; infinite without one, or if SLURM does not say."""
        text = self._ask("-o", "%L") or "UNLIMITED"
        return 0.0 if text == "INVALID" else read_time_limit(text)  # INVALID: a negative time.

    def timed_out(self) -> bool:
        """Whether SLURM is ending the job for its time limit, rather than for scancel."""
        return self._ask("-o", "%r") == "TimeLimit"

    def is_preempted(self) -> bool:
        """Whether this attempt has been told to make way for another job."""
        return self._ask("-O", "PreemptTime")[:1].isdigit()

    def is_running(self) -> bool:
        """False once SLURM itself has begun to end or to requeue the job."""
        return self._ask("-o", "%T") == "RUNNING"

    def requeue(self, *, even_if_ended: bool) -> None:
        """Go back in the queue. SLURM then sends this attempt SIGTERM."""
        # Without "Incomplete", this would revive a job that its user cancelled a moment ago.
        words = ["scontrol", "requeue", *([] if even_if_ended else ["Incomplete"]), self.id]
        call(words, PAUSES)

    def _ask(self, *field: str) -> str:
        """Empty if SLURM gives no answer."""
        try:
            return call(
                ["squeue", "--noheader", "--states=all", f"--jobs={self.id}", *field], PAUSES
            )
        except KimsimError as error:
            complain(error)
            return ""


def queued_tasks(clusters: str | None) -> set[str]:
    """This user's pending and running tasks, as JOB_INDEX, on those clusters or on this one."""
    words = ["squeue", "--noheader", "--all", "--array", f"--user={os.getuid()}", "-o", "%i"]
    return set(call([*words, *cluster_option(clusters)]).split())


def cluster_option(clusters: str | None) -> list[str]:
    return [f"--clusters={clusters}"] if clusters else []


def sbatch(command: Sequence[str], *, quiet: bool) -> tuple[str, str]:
    """Submit, and print the answer. Returns the job and the cluster, each empty if not named."""
    # If this is a job itself, the new one's srun would take its CPU masks, memory and task counts.
    in_job = "SLURM_JOB_ID" in os.environ
    variables = {
        name: value
        for name, value in os.environ.items()
        if not (in_job and name.startswith(_OF_A_JOB)) or name.startswith(_OF_THE_SITE)
    }
    # Under this name only sbatch reads it. The job's own scontrol must ask the job's cluster.
    if clusters := variables.pop("SLURM_CLUSTERS", None):
        variables["SBATCH_CLUSTERS"] = clusters
    result = subprocess.run(command, input="", stdout=subprocess.PIPE, text=True, env=variables)
    print("" if quiet else result.stdout, end="", flush=True)
    if result.returncode:
        raise KimsimError(f"this failed: {shlex.join(command)}")
    return next(iter(_ANSWER.findall(result.stdout)), ("", ""))


def read_time_limit(limit: str) -> float:
    """Seconds in a time as SLURM prints it."""
    return math.inf if limit in ("UNLIMITED", "NOT_SET", "infinite") else parse_duration(limit)


def call(command: Sequence[str], pauses: Sequence[float] = ()) -> str:
    """The output of one of SLURM's programs, tried again after each pause if nobody answers."""
    # Variables from a user's profile, such as SQUEUE_PARTITION, could hide or reword the answer.
    hidden = ("SQUEUE_", "SLURM_CLUSTERS", "SLURM_TIME_FORMAT")
    variables = {name: value for name, value in os.environ.items() if not name.startswith(hidden)}
    for pause in (*pauses, None):
        try:
            result = subprocess.run(command, capture_output=True, text=True, env=variables)
        except OSError as error:
            raise KimsimError(f"cannot start {command[0]}: {error.strerror}") from error
        if result.returncode == 0:
            return result.stdout.strip()
        if pause is None or not _UNREACHABLE.search(result.stderr):
            break
        time.sleep(pause)
    raise KimsimError(f"'{' '.join(command)}' failed: {result.stderr.strip()}")
