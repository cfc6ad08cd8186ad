"""Adaptive remnants give one rank's bits on the thinnest slabs, and across a restart."""

import numpy as np
import pytest
from mpi4py import MPI
from numpy.testing import assert_array_equal
from support.remnants import adaptive_box, explode_star

from kimsim.io.checkpoint import read_checkpoint, write_checkpoint

pytestmark = [pytest.mark.mpi(min_size=2), pytest.mark.timeout(120)]

WORLD = MPI.COMM_WORLD
SHAPE = (4 * WORLD.size + 2, 15, 14)
TOP = 2 * SHAPE[0]


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("boundary", ["periodic", "outflow"])
@pytest.mark.parametrize(("n", "regime"), [(100, 1), (0.1, 2), (1e-4, 3)])
def test_remnants_across_slabs_edges_and_a_restart(n, regime, boundary, precision, tmp_path):
    keys = {"grid.z_boundary": boundary, "run.precision": precision, "disk.omega": 3000}
    keys["scalars.metal.ejecta"] = 0.2
    clumps, metal = np.random.default_rng(1).uniform(0.3, 1, (2, *SHAPE))

    def start(comm):
        sim = adaptive_box(SHAPE, "rotation", keys=keys, comm=comm, n=n * clumps, metal=metal)
        sim.step()
        explode_star(sim, (27, 3.3, 1.1), (10, 20, 30))
        return sim

    def finish(sim):
        for place in [(26, 3, 2), (-20, -29, TOP), (0, 0, 1 - TOP)]:
            sim.explode(*place)
        sim.step()
        return sim

    path = WORLD.bcast(tmp_path / "checkpoint.h5")
    write_checkpoint(path, start(WORLD), {})
    shared = adaptive_box(SHAPE, "rotation", keys=keys, comm=WORLD)
    read_checkpoint(path, shared).restore(shared)
    shared, alone = finish(shared), finish(start(MPI.COMM_SELF))
    rows = slice(shared.slab.start, shared.slab.stop)
    assert_array_equal(shared.gas.conserved, alone.gas.conserved[:, rows])
    assert_array_equal(shared.scalars.values, alone.scalars.values[:, rows])
    assert_array_equal(shared.supernovae.events, alone.supernovae.events)
    assert alone.supernovae.events["regime"][0] == regime
