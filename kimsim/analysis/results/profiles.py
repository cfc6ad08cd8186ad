"""What a run's mean structure gives: its vertical balance, its wind, and Sigma along x."""

import math

import numpy as np
import xarray as xr

from kimsim.analysis.errors import MissingData
from kimsim.analysis.reading.run import RunOrPath, open_run
from kimsim.analysis.reading.scene import Frames
from kimsim.io.averages import fall_window
from kimsim.io.loadings import supernova_yields
from kimsim.measurements.quantities import FLUXES, POYNTING_FLUXES
from kimsim.measurements.window import Window
from kimsim.physics.scalars import scalar_fluxes


def pressure_and_weight(profiles: xr.Dataset | RunOrPath) -> xr.Dataset:
    """pth, pturb, their sum ptot, and weight, all as P/k_B in K cm^-3, from z profiles by phase.

    With a field, ptot includes its support pmag, B^2 / 8 pi - B_z^2 / 4 pi.
    The weight is that of the gas between z and either end of the box, plus the pressure at that
    end. In a steady disk it equals ptot, except where supernovae put in momentum. A run stands
    for the mean profiles of its last orbit.
    """
    if not isinstance(profiles, xr.Dataset):
        profiles = open_run(profiles).mean_profiles()
    gas = profiles.sum("phase")
    balance = gas[[name for name in ("pth", "pturb", "pmag") if name in gas]]
    total = balance.to_array().sum("variable", skipna=False)
    bottom, top = (total.isel(z=end, drop=True) for end in (0, -1))
    weight = bottom + gas["gravity"].cumulative_integrate("z")
    # The disk bobs as a whole. In the frame that moves with it, both ends give the same weight.
    mass_below = gas["n"].cumulative_integrate("z")
    net_force = weight.isel(z=-1, drop=True) - top
    weight -= net_force * mass_below / mass_below.isel(z=-1, drop=True)
    balance = balance.assign(ptot=total, weight=weight)
    for name in balance.data_vars:
        balance[name].attrs = {"units": profiles["pth"].attrs["units"]}
    return balance


def loading_factors(
    run: RunOrPath, start: float | None = None, end: float | None = None
) -> xr.Dataset:
    """mass_out, momentum_out, energy_out and the same with _in, by phase and height |z| in pc.

    Each is a mean flux through both sides of the disk, over the mean star formation rate or the
    momentum or energy of its supernovae. With a field, poynting_out and poynting_in are its part
    of the energy's. A scalar has NAME_mass_out and _in, over the star formation rate too. If the
    ejecta carry it, NAME_ejecta_out and _in are those fluxes over the rate at which they do.
    """
    run = open_run(run)
    if "mass_out" not in (profiles := run.mean_profiles(start, end)):
        raise MissingData(f"{run.path} is no three-phase run, so it has only the net mass_flux")
    of_scalars = scalar_fluxes(run.config)
    fluxes = profiles[[name for name in FLUXES | POYNTING_FLUXES | of_scalars if name in profiles]]
    window = fluxes["start"].item(), fluxes["end"].item()
    sfr = run.statistics(*window).mean["sfr"]
    if not sfr > 0:
        raise MissingData(f"{run.path} formed no stars in that time, so it has no loading factors")
    mirrored = fluxes.isel(z=slice(None, None, -1)).assign_coords(z=fluxes["z"])
    factors = (fluxes + mirrored).sel(z=slice(0, None)).rename(z="height") / sfr
    yields = supernova_yields(run.config, run.supernovae.to_records(), window)
    for name in map(str, fluxes):
        carried = "energy" if name in POYNTING_FLUXES else name.split("_")[-2]
        factors[name] /= yields[carried] or math.nan
        scalar, _, way = name.rpartition("_mass_")
        if name in of_scalars and (supply := run.config.scalars[scalar].ejecta * yields["ejecta"]):
            factors[f"{scalar}_ejecta_{way}"] = factors[name] / supply
    for name in map(str, factors):
        factors[name].attrs = {"units": "", "long_name": f"Loading factor of {name}"}
    factors["height"].attrs = {"units": "pc", "long_name": "|z|"}
    return factors


def mean_surface_density(
    run: RunOrPath, start: float | None = None, end: float | None = None
) -> xr.Dataset:
    """Sigma(x), averaged along y and over a window in Myr: by default the last orbit.

    It comes from the slices, or else the snapshots. ``amplitude`` is A in the least-squares fit
    Sigma / <Sigma> = 1 - A cos(2 pi x / L_x). The errors are those of the means over time.
    """
    run = open_run(run)
    frames, config = Frames(run), run.config
    frames.index(0.0)  # Says why, if there are none.
    times = frames.times
    if start is None and end is None and not run.history.empty:
        start, end = fall_window(config, run.columns()) or (None, None)
    start, end = run.window(start, float(times[-1]) if end is None else end)
    if not start <= end or start > times[-1] or end < times[0]:
        raise MissingData(
            f"cannot average from {start:g} to {end:g} Myr: the gas is stored from "
            f"{times[0]:g} to {times[-1]:g} Myr"
        )
    window = Window(times, start, end)
    sigma = np.full((len(times), config.grid.shape[-1]), np.nan)
    for index in window.rows.tolist():
        gas = frames[index].edge_on
        if config.grid.ly:
            sigma[index] = gas["surface_density"].sum("z") * config.grid.dx / config.grid.ly
        else:
            sigma[index] = gas["n"].sum("z") * config.grid.dx * config.units.density
    wave = np.cos(2 * np.pi * gas["x"].to_numpy() / config.grid.lx)
    amplitude = window.estimate(-2 * (sigma * wave).mean(axis=1) / sigma.mean(axis=1))
    mean, _, error = np.transpose([window.estimate(column) for column in sigma.T])
    unit = {"units": "M_sun/pc^2"}
    variables = {
        "surface_density": ("x", mean, unit),
        "surface_density_error": ("x", error, unit),
        "amplitude": amplitude.mean,
        "amplitude_error": amplitude.error,
    }
    return xr.Dataset(variables, {"x": gas["x"].variable, "start": window.start, "end": window.end})
