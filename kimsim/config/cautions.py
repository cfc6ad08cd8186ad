"""Choices that are valid, but seldom give the disk that was meant."""

import math
from collections.abc import Iterator

from kimsim.config import scales, vertical
from kimsim.config.box import default_height
from kimsim.config.contents import is_three_phase
from kimsim.config.cooling_table import JOIN_KEY, CoolingTable
from kimsim.config.schema import Config

#: The paper's boxes are 3.8 or more scale heights tall, and its disks have Q near 2.
_LOW_BOX = 3.0
_UNSTABLE_Q = 1.0
#: Scale heights in an open box that keeps its gas; docs/validation.md has the runs.
_TALL_BOX = 15.0
#: Driving spares a 3D disk its first burst of supernovae. The 2015 paper's box is then enough.
_TALL_DRIVEN_BOX = 7.5
#: The shear's strain in the life of a driving pattern, at which its wave fronts turn by 90 degrees.
_WOUND_UP = 2.0
#: pc. Kim & Ostriker (2017, section 4) find the SFR, speeds and heights right up to this.
_COARSEST_THREE_PHASE = 16.0
#: K: the coldest clouds, the warm gas, gas behind a remnant's shock, and a superbubble's.
_COLD, _WARM, _SHOCKED, _HOT = 20.0, 1e4, 1e5, 1e8
#: erg cm^3/s. Warm gas cools 1e4 times faster than this; in W m^3, no gas reaches it.
_FEEBLE_COOLING = 1e-30
#: For each kind of remnant, the keys of the other.
_UNUSED_KEYS = {
    "momentum": ("energy", "ejecta_mass", "max_radius"),
    "adaptive": ("momentum", "radius", "stencil"),
}


def cautions(config: Config) -> Iterator[str]:
    """What `check` notes, and a new run warns of."""
    grid, physics, height = config.grid, config.physics, vertical.height_to_hold(config.disk)
    heights = grid.lz / height
    if physics.external_gravity and heights < _LOW_BOX:
        yield (
            f"the box is only {heights:.2g} scale heights tall, and cuts off much of the warm "
            "gas. grid.lz=null picks one of about 4."
        )
    if physics.self_gravity and (q := scales.toomre_q(config)) < _UNSTABLE_Q:
        yield (
            f"Toomre's Q is {q:.2f}, and below 1 the warm disk is unstable. disk.omega=null gives "
            "Q near 2."
        )
    tall = _TALL_DRIVEN_BOX if grid.is_3d and config.driving.power else _TALL_BOX
    is_open_disk = grid.z_boundary == "outflow" and (
        physics.external_gravity or physics.self_gravity
    )
    if is_open_disk and _may_have_supernovae(config) and heights < tall:
        yield (
            f"with outflow boundaries, supernovae drive most of the gas out of a box {heights:.2g} "
            f"scale heights tall. Use grid.lz={4 * default_height(height, grid.dx):g} or more."
        )
    rate = physics.rotation * config.disk.shear * math.tau / config.orbital_period
    if grid.is_3d and config.driving.power and rate * config.driving.renew_every > _WOUND_UP:
        yield (
            "the shear winds each driving pattern up into shorter waves than those asked for. "
            f"Use driving.renew_every={1 / rate:.2g} or less."
        )
    is_fixed = config.feedback.remnant == "momentum"
    if is_fixed and config.plugins and grid.dx > (coarsest := config.feedback.radius / 2):
        yield (
            f"grid.dx = {grid.dx:g} pc does not resolve a supernova remnant. If a plugin places "
            f"any, use grid.dx of at most {coarsest:g}, or feedback.radius={2 * grid.dx:g}."
        )
    for name in (name for name, scalar in config.scalars.items() if is_fixed and scalar.ejecta):
        yield (
            f"scalars.{name}.ejecta has no effect, since a momentum remnant has no ejecta. "
            f"scalars.{name}.remnant marks the gas in one."
        )
    yield from _remnant_cautions(config)
    if is_three_phase(config):
        yield from _three_phase_cautions(config)
    if physics.cooling and (table := config.thermal.cooling_table) and table.temperatures:
        yield from _table_cautions(config, table)


def _remnant_cautions(config: Config) -> Iterator[str]:
    feedback, thermal = config.feedback, config.thermal
    for name in _UNUSED_KEYS[feedback.remnant]:
        if getattr(feedback, name) != type(feedback).model_fields[name].default:
            yield f"feedback.{name} has no effect with feedback.remnant={feedback.remnant}."
    has_hot_curve = thermal.curve == "three_phase" or thermal.cooling_table
    if feedback.remnant == "adaptive" and config.physics.cooling and not has_hot_curve:
        yield (
            "the two-phase curve cools an adaptive remnant's hot gas far too fast, and the "
            "remnant gains too little momentum. Use thermal.curve=three_phase."
        )


def _may_have_supernovae(config: Config) -> bool:
    return config.physics.star_formation or bool(config.plugins)


def _three_phase_cautions(config: Config) -> Iterator[str]:
    thermal = config.thermal
    if config.grid.dx > _COARSEST_THREE_PHASE and _may_have_supernovae(config):
        yield (
            f"with cells of {config.grid.dx:g} pc, the three-phase model gives the wrong star "
            f"formation rate, hot gas and wind. Use grid.dx={_COARSEST_THREE_PHASE:g} or less; "
            "the phases and the wind need 8."
        )
    if not config.physics.cooling or thermal.cooling_table:
        return
    if thermal.curve == "three_phase" and thermal.metallicity != 1:
        yield (
            "thermal.metallicity does not scale the cooling of gas above 1.6e4 K, which is solar. "
            f"For another, give a thermal.cooling_table and {JOIN_KEY}."
        )


def _table_cautions(config: Config, table: CoolingTable) -> Iterator[str]:
    first, last = table.temperatures[0], table.temperatures[-1]
    if table.doubt:
        yield f"the cooling table may be misread. {table.doubt}."
    if config.thermal.table_above is None and first > max(_COLD, config.hydro.temperature_floor):
        yield (
            f"the cooling table {table} begins at {first:g} K, so colder gas cools by an "
            "extrapolation, and the disk's phases may be far from real ones. To use the built-in "
            f"curve below the table, add {JOIN_KEY}={first:g}."
        )
    hottest = _SHOCKED if _may_have_supernovae(config) else _WARM
    if last < (hottest := _HOT if config.thermal.curve == "three_phase" else hottest):
        yield (
            f"the cooling table {table} ends at {last:g} K, and hotter gas cools at the rate of "
            f"its last row. Extend it to {hottest:g} K or more."
        )
    if max(table.rates) < _FEEBLE_COOLING:
        yield (
            f"Lambda in {table} is at most {max(table.rates):g} erg cm^3/s, so the gas hardly "
            "cools. If the table is in W m^3, multiply it by 1e13."
        )
