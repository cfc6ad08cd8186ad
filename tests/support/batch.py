"""What the tests of suites and job scripts share."""

import os
import shlex
import sys
from pathlib import Path

import h5py

from kimsim.io.folder import RunFolder
from kimsim.io.status import Status, read_status
from support.launch import ROOT
from support.slurm import CLIENTS

JOBSCRIPTS = ROOT / "jobscripts"
#: Overrides for a run of a few hundred steps, by when the first supernovae have gone off.
SHORT = ("grid.dx=4", "run.orbits=0.15")
#: Overrides for a run that outlasts any test.
ENDLESS = ("grid.dx=4", "run.orbits=1000", "output.snapshot_every=10")
#: A line for a site file. A job's first try is then out of time at once, on a machine of any speed.
BRIEF_FIRST_TRY = '[[ -z $SLURM_JOB_ID || -n $SLURM_RESTART_COUNT ]] || set -- "$@" --walltime=0'


def results(path: Path) -> dict[str, bytes]:
    """The bits of a run's final state, history and supernova catalogue."""
    folder = RunFolder.find(path)
    with h5py.File(folder.checkpoints()[-1]) as file:
        state = file["state"][...].tobytes()
    return {
        "state": state,
        "history": folder.history.read_bytes(),
        "supernovae": folder.catalogue.read_bytes(),
    }


def state_of(path: Path) -> str | None:
    """The state of the run in a folder, or None before it has one."""
    status = read_status(path)
    return status and status.state


def put_status(path: Path, **changes) -> RunFolder:
    """Make a folder look like that of a run stopped by the clock, with `changes` on top."""
    fields = {
        **{"name": path.name, "state": "stopped", "reason": "walltime", "ranks": 4},
        **{"steps": 100, "checkpoint_step": 100, "time": 329.1, "orbit": 1.5, "orbits": 3.0},
        **{"sfr": 1.8e-3, "cell_updates_per_second": 250e6, "seconds_left": 3725.0},
    }
    path.mkdir(parents=True, exist_ok=True)
    folder = RunFolder(path, path.name)
    Status(**fields | changes).write(folder.status)
    if step := (fields | changes)["checkpoint_step"]:
        folder.checkpoint_directory.mkdir(exist_ok=True)
        folder.checkpoint(step).touch()
    if changes.get("state") == "finished":
        folder.summary.write_text("{}")
    return folder


def write_site(folder: Path, *lines: str) -> dict[str, str]:
    """The variables that select the shipped site.sh, with this Python and `lines` added."""
    path = folder / "site.sh"
    shipped = (JOBSCRIPTS / "site.sh").read_text()
    path.write_text("\n".join([shipped, f"python={shlex.quote(sys.executable)}", *lines, ""]))
    return {"KIMSIM_SITE": str(path)}


def write_program(path: Path, body: str) -> None:
    """A shell script that stands in for a program."""
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/bash\n{body}\n")
    path.chmod(0o755)


def stand_in_for_slurm(folder: Path) -> dict[str, str]:
    """The PATH on which SLURM's programs do nothing, but for an sbatch that notes its calls."""
    for name in CLIENTS:
        write_program(folder / "bin" / name, "")
    record = shlex.quote(str(folder / "bin/submitted"))
    write_program(
        folder / "bin/sbatch",
        f'printf "%s\\0" "$@" >> {record}; echo >> {record}\n'
        f'echo "Submitted batch job $(wc -l < {record})"',
    )
    return {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}


def sbatch_calls(folder: Path) -> list[list[str]]:
    """The words of each call that the stand-in for sbatch has had."""
    record = folder / "bin/submitted"
    calls = record.read_text().split("\0\n")[:-1] if record.exists() else []
    return [call.split("\0") for call in calls]
