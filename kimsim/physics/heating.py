"""The record of supernovae, and the starlight that follows from it (KKO11 section 3.2.2)."""

from bisect import bisect_right

import numpy as np

from kimsim.config import Config
from kimsim.measurements.quantities import SUPERNOVA_DTYPE, as_supernovae
from kimsim.physics.star_formation import slice_thickness
from kimsim.units import PC_PER_KPC, YEARS_PER_MYR


class SupernovaRecord:
    """Every supernova of the whole box, oldest first. All ranks keep the same one."""

    def __init__(self) -> None:
        self._rows: list[tuple] = []
        self._times: list[float] = []

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def events(self) -> np.ndarray:
        """The catalogue, as SUPERNOVA_DTYPE."""
        return np.array(self._rows, SUPERNOVA_DTYPE)

    def add(self, *, y: float = 0.0, **event: float) -> None:
        event["y"] = y
        self._rows.append(tuple(event[name] for name in SUPERNOVA_DTYPE.names or ()))
        self._times.append(event["time"])

    def replace(self, events: np.ndarray) -> None:
        self._rows, self._times = as_supernovae(events).tolist(), events["time"].tolist()

    def count_after(self, time: float) -> int:
        return len(self._times) - bisect_right(self._times, time)


class Heating:
    """One star formation rate, and so one heating rate, for the whole box. Times are in Myr."""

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
        return prior + self._sfr_per_supernova * self._record.count_after(time - self._window)

    def rate(self, time: float) -> float:
        """Gamma / Gamma_0 (KKO11 eq. 24)."""
        feedback = self._feedback
        if feedback.fixed_heating is not None:
            return feedback.fixed_heating
        return self._f_rad * self.sfr(time) / feedback.solar_sfr + feedback.metagalactic
