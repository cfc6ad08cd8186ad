"""The fits, against the paper's numbers and against data whose law is known."""

import math

import numpy as np
import pandas as pd
import pytest
from support.summaries import paper_summary

from kimsim.analysis import MissingData
from kimsim.analysis.results.fits import fit_law, fit_laws, mean_dispersions
from kimsim.analysis.results.means import paper_table, results_table
from kimsim.errors import InputError
from kimsim.measurements import paper


def to_two_digits(value: float) -> float:
    return float(f"{value:.2g}")


@pytest.mark.parametrize(
    ("name", "coefficient", "slope", "runs"),
    [
        ("eta_th", 0.99, -0.11, 22),
        ("eta_turb", 3.5, -0.18, 18),
        ("sfr_pressure", 2.6e-3, 1.18, 18),
        ("ptot_environment", 1.0e4, 1, 22),
        ("pth_environment", 2.2e3, 1, 18),
        ("eps_ff", 0.0072, 1, 22),
        ("eps_ver", 0.0024, 1, 22),
        # For these, the tables give back just what the text prints.
        ("eta", 3.9, -0.18, 18),
        ("dispersion", 1.1, 0.04, 22),
        ("effective_speed", 7.0, 1, 22),
    ],
)
def test_the_papers_tables_give_the_known_fits(name, coefficient, slope, runs):
    fit = fit_law(paper_table(), name)
    assert (to_two_digits(fit.coefficient), round(fit.slope, 2)) == (coefficient, slope)
    assert fit.runs == runs


def test_the_papers_tables_scatter_about_its_laws_as_it_says():
    fits = fit_laws(paper_table()).dropna(subset="paper_deviation")
    assert len(fits) == 9
    # Rounding a logarithm to two decimals moves a value by up to 1.2%.
    np.testing.assert_allclose(fits["deviation"], fits["paper_deviation"], atol=0.015)


def test_every_printed_coefficient_is_near_the_fit_to_the_tables():
    fits = fit_laws(paper_table())
    distance = (fits["coefficient"] - fits["paper_coefficient"]) / fits["coefficient_error"]
    assert (distance.abs() < 3).all()


def test_the_predicted_weight_of_qa10():
    assert to_two_digits(paper_table().at["QA10", "ptot_de"]) == 8.1e3


def test_mean_dispersions_are_those_of_figure_6():
    speeds = mean_dispersions(paper_table())[["mean", "std"]].round(1)
    assert speeds.to_numpy().tolist() == [[6.8, 0.6], [7.7, 0.6], [7.0, 0.4]]


def test_summaries_give_the_same_fits_as_the_tables_they_hold():
    summaries = [paper_summary(model) for model in paper.tables()]
    pd.testing.assert_frame_equal(fit_laws(summaries), fit_laws(paper_table()))


def test_a_noisy_power_law_gives_the_least_squares_line_and_its_errors():
    x = np.geomspace(0.03, 4, 12)
    y = 3e-3 * x**1.3 * np.exp(np.random.default_rng(5).normal(0, 0.1, x.size))
    fit = fit_law(pd.DataFrame({"ptot": 1e4 * x, "sfr": y, "f_rad": 1.0}), "sfr_pressure")
    (slope, intercept), covariance = np.polyfit(np.log(x), np.log(y), 1, cov=True)
    assert (fit.slope, math.log(fit.coefficient)) == pytest.approx((slope, intercept))
    errors = (fit.slope_error, fit.coefficient_error / fit.coefficient)
    assert errors == pytest.approx(np.sqrt(np.diag(covariance)))


@pytest.mark.parametrize("models", [("QA02", "QA20"), ("QA10", "G10", "S07")])
def test_too_few_or_too_similar_runs_give_a_coefficient_but_no_slope(models):
    table = results_table([paper_summary(model) for model in models])
    with pytest.raises(MissingData, match="at least 3 runs that span a factor of 3"):
        fit_law(table, "sfr_pressure")
    fits = fit_laws(table)
    assert math.isnan(fits.at["sfr_pressure", "slope"])
    assert fits.at["eps_ff", "runs"] == len(models)


def test_a_run_without_stars_is_left_out_of_the_fits_that_need_them():
    starless = paper_summary("QA10", shift={"log_sfr": math.nan})
    fits = fit_laws([starless, paper_summary("QA20")])
    assert (fits.at["eps_ff", "runs"], fits.at["ptot_weight", "runs"]) == (1, 2)


def test_an_unknown_fit_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match="eta_turb"):
        fit_law(paper_table(), "eta_turbulent")
