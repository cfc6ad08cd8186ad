"""The loading factors of a three-phase run's outflow (Kim & Ostriker 2018, section 5)."""

import math

import xarray as xr

from kimsim.analysis.errors import MissingData
from kimsim.analysis.reading.run import RunOrPath, open_run
from kimsim.io.loadings import supernova_yields
from kimsim.measurements.quantities import FLUXES

#: The field's part of the energy flux, which only a magnetised run has.
_POYNTING = ("poynting_out", "poynting_in")


def loading_factors(
    run: RunOrPath, start: float | None = None, end: float | None = None
) -> xr.Dataset:
    """mass_out, momentum_out, energy_out and the same with _in, by phase and height |z| in pc.

    Each is a mean flux through both sides of the disk, over the mean star formation rate or the
    momentum or energy of its supernovae. With a field, poynting_out and poynting_in are its part
    of the energy's.
    """
    run = open_run(run)
    if not run.config.is_three_phase:
        raise MissingData(f"{run.path} is no three-phase run, so it has only the net mass_flux")
    profiles = run.mean_profiles(start, end)
    fluxes = profiles[[name for name in (*FLUXES, *_POYNTING) if name in profiles]]
    window = fluxes["start"].item(), fluxes["end"].item()
    sfr = run.statistics(*window).mean["sfr"]
    if not sfr > 0:
        raise MissingData(f"{run.path} formed no stars in that time, so it has no loading factors")
    mirrored = fluxes.isel(z=slice(None, None, -1)).assign_coords(z=fluxes["z"])
    factors = (fluxes + mirrored).sel(z=slice(0, None)).rename(z="height") / sfr
    yields = supernova_yields(run.config, run.supernovae.to_records(), window)
    for name in map(str, fluxes):
        factors[name] /= (
            yields["energy" if name in _POYNTING else name.partition("_")[0]] or math.nan
        )
        factors[name].attrs = {"units": "", "long_name": f"Loading factor of {name}"}
    factors["height"].attrs = {"units": "pc", "long_name": "|z|"}
    return factors
