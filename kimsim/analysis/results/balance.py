"""Vertical dynamical equilibrium: the pressure at each height against the weight above it."""

import xarray as xr

from kimsim.analysis.reading.run import RunOrPath, open_run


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
