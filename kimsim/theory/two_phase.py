"""The cooling function and the curve on which heating balances it (KKO11 section 3.1).

``heating`` is Gamma / Gamma_0 throughout. The simulation classifies its gas by the turning points,
so this module needs NumPy alone.
"""

from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kimsim.arguments import number_in
from kimsim.equation_of_state import COLLISIONAL, NEUTRAL, Ionisation
from kimsim.errors import InputError
from kimsim.theory import hot_cooling
from kimsim.theory.arrays import Array, as_array, not_negative, positive

if TYPE_CHECKING:
    from kimsim.config import Config


@dataclass(frozen=True)
class Cooling:
    """Coefficients of heating and cooling, named as in a config. The defaults are the paper's."""

    solar_heating: float = 2e-26  # Gamma_0, erg/s
    lyman_coefficient: float = 2e-19  # erg cm^3/s
    lyman_temperature: float = 1.184e5  # K
    lyman_offset: float = 1000.0  # K
    carbon_coefficient: float = 2.8e-28  # erg cm^3/s/K^(1/2)
    carbon_temperature: float = 92.0  # K
    particles_per_hydrogen: float = 1.1  # of neutral gas
    hot_metallicity: float = 1.0  # of ionised gas; that of cold gas is in carbon_coefficient

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(Cooling)):
            value = as_array(name, getattr(self, name))
            object.__setattr__(self, name, value if value.ndim else float(value))

    @property
    def ionisation(self) -> Ionisation:
        """How the particles multiply, and the heating fades, in hot gas."""
        return NEUTRAL

    @classmethod
    def from_config(cls, config: "Config") -> "Cooling":
        """What a run uses: its table if it has one, and cooling at its metallicity."""
        keys = dict(config.thermal) | dict(config.gas)
        keys["hot_metallicity"] = config.thermal.metallicity
        values = {each.name: keys[each.name] for each in fields(Cooling)}
        values["carbon_coefficient"] *= config.thermal.metallicity
        if table := config.thermal.cooling_table:
            values |= {"table_above": config.table_join, "curve": config.thermal.curve}
            return TabulatedCooling(**values, temperatures=table.temperatures, rates=table.rates)
        return _CURVES[config.thermal.curve](**values)


@dataclass(frozen=True)
class ThreePhaseCooling(Cooling):
    """With hot gas, which is ionised and has its own Lambda (Kim & Ostriker 2017)."""

    @property
    def ionisation(self) -> Ionisation:
        return COLLISIONAL


#: Photochemistry has no curve. Its remnants, and its phases by density, go by the three-phase one.
_CURVES = {"two_phase": Cooling} | dict.fromkeys(
    ("three_phase", "photochemistry"), ThreePhaseCooling
)


@dataclass(frozen=True, kw_only=True)
class TabulatedCooling(Cooling):
    """Lambda from a table, in place of the Lyman alpha and [C II] terms.

    It is a power law from each row to the next. Above the table it keeps its last value. Below,
    it follows the first power law if that falls towards low temperatures, and else is constant.
    Gas colder than ``table_above`` keeps the built-in curve.
    """

    temperatures: tuple[float, ...] = field(repr=False)  # K, rising
    rates: tuple[float, ...] = field(repr=False)  # erg cm^3/s
    table_above: float = 0.0  # K
    curve: str = "two_phase"  # the built-in one

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("temperatures", "rates"):
            object.__setattr__(self, name, tuple(as_array(name, getattr(self, name)).tolist()))
        object.__setattr__(self, "table_above", number_in("table_above", self.table_above, "K"))

    @property
    def ionisation(self) -> Ionisation:
        return self.built_in.ionisation

    @property
    def built_in(self) -> Cooling:
        """The curve without the table."""
        values = {each.name: getattr(self, each.name) for each in fields(Cooling)}
        return _CURVES[self.curve](**values)


