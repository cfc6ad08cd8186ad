"""Beginning a branch: the parent's state under another config. See kimsim.config.branching."""

import shlex
from collections.abc import Iterator

from kimsim.config import Config, changed_keys, flatten, physics_changes
from kimsim.config.branching import Branch, refused_keys
from kimsim.errors import InputError
from kimsim.io.checkpoint import Checkpoint
from kimsim.io.parent import Parent
from kimsim.physics.particles.table import CLUSTER
from kimsim.plugins.base import METHODS, defines
from kimsim.running.request import RunRequest
from kimsim.simulation import Simulation

#: In `Parent.changes`, the surface density before and after --rescale-gas.
RESCALED = "mass"


def begin_branch(
    checkpoint: Checkpoint, request: RunRequest, sim: Simulation
) -> tuple[Parent, list[str]]:
    """Put `sim` in the parent's state, or refuse. Collective.

    It returns the record of the parent, and what the user might not expect.
    """
    stored, config = checkpoint.config(), request.config
    particles = checkpoint.arrays.get("particles")
    has_clusters = particles is not None and bool((particles["kind"] <= CLUSTER).any())
    branch = Branch(stored, config, checkpoint.time, request.rescale_gas, has_clusters)
    _refuse_keys(checkpoint, branch)
    notes = [*_plugin_notes(branch, sim), *_key_notes(branch)]
    checkpoint.restore(sim)
    changes = physics_changes(stored, config)
    if request.rescale_gas:
        found, wanted = sim.gas.surface_density(), config.disk.surface_density
        sim.rescale_gas(wanted / found)
        changes[RESCALED] = found, wanted
        notes.append(f"The gas is rescaled from {found:.4g} to {wanted:g} M_sun/pc^2.")
    record = {key: getattr(checkpoint, key) for key in ("checksum", "steps", "time")}
    path = str(checkpoint.path.resolve())
    return Parent(name=stored.name, checkpoint=path, changes=changes, **record), notes


def _refuse_keys(checkpoint: Checkpoint, branch: Branch) -> None:
    if not (causes := refused_keys(branch)):
        return
    before, now = (_as_typed(config) for config in (branch.parent, branch.config))
    lines = [f"  {key} was {before.get(key)} and is now {now.get(key)}: " for key in causes]
    overrides = shlex.join(f"{key}={before[key]}" for key in causes if key in before)
    raise InputError(
        f"cannot branch from {checkpoint.path} with this config:\n"
        + "".join(f"{line}{cause}.\n" for line, cause in zip(lines, causes.values(), strict=True))
        + f"Start a new run without --restart or, to keep the parent's values, use {overrides}"
    )


def _as_typed(config: Config) -> dict[str, object]:
    return {key: "null" if value is None else value for key, value in flatten(config).items()}


def _plugin_notes(branch: Branch, sim: Simulation) -> Iterator[str]:
    """A changed plugin's initial state is never used. That is refused if it does nothing else."""
    changes = changed_keys(branch.parent, branch.config)
    for entry in branch.config.plugins:
        kind = type(sim.plugins[entry.name])
        methods = {method for method in METHODS if defines(kind, method)}
        keys = [key for key in changes if key.startswith(entry.key(""))]
        if "initial_state" not in methods or not keys:
            continue
        if methods <= {"initial_state", "history"}:
            raise InputError(
                f"cannot branch with another {', '.join(keys)}: the plugin {entry.name} only sets "
                "the initial state, and a branch has its parent's gas. Undo that change, or "
                "start a new run without --restart."
            )
        yield f"The gas is the parent's, so the initial_state of {entry.name} has no effect."


def _key_notes(branch: Branch) -> Iterator[str]:
    """What a user might not expect of a key that is honoured."""
    parent, config = branch.parent, branch.config
    if parent.disk.omega != config.disk.omega:
        yield (
            f"An orbit is now {config.orbital_period:.4g} Myr, so the parent's orbit "
            f"{branch.time / parent.orbital_period:.3f} is orbit "
            f"{branch.time / config.orbital_period:.3f} of run.orbits."
        )
    ratio = parent.gas.particles_per_hydrogen / config.gas.particles_per_hydrogen
    if ratio != 1:
        yield f"The gas keeps its pressure, so its temperature changes by a factor {ratio:.3g}."
    if parent.thermal.curve == "three_phase" and config.has_photochemistry:
        yield "The gas starts without molecules, and is ionised only where it is hot."
    elif parent.thermal.curve != config.thermal.curve:
        yield "The gas keeps its pressure, so its temperature changes, by up to 2.1 times if hot."
