"""The exact solution of a shock tube in an ideal gas."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq


class Side(NamedTuple):
    rho: float
    v: float
    pressure: float

    def mirrored(self) -> "Side":
        return Side(self.rho, -self.v, self.pressure)


def star_state(left: Side, right: Side, gamma: float) -> tuple[float, float]:
    """The pressure and velocity between the two outer waves."""

    def mismatch(pressure: float) -> float:
        return left.v - right.v - _slowing(left, pressure, gamma) - _slowing(right, pressure, gamma)

    pressure = brentq(mismatch, 1e-12, 1e9, xtol=1e-15)
    return pressure, left.v - _slowing(left, pressure, gamma)


def solution(left: Side, right: Side, gamma: float, speeds: np.ndarray) -> np.ndarray:
    """[density, velocity, pressure] at each of `speeds`, which are x / t."""
    pressure, v = star_state(left, right, gamma)
    return np.transpose(
        [
            _left_of_contact(left, pressure, v, gamma, speed)
            if speed < v
            else _left_of_contact(right.mirrored(), pressure, -v, gamma, -speed).mirrored()
            for speed in speeds
        ]
    )


def _slowing(side: Side, pressure: float, gamma: float) -> float:
    """The velocity lost in the shock or fan that takes the gas to this pressure."""
    ratio = pressure / side.pressure
    if ratio > 1:
        volume_lost = (1 - 1 / _compression(ratio, gamma)) / side.rho
        return math.sqrt((pressure - side.pressure) * volume_lost)
    sound = math.sqrt(gamma * side.pressure / side.rho)
    return 2 * sound / (gamma - 1) * (ratio ** ((gamma - 1) / (2 * gamma)) - 1)


def _compression(ratio: float, gamma: float) -> float:
    return ((gamma + 1) * ratio + gamma - 1) / ((gamma - 1) * ratio + gamma + 1)


def _left_of_contact(side: Side, pressure: float, v: float, gamma: float, speed: float) -> Side:
    ratio = pressure / side.pressure
    if ratio > 1:
        rho = side.rho * _compression(ratio, gamma)
        shock = (rho * v - side.rho * side.v) / (rho - side.rho)
        return side if speed < shock else Side(rho, v, pressure)
    outer = math.sqrt(gamma * side.pressure / side.rho)
    inner = outer - (gamma - 1) / 2 * (v - side.v)
    sound = min(outer, max(inner, (2 * outer + (gamma - 1) * (side.v - speed)) / (gamma + 1)))
    thinning = (sound / outer) ** (2 / (gamma - 1))
    velocity = side.v + 2 * (outer - sound) / (gamma - 1)
    return Side(side.rho * thinning, velocity, side.pressure * thinning**gamma)
