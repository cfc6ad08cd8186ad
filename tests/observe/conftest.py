import pytest
from support.layouts import small_box, small_cube, stay_cartesian

import kimsim
from kimsim.io.snapshots import write_snapshot


@pytest.fixture
def snapshot(tmp_path_factory):
    """Gives a state as a run's snapshot, of 24 x 10 x 16 cells of 4 pc with Omega = 28."""

    def of(state, keys=None, time=0.0, is_3d=True):
        box = small_cube if is_3d else small_box
        sim, folder = box(tmp_path_factory.mktemp("run"), keys, state)
        stay_cartesian(sim, time)
        write_snapshot(folder.snapshot(0), sim)
        return kimsim.open_run(folder.path).snapshot()

    return of
