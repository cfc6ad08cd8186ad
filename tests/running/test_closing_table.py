"""What the table that ends a run sets beside its averages."""

import pytest

from kimsim import load_config
from kimsim.measurements import paper
from kimsim.running.closing import closing_table


def closing(model, overrides=None):
    """The table of a made-up run, as its rows' cells by label and as one line of text."""
    config = load_config(model, overrides or {})
    summary = {
        "window": [config.end_time - config.orbital_period, config.end_time],
        "orbits": config.run.orbits,
        "mean": dict.fromkeys(paper.MEASURED, 1.0),
        "std": dict.fromkeys(paper.MEASURED, 0.5),
        "settled": True,
        "steps": 100,
        "supernovae": 10,
        "mass_drift": 0.0,
        "cell_updates_per_second": None,
    }
    text = closing_table(config, summary)
    rows = [[cell.strip() for cell in line.split("|")] for line in text.splitlines() if "|" in line]
    return {row[0]: row[2:] for row in rows}, " ".join(text.split())


def test_a_3d_model_stands_beside_the_2013_paper():
    rows, text = closing("QA10-3DS")
    assert rows[""] == ["This run", "Paper's QA10-3DS"]
    assert rows["log SFR"] == ["1.00 +/- 0.50", "-2.84 +/- 0.03"]
    assert rows["sigma_z"][1] == rows["tau_SF"][1] == "-"
    assert "differs" not in text


def test_a_3d_run_is_held_to_that_papers_resolution_and_duration():
    _, text = closing("QA20-3DF", {"grid.dx": 4, "run.orbits": 3})
    assert "4 pc here, 2 pc in the paper" in text
    assert "3 orbits here, 2 in the paper" in text
    assert "f_diff and tau_SF are not comparable" in text


def test_a_3d_model_without_printed_values_says_so():
    rows, text = closing("QB10-3DS", {"grid.dx": 4})
    assert "Paper's QB10-3DS" not in rows[""]
    assert "The 2013 paper ran QB10-3DS, but its tables do not list it." in text
    assert "differs" not in text


def test_a_model_of_ones_own_stands_beside_the_prediction():
    rows, text = closing("QA10", {"disk.omega": 30})
    assert rows[""] == ["This run", "Predicted"]
    assert float(rows["log SFR"][1]) == pytest.approx(paper.printed("QA10")["log_sfr"], abs=0.05)
    assert rows["sigma_z"][1] == "-"
    assert "(2011)" in text
    assert "Outside" not in text


def test_a_3d_prediction_uses_the_3d_yields_and_names_what_is_outside_their_range():
    rows, text = closing("QA10-3DS", {"disk.omega": 30})
    printed = paper.printed("QA10-3DS")["log_sfr"]
    assert float(rows["log SFR"][1]) == pytest.approx(printed, abs=0.05)
    assert "(2013)" in text
    assert "calibrated: surface_density, s0." in closing("QA10", {"disk.surface_density": 40})[1]


def test_nothing_is_predicted_without_star_formation():
    rows, _ = closing("QA10", {"disk.omega": 30, "physics.star_formation": False})
    assert rows[""] == ["This run"]
