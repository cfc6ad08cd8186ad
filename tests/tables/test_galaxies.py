"""From a galaxy's rings to predictions, a plot and configs."""

import csv
import io
import json
import os
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import Table

from kimsim import load_config, theory
from kimsim.analysis.figures import observed
from kimsim.cli import main
from kimsim.tables import RHO_SD, SURFACE_DENSITY, read_table

ROOT = Path(__file__).parents[2]
RINGS = """\
Galaxy,R [pc],HI,H2,Sigma*,v_rot,FUV+24 [1e-4 Msun/yr/kpc2]
NGC 628,4000,6,4,24,200,35.3136
NGC 628,8000,10,,24,,8.8284
NGC 628,9000,10,--,24,180,
"""
BUILT = ("--stellar-height", "300", "--rho-dm", "0.01")
GALAXY = ("t.csv", "--column", "surface_density=HI+H2", *BUILT)
#: At 10 M_sun/pc^2 and 0.05 M_sun/pc^3. RINGS observe twice and half of it.
SOLAR_SFR = 1.76568e-3


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def column(text, name):
    return [float(row[name]) for row in rows(text)]


def test_gas_is_summed_and_rho_sd_is_built(predict):
    status, out, err = predict(*GALAXY, table=RINGS)
    assert status == 0
    assert column(out, "used_surface_density") == [10] * 3
    assert column(out, "used_rho_sd") == [24 / 600 + 0.01] * 3
    assert column(out, "predicted_sfr") == [SOLAR_SFR] * 3
    assert "'H2' is blank, and counts as zero in surface_density, in 2 of 3 rows" in err


def test_each_ingredient_may_be_a_column_with_its_own_unit(predict):
    table = "Sigma_gas,Sigma_star,h_star [kpc],rho_dm [GeV/cm3]\n10,24,0.3,0.3796\n"
    assert column(predict("t.csv", table=table)[1], "used_rho_sd") == pytest.approx([0.05], 1e-4)


def test_terms_are_converted_before_they_are_added(predict):
    table = "log HI,H2+He [Msun/kpc2],rho_sd\n0,9e6,0.05\n"
    out = predict("t.csv", "--column", "surface_density=log HI + H2+He", table=table)[1]
    assert column(out, "predicted_sfr") == [SOLAR_SFR]


def test_one_point_may_be_built_and_keeps_its_stored_form(predict):
    words = ("--surface-density", "10", "--stellar-surface-density", "24", "--stellar-height")
    words += ("0.3 kpc", "--rho-dm", "0.01", "--sigma-z", "7", "--calibration", "ok22", "--json")
    point = json.loads(predict(*words)[1])
    stored = json.loads((ROOT / "tests/samples/2/prediction.json").read_text())
    for nested in ("units", "warnings"):
        assert point.pop(nested) == stored.pop(nested)
    assert point == pytest.approx(stored)
    assert (point["rho_sd"], point["h_diff"]) == (pytest.approx(0.05), None)


def test_a_calibration_has_its_own_range_and_leaves_the_rest_empty(predict):
    table = "Sigma,rho_sd,f_rad\n50,0.5,x\n0.5,0.001,x\n"
    _, out, err = predict("t.csv", "--calibration", "ok22", table=table)
    assert [(row["calibrated"], row["predicted_n0"]) for row in rows(out)] == [
        ("True", ""),
        ("False", ""),
    ]
    assert column(out, "predicted_sfr")[0] == pytest.approx(theory.ok22(50, 0.5).sfr, rel=1e-5)
    assert "ptot is outside the calibrated range" in err


def test_the_offset_and_scatter_are_printed_with_the_plot(predict):
    words = ("--column", "sfr=FUV+24", "--plot", "p.png", "--out", "o.csv")
    status, out, err = predict(*GALAXY, *words, table=RINGS)
    assert status == 0
    assert re.search(r"in 2 rows: offset [-+]0\.00 dex, scatter 0\.43 dex", out)  # log 2 times √2
    assert "no observed sfr above zero to compare, in 1 of 3 rows, first on line 4" in err
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_the_plot_has_observed_against_predicted_and_both_against_radius():
    seen, predicted, radius = np.array([[4.0, 1.0], [2.0, 0.5], [9.0, 3.0]])
    rings = observed.Rings(seen, predicted, np.array([True, True]), radius)
    left, right = observed.observed_and_predicted(rings, "").axes
    assert [[2, 4], [0.5, 1]] in [line.get_xydata().tolist() for line in left.lines]
    drawn = [line.get_xydata().tolist() for line in right.lines]
    assert [[9, 4], [3, 1]] in drawn
    assert [[3, 0.5], [9, 2]] in drawn
    assert str(observed.offset(seen, predicted)) == "offset +0.30 dex, scatter 0.00 dex"
    assert len(observed.observed_and_predicted(rings._replace(radius=None), "").axes) == 1


