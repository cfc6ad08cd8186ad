"""What a config decides about a history's means: their window, and those of a three-phase run."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from kimsim.config import Config
from kimsim.config.contents import is_three_phase
from kimsim.measurements.statistics import Statistics, Window, drifting

_WATCHED = {key: key for key in ("sfr", "h_neutral", "vz_neutral", "pth_neutral")}


def default_window(config: Config, history: Mapping[str, np.ndarray]) -> tuple[float, float]:
    """In Myr: while Sigma fell between the config's two values, or else the run's last part."""
    time, keys = history["time"], config.measure
    if keys.first_surface_density and keys.last_surface_density:
        levels = keys.first_surface_density, keys.last_surface_density
        first, last = (int(np.argmax(history["mass"] <= level)) for level in levels)
        if first < last:
            return float(time[first]), float(time[last])
    return float(time[-1]) - config.mean_span, float(time[-1])


def window_text(configs: Iterable[Config]) -> str:
    """The default window of some runs, in words."""
    keys = [config.measure for config in configs]
    counts = " or ".join(f"{span:g}" for span in sorted({own.mean_over for own in keys}))
    text = "the last orbit" if counts in ("", "1") else f"the last {counts} orbits"
    falls = {(own.first_surface_density, own.last_surface_density) for own in keys}
    for first, last in sorted(falls - {(None, None)}):
        text += f", or any fall of Sigma from {first:g} to {last:g}"
    return text


def supernova_yields(config: Config) -> dict[str, float]:
    """The mass, and the supernovae's momentum and energy, for each M_sun of new stars."""
    stars, feedback = config.star_formation.mass_per_supernova, config.feedback
    return {"mass": 1.0, "momentum": feedback.momentum / stars, "energy": feedback.energy / stars}


def add_three_phase_means(
    found: Statistics, config: Config, history: Mapping[str, np.ndarray]
) -> None:
    """Add the gas's mass, its share under 5050 K, and the hot wind's loading factors.

    Those are over the mean SFR, since the wind lags behind the stars (Kim & Ostriker 2018).
    """
    if not (is_three_phase(config) and "f_hot" in history):
        return
    sfr, yields = found.mean["sfr"] or math.nan, supernova_yields(config)
    series = {"mass": history["mass"], "f_cold_unstable": history["f_cold"] + history["f_unstable"]}
    for name in ("mass", "energy"):
        series[f"hot_{name}_loading"] = history[f"hot_{name}_out"] / (sfr * yields[name])
    found.add({"time": history["time"], **series}, series)
    if config.star_formation.method == "sinks":
        # The gas is meant to be used up, and clustered supernovae do not follow Poisson's law.
        found.unsettled[:] = drifting(history, Window(history["time"], *found.window), _WATCHED)
