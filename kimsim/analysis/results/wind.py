"""The loading factors of a three-phase run's outflow (Kim & Ostriker 2018, section 5)."""

import xarray as xr

from kimsim.analysis.errors import MissingData
from kimsim.analysis.reading.run import RunOrPath, open_run
from kimsim.config.contents import is_three_phase
from kimsim.io.averages import supernova_yields
from kimsim.measurements.quantities import FLUXES


def loading_factors(
    run: RunOrPath, start: float | None = None, end: float | None = None
) -> xr.Dataset:
    """mass_out, momentum_out, energy_out and the same with _in, by phase and height |z| in pc.

    Each is a mean flux through both sides of the disk, over the mean star formation rate or the
    momentum or energy of its supernovae.
    """
    run = open_run(run)
    if not is_three_phase(run.config):
        raise MissingData(f"{run.path} is no three-phase run, so it has only the net mass_flux")
    fluxes = run.mean_profiles(start, end)[list(FLUXES)]
    sfr = run.statistics(fluxes["start"].item(), fluxes["end"].item()).mean["sfr"]
    if not sfr > 0:
        raise MissingData(f"{run.path} formed no stars in that time, so it has no loading factors")
    mirrored = fluxes.isel(z=slice(None, None, -1)).assign_coords(z=fluxes["z"])
    factors = (fluxes + mirrored).sel(z=slice(0, None)).rename(z="height") / sfr
    for name in FLUXES:
        factors[name] /= supernova_yields(run.config)[name.partition("_")[0]]
        factors[name].attrs = {"units": "", "long_name": f"Loading factor of {name}"}
    factors["height"].attrs = {"units": "pc", "long_name": "|z|"}
    return factors
