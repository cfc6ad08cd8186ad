"""Chemistry, heating and cooling in gas that stands still, under one field."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp
from support.problems import BOLTZMANN, MYR, box, fill
from support.starlight import CHEMISTRY, VOLT, case_b, shine

from kimsim import kernels
from kimsim.errors import InputError
from kimsim.theory.photochemistry import rate_table

SUNLIT = {"radiation.background": 1, "cosmic_rays.ionisation_rate": 2e-16}


def parcels(keys=None, nx=5, **fields):
    sim = box(nx, 4, "cooling", keys=CHEMISTRY | {"radiation.rays": False} | (keys or {}))
    fill(sim, **fields)
    return sim


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("kelvin", [30, 2e5])
def test_gas_settles_to_the_authors_equilibrium(precision, kelvin):
    n = np.array([0.1, 1, 10, 25.119, 100])
    sim = parcels(SUNLIT | {"run.precision": precision}, n=n, temperature=kelvin)
    gas = shine(sim, 1.0, 300)
    assert gas["pressure"][0] == approx([1034.9, 6596.9, 2944.1, 3527.7, 6893.5], rel=0.01)
    assert gas["x_e"][0, [0, 3]] == approx([0.087899, 0.00053997], rel=0.01)


@pytest.mark.parametrize(("steps", "error"), [(1, 0.05), (20, 0.05), (400, 0.01)])
def test_pure_hydrogen_recombines_and_cools_as_an_ode_solver_has_it(steps, error):
    """Substeps are first order, and each may change the gas by 5%."""

    def change(_, state):
        ions, heat = state
        t4 = (kelvin := heat / (1.1 + ions)) / 1e4
        janev = (-32.71396786, 13.536556, -5.73932875, 1.56315498, -0.2877056, 3.48255977e-2)
        janev += (-2.63197617e-3, 1.11954395e-4, -2.03914985e-6)
        impact = np.exp(np.polyval(janev[::-1], np.log(8.6173e-5 * kelvin)))
        lyman = 8.674e-19 * t4**0.14897 * np.exp(-11.84 / t4) / (1 + (0.2 * t4) ** 0.64897)
        free_free = 1.422e-25 * t4**0.5 * (1 + 0.44 / (1 + 0.058 * np.log(t4 / 25.12) ** 2))
        captured = (0.684 - 0.0208 * np.log(t4)) * BOLTZMANN * kelvin * case_b(kelvin)
        cooling = (1 - ions) * (lyman + 13.6 * VOLT * impact) + ions * (free_free + captured)
        net = (1 - ions) * impact - ions * case_b(kelvin)
        return MYR * ions * np.array([net, -cooling / (1.5 * BOLTZMANN)])

    ions, heat = solve_ivp(change, (0, 0.5), [1, 2.1 * 15000], "LSODA", rtol=1e-8).y[:, -1]
    sim = parcels({"thermal.metallicity": 0}, n=1, temperature=15000, x_hii=1)
    gas = shine(sim, 0.5 / steps, steps)
    assert ions < 0.2
    assert gas["x_hii"] == approx(ions, rel=error)
    assert gas["pressure"] == approx(heat, rel=error)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_shocked_gas_takes_substeps_through_the_whole_curve(precision):
    """The rates are the kernels' own, which test_rates.py checks. This checks their integration."""
    module = kernels.load(kernels.choose(), "double")

    def change(_, state):
        ions, heat = np.exp(state)
        exposure = 1, 1, 1, 0, 2e-16, 1, 1, 1.1
        found = module.chemical_rates(rate_table(module), (10, heat, min(ions, 1), 0), exposure)
        r = {name: values[0] for name, values in found.items()}
        gain = r["photoelectric"] + r["cosmic_heating"] - r["grain_cooling"] - r["hot_cooling"]
        gain -= r["carbon_ion_line"] + r["oxygen_lines"] + r["carbon_lines"]
        gain += (1 - ions) * (r["formation_heating"] - r["atom_cooling"])
        gain -= ions * r["electrons"] * (r["ion_cooling"] + r["nebular_lines"])
        net = (1 - ions) * r["ionising"] - ions * (
            r["recombining"] * r["electrons"] + r["on_grains"]
        )
        return MYR * np.array([net / ions, gain / (1.5 * BOLTZMANN * heat)])

    times = [0.004, 0.02, 0.1, 1.0]
    start = np.log([1e-3, 3e6])
    expected = np.exp(solve_ivp(change, (0, 1), start, "LSODA", times, rtol=1e-5, atol=1e-7).y)
    sim = parcels(SUNLIT | {"run.precision": precision}, n=10, pressure=3e7, x_hii=1e-3)
    for span, ions, heat in zip(np.diff([0, *times]), *expected, strict=True):
        gas = shine(sim, span / 4, 4)
        assert gas["x_hii"] == approx(ions, rel=0.08)
        assert gas["pressure"] == approx(10 * heat, rel=0.08)
    assert expected[1, 0] > 1e6 > 1e3 > expected[1, -1]


