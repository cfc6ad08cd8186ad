"""A branch with another shear carries the edge's shift on from its parent's."""

import math

import numpy as np
import pytest
from support.burst import IN_3D, burst_here, differences
from support.problems import CROSSING, box, centres, fill

import kimsim
from kimsim.cli import main
from kimsim.io.checkpoint import read_checkpoint, write_checkpoint

CELLS, DX = 32, 8.0
SIDE = CELLS * DX


@pytest.mark.parametrize(
    "change",
    [{"disk.shear": 1.5}, {"disk.omega": 50}, {"physics.rotation": False}],
    ids=lambda change: next(iter(change)),
)
def test_a_plane_wave_stays_whole_as_it_crosses_the_edge(change, tmp_path):
    """Stripes at one pressure on one epicycle. The shear only ever turns them."""
    parent = box(CELLS, 4, "rotation", ny=CELLS, dx=DX)
    x, y, _ = centres(parent)
    fill(parent, n=1 + 0.5 * np.cos(2 * math.pi * y / SIDE), vx=5.0, pressure=3000.0)
    parent.advance_to(12.0)
    write_checkpoint(tmp_path / "parent.h5", parent, {})
    branch = box(CELLS, 4, "rotation", ny=CELLS, dx=DX, keys=change)
    read_checkpoint(tmp_path / "parent.h5", branch).restore(branch)
    branch.advance_to(22.0)

    disk = branch.config.disk
    rate = branch.config.physics.rotation * disk.shear * disk.omega
    turn = (28 * 12 + rate * 10) / 1000 / CROSSING  # k_x / k_y
    wave = np.fft.rfft(branch.gather()["n"][0], axis=0)[1] * 2 / CELLS
    unsheared = wave * np.exp(-2j * math.pi * turn * x.ravel() / SIDE)
    # The error of a second-order scheme. A jump of the shift would leave one of order 0.5.
    assert abs(unsheared - unsheared.mean()).max() < (2 * math.pi / CELLS) ** 2 / 2
    assert abs(unsheared.mean()) == pytest.approx(0.5, rel=(2 * math.pi / CELLS) ** 2)


def test_files_hold_the_true_shift_through_a_resume_and_another_cell_size(tmp_path):
    def branch(out, *words):
        steeper = ("disk.shear=1.5", "grid.dx=1", "--restart", tmp_path / "parent")
        return burst_here(tmp_path / out, *IN_3D, *steeper, *words)

    assert burst_here(tmp_path / "parent", *IN_3D, "run.max_steps=8") == 0
    assert branch("whole", "run.max_steps=12") == branch("broken", "run.max_steps=10") == 0
    assert main([str(tmp_path / "broken"), "run.max_steps=12", "--resume"]) == 0
    assert differences(tmp_path / "broken", tmp_path / "whole") == []

    run = kimsim.open_run(tmp_path / "whole")
    began, ended = run.history["time"].iloc[[0, -1]]
    shift = 0.028 * 32 * (began + 1.5 * (ended - began)) / CROSSING
    for gas in (run.snapshot(), run.face_on(), run.edge_on()):
        assert gas.attrs["edge_shift"] == pytest.approx(shift, rel=1e-6)
