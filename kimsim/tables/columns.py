"""The quantities that a table can give."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Column:
    """A numerical column. Its limits are wide: they catch slips of sign and of unit."""

    name: str
    unit: str
    lowest: float
    highest: float
    aliases: tuple[str, ...] = ()  # used only where the name itself is missing

    def allows(self, values: NDArray[np.float64] | float) -> NDArray[np.bool_]:
        return np.logical_and(values >= self.lowest, values <= self.highest)

    @property
    def rule(self) -> str:
        """What completes the sentence "rho_sd ..." for a value that is not allowed."""
        return f"must be from {self.lowest:g} to {self.highest:g} {self.unit}".rstrip()


SURFACE_DENSITY = Column(
    "surface_density", "M_sun/pc^2", 1e-6, 1e6, ("gas_surface_density", "sigma_gas", "sigma")
)
RHO_SD = Column("rho_sd", "M_sun/pc^3", 0.0, 1e6)
SIGMA_Z = Column("sigma_z", "km/s", 0.01, 1e3)
F_RAD = Column("f_rad", "", 1e-6, 1e6)
T_SF = Column("t_sf", "Gyr", 1e-4, 1e3)
SFR = Column("sfr", "M_sun/kpc^2/yr", 1e-20, 1e6, ("sigma_sfr", "sfr_surface_density"))

STELLAR_SURFACE_DENSITY = Column(
    "stellar_surface_density", "M_sun/pc^2", 0.0, 1e7, ("sigma_star", "sigma_stars")
)
STELLAR_HEIGHT = Column("stellar_height", "pc", 10.0, 1e5, ("h_star",))
RHO_DM = Column("rho_dm", "M_sun/pc^3", 0.0, 1e6)
RADIUS = Column("radius", "kpc", 0.0, 1e3, ("r", "rad", "r_gal", "galactocentric_radius"))
ROTATION_SPEED = Column("rotation_speed", "km/s", 0.1, 3e3, ("v_rot", "v_circ", "v_c"))
