"""One run of a suite, in a process of its own."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from kimsim.batch.plan import Task
from kimsim.io.inputs import save_config

#: An MPI that pins a lone rank puts it on the first core, and so every run on the same one.
UNPINNED = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "I_MPI_PIN": "off",
    "MV2_ENABLE_AFFINITY": "0",
}
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
#: A run that inherited these from srun would take itself for a rank of the suite's own job step.
STEP_PREFIXES = ("SLURM_", "PMI_", "PMIX_")


class Worker:
    """Starts ``task`` on one rank, from its newest checkpoint if it has one."""

    def __init__(self, task: Task) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="kimsim-", ignore_cleanup_errors=True)
        scratch = Path(self._scratch.name)
        # The config as it was checked: its own file may have been edited since the suite began.
        config = scratch / "config.yaml"
        save_config(task.config, config, durable=False)
        self._output = scratch / "output"
        options = [f"--out={task.folder.path}", "--resume", "--quiet"]
        arguments = [str(config), *task.output_overrides, *options]
        with self._output.open("wb") as output:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "kimsim.cli.child", *arguments],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=_environment(scratch),
                process_group=0,  # The terminal signals the suite alone, which tells each run once.
            )

    def exit_status(self) -> int | None:
        """None while it runs; negative if a signal killed it."""
        return self._process.poll()

    def send(self, number: signal.Signals) -> None:
        self._process.send_signal(number)

    def close(self) -> str:
        """Stop the run if it is still going, wait for it, and return what it printed."""
        self._process.communicate()
        output = self._output.read_text(encoding="utf-8", errors="replace")
        self._scratch.cleanup()
        return output.strip()


def lone_rank_settings(scratch: Path) -> dict[str, str]:
    """The variables for one of several runs that each have one rank and one core."""
    open_mpi = {
        "OMPI_MCA_ess_singleton_isolated": "1",  # A lone rank needs no daemon...
        "OMPI_MCA_pml": "ob1",  # ...and no network, whose adapters serve only so many processes.
        "OMPI_MCA_btl": "self",
        "OMPI_MCA_orte_tmpdir_base": str(scratch),  # Else runs make and remove one shared folder.
    }
    return {**UNPINNED, **ONE_THREAD, **open_mpi}


def _environment(scratch: Path) -> dict[str, str]:
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(STEP_PREFIXES) or name.startswith("PMIX_MCA_")
    }
    # With -P, the run imports the suite's own kimsim, even beside a folder of that name.
    same_code = {"PYTHONPATH": os.pathsep.join(sys.path)}
    return {**inherited, **same_code, **lone_rank_settings(scratch)}
