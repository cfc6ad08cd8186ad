"""Keys that are set, but that other keys leave without effect. See also `Section.switch`."""

from collections.abc import Iterator
from fnmatch import fnmatchcase

from kimsim.config.changes import flatten
from kimsim.config.loading import is_shipped, load_config
from kimsim.config.schema import Config, field_of, switch_of

_LINES = "thermal.lyman_* thermal.carbon_*"
_CURVE = f"{_LINES} thermal.*table* thermal.solar_heating thermal.integrator thermal.max_*"
_HEATING = "feedback.f_rad feedback.solar_* feedback.metagalactic driving.heating*"
_RAYS = "radiation.pressure radiation.interval radiation.rays_per_cell"
_FIXED = "feedback.momentum feedback.stencil"
_ADAPTIVE = "feedback.energy feedback.ejecta_mass feedback.max_radius scalars.*.ejecta"
_CLUSTERS = "feedback.binary_fraction feedback.runaway_speed"


def _circumstances(config: Config) -> list[tuple[object, str, str]]:
    """Whether each holds, its words, and the keys that it leaves idle. * stands for any letters."""
    physics, thermal, feedback = config.physics, config.thermal, config.feedback
    driving, method, plugins = config.driving, config.star_formation.method, config.plugins
    draws, sinks = (physics.star_formation and method == name for name in ("draw", "sinks"))
    stars = "star_formation.method=sinks" if sinks else "physics.star_formation=false"
    # A plugin may set off supernovae, which count as drawn stars do.
    counts, explodes = draws or plugins, plugins or (physics.star_formation and feedback.supernovae)
    is_all_table = thermal.cooling_table and not config.table_join
    is_random = physics.star_formation or driving.power or config.disk.perturbation or plugins
    uncooled = "on the gas with physics.cooling=false"
    is_chemical, light = config.has_photochemistry, "radiation.* cosmic_rays.* thermal.dust"
    return [
        (not is_chemical, "without thermal.curve=photochemistry", light),
        (is_chemical, "with thermal.curve=photochemistry", f"{_CURVE} feedback.metagalactic"),
        (not config.radiation.rays, "without rays", _RAYS),
        (not physics.cooling, uncooled, _CURVE),
        (
            not (physics.cooling or draws or is_chemical),
            uncooled,
            f"{_HEATING} feedback.fixed_heating",
        ),
        (is_all_table, "with a cooling table for all the gas", _LINES),
        (thermal.integrator != "simpson", "without thermal.integrator=simpson", "thermal.max_*"),
        (not physics.conduction, "with physics.conduction=false", "thermal.conduct*"),
        (not physics.rotation, "on the gas with physics.rotation=false", "disk.shear *_advection"),
        (not draws, f"with {stars}", "star_formation.efficiency star_formation.threshold*"),
        (not counts, f"with {stars}", "star_formation.mass_per_supernova"),
        (not (counts or feedback.prior_sfr), f"with {stars}", "feedback.solar_sfr"),
        (sinks and not physics.self_gravity, "without self-gravity", "star_formation.method"),
        (not (sinks or plugins), "without star clusters", f"{_CLUSTERS} feedback.solar_fuv"),
        (not feedback.binary_fraction, "without binaries", "feedback.runaway_speed"),
        (feedback.remnant == "adaptive", "with feedback.remnant=adaptive", f"{_FIXED} *.radius"),
        (feedback.remnant == "momentum", "with feedback.remnant=momentum", _ADAPTIVE),
        (not explodes, "without supernovae", f"{_FIXED} {_ADAPTIVE} {_CLUSTERS} scalars.*.remnant"),
        (not explodes and config.grid.is_3d, "without supernovae", "feedback.radius"),
        (feedback.fixed_heating is not None, "with feedback.fixed_heating", _HEATING),
        (feedback.averaging_myr, "with feedback.averaging_myr", "feedback.averaging_time"),
        (
            not driving.power,
            "with driving.power=0",
            "driving.spectrum *_wavelength driving.*_every",
        ),
        (not driving.is_on, "with driving.power=0", "driving.*"),
        (driving.spectrum != "peaked", "without driving.spectrum=peaked", "driving.peak_*"),
        (driving.duration is None, "without driving.duration", "driving.fade"),
        (driving.heating is None, "without driving.heating", "driving.heating_rule"),
        (not config.disk.perturbation, "with disk.perturbation=0", "disk.perturbation_modes"),
        (not is_random, "where nothing is random", "run.seed"),
        (not config.grid.is_3d, "in 2D", "output.slice_every"),
    ]


def idle_keys(config: Config) -> Iterator[str]:
    """A sentence for each, unless its value is the default or, in a shipped model, the model's."""
    values = flatten(config)
    shipped = flatten(load_config(config.name)) if is_shipped(config.name) else {}
    idle = [(words, keys.split()) for holds, words, keys in _circumstances(config) if holds]
    for key, value in values.items():
        if not (field := field_of(key)) or value in (field.default, shipped.get(key, ...)):
            continue
        causes = [words for words, keys in idle if any(fnmatchcase(key, each) for each in keys)]
        if not values.get(switch := switch_of(key), True):
            causes.append(f"with {switch}=false")
        yield from (f"{key} has no effect {cause}." for cause in causes[:1])
