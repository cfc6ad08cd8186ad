"""Rays are dealt out among the ranks, and the result is the same to the bit."""

import numpy as np
import pytest
from mpi4py import MPI
from support.starlight import starburst

from kimsim.io.checkpoint import read_checkpoint, write_checkpoint

pytestmark = [
    pytest.mark.mpi(min_size=2),
    pytest.mark.timeout(120),
    pytest.mark.filterwarnings("ignore:a supernova was weakened"),
]
WORLD = MPI.COMM_WORLD


@pytest.mark.parametrize("precision", ["double", "single"])
def test_ranks_and_restarts_keep_every_bit(precision, tmp_path):
    keys = {"run.precision": precision, "radiation.interval": 2e-4}
    alone, shared, resumed = (starburst(comm, keys) for comm in (MPI.COMM_SELF, WORLD, WORLD))
    paths = WORLD.bcast([tmp_path / name for name in ("halfway.h5", "end.h5")])
    for sim, steps in ((alone, 30), (shared, 13)):
        for _ in range(steps):
            sim.step()
    write_checkpoint(paths[0], shared, {})
    read_checkpoint(paths[0], resumed).restore(resumed)
    np.testing.assert_equal(resumed.gather(), shared.gather())
    for _ in range(17):
        resumed.step()
    write_checkpoint(paths[1], resumed, {})
    write_checkpoint(tmp_path / "alone.h5", alone, {})
    history = resumed.measure().history
    assert history == alone.measure().history
    assert history["photons_escaped"] > 0 < history["supernovae"]
    assert resumed.gas.geometry.tilt < 0
    assert paths[1].read_bytes() == (tmp_path / "alone.h5").read_bytes()
