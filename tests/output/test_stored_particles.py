"""Star particles in snapshots and slices."""

import pandas as pd
import pytest
from support.problems import box

from kimsim.analysis import Run
from kimsim.io.folder import RunFolder
from kimsim.io.slices import write_slices
from kimsim.io.snapshots import write_snapshot


@pytest.mark.parametrize("count", [0, 2])
def test_particles_come_back_whole_from_snapshots_and_slices(tmp_path, count):
    sim = box(6, 6, ny=6, dx=8.0, keys={"star_formation.method": "sinks"})
    for n in range(count):
        sim.add_cluster(x=1 / 3, y=-n, z=2.0, vy=7.0, mass=1e4 + n, age=50.0 * n)
    folder = RunFolder(tmp_path, sim.config.name)
    write_snapshot(folder.snapshot(0), sim)
    write_slices(folder.slice(0), sim)
    run = Run(folder, sim.config)
    for found in (run.particles(0), run.slice_particles()):
        pd.testing.assert_frame_equal(found, pd.DataFrame(sim.particles))
        assert list(found["mass"]) == [1e4, 1e4 + 1][:count]
        assert found.attrs["units"]["age"] == "Myr"
