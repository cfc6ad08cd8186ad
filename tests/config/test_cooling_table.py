"""``thermal.metallicity`` and ``thermal.cooling_table``: reading, the curve, and a run's copy."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.problems import thermal_step

import kimsim
from kimsim import theory
from kimsim.cli import main
from kimsim.config import changed_keys, dump_config, flatten, load_config
from kimsim.config.cautions import cautions
from kimsim.config.refusals import refusals
from kimsim.errors import InputError

CLEAN = "10 1e-30\n100 1.25e-27\n1000 8e-27\n1e4 4e-24\n"
CURVE = (10, 100, 1000, 1e4), (1e-30, 1.25e-27, 8e-27, 4e-24)
HOT = "1e4 6e-23\n1.1e4 3e-23\n2e4 2e-22\n1e5 5e-22\n1e7 3e-23\n"
ALONE = {"thermal.table_above": 0}
SMALL = {"grid": {"dx": 4, "lx": 32, "lz": 64}, "output.snapshot_every": None}


def paper_cooling(t):
    return 2e-19 * np.exp(-1.184e5 / (t + 1000)) + 2.8e-28 * np.sqrt(t) * np.exp(-92 / t)


@pytest.fixture
def with_table(write):
    def load(content, **overrides):
        if not isinstance(content, str | bytes):
            content = "".join(f"{t:.6e} {rate:.3e}\n" for t, rate in zip(*content, strict=True))
        write(content, "cool.txt")
        return load_config("QA10", {"thermal.cooling_table": "cool.txt", **overrides})

    return load


def rows(form):
    return "".join(form.format(t=t, rate=rate) + "\n" for t, rate in zip(*CURVE, strict=True))


def logs(form):
    return "".join(form.format(*np.log10(row)) + "\n" for row in zip(*CURVE, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "My curve, 2011 version\n\n# T [K]  Lambda(T) [erg cm^3/s]\n----\n" + CLEAN + "\n\n# end",
        "2011 cooling curve\n" + CLEAN.replace("\n", "  # note\r\n"),
        ("T,Lambda\n" + rows("{t},{rate},")).encode("utf-16"),
        "T;Λ\n" + rows("{t};{rate:.3E}").replace(".", ",") + ";\n",
        rows("{t}\t{rate:.2e}").replace(".", ","),
        '"temperature","cooling rate"\n' + rows('"{t}", "{rate}"'),
        "| T | Lambda |\n|---|---|\n" + rows("| {t} | {rate} |"),
        "Z,LAMBDA,TEMP\n" + rows("1,{rate},{t}"),
        ",T,Lambda\n" + rows("7,{t},{rate}"),
        CLEAN.replace("e-", "D-"),
        "".join(reversed(CLEAN.splitlines(keepends=True))),
        "logT logLambda\n" + logs("{:.15f} {:.15f}"),
        "# log T  log Lambda\n" + logs("{:.15f} {:.15f}"),
        "# log10(T/K), log10(Lambda)\n" + logs("{:.15f},{:.15f}"),
        "# columns: log T in K, then log Lambda in cgs\n" + logs("{:.15f} {:.15f}"),
        "# log(T) log(\\Lambda)\n" + logs("{:.15f} {:.15f}"),
        "$\\log_{10} T$, $\\log_{10}\\Lambda$\n" + logs("{:.15f},{:.15f}"),
        "T,Lambda,source,remark\n" + rows("{t},{rate},fit,ok"),
        "T,Lambda,remark\n" + rows("{t},{rate},").replace(",\n", ",fit\n", 1),
        CLEAN + "1e4 4e-24\n",
        "# Lambda of J. Smith (Si, O and Fe), for photons above 13.6 eV\n" + CLEAN,
    ],
)
def test_a_table_is_read_as_people_save_it(with_table, content):
    table = with_table(content).thermal.cooling_table
    np.testing.assert_allclose((table.temperatures, table.rates), CURVE, rtol=1e-13)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "2e4 -1e-22\n", "5: Lambda must be from"),
        (CLEAN + "2e4 0\n", "5: .* for no cooling"),
        (CLEAN + "2e4 nan\n", "5: Lambda must be finite"),
        (CLEAN + "hot 1e-22\n", "5: T must be a number"),
        (CLEAN + "2e4\n", "5: 1 value where the first row has 2"),
        (CLEAN + "1e4 5e-24\n", "5: T = 10000 K follows 10000 K on line 4"),
        (CLEAN + "500 5e-24\n", "5: T = 500 K follows"),
        ("T Lambda\n1O 1e-31\n" + CLEAN, "2: T must be a number"),
        ("nan 1e-31\n" + CLEAN, "1: T must be finite"),
        ("5 oops\n" + CLEAN, "1: Lambda must be a number"),
        ("5\n" + CLEAN, "1: "),
        ("4 -23.4\n5 -21\n", "1: .* holds logarithms"),
        ("1e4 0.4\n1e5 80\n", "1: Lambda must be from"),
        ("T[keV] Lambda\n" + CLEAN, "1: 't.kev.' is in another unit"),
        ("# Temperature in keV, cooling in erg cm^3/s\n" + CLEAN, "1: 'in kev' is in another"),
        ("# T in K, Lambda in W m^3\n10 1e-44\n1e4 4e-37\n", "1: .* is in another unit"),
        ("# Units: SI units\n" + CLEAN, "1: .* is in another unit"),
        ("# log_{10}T Lambda\n1 1e-29\n2 1e-27\n6 1e-22\n", "1: write the header without TeX"),
        ("1 1e-29\n2 1e-27\n6 1e-22\n", "1: T reaches only 6 K"),
        ("T,Lambda,source\nn/a,8.9e-32,fit\n" + rows("{t},{rate},fit"), "2: T must be a number"),
        ("T,Lambda,source\n5,-,fit\n" + rows("{t},{rate},fit"), "2: Lambda must be a number"),
        (rows("{t} 1 {rate}"), "1: 3 columns"),
        ("T Lambda_H Lambda_He\n" + rows("{t} {rate} {rate}"), "1: .* could both be"),
        ("T Lambda\n100 1e-27\n", "2: .* at least two rows"),
        ("", "1: no row of numbers"),
        pytest.param(CLEAN * 5001, "20001: over the limit of 20,000 rows", id="rows"),
        pytest.param("#" * 2**21, " too large; the limit", id="bytes"),
    ],
)
def test_a_bad_table_is_refused_by_line(with_table, content, message):
    with pytest.raises(InputError, match=f"cool.txt:{message}"):
        with_table(content)


def test_a_path_begins_at_the_config_that_states_it(write):
    write(CLEAN, "base/cool.txt")
    write("extends: QA10\nthermal: {cooling_table: cool.txt}", "base/cooled.yaml")
    config = load_config(write("extends: base/cooled.yaml"))
    assert flatten(config)["thermal.cooling_table"] == "cool.txt"
    assert load_config(write(dump_config(config), "elsewhere/dump.yaml")) == config

    Path("base/cool.txt").unlink()
    assert load_config(json.loads(config.model_dump_json())) == config
    with pytest.raises(InputError, match=r"cooled.yaml:2: thermal.cooling_table: there is no file"):
        load_config("my.yaml")


def test_tables_differ_by_their_numbers_alone(with_table):
    first = with_table(CLEAN)
    assert not changed_keys(first, with_table("# A remark\n" + CLEAN.replace("1e4", "10000")))
    assert list(changed_keys(first, with_table(CLEAN + "2e4 1e-22"))) == ["thermal.cooling_table"]


def test_the_curve_is_a_power_law_between_rows_and_bounded_beyond_them(with_table):
    cooling = theory.Cooling.from_config(with_table("10 1e-30\n100 1e-28\n1e4 1e-27\n"))
    temperature = [1, 10, 50, 400, 1e4, 1e9]
    expected = [1e-32, 1e-30, 2.5e-29, 2e-28, 1e-27, 1e-27]
    np.testing.assert_allclose(theory.cooling_function(temperature, cooling), expected, rtol=1e-13)
    np.testing.assert_allclose(theory.cooling_slope(temperature, cooling), [2, 2, 2, 0.5, 0, 0])
    assert math.isnan(theory.cooling_function(math.nan, cooling))

    falling = theory.Cooling.from_config(with_table("1e5 1e-21\n1e7 1e-23\n", **ALONE))
    assert theory.cooling_function(10, falling) == 1e-21
    with pytest.raises(InputError, match="both cold and warm"):
        theory.turning_points(1, falling)


def test_twenty_rows_per_decade_follow_the_papers_curve_to_seven_percent(with_table):
    knots, between = np.geomspace(10, 1e8, 141), np.geomspace(10, 1e8, 5000)
    cooling = theory.Cooling.from_config(with_table((knots, paper_cooling(knots))))
    found = theory.cooling_function(between, cooling)
    np.testing.assert_allclose(found, paper_cooling(between), rtol=0.07)


def test_phases_follow_a_table_despite_rounding_and_the_lines_of_hot_gas(with_table):
    t = np.geomspace(10, 1e9, 2000)
    hot = 1e-22 * (1 + 8 * np.exp(-(np.log(t / 2e5) ** 2)) + np.sqrt(t / 1e8))
    # Lambda(T / 2) puts both turning points at twice the paper's temperature and pressure.
    config = with_table((t, np.minimum(paper_cooling(t / 2), hot)))
    points = theory.turning_points(1, theory.Cooling.from_config(config))
    assert (points.p_min, points.p_max) == pytest.approx((2 * 1757, 2 * 5508), rel=1e-3)
    assert (points.t_cold, points.t_warm) == pytest.approx((2 * 184, 2 * 5039), rel=0.05)


@pytest.mark.parametrize("cold_rows", ["6000 3e-26\n", "100 1e-29\n1000 1e-27\n1100 1.08e-27\n"])
def test_a_ripple_is_no_pair_of_phases(with_table, cold_rows):
    config = with_table(cold_rows + "9000 6e-26\n9300 6.15e-26\n1e4 8e-26\n2e4 2e-22\n", **ALONE)
    with pytest.raises(InputError, match="both cold and warm"):
        theory.turning_points(1, theory.Cooling.from_config(config))


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (HOT, ["thermal.table_above=0"], "begins at 10000 K"),
        (CLEAN, [], "ends at 10000 K"),
        (HOT, ["thermal.curve=three_phase"], "Extend it to 1e+08 K"),
        ("10 1e-44\n1e6 4e-35\n", [], "hardly cool. If the table is in W m"),
    ],
)
def test_a_table_that_cannot_carry_a_disk_is_refused(write, capsys, content, keys, cause):
    words = ["QA10", f"thermal.cooling_table={write(content, 'cool.txt')}", *keys]
    assert main(["check", *words]) == main(words) == main([*words, "--resume"]) == 2
    assert capsys.readouterr().err.count(cause) == 3
    assert not Path("runs").exists()


@pytest.mark.parametrize("join", [None, 1e4, 2e4])
def test_below_a_join_gas_has_the_papers_curve_and_phases(with_table, join):
    config, join = with_table(HOT, **{"thermal.table_above": join}), join or 1e4
    assert [*cautions(config), *refusals(config)] == []
    cooling, cold = theory.Cooling.from_config(config), np.array([10, 184, 0.999 * join])
    np.testing.assert_allclose(theory.cooling_function(cold, cooling), paper_cooling(cold))
    np.testing.assert_allclose(theory.cooling_function([2e4, 1e7], cooling), [2e-22, 3e-23])
    slopes = theory.cooling_slope([184, 1e6], cooling)
    np.testing.assert_allclose(slopes, [1, math.log10(3 / 50) / 2])
    points = theory.turning_points(1, cooling)
    assert (points.t_cold, points.t_warm) == pytest.approx((184, 5039), rel=1e-3)


def test_a_join_in_the_unstable_range_takes_the_warm_phase_from_the_table(with_table):
    table = f"1000 {paper_cooling(1000)}\n8000 2e-26\n1e5 1e-21\n"
    cooling = theory.Cooling.from_config(with_table(table, **{"thermal.table_above": 1000}))
    points = theory.turning_points(1, cooling)
    assert (points.t_cold, points.t_warm) == pytest.approx((184, 8000), rel=0.01)


def test_below_a_table_of_hot_gas_the_built_in_curve_cools_by_default(with_table):
    keys = {"feedback.fixed_heating": 1, "physics.conduction": False}
    sim = kimsim.Simulation(with_table(HOT, **SMALL, **keys))
    sim.set_state(lambda x, z: {"n": 2e-26 / paper_cooling(60), "temperature": 2e4})
    for _ in range(10):
        thermal_step(sim, 0.1, 1.0)
    np.testing.assert_allclose(sim.gather()["temperature"], 60, rtol=1e-3)


def test_a_join_must_lie_in_a_table_and_check_shows_its_jump(with_table, capsys):
    for join in (9000, 1e7):
        with pytest.raises(InputError, match=r"outside cool.txt; it must be at least 10000"):
            with_table(HOT, **{"thermal.table_above": join})
    with pytest.raises(InputError, match=r"table_above needs a thermal.cooling_table"):
        load_config("QA10", ["thermal.table_above=1e4"])
    assert main(["check", "QA10", "thermal.cooling_table=cool.txt", "thermal.table_above=1e4"]) == 0
    assert "4.3e-24 built in, 6e-23 in the table" in capsys.readouterr().out


def test_a_stored_table_that_is_now_refused_keeps_its_numbers(write):
    text = "T,Lambda,source\nn/a,8.9e-32,fit\n" + rows("{t},{rate},fit")
    copy = write(text, "thermal.cooling_table/cool.txt")
    model = {"extends": "QA10", "thermal.cooling_table": str(copy)}
    config = load_config(model)
    for stored in (config, load_config(config.model_dump())):
        assert stored.thermal.cooling_table.content == CURVE
        assert "may be misread" in next(refusals(stored))


def test_metallicity_scales_carbon_and_starlight_but_not_a_table(with_table):
    config = load_config("QA10", {**SMALL, "thermal.metallicity": 0.2, "feedback.prior_sfr": 5e-3})
    found = theory.cooling_function([100, 1e6], theory.Cooling.from_config(config))
    np.testing.assert_allclose(found, paper_cooling(np.array([100, 1e6])) * [0.2, 1], rtol=1e-5)

    sim = kimsim.Simulation(config)
    heating = 0.2 * 2 + 0.0024
    assert sim.measure().history["heating"] == pytest.approx(heating)
    # At 184 K, cold gas begins at n = Gamma / Lambda.
    n_cold = heating * 2e-26 / (0.2 * paper_cooling(184))
    for factor, cold in ((0.99, 0), (1.01, 1)):
        sim.set_state(lambda x, z, n=factor * n_cold: {"n": n, "temperature": 184})
        assert sim.measure().history["f_cold"] == cold

    tabulated = theory.Cooling.from_config(with_table(CLEAN, **{"thermal.metallicity": 0.2}))
    assert theory.cooling_function(100, tabulated) == 1.25e-27


def test_a_run_never_needs_the_original_table_again(write):
    text = CLEAN + "1e6 1e-22\n"
    table = write(text, "cool.txt")
    model = write(json.dumps({"extends": "QA10", **SMALL, "thermal.cooling_table": "cool.txt"}))
    config = load_config(model)
    kimsim.run(model, {"run.max_steps": 1}, out="first", quiet=True)

    write(text + "2e6 1e-22\n", "cool.txt")
    with pytest.raises(InputError, match=r"cooling_table was cool.txt \(version"):
        kimsim.run(model, {"run.max_steps": 2}, out="first", resume=True)

    table.unlink()
    kimsim.run(model, {"run.max_steps": 2}, out="first", resume=True, quiet=True)
    shutil.move("first", "moved")
    assert kimsim.run("moved", {"run.max_steps": 3}, resume=True, quiet=True).finished
    kimsim.run("moved", {"run.max_steps": 4}, restart="moved", out="branch", quiet=True)
    shutil.rmtree("moved")
    assert kimsim.open_run("branch").config.thermal == config.thermal
    assert Path("branch/inputs/thermal.cooling_table/cool.txt").read_text() == text

    kimsim.run("QA10", {**SMALL, "run.max_steps": 1}, out="branch", overwrite=True, quiet=True)
    assert not Path("branch/inputs").exists()
