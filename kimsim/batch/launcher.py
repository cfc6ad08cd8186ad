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

from kimsim.errors import InputError
from kimsim.io.atomic import WriteError, discard, write_text
from kimsim.io.folder import RunFolder
from kimsim.io.lock import Signature, live_holder
from kimsim.running.stopping import StopRequest, job_request_file

POLL_SECONDS = 0.1

# A job submitted with --export=NONE hands that on to srun, whose ranks would then lack the modules
# that the job has loaded.
_FOR_THE_RANKS = {
    **dict.fromkeys(("SLURM_EXPORT_ENV", "SRUN_EXPORT_ENV"), "ALL"),
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
}


class LauncherProcess:
    """One start of the launcher. Ranks that outlive it get ``patience`` seconds to stop."""

    def __init__(self, folder: RunFolder, patience: float) -> None:
        self._folder, self._patience = folder, patience
        self._request_file = job_request_file(folder.path, os.environ["SLURM_JOB_ID"])
        self._earlier_holder = Signature.read(folder.lock).holder
        self._asked = StopRequest.GO_ON
        #: What the job has had of SIGTERM, and of SIGUSR1, the warning that time is nearly up.
        self.signals: set[int] = set()
        #: Whether a live run of another job has the folder.
        self.was_forestalled = False

    @property
    def was_terminated(self) -> bool:
        return signal.SIGTERM in self.signals

    def run(self, command: Sequence[str]) -> int:
        """Wait for the launcher and its ranks, and return its exit status."""
        # Listen before launching: a signal in between would end this process and orphan the run.
        for number in (signal.SIGTERM, signal.SIGUSR1):
            signal.signal(number, lambda number, _frame: self.signals.add(number))
        discard(self._request_file)  # An earlier attempt of this job may have been killed.
        try:
            launcher = _start(command)
            while launcher.poll() is None:
                self._ask(StopRequest.GO_ON)
            self._wait_for_own_ranks()
        finally:
            discard(self._request_file)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Requeueing sends one.
        return launcher.returncode

    def _wait_for_own_ranks(self) -> None:
        """Stop ranks whose launcher has died."""
        of_this_job = f" of job {os.environ['SLURM_JOB_ID']} on "
        deadline = time.monotonic() + self._patience
        # After SIGTERM there is no time to listen for the heartbeat of ranks that were killed.
        while not self.was_terminated and (holder := live_holder(self._folder.lock)):
            self.was_forestalled = holder == self._earlier_holder or of_this_job not in holder
            if self.was_forestalled or time.monotonic() > deadline:
                return
            self._ask(StopRequest.SIGNAL)

    def _ask(self, request: StopRequest) -> None:
        """Pass on the job's signals, or else this request, and wait a moment."""
        if self.signals:
            request = StopRequest.SIGNAL if self.was_terminated else StopRequest.WALLTIME
        if request > self._asked:
            with suppress(OSError, WriteError):  # It is tried again at the next poll.
                self._folder.path.mkdir(parents=True, exist_ok=True)
                write_text(self._request_file, request.name, durable=False)
                self._asked = request
        time.sleep(POLL_SECONDS)


def _start(command: Sequence[str]) -> subprocess.Popen[bytes]:
    variables = os.environ | _FOR_THE_RANKS
    # The srun of SLURM 22.05 and 23.02 takes the job's --cpus-per-task only under this name.
    if cpus := variables.get("SLURM_CPUS_PER_TASK"):
        variables.setdefault("SRUN_CPUS_PER_TASK", cpus)
    try:
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, env=variables)
    except OSError as error:
        raise InputError(
            f"cannot start {command[0]}: {error.strerror}; check --launcher, or launcher in site.sh"
        ) from error
