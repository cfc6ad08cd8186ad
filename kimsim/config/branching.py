"""What a branch does with each key that differs from its parent's: it honours it, or refuses it.

A branch takes its gas from a checkpoint. A key that cannot act on that gas must be refused, or the
run would report a value that it never had. Every key needs a line in `RULES`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase

from kimsim.config.changes import changed_keys, flatten
from kimsim.config.schema import Config


@dataclass(frozen=True)
class Branch:
    parent: Config
    config: Config
    #: When it begins, in Myr.
    time: float
    rescales_gas: bool = False
    #: Whether the parent has star clusters that are young enough to draw supernovae.
    has_clusters: bool = False


#: Given a branch and a key that it changes: why that cannot be honoured, or None if it can.
Rule = Callable[[Branch, str], str | None]


def honoured(branch: Branch, key: str) -> None:
    """The key acts from the branch's first step."""


def initial_state(switch: str | None = None) -> Rule:
    """For a key that only sets the initial state of a field.

    It counts if the branch adds that field, by naming it or by turning `switch` on.
    """

    def rule(branch: Branch, key: str) -> str | None:
        both = flatten(branch.parent), flatten(branch.config)
        if all(key in values and (switch is None or values[switch]) for values in both):
            return "it only sets the initial state, and a branch has its parent's gas"
        return None

    return rule


def _surface_density(branch: Branch, key: str) -> str | None:
    if branch.rescales_gas:
        return None
    return "a branch has its parent's gas, unless you add --rescale-gas"


def _box(branch: Branch, key: str) -> str | None:
    before, now = (flatten(config)[key] or 0 for config in (branch.parent, branch.config))
    return None if math.isclose(before, now) else "the parent's gas is for another box"


def _mass_per_hydrogen(branch: Branch, key: str) -> str:
    return "the gas is stored as n_H, so its mass would change"


def _prior_sfr(branch: Branch, key: str) -> str | None:
    span = branch.config.averaging_span
    return None if branch.time < span else f"it acts only in the first {span:.3g} Myr of a run"


def _seed(branch: Branch, key: str) -> str | None:
    config = branch.config
    explodes = branch.has_clusters and config.feedback.supernovae
    if explodes or config.physics.star_formation or config.driving.power or config.plugins:
        return None
    return "without star formation, clusters, driving or a plugin, it only sets the initial state"


def _driving(branch: Branch, key: str) -> str | None:
    """It is refused only if the config asks for driving that neither run would get."""
    before, now = branch.parent.driving, branch.config.driving
    was_driven = (before.power or before.heating is not None) and branch.time < before.end
    if was_driven or branch.time < now.end or not (now.power or now.heating is not None):
        return None
    return f"the driving ends at {now.end:g} Myr on the parent's clock, before the branch begins"


def _each(section: str, leaves: str, rule: Rule) -> dict[str, Rule]:
    return {f"{section}.{leaf}": rule for leaf in leaves.split()}


#: By key. A * stands for a name that the user chooses, or for keys that never act on the gas.
RULES: dict[str, Rule] = {
    **dict.fromkeys(("format_version", "name", "measure.*", "output.*"), honoured),
    "disk.surface_density": _surface_density,
    **_each("disk", "rho_sd omega shear", honoured),
    **_each("disk", "sound_speed perturbation perturbation_modes", initial_state()),
    **_each("disk", "stellar_surface_density stellar_height rho_dm galactic_radius", honoured),
    **_each("disk", "profile scale_height midplane_pressure", initial_state()),
    **_each("disk", "hot_fraction hot_sound_speed", initial_state()),
    **_each("grid", "lx ly lz", _box),
    **_each("grid", "dx z_boundary", honoured),  # Regridding refuses cells that do not nest.
    "gas.mass_per_hydrogen": _mass_per_hydrogen,
    # Density, velocity and pressure carry over. The energy, or the temperature, follows.
    **_each("gas", "gamma particles_per_hydrogen", honoured),
    **_each("physics", "self_gravity external_gravity rotation", honoured),
    **_each("physics", "cooling conduction star_formation magnetic_field", honoured),
    **_each("magnetic", "beta profile", initial_state("physics.magnetic_field")),
    "magnetic.max_alfven_speed": honoured,
    **_each("driving", "power spectrum renew_every kick_every duration fade", _driving),
    **_each("driving", "peak_wavelength longest_wavelength shortest_wavelength", _driving),
    **_each("driving", "heating heating_rule", _driving),
    **_each("hydro", "cfl orbital_advection min_timestep", honoured),
    **_each("hydro", "density_floor temperature_floor temperature_ceiling", honoured),
    **_each("thermal", "curve metallicity cooling_table table_above solar_heating", honoured),
    **_each("thermal", "lyman_coefficient lyman_temperature lyman_offset", honoured),
    **_each("thermal", "carbon_coefficient carbon_temperature", honoured),
    **_each("thermal", "conductivity conduction_density", honoured),
    **_each("thermal", "integrator max_temperature_change", honoured),
    **_each("star_formation", "method efficiency threshold", honoured),
    **_each("star_formation", "threshold_heating_exponent threshold_resolution_exponent", honoured),
    # The parent's supernovae keep the stars that they stood for: see physics/heating.py.
    **dict.fromkeys(("star_formation.mass_per_supernova", "feedback.radius"), honoured),
    **_each("feedback", "supernovae momentum stencil", honoured),
    **_each("feedback", "remnant energy ejecta_mass max_radius", honoured),
    **_each("feedback", "f_rad solar_sfr metagalactic fixed_heating", honoured),
    # A checkpoint has every supernova since the start, so a longer span finds them all.
    **_each("feedback", "averaging_time averaging_myr", honoured),
    **_each("feedback", "binary_fraction runaway_speed solar_fuv", honoured),
    "feedback.prior_sfr": _prior_sfr,
    **_each("run", "orbits max_steps precision", honoured),
    "run.seed": _seed,
    "scalars.*.initial": initial_state(),
    **_each("scalars.*", "remnant ejecta", honoured),
    # Only their code can tell what their keys do: see kimsim.running.branching.
    **dict.fromkeys(("plugins", "plugins.*"), honoured),
}


def rule_for(key: str) -> Rule | None:
    return next((rule for pattern, rule in RULES.items() if fnmatchcase(key, pattern)), None)


def refused_keys(branch: Branch) -> dict[str, str]:
    """The changed keys that a branch cannot honour, each with the cause."""
    causes = {
        key: rule(branch, key) if (rule := rule_for(key)) else "a branch cannot change it"
        for key in changed_keys(branch.parent, branch.config)
    }
    return {key: cause for key, cause in causes.items() if cause}
