"""Colour scales follow the data, and their bars are pointed where the data go beyond them."""

import itertools

import numpy as np
import pytest
import xarray as xr
from astropy import units
from support.layouts import small_box, small_cube

from kimsim.analysis import figures, movie
from kimsim.analysis.figures import style
from kimsim.analysis.figures.color_scales import color_scale
from kimsim.errors import InputError
from kimsim.io.snapshots import write_snapshot


def with_one_cell_at(temperature):
    def state(x, z):
        kelvin = np.where((x == 2) & (z == 2), temperature, np.where(x < 0, 50.0, 8000.0))
        return {"n": 3000 / (1.1 * kelvin), "pressure": 3000.0}

    return state


@pytest.mark.parametrize(
    ("limits", "ends", "pointed"),
    [
        (None, (50, 1e9), "neither"),
        ((20, 2e4), (20, 2e4), "max"),
        ((100, 2e9), (100, 2e9), "min"),
        ((100, 2e4), (100, 2e4), "both"),
    ],
)
def test_a_map_reaches_the_hottest_cell_or_marks_that_it_does_not(tmp_path, limits, ends, pointed):
    sim, _ = small_box(tmp_path, state=with_one_cell_at(1e9))
    (image,) = figures.gas_map(sim, "temperature", limits=limits).axes[0].images
    assert image.get_clim() == pytest.approx(ends)
    assert image.colorbar.extend == pointed


def test_a_field_that_the_figures_do_not_list_has_its_own_symbol_and_unit(run, monkeypatch):
    monkeypatch.delitem(style.AXES, "pressure")
    assert figures.gas_map(run, "pressure").axes[1].get_ylabel() == "$P/k_B$  [K cm$^{-3}$]"


def test_a_movies_scale_reaches_gas_that_is_hot_in_only_one_frame(tmp_path, monkeypatch):
    sim, folder = small_box(tmp_path)
    for index in range(12):
        sim.set_state(with_one_cell_at(1e7 if index == 1 else 8000))
        sim.time = float(index)
        write_snapshot(folder.snapshot(index), sim)
    drawn = []
    monkeypatch.setattr(movie, "_draw", lambda _, __, picture, ___: drawn.append(picture))
    monkeypatch.setattr(movie, "_write_gif", lambda _, path, *__: path.touch())
    movie.write_movie(tmp_path, tmp_path / "a.gif", field="temperature")
    (image,) = drawn[0].images.values()
    assert image.get_clim() == pytest.approx((50, 1e7), rel=1e-5)


@pytest.mark.parametrize(
    ("unit", "values", "limits", "pointed"),
    [
        ("", [0, 0.2, 0.5], (0, 0.5), "neither"),
        ("", [0, 0], (0, 1), "neither"),
        ("", [0.3, 0.3 + 1e-8], (0, 1), "neither"),
        ("km/s", [0] * 99 + [40], (-40, 40), "neither"),
        ("km/s", [-5] * 99 + [400], (-5, 5), "max"),
        ("cm^-3", [1e-12] * 50 + [100] * 50, (1e-5, 100), "min"),
        ("K", [np.nan, 0, 100, 1e6], (100, 1e6), "neither"),
    ],
)
def test_any_field_gets_a_scale_from_its_unit_and_its_values(unit, values, limits, pointed):
    scale = color_scale([xr.DataArray(values, name="new", attrs={"units": unit})])
    assert (scale.limits, scale.saturated_ends) == (pytest.approx(limits), pointed)


def test_the_diagrams_of_a_run_mark_what_lies_beyond_their_colours(run):
    for axes in (*figures.space_time(run).axes[:2], figures.phase_diagram(run).axes[0]):
        mesh = axes.collections[0]
        beyond = mesh.get_array().min() < mesh.norm.vmin, mesh.get_array().max() > mesh.norm.vmax
        ends = mesh.colorbar.extend
        assert any(beyond)
        assert (ends in ("min", "both"), ends in ("max", "both")) == beyond


@pytest.mark.parametrize(("lx", "lz"), [(32, 256), (64, 64)])
def test_a_bar_that_spans_a_decade_has_labels_that_do_not_touch(tmp_path, lx, lz):
    def state(x, y, z):
        return {"n": 0.3 * 12 ** (0.5 + z / lz), "pressure": 3000}

    sim, _ = small_cube(tmp_path, {"grid.lx": lx, "grid.lz": lz}, state)
    figure = figures.disk(sim)
    figure.draw_without_rendering()
    for bar in figure.axes[6:]:
        labels = [label for label in bar.get_xticklabels(which="both") if label.get_text()]
        boxes = [label.get_window_extent() for label in labels]
        assert len(boxes) >= 2
        assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


@pytest.mark.parametrize(
    ("unit", "limits", "expected"),
    [
        ("cm^-3", [1e6, 1e8] / units.m**3, (1, 100)),
        ("microgauss", (-1 * units.nT, 1 * units.mG), (-10, 1000)),
        ("M_sun/pc^2", [1e6, 1e7] * units.M_sun / units.kpc**2, (1, 10)),
    ],
)
def test_a_range_may_be_in_any_unit(unit, limits, expected):
    field = xr.DataArray([1.0], name="new", attrs={"units": unit})
    assert color_scale([field], limits).limits == pytest.approx(expected)
    for bad in (5, "ab", (1, np.nan), ("a", "b"), [1, 2] * units.s, (1, 2, 3)):
        with pytest.raises(InputError, match="range"):
            color_scale([field], bad)
