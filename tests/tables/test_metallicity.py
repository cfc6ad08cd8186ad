"""Predictions by the calibration of 2024, for a point, a config and a table."""

import io
import json

import pandas as pd
import pytest

from kimsim import load_config

#: The paper's R8-b1 at Z = 1 and 0.1: its mean Sigma, and its SFR.
SOLAR, POOR = (9.223, 2.973e-3), (10.64, 1.289e-3)
TABLE = "Sigma_gas,rho_sd,{}\n9.223,0.0921,{}\n10.64,0.0921,{}\n"


def test_a_metallicity_or_a_config_chooses_the_calibration(predict):
    disk = "--surface-density", "10.64", "--rho-sd", "0.0921143", "--metallicity", "0.1"
    point = json.loads(predict(*disk, "--json")[1])
    assert (point["calibration"], point["calibrated"]) == ("kim24", True)
    assert point["sfr"] == pytest.approx(POOR[1], rel=0.5)
    keys = "thermal.metallicity=0.1", "disk.surface_density=10.64"
    assert json.loads(predict("NCR-R8", *keys, "--json")[1])["sfr"] == pytest.approx(point["sfr"])
    assert json.loads(predict("SOLAR-3P", "--json")[1])["calibration"] == "ok22"
    assert json.loads(predict("dwarf", "--json")[1])["calibration"] == "kim24"


@pytest.mark.parametrize(
    "column", [("metallicity", 1, 0.1), ("log Z_gas", 0, -1), ("Metallicity (Z_sun)", 1, 0.1)]
)
def test_each_row_has_its_own_metallicity(predict, tmp_path, column):
    words = "t.csv", "--calibration", "kim24", "--configs", "rings"
    rates = pd.read_csv(io.StringIO(predict(*words, table=TABLE.format(*column))[1]))[
        "predicted_sfr"
    ]
    assert rates[1] / rates[0] == pytest.approx(POOR[1] / SOLAR[1], abs=0.25)
    assert load_config(tmp_path / "rings" / "row2.yaml").thermal.metallicity == 0.1


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["t.csv", "--calibration", "kim24"], 2, "metallicity must be from 0.0001 to 5, not 8.6"),
        (["t.csv"], 0, "only --calibration kim24 uses the metallicity"),
        (["t.csv", "--calibration", "ok22", "--metallicity", "1"], 2, "no use for --metallicity"),
        (["t.csv", "grid.dx=4"], 2, "only a config takes"),
        (["NCR-R8", "thermal.metallicity=0"], 2, "metallicity must be positive"),
    ],
)
def test_a_metallicity_that_cannot_be_used_is_named(predict, words, status, message):
    found, _, said = predict(*words, table=TABLE.format("metallicity", 8.6, 7.9))
    assert found == status
    assert message in said


def test_a_table_without_a_metallicity_is_said_to_be_taken_as_solar(predict):
    said = predict("t.csv", "--calibration", "kim24", table=TABLE.format("Z", 1, 0.1))[2]
    assert "solar is assumed" in said
