"""A scalar is a field like any other in a run's files, and in what reads them."""

import numpy as np
import pytest
import yt
from numpy.testing import assert_allclose, assert_array_equal
from support.layouts import ramps, ramps_3d, small_box, small_cube
from support.problems import box, fill
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

import kimsim
from kimsim.analysis import figures
from kimsim.io.checkpoint import read_checkpoint, write_checkpoint
from kimsim.io.snapshots import write_snapshot

DYE = {"scalars.old_dye.initial": 0.25}

in_both_geometries = pytest.mark.parametrize("ny", [None, 8], ids=["2D", "3D"])


@in_both_geometries
def test_yt_paraview_and_kimsim_read_it_from_a_snapshot(ny, tmp_path):
    def state(*places):
        gas = (ramps_3d if ny else ramps)(*places)
        return gas | {"old_dye": gas["n"] / 5}

    sim, folder = (small_cube if ny else small_box)(tmp_path, DYE, state)
    path, dye = folder.snapshot(0), sim.gather()["old_dye"].astype(np.float32)
    write_snapshot(path, sim)
    run = kimsim.open_run(tmp_path)
    assert_array_equal(run.snapshot()["old_dye"], dye)

    loaded = yt.load(path, **run.yt_arguments)
    cells = loaded.covering_grid(0, loaded.domain_left_edge, loaded.domain_dimensions)
    assert_array_equal(cells["athena_pp", "old_dye"].d.T.reshape(dye.shape), dye)

    reader = vtkXdmfReader()
    reader.SetFileName(f"{path}.xdmf")
    reader.Update()
    seen = reader.GetOutputDataObject(0).GetBlock(0).GetCellData().GetArray("old_dye")
    assert_array_equal(vtk_to_numpy(seen), dye.ravel())

    figure = figures.gas_map(run, "old_dye")
    figure.canvas.draw()
    assert dye.min() <= figure.axes[0].images[0].get_array().min() < dye.max()


def test_slices_and_profiles_have_it(tmp_path):
    keys = {"grid.dx": 4, "grid.lx": 16, "grid.lz": 256, "run.max_steps": 3, **DYE}
    run = kimsim.open_run(kimsim.run("QA10-3DS", keys, out=tmp_path, quiet=True))
    for view in (run.face_on(), run.edge_on()):
        assert_array_equal(view["old_dye"], 0.25)
    profiles = run.profiles
    assert_allclose(profiles["old_dye"], 0.25 * profiles["volume"], rtol=1e-6)
    assert_allclose(profiles["n_old_dye"], 0.25 * profiles["n"], rtol=1e-6)


@in_both_geometries
def test_profiles_are_means_over_each_height(ny):
    sim = box(11, 8, ny=ny, keys={"scalars": {"a": {}, "b": {}}})
    n, a, b = np.random.default_rng(0).random((3, *sim.slab.shape))
    fill(sim, n=100 * n, pressure=3000, a=a, b=b)
    expected = [values.reshape(8, -1).mean(axis=1) for values in (a, 100 * n * a, b, 100 * n * b)]
    assert_allclose(sim.measure().profiles.sum(axis=0)[-4:], expected, rtol=1e-13)


@in_both_geometries
@pytest.mark.parametrize("dx", [0.5, 1.0, 2.0])
def test_a_branch_on_any_grid_keeps_its_mass_and_may_add_or_drop_one(ny, dx, tmp_path):
    parent = box(8, 8, ny=ny, keys={"scalars": {"kept": {}, "dropped": {}}})
    n, kept = np.random.default_rng(0).random((2, *parent.slab.shape))
    fill(parent, n=n, pressure=3000, kept=kept)
    write_checkpoint(tmp_path / "parent.h5", parent, {})
    cells, keys = round(8 / dx), {"scalars": {"added": {"initial": 0.5}, "kept": {}}}
    branch = box(cells, cells, ny=ny and cells, dx=dx, keys=keys)
    read_checkpoint(tmp_path / "parent.h5", branch).restore(branch)
    gas = branch.gather()
    assert (gas["n"] * gas["kept"]).mean() == pytest.approx((n * kept).mean(), rel=1e-14)
    corner = (slice(2),) * n.ndim if dx == 2 else (0,) * n.ndim
    assert gas["kept"].flat[0] == pytest.approx((n * kept)[corner].sum() / n[corner].sum())
    assert_array_equal(gas["added"], 0.5)
