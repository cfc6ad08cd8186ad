"""The magnetic field, and gas dynamics with it."""

from collections.abc import Iterator

from kimsim.config import Config
from kimsim.measurements.quantities import MAGNETIC_HISTORY, MAGNETIC_PROFILES
from kimsim.physics.process import Contents, Field


def contents(config: Config) -> Iterator[Contents]:
    if config.physics.magnetic_field:
        fields = {
            f"b{axis}": Field(
                "microgauss",
                f"B_{axis}",
                f"Magnetic field along {axis}",
                variable=f"Bcc{number}",
                dataset="B",
                scale=config.units.magnetic,
                faces=axis,
                is_per_volume=True,
            )
            for number, axis in enumerate("xyz", 1)
        }
        yield Contents(place=3, fields=fields, history=MAGNETIC_HISTORY, profiles=MAGNETIC_PROFILES)
