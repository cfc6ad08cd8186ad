"""The star formation draw, and the heating that follows from it (KKO11 section 3.2)."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support.problems import (
    BOLTZMANN,
    CROSSING,
    G_RHO,
    GAMMA,
    MASS_DENSITY,
    MYR,
    SOLAR_HEATING,
    box,
    centres,
    fill,
    take_steps,
)

from kimsim.physics.process import Step

#: A sound draw fails a statistical test this seldom.
RARELY = 1e-4
#: t_bin, half an orbit at 28 km/s/kpc, in Myr.
WINDOW = math.pi / 0.028 * CROSSING


def stars_per_myr(n: float, dx: float) -> float:
    """From one cell (KKO11 eqs. 21 and 22)."""
    free_fall = math.sqrt(3 * math.pi / (32 * G_RHO * n)) * CROSSING
    return 0.01 * n * MASS_DENSITY * dx**2 * 20 / free_fall / 100


def draws(n, dt: float, steps: int, *, dx=1.0, heating=1.0, seed=1) -> list[list]:
    """The cells of each step's stars, from 20 by 16 cells that stay as they are."""
    sim = box(20, 16, "star_formation", dx=dx, keys={"run.seed": seed})
    fill(sim, n=n, temperature=20.0)
    sim.stable_timestep()  # finds the rows with dense gas
    sim.heating.in_step, found = heating, []
    for step in range(steps):
        sim.star_formation.advance(Step(step, 0, dt, dt))
        places = [star.place for star in sim.star_formation.drawn]
        found.append([int((z / dx + 8) // 1 * 20 + (x / dx + 10) // 1) for x, _, z in places])
    return found


@pytest.mark.parametrize(("n", "dx"), [(600.0, 1.0), (5000.0, 1.0), (200.0, 4.0)])
def test_stars_form_at_one_percent_per_free_fall_time(n, dx):
    chance, steps = 0.1, 2000
    count = sum(map(len, draws(n, chance / stars_per_myr(n, dx), steps, dx=dx)))
    assert stats.binomtest(count, 320 * steps, chance).pvalue > RARELY


def test_draws_are_independent_and_even_over_cells_and_steps():
    chance, steps = 0.05, 2000
    drawn = draws(1000.0, chance / stars_per_myr(1000.0, 1.0), steps)
    hits = np.zeros((steps, 16, 20))
    for step, stars in enumerate(drawn):
        for star in stars:
            hits[step].flat[star] = 1
    assert stats.chisquare(hits.sum(axis=0).ravel()).pvalue > RARELY
    for axis in range(3):
        assert stats.pearsonr(hits.ravel(), np.roll(hits, 1, axis).ravel()).pvalue > RARELY


@pytest.mark.parametrize(("dx", "heating"), [(1.0, 1.0), (1.0, 0.0024), (2.0, 3.0), (4.0, 0.5)])
def test_only_gas_above_the_threshold_forms_stars(dx, heating):
    above = np.random.default_rng(0).random((16, 20)) < 0.05
    n = 500 * heating**0.2 * dx**-1.55 * np.where(above, 1.001, 0.999)
    (stars,) = draws(n, 1e9, 1, dx=dx, heating=heating)
    assert stars == np.flatnonzero(above).tolist()


def test_seed_decides_the_draw():
    first, again, other = (draws(1000.0, 1.0, 50, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_whole_steps_explode_stars_at_that_rate_evenly_along_y():
    keys = {"feedback.momentum": 0.0, "feedback.fixed_heating": 1.0}
    sim = box(8, 8, "star_formation", dx=5.0, keys=keys)
    fill(sim, n=400.0, temperature=8000.0)  # warm, so that a step's chance is well below 1
    sim.advance_to(1000 / (64 * stars_per_myr(400.0, 5.0)))
    events = sim.supernovae.events
    assert abs(len(events) - 1000) < 4 * math.sqrt(1000)
    assert stats.kstest(events["y_offset"], stats.uniform(-10, 20).cdf).pvalue > RARELY
    assert_allclose(sim.gather()["n"], 400.0, rtol=1e-12)  # stars take no mass


def test_in_3d_a_cell_makes_stars_from_its_own_volume_and_the_sfr_is_per_box_area():
    keys = {"feedback.momentum": 0.0, "feedback.fixed_heating": 1.0, "feedback.averaging_myr": 1e3}
    sim = box(8, 8, "star_formation", ny=6, dx=5.0, keys=keys)
    fill(sim, n=400.0, temperature=8000.0)
    sim.advance_to(500 / (384 * stars_per_myr(400.0, 5.0) * 5 / 20))
    events = sim.supernovae.events
    assert abs(len(events) - 500) < 4 * math.sqrt(500)
    assert stats.chisquare([(events["y"] == y).sum() for y in centres(sim)[1].flat]).pvalue > RARELY
    assert sim.measure().history["sfr"] == pytest.approx(100 * len(events) / (40 * 30 * 1e3))


def test_catalogue_records_the_cell_and_the_moment():
    keys = {"star_formation.mass_per_supernova": 1e-9, "feedback.stencil": "centres"}
    sim = box(24, 24, "star_formation", keys=keys)
    n = np.ones((24, 24))
    n[5, 17] = 1000.0
    fill(sim, n=n, pressure=20000.0)
    sim.step()
    ((time, step, x, z, y_offset, density, *_),) = sim.supernovae.events.tolist()
    assert (time, step, x, z) == (sim.time, 1, centres(sim)[0][0, 17], centres(sim)[1][5, 0])
    assert density == pytest.approx(1000.0)
    cells = np.hypot(*np.ogrid[-10:11, -10:11]) ** 2 <= 100 - y_offset**2
    assert sim.gather()["n"][5, 17] == pytest.approx(1 + 999 / cells.sum())


def with_supernovae_at(times, keys=None):
    sim = box(16, 4, "cooling", dx=4.0, keys=keys)
    for time in times:
        sim.supernovae.add(time=time, step=0, x=0.0, z=0.0, y_offset=0.0, n=500.0)
    return sim


#: eq. 26 for one supernova in that box, in M_sun/kpc^2/yr.
ONE_SUPERNOVA = 100 / (0.064 * 0.020 * WINDOW * 1e6)


def test_rate_counts_the_supernovae_of_the_last_half_orbit():
    sim = with_supernovae_at([10.0, 30.0, 30.0], {"feedback.f_rad": 2.5})
    for time, count in [(30.0, 3), (9.99 + WINDOW, 3), (10.01 + WINDOW, 2), (30.01 + WINDOW, 0)]:
        sfr = count * ONE_SUPERNOVA
        assert sim.heating.sfr(time) == pytest.approx(sfr)
        assert sim.heating.rate(time) == pytest.approx(2.5 * sfr / 2.5e-3 + 0.0024)


def test_run_starts_with_the_metagalactic_heating_alone():
    history = with_supernovae_at([]).measure().history
    assert (history["sfr"], history["heating"]) == (0.0, 0.0024)


def test_prior_rate_fades_over_half_an_orbit():
    sim = with_supernovae_at([0.0], {"feedback.prior_sfr": 4e-3})
    assert sim.heating.sfr(0.0) == pytest.approx(4e-3 + ONE_SUPERNOVA)
    assert sim.heating.sfr(0.75 * WINDOW) == pytest.approx(1e-3 + ONE_SUPERNOVA)
    assert sim.heating.sfr(1.5 * WINDOW) == 0


@pytest.mark.parametrize("fixed", [None, 0.7])
def test_gas_is_heated_at_the_rate_of_the_record(fixed):
    sim = with_supernovae_at([0.0, 0.0], {"feedback.fixed_heating": fixed})
    fill(sim, n=1e-9, temperature=1000.0)
    gain = take_steps(sim, 1)["temperature"] - 1000
    heating = SOLAR_HEATING * (fixed or 2 * ONE_SUPERNOVA / 2.5e-3 + 0.0024)
    assert_allclose(gain, (GAMMA - 1) * heating * sim.time * MYR / (1.1 * BOLTZMANN), rtol=1e-6)


@pytest.mark.parametrize("rule", ["blend", "least"])
def test_the_starts_heating_follows_the_metallicity(rule):
    keys = {"driving.heating": 0.8, "driving.heating_rule": rule, "thermal.metallicity": 0.1}
    assert box(8, 8, "cooling", keys=keys).heating.rate(0.0) == pytest.approx(0.08)


def test_gas_at_the_threshold_has_one_temperature_at_any_metallicity():
    """With heating and cooling both a tenth, the equilibrium and its Jeans length are the same."""
    poor, solar = (
        box(8, 8, "star_formation", keys={"thermal.metallicity": z}).star_formation
        for z in (0.1, 1)
    )
    assert poor.threshold(0.1 * 3) == pytest.approx(solar.threshold(3))
