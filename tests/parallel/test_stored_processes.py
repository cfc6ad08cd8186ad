"""A checkpoint holds whatever arrays a process keeps, and gives them back on any ranks."""

import numpy as np
import pytest
from mpi4py import MPI
from numpy.testing import assert_array_equal
from support.problems import box

from kimsim.io.checkpoint import DamagedCheckpoint, read_checkpoint, write_checkpoint
from kimsim.io.hdf5 import import_h5py
from kimsim.physics.process import Process

pytestmark = [pytest.mark.mpi(min_size=2), pytest.mark.timeout(120)]

WORLD = MPI.COMM_WORLD
NX, NY, NZ = 6, 4, 4 * WORLD.size + 2
#: Of the whole box. Each value is its own index.
WHOLE = {
    name: np.arange(np.prod(shape), dtype=dtype).reshape(shape)
    for name, shape, dtype in [
        ("cells", (2, NZ, NY, NX), "f4"),
        ("x_faces", (NZ, NY, NX + 1), "f8"),
        ("z_faces", (NZ + 1, NY, NX), "f8"),
    ]
}
TABLE = np.array([(7, 1.5), (9, -2.0)], [("id", "i8"), ("z", "f8")])


class Keeper(Process):
    def __init__(self, sim, *, is_filled):
        slab = sim.slab
        self.table = TABLE[: 2 * is_filled]
        self.own = {
            name: is_filled * whole[..., slab.start : slab.stop + (name == "z_faces"), :, :]
            for name, whole in WHOLE.items()
        }
        sim.processes.append(self)

    def save(self):
        return {"table": self.table}

    def distributed(self):
        return self.own

    def load(self, saved):
        self.table = saved.arrays.get("table", self.table)
        for name in self.own.keys() & saved.distributed.keys():
            saved.distributed[name].read_into(self.own[name])


@pytest.fixture
def path(tmp_path):
    return WORLD.bcast(tmp_path / "checkpoint.h5")


@pytest.mark.parametrize("writer", ["parallel", "rank0"])
def test_cells_faces_and_a_table_come_back_on_other_ranks(path, tmp_path, writer):
    shared, alone = (
        box(NX, NZ, ny=NY, keys={"output.writer": writer}, comm=comm)
        for comm in (WORLD, MPI.COMM_SELF)
    )
    own_path = tmp_path / f"rank{WORLD.rank}.h5"
    written = [Keeper(sim, is_filled=True) for sim in (shared, alone)]
    write_checkpoint(path, shared, {})
    write_checkpoint(own_path, alone, {})
    loaded = []
    for sim, source in ((shared, own_path), (alone, path)):
        sim.processes.pop()
        loaded.append(Keeper(sim, is_filled=False))
        read_checkpoint(source, sim).restore(sim)
    WORLD.Barrier()
    assert path.read_bytes() == own_path.read_bytes()
    for before, after in zip(written, loaded, strict=True):
        np.testing.assert_equal(after.own, before.own)
        assert_array_equal(after.table, TABLE)


def test_the_checksum_covers_the_top_face(path):
    sim = box(NX, NZ, ny=NY, comm=WORLD)
    Keeper(sim, is_filled=True)
    write_checkpoint(path, sim, {})
    if WORLD.rank == 0:
        with import_h5py().File(path, "r+") as file:
            file["z_faces"][-1, 0, 0] = 0
    WORLD.Barrier()
    with pytest.raises(DamagedCheckpoint, match="checksum"):
        read_checkpoint(path, sim)


def test_a_branch_may_add_a_process_or_drop_one(path):
    without, with_it = (box(NX, NZ, ny=NY, comm=WORLD) for _ in range(2))
    keeper = Keeper(with_it, is_filled=True)
    for parent, branch in ((without, with_it), (with_it, without)):
        parent.step()
        write_checkpoint(path, parent, {})
        read_checkpoint(path, branch).restore(branch)
        WORLD.Barrier()
    assert without.steps == 2
    assert_array_equal(without.gas.conserved, with_it.gas.conserved)
    assert_array_equal(keeper.table, TABLE)
