"""The field in maps, movies and the figures of a run."""

import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image, ImageChops, ImageSequence
from support.launch import ROOT
from support.layouts import ramps_3d, small_cube

import kimsim
from kimsim.analysis import MissingData, figures
from kimsim.cli import main
from kimsim.io.slices import write_slices

FIELD = {"physics.magnetic_field": True}


@pytest.fixture(autouse=True)
def no_figure_stays_open():
    yield
    pyplot.close("all")


def uniform(**field):
    return lambda x, y, z: ramps_3d(x, y, z) | field


@pytest.mark.parametrize(("view", "direction"), [("face_on", (2, -6)), ("edge_on", (2, 3))])
def test_a_map_has_the_fields_strength_and_its_lines_in_the_plane(tmp_path, view, direction):
    sim, _ = small_cube(tmp_path, FIELD, uniform(bx=2, by=-6, bz=3))
    axes, bar = figures.gas_map(sim, "field_strength", view=view).axes
    np.testing.assert_allclose(axes.images[0].get_array(), 7, rtol=1e-6)
    assert bar.get_ylabel() == r"$|B|$  [$\mu$G]"
    steps = np.concatenate([np.diff(line, axis=0) for line in axes.collections[0].get_segments()])
    steps = steps[np.hypot(*steps.T) > 1e-6]
    np.testing.assert_allclose(steps @ direction / np.hypot(*steps.T), np.hypot(*direction))
    assert not figures.gas_map(sim, "n", view=view).axes[0].collections


def test_a_field_that_is_not_in_the_plane_has_no_lines(tmp_path):
    sim, _ = small_cube(tmp_path, FIELD, uniform(bx=1e-9, by=2))
    assert not figures.gas_map(sim, field_lines=True).axes[0].collections[0].get_segments()
    with pytest.raises(MissingData, match="no field lines"):
        figures.gas_map(small_cube(tmp_path)[0], field_lines=True)


def test_each_frame_of_a_movie_has_its_own_lines(tmp_path):
    sim, folder = small_cube(tmp_path, FIELD)
    for sim.steps, part in enumerate(["bx", "bz", "bx"]):
        sim.set_state(uniform(**{part: 1}))
        write_slices(folder.slice(sim.steps), sim)
    words = ["--field", "n", "--field-lines", "--out", str(tmp_path / "a.gif")]
    assert main(["movie", str(tmp_path), *words]) == 0
    with Image.open(tmp_path / "a.gif") as gif:
        first, second, third = (frame.convert("RGB") for frame in ImageSequence.Iterator(gif))
    assert ImageChops.difference(first, second).getbbox()
    assert not ImageChops.difference(first, third).getbbox()


def test_the_figures_of_a_run_show_the_field_with_its_units():
    run = kimsim.open_run(ROOT / "tests/samples/3/magnetic")
    _, _, support, speed = figures.figure_5(run).axes
    for axes, name, unit in ((support, "pmag", "K cm"), (speed, "va", "km s")):
        drawn = [line.get_ydata() for line in axes.lines]
        np.testing.assert_array_equal(drawn, run.history[[f"{name}_turb", f"{name}_mean"]].T)
        assert unit in axes.get_ylabel()
    profiles = run.profiles.sum("phase")
    *_, by, _, _, bar = figures.space_time(run).axes
    np.testing.assert_array_equal(by.collections[0].get_array(), profiles["by"].T)
    assert bar.get_ylabel() == r"$B_y$  [$\mu$G]"
    total, _, *parts = (line.get_ydata() for line in figures.vertical_balance(run).axes[0].lines)
    np.testing.assert_allclose(parts[-1], run.mean_profiles()["pmag"].sum("phase"))
    np.testing.assert_allclose(total, sum(parts))