def test_each_row_gets_a_config_that_a_suite_accepts(predict, capsys):
    status, _, err = predict(*GALAXY, "--configs", "rings", table=RINGS)
    files = sorted(Path("rings").iterdir())
    assert (status, [file.stem for file in files]) == (0, [f"NGC_628-r{r}" for r in "489"])
    disks = [load_config(file).disk for file in files]
    assert [(d.surface_density, d.rho_sd, d.omega) for d in disks] == [
        (10, 0.05, omega) for omega in (200 / 4, 28, 180 / 9)
    ]
    assert "Omega is the default of a config" in err
    assert main(["suite", *map(str, files), "grid.dx=4", "--dry-run"]) == 0
    assert "NGC_628-r9" in capsys.readouterr().out


def test_names_stay_text_in_a_file_name_and_a_config(predict):
    names = [
        "../../up",
        "=1+1",
        "007",
        "null",
        "-rf",
        "a\nrun: {orbits: 9}",
        "$(x)",
        "漢",
        "M1",
        "m1",
    ]
    table = "name,Sigma,rho_sd\n" + "".join(f'"{name}",10,0.05\n' for name in [*names, "x" * 500])
    assert predict("t.csv", "--configs", "c", table=table)[0] == 0
    files = list(Path("c").iterdir())
    assert sorted(os.listdir()) == ["c", "t.csv"]
    assert len({file.name.lower() for file in files}) == len(names) + 1
    for file in files:
        assert re.fullmatch(r"[A-Za-z0-9][\w.+-]*", file.name)
        assert (load_config(file).name, load_config(file).run.orbits) == (file.stem, 3)


def test_an_edited_config_is_not_overwritten(predict):
    for _ in range(2):
        assert predict("t.csv", "--configs", "c")[0] == 0
    Path("c/QB05.yaml").write_text("precious")
    status, out, err = predict("t.csv", "--configs", "c")
    assert (status, out, Path("c/QB05.yaml").read_text()) == (2, "", "precious")
    assert "c/QB05.yaml exists and would change" in err


MIXED = """\
name,code,Σ_gas,rho_sd,D [Mpc],n,note
628,007,1.0,0.3796,9.8,3,é
=A1,12,0.7,0.3796,,,a b
"""
MIXED = MIXED.replace("note\n", "note\n,,dex(Msun/pc2),GeV/cm3,,,\n")


@pytest.mark.filterwarnings("ignore::astropy.units.UnitsWarning")
@pytest.mark.parametrize("name", ["o.ecsv", "o.fits"])
def test_the_output_opens_in_astropy_with_units(predict, name):
    assert predict("t.csv", "--out", name, "--calibration", "ok22", table=MIXED)[0] == 0
    table = Table.read(name)
    assert table["predicted_sfr"].unit == u.Msun / u.kpc**2 / u.yr
    assert table["predicted_sfr"][0] == pytest.approx(theory.ok22(10, 0.01).sfr, rel=1e-3)
    assert (table["rho_sd"].unit, table["D [Mpc]"].unit) == (u.GeV / u.cm**3, u.Mpc)
    assert (list(table["name"]), list(table["code"])) == (["628", "=A1"], ["007", "12"])
    assert table["n"].tolist() == [3, None]
    assert table["predicted_h_diff"].mask.all()
    assert table.meta["calibration"] == "ok22"
    if name == "o.fits":
        with fits.open(name) as hdus:
            hdus.verify("exception")


@pytest.mark.parametrize("name", ["o.csv", "o.ecsv", "o.fits"])
def test_the_output_read_again_gives_the_same_prediction(predict, name):
    predict("t.csv", "--out", name, table=MIXED)
    predict(name, "--out", "again.ecsv")
    table = Table.read("again.ecsv")
    assert table["predicted_sfr_2"].value == pytest.approx(table["predicted_sfr"].value, rel=1e-5)


@pytest.mark.parametrize("name", ["o.ecsv", "o.csv"])
def test_any_text_in_the_output_is_read_back(predict, name):
    texts = ["two\nlines", 'a "b"\n\n# c\n1 2', "no\xa0break", "a\tb", "#1", "% x", "//", "x"]
    table = io.StringIO()
    rows = [[text, 10, 0.05, text] for text in texts]
    csv.writer(table, quoting=csv.QUOTE_ALL).writerows([["id", "Sigma", "rho_sd", "note"], *rows])
    assert predict("t.csv", "--out", name, table=table.getvalue())[0] == 0
    again = read_table(name, [SURFACE_DENSITY, RHO_SD])
    assert again.cells(0) == again.cells(3) == texts


@pytest.mark.parametrize("name", ["o.ecsv", "o.fits"])
def test_a_column_that_passes_through_keeps_its_unit(predict, name):
    given = ["meV", "mpc", "myr", "Mpc", "GeV/c2"]
    table = f"Sigma,rho_sd,a,b,c,d,e\nMsun/pc2,Msun/pc3,{','.join(given)}\n10,0.05,1,1,1,1,1\n"
    assert predict("t.csv", "--out", name, table=table)[0] == 0
    written = read_table(name, [SURFACE_DENSITY, RHO_SD]).units
    assert [written[position] for position in range(2, 7)] == given