PAPER_COOLING = Cooling()
#: K. No gas above this is the cold phase: the paper's warm phase begins here.
_WARM = 5000.0
#: A smaller rise of the equilibrium pressure may be no more than rounding to two digits.
_RIPPLE = 1.1


class TurningPoints(NamedTuple):
    """The ends of the curve's unstable branch: P/k_B in K cm^-3, n_H in cm^-3 and T in K."""

    p_max: Array  # the highest pressure of warm gas
    n_warm: Array  # its density, the paper's n_1
    t_warm: float
    p_min: Array  # the lowest pressure of cold gas
    n_cold: Array  # its density, the paper's n_2
    t_cold: float

    @property
    def p_two(self) -> Array:
        """The two-phase pressure: the geometric mean of the two limits."""
        return np.sqrt(self.p_min * self.p_max)


def cooling_function(temperature: ArrayLike, cooling: Cooling = PAPER_COOLING) -> Array:
    """Lambda in erg cm^3/s at a temperature in K (KKO11 eq. 19)."""
    return _curve(positive("temperature", temperature), cooling)[0]


def cooling_slope(temperature: ArrayLike, cooling: Cooling = PAPER_COOLING) -> Array:
    """d ln Lambda / d ln T. Gas in equilibrium is isobarically unstable where it is below 1."""
    return _curve(positive("temperature", temperature), cooling)[1]


def equilibrium_curve(
    temperature: ArrayLike, heating: ArrayLike = 1.0, cooling: Cooling = PAPER_COOLING
) -> tuple[Array, Array]:
    """n_H in cm^-3 and P/k_B in K cm^-3 at which gas of this temperature has n Lambda = Gamma."""
    temperature = positive("temperature", temperature)
    heating_rate = not_negative("heating", heating) * cooling.solar_heating
    heating_rate = heating_rate * cooling.ionisation.heated_share(temperature)
    density = heating_rate / cooling_function(temperature, cooling)
    particles = cooling.particles_per_hydrogen * cooling.ionisation.particles(temperature)
    return density, particles * density * temperature


def turning_points(heating: ArrayLike = 1.0, cooling: Cooling = PAPER_COOLING) -> TurningPoints:
    """The turning points of the equilibrium curve. Densities and pressures scale with heating.

    Raises InputError for coefficients with which cold and warm gas cannot coexist.
    """
    t_cold, t_warm = _unstable_temperatures(cooling)
    n_warm, p_max = equilibrium_curve(t_warm, heating, cooling)
    n_cold, p_min = equilibrium_curve(t_cold, heating, cooling)
    return TurningPoints(p_max, n_warm, t_warm, p_min, n_cold, t_cold)


def _curve(temperature: Array, cooling: Cooling) -> tuple[Array, Array]:
    """Lambda and its logarithmic slope. The three-phase curve is the two-phase one with a table."""
    if isinstance(cooling, TabulatedCooling):
        rows, join = (cooling.temperatures, cooling.rates), cooling.table_above
        cold = _curve(temperature, cooling.built_in)
    elif isinstance(cooling, ThreePhaseCooling):
        rows = hot_cooling.rows(cooling.hot_metallicity)
        cold, join = _lines(temperature, cooling), rows[0][0]
    else:
        return _lines(temperature, cooling)
    hot, is_cold = _interpolated(temperature, *map(np.array, rows)), temperature < join
    return np.where(is_cold, cold[0], hot[0])[()], np.where(is_cold, cold[1], hot[1])[()]


def _lines(temperature: Array, cooling: Cooling) -> tuple[Array, Array]:
    """The same, from Lyman alpha and [C II]. Both may underflow in very cold gas."""
    shifted, excitation = temperature + cooling.lyman_offset, cooling.carbon_temperature
    lyman = cooling.lyman_coefficient * np.exp(-cooling.lyman_temperature / shifted)
    carbon = cooling.carbon_coefficient * (np.sqrt(temperature) * np.exp(-excitation / temperature))
    lyman_slope = cooling.lyman_temperature * temperature / shifted**2
    carbon_slope = 0.5 + excitation / temperature
    with np.errstate(invalid="ignore"):
        return lyman + carbon, (lyman * lyman_slope + carbon * carbon_slope) / (lyman + carbon)


