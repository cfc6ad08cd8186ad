"""The predict command, as a user meets it."""

import csv
import errno
import io
import json
import os
from pathlib import Path

import pytest

from kimsim import tables, theory

POINT = ("--surface-density", "10", "--rho-sd", "0.05")
TABLE = "name,surface_density,rho_sd\nQA10,10,0.05\nQB05,5,0.05\n"
SAMPLES = Path(__file__).parents[1] / "samples"


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_solar_neighbourhood_is_predicted_as_the_paper_simulates_it(predict):
    status, out, err = predict(*POINT, "--json")
    point = json.loads(out)
    assert (status, err, point["calibrated"]) == (0, "", True)
    measured = {"sfr": 10**-2.74, "pth": 10**3.24, "h_diff": 92, "depletion_time": 5.5}
    assert {key: point[key] for key in measured} == pytest.approx(measured, rel=0.12)


def test_json_still_has_all_that_its_first_version_had(predict):
    stored = json.loads((SAMPLES / "prediction-1.json").read_text())
    point = json.loads(predict(*POINT, "--json")[1])
    assert (point.pop("format_version"), stored.pop("format_version")) == (2, 1)
    assert point.pop("calibration") == "kko11"
    for nested in ("units", "warnings"):
        assert point.pop(nested) == stored.pop(nested)
    assert point == pytest.approx(stored)


def test_every_option_reaches_the_theory(predict):
    options = ("--sigma-z", "9", "--f-rad", "0,5", "--t-sf", "2e0", "--alpha", "4")
    expected = theory.equilibrium(10, 0.05, sigma_z=9, f_rad=0.5, t_sf=2, alpha=4)
    assert json.loads(predict(*POINT, *options, "--json")[1])["sfr"] == expected.sfr
    row = rows(predict("t.csv", *options)[1])[0]
    for name, value in expected._asdict().items():
        assert float(row[f"predicted_{name}"]) == pytest.approx(value, rel=1e-5)


def test_columns_set_each_row_and_an_option_sets_them_all(predict):
    table = "gas,rho_sd,F_RAD,alpha\n10,x,0.25,201.3\n10,y,5,201.4\n"
    _, out, _ = predict("t.csv", "--rho-sd=0.05", "--column", "surface_density=gas", table=table)
    simulated = [10**-2.61, 10**-2.96]  # R02 and R50
    assert [float(row["predicted_sfr"]) for row in rows(out)] == pytest.approx(simulated, rel=0.2)


def test_a_point_outside_the_calibration_is_predicted_with_a_warning(predict):
    status, out, err = predict("--surface-density", "30", "--rho-sd", "0.3", "--json")
    assert (status, json.loads(out)["calibrated"]) == (0, False)
    assert err == (
        "kimsim: warning: surface_density is outside the calibrated range, 2.5 to 20 M_sun/pc^2\n"
    )


def test_rows_outside_the_calibration_are_counted_and_marked(predict):
    _, out, err = predict("t.csv", table=TABLE + "\nfar,2,0.01\nnear,30,0.3\n")
    assert [row["calibrated"] for row in rows(out)] == ["True", "True", "False", "False"]
    assert err.endswith("2.5 to 20 M_sun/pc^2, in 2 of 4 rows, first on line 5\n")


def test_other_columns_pass_through_as_typed_and_formulas_as_text(predict):
    cells = ["007", "1.10", "1e5", "NA", "01/02/2024", "-1,5", "a # b", "", "\u6f22", "=1+A1"]
    table = "=id;Sigma;rho_sd;x\n" + "".join(f"{cell};12,5;0,1;{cell}\n" for cell in cells)
    out = rows(predict("t.csv", table=table)[1])
    assert [row["x"] for row in out] == [row["'=id"] for row in out] == [*cells[:-1], "'=1+A1"]
    assert {row["Sigma"] for row in out} == {"12.5"}
    assert [row["=id"] for row in rows(predict("t.csv", "--verbatim", table=table)[1])] == cells


