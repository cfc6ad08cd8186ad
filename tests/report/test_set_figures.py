"""Figures 6 to 15: their points and curves are where the paper's numbers put them."""

import math

import numpy as np
import pytest
from matplotlib.colors import to_hex
from support import launch
from support.summaries import paper_summary

from kimsim.analysis import MissingData, figures
from kimsim.analysis.results.means import paper_table, results_table
from kimsim.errors import InputError
from validation.pressure_law import pressure_law

# QA10's row of Tables 1-3, and what the paper's formulae make of it.
SFR, PTH, PTURB, WEIGHT = 10**-2.74, 10**3.24, 10**3.85, 8.1e3
PTOT, ENVIRONMENT, SIGMA = PTH + PTURB, 10 * math.sqrt(0.05), math.hypot(7.23, 3.73)
ROOT = 1.23 + math.sqrt(1.23**2 + 37 * (SIGMA / 7) ** 2 * 0.5)
QA10_IN_EACH_PANEL = {
    6: [(SFR, 7.23), (SFR, SIGMA), (SFR, 7.39)],
    7: [(SFR, 4.75), (SFR, 0.32), (SFR, 0.32 * 0.77)],
    8: [(ENVIRONMENT, PTOT), (ENVIRONMENT, PTH)],
    9: [(0.20 * 0.77 * ROOT / (SIGMA / 7) ** 2, 1.12), (580 * (SIGMA / 7) ** 2 / ROOT, 92)],
    10: [(SFR, PTH / (3.1e3 * SFR / 2.5e-3))],
    11: [(SFR, PTURB / (3.6e6 * SFR))],
    12: [(10 * 28 / 977.8, SFR)],
    13: [(10, SFR), (ENVIRONMENT, SFR)],
    14: [(10 / (43.5 / math.sqrt(1.12)), SFR), (10 / (0.9778 * 92 / 7.23), SFR)],
    15: [(PTH, SFR), (WEIGHT / 4.75, SFR), (PTOT, SFR), (WEIGHT, SFR)],
}


def points(axes, source: str) -> np.ndarray:
    lines = [line for line in axes.lines if (line.get_gid() or "").startswith(source)]
    return np.concatenate([np.empty((0, 2)), *(line.get_xydata() for line in lines)])


def labelled(axes, start: str):
    (line,) = (line for line in axes.lines if line.get_label().startswith(start))
    return line


def height_at(line, x: float) -> float:
    return math.exp(np.interp(math.log(x), *np.log(line.get_xydata()).T))


@pytest.mark.parametrize(("number", "expected"), QA10_IN_EACH_PANEL.items())
def test_each_panel_puts_qa10_where_its_row_says(number, expected):
    figure = getattr(figures, f"figure_{number}")(paper_summary("QA10"))
    for axes, point in zip(figure.axes, expected, strict=False):
        # The paper gives its constants to two digits.
        assert points(axes, "kimsim")[0] == pytest.approx(point, rel=0.02)
        assert len(points(axes, "KKO11")) in (18, 22)
    for axes in figure.axes:
        shown = np.concatenate([points(axes, "kimsim"), points(axes, "KKO11")])
        for values, (low, high) in zip(shown.T, (axes.get_xlim(), axes.get_ylim()), strict=True):
            assert low < values.min() <= values.max() < high


def test_series_r_is_left_out_where_the_paper_leaves_it_out():
    total, thermal, *_ = figures.figure_8(paper_table(), paper=False).axes
    assert (len(points(total, "kimsim")), len(points(thermal, "kimsim"))) == (22, 18)
    assert len(points(total, "KKO11")) == 0


def test_each_series_has_its_own_marker_and_colour():
    (axes,) = figures.figure_12(paper_table(), paper=False).axes
    series = [line for line in axes.lines if line.get_gid()]
    assert len({s.get_marker() for s in series}) == len({s.get_color() for s in series}) == 5


def test_the_printed_law_and_our_own_fit_are_separate_lines():
    doubled = paper_table().assign(sfr=lambda table: 2 * table["sfr"])
    _, crossing = figures.figure_14(doubled).axes
    assert height_at(labelled(crossing, "KKO11"), 1) == pytest.approx(0.0025)
    assert height_at(labelled(crossing, "kimsim"), 1) == pytest.approx(2 * 0.0024, rel=0.03)


