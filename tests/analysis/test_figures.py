"""The figures of one run show that run's numbers."""

import io

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.quiver import Quiver
from support.launch import run_kimsim
from support.layouts import ramps, small_box

import kimsim
from kimsim.analysis import MissingData, figures
from kimsim.config import with_overrides
from kimsim.errors import InputError
from kimsim.io.inputs import save_config
from kimsim.io.snapshots import write_snapshot

OF_ONE_RUN = [f"figure_{n}" for n in range(1, 6)] + ["disk", "space_time", "vertical_balance"]

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def curve(axes, label):
    (line,) = (line for line in axes.lines if line.get_label() == label)
    return line.get_xydata().T


def assert_presentable(figure):
    """It saves, nothing is cut off at its edges, and its quantities have units."""
    figure.savefig(io.BytesIO(), format="png", dpi=figure.dpi)
    drawn, page = figure.get_tightbbox(), figure.bbox_inches
    assert page.contains(*drawn.min)
    assert page.contains(*drawn.max)
    labels = {text for axes in figure.axes for text in (axes.get_xlabel(), axes.get_ylabel())}
    pure_numbers = ("fraction", "share", r"t/t_\mathrm{orb}")
    bare = [text for text in labels if text and not text.endswith("]")]
    assert [text for text in bare if not any(word in text.lower() for word in pure_numbers)] == []


def test_figure_1_shows_the_papers_three_moments_and_their_supernovae(run):
    figure = figures.figure_1(run)
    for index, axes in enumerate(figure.axes[:3]):
        np.testing.assert_array_equal(axes.images[0].get_array(), run.snapshot(index)["n"])
        assert (axes.get_xlim(), axes.get_ylim()) == ((-256, 256), (-128, 128))
    now = run.snapshot_times[2]
    recent = run.supernovae.query(f"{now - 0.05 * run.config.orbital_period} < time <= {now}")
    np.testing.assert_array_equal(figure.axes[2].collections[0].get_offsets(), recent[["x", "z"]])
    assert_presentable(figure)


def test_figures_2_and_5_show_the_history_and_its_means(run):
    second, fifth = figures.figure_2(run), figures.figure_5(run)
    for axes, label, column in [
        (second.axes[0], r"$f_\mathrm{GBC}$", "f_gbc"),
        (second.axes[1], "warm", "f_warm"),
        (fifth.axes[0], r"$P_\mathrm{turb}$", "pturb"),
        (fifth.axes[1], r"$v_\mathrm{th,diff}$", "vth_diff"),
    ]:
        np.testing.assert_array_equal(curve(axes, label).T, run.history[["orbit", column]])
    orbits, mean_rate = second.axes[3].lines[-1].get_xydata().T
    assert orbits == pytest.approx([2, 3], abs=0.001)
    assert mean_rate == pytest.approx(10 ** run.summary["mean"]["log_sfr"])
    assert_presentable(second)
    assert_presentable(fifth)


def test_figure_3_finds_a_cloud_and_splits_its_motion_from_its_spin(tmp_path):
    def spinning_cloud(x, z):
        inside = np.hypot(x - 80, z + 20) < 12
        velocity = {"vx": inside * (3 - (z + 20) / 10), "vz": inside * ((x - 80) / 10 - 4)}
        return {"n": np.where(inside, 200.0, 1.0), "pressure": 3000.0, **velocity}

    sim, folder = small_box(tmp_path, {"grid.lx": 512, "grid.lz": 256}, spinning_cloud)
    write_snapshot(folder.snapshot(0), sim)
    figure = figures.figure_3(kimsim.open_run(tmp_path))
    region, detail = figure.axes[1:3]
    assert np.mean([detail.get_xlim(), detail.get_ylim()], 1) == pytest.approx([80, -20], abs=4)
    _, bulk = region.findobj(Quiver)
    assert [*bulk.U, *bulk.V] == pytest.approx([3, -4])
    (spin,) = detail.findobj(Quiver)
    inside = ~spin.Umask
    assert inside.sum() == 32
    assert spin.V[inside] == pytest.approx((spin.X[inside] - 80) / 10, abs=1e-5)
    assert_presentable(figure)


def test_figure_4_has_normalised_pdfs_and_the_equilibrium_at_the_mean_heating(run):
    figure = figures.figure_4(run)
    plane, *pdfs = figure.axes[:3]
    for steps in (patch for axes in pdfs for patch in axes.patches):
        values, edges, _ = steps.get_data()
        assert np.sum(values * np.diff(np.log10(edges))) == pytest.approx(1)
    n, pressure = plane.lines[0].get_xydata().T
    heating = run.summary["mean"]["heating"]
    assert pressure[n < 5 * heating].max() == pytest.approx(5.5e3 * heating, rel=0.01)
    assert pdfs[1].lines[0].get_xdata()[0] == run.summary["mean"]["n0"]
    assert_presentable(figure)


