"""The five phases by temperature and their fluxes, against their definitions in NumPy and cgs."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.problems import CONSTANTS, G_RHO, RAM, box, centres, fill

from kimsim.physics.contents import history_columns, profile_quantities
from kimsim.physics.survey import phase_names

NX, NZ, DX = 21, 12, 200.0
HOT_GAS = {"thermal.curve": "three_phase"}
NAMES = ("cold", "unstable", "warm", "ionised", "hot")
EDGES = np.array([184, 5050, 2e4, 5e5])
GRAMS_PER_H, BOLTZMANN, SOLAR_MASS = 1.4 * 1.672622e-24, 1.380649e-16, 1.98841e33
KPC2_YR = 3.085678e21**2 * 3.15576e7


@pytest.fixture(
    scope="module",
    params=[
        (None, {"hydro.orbital_advection": False}),
        (6, {"run.precision": "single"}),
        (6, {"physics.magnetic_field": True, "scalars.dye.initial": 0}),
    ],
    ids=["2D with the shear stored", "single", "field and dye"],
)
def sim(request):
    """Gas of any density just below and above each boundary."""
    ny, keys = request.param
    sim = box(NX, NZ, "rotation", ny=ny, dx=DX, keys=HOT_GAS | keys)
    shape, random = sim.config.grid.shape, np.random.default_rng(0)
    vx, vy, vz = random.normal(0, 5, (3, *shape))
    state = {
        "n": 10 ** random.uniform(-2, 2, shape),
        "temperature": random.choice(np.outer(EDGES, [0.98, 1.02]).ravel(), shape),
    }
    if sim.config.scalars:
        state |= {"dye": random.random(shape), "by": 3.0}
    sim.set_state(lambda *_: state | {"vx": vx, "vy": vy, "vz": vz})
    return sim


def by_phase(gas, values):
    """[phase, z]."""
    phase = np.digitize(gas["temperature"], EDGES)
    return np.array([(values * (phase == n)).reshape(NZ, -1).mean(axis=1) for n in range(5)])


def profiles_of(sim):
    found = sim.measure().profiles.swapaxes(0, 1)
    return dict(zip(profile_quantities(sim.config), found, strict=True))


def fluxes(gas, z):
    """In M_sun, km/s and erg, per kpc^2 and year."""
    rho, pressure = GRAMS_PER_H * gas["n"], BOLTZMANN * gas["pressure"]
    vx, vy, vz = (1e5 * gas[name] for name in ("vx", "vy", "vz"))
    bx, by, bz = (1e-6 * gas.get(name, 0.0) for name in ("bx", "by", "bz"))
    square, along_field = bx**2 + by**2 + bz**2, vx * bx + vy * by + vz * bz
    support = square / (8 * np.pi) - bz**2 / (4 * np.pi)
    poynting = np.sign(vz) * (vz * square - bz * along_field) / (4 * np.pi)
    carried = {
        "mass": rho * abs(vz) / SOLAR_MASS,
        "momentum": (rho * vz**2 + pressure + support) / SOLAR_MASS / 1e5,
        "energy": abs(vz) * (rho * (vx**2 + vy**2 + vz**2) / 2 + 2.5 * pressure) + poynting,
    }
    if "bx" in gas:
        carried["poynting"] = poynting
    ways = {"out": vz * z > 0, "in": vz * z < 0}
    return {f"{n}_{way}": KPC2_YR * f * ways[way] for n, f in carried.items() for way in ways}


def test_profiles_are_each_phases_share_of_the_row_means(sim):
    gas, found = sim.gather(), profiles_of(sim)
    values = {"volume": 1, "n": gas["n"], "pth": gas["pressure"]} | fluxes(gas, centres(sim)[-1])
    if sim.config.scalars:
        values |= {"dye": gas["dye"], "by": 3.0}
    assert phase_names(sim.config) == NAMES
    for name, value in values.items():
        assert_allclose(found[name], by_phase(gas, value), rtol=1e-5, err_msg=name)


def test_history_follows_the_papers_definitions(sim):
    gas, z = sim.gather(), centres(sim)[-1]
    n, kelvin, ram = gas["n"], gas["temperature"], RAM * gas["n"] * gas["vz"] ** 2
    neutral, warm, hot = kelvin < 2e4, (kelvin > 5050) & (kelvin < 2e4), kelvin > 5e5

    def rms(weighted_square, where):
        return math.sqrt(weighted_square[where].sum() / n[where].sum())

    height, midplane = rms(n * z**2, neutral), neutral & (abs(z) < DX)
    fine = np.linspace(-height, height, 1_000_001)
    rows = (fine // DX + NZ // 2).astype(int)
    # 1 kpc is halfway between the centres of each end's two outermost rows.
    wind = {k: by_phase(gas, v)[-1, [0, 1, -2, -1]].sum() / 2 for k, v in fluxes(gas, z).items()}
    expected = {
        "h_neutral": height,
        "h_cold": rms(n * z**2, kelvin < 5050),
        "h_warm": rms(n * z**2, warm),
        "vz_neutral": rms(ram / RAM, neutral),
        "c_warm": rms(gas["pressure"] / RAM, warm),
        "pth_neutral": gas["pressure"][midplane].mean(),
        "pturb_neutral": ram[midplane].mean(),
        "hot_filling": hot.reshape(NZ, -1).mean(axis=1)[rows].mean(),
        "hot_mass_out": wind["mass_out"],
        "hot_energy_out": wind["energy_out"],
        "f_gbc": n[n >= 50].sum() / n.sum(),
    }
    for name, mass, volume in zip(NAMES, by_phase(gas, n), by_phase(gas, 1), strict=True):
        expected |= {f"f_{name}": mass.mean() / n.mean(), f"volume_{name}": volume.mean()}
    history = sim.measure().history
    assert history.keys() == history_columns(sim.config).keys()
    assert {name: history[name] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_weight_of_a_self_gravitating_sheet_is_half_pi_g_sigma_squared():
    sim = box(6, 10, "self_gravity", dx=2.0, keys=HOT_GAS)
    fill(sim, n=3.0, temperature=100.0)
    expected = RAM * math.pi / 2 * G_RHO * (3.0 * 20) ** 2
    assert sim.measure().history["weight"] == pytest.approx(expected, rel=CONSTANTS)


def test_box_of_hot_gas_has_no_warm_gas_and_no_nans():
    sim = box(4, 4, keys=HOT_GAS)
    fill(sim, n=1e-3, temperature=1e7)
    history = sim.measure().history
    assert np.isfinite(list(history.values())).all()
    assert [history[name] for name in ("f_hot", "volume_hot", "hot_filling")] == [1, 1, 1]
    assert [history[name] for name in ("f_warm", "c_warm", "h_neutral", "vz_neutral")] == [0] * 4
