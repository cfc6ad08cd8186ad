"""The H-alpha line, and the dispersion and rotation measures."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy.special import exprel

from kimsim.analysis.errors import MissingData
from kimsim.analysis.observe import cells
from kimsim.physics.chemistry.collisional import by_collisions
from kimsim.units import PARSEC_CM

#: In cm^2 for each H: solar dust's extinction, at A_V / N_H = 5.3e-22 and A(H-alpha) = 0.82 A_V.
_CROSS_SECTION = 4.0e-22
#: The photons that a column of 1 cm^2 emits in each second, in all directions, for one rayleigh.
_RAYLEIGH = 1e6
#: e^3 / (2 pi m_e^2 c^4), in rad/m^2 for 1 cm^-3, 1 microgauss and 1 pc.
_FARADAY = 0.8119


def h_alpha(gas: xr.Dataset, along: str = "z", *, cross_section: float | None = None) -> xr.Dataset:
    """H-alpha's `intensity` in rayleighs, the same `unabsorbed`, `tau` and the `emission_measure`.

    Dust has one ``cross_section`` in cm^2 for each H: by default 4e-22 times the run's dust. It
    dims its own cell and those behind it, and scatters no light back into the line of sight.
    """
    if cross_section is not None:
        cross_section = cells.positive("cross_section", cross_section, "cm**2")

    def terms(own: cells.Fields) -> list[np.ndarray]:
        measure, t4 = own["n"] ** 2 * own["x_e"] * own["x_hii"], own["temperature"] / 1e4
        # Recombination in case B (Draine 2011, eq. 14.8).
        light = 1.17e-13 * t4 ** (-0.942 - 0.031 * np.log(t4)) * measure * PARSEC_CM / _RAYLEIGH
        opacity = (cross_section or _CROSS_SECTION * gas.attrs["dust"]) * own["n"] * PARSEC_CM
        tau = opacity * gas.attrs["dx"]
        return [light * exprel(-tau) * np.exp(tau - tau.cumsum(axis=0)), light, opacity, measure]

    labels = {
        "intensity": cells.labels("R", "Hα intensity"),
        "unabsorbed": cells.labels("R", "Hα intensity without dust"),
        "tau": cells.labels("", "Dust's optical depth at Hα"),
        "emission_measure": cells.labels("pc/cm^6", "Emission measure"),
    }
    return _integrals(gas, along, labels, terms)


def dispersion_measure(gas: xr.Dataset, along: str = "z") -> xr.DataArray:
    """The column of free electrons, in pc/cm^3."""
    labels = {"DM": cells.labels("pc/cm^3", "Dispersion measure")}
    maps = _integrals(gas, along, labels, lambda own: [own["n"] * own["x_e"]])
    return maps["DM"].assign_attrs(maps.attrs)


def rotation_measure(gas: xr.Dataset, along: str = "z") -> xr.DataArray:
    """Of a source behind the gas, in rad/m^2: positive for a field towards the observer."""
    cells.check_field(gas, "rotate the polarisation")
    axis, sign, _ = cells.line_of_sight(gas, along)

    def terms(own: cells.Fields) -> list[np.ndarray]:
        return [-sign * _FARADAY * own["n"] * own["x_e"] * own[f"b{axis}"]]

    labels = {"RM": cells.labels("rad/m^2", "Rotation measure")}
    maps = _integrals(gas, along, labels, terms, f"b{axis}")
    return maps["RM"].assign_attrs(maps.attrs)


def _integrals(
    gas: xr.Dataset, along: str, labels: dict[str, dict], terms: Callable, *more: str
) -> xr.Dataset:
    """Of each of the `terms`, over pc. They get n, T, x_e, x_hii and any `more` fields."""
    cells.check_snapshot(gas)
    if (curve := gas.attrs.get("curve", "two_phase")) == "two_phase":
        raise MissingData(
            "this snapshot's gas is neutral at any temperature; ionised gas takes a run with "
            "thermal.curve=three_phase or thermal.curve=photochemistry"
        )
    names = "n", "temperature", *more, *("x_e", "x_hii") * (curve == "photochemistry")
    _, _, sky = cells.line_of_sight(gas, along)
    maps = np.empty((len(labels), *(gas.sizes[name] for name in sky)))
    for place, own in cells.by_depth(gas, along, names, "Ionised gas"):
        if "x_e" not in own:
            own |= by_collisions(own["temperature"], gas.attrs["particles_per_hydrogen"])
        maps[:, place] = [term.sum(axis=0) * gas.attrs["dx"] for term in terms(own)]
    variables = {name: (sky, each, labels[name]) for name, each in zip(labels, maps, strict=True)}
    return cells.as_maps(gas, along, variables)
