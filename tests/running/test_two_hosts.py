"""A 3D run across a network."""

import os
import signal
from contextlib import ExitStack, suppress

import pytest
from support.burst import BURST, burst_here, checkpoints, differences, wait_until
from support.hosts import CABLE, IP, two_hosts
from support.launch import kimsim_command, members, python_command, run, started
from support.slurm import Unavailable

from kimsim.io.status import read_status

IN_3D = ("grid.lx=32", "grid.ly=16", "run.orbits=0.0045")

# At its step, the last rank pulls the cable out of its own host.
CUT_OFF = f"""
import pathlib, subprocess, sys
from kimsim.cli import main
from support.faults import _before_step

def cut(sim):
    subprocess.run(["{IP}", "link", "set", "{CABLE}", "down"], check=True)
    pathlib.Path("cut").touch()

_before_step(int(sys.argv[1]), cut, ranks=(2,))
sys.exit(main(sys.argv[2:]))
"""


@pytest.fixture
def network(tmp_path):
    with ExitStack() as stack:
        try:
            network = stack.enter_context(two_hosts(tmp_path))
        except Unavailable as reason:
            pytest.skip(f"network namespaces cannot be made: {reason}")
        yield network


@pytest.mark.timeout(300)
def test_a_run_on_two_hosts_survives_a_cut_cable_and_ends_in_the_bits_of_one(
    network, folder, tmp_path
):
    assert burst_here(tmp_path / "alone", *IN_3D) == 0
    cut_step = read_status(tmp_path / "alone").steps * 2 // 3
    words = (*BURST, *IN_3D, "--out", folder, "--resume")
    first = [*network.mpirun(1, 2), *python_command("-c", CUT_OFF, cut_step, *words)]
    with started(first, cwd=tmp_path) as job:
        wait_until((tmp_path / "cut").exists, job)
        # A scheduler would now end what it can reach. The far host's ranks live on for a while.
        for pid in members(job):
            with suppress(OSError):
                if not network.far.has(pid):
                    os.kill(pid, signal.SIGKILL)
        assert 0 < int(checkpoints(folder)[-1].stem) < cut_step

        network.far.ip(f"link set {CABLE} up")
        before = network.far.bytes_received()
        result = run([*network.mpirun(2, 2), *kimsim_command(*words)], check=True)
    assert "Resuming from" in result.stdout and "damaged" not in result.stderr
    assert differences(folder, tmp_path / "alone") == []
    assert network.far.bytes_received() - before > checkpoints(folder)[-1].stat().st_size
