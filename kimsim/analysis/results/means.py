"""One row for each run: its parameters, its averages, and what the theory makes of them."""

import math
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from kimsim import paper, theory
from kimsim.analysis.errors import MissingData
from kimsim.analysis.reading.outcome import Result, Source, load_results
from kimsim.config import Config, load_config
from kimsim.config.models import SERIES
from kimsim.errors import InputError
from kimsim.units import PC_PER_KPC, TIME_MYR, scale_height

#: Whatever names a set of runs: sources, or the table already made from them.
Runs: TypeAlias = pd.DataFrame | Source | Iterable[Source]

#: The series of a run that is none of the paper's models.
OTHER = "other"

#: The means over the paper's models that stand in for measured ones (KKO11 section 6, footnote).
_TYPICAL_F_DIFF, _TYPICAL_SIGMA_DIFF = 0.78, 7.7


def results_table(runs: Runs) -> pd.DataFrame:
    """A table of runs, indexed by name, from their folders, `Run` objects or summaries.

    Each column of the paper's Tables 2 and 3 comes with ``NAME_pm``, its fluctuation, and
    ``NAME_error``, the error of its mean. What a run could not measure is NaN.
    """
    if isinstance(runs, pd.DataFrame):
        return runs
    return _table({result.name: _run_row(result) for result in load_results(runs)})


def paper_table() -> pd.DataFrame:
    """The same table for the paper's 22 models, from its printed values."""
    return _paper_table().copy()


def paper_rows(runs: Runs) -> pd.DataFrame:
    """The paper's row for each run's model, under the run's name. NaN for any other disk."""
    table = results_table(runs)
    return _paper_table().reindex(table["model"].to_list()).set_axis(table.index)


def paper_differences(runs: Runs) -> pd.DataFrame:
    """Each run's means less the paper's. Those of the logarithms are in dex."""
    table, measured = results_table(runs), list(paper.MEASURED)
    return table[measured] - paper_rows(table)[measured]


def theory_rows(runs: Runs) -> pd.DataFrame:
    """The columns that the equilibrium theory predicts from each run's parameters alone."""
    t = results_table(runs)
    state = theory.equilibrium(
        t.surface_density, t.rho_sd, f_rad=_positive(t.f_rad), mass_per_hydrogen=t.mass_per_hydrogen
    )._asdict()
    columns = {f"log_{key}": np.log10(state[key]) for key in ("sfr", "pth", "pturb")}
    columns |= {key: state[key] for key in ("n0", "h_diff", "f_diff")}
    return pd.DataFrame(columns, index=t.index)


def standard_heating(table: pd.DataFrame) -> pd.DataFrame:
    """The rows with f_rad = 1. Of the paper's models, those are all but Series R."""
    return table[table["f_rad"] == 1]


@cache
def _paper_table() -> pd.DataFrame:
    rows = {}
    for model, printed in paper.tables().items():
        spreads = {key: printed[f"{key}_pm"] for key in paper.MEASURED}
        rows[model] = _row(load_config(model), model, paper.ORBITS, printed, spreads, {})
    return _table(rows)


def _run_row(result: Result) -> dict[str, Any]:
    summary = result.summary
    return _row(
        result.config, result.model, result.orbits, summary.mean, summary.std, summary.error
    )


def _row(
    config: Config,
    model: str | None,
    orbits: float,
    mean: Mapping[str, float | None],
    std: Mapping[str, float | None],
    error: Mapping[str, float | None],
) -> dict[str, Any]:
    disk = config.disk
    row: dict[str, Any] = {
        "model": model,
        "series": next((name for name, models in SERIES.items() if model in models), OTHER),
        "surface_density": disk.surface_density,
        "rho_sd": disk.rho_sd,
        "omega": disk.omega,
        "sound_speed": disk.sound_speed,
        "h_w": scale_height(disk.sound_speed, disk.rho_sd),
        "lx": config.grid.lx,
        "lz": config.grid.lz,
        "dx": config.grid.dx,
        "f_rad": config.feedback.f_rad,
        "momentum_per_mass": config.feedback.momentum / config.star_formation.mass_per_supernova,
        "mass_per_hydrogen": config.gas.mass_per_hydrogen,
        "orbits": orbits,
    }
    for key in paper.MEASURED:
        for suffix, values in (("", mean), ("_pm", std), ("_error", error)):
            value = values.get(key)
            row[key + suffix] = math.nan if value is None else value
    row["ptwo"] = _two_phase_pressure(config, row["log_sfr"])
    return row


