"""Any number of ranks gives the bits that one rank does.

Each rank runs a problem with the others and then alone, and compares its own rows. No assertion
comes before the last collective call, so a failure on one rank leaves none waiting.
"""

import numpy as np
import pytest
from mpi4py import MPI
from numpy.testing import assert_array_equal
from support.clouds import dyed_cloud
from support.hot_gas import KINDS, violent_box
from support.magnetic import magnetic_box, tangled
from support.problems import (
    PROCESSES,
    box,
    fill,
    hypersonic_gas,
    hypersonic_volume,
    rush_through,
    starburst,
)

from kimsim import kernels
from kimsim.errors import InputError, NumericalError
from kimsim.physics.gas import ENERGY
from kimsim.plugins.box import Box

pytestmark = [pytest.mark.mpi(min_size=2), pytest.mark.timeout(120)]

WORLD = MPI.COMM_WORLD
#: Slabs of the fewest rows allowed, and slabs of which the first is taller.
THIN, UNEVEN = 4 * WORLD.size, 6 * WORLD.size + 2
VARIATIONS = {
    "default": {},
    "outflow": {"grid.z_boundary": "outflow"},
    "literal shear": {"hydro.orbital_advection": False},
    "simpson": {"thermal.integrator": "simpson"},
    "single": {"run.precision": "single"},
}


def compare(make, steps: int):
    """Check that `make(comm)` goes the same way on all ranks and on one; return the latter."""
    runs = []
    for comm in (WORLD, MPI.COMM_SELF):
        sim = make(comm)
        measurements = [sim.measure()]
        for _ in range(steps):
            sim.step()
            if sim.steps % 5 == 0:
                measurements.append(sim.measure())
        runs.append((sim, measurements, sim.gather()))
    (shared, measured, gathered), (alone, expected, whole) = runs
    own_rows = alone.gas.conserved[:, shared.slab.start : shared.slab.stop]
    assert_array_equal(shared.gas.conserved, own_rows)
    assert_array_equal(shared.supernovae.events, alone.supernovae.events)
    assert_array_equal(shared.particles, alone.particles)
    assert [m.history for m in measured] == [m.history for m in expected]
    assert_array_equal([m.profiles for m in measured], [m.profiles for m in expected])
    if WORLD.rank == 0:
        assert_array_equal(list(gathered.values()), list(whole.values()))
    else:
        assert gathered is None
    return alone


@pytest.mark.parametrize("variation", ["default", "outflow", "single"])
@pytest.mark.parametrize(("ny", "nz"), [(None, THIN), (None, UNEVEN), (5, THIN), (5, UNEVEN)])
def test_scalars_through_repairs_and_remnants(variation, ny, nz):
    def make(comm):
        keys = {"scalars.a.remnant": 1, "scalars.b.initial": 0, "disk.omega": 3000}
        keys["feedback.radius"] = 3
        sim = box(13, nz, "rotation", ny=ny, keys=keys | VARIATIONS[variation], comm=comm)
        gas = hypersonic_volume(13, ny, nz) if ny else hypersonic_gas(13, nz)
        fill(sim, **gas | {"n": gas["n"] ** 3, "b": gas["n"] / 10})
        sim.explode(momentum=1)
        return sim

    assert compare(make, steps=10).counts()["repairs"] > 0


@pytest.mark.parametrize("variation", VARIATIONS)
@pytest.mark.parametrize(("nx", "nz"), [(22, THIN), (21, UNEVEN)], ids=["thin", "uneven"])
def test_burst_of_supernovae(variation, nx, nz):
    sim = compare(lambda comm: starburst(nx, nz, VARIATIONS[variation], comm), steps=60)
    assert len(sim.supernovae) >= 2


