"""Starlight, and the heating that follows from it (KKO11 section 3.2.2). Times are in Myr."""

from typing import Protocol

import numpy as np

from kimsim.config import Config
from kimsim.physics.feedback.record import SupernovaRecord
from kimsim.physics.process import Process, Saved
from kimsim.physics.stars.formation import slice_thickness
from kimsim.units import PC_PER_KPC, YEARS_PER_MYR


class LightSource(Protocol):
    """The young stars of the whole box."""

    def sfr(self, time: float) -> float:
        """The star formation rate, in M_sun/kpc^2/yr."""

    def heating(self, time: float) -> float:
        """Gamma / Gamma_0 from their light alone."""


class SupernovaLight(Process):
    """Recent supernovae stand for the young stars."""

    def __init__(self, config: Config, record: SupernovaRecord) -> None:
        self._record, self._feedback = record, config.feedback
        # Dust, which turns starlight into heat, goes with the metals.
        self._f_rad = config.thermal.metallicity * config.feedback.f_rad
        self._window = config.averaging_span
        area, years = _area(config), self._window * YEARS_PER_MYR
        self._sfr_per_supernova = config.star_formation.mass_per_supernova / (area * years)
        self._star_mass = _star_mass(config)
        #: In a branch: until when each supernova stood for another `_star_mass`, and for which.
        self._earlier: list[list[float]] = []

    def sfr(self, time: float) -> float:
        """In M_sun/kpc^2/yr (KKO11 eq. 26)."""
        prior = self._feedback.prior_sfr * max(0.0, 1 - time / self._window)
        start, count, stars_after = time - self._window, 0.0, self._record.stars_after
        for until, mass in self._earlier:
            if until > start:
                count += mass / self._star_mass * (stars_after(start) - stars_after(until))
                start = until
        return prior + self._sfr_per_supernova * (count + stars_after(start))

    def heating(self, time: float) -> float:
        """The first term of KKO11 eq. 24."""
        return self._f_rad * self.sfr(time) / self._feedback.solar_sfr

    def save(self) -> dict[str, np.ndarray]:
        return {"earlier_star_masses": np.array(self._earlier)} if self._earlier else {}

    def load(self, saved: Saved) -> None:
        self._earlier = saved.arrays.get("earlier_star_masses", np.empty(0)).tolist()
        if (mass := _star_mass(saved.config)) != self._star_mass:
            self._earlier.append([saved.time, mass])


def _area(config: Config) -> float:
    """That of the box seen from above, in kpc^2."""
    return config.grid.lx * (config.grid.ly or slice_thickness(config)) / PC_PER_KPC**2


def _star_mass(config: Config) -> float:
    """The stars that one supernova stands for, in M_sun/kpc^2."""
    return config.star_formation.mass_per_supernova / _area(config)


class Heating:
    """One star formation rate, and so one heating rate, for the whole box."""

    def __init__(self, config: Config, *lights: LightSource) -> None:
        self._lights, self._feedback, self._driving = lights, config.feedback, config.driving
        self._dust = config.thermal.metallicity

    def sfr(self, time: float) -> float:
        """In M_sun/kpc^2/yr."""
        return sum(light.sfr(time) for light in self._lights)

    def rate(self, time: float) -> float:
        """Gamma / Gamma_0 (KKO11 eq. 24). While the gas is driven, it has that heating too."""
        feedback, driving = self._feedback, self._driving
        if feedback.fixed_heating is not None:
            return feedback.fixed_heating
        own = sum(light.heating(time) for light in self._lights) + feedback.metagalactic
        if driving.heating is None:
            return own
        # It stands in for starlight, which heats the gas through its dust.
        strength, start = driving.strength(time), self._dust * driving.heating
        if driving.heating_rule == "least":
            return max(own, strength * start)
        return strength * start + (1 - strength) * own
