"""Mass fractions that move with the gas."""

from collections.abc import Iterator

from kimsim.config import Config
from kimsim.measurements.quantities import FLUXES, Quantity
from kimsim.physics.process import Contents


def contents(config: Config) -> Iterator[Contents]:
    yield Contents(place=0, scalars=config.scalars)
    yield Contents(profiles=scalar_fluxes(config))


def scalar_fluxes(config: Config) -> dict[str, Quantity]:
    """The profiles of each of the user's scalars that a run with FLUXES has too."""
    return {
        f"{name}_{flux}": Quantity(FLUXES[flux].unit, f"{name} times {FLUXES[flux].meaning}")
        for name in (config.scalars if config.is_three_phase else ())
        for flux in ("mass_out", "mass_in")
    }
