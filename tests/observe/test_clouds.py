"""Clouds of known mass and motion, whole and cut by the box's edges."""

import itertools
import math

import numpy as np
import pytest
from support.layouts import ramps
from support.problems import CROSSING, G_RHO, MASS_DENSITY, RAM

from kimsim.analysis import MissingData, observe
from kimsim.analysis.observe import cells

#: Myr in which the edge slides by one cell.
CELL_TIME = 4 / (0.028 * 96) * CROSSING


def brick(centre, shift):
    """4 x 3 x 2 cells of n = 100 and all their images, expanding along z and moving as a whole."""

    def state(x, y, z):
        n, vz = np.ones((2, 16, 10, 24))
        for i, j, k in itertools.product(range(-2, 3), repeat=3):
            dx, dy, dz = x + 96 * i - centre[0], y + 40 * j - i * shift - centre[1], z + 64 * k
            inside = (abs(dx) < 8) & (abs(dy) < 6) & (abs(dz - centre[2]) < 4)
            n, vz = np.where(inside, 100, n), np.where(inside, dz - centre[2] + 9, vz)
        return {"n": n, "vx": -4, "vy": 6, "vz": vz, "pressure": RAM * n / 4}

    return state


@pytest.mark.parametrize(
    ("centre", "cells_slid"),
    [
        *(((0, 2, 0), 4), ((8, 18, 4), 4), ((8, 2, -32), 4)),
        *(((44, 2, 0), 0), ((44, 2, 0), 4), ((-44, -14, 0), 7), ((44, 18, -32), 3)),
    ],
    ids=["inside", "y", "z", "x", "sheared", "sheared-back", "corner"],
)
def test_a_cloud_is_the_same_wherever_the_edges_cut_it(snapshot, centre, cells_slid, monkeypatch):
    monkeypatch.setattr(cells, "BLOCK_CELLS", 1000)
    gas = snapshot(brick(centre, 4 * cells_slid), time=cells_slid * CELL_TIME)
    table = observe.clouds(gas, density=30)
    ((_, cloud),) = table.iterrows()
    volume = 24 * 4**3
    radius = (3 * volume / (4 * math.pi)) ** (1 / 3)
    turbulent = (2**2 + 0.028**2 * (2**2 + 6**2) / 2) / 3  # The expansion, and the shear.
    expected = {
        **{"mass": 100 * MASS_DENSITY * volume, "radius": radius, "cells": 24, "n_peak": 100},
        **{"sigma_turb": turbulent**0.5, "sigma": (turbulent + 1 / 4) ** 0.5, "is_whole": True},
        "virial_parameter": 5 * (turbulent + 1 / 4) * radius / (100 * G_RHO * volume),
        **{"x": centre[0], "y": centre[1], "vx": -4, "vy": 6, "vz": 9},
    }
    assert cloud[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5, abs=1e-9)
    assert abs(cloud["z"]) == pytest.approx(abs(centre[2]))
    assert table.attrs["units"]["mass"] == "M_sun"


def dense_cells(*places):
    """Cells (i, j, k), each denser than the last."""
    n = np.ones((16, 10, 24))
    for rank, place in enumerate(places):
        n[place[::-1]] = 100 * (1 + 2 * rank)
    return lambda x, y, z: {"n": n, "pressure": 3000}


@pytest.mark.parametrize(("row", "count"), [(8, 2), (0, 2), (1, 1), (2, 1), (3, 2), (5, 2)])
def test_between_whole_shifts_a_cell_at_the_edge_touches_two(snapshot, row, count):
    """The right edge's row 8 lies against the left's rows 11.25 to 12.25, less 10."""
    gas = snapshot(dense_cells((23, 8, 5), (0, row, 5)), time=3.25 * CELL_TIME)
    table = observe.clouds(gas)
    assert len(table) == count
    if count == 1:  # The first cell's image is at x = -50 and y = 14 + 13 - 40.
        place = [(-50 + 3 * -46) / 4, (-13 + 3 * (4 * row - 18)) / 4, -10]
        assert table.loc[0, ["x", "y", "z"]].tolist() == pytest.approx(place)


def test_open_ends_and_the_ends_of_a_selection_join_nothing(snapshot):
    state = dense_cells((3, 3, 0), (3, 3, 15), (23, 4, 8), (0, 4, 8), (9, 9, 9))
    table = observe.clouds(snapshot(state, {"grid.z_boundary": "outflow"}))
    assert table["n_peak"].tolist() == [700, 900, 300, 100]
    assert table["is_whole"].tolist() == [True, True, False, False]
    assert observe.clouds(snapshot(state).isel(x=slice(12)))["cells"].tolist() == [1, 1, 2]


def test_a_filament_without_an_end_has_no_virial_parameter(snapshot):
    table = observe.clouds(snapshot(dense_cells((5, slice(None), 5)), time=5.0))
    assert table[["cells", "x", "is_whole"]].values.tolist() == [[10, -26, False]]
    assert table[["y", "virial_parameter"]].isna().all(axis=None)


def test_thin_gas_has_no_clouds_and_a_2d_run_is_refused(snapshot):
    table = observe.clouds(snapshot(dense_cells()))
    assert (len(table), "virial_parameter" in table) == (0, True)
    with pytest.raises(MissingData, match="need a 3D snapshot"):
        observe.clouds(snapshot(ramps, is_3d=False))
