"""One run of a suite, in a process of its own."""

import ctypes
import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from kimsim.batch.plan import Task
from kimsim.errors import EXIT_FINISHED, EXIT_STOPPED
from kimsim.io.inputs import save_config
from kimsim.io.lock import live_holder

#: A run that inherited these from srun would take itself for a rank of the suite's own job step.
_OF_A_JOB_STEP = re.compile("SLURM_|PMI_|PMIX_(?!MCA_)")
#: With this request, Linux signals a process when its parent dies, even of SIGKILL.
_PR_SET_PDEATHSIG, _prctl = 1, ctypes.CDLL(None).prctl


class Worker:
    """Starts ``task`` on one rank, from its newest checkpoint if it has one."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self._scratch = tempfile.TemporaryDirectory(prefix="kimsim-", ignore_cleanup_errors=True)
        scratch = Path(self._scratch.name)
        # The config as it was checked: its own file may have been edited since the suite began.
        config, self._output = scratch / "config.yaml", scratch / "output"
        save_config(task.config, config, durable=False)
        options = [*task.output_overrides, f"--out={task.folder.path}", "--resume", "--quiet"]
        variables = {k: v for k, v in os.environ.items() if not _OF_A_JOB_STEP.match(k)}
        # With -P, the run imports the suite's own kimsim, even beside a folder of that name.
        variables["PYTHONPATH"] = os.pathsep.join(sys.path)
        with self._output.open("wb") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "kimsim", "run", config, *options],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=variables | lone_rank_settings(scratch),
                process_group=0,  # The terminal signals the suite alone, which tells each run once.
                preexec_fn=lambda: _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
            )

    def close(self) -> str:
        """Wait for the run, and return what it printed."""
        self.process.wait()
        with self._scratch:
            return self._output.read_text(encoding="utf-8", errors="replace").strip()

    def outcome(self, output: str, was_told_to_stop: bool) -> tuple[str, str]:
        """The state of a run that has exited, and one line on why it did not finish."""
        code, folder = self.process.returncode, self.task.folder
        if code == EXIT_FINISHED:
            return "finished", ""
        if code == EXIT_STOPPED:
            is_held = folder.stop_file.exists()
            return "stopped", f"remove {folder.stop_file} to go on" if is_held else ""
        if was_told_to_stop and -code in (signal.SIGTERM, signal.SIGKILL):
            return "stopped", ""  # It had not begun, or the user would not wait.
        if code < 0:
            return "failed", f"killed by signal {-code} ({signal.strsignal(-code)})"
        if live_holder(folder.lock):
            return "elsewhere", "another job is running it"
        complaints = re.findall(r"^kimsim: (.*)", output, re.MULTILINE)
        return "failed", complaints[-1] if complaints else f"exit status {code}"


def lone_rank_settings(scratch: Path) -> dict[str, str]:
    """The variables for one of several runs that each have one rank and one core."""
    return {
        **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
        # An MPI that pins a lone rank puts it on the first core, and so every run on the same one.
        "OMPI_MCA_hwloc_base_binding_policy": "none",
        "I_MPI_PIN": "off",
        "MV2_ENABLE_AFFINITY": "0",
        "OMPI_MCA_ess_singleton_isolated": "1",  # A lone rank needs no daemon...
        "OMPI_MCA_pml": "ob1",  # ...and no network, whose adapters serve only so many processes.
        "OMPI_MCA_btl": "self",
        "OMPI_MCA_orte_tmpdir_base": str(scratch),  # Else runs make and remove one shared folder.
    }