def _two_phase_pressure(config: Config, log_sfr: float) -> float:
    feedback = config.feedback
    heating = feedback.fixed_heating
    if heating is None:
        heating = feedback.f_rad * 10**log_sfr / feedback.solar_sfr
    try:
        return float(theory.turning_points(heating, theory.Cooling.from_config(config)).p_two)
    except InputError:  # Without heating, or with some cooling functions, there is one phase.
        return math.nan


def _table(rows: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    if not rows:
        raise MissingData("there are no runs; give at least one run's folder or summary.json")
    table = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="name"))
    for derive in (_totals, _dynamical_equilibrium, _yields, _star_formation_scales):
        table = pd.concat([table, pd.DataFrame(derive(table), index=table.index)], axis=1)
    return table.replace([np.inf, -np.inf], np.nan)


def _positive(column: pd.Series) -> pd.Series:
    """A run too short to have turbulence or stars measures zeros, which the theory refuses."""
    return column.where(column > 0)


def _totals(t: pd.DataFrame) -> dict[str, pd.Series]:
    """Sums and products of the means. Their fluctuations add in quadrature, as in Table 3."""
    pth, pturb = 10**t.log_pth, 10**t.log_pturb
    ptot, sigma = pth + pturb, _positive(np.hypot(t.vz_diff, t.vth_diff))
    return {
        "sfr": 10**t.log_sfr,
        "pth": pth,
        "pturb": pturb,
        "ptot": ptot,
        "log_ptot_pm": np.hypot(pth * t.log_pth_pm, pturb * t.log_pturb_pm) / ptot,
        "sigma_diff": sigma,
        "sigma_diff_pm": np.hypot(t.vz_diff * t.vz_diff_pm, t.vth_diff * t.vth_diff_pm) / sigma,
        "sigma_over_c_warm": sigma * np.sqrt(t.fw_tilde) / t.vth_diff,
        "warm_fraction": t.fw_tilde * t.f_diff,
        "warm_fraction_pm": np.hypot(t.fw_tilde_pm * t.f_diff, t.fw_tilde * t.f_diff_pm),
    }


def _dynamical_equilibrium(t: pd.DataFrame) -> dict[str, pd.Series]:
    """The layer that vertical balance predicts from the measured gas (KKO11 section 5.1)."""
    disk = (t.surface_density, t.rho_sd)
    layer = (*disk, t.sigma_diff, _positive(t.f_diff).clip(upper=1))
    weight = theory.weight(*layer)
    return {
        "s0": theory.gravity_ratio(*disk, t.sound_speed),
        "sigma_root_rho": t.surface_density * np.sqrt(t.rho_sd),
        "weight_per_speed": theory.external_weight(*disk, sigma_z=1.0),
        "ptot_de": weight,
        "ptot_de_typical": theory.weight(*disk, _TYPICAL_SIGMA_DIFF, _TYPICAL_F_DIFF),
        "pth_de": weight / t.alpha,
        "ptot_excess": t.ptot / weight - 1,
        "pth_excess": t.pth * t.alpha / weight - 1,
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
        "pturb_over_pdriv": t.pturb
        / theory.driving_pressure(t.sfr, _positive(t.momentum_per_mass)),
    }


def _star_formation_scales(t: pd.DataFrame) -> dict[str, pd.Series]:
    """The gas over each time scale (KKO11 section 6). M_sun/pc^2/Myr is also M_sun/kpc^2/yr."""
    free_fall = theory.free_fall_time(_positive(t.n0), mass_per_hydrogen=t.mass_per_hydrogen)
    crossing = theory.crossing_time(_positive(t.h_diff), _positive(t.vz_diff))
    return {
        "sigma_omega": t.surface_density * t.omega / (PC_PER_KPC * TIME_MYR),
        "sigma_per_t_ff": t.surface_density / free_fall,
        "sigma_per_t_ver": t.surface_density / crossing,
    }
