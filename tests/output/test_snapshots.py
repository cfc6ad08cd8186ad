"""Snapshots, read back by yt, through their XDMF and by kimsim itself."""

import tracemalloc

import numpy as np
import pytest
import yt
from support.layouts import ramps, ramps_3d, ramps_with_field, small_box, small_cube, stay_cartesian
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkFiltersCore import vtkCellCenters
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

import kimsim
from kimsim.cli import main
from kimsim.errors import InputError
from kimsim.io import blocks, collective
from kimsim.io.hdf5 import import_h5py, reading
from kimsim.io.slices import Slices
from kimsim.io.snapshots import FORMAT_VERSION, Snapshots, write_snapshot
from kimsim.io.xdmf import xdmf_path

X, Z = np.arange(-46.0, 48, 4), np.arange(-30.0, 32, 4)
EXPECTED = {name: np.broadcast_to(v, (16, 24)) for name, v in ramps(X, Z[:, np.newaxis]).items()}
SINGLE_PRECISION = {"rtol": 2e-6, "atol": 1e-6}


def snapshot_of_ramps(path, overrides=None, box=small_box):
    sim, folder = box(path, overrides)
    stay_cartesian(sim, 12.5)
    sim.steps = 77
    write_snapshot(folder.snapshot(0), sim)
    return kimsim.open_run(path)


@pytest.mark.parametrize(("mass", "particles"), [(1.4, 1.1), (2.0, 0.6)])
def test_yt_finds_each_value_at_its_place_in_physical_units(tmp_path, mass, particles):
    gas = {"gas.mass_per_hydrogen": mass, "gas.particles_per_hydrogen": particles}
    run = snapshot_of_ramps(tmp_path, gas)
    dataset = yt.load(run.snapshots[0], **run.yt_arguments)
    assert dataset.dimensionality == 2
    assert dataset.current_time.to_value("Myr") == pytest.approx(12.5)
    assert dataset.domain_left_edge[:2].to_value("pc") == pytest.approx([-48, -32])

    cells = dataset.all_data()
    given = ramps(cells["index", "x"].to_value("pc"), cells["index", "y"].to_value("pc"))
    assert len(given["n"]) == 24 * 16
    for field, unit, expected in [
        ("density", "g/cm**3", given["n"] * mass * 1.672622e-24),
        ("pressure", "erg/cm**3", given["pressure"] * 1.380649e-16),
        ("temperature", "K", given["pressure"] / (particles * given["n"])),
        ("velocity_x", "km/s", given["vx"]),
        ("velocity_y", "km/s", given["vz"]),
        ("velocity_z", "km/s", given["vy"]),
    ]:
        np.testing.assert_allclose(cells["gas", field].to_value(unit), expected, rtol=1e-5)


@pytest.mark.parametrize("orbital_advection", [True, False])
def test_a_snapshot_reads_back_with_coordinates_and_units(tmp_path, orbital_advection, monkeypatch):
    monkeypatch.setattr(blocks, "_CELLS", 5 * 24)  # Blocks of 5, 5, 5 and 1 rows.
    run = snapshot_of_ramps(tmp_path, {"hydro.orbital_advection": orbital_advection})
    snapshot = run.snapshot(0)
    assert (snapshot["time"], snapshot["step"]) == (12.5, 77)
    assert (snapshot["x"].values.tolist(), snapshot["z"].values.tolist()) == (list(X), list(Z))
    for name, expected in EXPECTED.items():
        np.testing.assert_allclose(snapshot[name], expected, **SINGLE_PRECISION)
    temperature = EXPECTED["pressure"] / (1.1 * EXPECTED["n"])
    np.testing.assert_allclose(snapshot["temperature"], temperature, **SINGLE_PRECISION)
    units = [snapshot[name].attrs["units"] for name in ("x", "n", "pressure", "vz", "temperature")]
    assert units == ["pc", "cm^-3", "K/cm^3", "km/s", "K"]


