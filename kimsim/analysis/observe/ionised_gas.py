"""The H-alpha line, and the dispersion and rotation measures."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from kimsim.analysis.errors import MissingData
from kimsim.analysis.observe import cells
from kimsim.analysis.reading.ionised import by_collisions
from kimsim.errors import InputError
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
    shape = _shape(gas, along)
    if cross_section is None:
        cross_section = _CROSS_SECTION * gas.attrs["dust"]
    else:
        cross_section = cells.positive("cross_section", cross_section, "cm**2")
    maps, dx = np.empty((4, *shape)), gas.attrs["dx"]
    for place, block in _blocks(gas, along, "H-alpha"):
        n = block["n"]
        measure = n**2 * block["x_e"] * block["x_hii"] * dx
        light = _recombination(block["temperature"]) * measure * PARSEC_CM / _RAYLEIGH
        tau = cross_section * n * dx * PARSEC_CM
        escapes = np.divide(-np.expm1(-tau), tau, out=np.ones(n.shape), where=tau > 0)
        seen = light * escapes * np.exp(tau - tau.cumsum(axis=0))
        maps[:, place] = [each.sum(axis=0) for each in (seen, light, tau, measure)]
    labels = {
        "intensity": cells.labels("R", "Hα intensity"),
        "unabsorbed": cells.labels("R", "Hα intensity without dust"),
        "tau": cells.labels("", "Dust's optical depth at Hα"),
        "emission_measure": cells.labels("pc/cm^6", "Emission measure"),
    }
    sky = cells.line_of_sight(gas, along)[2]
    variables = {name: (sky, each, labels[name]) for name, each in zip(labels, maps, strict=True)}
    return cells.as_maps(gas, along, variables)


def dispersion_measure(gas: xr.Dataset, along: str = "z") -> xr.DataArray:
    """The column of free electrons, in pc/cm^3."""
    column = np.empty(_shape(gas, along))
    for place, block in _blocks(gas, along, "Dispersion measure"):
        column[place] = (block["n"] * block["x_e"]).sum(axis=0) * gas.attrs["dx"]
    return _map(gas, along, "dispersion_measure", column, "pc/cm^3")


def rotation_measure(gas: xr.Dataset, along: str = "z") -> xr.DataArray:
    """Of a source behind the gas, in rad/m^2: positive for a field towards the observer."""
    column = np.empty(_shape(gas, along))
    if "bx" not in gas:
        raise MissingData(
            "this snapshot has no magnetic field to rotate the polarisation; "
            "that takes a 3D run with physics.magnetic_field=true"
        )
    axis, sign, _ = cells.line_of_sight(gas, along)
    for place, block in _blocks(gas, along, "Rotation measure", f"b{axis}"):
        column[place] = (block["n"] * block["x_e"] * block[f"b{axis}"]).sum(axis=0)
    towards = -sign * _FARADAY * gas.attrs["dx"] * column
    return _map(gas, along, "rotation_measure", towards, "rad/m^2")


def _recombination(temperature: np.ndarray) -> np.ndarray:
    """H-alpha photons over n_e n_p in case B, in cm^3/s (Draine 2011, eq. 14.8)."""
    t4 = temperature / 1e4
    return 1.17e-13 * t4 ** (-0.942 - 0.031 * np.log(t4))


def _shape(gas: xr.Dataset, along: str) -> list[int]:
    """That of the map. Gas that cannot be ionised is refused."""
    cells.check_snapshot(gas, "n", "temperature")
    if gas.attrs.get("curve", "two_phase") == "two_phase":
        raise MissingData(
            "this snapshot's gas is neutral at any temperature; ionised gas takes a run with "
            "thermal.curve=three_phase or thermal.curve=photochemistry"
        )
    return [gas.sizes[name] for name in cells.line_of_sight(gas, along)[2]]


def _blocks(
    gas: xr.Dataset, along: str, task: str, *more: str
) -> Iterator[tuple[slice, dict[str, np.ndarray]]]:
    """Each block's place on the map, and its fields by [depth, ...] with the nearest first."""
    axis, sign, sky = cells.line_of_sight(gas, along)
    has_own = gas.attrs["curve"] == "photochemistry"
    names = "n", "temperature", *more, *("x_e", "x_hii") * has_own
    cells.check_snapshot(gas, *names)
    for place, block in cells.blocks(gas, sky[0], task):
        fields = xr.broadcast(*(block[name].load() for name in names))
        arrays = [field.transpose(axis, *sky).to_numpy()[::sign] for field in fields]
        if not all(math.isfinite(array.sum()) for array in arrays):
            raise InputError("the gas must be finite everywhere; to leave cells out, set n to 0")
        own = dict(zip(names, arrays, strict=True))
        if not has_own:
            own |= by_collisions(own["temperature"], gas.attrs["particles_per_hydrogen"])
        yield place, own


def _map(gas: xr.Dataset, along: str, name: str, values: np.ndarray, unit: str) -> xr.DataArray:
    maps = cells.as_maps(gas, along, {name: (cells.line_of_sight(gas, along)[2], values)})
    return maps[name].assign_attrs(
        maps.attrs | cells.labels(unit, name.replace("_", " ").capitalize())
    )
