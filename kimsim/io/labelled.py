"""The gas at one moment as an xarray dataset, with its units and its box."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from kimsim.config import Config
from kimsim.measurements.quantities import Quantity
from kimsim.physics.contents import gas_fields
from kimsim.physics.geometry import Geometry

if TYPE_CHECKING:
    from kimsim.physics.state import State

DESCRIPTIONS = {
    "surface_density": Quantity("M_sun/pc^2", "Surface density along the line of sight"),
    "x": Quantity("pc", "x"),
    "y": Quantity("pc", "y"),
    "z": Quantity("pc", "z"),
    "time": Quantity("Myr", "Time"),
    "orbit": Quantity("", "Time in orbital periods"),
    "start": Quantity("Myr", "Start of the interval"),
    "end": Quantity("Myr", "End of the interval"),
    "mass": Quantity("", "Share of the mass"),
    "volume": Quantity("", "Share of the volume"),
}


def of_state(sim: State, fields: Mapping[str, np.ndarray]) -> xr.Dataset:
    """From the whole box's fields on Cartesian cells."""
    axes, geometry = ("zyx" if sim.config.grid.is_3d else "zx"), sim.gas.geometry
    variables = {name: (tuple(axes), values) for name, values in fields.items()}
    places = {axis: getattr(sim.slab, axis) for axis in axes} | {
        "time": sim.time,
        "step": sim.steps,
    }
    shift = geometry.shift(sim.time) * geometry.dx
    return at_its_orbit(xr.Dataset(variables, places, {"edge_shift": shift}), sim.config)


def at_its_orbit(gas: xr.Dataset, config: Config) -> xr.Dataset:
    """The gas at one moment, with that time in orbits too, with units, and with its box.

    ``attrs["shear_rate"]`` is q Omega in km/s/pc. In 3D, ``attrs["edge_shift"]`` is how far the
    left edge has slid along y past the right, in pc.
    """
    gas = gas.assign_coords(orbit=gas["time"].item() / config.orbital_period)
    shear = Geometry(config).shear
    gas = gas.assign_attrs(
        config.grid.model_dump(include={"dx", "lx", "ly", "lz", "z_boundary"}, exclude_none=True),
        shear_rate=shear.q * shear.omega,
        mass_per_hydrogen=config.units.mass_per_hydrogen,
        metallicity=config.thermal.metallicity,
        dust=config.dust,
        curve=config.thermal.curve,
        particles_per_hydrogen=config.gas.particles_per_hydrogen,
    )
    shift = gas.attrs.pop("edge_shift", None)
    if config.grid.is_3d:
        steady = Geometry(config).shift(gas["time"].item()) * config.grid.dx
        gas.attrs["edge_shift"] = steady if shift is None else float(shift)
    for name, field in gas_fields(config).items():
        if name in gas:
            gas[name].attrs["symbol"] = field.label
    return described(gas, descriptions(config))


def descriptions(config: Config) -> dict[str, Quantity]:
    fields = gas_fields(config)
    return {name: Quantity(f.unit, f.meaning) for name, f in fields.items()} | DESCRIPTIONS


def described(dataset: xr.Dataset, quantities: dict[str, Quantity]) -> xr.Dataset:
    for name, quantity in quantities.items():
        if name in dataset.variables:
            dataset[name].attrs.update(units=quantity.unit, long_name=quantity.meaning)
    return dataset
