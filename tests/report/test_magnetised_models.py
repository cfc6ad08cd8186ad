"""Series MHD is compared with Kim & Ostriker (2015), by that paper's definitions."""

import math

import numpy as np
import pytest
from mpi4py import MPI
from support.problems import CONSTANTS, RAM, box, centres, fill
from support.summaries import paper_summary

from kimsim import Simulation, load_config
from kimsim.analysis import MissingData, figures, paper_differences, paper_table, results_table
from kimsim.config.cautions import cautions
from kimsim.config.models import expand, paper_model
from kimsim.io.summary import summarize_history
from kimsim.physics.contents import history_columns
from kimsim.running.closing import closing_table

NARROW = {"grid.dx": 4, "grid.lx": 16, "grid.ly": 16}


@pytest.mark.parametrize("name", expand(["mhd"]))
def test_a_model_starts_as_the_paper_says_in_a_box_of_any_width(name):
    config = load_config(name, NARROW)
    assert paper_model(config) == name
    assert not list(cautions(load_config(name)))
    assert config.driving.power * 0.512**2 == pytest.approx(500, rel=1e-5)
    assert config.driving.end == pytest.approx(config.orbital_period, rel=1e-3)
    assert config.averaging_span == 10
    gas = Simulation(config, MPI.COMM_SELF).gather()
    inverse_beta = 0 if name == "HL" else 1 / float(name[2:])
    support = inverse_beta * name.startswith("MA")
    chi = 2 * 2.37 * (1 + support) / (1 + math.sqrt(1 + 4 * 2.37 * (1 + support)))  # its eq. 9
    height = 4 / math.log(gas["n"][128, 0, 0] / gas["n"][129, 0, 0])
    assert height == pytest.approx(77 * math.sqrt((1 + support) / (1 + 1 / chi)), rel=3e-3)
    if inverse_beta:
        falling = gas["pressure"] / 3000 if support else 1
        assert gas["by"] == pytest.approx(3.2 * np.sqrt(inverse_beta * falling), rel=0.01)  # eq. 14


def test_its_measures_count_the_bound_clouds_too():
    sim = box(8, 8, ny=4, dx=16.0, keys={"driving.power": 1})
    x, _, z = centres(sim)
    n = np.where((x < 0) & (abs(z) < 16), 99.0, 1.0)
    fill(sim, n=n, vx=1.0, vy=2.0, vz=2.0, pressure=1000 * n)
    history = sim.measure().history
    expected = {
        "n0_all": 50,
        "pth_all": 5e4,
        "pturb_all": 50 * 2**2 * RAM,
        "mean_height": (50 * 8 + 24 + 40 + 56) / 53,
        "v_3d": 3,
        "v_thermal": math.sqrt(1000 / RAM),
    }
    assert {name: history[name] for name in expected} == pytest.approx(expected, rel=CONSTANTS)


@pytest.mark.parametrize(
    ("name", "window", "sfr", "pth"),
    [("HL", (1.5, 2), "0.00146", "1610"), ("MB10", (3, 4), "0.00074", "1040")],
)
def test_closing_table_has_the_papers_window_and_values(name, window, sfr, pth):
    config = load_config(name, NARROW)
    orbit = np.linspace(0, window[1], 201)
    history = dict.fromkeys(history_columns(config), np.ones(201))
    history |= {"orbit": orbit, "time": orbit * config.orbital_period, "pth_all": 1000 * orbit}
    summary = summarize_history(config, history) | {"cell_updates_per_second": None}
    text = closing_table(config, summary)
    cells = [line.split(" | ") for line in text.splitlines() if " | " in line]
    rows = {label.strip(): [cell.split()[0] for cell in rest] for label, _, *rest in cells}
    assert "from orbit {:g} to {:g}".format(*window) in text
    assert rows["P_th/k"] == [f"{500 * sum(window):.0f}", pth]
    assert rows["SFR"][1] == sfr
    assert ("v_A,mean" in rows) == (name == "MB10")
    assert "Kim & Ostriker (2015)" in text
    assert "Duration differs" not in text


def test_a_table_of_runs_sets_only_like_measures_beside_each_other():
    summary = paper_summary("MB10", NARROW, shift={"sfr": 0.74e-3})
    summary["mean"]["log_pth"] = 3.0  # Of the diffuse gas, which the paper does not print.
    assert results_table([summary]).at["MB10", "series"] == "MHD"
    differences = paper_differences([summary]).loc["MB10"].dropna()
    assert differences.to_dict() == pytest.approx({"log_sfr": math.log10(2), "sigma_z": 0})
    assert paper_table(2015).at["MB1", "pmag_mean"] == 1830


def test_the_figure_sets_each_run_beside_its_own_model():
    runs = [paper_summary(name, NARROW, shift={"pth_all": 100}) for name in ("MB1", "HL")]
    _, thermal, *_, last = figures.series_mhd(runs).axes
    names = [label.get_text() for label in last.get_xticklabels()]
    printed, *ours = (points.lines[0].get_xydata() for points in thermal.containers)
    assert {names[round(x)]: y for x, y in np.vstack(ours)} == {"HL": 1710, "MB1": 930}
    assert printed[names.index("MB10"), 1] == 1040
    with pytest.raises(MissingData, match="series MHD"):
        figures.series_mhd([paper_summary("QA10")])
