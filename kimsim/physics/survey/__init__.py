"""Measurements, budgets and the length of a step."""

from collections.abc import Iterator

from kimsim.config import Config
from kimsim.measurements import quantities
from kimsim.physics.process import Contents


def contents(config: Config) -> Iterator[Contents]:
    has_field, by_temperature = config.physics.magnetic_field, config.is_three_phase
    yield Contents(place=0, history=quantities.HISTORY, profiles=quantities.PROFILES)
    if has_field or config.driving.power or by_temperature:
        yield Contents(place=2, history=quantities.ALL_GAS_HISTORY)
    if config.hydro.temperature_ceiling or by_temperature:
        yield Contents(place=4, counts=quantities.CEILING_COUNT)
    if by_temperature:
        masses = {name: quantities.BUDGET_HISTORY[name] for name in ("mass_lost", "mass_added")}
        history = quantities.STAR_HISTORY | masses | quantities.THERMAL_PHASE_HISTORY
        yield Contents(place=5, history=history, profiles=quantities.FLUXES)
        yield Contents(place=9, profiles=quantities.POYNTING_FLUXES if has_field else {})
    yield Contents(place=9, history=quantities.BUDGET_HISTORY)
    if by_temperature:
        yield Contents(history=quantities.COOL_WIND_HISTORY)
        yield Contents(history=quantities.NEUTRAL_FIELD_HISTORY if has_field else {})


def phase_names(config: Config) -> tuple[str, ...]:
    """Those of the z profiles: by temperature if there can be hot gas, and else by density."""
    return quantities.THERMAL_PHASES if config.is_three_phase else quantities.PHASES


def phase_temperatures(config: Config) -> tuple[float, ...]:
    """Those between the thermal phases, in K."""
    is_chemical = config.has_photochemistry
    return quantities.CHEMICAL_TEMPERATURES if is_chemical else quantities.PHASE_TEMPERATURES
