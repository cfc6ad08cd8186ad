"""Hydrogen's ions and molecules, and the heating and cooling that follow from them."""

from collections.abc import Iterator

from kimsim.config import Config
from kimsim.config.scalar_keys import ScalarKeys
from kimsim.measurements.quantities import Quantity
from kimsim.physics.process import Contents, Field

_SCALARS = {"x_hii": ScalarKeys(ejecta=1), "x_h2": ScalarKeys()}
_FIELDS = {
    "x_hii": Field("", r"x_\mathrm{H^+}", "Protons for each H nucleus", "x_hii"),
    "x_h2": Field("", r"x_\mathrm{H_2}", "Molecules for each H nucleus", "x_h2"),
    "x_e": Field("", "x_e", "Electrons for each H nucleus", "x_e", "thermal", is_derived=True),
}
_HISTORY = {
    "f_hii": Quantity("", "Share of the hydrogen that is ionised"),
    "f_h2": Quantity("", "Share of the hydrogen that is in molecules"),
    "f_molecular": Quantity("", "Share of the mass in cells that are mostly molecular"),
    "cosmic_ray_rate": Quantity("1/s", "Primary ionisation rate by cosmic rays, at n_H = 1"),
}


def contents(config: Config) -> Iterator[Contents]:
    if config.has_photochemistry:
        yield Contents(scalars=_SCALARS, fields=_FIELDS, history=_HISTORY)
