"""Turbulent driving (Kim & Ostriker 2015, section 3; 2017, section 3)."""

import math

import numpy as np
import pytest
from mpi4py import MPI
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support.problems import CONSTANTS, CROSSING, GRAM_PER_HYDROGEN, MYR, PARSEC, box, fill, totals

from kimsim.physics.driving.pattern import Pattern
from kimsim.physics.process import Saved, Step

#: IAU 2015 Resolution B3, in erg/s.
SOLAR_LUMINOSITY = 3.828e33
DRIVEN = {"driving.power": 2000}
POWER_LAW = {**DRIVEN, "driving.spectrum": "power_law"}


def energy_per_myr(sim) -> float:
    """What 2000 L_sun/kpc^2 add to the last of `totals`."""
    grid = sim.config.grid
    per_volume = 2000 * SOLAR_LUMINOSITY * MYR / (1000 * PARSEC) ** 2 / (grid.dx * PARSEC)
    return per_volume / (GRAM_PER_HYDROGEN * 1e10) * grid.nx * grid.ny


def pattern(sim, time: float) -> np.ndarray:
    """[component, z, y, x]."""
    rows = Pattern(keys := sim.config.driving, 1, sim.gas, int(time // keys.renew_every)).planes(
        time
    )
    return np.stack(list(rows), axis=1).astype(float)


def shearing_waves(sim, velocity: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray]:
    """The amplitudes and k / 2 pi of the waves that fit a box sheared for `time` Myr."""
    grid = sim.config.grid
    kz, ky, kx = np.ix_(*(np.fft.fftfreq(n, grid.dx) for n in velocity.shape[1:]))
    strain = sim.config.physics.rotation * 0.028 * time / CROSSING
    unsheared = np.fft.fft(velocity, axis=2) * np.exp(-2j * math.pi * strain * ky * sim.slab.x)
    kx = (kx + strain * ky + 0.5 / grid.dx) % (1 / grid.dx) - 0.5 / grid.dx
    return np.fft.fftn(unsheared, axes=(1, 3)), np.array(np.broadcast_arrays(kx, ky, kz))


@pytest.mark.parametrize(
    ("ny", "keys", "tolerance"),
    [
        (12, {}, 1e-12),
        (12, {"run.precision": "single"}, 1e-6),
        (None, {}, 1e-12),
        (None, {"hydro.orbital_advection": False}, 1e-12),
    ],
)
def test_kick_adds_its_energy_as_motion_and_no_momentum(ny, keys, tolerance):
    sim = box(10, 16, "rotation", ny=ny, dx=16.0, keys=DRIVEN | keys)
    n, vx, vy, vz = np.random.default_rng(0).normal(size=(4, *sim.config.grid.shape))
    fill(sim, n=np.exp(n), vx=vx + 2, vy=vy, vz=vz - 1, pressure=3000.0)
    before = totals(sim)
    for start in range(0, 40, 10):  # Some patterns go with the flow, and some against it.
        sim.driving.advance(Step(0, start, start + 1, 1))
    mass, *momenta, energy = totals(sim) - before
    assert energy == pytest.approx(4 * energy_per_myr(sim), rel=CONSTANTS + 100 * tolerance)
    assert_allclose([mass, *momenta], 0, atol=tolerance * before[0])
    assert_allclose(sim.gather()["pressure"], 3000, rtol=10 * tolerance)


def test_closed_box_gains_the_full_power_and_then_a_linear_fade():
    sim = box(8, 8, ny=8, dx=16.0, keys={**DRIVEN, "driving.duration": 3, "driving.fade": 4})
    start = totals(sim)[-1]
    for time, myr_at_full_power in ((1, 1), (3, 3), (5, 4.5), (7, 5), (12, 5)):
        sim.advance_to(time)
        gained = (totals(sim)[-1] - start) / energy_per_myr(sim)
        assert gained == pytest.approx(myr_at_full_power, rel=CONSTANTS)


@pytest.mark.parametrize("time", [0.0, 9.9, 123.4])
def test_pattern_is_made_of_shearing_waves_without_divergence(time):
    sim = box(32, 16, "rotation", ny=12, dx=8.0, keys=POWER_LAW)
    waves, k = shearing_waves(sim, pattern(sim, time), time)
    size = np.linalg.norm(k, axis=0)
    assert abs((k * waves).sum(axis=0)).max() < 1e-6 * abs(size * waves).max()
    # A jump at the sheared edge would spread power to the grid's scale.
    assert abs(waves[:, size > 1.1 / 32]).max() < 1e-6 * abs(waves).max()


def test_pattern_moves_with_the_shear_until_it_is_renewed():
    sim = box(32, 16, "rotation", ny=8, dx=8.0, keys=POWER_LAW)  # The edge slides a box in 9 Myr.
    first, last, renewed = (
        shearing_waves(sim, pattern(sim, time), time)[0][2].ravel() for time in (10, 19.9, 20)
    )
    assert_allclose(last, first, atol=1e-5 * abs(first).max())
    has_power = abs(last) > 1e-3 * abs(last).max()
    assert abs(np.exp(1j * np.angle(renewed[has_power] / last[has_power])).mean()) < 0.3


@pytest.mark.parametrize(("side", "ny"), [(32, 32), (128, None)])
@pytest.mark.parametrize("spectrum", ["peaked", "power_law"])
def test_waves_are_gaussian_with_the_papers_spectrum(spectrum, side, ny):
    keys = {**DRIVEN, "driving.spectrum": spectrum, "driving.longest_wavelength": 200}
    sim = box(side, side, ny=ny, dx=10.0, keys=keys | {"driving.shortest_wavelength": 50})
    waves, k = shearing_waves(sim, pattern(sim, 0), 0)
    size, power = np.linalg.norm(k, axis=0), (abs(waves) ** 2).sum(axis=0)
    is_driven = (size > 0.999999 / 200) & (size < 1.000001 / 50)
    assert_array_equal(power > 1e-10 * power.max(), is_driven)
    is_driven &= k[0] > 0  # Each wave once.
    power, size = power[is_driven], size[is_driven]
    in_3d = size**6 * np.exp(-8 * 128 * size) if spectrum == "peaked" else size**-4.0
    ratio = power / (in_3d if ny else in_3d * size)
    ratio /= ratio.mean()
    # Two polarisations, each with a real and an imaginary part.
    for part in (size < 1 / 80, size > 1 / 60, k[1][is_driven] == 0):
        assert stats.kstest(4 * ratio[part], "chi2", args=(4,)).pvalue > 1e-4


@pytest.mark.parametrize("ny", [None, 8])
@pytest.mark.parametrize("keys", [DRIVEN, POWER_LAW, {**DRIVEN, "driving.peak_wavelength": 500}])
def test_narrow_box_is_stirred_and_no_plane_slides(keys, ny):
    sim = box(8, 128, "rotation", ny=ny, dx=8.0, keys=keys)
    velocity = pattern(sim, 3.0)
    assert velocity.std() > 1e-6
    assert abs(velocity.mean(axis=(2, 3))).max() < 1e-6 * velocity.std()


@pytest.mark.parametrize(
    ("rule", "rates"), [("blend", (2, 2, 1.25, 0.65, 0.5)), ("least", (2, 2, 1, 0.5, 0.5))]
)
def test_heating_passes_from_the_drivings_to_the_stars_own(rule, rates):
    keys = {"duration": 50, "fade": 50, "heating": 2, "heating_rule": rule}
    sim = box(4, 4, keys={"driving": keys, "feedback.metagalactic": 0.5})
    assert [sim.heating.rate(time) for time in (0, 50, 75, 95, 200)] == pytest.approx(rates)


def stirred(comm=MPI.COMM_SELF):
    keys = {**POWER_LAW, "driving.renew_every": 2}
    return box(12, 14, "rotation", ny=8, dx=8.0, keys=keys, comm=comm)


def test_run_that_is_resumed_within_a_pattern_keeps_its_bits():
    whole, resumed = stirred(), stirred()
    whole.advance_to(2.9)
    state = {"state": whole.gas.conserved}
    resumed.load(Saved(whole.config, whole.time, whole.dt, whole.steps, {}, whole.save(), state))
    for sim in (whole, resumed):
        sim.advance_to(5)
    assert_array_equal(resumed.gas.conserved, whole.gas.conserved)


@pytest.mark.mpi
@pytest.mark.timeout(60)
def test_driving_gives_the_same_bits_on_any_ranks():
    alone, shared = stirred(), stirred(MPI.COMM_WORLD)
    for sim in (alone, shared):
        sim.advance_to(5)
    own = alone.gas.conserved[:, shared.slab.start : shared.slab.stop]
    assert_array_equal(shared.gas.conserved, own)
