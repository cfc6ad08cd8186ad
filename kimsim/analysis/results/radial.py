"""The surface density along x, which the scheme does not keep level in 3D."""

import numpy as np
import xarray as xr

from kimsim.analysis.errors import MissingData
from kimsim.analysis.reading.run import RunOrPath, open_run
from kimsim.analysis.reading.scene import Frames
from kimsim.io.averages import fall_window
from kimsim.measurements.window import Window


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
