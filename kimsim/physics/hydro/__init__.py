"""Gas dynamics, and the repair of the cells that it leaves unphysical."""

from collections.abc import Iterator

from kimsim.config import Config
from kimsim.measurements.quantities import COUNTS
from kimsim.physics.process import Contents, Field


def contents(config: Config) -> Iterator[Contents]:
    # In a 2D snapshot, as in Athena++'s own shearing box, the second axis is the vertical.
    along_y, along_z = ("vel2", "vel3") if config.grid.is_3d else ("vel3", "vel2")
    n = Field("cm^-3", "n", "Density of hydrogen nuclei", "rho", is_per_volume=True)
    pressure = Field("K/cm^3", "P/k_B", "Thermal pressure over k_B", "press", is_per_volume=True)
    temperature = Field("K", "T", "Temperature", "temperature", "thermal")
    fields = {
        "n": n._replace(is_positive=True),
        "vx": Field("km/s", "v_x", "Radial velocity", "vel1"),
        "vy": Field("km/s", "v_y", "Azimuthal velocity relative to the shear", along_y),
        "vz": Field("km/s", "v_z", "Vertical velocity", along_z),
        "pressure": pressure._replace(scale=config.units.pressure, is_positive=True),
        "temperature": temperature._replace(is_positive=True, is_derived=True),
    }
    yield Contents(place=1, fields=fields, counts=COUNTS)