def read_with_vtk(path):
    """The grid that ParaView draws, and its times. ParaView crops it to the extent announced."""
    reader = vtkXdmfReader()
    reader.SetFileName(str(xdmf_path(path)))
    reader.UpdateInformation()
    request = reader.GetOutputInformation(0)
    request.Set(Pipeline.EXACT_EXTENT(), 1)
    reader.UpdatePiece(0, 1, 0)
    grid = reader.GetOutputDataObject(0)
    times = request.Get(Pipeline.TIME_STEPS())
    return grid.GetBlock(0) if grid.IsA("vtkMultiBlockDataSet") else grid, times


def cell_centres(grid):
    centres = vtkCellCenters()
    centres.SetInputData(grid)
    centres.Update()
    return vtk_to_numpy(centres.GetOutput().GetPoints().GetData()).T.astype(float)


def test_vtk_finds_each_value_at_its_place(tmp_path):
    grid, times = read_with_vtk(snapshot_of_ramps(tmp_path).snapshots[0])
    assert (times, grid.GetNumberOfCells()) == ((12.5,), 24 * 16)
    assert grid.GetBounds() == (-48, 48, -32, 32, 0, 0)
    given = ramps(*cell_centres(grid)[:2])
    given["pressure"] /= 169.607
    names = {"rho": "n", "press": "pressure", "vel1": "vx", "vel2": "vz", "vel3": "vy"}
    for stored, name in names.items():
        values = vtk_to_numpy(grid.GetCellData().GetArray(stored))
        np.testing.assert_allclose(values, given[name], rtol=1e-5)


def test_vtk_finds_each_value_at_its_place_in_3d(tmp_path):
    grid, times = read_with_vtk(snapshot_of_ramps(tmp_path, box=small_cube).snapshots[0])
    assert (times, grid.GetNumberOfCells()) == ((12.5,), 24 * 10 * 16)
    assert grid.GetBounds() == (-48, 48, -20, 20, -32, 32)
    given = ramps_3d(*cell_centres(grid))
    for stored, name in {"rho": "n", "vel1": "vx", "vel2": "vy", "vel3": "vz"}.items():
        values = vtk_to_numpy(grid.GetCellData().GetArray(stored))
        np.testing.assert_allclose(values, given[name], **SINGLE_PRECISION)


def snapshot_with_a_field(path):
    keys = {"physics.magnetic_field": True, "gas.mass_per_hydrogen": 2.0}
    return snapshot_of_ramps(path, keys, lambda *where: small_cube(*where, ramps_with_field))


def test_vtk_gets_the_field_in_microgauss_and_the_velocity_as_vectors(tmp_path):
    grid, _ = read_with_vtk(snapshot_with_a_field(tmp_path).snapshots[0])
    given = ramps_with_field(*cell_centres(grid))
    for name, letter in {"magnetic_field": "b", "velocity": "v"}.items():
        vectors = vtk_to_numpy(grid.GetCellData().GetArray(name))
        expected = [given[letter + axis] for axis in "xyz"]
        np.testing.assert_allclose(vectors.T, expected, **SINGLE_PRECISION)


def test_yt_gets_the_field_in_gauss_with_its_pressure(tmp_path):
    run = snapshot_with_a_field(tmp_path)
    cells = yt.load(run.snapshots[0], **run.yt_arguments).all_data()
    given = ramps_with_field(*(cells["index", axis].to_value("pc") for axis in "xyz"))
    square = sum((1e-6 * given[f"b{axis}"]) ** 2 for axis in "xyz")
    for field, unit, expected in [
        *((f"magnetic_field_{axis}", "uG", given[f"b{axis}"]) for axis in "xyz"),
        ("plasma_beta", "", 8 * np.pi * 1.380649e-16 * given["pressure"] / square),
        ("alfven_speed", "cm/s", np.sqrt(square / (4 * np.pi * 2 * 1.672622e-24 * given["n"]))),
    ]:
        np.testing.assert_allclose(cells["gas", field].to_value(unit), expected, rtol=1e-5)


