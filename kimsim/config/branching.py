"""The keys that a branch refuses to change. Any other acts from the branch's first step.

A branch takes its gas from a checkpoint. A key that cannot act on that gas must be refused, or the
run would report a value that it never had. Most of them are declared `initial`.
"""

import math
from dataclasses import dataclass

from kimsim.config.changes import changed_keys, flatten
from kimsim.config.keys import declared
from kimsim.config.schema import Config, field_of, switch_of


@dataclass(frozen=True)
class Branch:
    parent: Config
    config: Config
    #: When it begins, in Myr.
    time: float
    rescales_gas: bool = False
    #: Whether the parent has star clusters that are young enough to draw supernovae.
    has_clusters: bool = False


def refused_keys(branch: Branch) -> dict[str, str]:
    """The changed keys that a branch cannot honour, each with the cause."""
    changes = changed_keys(branch.parent, branch.config)
    return {key: cause for key in changes if (cause := _cause(branch, key, *changes[key]))}


def _cause(branch: Branch, key: str, before: float | None, now: float | None) -> str | None:
    config = branch.config
    match key.split("."):
        case "disk", "surface_density" if not branch.rescales_gas:
            return "a branch has its parent's gas, unless you add --rescale-gas"
        case "grid", "lx" | "ly" | "lz" if not math.isclose(before or 0, now or 0):
            return "the parent's gas is for another box"
        case "gas", "mass_per_hydrogen":
            return "the gas is stored as n_H, so its mass would change"
        case "feedback", "prior_sfr" if branch.time >= config.averaging_span:
            return f"it acts only in the first {config.averaging_span:.3g} Myr of a run"
        case "run", "seed" if not _is_random(branch):
            return "without star formation, clusters, driving or a plugin, nothing more is random"
        case "driving", _ if _misses_its_driving(branch):
            return f"on the parent's clock, the driving has ended at {config.driving.end:g} Myr"
    # A field's initial state counts if the branch adds the field, by its name or by its switch.
    both = map(flatten, (branch.parent, config))
    is_initial = (field := field_of(key)) and declared(field)["initial"]
    if is_initial and all(key in keys and keys.get(switch_of(key), True) for keys in both):
        return "it only sets the initial state, and a branch has its parent's gas"
    return None


def _is_random(branch: Branch) -> bool:
    config = branch.config
    explodes = branch.has_clusters and config.feedback.supernovae
    return bool(explodes or config.physics.star_formation or config.driving.power or config.plugins)


def _misses_its_driving(branch: Branch) -> bool:
    """Whether the config asks for driving that neither run would get."""
    before, now = branch.parent.driving, branch.config.driving
    was_driven = before.is_on and branch.time < before.end
    return now.is_on and branch.time >= now.end and not was_driven
