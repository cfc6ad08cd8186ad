"""Figures and movies of a 3D run show it face-on and edge-on."""

import numpy as np
import pytest
from astropy import units
from PIL import Image
from support.layouts import small_cube

import kimsim
from kimsim.analysis import figures
from kimsim.analysis.movie import write_movie
from kimsim.errors import InputError
from kimsim.io.catalogue import CATALOGUE_TABLE
from kimsim.io.slices import write_slices
from kimsim.io.snapshots import write_snapshot
from kimsim.measurements.quantities import SUPERNOVA_DTYPE


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    """Slices at 0, 10 and 20 Myr, of which each is twice as dense as the last, and one snapshot."""
    sim, folder = small_cube(tmp_path_factory.mktemp("cube"), {"grid.lz": 96})
    write_snapshot(folder.snapshot(0), sim)
    for sim.steps in range(3):
        sim.time = 10.0 * sim.steps
        write_slices(folder.slice(sim.steps), sim)
        sim.gas.conserved[...] *= 2
    events = np.zeros(2, SUPERNOVA_DTYPE)
    events["time"], events["x"], events["y"], events["z"] = 11, 42, -14, (2, 42)
    CATALOGUE_TABLE.write(folder.catalogue, events)
    return kimsim.open_run(folder.path)


def test_the_disk_has_each_field_face_on_above_edge_on(cube):
    panels = np.reshape(figures.disk(cube.path, time=12).axes[:6], (2, 3))
    for row, view, half in zip(panels, (cube.face_on(1), cube.edge_on(1)), (20, 48), strict=True):
        for axes, name in zip(row, ("surface_density", "n", "temperature"), strict=True):
            np.testing.assert_array_equal(axes.images[0].get_array(), view[name])
            assert (axes.get_xlim(), axes.get_ylim()) == ((-48, 48), (-half, half))
    assert [axes.get_ylabel() for axes in panels[:, 0]] == ["$y$  [pc]", "$z$  [pc]"]


def test_an_index_is_a_snapshots_and_the_default_is_the_latest_slice(cube):
    for options, expected in (({"index": 0}, cube.face_on(0)), ({}, cube.face_on(2))):
        (image,) = figures.gas_map(cube, view="face_on", **options).axes[0].images
        np.testing.assert_array_equal(image.get_array(), expected["n"])


def test_a_slice_marks_the_supernovae_near_its_plane_where_the_shear_has_taken_them(cube):
    face_on, edge_on = figures.figure_1(cube, orbits=[0.09]).axes[:2]
    drift = -28e-3 * 42 * 9 * 1.0227  # km/s/pc, pc, Myr, and pc/Myr in a km/s
    np.testing.assert_allclose(face_on.collections[0].get_offsets(), [(42, 26 + drift)], atol=0.01)
    assert edge_on.collections[0].get_offsets().tolist() == [[42, 2], [42, 42]]


def test_the_movie_has_a_frame_for_each_slice(cube, tmp_path):
    write_movie(cube.path, tmp_path / "a.gif", field="surface_density")
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 3


def test_times_may_be_in_any_unit_and_must_be_numbers(cube, tmp_path):
    (image,) = figures.gas_map(cube, time=1e7 * units.yr).axes[0].images
    np.testing.assert_array_equal(image.get_array(), cube.edge_on(1)["n"])
    write_movie(cube, tmp_path / "a.gif", 5 * units.Hz, field="n", start=20)
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.n_frames, gif.info["duration"]) == (1, 200)
    for bad in (np.nan, "abc", 3 * units.pc):
        for name in ("time", "index", "view", "field"):
            with pytest.raises(InputError, match=name):
                figures.gas_map(cube, **{name: bad})
        with pytest.raises(InputError, match="fps"):
            write_movie(cube, tmp_path / "b.gif", fps=bad)


def test_a_crowd_of_particles_leaves_the_gas_in_sight_and_the_file_small(tmp_path):
    sim = kimsim.Simulation(
        kimsim.load_config(
            "SOLAR-3P", {"grid.dx": 32, "grid.lx": 512, "grid.ly": 512, "grid.lz": 512}
        )
    )
    x, y, z = np.random.default_rng(1).uniform(-250, 250, (3, 50_000))
    sim.add_cluster(x, y, z, mass=np.linspace(100, 1e4, 50_000), age=10)
    figure = figures.gas_map(sim, "surface_density", view="face_on")
    figure.savefig(tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").stat().st_size < 300e3
    axes = figure.axes[0]
    (marks,) = axes.collections
    assert marks.get_sizes().sum() < 0.15 * np.prod(axes.bbox.size * 72 / figure.dpi)
    assert marks.get_offsets()[0].tolist() == pytest.approx([x[-1], y[-1]])  # The most massive.
    assert axes.texts[0].get_text() == f"{len(marks.get_sizes())} of 50,000"
