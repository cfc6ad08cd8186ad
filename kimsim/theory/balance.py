"""The self-regulated state, in which the pressure from feedback equals the weight of the gas.

Stars form only in bound clouds, which they use up in ``t_sf`` Gyr (KKO11 eq. 5). Moving gas into
clouds raises the pressure and lightens the diffuse layer, so exactly one division balances.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kimsim.errors import InputError, NumericalError
from kimsim.theory.arrays import Array, as_array, fraction, positive
from kimsim.theory.feedback import (
    CALIBRATED_YIELDS,
    PRESSURE_PER_YIELD,
    SOLAR_SFR,
    Yields,
    kim24_yields,
    measured_yield,
    shielding_factor,
    thermal_pressure,
    total_pressure,
)
from kimsim.theory.vertical import (
    GAUSSIAN,
    SIGMA_Z,
    approximate_weight,
    midplane_density,
    scale_height,
    weight,
)
from kimsim.units import MYR_PER_GYR

#: The time in Gyr in which the bound clouds of the paper's models turn into stars.
T_SF = 1.3


class Equilibrium(NamedTuple):
    """A disk in equilibrium. The pressures, density and height are those of its diffuse gas."""

    sfr: Array  # M_sun/kpc^2/yr
    depletion_time: Array  # Gyr: all gas over the star formation rate
    f_diff: Array  # diffuse share of the mass
    pth: Array  # K/cm^3, at the midplane, like the next two
    pturb: Array
    ptot: Array
    n0: Array  # cm^-3
    h_diff: Array  # pc


def equilibrium(
    surface_density: ArrayLike,
    rho_sd: ArrayLike,
    *,
    sigma_z: ArrayLike = SIGMA_Z,
    f_rad: ArrayLike = 1.0,
    t_sf: ArrayLike = T_SF,
    alpha: ArrayLike | None = None,
    yields: Yields = CALIBRATED_YIELDS,
    zeta: ArrayLike = GAUSSIAN,
    mass_per_hydrogen: ArrayLike = 1.4,
) -> Equilibrium:
    """The paper's combined solution, for M_sun/pc^2 and M_sun/pc^3 (KKO11 section 6).

    The total pressure is the sum of the thermal and the turbulent yield's (eq. 45). Given
    ``alpha``, it is that multiple of the thermal one instead: 5 gives the curves of Figure 13.
    """
    surface_density = positive("surface_density", surface_density)
    highest_sfr = surface_density / (positive("t_sf", t_sf) * MYR_PER_GYR)
    _check_feedback(alpha, f_rad, yields)

    def pressure(sfr: Array) -> Array:
        if alpha is None:
            return total_pressure(sfr, f_rad, yields)
        return as_array("alpha", alpha) * thermal_pressure(sfr, f_rad, yields)

    def imbalance(log_ratio: Array) -> Array:
        f_diff, f_bound = _shares(log_ratio)
        load = weight(surface_density, rho_sd, sigma_z, f_diff, zeta=zeta)
        return np.log(pressure(f_bound * highest_sfr) / load)

    f_diff, f_bound = _shares(_newton(imbalance))
    sfr = f_bound * highest_sfr
    pth, ptot = thermal_pressure(sfr, f_rad, yields), pressure(sfr)
    layer = (surface_density, rho_sd, sigma_z, f_diff)
    return Equilibrium(
        sfr=sfr,
        depletion_time=surface_density / sfr / MYR_PER_GYR,
        f_diff=f_diff,
        pth=pth,
        pturb=ptot - pth,
        ptot=ptot,
        n0=midplane_density(*layer, zeta=zeta, mass_per_hydrogen=mass_per_hydrogen),
        h_diff=scale_height(*layer, zeta=zeta),
    )


def oml10(
    surface_density: ArrayLike,
    rho_sd: ArrayLike,
    *,
    alpha: ArrayLike = 5.0,
    fw_tilde: ArrayLike = 0.5,
    t_sf: ArrayLike = 2.0,
    dust: ArrayLike = 1.0,
    c_warm: ArrayLike = SIGMA_Z,
    solar_pressure: ArrayLike = 3000.0,
    solar_sfr: ArrayLike = SOLAR_SFR,
    solar_surface_density: ArrayLike = 10.0,
    zeta: ArrayLike = GAUSSIAN,
    mass_per_hydrogen: ArrayLike = 1.4,
) -> Equilibrium:
    """The exact equilibrium of Ostriker, McKee & Leroy (KKO11 eqs. 2, 3 and 5).

    ``fw_tilde`` is nearly the warm share of the diffuse gas, ``c_warm`` the warm gas's thermal
    speed in km/s, and ``solar_pressure`` the two-phase P/k_B of the Solar neighbourhood.
    """
    warm_share = fraction("fw_tilde", positive("fw_tilde", fw_tilde))
    solar_yield = measured_yield(
        positive("solar_pressure", solar_pressure), positive("solar_sfr", solar_sfr)
    )
    return equilibrium(
        surface_density,
        rho_sd,
        sigma_z=positive("c_warm", c_warm) * np.sqrt(warm_share * positive("alpha", alpha)),
        f_rad=shielding_factor(surface_density, dust, solar_surface_density=solar_surface_density),
        t_sf=t_sf,
        alpha=alpha,
        yields=Yields(thermal=solar_yield, thermal_slope=0.0),
        zeta=zeta,
        mass_per_hydrogen=mass_per_hydrogen,
    )


def ok22(
    surface_density: ArrayLike, rho_sd: ArrayLike, *, sigma_z: ArrayLike | None = None
) -> Equilibrium:
    """The state by the yields of Ostriker & Kim (2022), which are pressures per rate in km/s.

    All the gas bears its weight, with ``sigma_z`` as its effective dispersion: by default, their
    fit at this pressure. The total pressure includes a magnetic part, and ``pturb`` does not. The
    diffuse share, density and height are NaN.
    """
    surface_density = positive("surface_density", surface_density)
    ptot = _whole_weight(surface_density, rho_sd, sigma_z, 12.0, 0.22)
    yields = 10**3.86 * ptot**-0.212, 10**4.45 * ptot**-0.506, 10**2.81 * ptot**-0.06
    return _without_clouds(surface_density, ptot, *yields)


def kim24(
    surface_density: ArrayLike,
    rho_sd: ArrayLike,
    *,
    sigma_z: ArrayLike | None = None,
    metallicity: ArrayLike = 1.0,
) -> Equilibrium:
    """As `ok22`, by the yields of C.-G. Kim et al. (2024) at a metallicity relative to solar.

    The default ``sigma_z`` is a least-squares fit to that paper's 28 runs.
    """
    surface_density = positive("surface_density", surface_density)
    metals = positive("metallicity", metallicity)
    ptot = _whole_weight(surface_density, rho_sd, sigma_z, 11.7 * metals**0.03, 0.12)
    yields = kim24_yields(ptot := ptot + 0 * metals, metals)
    return _without_clouds(surface_density, ptot, yields.total, yields.thermal, yields.turbulent)


def _whole_weight(
    surface_density: Array, rho_sd: ArrayLike, sigma_z: ArrayLike | None, speed: Any, slope: float
) -> Array:
    """Without a ``sigma_z``, that is speed (weight / 1e4)^slope, and at least 5 km/s."""
    ptot = approximate_weight(surface_density, rho_sd, SIGMA_Z if sigma_z is None else sigma_z)
    for _ in range(25 if sigma_z is None else 0):  # Each pass leaves at most `slope` of the error.
        fitted = np.maximum(speed * (ptot / 1e4) ** slope, 5.0)
        ptot = approximate_weight(surface_density, rho_sd, fitted)
    return ptot


def _without_clouds(
    surface_density: Array, ptot: Array, total: Array, thermal: Array, turbulent: Array
) -> Equilibrium:
    """From three yields in km/s."""
    sfr = ptot / (total * PRESSURE_PER_YIELD)
    return Equilibrium(
        sfr=sfr,
        depletion_time=surface_density / sfr / MYR_PER_GYR,
        f_diff=np.nan * ptot,
        pth=ptot * thermal / total,
        pturb=ptot * turbulent / total,
        ptot=ptot,
        n0=np.nan * ptot,
        h_diff=np.nan * ptot,
    )


def _check_feedback(alpha: ArrayLike | None, f_rad: ArrayLike, yields: Yields) -> None:
    """An equilibrium exists if feedback gives a pressure that rises with the rate."""
    slopes = yields.thermal_slope, yields.turbulent_slope
    if any(np.any(as_array("slope", slope) <= -1) for slope in slopes):
        raise InputError("the slopes of the yields must be above -1")
    thermal = as_array("f_rad", f_rad) * as_array("yields.thermal", yields.thermal)
    if alpha is None:
        turbulent = as_array("yields.turbulent", yields.turbulent)
        positive("f_rad * yields.thermal + yields.turbulent", thermal + turbulent)
    elif np.any(positive("alpha", alpha) < 1):
        raise InputError("alpha is total over thermal pressure, so it must be at least 1")
    else:
        positive("with a fixed alpha, f_rad * yields.thermal", thermal)


def _shares(log_ratio: Array) -> tuple[Array, Array]:
    """Diffuse and bound shares from ln(bound / diffuse), each precise however small it is."""
    ratio = np.exp(log_ratio)
    return 1 / (1 + ratio), ratio / (1 + ratio)


def _newton(function: Callable[[Array], Array]) -> Array:
    """Newton's method on each element, from zero, for a nearly straight rising function.

    An element stops once it has converged, so that it does not depend on the others.
    """
    nudge, tolerance = 1e-6, 1e-9
    root = np.array(0.0)
    moving = np.array(True)
    for _ in range(50):
        value = function(root)
        step = value * nudge / (function(root + nudge) - value)
        root = np.where(moving, root - step, root)
        moving = moving & (np.abs(step) > tolerance)
        if not moving.any():
            return root
    raise NumericalError("the equilibrium did not converge; check the arguments' units")
