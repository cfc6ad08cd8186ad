"""Starlight, and the heating that follows from it (KKO11 section 3.2.2). Times are in Myr."""

from typing import Protocol

import numpy as np

from kimsim.config.driving_keys import DrivingKeys
from kimsim.config.schema import FeedbackKeys
from kimsim.physics.feedback.record import SupernovaRecord
from kimsim.physics.geometry import Geometry
from kimsim.physics.process import Process, Saved, Step
from kimsim.units import PC_PER_KPC, YEARS_PER_MYR


class LightSource(Protocol):
    """The young stars of the whole box."""

    def sfr(self, time: float) -> float:
        """The star formation rate, in M_sun/kpc^2/yr."""

    def light(self, time: float) -> float:
        """Their far-ultraviolet light, over that of the stars near the Sun."""


class SupernovaLight(Process):
    """Recent supernovae stand for the young stars."""

    def __init__(
        self, keys: FeedbackKeys, span: float, mass: float, area: float, record: SupernovaRecord
    ) -> None:
        """Each of those within `span` stands for `mass` M_sun, in a box of `area` pc^2."""
        self._keys, self._span, self._record = keys, span, record
        self._star_mass = _per_square_kpc(mass, area)
        #: In a branch: until when each supernova stood for another `_star_mass`, and for which.
        self._earlier: list[list[float]] = []

    def sfr(self, time: float) -> float:
        """In M_sun/kpc^2/yr (KKO11 eq. 26)."""
        prior = self._keys.prior_sfr * max(0.0, 1 - time / self._span)
        start, count, stars_after = time - self._span, 0.0, self._record.stars_after
        for until, mass in self._earlier:
            if until > start:
                count += mass / self._star_mass * (stars_after(start) - stars_after(until))
                start = until
        return prior + self._star_mass / (self._span * YEARS_PER_MYR) * (count + stars_after(start))

    def light(self, time: float) -> float:
        return self.sfr(time) / self._keys.solar_sfr

    def save(self) -> dict[str, np.ndarray]:
        return {"earlier_star_masses": np.array(self._earlier)} if self._earlier else {}

    def load(self, saved: Saved) -> None:
        self._earlier = saved.arrays.get("earlier_star_masses", np.empty(0)).tolist()
        stored = saved.config.star_formation.mass_per_supernova, Geometry(saved.config).area
        if (mass := _per_square_kpc(*stored)) != self._star_mass:
            self._earlier.append([saved.time, mass])


def _per_square_kpc(mass: float, area: float) -> float:
    return mass / (area / PC_PER_KPC**2)


class Heating(Process):
    """One star formation rate, and so one heating rate, for the whole box."""

    def __init__(
        self, keys: FeedbackKeys, driving: DrivingKeys, dust: float, *sources: LightSource
    ) -> None:
        """`dust` turns starlight into heat. It is relative to solar, and goes with the metals."""
        self._keys, self._driving, self._dust, self._sources = keys, driving, dust, sources
        #: The `rate` throughout the present step, which is that at its start.
        self.in_step = 0.0

    def advance(self, step: Step) -> None:
        self.in_step = self.rate(step.start)

    def sfr(self, time: float) -> float:
        """In M_sun/kpc^2/yr."""
        return sum(source.sfr(time) for source in self._sources)

    def rate(self, time: float) -> float:
        """Gamma / Gamma_0 (KKO11 eq. 24). While the gas is driven, it has that heating too."""
        keys = self._keys
        if keys.fixed_heating is not None:
            return keys.fixed_heating
        own = self._dust * keys.f_rad * self._light(time) + keys.metagalactic
        return self._driving.heated(own, self._dust, time)

    def field(self, background: float, time: float) -> float:
        """The far-ultraviolet field behind that, in Draine's units, with another `background`."""
        return self._driving.heated(self._keys.f_rad * self._light(time) + background, 1.0, time)

    def _light(self, time: float) -> float:
        return sum(source.light(time) for source in self._sources)