def _interpolated(temperature: Array, knots: Array, rates: Array) -> tuple[Array, Array]:
    between = np.diff(np.log(rates)) / np.diff(np.log(knots))
    rows_below = np.searchsorted(knots, temperature, side="right")
    slope = np.array([max(between[0], 0.0), *between, 0.0])[rows_below] + 0 * temperature
    row = np.maximum(rows_below - 1, 0)
    rate = rates[row] * (temperature / knots[row]) ** slope
    # A steep table underflows in very cold gas, and callers divide by Lambda.
    return np.maximum(rate, np.finfo(float).tiny), slope


@lru_cache(maxsize=32)
def _unstable_temperatures(cooling: Cooling) -> tuple[float, float]:
    """The ends, in K, of the hottest unstable range that has stable gas on both sides."""
    if isinstance(cooling, ThreePhaseCooling):  # Hot gas is never in equilibrium.
        cooling = Cooling(**vars(cooling))
    if isinstance(cooling, TabulatedCooling):
        with suppress(InputError):
            t_cold, t_warm = _unstable_temperatures(cooling.built_in)
            if t_warm < cooling.table_above:
                return t_cold, t_warm
        return _unstable_rows(cooling)
    grid = np.geomspace(1.0, 1e8, 2049)
    slope = cooling_slope(grid, cooling)
    starts = np.flatnonzero((slope[:-1] >= 1) & (slope[1:] < 1))
    ends = np.flatnonzero((slope[:-1] < 1) & (slope[1:] >= 1))
    if not (starts.size and ends.size and starts[0] < ends[-1]):
        raise InputError(
            "with these cooling coefficients no pressure allows both cold and warm gas; "
            "bring the thermal.lyman_* and thermal.carbon_* keys nearer to their defaults"
        )
    end = ends[-1]
    start = starts[starts < end][-1]
    return (
        _marginal_temperature(grid[start], grid[start + 1], cooling),
        _marginal_temperature(grid[end + 1], grid[end], cooling),
    )


def _unstable_rows(table: TabulatedCooling) -> tuple[float, float]:
    """The rows between which the equilibrium pressure rises most, from gas that can be cold.

    Slopes would mislead: rounding makes them cross 1 many times, and so do the lines of hot gas.
    """
    knots, rates = np.array(table.temperatures), np.array(table.rates)
    if table.table_above:
        below = np.geomspace(1.0, table.table_above, 1000)
        knots = np.append(below, knots[knots > table.table_above])
        rates = np.maximum(cooling_function(knots, table), np.finfo(float).tiny)
    log_pressure = np.log(knots) - np.log(rates)
    lowest = np.minimum.accumulate(log_pressure)
    cold = np.maximum.accumulate(np.where(log_pressure == lowest, np.arange(len(knots)), 0))
    turns_down = np.append(np.diff(log_pressure) < 0, False)
    rise = (log_pressure - lowest) * (turns_down & (cold > 0) & (knots[cold] < _WARM))
    if rise.max() < np.log(_RIPPLE):
        raise InputError("with this cooling table no pressure allows both cold and warm gas")
    warm = rise.argmax()
    return float(knots[cold[warm]]), float(knots[warm])


def _marginal_temperature(stable: float, unstable: float, cooling: Cooling) -> float:
    """Bisect to the last bit between a stable and an unstable temperature."""
    while (middle := (stable + unstable) / 2) not in (stable, unstable):
        if cooling_slope(middle, cooling) >= 1:
            stable = middle
        else:
            unstable = middle
    return float(middle)