def test_the_theorys_curve_for_series_qa_passes_through_qa10():
    left, _ = figures.figure_13(paper_summary("QA20")).axes
    assert math.log10(height_at(labelled(left, "$s_0 = 0.28"), 10)) == pytest.approx(
        -2.74, abs=0.11
    )


def test_an_observers_table_is_laid_over_figure_13(tmp_path):
    path = tmp_path / "galaxy.csv"
    text = "NGC 628\nring;Sigma_gas;SFR;rho_sd\ninner;400;0,5;0,25\nouter;0,8;2,5e-6;0,01\n"
    path.write_text(text, encoding="utf-16")
    left, right = figures.figure_13(paper_summary("QA10"), observed=path).axes
    assert labelled(left, "Observed").get_xydata().tolist() == [[400, 0.5], [0.8, 2.5e-6]]
    assert labelled(right, "Observed").get_xdata() == pytest.approx([200, 0.08])
    assert left.get_xlim()[1] > 400
    assert left.get_ylim()[0] < 2.5e-6


@pytest.mark.parametrize(
    ("observed", "cause"),
    [
        ({"surface_density": [1]}, "need a column sfr"),
        ({"surface_density": [1, 2], "sfr": [1]}, "equally many"),
        ({"surface_density": [1, 2], "sfr": [-3.1, -2.5]}, "not logarithms"),
    ],
)
def test_unusable_observations_are_refused(observed, cause):
    with pytest.raises(InputError, match=cause):
        figures.figure_13(paper_summary("QA10"), observed=observed)


def test_a_run_without_stars_says_so():
    with pytest.raises(MissingData, match="no run has formed stars"):
        figures.figure_15(paper_summary("QA10", shift={"log_sfr": math.nan}))


def test_the_headline_figure_sets_our_runs_among_the_papers():
    ours = results_table(paper_summary("QA10", shift={"log_sfr": 1}))
    (axes,) = pressure_law({"ours": ours}).axes
    assert labelled(axes, "ours").get_xydata()[0] == pytest.approx((PTOT, 10 * SFR))
    assert height_at(labelled(axes, "KKO11:"), 1e4) == pytest.approx(2.6e-3)


def test_the_headline_figure_has_error_bars_and_a_fit_of_its_own():
    doubled = paper_table().assign(sfr=lambda table: 2 * table["sfr"], log_sfr_error=0.1)
    (axes,) = pressure_law({"ours": doubled.assign(log_pth_error=0, log_pturb_error=0)}).axes
    assert height_at(labelled(axes, "ours:"), 1e4) == pytest.approx(2 * 2.6e-3, rel=0.03)
    _, upright = axes.containers[0].lines[2]
    assert [top / bottom for (_, bottom), (_, top) in upright.get_segments()] == pytest.approx(
        [10**0.2] * 18
    )


@pytest.fixture(scope="module")
def published():
    return results_table(launch.ROOT / "docs" / "results" / "2pc")


def bar_ends(axes) -> np.ndarray:
    return np.concatenate([np.concatenate(bars.get_segments()) for bars in axes.collections])[:, 1]


@pytest.mark.parametrize("number", [7, 8, 9])
def test_error_bars_stay_inside_the_axes_and_the_physical_range(published, number):
    first, *_ = getattr(figures, f"figure_{number}")(published).axes
    (low, high), ends = first.get_ylim(), bar_ends(first)
    assert low <= ends.min() < ends.max() <= high
    assert ends.min() >= 1 if number == 7 else ends.min() > 0  # Total over thermal pressure.


@pytest.mark.parametrize("number", [12, 14, 15])
def test_no_legend_hides_a_line_or_a_point(published, number):
    figure = getattr(figures, f"figure_{number}")(published)
    figure.draw_without_rendering()
    for axes in figure.axes:
        box = axes.get_legend().get_window_extent()
        for line in axes.lines:
            path = line.get_transform().transform_path(line.get_path())
            if line.get_linestyle() == "None":
                assert box.count_contains(path.vertices) == 0
            else:
                assert not path.intersects_bbox(box, filled=False), line.get_label()


def test_the_theorys_curves_have_colours_that_nothing_else_has(published):
    left, _ = figures.figure_13(published).axes
    curves = {to_hex(line.get_color()) for line in left.lines if "s_0" in line.get_label()}
    assert len(curves) == 4
    assert not curves & {to_hex(line.get_color()) for line in left.lines if line.get_gid()}