@pytest.mark.parametrize("variation", VARIATIONS)
@pytest.mark.parametrize("nz", [THIN, UNEVEN], ids=["thin", "uneven"])
def test_repairs_on_slab_faces_and_periodic_edges(variation, nz):
    def make(comm):
        sim = box(45, nz, *PROCESSES, keys=VARIATIONS[variation], comm=comm)
        fill(sim, **hypersonic_gas(45, nz))
        return sim

    # Several to a row, so the rows beside every face have their share.
    assert compare(make, steps=10).counts()["repairs"] > 4 * nz


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("instruction_set", kernels.INSTRUCTION_SETS)
def test_every_kernel_variant(instruction_set, precision, monkeypatch):
    if not WORLD.allreduce(instruction_set in kernels.available(), MPI.LAND):
        pytest.skip(f"a rank's processor does not run {instruction_set}")
    monkeypatch.setenv("KIMSIM_KERNELS", instruction_set)
    keys = {"run.precision": precision}
    assert len(compare(lambda comm: starburst(38, UNEVEN, keys, comm), steps=30).supernovae) > 0


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("most_in_relay", [WORLD.size, 1], ids=["relayed", "transposed"])
@pytest.mark.parametrize("nx", [32, 33, 2 * WORLD.size], ids=["wide", "odd", "narrow"])
def test_initial_disk_with_either_gravity_solver(nx, most_in_relay, precision, monkeypatch):
    monkeypatch.setattr("kimsim.parallel.recursion.MOST_RANKS_IN_A_RELAY", most_in_relay)
    keys = {"run.precision": precision}
    compare(lambda comm: box(nx, UNEVEN, *PROCESSES, dx=4.0, keys=keys, comm=comm), steps=5)


IN_3D = [name for name in VARIATIONS if name != "literal shear"]


@pytest.mark.parametrize("variation", IN_3D)
@pytest.mark.parametrize(
    ("nx", "ny", "nz"), [(12, 8, THIN), (13, 7, UNEVEN)], ids=["thin", "uneven"]
)
def test_burst_of_supernovae_in_3d(variation, nx, ny, nz):
    keys = VARIATIONS[variation] | {"disk.omega": 3000, "star_formation.mass_per_supernova": 1}
    assert len(compare(lambda comm: starburst(nx, nz, keys, comm, ny), steps=25).supernovae) >= 2


@pytest.mark.parametrize("variation", ["default", "outflow", "single"])
@pytest.mark.parametrize("nz", [THIN, 9 * WORLD.size + 1], ids=["thin", "in blocks"])
@pytest.mark.parametrize("most_in_relay", [WORLD.size, 1], ids=["relayed", "transposed"])
def test_repairs_in_3d_whatever_the_blocks_and_bands(variation, nz, most_in_relay, monkeypatch):
    monkeypatch.setattr("kimsim.parallel.recursion.MOST_RANKS_IN_A_RELAY", most_in_relay)

    def make(comm):
        monkeypatch.setattr("kimsim.kernels.blocks.BLOCK_CELLS", 1 if comm is WORLD else 100)
        monkeypatch.setattr("kimsim.kernels.blocks.BAND_CELLS", 1 if comm is WORLD else 1000)
        keys = VARIATIONS[variation] | {"disk.omega": 3000}
        sim = box(11, nz, *PROCESSES, ny=9, keys=keys, comm=comm)
        fill(sim, **hypersonic_volume(11, 9, nz))
        return sim

    assert compare(make, steps=6).counts()["repairs"] > 10 * nz


def test_step_limited_by_conduction_in_one_ranks_thin_gas():
    def make(comm):
        sim = box(8, THIN, "conduction", keys={"thermal.conduction_density": 0}, comm=comm)
        fill(sim, n=np.geomspace(10, 0.01, THIN)[:, np.newaxis], pressure=100.0)
        return sim

    compare(make, steps=5)


def test_ranks_settle_on_the_instruction_set_that_all_can_run(monkeypatch):
    monkeypatch.setenv("KIMSIM_KERNELS", "baseline" if WORLD.rank == 1 else "")
    assert box(8, THIN, comm=WORLD).instruction_set == "baseline"


