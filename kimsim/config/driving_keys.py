"""The keys of the `driving` section, and the waves that they ask for."""

import math
from collections.abc import Iterator
from typing import Literal, Self

from kimsim.config.keys import Number, Section, key

#: A shorter wave would be lost to the grid before it moved any gas.
_CELLS_PER_WAVE = 4
#: Beyond so many times its peak's wavenumber, the peaked spectrum has 2e-4 of its energy.
_PEAK_WIDTHS = 3


class DrivingKeys(Section):
    """Random stirring, and heating, that hold the disk up until its stars do."""

    power: Number = key(0.0, "Kinetic energy put in.", "L_sun/kpc^2", ge=0, le=1e12)
    spectrum: Literal["peaked", "power_law"] = key("peaked", "E = k^8 exp(-8k/k_peak), or k^-2.")
    peak_wavelength: Number = key(128.0, "2π/k_peak.", "pc", ge=1e-9, le=1e12)
    longest_wavelength: Number | None = key(None, "`null` fits the box.", "pc", ge=1e-9, le=1e12)
    shortest_wavelength: Number = key(0.0, "At least four cells are used.", "pc", ge=0, le=1e12)
    renew_every: Number = key(10.0, "Time between new patterns.", "Myr", ge=1e-9, le=1e9)
    kick_every: Number = key(0.2, "Time between kicks.", "Myr", ge=1e-9, le=1e9)
    duration: Number | None = key(None, "At full strength; `null` is endless.", "Myr", ge=0, le=1e9)
    fade: Number = key(0.0, "The strength then falls linearly to 0.", "Myr", ge=0)
    heating: Number | None = key(None, "A rate that fades likewise.", "Gamma_0", ge=0, le=1e6)
    heating_rule: Literal["blend", "least"] = key("blend", "See [Choices](#choices).")

    @property
    def is_on(self) -> bool:
        return bool(self.power) or self.heating is not None

    @property
    def end(self) -> float:
        """When the driving has faded away, in Myr."""
        return math.inf if self.duration is None else self.duration + self.fade

    def strength(self, time: float) -> float:
        """From 1 to 0, at `time` Myr."""
        if time >= self.end:
            return 0.0
        return min(1.0, (self.end - time) / self.fade) if self.fade else 1.0

    def heated(self, own: float, unit: float, time: float) -> float:
        """The stars' `own` heating, or the like, with the driving's. Its `heating` is in `unit`."""
        if self.heating is None:
            return own
        strength, start = self.strength(time), unit * self.heating
        if self.heating_rule == "least":
            return max(own, strength * start)
        return strength * start + (1 - strength) * own

    def time_driven(self, time: float) -> float:
        """The integral of `strength` up to `time` Myr."""
        if self.duration is None or time <= self.duration:
            return time
        return self.duration + self.fade / 2 * (1 - self.strength(time) ** 2)

    def band(self, dx: float) -> tuple[float, float]:
        """The shortest and the longest wavelength that is driven on cells of `dx`, all in pc."""
        tail = self.peak_wavelength / _PEAK_WIDTHS if self.spectrum == "peaked" else 0.0
        shortest = max(self.shortest_wavelength, _CELLS_PER_WAVE * dx, tail)
        return shortest, self.longest_wavelength or math.inf

    def within(self, width: float) -> Self:
        """With its peak and its shortest wave cut down to fit across a box `width` pc wide."""
        names = "peak_wavelength", "shortest_wavelength"
        return self.model_copy(update={name: min(getattr(self, name), width) for name in names})

    def band_conflicts(self, dx: float, side: float) -> Iterator[str]:
        """If no wave of the band fits along the box's longest side, in pc."""
        shortest, longest = self.band(dx)
        if self.spectrum == "peaked" and self.peak_wavelength < shortest:
            yield (
                f"driving.peak_wavelength = {self.peak_wavelength:g} pc is below the shortest wave "
                f"that is driven, {shortest:g} pc; lengthen it, or use a smaller grid.dx"
            )
        if side / max(1, math.ceil(side / longest)) < shortest:
            yield (
                f"no wave to drive fits in the box: it must be at least {shortest:.4g} and at most "
                f"{min(longest, side):.4g} pc long. Change the box, driving.shortest_wavelength or "
                "driving.longest_wavelength, or set driving.power=0"
            )

    def conflicts(self) -> Iterator[str]:
        if self.kick_every > self.renew_every:
            yield (
                f"driving.kick_every = {self.kick_every:g} Myr would skip patterns; make it at "
                f"most driving.renew_every = {self.renew_every:g} Myr"
            )