def test_one_huge_cell_is_refused_before_every_row_is_padded_to_it(predict):
    table = "Sigma,rho_sd,note\n" + "10,0.05,a\n" * 1000 + f"10,0.05,{'x' * 100_000}\n"
    status, _, err = predict("t.csv", "--out", "o.ecsv", table=table)
    assert status == 2
    assert "t.csv:1002: a cell of 100,000 characters" in err
    assert predict("t.csv", "--out", "o.csv", table=table)[0] == 0


@pytest.mark.parametrize(
    "start",
    [
        "# radius in kpc; gas and stars in Msun/kpc^2\n# radius\tgas\tstars\n",
        "The gas of Table 7, in rings\nradius\tgas\tstars\n",
        "# Rings\n# radius\tHI\tstars\n",
    ],
)
def test_a_missing_column_is_sought_in_the_header_and_not_in_a_remark(predict, start):
    options = ["--column", "surface_density=gas", "--stellar-height", "300", "--rho-dm", "0"]
    _, _, err = predict("t.csv", *options, table=start + "2\t9e6\t8e7\n4\t7e6\t3e7\n")
    assert "t.csv:2: no column named" in err


def test_columns_of_a_binary_table_keep_their_types(predict):
    table = Table({"Sigma": np.float32([9.1, -1]), "rho_sd": [0.1, 0.1], "xy": [[1, 2], [3, 4]]})
    table.write("t.fits")
    assert rows(predict("t.fits", "--skip-bad-rows")[1])[0]["Sigma"] == "9.1"
    predict("t.fits", "--skip-bad-rows", "--out", "o.fits")
    assert Table.read("o.fits")["xy"].tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("arguments", "table", "message"),
    [
        (GALAXY, RINGS + "M83,1,,,1,1,1\n", "t.csv:5: surface_density is empty in all its terms"),
        (GALAXY, RINGS + "M83,1,12,-9,1,1,1\n", "the term 'H2', which cannot be -9"),
        (GALAXY, RINGS + "M83,1,1,<2,1,1,1\n", "the term 'H2', which must be a finite number"),
        (("t.csv", "--column=surface_density=HI+HI", *BUILT), RINGS, "'HI' cannot be both"),
        (("t.csv", "--column=surface_density=HI+CO", *BUILT), RINGS, "no column named HI+CO"),
        (GALAXY[:3], RINGS, "stellar_height"),
        (GALAXY[:5], RINGS, "no column named rho_dm"),
        ((*GALAXY, "--rho-sd", "1"), RINGS, "serves to build rho_sd, which is given too"),
        ((*GALAXY, "--stellar-height", "0.3"), RINGS, "must be from 10 to"),
        ((*GALAXY, "--rho-dm", "3 km/s"), RINGS, "cannot convert '3 km/s'"),
        (("--surface-density", "1", *BUILT), RINGS, "give --stellar-surface-density too"),
        ((*GALAXY, "--calibration=ok22", "--f-rad=2"), RINGS, "ok22 has no use for --f-rad"),
        ((*GALAXY, "--plot", "p.png"), RINGS, "--plot needs the observed rate"),
        ((*GALAXY, "--plot", "p.txt"), RINGS, "must end in one of"),
        (("t.csv", "--plot=p.png"), "Sigma,rho_sd,SFR [Msun/yr]\n1,1,1\n", "cannot be converted"),
        (("t.csv", "--out=o.fits"), f"{'a,' * 999}Sigma,rho_sd\n{'1,' * 999}9,1", "999 columns"),
        (("t.csv", "--configs", "t.csv/c"), RINGS, "a file is in the way"),
        (("t.csv", "--configs=c"), "Sigma,rho_sd\n1,1\n1,0\n", "t.csv:3: disk.rho_sd must be"),
        (("t.csv", "--configs=c"), "Sigma,rho_sd,vrot,R_arcsec\n1,1,99,9\n", "needs a radius"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_mistake_is_named_and_nothing_is_written(predict, arguments, table, message):
    status, out, err = predict(*arguments, table=table)
    assert (status, out, os.listdir()) == (2, "", ["t.csv"])
    assert message in err


def test_the_manuals_example_prints_what_it_shows(predict):
    page = (ROOT / "docs/predict.md").read_text(encoding="utf-8")
    table, session = re.findall(r"```text\n(.*?)```", page, re.DOTALL)[:2]
    command, *printed = session.replace("\\\n", "").splitlines()
    Path("rings.txt").write_text(table, encoding="utf-8")
    status, out, _ = predict(*shlex.split(command)[3:])
    assert (status, out.splitlines()) == (0, printed)
