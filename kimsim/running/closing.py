"""The table that ends a run: its averages, beside the paper's or else the theory's."""

import io
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from kimsim import theory
from kimsim.config import Config, load_config, physics_changes
from kimsim.config.models import paper_model
from kimsim.io.doubts import doubts
from kimsim.io.loadings import wind_height
from kimsim.measurements import paper
from kimsim.measurements.quantities import MAGNETIC_HISTORY
from kimsim.measurements.statistics import MAGNETIC_SUPPORT, effective_dispersion
from kimsim.running.durations import format_duration
from kimsim.theory.calibration import three_phase_means

WIDTH = 80

#: Label, unit and decimals of each mean that a paper is compared in.
ROWS = {
    "log_sfr": ("log SFR", "M_sun/kpc^2/yr", 2),
    "log_pth": ("log P_th/k", "K/cm^3", 2),
    "log_pturb": ("log P_turb/k", "K/cm^3", 2),
    "n0": ("n_0", "cm^-3", 2),
    "h_diff": ("H_diff", "pc", 0),
    "vz_diff": ("v_z,diff", "km/s", 2),
    "vth_diff": ("v_th,diff", "km/s", 2),
    "sigma_z": ("sigma_z", "km/s", 2),
    "f_diff": ("f_diff", "", 2),
    "alpha": ("alpha", "", 2),
    "fw_tilde": ("f~_w", "", 2),
    "tau_sf": ("tau_SF", "Gyr", 2),
    "sfr": ("SFR", "M_sun/kpc^2/yr", 5),
    "pth_all": ("P_th/k", "K/cm^3", 0),
    "pturb_all": ("P_turb/k", "K/cm^3", 0),
    "n0_all": ("n_0", "cm^-3", 2),
    "mean_height": ("mean |z|", "pc", 1),
    "v_3d": ("v_3d", "km/s", 2),
    "v_thermal": ("v_thermal", "km/s", 2),
    "pmag_turb": ("P_mag,turb/k", "K/cm^3", 0),
    "pmag_mean": ("P_mag,mean/k", "K/cm^3", 0),
    "va_turb": ("v_A,turb", "km/s", 2),
    "va_mean": ("v_A,mean", "km/s", 2),
    "mass": ("Sigma", "M_sun/pc^2", 2),
    "weight": ("weight/k", "K/cm^3", 0),
    "pth_neutral": ("P_th/k", "K/cm^3", 0),
    "pturb_neutral": ("P_turb/k", "K/cm^3", 0),
    "h_neutral": ("H", "pc", 0),
    "vz_neutral": ("v_z", "km/s", 1),
    "f_cold_unstable": ("f_cold+unst", "", 2),
    "f_warm": ("f_warm", "", 2),
    "hot_filling": ("hot volume", "", 2),
    "hot_mass_loading": ("hot wind", "of the SFR", 3),
    "hot_energy_loading": ("hot wind", "of SN energy", 3),
}

_REMARKS = {
    paper.KOK13: ", whose tables lack sigma_z and tau_SF",
    paper.KO15: ", whose means are over all gas, bound clouds included",
    paper.KO17: f", averaged while Sigma falls from 11 to 9. Its wind is from {paper.WIND_CITATION}"
    ", who give it at 500 pc and 1 kpc, with the error of the mean",
}


def closing_table(config: Config, summary: Mapping[str, Any]) -> str:
    model = paper_model(config)
    if model and config.is_three_phase != (paper.paper_of(model) == paper.KO17):
        model = None  # Its paper measures other things.
    start, end = (time / config.orbital_period for time in summary["window"])
    text = io.StringIO()
    page = Console(
        file=text, width=WIDTH, color_system=None, markup=False, emoji=False, force_jupyter=False
    )
    page.print(f"\nMean +/- standard deviation from orbit {start:.3g} to {end:.3g}:\n")
    printed = paper.printed(model)
    if config.is_three_phase:
        height = wind_height(config.grid.lz, config.grid.dx)
        printed = printed and printed | paper.printed_wind(height)
        keys, predicted = paper.KO17.measured, _predicted_in_2022(config, summary["mean"])
        caveats = _three_phase_remarks(height, bool(predicted))
    else:
        keys = paper.paper_of(model).measured if model else paper.MEASURED
        predicted = {} if printed else _predicted(config)
        caveats = _limits_of_prediction(config) if predicted else iter(())
    page.print(_table(summary, keys, model, printed, predicted))
    page.print()
    for note in (*_differences(config, summary, model), *caveats, *_health(config, summary)):
        page.print(note)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _table(
    summary: Mapping[str, Any],
    keys: Sequence[str],
    model: str | None,
    printed: Mapping[str, float],
    predicted: Mapping[str, float],
) -> Table:
    table = Table("", "Unit", box=box.ASCII2, show_edge=False, pad_edge=not (printed and predicted))
    table.add_column("This run", justify="right")
    if printed:
        table.add_column("Paper" if predicted else f"Paper's {model}", justify="right")
    if predicted:
        table.add_column("Theory" if printed else "Predicted", justify="right")
    for key in dict.fromkeys((*keys, *MAGNETIC_HISTORY)):
        if key not in ROWS or key not in summary["mean"]:
            continue
        label, unit, decimals = ROWS[key]
        cells = [_spread(summary["mean"][key], summary["std"][key], decimals)]
        if printed:
            deviation = printed.get(f"{key}_pm", printed.get(f"{key}_error", math.nan))
            cells.append(_spread(printed.get(key, math.nan), deviation, decimals))
        if predicted:
            cells.append(f"{predicted[key]:.{decimals}f}" if key in predicted else "-")
        table.add_row(label, unit, *cells)
    return table


