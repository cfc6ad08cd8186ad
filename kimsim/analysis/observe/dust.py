"""The polarised thermal emission of dust grains that are aligned with the magnetic field."""

import numpy as np
import xarray as xr
from astropy import units

from kimsim.analysis.observe import cells
from kimsim.arguments import number_in
from kimsim.errors import InputError
from kimsim.units import PARSEC_CM

FREQUENCY_GHZ = 353
#: In cm^2 for each H, of solar dust.
_CROSS_SECTION = 1.2e-26
#: At p_0 = 3/4, a field in the plane of the sky polarises the light fully.
_LARGEST_POLARISATION = 0.75


def dust_polarisation(
    gas: xr.Dataset,
    along: str = "z",
    *,
    intrinsic_polarisation: float = 0.2,
    dust_temperature: float = 18.0,
    cross_section: float | None = None,
) -> xr.Dataset:
    """Stokes `I`, `Q` and `U` at 353 GHz in MJy/sr, and the polarisation's `fraction` and `angle`.

    The angle is the IAU's: in degrees from the map's upright axis, anticlockwise as the observer
    sees it. The field is at right angles to it. The dust is optically thin, with one temperature in
    K and one ``cross_section`` in cm^2 for each H: by default 1.2e-26 times the run's dust.
    """
    from astropy.modeling.physical_models import BlackBody  # Slow to import.

    cells.check_field(gas, "align the dust")
    p0 = number_in("intrinsic_polarisation", intrinsic_polarisation, "")
    if not 0 <= p0 <= _LARGEST_POLARISATION:
        raise InputError(f"intrinsic_polarisation is 0 to {_LARGEST_POLARISATION}, not {p0:g}")
    dust_temperature = cells.positive("dust_temperature", dust_temperature, "K")
    if cross_section is None:
        cross_section = _CROSS_SECTION * gas.attrs.get("dust", 1.0)
    else:
        cross_section = cells.positive("cross_section", cross_section, "cm**2")
    axis, _, sky = cells.line_of_sight(gas, along)
    if len(sky) < 2:
        raise InputError("a map of dust needs cells along x, y and z; select a range, not a plane")
    stokes = np.empty((3, *(gas.sizes[name] for name in sky)))
    names = "n", f"b{sky[0]}", f"b{sky[1]}", f"b{axis}"
    for place, own in cells.by_depth(gas, along, names, "Dust"):
        n, up, right, away = own.values()
        right = right * cells.sign_of(cells.SKY[along.lower()][1])
        square = up**2 + right**2 + away**2
        # Where there is no field, the grains point every way.
        aligned = np.divide(p0 * n, square, out=np.zeros(n.shape), where=square > 0)
        stokes[:, place] = [
            (n - aligned * (up**2 + right**2 - 2 / 3 * square)).sum(axis=0),
            (aligned * (right**2 - up**2)).sum(axis=0),
            (aligned * 2 * right * up).sum(axis=0),
        ]
    planck = BlackBody(dust_temperature * units.K)(FREQUENCY_GHZ * units.GHz).to_value("MJy/sr")
    emission = stokes * planck * cross_section * gas.attrs["dx"] * PARSEC_CM
    variables = {
        name: (sky, values, cells.labels("MJy/sr", f"Stokes {name} at {FREQUENCY_GHZ} GHz"))
        for name, values in zip("IQU", emission, strict=True)
    }
    i, q, u = stokes
    angle = np.degrees(np.arctan2(u, q)) / 2
    variables["fraction"] = sky, np.hypot(q, u) / i, cells.labels("", "Polarised fraction")
    variables["angle"] = sky, angle, cells.labels("deg", "Polarisation angle")
    return cells.as_maps(gas, along, variables)
