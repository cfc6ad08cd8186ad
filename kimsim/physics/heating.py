"""Starlight, and the heating that follows from it (KKO11 section 3.2.2). Times are in Myr."""

from typing import Protocol

from kimsim.config import Config
from kimsim.physics.star_formation import slice_thickness
from kimsim.physics.supernovae import SupernovaRecord
from kimsim.units import PC_PER_KPC, YEARS_PER_MYR


class LightSource(Protocol):
    """The young stars of the whole box."""

    def sfr(self, time: float) -> float:
        """The star formation rate, in M_sun/kpc^2/yr."""

    def heating(self, time: float) -> float:
        """Gamma / Gamma_0 from their light alone."""


class SupernovaLight:
    """Recent supernovae stand for the young stars."""

    def __init__(self, config: Config, record: SupernovaRecord) -> None:
        self._record, self._feedback = record, config.feedback
        # Dust, which turns starlight into heat, goes with the metals.
        self._f_rad = config.thermal.metallicity * config.feedback.f_rad
        self._window = config.averaging_span
        area = config.grid.lx * (config.grid.ly or slice_thickness(config)) / PC_PER_KPC**2
        years = self._window * YEARS_PER_MYR
        self._sfr_per_supernova = config.star_formation.mass_per_supernova / (area * years)

    def sfr(self, time: float) -> float:
        """In M_sun/kpc^2/yr (KKO11 eq. 26)."""
        prior = self._feedback.prior_sfr * max(0.0, 1 - time / self._window)
        return prior + self._sfr_per_supernova * self._record.stars_after(time - self._window)

    def heating(self, time: float) -> float:
        """The first term of KKO11 eq. 24."""
        return self._f_rad * self.sfr(time) / self._feedback.solar_sfr


class Heating:
    """One star formation rate, and so one heating rate, for the whole box."""

    def __init__(self, config: Config, light: LightSource) -> None:
        self._light, self._feedback, self._driving = light, config.feedback, config.driving

    def sfr(self, time: float) -> float:
        """In M_sun/kpc^2/yr."""
        return self._light.sfr(time)

    def rate(self, time: float) -> float:
        """Gamma / Gamma_0 (KKO11 eq. 24). While the gas is driven, it has that heating too."""
        feedback, driving = self._feedback, self._driving
        if feedback.fixed_heating is not None:
            return feedback.fixed_heating
        own = self._light.heating(time) + feedback.metagalactic
        if driving.heating is None:
            return own
        strength = driving.strength(time)
        if driving.heating_rule == "least":
            return max(own, strength * driving.heating)
        return strength * driving.heating + (1 - strength) * own
