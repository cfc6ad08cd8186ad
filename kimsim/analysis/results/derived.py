"""What the theory makes of each run's means: the derived columns of a table of results."""

import numpy as np
import pandas as pd

from kimsim import theory
from kimsim.measurements.statistics import MAGNETIC_SUPPORT, effective_dispersion
from kimsim.units import PC_PER_KPC, TIME_MYR

#: The means over the paper's models that stand in for measured ones (KKO11 section 6, footnote).
_TYPICAL_F_DIFF, _TYPICAL_SIGMA_DIFF = 0.78, 7.7


def with_derived_columns(table: pd.DataFrame) -> pd.DataFrame:
    """The table with those columns added, or brought up to date."""
    for derive in (_totals, _dynamical_equilibrium, _yields, _star_formation_scales):
        added = pd.DataFrame(derive(table), index=table.index).replace([np.inf, -np.inf], np.nan)
        table = pd.concat([table.drop(columns=added.columns, errors="ignore"), added], axis=1)
    return table.copy()  # In one piece, or pandas warns of each column that is added later.


def positive(column: pd.Series) -> pd.Series:
    """A run too short to have turbulence or stars measures zeros, which the theory refuses."""
    return column.where(column > 0)


def magnetic_support(table: pd.DataFrame, suffix: str = "") -> pd.DataFrame:
    """Its turbulent and mean parts, or their "_pm" or "_error". They are 0 without a field."""
    columns = [name + suffix for name in MAGNETIC_SUPPORT]
    return table.reindex(columns=columns).astype(float).fillna(0.0)


def with_field(table: pd.DataFrame, sigma: pd.Series) -> pd.Series:
    """A vertical dispersion, raised to stand for the field's support too."""
    return effective_dispersion(sigma, table.pth + table.pturb, magnetic_support(table).sum(axis=1))


def _totals(t: pd.DataFrame) -> dict[str, pd.Series]:
    """Sums and products of the means. Their fluctuations add in quadrature, as in Table 3."""
    pth, pturb = 10**t.log_pth, 10**t.log_pturb
    ptot = pth + pturb + magnetic_support(t).sum(axis=1)
    sigma = positive(np.hypot(t.vz_diff, t.vth_diff))
    of_field = np.linalg.norm(magnetic_support(t, "_pm"), axis=1) / np.log(10)
    return {
        "sfr": 10**t.log_sfr,
        "pth": pth,
        "pturb": pturb,
        "ptot": ptot,
        "log_ptot_pm": np.hypot(np.hypot(pth * t.log_pth_pm, pturb * t.log_pturb_pm), of_field)
        / ptot,
        "sigma_diff": sigma,
        "sigma_diff_pm": np.hypot(t.vz_diff * t.vz_diff_pm, t.vth_diff * t.vth_diff_pm) / sigma,
        "sigma_over_c_warm": sigma * np.sqrt(t.fw_tilde) / t.vth_diff,
        "warm_fraction": t.fw_tilde * t.f_diff,
        "warm_fraction_pm": np.hypot(t.fw_tilde_pm * t.f_diff, t.fw_tilde * t.f_diff_pm),
    }


def _dynamical_equilibrium(t: pd.DataFrame) -> dict[str, pd.Series]:
    """The layer that vertical balance predicts from the measured gas (KKO11 section 5.1)."""
    disk = (t.surface_density, t.rho_sd)
    sigma = positive(with_field(t, t.sigma_diff))
    total_over_thermal = t.alpha * (sigma / t.sigma_diff).fillna(1.0) ** 2
    layer = (*disk, sigma, positive(t.f_diff).clip(upper=1))
    weight = theory.weight(*layer)
    return {
        "s0": theory.gravity_ratio(*disk, t.sound_speed),
        "sigma_root_rho": t.surface_density * np.sqrt(t.rho_sd),
        "weight_per_speed": theory.external_weight(*disk, sigma_z=1.0),
        "ptot_de": weight,
        "ptot_de_typical": theory.weight(*disk, _TYPICAL_SIGMA_DIFF, _TYPICAL_F_DIFF),
        "pth_de": weight / total_over_thermal,
        "ptot_excess": t.ptot / weight - 1,
        "pth_excess": t.pth * total_over_thermal / weight - 1,
        "n0_de": theory.midplane_density(*layer, mass_per_hydrogen=t.mass_per_hydrogen),
        "h_de": theory.scale_height(*layer),
    }


def _yields(t: pd.DataFrame) -> dict[str, pd.Series]:
    """The pressure that each unit of star formation buys (KKO11 section 5.2)."""
    thermal = theory.measured_yield(t.pth, t.sfr)
    turbulent = theory.measured_yield(t.pturb, t.sfr)
    return {
        "eta_th": thermal,
        "eta_turb": turbulent,
        "eta": thermal + turbulent,
        "eta_th_per_f_rad": thermal / t.f_rad,
        "eta_ratio": t.f_rad * turbulent / thermal,
        "pth_per_f_rad": t.pth / t.f_rad,
        "pth_de_per_f_rad": t.pth_de / t.f_rad,
        "pth_over_ptwo": t.pth / t.ptwo,
        "pturb_over_pdriv": t.pturb / theory.driving_pressure(t.sfr, positive(t.momentum_per_mass)),
    }


def _star_formation_scales(t: pd.DataFrame) -> dict[str, pd.Series]:
    """The gas over each time scale (KKO11 section 6). M_sun/pc^2/Myr is also M_sun/kpc^2/yr."""
    free_fall = theory.free_fall_time(positive(t.n0), mass_per_hydrogen=t.mass_per_hydrogen)
    crossing = theory.crossing_time(positive(t.h_diff), positive(t.vz_diff))
    return {
        "sigma_omega": t.surface_density * t.omega / (PC_PER_KPC * TIME_MYR),
        "sigma_per_t_ff": t.surface_density / free_fall,
        "sigma_per_t_ver": t.surface_density / crossing,
    }