def test_yt_has_the_boxs_own_axes_in_3d(tmp_path, monkeypatch):
    monkeypatch.setattr(collective, "BLOCK_BYTES", 5 * 20 * 24 * 10)  # Blocks of four planes,
    monkeypatch.setattr(blocks, "_CELLS", 3 * 24 * 10)  # each made of three and one.
    run = snapshot_of_ramps(tmp_path, box=small_cube)
    dataset = yt.load(run.snapshots[0], **run.yt_arguments)
    assert dataset.domain_width.to_value("pc") == pytest.approx([96, 40, 64])
    cells = dataset.all_data()
    given = ramps_3d(*(cells["index", axis].to_value("pc") for axis in "xyz"))
    assert len(given["n"]) == 24 * 10 * 16
    for field, unit, expected in [
        ("mass", "Msun", given["n"] * 0.0346 * 4**3),
        ("temperature", "K", given["pressure"] / (1.1 * given["n"])),
        *((f"velocity_{axis}", "km/s", given[f"v{axis}"]) for axis in "xyz"),
    ]:
        np.testing.assert_allclose(cells["gas", field].to_value(unit), expected, 1e-4, 1e-6)


@pytest.mark.parametrize(
    ("box", "keys", "periodicity"),
    [
        (small_box, {"grid.z_boundary": "outflow"}, (True, False, True)),
        (small_cube, {"grid.z_boundary": "outflow"}, (False, True, False)),
        (small_cube, {"grid.z_boundary": "periodic"}, (False, True, True)),
        (small_cube, {"physics.rotation": False}, (True, True, True)),
    ],
)
def test_yt_joins_no_open_or_sheared_edge(tmp_path, box, keys, periodicity):
    run = snapshot_of_ramps(tmp_path, keys, box)
    assert yt.load(run.snapshots[0], **run.yt_arguments).periodicity == periodicity
    dataset, (up, axis) = run.yt_dataset(), ("y", 1) if box is small_box else ("z", 2)
    centre = dataset.arr(np.eye(3)[axis] * 30, "pc")
    lowest = dataset.sphere(centre, (10, "pc"))["index", up].min().to_value("pc")
    assert lowest == pytest.approx(-30 if periodicity[axis] else 22)
    # vz = z / 3 + x / 100 has one slope up to an edge, unless that is joined to the other.
    dataset.add_gradient_fields(("gas", f"velocity_{up}"))
    for along, slope, wraps in (("x", 1 / 100, periodicity[0]), (up, 1 / 3, periodicity[axis])):
        slopes = dataset.all_data()["gas", f"velocity_{up}_gradient_{along}"].to_value("km/s/pc")
        assert np.median(slopes) == pytest.approx(slope, rel=1e-3)
        assert np.allclose(slopes, slope, rtol=1e-3) != wraps


def test_a_plane_of_a_3d_snapshot_is_read_without_the_cube(tmp_path):
    run = snapshot_of_ramps(tmp_path, {"grid.dx": 1}, small_cube)
    cube = run.snapshot(0)
    assert dict(cube.sizes) == {"z": 64, "y": 40, "x": 96}
    for place in ({"x": 7.5}, {"y": -3.5}, {"z": 0.5}):
        tracemalloc.start()
        plane = cube.sel(place)["temperature"].load()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < cube["n"].nbytes / 4
        given = ramps_3d(plane["x"], plane["y"], plane["z"])
        assert abs(plane / (given["pressure"] / (1.1 * given["n"])) - 1).max() < 1e-6
    assert (plane.attrs["units"], cube["y"].attrs["units"]) == ("K", "pc")


@pytest.mark.parametrize("other", [yt.load, lambda path: import_h5py().File(path)])
def test_a_snapshot_can_be_open_in_another_program_before_or_after(tmp_path, other):
    run = snapshot_of_ramps(tmp_path)
    with reading(run.snapshots[0], "snapshot", FORMAT_VERSION):
        held = other(run.snapshots[0])
    np.testing.assert_allclose(run.snapshot(0)["n"], EXPECTED["n"], **SINGLE_PRECISION)
    assert run.snapshot_times.tolist() == [12.5]
    held.close()


