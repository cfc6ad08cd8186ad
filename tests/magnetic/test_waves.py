"""Waves and shocks in a magnetised gas."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.magnetic import NO_FLOORS, magnetic_box, plain, set_plain
from support.problems import CROSSING, GAMMA, PROCESSES, box, centres, fill, hypersonic_volume

WAVE = 2 * math.pi * np.array([1, 0.5, -1])
K = np.linalg.norm(WAVE)
#: Along the wave, and two directions across it.
ALONG, FIRST = WAVE / K, np.array([1, 0, 1]) / math.sqrt(2)
SECOND = np.cross(ALONG, FIRST)


def parts(prefix, vector):
    return {prefix + axis: part for axis, part in zip("xyz", vector, strict=True)}


def wave_error(cells, field, change, speed):
    """The mean error after an eighth of a period, over the amplitude.

    `change` is the complex amplitude of n, v, pressure and B, in gas whose sound speed is 1.
    """
    sim = magnetic_box(cells, 2 * cells, cells, dx=1 / cells, keys=NO_FLOORS)
    names = ["n", "vx", "vy", "vz", "pressure", "bx", "by", "bz"]
    rest = dict(zip(names, [1, 0, 0, 0, 1 / GAMMA, *field], strict=True))
    change = dict(zip(names, change, strict=True))
    potential = parts("a", 1j * np.cross(WAVE, [change[b] for b in names[5:]]) / K**2)

    def phase(x, y, z):
        return np.exp(1j * (WAVE[0] * x + WAVE[1] * y + WAVE[2] * z))

    def state(*at):
        waves = {name: change[name] for name in names[:5]} | potential
        return rest | {k: rest.get(k, 0) + (size * phase(*at)).real for k, size in waves.items()}

    set_plain(sim, state)
    sim.advance_to(CROSSING * math.pi / (4 * K * speed))
    gas, now = plain(sim), np.exp(-0.25j * math.pi) * phase(*centres(sim))
    errors = [abs(gas[name] - rest[name] - (change[name] * now).real).mean() for name in names]
    return np.linalg.norm(errors) / np.linalg.norm(list(change.values()))


def linear_modes(field):
    """The speeds and the vectors of the linearised equations, slowest first."""
    matrix = np.zeros((8, 8))
    matrix[0, 1:4], matrix[1:4, 4], matrix[4, 1:4] = ALONG, ALONG, ALONG
    matrix[1:4, 5:] = np.outer(ALONG, field) - (ALONG @ field) * np.eye(3)
    matrix[5:, 1:4] = matrix[1:4, 5:].T
    speeds, vectors = np.linalg.eig(matrix)
    return [(speeds[n].real, vectors[:, n].real) for n in np.argsort(speeds.real)[-3:]]


@pytest.mark.parametrize("mode", range(3), ids=["slow", "alfven", "fast"])
def test_oblique_wave_converges_at_second_order(mode):
    field = ALONG + math.sqrt(2) * FIRST + 0.5 * SECOND
    speed, vector = linear_modes(field)[mode]
    assert speed == pytest.approx([0.5, 1, 2][mode])
    coarse, fine = (wave_error(cells, field, 1e-5 * vector, speed) for cells in (24, 48))
    assert math.log2(coarse / fine) > 1.8


def test_circularly_polarised_alfven_wave_keeps_its_shape_at_a_large_amplitude():
    circle = 0.5 * (FIRST + 1j * SECOND)
    coarse, fine = (wave_error(n, ALONG, [0, *-circle, 0, *circle], 1) for n in (16, 32))
    assert math.log2(coarse / fine) > 1.8


# Ryu & Jones (1995), problem 2a, which has all seven waves. Each state is n, the three velocities,
# and the two transverse fields times the root of 4 pi, followed by the speed of the next wave.
SEVEN_WAVES = [
    (1.08, 1.2, 0.01, 0.5, 3.6, 2.0, 1.2 - 2.3305 / 1.08),
    (1.4903, 0.60588, 0.11235, 0.55686, 5.0987, 2.8326, 0.60588 - (math.pi * 1.4903) ** -0.5),
    (1.4903, 0.60588, 0.22157, 0.30125, 5.5713, 1.7264, 0.60588 - 0.51594 / 1.4903),
    (1.6343, 0.57538, 0.047601, 0.24734, 5.0074, 1.5517, 0.57538),
    (1.4735, 0.57538, 0.047601, 0.24734, 5.0074, 1.5517, 0.53432 + 0.48144 / 1.309),
    (1.309, 0.53432, -0.18411, 0.17554, 5.7083, 1.7689, 0.53432 + (math.pi * 1.309) ** -0.5),
    (1.309, 0.53432, -0.094572, -0.047286, 5.3452, 2.6726, 2.2638),
    (1.0, 0.0, 0.0, 0.0, 4.0, 2.0, math.inf),
]


@pytest.mark.parametrize("frame", ["xyz", "yzx", "zxy"])
def test_shock_tube_has_all_seven_states(frame):
    """The periodic box has a second tube at its ends, whose waves stay beyond |x| = 200."""
    shape = [800 if axis == frame[0] else 4 for axis in "xyz"]
    sim, time = magnetic_box(*shape, keys=NO_FLOORS | {"run.precision": "single"}), 80
    names = ["n", *(f"v{axis}" for axis in frame), *(f"b{axis}" for axis in frame[1:])]
    states = np.array(SEVEN_WAVES)[:, :-1] / [1, 1, 1, 1, *[math.sqrt(4 * math.pi)] * 2]

    def state(*at):
        is_left = at["xyz".index(frame[0])] < 0
        sides = {name: np.where(is_left, *states[[0, -1], n]) for n, name in enumerate(names)}
        return sides | {"pressure": np.where(is_left, 0.95, 1), f"b{frame[0]}": math.pi**-0.5}

    set_plain(sim, state)
    sim.advance_to(CROSSING * time)
    gas, fronts = plain(sim), [-120, *(time * row[-1] for row in SEVEN_WAVES[:-1]), 200]
    for expected, middle in zip(states, np.convolve(fronts, [0.5, 0.5], "valid"), strict=True):
        cell = tuple(400 + math.floor(middle) if axis == frame[0] else 0 for axis in "zyx")
        assert_allclose([gas[name][cell] for name in names], expected, atol=0.01)


@pytest.mark.parametrize("boundary", ["periodic", "outflow"])
def test_without_a_field_the_answer_is_that_of_hydrodynamics(boundary):
    keys = {"grid.z_boundary": boundary, "disk.omega": 3000}
    state = hypersonic_volume(21, 10, 12) | {"temperature": 2e5}
    runs = [
        box(21, 12, *PROCESSES[:3], ny=10, keys=keys | {"physics.magnetic_field": has_field})
        for has_field in (False, True)
    ]
    for sim in runs:
        fill(sim, **state)
        sim.advance_to(0.02)
    hydro, mhd = (sim.gather() for sim in runs)
    assert runs[0].steps == runs[1].steps > 5
    for name, values in hydro.items():
        assert_allclose(mhd[name], values, atol=1e-11 * abs(values).max())
    assert not np.any([mhd["bx"], mhd["by"], mhd["bz"]])
