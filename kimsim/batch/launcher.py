"""Starting a run's ranks inside a job, and asking them to stop when the job is signalled.

The request goes through the run's folder, since no signal passes safely through every launcher.
Intel's mpirun is a shell script that dies of SIGUSR1, MPICH's ch3 device takes that signal for
news of a dead rank, and SIGTERM makes most launchers kill.
"""

import os
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from kimsim.errors import InputError
from kimsim.io.atomic import WriteError, discard, write_text
from kimsim.io.folder import RunFolder
from kimsim.io.lock import Signature, is_of_this_job, live_holder
from kimsim.running.stopping import StopRequest, job_request_file

POLL_SECONDS = 0.1

# A job submitted with --export=NONE hands that on to srun, whose ranks would then lack the modules
# that the job has loaded.
_FOR_THE_RANKS = {
    **dict.fromkeys(("SLURM_EXPORT_ENV", "SRUN_EXPORT_ENV"), "ALL"),
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
}


@dataclass(frozen=True)
class LaunchOutcome:
    """How a launch ended."""

    exit_status: int
    #: The job got SIGUSR1, the warning that time is nearly up.
    warned: bool
    #: The job got SIGTERM.
    terminated: bool
    #: A live run of another job has the folder.
    taken: bool


class LauncherProcess:
    """One start of the launcher. Ranks that outlive it get ``patience`` seconds to stop."""

    def __init__(self, folder: RunFolder, patience: float) -> None:
        self._folder, self._patience = folder, patience
        self._request_file = job_request_file(folder.path, os.environ["SLURM_JOB_ID"])
        self._earlier_holder = Signature.read(folder.lock).holder
        self._signals: set[int] = set()
        self._asked = StopRequest.GO_ON

    def run(self, command: Sequence[str]) -> LaunchOutcome:
        # Listen before launching: a signal in between would end this process and orphan the run.
        for number in (signal.SIGTERM, signal.SIGUSR1):
            signal.signal(number, lambda number, _frame: self._signals.add(number))
        discard(self._request_file)  # An earlier attempt of this job may have been killed.
        try:
            exit_status = self._wait_for(_start(command))
            holder = self._wait_for_own_ranks()
        finally:
            discard(self._request_file)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Requeueing sends one.
        return LaunchOutcome(
            exit_status,
            warned=signal.SIGUSR1 in self._signals,
            terminated=signal.SIGTERM in self._signals,
            taken=holder is not None and not self._is_own(holder),
        )

    def _wait_for(self, launcher: subprocess.Popen[bytes]) -> int:
        while True:
            self._ask(self._stop_request())
            with suppress(subprocess.TimeoutExpired):
                return launcher.wait(POLL_SECONDS)

    def _wait_for_own_ranks(self) -> str | None:
        """Stop ranks whose launcher has died, and return whoever then holds the folder."""
        deadline = time.monotonic() + self._patience
        # After SIGTERM there is no time to listen for the heartbeat of ranks that were killed.
        while signal.SIGTERM not in self._signals and (holder := live_holder(self._folder.lock)):
            if not self._is_own(holder) or time.monotonic() > deadline:
                return holder
            self._ask(self._stop_request() or StopRequest.SIGNAL)
            time.sleep(POLL_SECONDS)
        return None

    def _is_own(self, holder: str) -> bool:
        return holder != self._earlier_holder and is_of_this_job(holder)

    def _stop_request(self) -> StopRequest:
        if signal.SIGTERM in self._signals:
            return StopRequest.SIGNAL
        return StopRequest.WALLTIME if self._signals else StopRequest.GO_ON

    def _ask(self, request: StopRequest) -> None:
        if request > self._asked:
            with suppress(OSError, WriteError):  # It is tried again at the next poll.
                self._folder.path.mkdir(parents=True, exist_ok=True)
                write_text(self._request_file, request.name, durable=False)
                self._asked = request


def _environment() -> dict[str, str]:
    variables = os.environ | _FOR_THE_RANKS
    # The srun of SLURM 22.05 and 23.02 takes the job's --cpus-per-task only under this name.
    if cpus := variables.get("SLURM_CPUS_PER_TASK"):
        variables.setdefault("SRUN_CPUS_PER_TASK", cpus)
    return variables


def _start(command: Sequence[str]) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, env=_environment())
    except OSError as error:
        raise InputError(
            f"cannot start {command[0]}: {error.strerror}; check --launcher, or launcher in site.sh"
        ) from error
