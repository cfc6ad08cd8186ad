"""Configs that load, since a stored one must always open, but that would give a wrong result."""

from collections.abc import Iterator

from kimsim.config.cooling_table import JOIN_KEY, CoolingTable
from kimsim.config.defaults import may_have_supernovae
from kimsim.config.schema import Config
from kimsim.errors import InputError

#: K: the warm gas, the end of the neutral gas, gas behind a remnant's shock, and a superbubble's.
_WARM, _IONISED, _SHOCKED, _HOT = 1e4, 2e4, 1e5, 1e8
#: erg cm^3/s. Warm gas cools 1e4 times faster than this; in W m^3, no gas reaches it.
_FEEBLE_COOLING = 1e-30


def check_runnable(config: Config) -> None:
    """Raise InputError if no run should start with this config."""
    if cause := next(refusals(config), None):
        raise InputError(f"{config.name}: {cause}")


def refusals(config: Config) -> Iterator[str]:
    """Each cause, with the way out."""
    if not config.physics.cooling:
        return
    thermal, table = config.thermal, config.thermal.cooling_table
    if table and table.temperatures:
        yield from _table_refusals(config, table)
    is_tabulated = table and config.table_join <= _IONISED
    if config.feedback.remnant == "adaptive" and thermal.curve == "two_phase" and not is_tabulated:
        yield (
            "thermal.curve=two_phase cools an adaptive remnant's hot gas far too fast, and leaves "
            "it 0.3 of its momentum. Use thermal.curve=three_phase."
        )


def _table_refusals(config: Config, table: CoolingTable) -> Iterator[str]:
    first, last = table.temperatures[0], table.temperatures[-1]
    if table.doubt:
        yield f"the cooling table may be misread. {table}:{table.doubt}."
    if max(table.rates) < _FEEBLE_COOLING:
        yield (
            f"Lambda in {table} is at most {max(table.rates):g} erg cm^3/s, so the gas would "
            "hardly cool. If the table is in W m^3, multiply it by 1e13."
        )
    if not config.table_join and table.misses_cold_gas(config.hydro.temperature_floor):
        yield (
            f"the cooling table {table} begins at {first:g} K, so colder gas would cool by an "
            f"extrapolation. Set {JOIN_KEY}=null, for the built-in curve below the table."
        )
    if config.thermal.curve == "three_phase" or config.feedback.remnant == "adaptive":
        hottest = _HOT
    else:
        hottest = _SHOCKED if may_have_supernovae(config) else _WARM
    if last < hottest:
        yield (
            f"the cooling table {table} ends at {last:g} K, and this model has hotter gas. "
            f"Extend it to {hottest:g} K or more."
        )
