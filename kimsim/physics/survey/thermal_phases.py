"""The history of five phases by temperature, from their z profiles (Kim & Ostriker 2017)."""

import math
from collections.abc import Mapping

import numpy as np

from kimsim.measurements.quantities import NEUTRAL_PHASES, THERMAL_PHASES, WIND_HEIGHT
from kimsim.units import KM_S_CM_S, PC_PER_KPC, SOLAR_MASS_G, TIME_MYR, YEARS_PER_MYR, Units

_NEUTRAL, _UNDER_WARM = slice(len(NEUTRAL_PHASES)), slice(THERMAL_PHASES.index("warm"))
_WARM, _HOT = THERMAL_PHASES.index("warm"), THERMAL_PHASES.index("hot")


def mass_flux_unit(units: Units) -> float:
    """The M_sun/kpc^2/yr of n = 1 at 1 km/s."""
    return units.density * PC_PER_KPC**2 / (TIME_MYR * YEARS_PER_MYR)


def out_and_in(up_and_down: np.ndarray, z: np.ndarray) -> dict[str, np.ndarray]:
    """Fluxes away from the midplane and towards it, from [upward or downward, ..., z]."""
    return dict(zip(("out", "in"), np.where(z > 0, up_and_down, up_and_down[::-1]), strict=True))


def flux_profiles(means: np.ndarray, z: np.ndarray, units: Units) -> dict[str, np.ndarray]:
    """FLUXES and POYNTING_FLUXES as [phase, z], from the means of the kernels' FluxSums."""
    mass = mass_flux_unit(units)
    energy = mass * SOLAR_MASS_G * KM_S_CM_S**2
    scales = {"mass": mass, "momentum": mass, "energy": energy, "poynting": energy}
    ways = out_and_in(means.swapaxes(0, 1).reshape(2, len(scales), len(means), len(z)), z)
    return {
        f"{name}_{way}": scale * flux
        for way, fluxes in ways.items()
        for (name, scale), flux in zip(scales.items(), fluxes, strict=True)
    }


def phase_history(
    profiles: Mapping[str, np.ndarray], z: np.ndarray, dx: float, units: Units
) -> dict[str, float]:
    """THERMAL_PHASE_HISTORY and the columns that follow it, from profiles as [phase, z]."""
    n, volume = profiles["n"], profiles["volume"]
    midplane = abs(z) < dx

    def rms(weighted_squares: np.ndarray, phases: slice | int) -> float:
        mass = n[phases].sum()
        return math.sqrt(weighted_squares[phases].sum() / mass) if mass else 0.0

    def in_neutral_midplane(name: str) -> float:
        share = volume[_NEUTRAL, midplane].sum()
        return profiles[name][_NEUTRAL, midplane].sum() / share if share else 0.0

    def at_wind_height(flux: np.ndarray) -> float:
        """Through both sides. A box that ends below WIND_HEIGHT gives its outermost rows."""
        return np.interp([-WIND_HEIGHT, WIND_HEIGHT], z, flux).sum()

    height = rms(n * z**2, _NEUTRAL)
    within_height = np.clip((max(height, dx) - abs(z)) / dx + 0.5, 0, 1)
    history = {
        "h_neutral": height,
        "h_cold": rms(n * z**2, _UNDER_WARM),
        "h_warm": rms(n * z**2, _WARM),
        "vz_neutral": rms(profiles["pturb"] / units.pressure, _NEUTRAL),
        "pth_neutral": in_neutral_midplane("pth"),
        "pturb_neutral": in_neutral_midplane("pturb"),
        "weight": -dx / 2 * (np.sign(z) * profiles["gravity"]).sum(),
        "hot_filling": np.average(volume[_HOT], weights=within_height),
    }
    for name in ("mass_out", "energy_out"):
        history[f"hot_{name}"] = at_wind_height(profiles[name][_HOT])
        history[f"cool_{name}"] = at_wind_height(profiles[name][:_HOT].sum(axis=0))
    if "pmag" in profiles:
        history["pmag_neutral"] = in_neutral_midplane("pmag")
    for phase, density, share in zip(THERMAL_PHASES, n, volume, strict=True):
        history |= {f"f_{phase}": density.sum() / n.sum(), f"volume_{phase}": share.mean()}
    return {name: float(value) for name, value in history.items()}
