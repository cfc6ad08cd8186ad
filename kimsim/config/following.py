"""The keys that may be `auto`: the box, the driving and the start, scaled from SOLAR-3P's."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from kimsim import galaxy
from kimsim.config.box import default_height
from kimsim.config.disk_keys import DiskKeys
from kimsim.config.saving import nested
from kimsim.config.schema import Grid
from kimsim.config.spelling import as_float

AUTO = "auto"
KEYS = (
    *("grid.lx", "grid.ly", "grid.lz", "disk.sound_speed", "hydro.density_floor"),
    *(f"driving.{name}" for name in ("power", "longest_wavelength", "duration", "fade", "heating")),
    *("measure.first_surface_density", "measure.last_surface_density"),
)
#: `galaxy.stirred_layer` of SOLAR-3P's disk.
_SOLAR_LAYER = 245.1, 15.35, 3.065e4


def resolved(values: Mapping[str, Any]) -> dict[str, Any]:
    """With a number for each `auto`. If the disk or the grid is at fault, they are left out."""
    asked = [key for key in KEYS if values.get(key) == AUTO]
    stated = {key: value for key, value in values.items() if key not in asked}
    with suppress(ValueError, ArithmeticError):
        if asked:
            disk = DiskKeys.model_validate(nested(stated).get("disk", {}))
            dx = as_float(stated.get("grid.dx", Grid.model_fields["dx"].default))
            suited = suited_to(disk, dx, as_float(stated.get("grid.lx", 0)))
            return stated | {key: suited[key] for key in asked}
    return stated


def suited_to(disk: DiskKeys, dx: float, lx: float = 0.0) -> dict[str, float]:
    """Each of KEYS, for cells of `dx` pc, in a box `lx` pc wide if that is given."""
    layer = galaxy.stirred_layer(disk)
    width = default_height(layer[0], dx)
    height, speed, weight = (own / solar for own, solar in zip(layer, _SOLAR_LAYER, strict=True))
    rough = {
        "disk.sound_speed": 7 * max(1, speed),  # Warm gas is no cooler in a lighter disk.
        "hydro.density_floor": 1e-5 * weight,  # This keeps the largest Alfven speed.
        "driving.power": 9500 * weight * speed,  # Turbulence loses Sigma sigma^3 / H.
        "driving.duration": 50 * height / speed,
        "driving.fade": 50 * height / speed,
        "driving.heating": weight,  # The pressure of two phases goes with the heating.
        "measure.first_surface_density": 11 / 13 * disk.surface_density,
        "measure.last_surface_density": 9 / 13 * disk.surface_density,
    }
    box = dict.fromkeys(("grid.lx", "grid.ly", "driving.longest_wavelength"), lx or width)
    return box | {"grid.lz": 4 * width} | {key: float(f"{x:.2g}") for key, x in rough.items()}