def test_a_snapshot_that_has_gone_is_not_called_damaged(tmp_path):
    run = snapshot_of_ramps(tmp_path)
    run.snapshots[0].unlink()
    with pytest.raises(InputError, match=r"^cannot read .*athdf: No such file or directory$"):
        run.snapshot(0)


def test_going_back_to_a_checkpoint_removes_only_the_later_snapshots(tmp_path):
    sim, folder = small_box(tmp_path, {"name": "a.b", "output.snapshot_every": 0.1})
    series = Snapshots(folder, sim)

    def visit(*orbits):
        for orbit in orbits:
            sim.time = orbit * sim.config.orbital_period
            series.write_if_due()
        return pytest.approx(kimsim.open_run(tmp_path).snapshot_times / sim.config.orbital_period)

    assert visit(0, 0.05, 0.11, 0.15) == [0, 0.11]
    checkpoint = series.state()
    assert visit(0.21, 0.55) == [0, 0.11, 0.21, 0.55]
    series.restore(checkpoint)
    assert len(list(tmp_path.glob("*.xdmf"))) == 2
    assert visit(0.19, 0.22) == [0, 0.11, 0.22]


def test_a_runs_end_gets_a_snapshot_that_goes_when_the_run_is_extended(tmp_path):
    sim, folder = small_box(tmp_path)
    series = Snapshots(folder, sim)
    series.write_if_due()
    series.finish()
    assert len(folder.snapshots()) == 1
    sim.time = 1.5
    series.finish()
    assert kimsim.open_run(tmp_path).snapshot_times.tolist() == [0, 1.5]
    series.restore(series.state())
    assert len(folder.snapshots()) == 1


def test_a_resumed_series_is_that_of_an_unbroken_run(tmp_path):
    model = ("QA20", "grid.dx=4", "grid.lx=64", "run.orbits=0.1", "output.snapshot_every=0.01")
    model += ("output.checkpoint_every=0.033", "output.keep_checkpoints=9", "--quiet")
    assert main([*model, "--out", str(tmp_path)]) == 0
    unbroken = kimsim.open_run(tmp_path)
    snapshots = [unbroken.snapshot(index) for index in range(11)]
    profiles, histograms = unbroken.profiles, unbroken.histograms

    # As a kill leaves it: output from after the newest checkpoint.
    for later in (*unbroken.folder.checkpoints()[-2:], unbroken.folder.summary):
        later.unlink()
    unbroken.snapshots[-2].write_bytes(b"cut off")
    assert main([*model, "--out", str(tmp_path), "--resume"]) == 0
    resumed = kimsim.open_run(tmp_path)
    assert len(resumed.snapshots) == len(list(tmp_path.glob("*.xdmf"))) == 11
    assert all(resumed.snapshot(index).identical(one) for index, one in enumerate(snapshots))
    assert resumed.profiles.identical(profiles)
    assert resumed.histograms.identical(histograms)


def test_every_reader_gives_ionised_gas_its_temperature(tmp_path):
    sim, folder = small_cube(tmp_path, {"thermal.curve": "three_phase"})
    sim.set_state(lambda x, y, z: {"n": 0.01, "temperature": np.where(x > 0, 3e6, 15000.0)})
    write_snapshot(folder.snapshot(0), sim)
    slices = Slices(folder, sim)
    slices.write_if_due()
    run, expected = kimsim.open_run(tmp_path), np.where(sim.slab.x > 0, 3e6, 15000.0)
    for view in (run.snapshot(), run.face_on(), run.edge_on()):
        np.testing.assert_allclose(view["temperature"] / expected, 1, rtol=1e-6)
    cells = run.yt_dataset().all_data()
    is_hot = cells["index", "x"] > 0
    np.testing.assert_allclose(cells["gas", "temperature"].v, np.where(is_hot, 3e6, 15000), 1e-6)
    particles = cells["gas", "number_density"][is_hot].to_value("cm**-3")
    np.testing.assert_allclose(particles, 0.01 * 1.1 * 1.295 / 0.618, rtol=1e-3)
    with pytest.warns(UserWarning, match="yt_dataset"):
        yt.load(run.snapshots[0], **run.yt_arguments)