def test_molecules_form_on_dust_in_the_dark():
    """At 100 K, R is 3.57e-17 cm^3/s. Without cooling the pressure stays, so T and R rise."""
    sim = box(4, 4, keys=CHEMISTRY | {"radiation.rays": False, "thermal.dust": 0.5})
    fill(sim, n=100, temperature=100)
    gas = shine(sim, 0.02, 50)
    assert 2 * gas["x_h2"] == approx(-np.expm1(-2 * 0.5 * 3.571e-17 * 100 * MYR), rel=0.01)
    assert gas["pressure"] == approx(11000)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 100),
    precision=st.sampled_from(["double", "single"]),
    metals=st.sampled_from([0, 0.01, 3]),
    field=st.sampled_from([0, 1, 1e4]),
    duration=st.sampled_from([1e-6, 1e-2, 10]),
)
def test_any_gas_stays_physical_and_ignores_its_neighbours(
    seed, precision, metals, field, duration
):
    random = np.random.default_rng(seed)
    ions = random.choice([0, 1e-6, 0.5, 1], 37)
    state = {"n": 10 ** random.uniform(-6, 6, 37), "temperature": 10 ** random.uniform(1, 9, 37)}
    state |= {"x_hii": ions, "x_h2": (1 - ions) * random.choice([0, 0.1, 0.5], 37)}
    keys = {"run.precision": precision, "thermal.metallicity": metals}
    keys |= {"radiation.background": field, "cosmic_rays.ionisation_rate": 2e-16 * field}
    gas, mirrored = (
        shine(parcels(keys, 37, **{name: each[::way] for name, each in state.items()}), duration)
        for way in (1, -1)
    )
    assert all(np.isfinite(values).all() and values.min() >= 0 for values in gas.values())
    assert (gas["x_hii"] + 2 * gas["x_h2"]).max() <= 1 + 1e-7
    assert gas["temperature"].min() > 5
    np.testing.assert_equal(gas, {name: values[:, ::-1] for name, values in mirrored.items()})


def test_pressure_counts_ions_molecules_and_helium():
    kelvin, ions = np.array([20, 100, 8000, 8000, 1e7]), np.array([0, 0, 0.5, 1, 1])
    molecules = np.array([0.5, 0, 0, 0, 0])
    gas = parcels(n=2, temperature=kelvin, x_hii=ions, x_h2=molecules).gather()
    assert gas["temperature"][0] == approx(kelvin)
    assert gas["pressure"][0] == approx(2 * kelvin * [0.6, 1.1, 1.6, 2.1, 2.3], rel=0.002)
    particles = 1.1 + gas["x_e"] - gas["x_h2"]
    assert gas["pressure"] == approx(2 * kelvin * particles, rel=1e-3)