def test_the_equilibrium_curve_is_that_of_the_runs_own_table(run, folder, tmp_path):
    (tmp_path / "flat.txt").write_text("10 1e-26\n1e6 1e-26\n")
    config = with_overrides(run.config, {"thermal.cooling_table": tmp_path / "flat.txt"})
    save_config(config, folder / "config.yaml")
    n, _ = figures.phase_diagram(folder).axes[0].lines[0].get_xydata().T
    assert n == pytest.approx(2 * run.summary["mean"]["heating"])  # n Lambda = Gamma


def test_the_space_time_plot_spans_the_run_and_the_box(run):
    figure = figures.space_time(run)
    mesh, dots = figure.axes[0].collections
    np.testing.assert_array_equal(mesh.get_array().T, run.profiles["n"].sum("phase"))
    assert len(dots.get_offsets()) == len(run.supernovae)
    for axes in figure.axes[:2]:
        assert [*axes.get_xlim(), *axes.get_ylim()] == pytest.approx([0, 3, -128, 128], abs=0.001)
    assert_presentable(figure)


def test_the_vertical_balance_is_of_the_window_asked_for(run):
    figure = figures.vertical_balance(run, 100, 200)
    _, thermal = curve(figure.axes[0], r"$P_\mathrm{th}$")
    np.testing.assert_array_equal(thermal, run.mean_profiles(100, 200)["pth"].sum("phase"))
    assert_presentable(figure)


def test_the_disk_is_the_last_snapshot_and_leaves_matplotlibs_settings_alone(run):
    with matplotlib.rc_context({"font.size": 31}):
        figure = figures.disk(run)
        assert_presentable(figure)
        assert matplotlib.rcParams["font.size"] == 31
    for axes, name in zip(figure.axes, ("n", "temperature"), strict=False):
        np.testing.assert_array_equal(axes.images[0].get_array(), run.snapshot(30)[name])


@pytest.fixture(scope="module")
def young(tmp_path_factory):
    """A tall box, long before its first cloud or supernova."""
    path = tmp_path_factory.mktemp("young")
    run_kimsim("QA05", "grid.dx=4", "run.orbits=0.012", "--out", path, "--quiet", check=True)
    return kimsim.open_run(path)


@pytest.mark.parametrize("name", OF_ONE_RUN)
def test_a_run_that_has_barely_begun_can_be_drawn(young, name):
    assert_presentable(getattr(figures, name)(str(young.path)))


@pytest.mark.parametrize("name", OF_ONE_RUN)
def test_a_run_without_output_says_what_is_missing(tmp_path, name):
    small_box(tmp_path)
    with pytest.raises(MissingData, match="has no"):
        getattr(figures, name)(kimsim.open_run(tmp_path))


def test_pyplot_shows_a_figure_and_never_hears_of_one_that_failed(run):
    figure = figures.time_series(run.path, "h_diff")
    with pytest.raises(InputError, match="no column 'height'; use time, dt"):
        figures.time_series(run, "height")
    assert [pyplot.figure(number) for number in pyplot.get_fignums()] == [figure]
    np.testing.assert_array_equal(curve(figure.axes[0], "QA20").T, run.history[["orbit", "h_diff"]])


def test_single_panels_go_into_the_users_axes(run):
    figure, (speeds, rate, plane) = pyplot.subplots(3)
    assert figures.gas_map(run, "vz", index=4, limits=(-3, 8), ax=speeds) is figure
    assert figures.time_series(run, "sfr", ax=rate, color="red") is figure
    assert figures.phase_diagram(run, ax=plane) is figure
    np.testing.assert_array_equal(speeds.images[0].get_array(), run.snapshot(4)["vz"])
    assert (speeds.images[0].get_clim(), rate.lines[0].get_color()) == ((-3, 8), "red")
    assert plane.collections[0].get_array().sum() == pytest.approx(1, abs=0.01)
    assert len(pyplot.get_fignums()) == 1


def test_a_live_simulation_is_drawn_as_it_is_now(tmp_path):
    sim, _ = small_box(tmp_path)
    expected = ramps(sim.slab.x, sim.slab.own_z)
    np.testing.assert_allclose(figures.disk(sim).axes[0].images[0].get_array(), expected["n"])
    picture = figures.gas_map(sim, "pressure")
    np.testing.assert_allclose(picture.axes[0].images[0].get_array(), expected["pressure"])
    assert_presentable(picture)
    with pytest.raises(InputError, match="only its present state"):
        figures.figure_2(sim)
    with pytest.raises(InputError, match="no view 'face_on'; use edge_on"):
        figures.gas_map(sim, view="face_on")
