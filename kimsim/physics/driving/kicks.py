"""Turbulent driving (Kim & Ostriker 2015, section 3). It has no state but the time."""

import math

import numpy as np

from kimsim.config.driving_keys import DrivingKeys
from kimsim.physics.driving.pattern import Pattern
from kimsim.physics.gas import DENSITY, ENERGY, MOMENTUM_X, MOMENTUM_Z, Gas
from kimsim.physics.process import Process, Step
from kimsim.units import MYR_S, PARSEC_CM, PC_PER_KPC, SOLAR_LUMINOSITY_ERG_S

_MOMENTA = slice(MOMENTUM_X, MOMENTUM_Z + 1)


class Driving(Process):
    """Kicks the gas with a random velocity field, at whole multiples of `driving.kick_every`."""

    def __init__(self, keys: DrivingKeys, seed: int, gas: Gas) -> None:
        self._settings, self._seed, self._gas, grid = keys, seed, gas, gas.geometry
        flux = keys.power * SOLAR_LUMINOSITY_ERG_S / (PC_PER_KPC * PARSEC_CM) ** 2
        heating = flux / (grid.dx * PARSEC_CM) * MYR_S / gas.units.pressure_cgs
        #: What the sum of the cells' energy densities gains in a Myr.
        self._power = heating * grid.nx * grid.ny
        self._pattern: Pattern | None = None

    def advance(self, step: Step) -> None:
        """Give the energy of the intervals that end in this step."""
        settings, start, end = self._settings, step.start, step.end
        if not self._power:
            return
        before, now = (settings.kick_every * _count(t, settings.kick_every) for t in (start, end))
        if energy := self._power * (settings.time_driven(now) - settings.time_driven(before)):
            self._kick(energy, end)
            self._gas.budget.book("energy_driving", energy)
            self._gas.slab.clock.lap("driving")
        if now >= settings.end:
            self._pattern = None

    def _kick(self, energy: float, time: float) -> None:
        """The pattern is evaluated twice, a plane at a time, so that it needs no memory."""
        epoch = _count(time, self._settings.renew_every)
        if self._pattern is None or self._pattern.epoch != epoch:
            self._pattern = None  # Its memory is free before the next is made.
            self._pattern = Pattern(self._settings, self._seed, self._gas, epoch)
        own = [self._sums(k, velocity) for k, velocity in enumerate(self._pattern.planes(time))]
        self._gas.slab.clock.lap("driving")
        sums = self._gas.slab.all_planes(np.array(own))
        self._gas.slab.clock.lap("waiting")
        amplitude, mean = _amplitude_and_mean(energy, [math.fsum(column) for column in sums.T])
        for k, velocity in enumerate(self._pattern.planes(time)):
            self._accelerate(k, amplitude * (velocity - mean))

    def _sums(self, k: int, u: np.ndarray) -> list[float]:
        """Of rho, rho u^2 and rho v.u, then of the three parts of rho u and of rho v."""
        cells = self._cells(k)[:ENERGY].astype(float)
        rho, momenta, u = cells[DENSITY], cells[_MOMENTA], u.astype(float)
        if self._gas.background.any():
            momenta[1] -= rho * self._gas.background
        rho_u = rho * u
        products = (np.einsum("cyx,cyx", each, u) for each in (rho_u, momenta))
        return [rho.sum(), *products, *rho_u.sum(axis=(1, 2)), *momenta.sum(axis=(1, 2))]

    def _accelerate(self, k: int, change: np.ndarray) -> None:
        cells = self._cells(k)
        impulse = cells[DENSITY] * change
        cells[ENERGY] += np.einsum("cyx,cyx->yx", cells[_MOMENTA] + impulse / 2, change)
        cells[_MOMENTA] += impulse

    def _cells(self, k: int) -> np.ndarray:
        """A view: [variable, y, x], in 2D too."""
        cells = self._gas.conserved[:, k]
        return cells if self._gas.geometry.is_3d else cells[:, np.newaxis]


def _count(time: float, interval: float) -> int:
    """The intervals that have ended. One that ends at this time does, however it rounds."""
    return math.floor(time / interval + 1e-9)


def _amplitude_and_mean(energy: float, sums: list[float]) -> tuple[float, np.ndarray]:
    """a and the mean of u, such that v += a (u - mean) adds this energy and no momentum."""
    mass, square, work = sums[:3]
    mean, momentum = np.array(sums[3:6]) / mass, np.array(sums[6:])
    square -= mass * math.fsum(mean**2)
    work -= math.fsum(mean * momentum)
    # The positive root of a^2 square / 2 + a work = energy, in the form that does not cancel.
    root = math.sqrt(work**2 + 2 * square * energy)
    amplitude = 2 * energy / (root + work) if work > 0 else (root - work) / square
    return amplitude, mean.reshape(3, 1, 1)