def _spread(mean: float, deviation: float, decimals: int) -> str:
    if not math.isfinite(mean):
        return "-"
    if math.isnan(deviation):
        return f"{mean:g}"
    return f"{mean:.{decimals}f} +/- {deviation:4.{decimals}f}"


def _differences(config: Config, summary: Mapping[str, Any], model: str | None) -> Iterator[str]:
    """What a reader must know before comparing the two columns."""
    if model is None:
        return
    source = paper.paper_of(model)
    if not paper.printed(model):
        yield f"The {source.year} paper ran {model}, but its tables do not list it."
        return
    if source != paper.KKO11:
        yield f"The paper is {source.citation}{_REMARKS.get(source, '')}."
    dx, orbits = config.grid.dx, summary["orbits"]
    if dx != source.resolution:
        yield f"Resolution differs: {dx:g} pc here, {source.resolution:g} pc in the paper."
    if dx >= paper.COARSE_SPACING and "f_diff" in source.measured:
        affected = "f_diff and tau_SF are" if source == paper.KKO11 else "f_diff is"
        yield (
            f"At {dx:g} pc stars form near the density that defines bound clouds, so "
            f"{affected} not comparable with the paper's."
        )
    shipped = load_config(model)
    if not math.isclose(orbits, shipped.run.orbits, rel_tol=0.01):
        yield f"Duration differs: {orbits:.3g} orbits here, {shipped.run.orbits:g} in the paper."
    changed = physics_changes(shipped, config).keys() - {"grid.dx", "run.seed"}
    if changed:
        yield f"Also changed from {model}: {', '.join(sorted(changed))}."


def _disk(config: Config) -> dict[str, Any]:
    """The theory's arguments, with the yields of the paper that has as many dimensions."""
    return {
        "surface_density": config.disk.surface_density,
        "rho_sd": config.disk.rho_sd,
        "f_rad": config.feedback.f_rad,
        "calibration": "kok13" if config.grid.is_3d else "kko11",
    }


def _regulates_itself(config: Config) -> bool:
    physics = config.physics
    has_feedback = physics.star_formation and physics.cooling and config.feedback.f_rad > 0
    return has_feedback and physics.self_gravity and physics.external_gravity


def _predicted_in_2022(config: Config, mean: Mapping[str, float]) -> dict[str, float]:
    if not _regulates_itself(config):
        return {}
    of_field = sum(mean.get(name, 0.0) for name in MAGNETIC_SUPPORT)
    sigma = effective_dispersion(mean["sigma_z"], mean["pth"] + mean["pturb"], of_field)
    return three_phase_means(mean["mass"], config.disk.rho_sd, sigma) if sigma > 0 else {}


def _three_phase_remarks(height: float, has_prediction: bool) -> Iterator[str]:
    yield (
        "P_th, P_turb, H and v_z are of the gas under 2e4 K. The hot volume is within H, and the "
        f"wind is at |z| = {height:g} pc."
    )
    if has_prediction:
        yield (
            f"The theory is that of {theory.CALIBRATIONS['ok22'].source}, for disks like "
            "SOLAR-3P. It takes rho_sd, and this run's mean Sigma and sigma_z, with any "
            "field's support."
        )


def _predicted(config: Config) -> dict[str, float]:
    """The theory's values by the keys of ROWS; none for a model that its yields are not for."""
    if config.physics.magnetic_field or not _regulates_itself(config):
        return {}
    state = theory.predict(**_disk(config))
    return {
        "log_sfr": math.log10(state.sfr),
        "log_pth": math.log10(state.pth),
        "log_pturb": math.log10(state.pturb),
        "n0": float(state.n0),
        "h_diff": float(state.h_diff),
        "f_diff": float(state.f_diff),
        "alpha": float(state.ptot / state.pth),
    }


def _limits_of_prediction(config: Config) -> Iterator[str]:
    disk = _disk(config)
    yield (
        f"The prediction uses the yields of {theory.CALIBRATIONS[disk['calibration']].source}, "
        "and of this model only its surface_density, rho_sd and f_rad."
    )
    if outside := [name for name, beyond in theory.outside_calibration(**disk).items() if beyond]:
        yield f"Outside the range on which they were calibrated: {', '.join(outside)}."


def _health(config: Config, summary: Mapping[str, Any]) -> Iterator[str]:
    for doubt in doubts(config, summary):
        yield f"{doubt[0].upper()}{doubt[1:]}."
    yield (
        f"{summary['steps']:,} steps and {summary['supernovae']:,} supernovae; "
        f"the mass changed by a fraction {summary['mass_drift']:.1e}."
    )
    if speed := summary["cell_updates_per_second"]:
        duration = format_duration(summary["wall_seconds"])
        yield f"{duration} of wall time, at {speed / 1e6:.1f} million cell updates a second."
