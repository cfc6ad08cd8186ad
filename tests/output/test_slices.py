"""A 3D run's face-on and edge-on views."""

import math

import numpy as np
import pytest
import xarray as xr
from support.layouts import ramps_3d, small_box, small_cube

import kimsim
from kimsim.analysis import MissingData
from kimsim.analysis.reading import views
from kimsim.cli import main
from kimsim.io.slices import Slices, take_views, write_slices
from kimsim.io.snapshots import write_snapshot

#: M_sun/pc^3 at n_H = 1.
DENSITY = 0.0346


def test_each_view_has_the_middle_plane_and_the_sum_along_its_line_of_sight(tmp_path):
    sim, folder = small_cube(tmp_path)
    write_slices(folder.slice(0), sim)
    run = kimsim.open_run(tmp_path)
    for view, axes, sight, depth in (
        (run.face_on(), ("y", "x"), "z", 64),
        (run.edge_on(), ("z", "x"), "y", 40),
    ):
        assert (view["n"].dims, view[sight].item()) == (axes, 2)
        places = {axis: view[axis] for axis in "xyz"}
        given = ramps_3d(**places)
        given["temperature"] = given["pressure"] / (1.1 * given["n"])
        for name, expected in given.items():
            assert abs(view[name] - expected).max() < 1e-6 * abs(expected).max()
        column = DENSITY * depth * ramps_3d(**places | {sight: 0})["n"]
        assert abs(view["surface_density"] / column - 1).max() < 1e-4
        assert view["surface_density"].attrs["units"] == "M_sun/pc^2"


def test_a_thin_column_beside_a_dense_one_keeps_its_precision(tmp_path):
    def contrast(x, y, z):
        return {"n": np.where(x > 0, 1e5, 1e-9) * np.exp(z / 9), "pressure": 3000.0}

    sim, _ = small_cube(tmp_path, state=contrast)
    columns = take_views(sim)["face_on"]["surface_density"]
    exact = 4 * sim.config.units.density * math.fsum(np.exp(sim.slab.z / 9))
    assert columns[0, [0, -1]] == pytest.approx([1e-9 * exact, 1e5 * exact], rel=1e-7, abs=0)


def test_slices_a_snapshot_and_the_simulation_give_the_same_views(tmp_path):
    sim, folder = small_cube(tmp_path)
    write_slices(folder.slice(0), sim)
    write_snapshot(folder.snapshot(0), sim)
    run = kimsim.open_run(tmp_path)
    for both in (views.of_snapshot(run.snapshot(), run.config), views.of_simulation(sim)):
        xr.testing.assert_allclose(both["face_on"], run.face_on())
        xr.testing.assert_allclose(both["edge_on"], run.edge_on())


def test_going_back_to_a_checkpoint_removes_the_later_slices_and_a_closing_one(tmp_path):
    sim, folder = small_cube(tmp_path, {"output.slice_every": 0.1})
    series = Slices(folder, sim)

    def visit(*steps):
        """A step is 0.03 orbits."""
        for step in steps:
            sim.steps, sim.time = step, 0.03 * step * sim.config.orbital_period
            series.write_if_due()
        return [int(path.stem) for path in folder.slices()]

    for last, closed in ((4, [0, 4]), (5, [0, 4, 5])):
        visit(*range(last + 1))
        checkpoint = series.state()
        series.finish()
        assert visit() == closed
        assert visit(6, 7, 8) == [*closed, 7]
        visit(last)
        series.restore(checkpoint)
        assert visit() == [0, 4]


@pytest.mark.parametrize(
    ("box", "cause"), [(small_box, "it is 2D"), (small_cube, "output.slice_every was null")]
)
def test_a_run_without_slices_says_why(tmp_path, box, cause):
    sim, folder = box(tmp_path, {} if box is small_box else {"output.slice_every": None})
    Slices(folder, sim).write_if_due()
    with pytest.raises(MissingData, match=f"has no slices: {cause}"):
        kimsim.open_run(tmp_path).face_on()


def test_resumed_output_has_the_bytes_of_an_unbroken_run(tmp_path):
    model = ("QA20-3DS", "grid.dx=4", "grid.lx=64", "grid.lz=104", "run.orbits=0.043", "--quiet")
    model += ("output.snapshot_every=0.01", "output.checkpoint_every=0.017", "--out", str(tmp_path))
    model += ("output.histogram_every=0.01", "output.keep_checkpoints=9")

    def output():
        patterns = "*.athdf*", "slices/*", "profiles/*", "histograms/*"
        return {path: path.read_bytes() for pattern in patterns for path in tmp_path.glob(pattern)}

    assert main([*model]) == 0
    unbroken, run = output(), kimsim.open_run(tmp_path)
    assert (len(run.slices), len(run.snapshots)) == (10, 6)
    assert run.slice_times[-1] == run.snapshot_times[-1] == run.summary["time"]

    # As a kill leaves it: output from after the newest checkpoint.
    for later in (*run.folder.checkpoints()[-2:], run.folder.summary):
        later.unlink()
    run.slices[-2].write_bytes(b"cut off")
    (tmp_path / "slices" / ".000000099.h5.partial").write_bytes(b"cut off")
    assert main([*model, "--resume"]) == 0
    assert output() == unbroken
