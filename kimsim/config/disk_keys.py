"""The keys of the `disk` section, and the rules that tie them together."""

import math
from typing import Annotated, Literal, Self

from pydantic import ValidationInfo, field_serializer, field_validator, model_validator

from kimsim.config.keys import ANY_CASE, Conflict, Integer, Number, Section, key

#: km/s/kpc per M_sun/pc^2. It keeps Toomre's Q near 2, as in the paper's Table 1.
OMEGA_PER_SURFACE_DENSITY = 2.8

_STARS = ("stellar_surface_density", "stellar_height")
_HALO = ("rho_dm", "galactic_radius")
_SHAPE = ("scale_height", "midplane_pressure")
_HOT_GAS = ("hot_fraction", "hot_sound_speed")


class DiskKeys(Section):
    """The patch of galaxy, and the gas it starts with."""

    surface_density: Number = key(..., "Gas surface density.", "M_sun/pc^2", ge=1e-6, le=1e6)
    stellar_surface_density: Number | None = key(
        None, "Sigma_*, of a stellar disk of finite height.", "M_sun/pc^2", ge=1e-6, le=1e6
    )
    stellar_height: Number | None = key(None, "Its height z_*.", "pc", ge=1, le=1e6)
    rho_dm: Number = key(0.0, "Midplane density of its dark halo.", "M_sun/pc^3", ge=0, le=1e5)
    galactic_radius: Number | None = key(
        None, "R_0, the height at which the halo's pull stops growing.", "pc", ge=100, le=1e12
    )
    rho_sd: Number = key(
        None,
        "Midplane density of stars and dark matter, whose pull then grows in proportion to z. "
        "Required, unless the keys above give it as Sigma_* / 2 z_* + `rho_dm`.",
        "M_sun/pc^3",
        ge=1e-12,
        le=1e6,
    )
    omega: Number = key(
        None,
        "Angular velocity; by default 2.8 times `surface_density`. It sets the length of an "
        "orbit even with rotation off.",
        "km/s/kpc",
        ge=1e-6,
        le=1e7,
    )
    shear: Number = key(1.0, "q = -dln(omega)/dln(R); 1 is a flat rotation curve.", ge=0, lt=2)
    profile: Annotated[Literal["gaussian", "exponential", "hydrostatic"], ANY_CASE] = key(
        "gaussian", "How the initial density falls with height. `hydrostatic` has warm and hot gas."
    )
    sound_speed: Number = key(7.0, "Initial isothermal sound speed, c_w.", "km/s", ge=1e-3, le=1e3)
    scale_height: Number | None = key(
        None, "Of a Gaussian or exponential; `null` takes it from c_w.", "pc", ge=1e-3, le=1e6
    )
    midplane_pressure: Number | None = key(
        None, "Their P/k_B; `null` takes it from c_w.", "K/cm^3", ge=1e-3, le=1e15
    )
    hot_fraction: Number = key(
        1e-5, "Hot gas over warm, by midplane density, if `hydrostatic`.", ge=0, le=1
    )
    hot_sound_speed: Number = key(70.0, "Its isothermal sound speed.", "km/s", ge=1e-3, le=1e4)
    perturbation: Number = key(
        0.1, "Rms of the initial isobaric perturbation, over the local density.", ge=0, lt=1
    )
    perturbation_modes: Integer = key(8, "Largest k lz / 2 pi that is perturbed.", ge=1, le=256)

    @property
    def has_stellar_disk(self) -> bool:
        """Whether `rho_sd` follows from a stellar disk of finite height."""
        return self.stellar_surface_density is not None

    @field_validator("rho_sd", mode="before")
    @classmethod
    def _default_rho_sd(cls, rho_sd: object, info: ValidationInfo) -> object:
        stars, height = (info.data.get(name) for name in _STARS)
        if (stars is None) != (height is None):
            keys = [f"disk.{name}" for name in _STARS]
            raise Conflict(f"a stellar disk needs both {' and '.join(keys)}", *keys)
        if rho_sd is not None:
            return rho_sd
        if stars is None or height is None:
            raise ValueError(
                "is missing; give it, or disk.stellar_surface_density and disk.stellar_height"
            )
        return _midplane_density(stars, height, info.data.get("rho_dm", 0.0))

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

    @model_validator(mode="after")
    def _one_external_gravity(self) -> Self:
        stars, height = self.stellar_surface_density, self.stellar_height
        if stars is None or height is None:
            self._refuse(_HALO, "without disk.stellar_surface_density and disk.stellar_height")
        elif not math.isclose(self.rho_sd, own := _midplane_density(stars, height, self.rho_dm)):
            raise Conflict(
                f"disk.rho_sd = {self.rho_sd:g} is not the {own:.4g} M_sun/pc^3 of the stellar "
                "disk and its halo, which replace it; set disk.rho_sd=null",
                *(f"disk.{name}" for name in ("rho_sd", "rho_dm", *_STARS)),
            )
        return self

    @model_validator(mode="after")
    def _keys_suit_the_profile(self) -> Self:
        unused = _SHAPE if self.profile == "hydrostatic" else _HOT_GAS
        self._refuse(unused, f"with disk.profile={self.profile}")
        return self

    def _refuse(self, names: tuple[str, ...], circumstance: str) -> None:
        for name in names:
            if getattr(self, name) != (default := type(self).model_fields[name].default):
                reset = "null" if default is None else f"{default:g}"
                raise Conflict(
                    f"disk.{name} has no meaning {circumstance}; set disk.{name}={reset}",
                    f"disk.{name}",
                )


def _midplane_density(stars: float, height: float, rho_dm: float) -> float:
    return stars / (2 * height) + rho_dm
