"""What a config decides about a history's means: their window, and whether they have settled."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from kimsim.config import Config
from kimsim.io.loadings import supernova_yields
from kimsim.measurements.quantities import THERMAL_PHASE_HISTORY, YIELDS
from kimsim.measurements.settling import SHORTEST_WINDOW, Verdict, verdicts, verdicts_with_sinks
from kimsim.measurements.statistics import MAGNETIC_SUPPORT, Statistics, summarize
from kimsim.measurements.window import Window
from kimsim.theory.feedback import PRESSURE_PER_YIELD

History = Mapping[str, np.ndarray]


def driven_start(config: Config) -> float:
    """The Myr until the stirring and heating that start a disk have faded. 0 if they never do."""
    driving = config.driving
    is_driven = driving.power or driving.heating is not None
    return driving.end if is_driven and math.isfinite(driving.end) else 0.0


def window_ending_at(config: Config, end: float) -> tuple[float, float]:
    """`measure.mean_over` up to `end` Myr, less the driven start unless there is nothing else."""
    earliest = driven_start(config) if end > driven_start(config) else min(end, 0.0)
    return max(end - config.mean_span, earliest), end


def fall_window(config: Config, history: History) -> tuple[float, float] | None:
    """In Myr, while Sigma fell between the config's two values.

    None unless all of that followed the driven start, and lasted long enough for a mean.
    """
    levels = config.measure.first_surface_density, config.measure.last_surface_density
    if None in levels:
        return None
    first, last = (int(np.argmax(history["mass"] <= level)) for level in levels)
    start, end = history["time"][[first, last]].tolist()
    began_above = history["mass"][0] > levels[0]
    is_slow = end - start >= SHORTEST_WINDOW * config.orbital_period
    return (start, end) if began_above and is_slow and start >= driven_start(config) else None


def default_window(config: Config, history: History) -> tuple[float, float]:
    """In Myr: the fall of Sigma, or else the run's last part."""
    return fall_window(config, history) or window_ending_at(config, float(history["time"][-1]))


def window_text(configs: Iterable[Config]) -> str:
    """The default window of some runs, in words."""
    configs = list(configs)
    keys = [config.measure for config in configs]
    counts = " or ".join(f"{span:g}" for span in sorted({own.mean_over for own in keys}))
    text = "the last orbit" if counts in ("", "1") else f"the last {counts} orbits"
    text += " (less any driven start)" * any(map(driven_start, configs))
    falls = {(own.first_surface_density, own.last_surface_density) for own in keys}
    for first, last in sorted(falls - {(None, None)}):
        text += f", or any fall of Sigma from {first:g} to {last:g}"
    return text


def run_statistics(
    config: Config,
    history: History,
    supernovae: np.ndarray,
    window: tuple[float, float],
    further_columns: Iterable[str],
) -> Statistics:
    """A run's means over a window in Myr, and whether they have settled."""
    found = summarize(history, *window)
    found.add(history, further_columns)
    yields = supernova_yields(config, supernovae, found.window)
    found = replace(found, momentum_per_mass=yields["momentum"])
    rows = Window(history["time"], *found.window)
    if all(name in history for name in THERMAL_PHASE_HISTORY):
        cold = history["f_cold"] + history["f_unstable"]
        series = {"mass": history["mass"], "f_cold_unstable": cold}
        for name in ("mass", "energy"):
            # Over the mean SFR, since the wind lags behind the stars (Kim & Ostriker 2018).
            supply = found.mean["sfr"] * yields[name] or math.nan
            for wind in (wind for wind in ("hot", "cool") if f"{wind}_{name}_out" in history):
                series[f"{wind}_{name}_loading"] = history[f"{wind}_{name}_out"] / supply
        if config.has_photochemistry:
            series |= _yields_and_light(history, rows)
        found.add({"time": history["time"], **series}, series)
    return found.judged(_verdicts(config, history, rows))


def _yields_and_light(history: History, window: Window) -> Iterator[tuple[str, np.ndarray]]:
    """As Kim et al. (2024) measure them."""
    of_all_gas = np.add(*(history.get(name, 0 * history["time"]) for name in MAGNETIC_SUPPORT))
    field = history.get("pmag_neutral", of_all_gas)
    field = np.where(np.isnan(field), of_all_gas, field)  # Older rows have only that of all gas.
    parts = history["pth_neutral"], history["pturb_neutral"], field
    for name, pressure in zip(YIELDS, (np.sum(parts, axis=0), *parts), strict=True):
        yield name, _ratio(pressure, PRESSURE_PER_YIELD * history["sfr"], window)
    for name in ("photons_gas", "photons_dust", "photons_escaped", "fuv_dust", "fuv_escaped"):
        if (emitted := f"{name.partition('_')[0]}_emitted") in history:
            yield f"{name}_share", _ratio(history[name], history[emitted], window)


def _ratio(above: np.ndarray, below: np.ndarray, window: Window) -> np.ndarray:
    """A column whose mean is the ratio of their means, and which fluctuates as that ratio does."""
    scale = window.mean_and_std(below)[0] or math.nan
    ratio = window.mean_and_std(above)[0] / scale
    return ratio + (above - ratio * below) / scale


def _verdicts(config: Config, history: History, window: Window) -> dict[str, Verdict]:
    if config.star_formation.method == "sinks" and "f_hot" in history:
        found, rate = verdicts_with_sinks(history, window), "sfr"
    else:
        memory = config.averaging_span / config.orbital_period
        found, rate = verdicts(history, window, memory), "log_sfr"
    if not (config.physics.star_formation or history["sfr"].any()):
        del found[rate]
    if window.start < driven_start(config):
        return {key: v if key == "mass" else Verdict.TOO_SHORT for key, v in found.items()}
    return found
