"""A checkpoint holds all that the future depends on, whatever the grid and the moment."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.hot_gas import KINDS, violent_box
from support.problems import PROCESSES, box, starburst

import kimsim
from kimsim.io.checkpoint import read_checkpoint, write_checkpoint


def assert_resumes_to_the_same_bits(whole, path, steps):
    """A new simulation takes up `whole` at its present step, and both take some more."""
    write_checkpoint(path, whole, {})
    resumed = kimsim.Simulation(whole.config)
    read_checkpoint(path, resumed).restore(resumed)
    for _ in range(steps):
        whole.step()
        resumed.step()
        assert resumed.dt == whole.dt
    assert resumed.gas.conserved.tobytes() == whole.gas.conserved.tobytes()
    np.testing.assert_equal(resumed.save(), whole.save())
    np.testing.assert_equal(resumed.measure(), whole.measure())


@settings(max_examples=40)
@given(
    nx=st.integers(11, 35),
    ny=st.none() | st.integers(6, 9),
    nz=st.integers(4, 7).map(lambda half: 2 * half),
    keys=st.fixed_dictionaries(
        {
            "run.precision": st.sampled_from(["double", "single"]),
            "grid.z_boundary": st.sampled_from(["periodic", "outflow"]),
            "physics.self_gravity": st.booleans(),
            "physics.conduction": st.booleans(),
            "disk.omega": st.sampled_from([28, 600]),
        }
    ),
    restart=st.integers(0, 25),
)
def test_any_run_resumes_at_any_step(tmp_path_factory, nx, ny, nz, keys, restart):
    whole = starburst(nx, nz, keys | {"feedback.radius": 5, "feedback.momentum": 2e4}, ny=ny)
    for _ in range(restart):
        whole.step()
    assert_resumes_to_the_same_bits(whole, tmp_path_factory.getbasetemp() / "any.h5", steps=8)


def test_the_padding_beyond_the_last_cell_never_sets_the_step(tmp_path):
    """17 cells fill no whole vector. At step 372, the lanes past them hold the fastest signal."""
    whole = box(17, 32, *PROCESSES, ny=4, dx=4.0)
    for _ in range(372):
        whole.step()
    assert_resumes_to_the_same_bits(whole, tmp_path / "padded.h5", steps=3)


@pytest.mark.parametrize("kind", KINDS)
def test_the_mass_budget_and_the_ceilings_count_carry_on(kind, tmp_path):
    whole = violent_box(kind)
    for _ in range(4):
        whole.step()
    assert_resumes_to_the_same_bits(whole, tmp_path / "hot.h5", steps=4)


def test_a_branch_on_a_finer_grid_keeps_the_budget(tmp_path):
    parent = violent_box("hydro")
    parent.step()
    write_checkpoint(tmp_path / "hot.h5", parent, {})
    branch = kimsim.Simulation(kimsim.load_config(parent.config.model_dump(), {"grid.dx": 0.5}))
    read_checkpoint(tmp_path / "hot.h5", branch).restore(branch)
    for name in ("mass_lost", "mass_added"):
        assert branch.measure().history[name] == parent.measure().history[name] > 0
