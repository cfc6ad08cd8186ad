"""The surface density along x."""

import numpy as np
import pytest
from support.layouts import SMALL_BOX, small_box, small_cube
from support.summaries import steady_run

from kimsim.analysis import MissingData, figures, mean_surface_density
from kimsim.analysis.report import writing
from kimsim.analysis.report.writing import write_report
from kimsim.io.slices import write_slices
from kimsim.io.snapshots import write_snapshot

#: M_sun/pc^2 in 64 pc of n_H = 2, at 1.4 proton masses for each.
SIGMA = 2 * 64 * 0.03462


@pytest.mark.parametrize("ly", [None, 40])
def test_a_cosine_that_grows_gives_its_mean_amplitude_over_the_window(tmp_path, ly):
    sim, folder = small_box(tmp_path, {"grid.ly": ly}, lambda *_: {"n": 1, "pressure": 1})
    for step in range(5):
        sim.set_state(
            lambda x, *_, depth=0.1 * step: {
                "n": 2 * (1 - depth * np.cos(2 * np.pi * x / 96) + 0.2 * np.sin(np.pi * x / 24)),
                "pressure": 3000,
            }
        )
        sim.steps, sim.time = step, 10.0 * step
        write_slices(folder.slice(step), sim) if ly else write_snapshot(folder.snapshot(step), sim)
    profile = mean_surface_density(tmp_path, 20, 40)
    phase = 2 * np.pi * profile["x"] / 96
    expected = SIGMA * (1 - 0.3 * np.cos(phase) + 0.2 * np.sin(2 * phase))
    np.testing.assert_allclose(profile["surface_density"], expected, rtol=1e-3)
    assert profile["amplitude"] == pytest.approx(0.3, rel=1e-5)
    curve, _ = figures.radial_profile(tmp_path, 20, 40).axes[0].lines
    np.testing.assert_array_equal(curve.get_ydata(), profile["surface_density"])
    with pytest.raises(MissingData, match="stored from 0 to 40 Myr"):
        mean_surface_density(tmp_path, 50, 60)


def test_only_a_3d_report_draws_it(run, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "FIGURES", ("radial_profile",))
    cube = steady_run(tmp_path / "cube", SMALL_BOX | {"grid.ly": 40})
    sim, folder = small_cube(cube)
    write_slices(folder.slice(0), sim)
    for source, pictures in ((cube, ["radial_profile.png"]), (run, [])):
        assert write_report(source, tmp_path).missing == []
        assert [path.name for path in tmp_path.glob("*.png")] == pictures