def test_gas_without_abundances_is_atomic_unless_it_is_hot():
    gas = parcels(n=1, temperature=np.array([10, 300, 8000, 1e5, 1e8])).gather()
    assert gas["x_hii"][0] == approx([0, 0, 0, 1, 1], abs=0.01)
    assert not gas["x_h2"].any()


def test_update_keeps_the_pressure_unless_it_gives_a_temperature():
    sim = parcels(n=1, temperature=5000, x_hii=0)
    sim.gas.update(x_hii=1)
    assert sim.gather()["temperature"] == approx(5000 * 1.1 / 2.1)
    sim.gas.update(temperature=7000)
    assert sim.gather()["pressure"] == approx(7000 * 2.1)


def test_what_gather_gives_is_a_state():
    sim = parcels(SUNLIT, n=3, temperature=300, x_hii=1e-4, x_h2=0.2)
    before = sim.gather()
    fill(sim, **before)
    assert sim.gather()["temperature"] == approx(before["temperature"])


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"x_h2": 0.6}, "at most 1"),
        ({"x_hii": 0.5, "x_h2": 0.3}, "at most 1"),
        ({"x_hii": -0.1}, "negative"),
        ({"fuv": 2}, "'fuv' follows from"),
        ({"x_e": 0.1}, "'x_e' follows from"),
    ],
)
def test_impossible_abundances_are_refused_and_change_nothing(bad, cause):
    sim = parcels(n=1, temperature=100)
    before = sim.gather()
    with pytest.raises(InputError, match=cause):
        fill(sim, n=2, temperature=100, **bad)
    with pytest.raises(InputError, match=cause):
        sim.gas.update(n=2, **bad)
    np.testing.assert_equal(sim.gather(), before)


def test_history_has_the_phases_of_tigress_ncr():
    #                   molecular, cold, unstable, warm neutral, warm ionised, hot
    n = np.array([300, 30, 3, 0.5, 1, 0.01])
    kelvin = np.array([20, 450, 5500, 3e4, 4000, 4e4])
    ions, molecules = np.array([0, 0, 0, 0.4, 0.9, 1]), np.array([0.4, 0.1, 0, 0, 0, 0])
    sim = parcels(nx=6, n=n, temperature=kelvin, x_hii=ions, x_h2=molecules)
    history, shares = sim.measure().history, n / n.sum()
    phases = [history[f"f_{name}"] for name in ("cold", "unstable", "warm", "ionised", "hot")]
    assert phases == approx([shares[:2].sum(), *shares[2:]])
    assert history["f_molecular"] == approx(shares[0])
    assert history["f_h2"] == approx(2 * shares @ molecules)
    assert history["f_hii"] == approx(shares @ ions)
    assert history["pth_neutral"] == approx(sim.gather()["pressure"][0, :4].mean())


def test_cosmic_rays_and_the_one_field_follow_the_star_formation():
    keys = {"cosmic_rays.ionisation_rate": None, "feedback.prior_sfr": 0.01}
    sim = parcels(keys | {"radiation.background": 0.5}, n=100, temperature=100)
    gas, history = shine(sim, 1e-6), sim.measure().history
    for n, found in ((1, history["cosmic_ray_rate"]), (100, gas["x_hii"] / (1.5e-6 * MYR))):
        column = 1.5e21 * (n / 100) ** 0.3 / 9.35e20
        assert found == approx(2e-16 * 4 / (history["mass"] / 10 + column), rel=1e-3, abs=0)
    assert gas["fuv"] == approx(4.5)


def test_driving_stands_in_for_both_until_it_fades():
    keys = {"driving.heating": 2, "driving.duration": 0, "driving.fade": 1}
    sim = parcels(keys | {"cosmic_rays.ionisation_rate": None}, n=1, temperature=8000)
    fields, rates = [], []
    for _ in range(4):
        fields.append(shine(sim, 0.25)["fuv"].mean())
        rates.append(sim.measure().history["cosmic_ray_rate"])
    assert fields == approx([1.5, 1, 0.5, 0])
    assert np.array(rates) / rates[1] == approx(fields)