def test_a_stated_encoding_is_used(predict):
    name = "\u0412\u0438\u0445\u0440\u044c"
    table = TABLE.replace("QA10", name).encode("cp1251")
    assert predict("t.csv", "--encoding", "cp1251", "--out", "o.csv", table=table)[2] == ""
    assert rows(Path("o.csv").read_text(encoding="utf-8"))[0]["name"] == name


def test_predicting_again_keeps_the_earlier_predictions(predict):
    first = predict("t.csv", table=TABLE + '"#3",10,0.1\n')[1]
    second = rows(predict("t.csv", "--f-rad", "2", table=first)[1])
    for before, after in zip(rows(first), second, strict=True):
        assert before.items() < after.items()
        assert float(after["predicted_sfr_2"]) < float(after["predicted_sfr"])


def test_a_bad_row_costs_no_output_unless_it_is_skipped(predict):
    table = TABLE + "M83,n/a,0.1\nM31,8,0.1\n"
    Path("o.csv").write_text("precious")
    status, out, err = predict("t.csv", "--out", "o.csv", table=table)
    assert (status, out, Path("o.csv").read_text()) == (2, "", "precious")
    assert err.startswith("kimsim: t.csv:4: surface_density must be a finite number, not 'n/a'")

    status, out, err = predict("t.csv", "--out", "o.csv", "--skip-bad-rows", table=table)
    assert (status, out) == (
        0,
        "Wrote 3 rows to o.csv, with sigma_z 7 km/s, f_rad 1, t_sf 1.3 Gyr\n",
    )
    assert "left out t.csv:4" in err
    assert [row["name"] for row in rows(Path("o.csv").read_text())] == ["QA10", "QB05", "M31"]


def test_a_full_disk_leaves_the_old_output(predict, monkeypatch):
    def run_out_of_space(file, *_, **__):
        file.write("half a table")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tables, "write_table", run_out_of_space)
    Path("o.csv").write_text("precious")
    status, _, err = predict("t.csv", "--out", "o.csv")
    assert (status, Path("o.csv").read_text()) == (1, "precious")
    assert "cannot write o.csv: No space left" in err
    assert sorted(os.listdir()) == ["o.csv", "t.csv"]


def test_output_goes_through_a_link_and_keeps_its_permissions(predict):
    Path("real.csv").touch(mode=0o600)
    Path("link.csv").symlink_to("real.csv")
    predict("t.csv", "--out", "link.csv")
    assert len(rows(Path("real.csv").read_text())) == 2
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600


def test_output_goes_into_a_pipe_without_replacing_it(predict):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        predict("t.csv", "--out", "pipe")
        assert len(rows(pipe.read())) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "needs a table, or both"),
        (POINT[:2], "needs a table, or both"),
        (("t.csv", *POINT), "make one point"),
        ((*POINT, "--out", "o.csv"), "--out goes with a table"),
        ((*POINT, "--f-rad", "nan"), "--f-rad: must be finite"),
        ((*POINT, "--alpha", "0.5"), "--alpha: must be from 1 to 1000, not 0.5"),
        (("t.csv", "--json"), "--json goes with one point"),
        (("missing.csv",), "missing.csv: cannot read it"),
        (("t.csv", "--out", "./t.csv"), "is the table itself"),
        (("t.csv", "--out", "link.csv"), "is the table itself"),
        (("t.csv", "--out", "."), "is a folder"),
        (("t.csv", "--out", "no/o.csv"), "there is no folder no"),
        (("t.csv", "--column", "gas=name"), "write NAME=HEADING"),
        (("t.csv", "--column", "f_rad=dust"), "no column named dust"),
        (("t.csv", "--column", "f_rad=rho_sd"), "both rho_sd and f_rad"),
        (("t.csv", "--encoding", "klingon"), "not a known encoding"),
    ],
)
def test_a_mistaken_command_gets_a_message_and_changes_nothing(predict, arguments, message):
    Path("link.csv").symlink_to("t.csv")
    status, out, err = predict(*arguments)
    assert (status, out) == (2, "")
    assert message in err
    assert (Path("t.csv").read_text(), sorted(os.listdir())) == (TABLE, ["link.csv", "t.csv"])
