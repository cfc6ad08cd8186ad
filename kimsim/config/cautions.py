"""A user's own choices that are valid, but seldom give the disk that was meant."""

from collections.abc import Iterator

from kimsim import galaxy
from kimsim.config import defaults, following
from kimsim.config.idle_keys import idle_keys
from kimsim.config.schema import Config

#: The paper's boxes are 3.8 or more scale heights tall, and its disks have Q near 2.
_LOW_BOX = 3.0
_UNSTABLE_Q = 1.0
#: Scale heights in an open box that keeps its gas; docs/validation.md has the runs.
_TALL_BOX = 15.0
#: Driving spares a 3D disk its first burst of supernovae. The 2015 paper's box is then enough.
_TALL_DRIVEN_BOX = 7.5
#: pc. Kim & Ostriker (2017, section 4) find the SFR, speeds and heights right up to this.
_COARSEST_THREE_PHASE = 16.0
#: pc. Its authors ran TIGRESS-NCR no coarser. One cluster of a 16 pc grid disrupts a narrow box.
_COARSEST_PHOTOCHEMISTRY = 8.0
#: Relative to solar: the metals and dust for which its rates were checked.
_POOREST, _RICHEST = 0.01, 3.0
#: A factor in the driving's power, which is one of 2 in its energy.
_MISFIT = 3.0


def cautions(config: Config) -> Iterator[str]:
    """What `check` notes, and a new run warns of."""
    grid, physics = config.grid, config.physics
    heights = grid.lz / galaxy.height_to_hold(config.disk)
    if physics.external_gravity and heights < _LOW_BOX:
        yield (
            f"the box is only {heights:.2g} scale heights tall, and cuts off much of the warm "
            "gas. grid.lz=null picks one that holds it."
        )
    if physics.self_gravity and (q := galaxy.initial_toomre_q(config.disk)) < _UNSTABLE_Q:
        yield (
            f"Toomre's Q is {q:.2f}, and below 1 the warm disk is unstable. disk.omega=null gives "
            "Q near 2."
        )
    tall = _TALL_DRIVEN_BOX if grid.is_3d and config.driving.power else _TALL_BOX
    if defaults.has_open_fountain(config) and heights < tall:
        yield (
            f"with outflow boundaries, supernovae drive most of the gas out of a box {heights:.2g} "
            f"scale heights tall. Use grid.lz={defaults.fountain_height(config):g} or more."
        )
    if life := defaults.shorter_pattern_life(config):
        yield (
            "the shear winds each driving pattern up into shorter waves than those asked for. "
            f"Use driving.renew_every={life:g} or less."
        )
    is_fixed = config.feedback.remnant == "momentum"
    if is_fixed and config.plugins and grid.dx > (coarsest := config.feedback.radius / 2):
        yield (
            f"grid.dx = {grid.dx:g} pc does not resolve a supernova remnant. If a plugin places "
            f"any, use grid.dx of at most {coarsest:g}, or feedback.radius={2 * grid.dx:g}."
        )
    coarsest = _COARSEST_PHOTOCHEMISTRY if config.has_photochemistry else _COARSEST_THREE_PHASE
    if config.is_three_phase and grid.dx > coarsest and defaults.may_have_supernovae(config):
        yield (
            f"with cells of {grid.dx:g} pc, the three-phase model gives the wrong star "
            f"formation rate, hot gas and wind. Use grid.dx={coarsest:g} or less."
        )
    if config.has_photochemistry and not _POOREST <= config.thermal.metallicity <= _RICHEST:
        yield f"photochemistry is meant for a thermal.metallicity of {_POOREST} to {_RICHEST:g}."
    if config.star_formation.method == "sinks" and grid.z_boundary == "outflow":
        power, suited = (
            config.driving.power,
            following.suited_to(config.disk, grid.dx)["driving.power"],
        )
        if power and not 1 / _MISFIT < power / suited < _MISFIT:
            yield (
                f"driving.power is {power / suited:.2g} times what holds this disk up. If it is "
                "another galaxy's, 'extends: [MODEL, auto]' scales it, the box and the start."
            )
    yield from idle_keys(config)
