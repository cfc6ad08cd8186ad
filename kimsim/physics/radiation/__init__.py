"""Rays of ultraviolet light from young star clusters."""

from collections.abc import Iterator

from kimsim.config import Config
from kimsim.measurements.quantities import Quantity
from kimsim.physics.process import Contents, Field

#: Rays are traced in full within this many pc of the midplane.
DISK_HEIGHT = 300.0
#: What they leave on the cells, in the order of kernels/chemistry/cooler.pxi.
LIGHT = "fuv", "lyman_werner", "dissociating", "ionising", "mean_ionising"
#: A cell's opacities and deposits, of 4 bytes each, as kernels/radiation/tracer.pxi lists them.
IN_DISK, IN_HALO = (3, 8), (1, 1)

_FIELDS = {
    name: Field(unit, label, meaning, name, "thermal", is_per_volume=True, is_derived=True)
    for name, unit, label, meaning in (
        ("fuv", "", r"\chi", "Far-ultraviolet field, in Draine's units"),
        ("photoionisation", "1/s", r"\zeta", "Rate at which light ionises an H atom"),
    )
}
#: The light's budget.
HISTORY = {
    "photons_emitted": Quantity("1/s/kpc^2", "Ionising photons that the clusters emit"),
    "photons_gas": Quantity("1/s/kpc^2", "Those that the gas absorbs"),
    "photons_dust": Quantity("1/s/kpc^2", "Those that dust absorbs"),
    "photons_escaped": Quantity("1/s/kpc^2", "Those that leave through the top and the bottom"),
    "fuv_emitted": Quantity("L_sun/pc^2", "Far-ultraviolet light that the clusters emit"),
    "fuv_dust": Quantity("L_sun/pc^2", "That which dust absorbs"),
    "fuv_escaped": Quantity("L_sun/pc^2", "That which leaves through the top and the bottom"),
}


def contents(config: Config) -> Iterator[Contents]:
    if config.has_photochemistry:
        yield Contents(fields=_FIELDS, history=HISTORY if config.radiation.rays else {})
