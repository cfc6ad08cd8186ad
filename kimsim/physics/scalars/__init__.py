"""Mass fractions that move with the gas."""

from collections.abc import Iterator

from kimsim.config import Config
from kimsim.physics.process import Contents


def contents(config: Config) -> Iterator[Contents]:
    yield Contents(place=0, scalars=config.scalars)