def test_one_ranks_request_to_stop_reaches_all():
    sim = box(8, THIN, comm=WORLD)
    sim.slab.poll.own = 2 * (WORLD.rank == 1)
    sim.step()
    assert sim.slab.poll.largest == 2


def test_bad_state_on_one_rank_is_an_error_on_all():
    sim = box(8, THIN, comm=WORLD)
    with pytest.raises(InputError, match="'n' must be positive"):
        sim.set_state(lambda x, z: {"n": np.where(z > THIN / 2 - 1, -1.0, 1.0), "pressure": 1.0})


def test_nan_on_one_rank_is_an_error_on_all_that_names_its_global_row():
    def spoil(gas, dt):
        if WORLD.rank == 1:
            gas.conserved[ENERGY, 2, 3] = np.nan

    sim = box(8, THIN, comm=WORLD)
    sim.sources.append(spoil)
    with pytest.raises(NumericalError, match=r"cell \(3, 6\)"):
        sim.step()


def test_too_many_ranks_is_an_error_on_all():
    with pytest.raises(InputError, match=f"use at most {WORLD.size - 1}$"):
        box(8, THIN - 2, comm=WORLD)


@pytest.mark.parametrize("variation", ["default", "outflow", "single"])
@pytest.mark.parametrize("nz", [THIN, UNEVEN, 22 * WORLD.size], ids=["thin", "uneven", "tall"])
def test_tangled_magnetic_field_with_repairs(variation, nz):
    def make(comm):
        keys = {"disk.omega": 3000, **VARIATIONS[variation]}
        return tangled(magnetic_box(13, 6, nz, *PROCESSES, keys=keys, comm=comm))

    assert compare(make, steps=10).counts()["repairs"] > 4 * nz


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("kind", KINDS)
def test_floors_ceilings_and_the_mass_budget(kind, precision):
    sim = compare(lambda comm: violent_box(kind, UNEVEN, {"run.precision": precision}, comm), 15)
    assert sim.counts()["fallbacks"] > 0


@pytest.mark.parametrize("nz", [THIN, UNEVEN], ids=["thin", "uneven"])
def test_sink_that_accretes_while_it_crosses_slabs_and_the_sheared_edge(nz):
    def make(comm):
        motion = {"centre": (30, 2, -6), "speed": (8, 0, 5)}
        sim = dyed_cloud("rotation", **motion, nz=nz, comm=comm)
        sim.add_cluster(z=[-20, 0, 20], vz=[-30, 9, 20], vx=40, age=50)
        return sim

    sim = compare(make, steps=80)
    assert sim.particles["kind"].tolist() == ["old"] * 3 + ["sink"]
    assert sim.particles["x"][-1] < 20  # It began at 30, and has only moved to the right.


def test_gas_that_rushes_through_the_cells_of_two_slabs():
    def make(comm):
        sim = box(5, THIN, keys={"scalars.dye.initial": 0}, comm=comm)
        rush_through(sim, [2, 3, 4, 5])
        return sim

    assert compare(make, steps=0).gas.fields()["dye"][6].min() > 0


@pytest.mark.parametrize("has_field", [False, True])
def test_reindexings_and_gradients(has_field):
    gradients = []

    def make(comm):
        keys = {"disk.omega": 2e4, "scalars.a.initial": 0.5, "physics.magnetic_field": has_field}
        sim = box(10, UNEVEN, *PROCESSES[:5], ny=7, keys=keys, comm=comm)
        tangled(sim) if has_field else fill(sim, **hypersonic_volume(10, 7, UNEVEN))
        own = Box(sim, sim.heating, sim.feedback, sim.clusters, "test", sim.plugins.asked).gradient(
            sim.gas.density
        )
        gradients.append(sim.slab.all_planes(np.stack(own, axis=1)))
        return sim

    assert compare(make, steps=25).time > 0.5 / 20
    assert_array_equal(*gradients)
