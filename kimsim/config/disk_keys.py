"""The keys of the `disk` section, and the rules that tie them together."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, Literal

from pydantic import ValidationInfo, field_serializer, field_validator

from kimsim.config.keys import Conflict, Integer, Number, Section, key

#: km/s/kpc per M_sun/pc^2. It keeps Toomre's Q near 2, as in the paper's Table 1.
OMEGA_PER_SURFACE_DENSITY = 2.8

_STARS = "disk.stellar_surface_density and disk.stellar_height"
_initial = partial(key, initial=True)


class DiskKeys(Section):
    """The patch of galaxy, and the gas it starts with. See [Choices](#choices) for its gravity."""

    surface_density: Number = key(..., "Σ, of the gas.", "M_sun/pc^2", ge=1e-6, le=1e6)
    stellar_surface_density: Number | None = key(None, "Of stars.", "M_sun/pc^2", ge=1e-6, le=1e6)
    stellar_height: Number | None = key(None, "Their height.", "pc", ge=1, le=1e6)
    rho_dm: Number = key(0.0, "Midplane density of the dark halo.", "M_sun/pc^3", ge=0, le=1e5)
    galactic_radius: Number | None = key(None, "R_0, of the halo.", "pc", ge=100, le=1e12)
    rho_sd: Number = key(None, "Stars and dark matter at z = 0.", "M_sun/pc^3", ge=1e-12, le=1e6)
    omega: Number = key(None, "Angular velocity; `null` is 2.8 Σ.", "km/s/kpc", ge=1e-6, le=1e7)
    shear: Number = key(1.0, "q = -dln(omega)/dln(R); 1 is a flat rotation curve.", ge=0, lt=2)
    profile: Literal["gaussian", "exponential", "hydrostatic"] = _initial("gaussian", "")
    sound_speed: Number = _initial(7.0, "Initial isothermal speed, c_w.", "km/s", ge=1e-3, le=1e3)
    scale_height: Number | None = _initial(None, "`null` follows c_w.", "pc", ge=1e-3, le=1e6)
    midplane_pressure: Number | None = _initial(
        None, "P/k_B, likewise.", "K/cm^3", ge=1e-3, le=1e15
    )
    hot_fraction: Number = _initial(1e-5, "Hot over warm gas at z = 0, if hydrostatic.", ge=0, le=1)
    hot_sound_speed: Number = _initial(70.0, "The hot gas's.", "km/s", ge=1e-3, le=1e4)
    perturbation: Number = _initial(0.1, "Relative rms density, at fixed pressure.", ge=0, lt=1)
    perturbation_modes: Integer = _initial(8, "The most wavelengths in `lz`.", ge=1, le=256)

    @property
    def has_stellar_disk(self) -> bool:
        """Whether `rho_sd` follows from a stellar disk of finite height."""
        return self.stellar_surface_density is not None

    @field_validator("rho_sd", mode="before")
    @classmethod
    def _default_rho_sd(cls, rho_sd: object, info: ValidationInfo) -> object:
        own = _midplane_density(info.data)
        if rho_sd is None and own is None:
            raise ValueError(f"is missing; give it, or {_STARS}")
        return own if rho_sd is None else rho_sd

    @field_serializer("rho_sd")
    def _only_if_given(self, rho_sd: float) -> float | None:
        """So that a saved config's stars can be changed."""
        return None if self.has_stellar_disk else rho_sd

    @field_validator("omega", mode="before")
    @classmethod
    def _default_omega(cls, omega: object, info: ValidationInfo) -> object:
        if omega is None and "surface_density" in info.data:
            return round(OMEGA_PER_SURFACE_DENSITY * info.data["surface_density"], 12)
        return omega

    def conflicts(self) -> Iterator[str]:
        if (own := _midplane_density(dict(self))) is None:
            yield from self._meaningless(f"without {_STARS}", "rho_dm", "galactic_radius")
        elif not math.isclose(self.rho_sd, own):
            yield (
                f"disk.rho_sd = {self.rho_sd:g} is not the {own:.4g} M_sun/pc^3 that disk.rho_dm, "
                f"{_STARS} give; set disk.rho_sd=null"
            )
        shape, hot_gas = ("scale_height", "midplane_pressure"), ("hot_fraction", "hot_sound_speed")
        unused = shape if self.profile == "hydrostatic" else hot_gas
        yield from self._meaningless(f"with disk.profile={self.profile}", *unused)

    def _meaningless(self, circumstance: str, *names: str) -> Iterator[str]:
        for name in names:
            if getattr(self, name) != (default := type(self).model_fields[name].default):
                reset = "null" if default is None else f"{default:g}"
                yield f"disk.{name} has no meaning {circumstance}; set disk.{name}={reset}"


def _midplane_density(keys: Mapping[str, Any]) -> float | None:
    """Of the stellar disk and its halo, if there is one."""
    stars, height = keys.get("stellar_surface_density"), keys.get("stellar_height")
    if (stars is None) != (height is None):
        raise Conflict(f"a stellar disk needs both {_STARS}")
    return stars / (2 * height) + keys.get("rho_dm", 0.0) if stars and height else None
