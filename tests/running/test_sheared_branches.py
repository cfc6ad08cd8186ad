"""A branch with another shear or cell size carries the grid's shape on from its parent's."""

import math

import numpy as np
import pytest
from support.burst import IN_3D, burst_here, differences
from support.magnetic import div_b, magnetic_box, plain, tangled
from support.problems import CROSSING, PROCESSES, box, centres, fill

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


@pytest.mark.parametrize("dx", [0.5, 3.0])
def test_a_tilted_field_keeps_its_flux_on_other_cells(dx, tmp_path):
    keys = {"disk.omega": 2e4}
    parent = tangled(magnetic_box(15, 12, 12, "rotation", keys=keys), speed=5.0)
    parent.advance_to(0.04)
    write_checkpoint(tmp_path / "parent.h5", parent, {})
    cells = (round(side / dx) for side in (15, 12, 12))
    branch = magnetic_box(*cells, "rotation", dx=dx, keys=keys)
    read_checkpoint(tmp_path / "parent.h5", branch).restore(branch)
    branch.advance_to(0.09)
    gas = plain(branch)
    assert gas["n"].mean() == pytest.approx(parent.gas.density.mean(), rel=1e-13)
    means = [gas[name].mean() for name in ("bx", "by", "bz")]
    assert means == pytest.approx([1, 5 - 20 * 0.09 / CROSSING, -2], rel=1e-7)
    assert div_b(branch) < 1e-13


@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_restart_beside_a_reindexing_changes_no_bit(precision, tmp_path):
    def make():
        keys = {"disk.omega": 2e4, "scalars.a.remnant": 1, "run.precision": precision}
        keys |= {"driving.power": 1e4, "driving.kick_every": 1e-3, "feedback.radius": 3}
        keys |= {"driving.shortest_wavelength": 4, "driving.peak_wavelength": 8}
        return magnetic_box(12, 10, 8, *PROCESSES[:5], keys=keys)

    def step(sim):
        sim.explode(5.0, 4.0, momentum=1.0)
        sim.step()
        sim.explode(5.0, 3.0, momentum=1.0)

    whole, steps = tangled(make()), 0
    while whole.gas.geometry.tilt >= 0:
        write_checkpoint(tmp_path / "before.h5", whole, {})
        step(whole)
        steps += 1
    write_checkpoint(tmp_path / "after.h5", whole, {})
    step(whole)
    for name in ("before.h5", "after.h5"):
        read_checkpoint(tmp_path / name, resumed := make()).restore(resumed)
        while resumed.steps <= steps:
            step(resumed)
        for key, values in whole.distributed().items():
            assert resumed.distributed()[key].tobytes() == values.tobytes()
