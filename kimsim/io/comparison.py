"""A run beside the theory and its paper, for the closing table and the report."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from kimsim import theory
from kimsim.config import Config
from kimsim.config.models import changes_from, model_config
from kimsim.measurements import paper
from kimsim.measurements.quantities import YIELDS
from kimsim.measurements.statistics import MAGNETIC_SUPPORT, effective_dispersion
from kimsim.theory.calibration import three_phase_means

Means = Mapping[str, float]


def has_hot_gas(mean: Means) -> bool:
    return not math.isnan(mean.get("volume_hot", math.nan))


def calibration(config: Config, is_hot: bool) -> str:
    if is_hot:
        return "kim24" if config.has_photochemistry else "ok22"
    return "kok13" if config.grid.is_3d else "kko11"


def predicted(config: Config, mean: Means) -> dict[str, Any]:
    """The theory's means. Only the later ones take any from the run, or allow for a field."""
    physics, disk, f_rad = config.physics, config.disk, config.feedback.f_rad
    has_feedback = physics.star_formation and physics.cooling and f_rad > 0
    if not (has_feedback and physics.self_gravity and physics.external_gravity):
        return {}
    if config.has_photochemistry:
        metals, weight = config.thermal.metallicity, mean["weight"]
        if not (metals > 0 and weight > 0):
            return {}
        means = three_phase_means(theory.kim24(mean["mass"], disk.rho_sd, metallicity=metals))
        return means | dict(zip(YIELDS, theory.kim24_yields(weight, metals), strict=True))
    if has_hot_gas(mean):
        of_field = sum(mean[name] for name in MAGNETIC_SUPPORT if physics.magnetic_field)
        sigma = effective_dispersion(mean["sigma_z"], mean["pth"] + mean["pturb"], of_field)
        if not sigma > 0:
            return {}
        return three_phase_means(theory.ok22(mean["mass"], disk.rho_sd, sigma_z=sigma))
    if physics.magnetic_field:
        return {}
    state = theory.CALIBRATIONS[calibration(config, False)].solve(
        disk.surface_density,
        disk.rho_sd,
        f_rad=f_rad,
        mass_per_hydrogen=config.gas.mass_per_hydrogen,
    )
    means = {f"log_{key}": math.log10(getattr(state, key)) for key in ("sfr", "pth", "pturb")}
    means |= {key: float(getattr(state, key)) for key in ("n0", "h_diff", "f_diff")}
    return means | {"alpha": float(state.ptot / state.pth)}


def limits_of_the_theory(config: Config, mean: Means) -> Iterator[str]:
    """A clause for each reason to distrust `predicted`."""
    name = calibration(config, has_hot_gas(mean))
    if has_hot_gas(mean):
        parts = config.feedback.remnant, config.star_formation.method, config.physics.magnetic_field
        if parts != ("adaptive", "sinks", True) or config.thermal.curve == "two_phase":
            yield "the theory is for disks with sinks, adaptive remnants, hot cooling and a field"
        if config.has_photochemistry and not config.radiation.rays:
            yield "the theory is for disks with rays of starlight"
        own = {"weight": mean["weight"], "metallicity": config.thermal.metallicity}
        ranges = theory.calibrated_ranges(name)
        ranges["weight"] = ranges.pop("ptot")
        outside: Mapping[str, Any] = {n: not a <= own[n] <= b for n, (a, b) in ranges.items()}
    elif config.physics.magnetic_field:
        yield "the theory's yields are for gas without a field, so it predicts nothing here"
        return
    else:
        disk, f_rad = (config.disk.surface_density, config.disk.rho_sd), config.feedback.f_rad
        outside = theory.outside_calibration(*disk, calibration=name, f_rad=f_rad)
    if names := [key for key, is_outside in outside.items() if is_outside]:
        yield f"outside the range in which the theory was calibrated: {', '.join(names)}"


def differences(
    config: Config, model: str | None, orbits: float, mean: Means, called: str | None = None
) -> Iterator[str]:
    """A clause for each way in which a run is unlike the paper's run of that model, if any."""
    dx, source = config.grid.dx, paper.paper_of(model) if model else paper.KKO11
    if dx >= paper.COARSE_SPACING and "f_diff" in source.measured and not has_hot_gas(mean):
        yield (
            f"at {dx:g} pc stars form near the density that defines bound clouds, so f_diff and "
            "tau_SF are not comparable with the paper's"
        )
    if model is None:
        return
    shipped = model_config(model)
    if not paper.printed(model):
        yield f"the {source.year} paper ran {model}, but its tables do not list it"
        return
    if dx != shipped.grid.dx:
        yield f"resolution differs: {dx:g} pc here, {shipped.grid.dx:g} pc in the paper"
    first, last = shipped.measure.first_surface_density, shipped.measure.last_surface_density
    if first and last:
        if abs(2 * (sigma := mean.get("mass", math.nan)) / (first + last) - 1) > 0.02:
            yield f"the mean Sigma is {sigma:.3g}, and the paper's falls from {first:g} to {last:g}"
    elif theirs := paper.printed(model).get("mass"):
        if abs((sigma := mean.get("mass", math.nan)) / theirs - 1) > 0.05:
            yield f"the mean Sigma is {sigma:.3g}, and the paper's {theirs:.3g}"
    elif not math.isclose(orbits, shipped.run.orbits, rel_tol=0.01):
        yield f"duration differs: {orbits:.3g} orbits here, {shipped.run.orbits:g} in the paper"
    if changed := changes_from(model, config).keys() - {"grid.dx", "run.seed"}:
        yield f"also changed from {called or model}: {', '.join(sorted(changed))}"
