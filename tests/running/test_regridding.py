"""A branch at another cell size has its parent's mass, momentum, energy, clock and supernovae."""

import numpy as np
import pytest
from support.burst import burst_here, checkpoints, differences
from support.launch import run_kimsim

from kimsim.cli import main
from kimsim.io.hdf5 import open_for_reading

#: 18 x 24 cells of 1.5 pc, which can be made coarser by 2 or 3 and still resolve a remnant.
BOX = ("grid.lx=27", "grid.lz=36", "grid.dx=1.5", "feedback.radius=9", "run.max_steps=12")


@pytest.fixture(scope="module", params=["grid.ly=null", "grid.ly=18"], ids=["2D", "3D"])
def parent(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("parent")
    assert burst_here(folder, *BOX, request.param, "--quiet") == 0
    return folder


def branch(parent, folder, *overrides, ranks=None):
    words = (parent, *overrides, "--restart", parent, "--out", folder)
    if ranks:
        return run_kimsim(*words, ranks=ranks).returncode
    return main([str(word) for word in words])


def stored(path):
    with open_for_reading(path) as file:
        return file["state"][()], file["supernovae"][()], (file.attrs["time"], file.attrs["steps"])


@pytest.mark.parametrize("dx", [0.5, 0.75, 3, 4.5])
def test_each_part_of_the_box_keeps_its_mass_momentum_and_energy(parent, folder, dx):
    assert branch(parent, folder, f"grid.dx={dx}") == 0
    before, supernovae, clock = stored(checkpoints(parent)[-1])
    after, *kept = stored(checkpoints(folder)[0])
    assert len(supernovae) > 0
    np.testing.assert_equal(kept, [supernovae, clock])

    coarse, fine = sorted((before, after), key=np.size)
    factor = round(max(dx / 1.5, 1.5 / dx))
    sums = np.zeros_like(coarse)
    variable, *cell = np.indices(fine.shape)
    np.add.at(sums, (variable, *(index // factor for index in cell)), fine)
    for total, mean in zip(sums, coarse, strict=True):
        tolerance = 1e-14 * np.abs(mean).max()
        np.testing.assert_allclose(total / factor ** (fine.ndim - 1), mean, 1e-13, tolerance)
    assert (after[4] > (after[1:4] ** 2).sum(axis=0) / (2 * after[0])).all()


@pytest.mark.parametrize("parent", ["grid.ly=18"], ids=["3D"], indirect=True)
def test_slabs_that_split_a_parents_cell_give_the_same_files(parent, tmp_path):
    """Five ranks have 10, 10, 10, 9 and 9 rows."""
    finer = ("grid.dx=0.75", "run.max_steps=15")
    assert branch(parent, tmp_path / "one", *finer) == 0
    assert branch(parent, tmp_path / "five", *finer, ranks=5) == 0
    assert differences(tmp_path / "five", tmp_path / "one") == []


def test_a_coarser_branch_is_the_same_on_two_ranks(unbroken, tmp_path):
    coarser = ("grid.dx=4", "feedback.radius=8", "run.orbits=0.012")
    assert branch(unbroken, tmp_path / "one", *coarser) == 0
    assert branch(unbroken, tmp_path / "two", *coarser, ranks=2) == 0
    assert differences(tmp_path / "two", tmp_path / "one") == []


@pytest.mark.parametrize(
    ("override", "cause"), [("grid.dx=1", "by a whole factor"), ("grid.ly=36", "use grid.ly=")]
)
def test_cells_that_do_not_nest_and_another_box_are_refused(
    parent, folder, override, cause, capsys
):
    assert branch(parent, folder, override) == 2
    assert cause in capsys.readouterr().err
    assert not folder.exists()
