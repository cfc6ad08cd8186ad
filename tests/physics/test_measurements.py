"""The history and the profiles, against the paper's definitions written out in NumPy."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.problems import (
    CONSTANTS,
    CROSSING,
    G_RHO,
    MASS_DENSITY,
    PROCESSES,
    RAM,
    box,
    centres,
    fill,
    take_steps,
)

from kimsim.measurements.quantities import COUNTS, HISTORY, PHASES, PROFILES

NX, NZ, DX = 21, 12, 2.0
ORBIT = 2 * math.pi / 0.028 * CROSSING


@pytest.fixture(
    params=[(0.3, True, None), (2.0, False, None), (0.3, True, 6)],
    ids=["dim", "bright and literal", "3D"],
)
def sim(request):
    """Gas of every phase, with no cell within 2% of a boundary between them."""
    heating, advection, ny = request.param
    keys = {"feedback.fixed_heating": heating, "hydro.orbital_advection": advection}
    sim = box(NX, NZ, *PROCESSES, ny=ny, dx=DX, keys=keys)
    shape = sim.config.grid.shape
    random = np.random.default_rng(0)
    edges = np.array([0.994 * heating, 8.68 * heating, 50.0])
    n = random.choice(np.outer(edges, [0.7, 0.98, 1.02, 1.5]).ravel(), shape)
    vx, vy, vz = random.normal(0, 5, (3, *shape))
    fill(sim, n=n, vx=vx, vy=vy, vz=vz, temperature=random.uniform(50, 9000, shape))
    sim.supernovae.add(time=0.0, step=0, x=0.0, z=0.0, y_offset=0.0, n=500.0)
    return sim


def phases_of(n: np.ndarray, heating: float) -> dict[str, np.ndarray]:
    warm, bound = n < 0.994 * heating, n >= 50
    cold = (n > 8.68 * heating) & ~bound
    return {"warm": warm, "unstable": ~(warm | cold | bound), "cold": cold, "bound": bound}


def test_history_follows_the_papers_definitions(sim):
    gas, z, heating = sim.gather(), centres(sim)[-1], sim.config.feedback.fixed_heating
    n, pressure, ram = gas["n"], gas["pressure"], gas["n"] * gas["vz"] ** 2 * RAM
    phases, everywhere = phases_of(n, heating), n > 0
    diffuse = ~phases["bound"]
    midplane = diffuse & (abs(z) < DX)

    def rms(weighted_square, where):
        return math.sqrt(weighted_square[where].sum() / n[where].sum())

    vz, vth = rms(ram / RAM, diffuse), rms(pressure / RAM, diffuse)
    warm_speed = rms(pressure / RAM, gas["temperature"] > 5050)
    sigma_x = rms(pressure / RAM + n * gas["vx"] ** 2, everywhere)
    column, f_diff = n.mean() * MASS_DENSITY * DX * NZ, n[diffuse].sum() / n.sum()
    sfr = 100 / (
        NX * DX * (sim.config.grid.ly or 20) * ORBIT / 2
    )  # M_sun/pc^2/Myr is M_sun/kpc^2/yr
    expected = {
        **dict.fromkeys(["time", "dt", "step", "orbit", *COUNTS], 0),
        "mass": column,
        "sfr": sfr,
        "heating": heating,
        "pth": pressure[midplane].mean(),
        "pturb": ram[midplane].mean(),
        "n0": n[midplane].mean(),
        "h_diff": rms(n * z**2, diffuse),
        "h_all": rms(n * z**2, everywhere),
        "vz_diff": vz,
        "vth_diff": vth,
        "sigma_z": rms((ram + pressure) / RAM, everywhere),
        "f_diff": f_diff,
        "f_gbc": 1 - f_diff,
        **{f"f_{name}": n[phases[name]].sum() / n[diffuse].sum() for name in PHASES[:3]},
        "c_warm": warm_speed,
        "alpha": (vth**2 + vz**2) / vth**2,
        "fw_tilde": vth**2 / warm_speed**2,
        "tau_sf": (1 - f_diff) * column / sfr / 1000,
        "supernovae": 1,
        "toomre_q": math.sqrt(2) * 0.028 * sigma_x / (math.pi * G_RHO * column / MASS_DENSITY),
        **{f"{v}_turb": rms(n * gas[v] ** 2, everywhere) for v in ("vx", "vy", "vz")},
        "reynolds_stress": RAM * (n * gas["vx"] * gas["vy"]).mean(),
    }
    assert expected.keys() == HISTORY.keys()
    history = sim.measure().history
    assert {name: history[name] for name in HISTORY} == pytest.approx(expected, rel=CONSTANTS)


def test_history_keeps_the_clock(sim):
    take_steps(sim, 2)
    before = sim.time
    sim.step()
    history = sim.measure().history
    expected = [sim.time, sim.time - before, 3, sim.time / ORBIT]
    assert [history[name] for name in ("time", "dt", "step", "orbit")] == pytest.approx(expected)


def test_profiles_are_each_phases_share_of_the_row_means(sim):
    gas, profiles = sim.gather(), sim.measure().profiles
    n, vz = gas["n"], gas["vz"]
    values = {"volume": 1, "n": n, "pth": gas["pressure"], "pturb": RAM * n * vz**2}
    for phase, cells in phases_of(n, sim.config.feedback.fixed_heating).items():
        for name, value in (values | {"mass_flux": n * vz}).items():
            found = profiles[PHASES.index(phase), list(PROFILES).index(name)]
            assert_allclose(found, (value * cells).reshape(NZ, -1).mean(axis=1), rtol=1e-7)


def test_weight_of_a_layer_is_that_of_the_stars_and_of_the_gas_below_less_that_above():
    sim = box(6, 10, "external_gravity", "self_gravity", dx=DX)
    n, z = np.geomspace(0.1, 200, 10), centres(sim)[1].ravel()
    fill(sim, n=n[:, np.newaxis], temperature=100.0)
    excess_below = np.sign(z[:, np.newaxis] - z) @ n * DX
    pull = -2 * math.pi * G_RHO * (excess_below + 2 * 0.05 / MASS_DENSITY * z)
    found = sim.measure().profiles[:, list(PROFILES).index("gravity")].sum(axis=0)
    assert_allclose(found, RAM * n * pull, rtol=CONSTANTS)


def test_box_with_no_diffuse_gas_or_stars_gives_zeros_not_nans():
    sim = box(4, 4)
    fill(sim, n=100.0, temperature=50.0)
    history = sim.measure().history
    assert history["f_gbc"] == 1
    for name in ("pth", "n0", "h_diff", "vz_diff", "f_warm", "c_warm", "fw_tilde", "tau_sf"):
        assert history[name] == 0
