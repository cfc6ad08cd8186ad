"""The relations that KKO11 fits in sections 5 and 6, with the values that it and KOK13 print."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kimsim.measurements.paper import KKO11, KOK13, Paper


class Variable(NamedTuple):
    """A column of a results table, in units of ``pivot``. In ``symbol``, _{...} is a subscript."""

    column: str
    symbol: str
    pivot: float = 1.0


class Law(NamedTuple):
    """y = coefficient x^slope, with the paper's numbers. A law without a slope is linear."""

    y: Variable
    x: Variable
    coefficient: float
    slope: float | None = None
    #: The rms of y / law - 1, where the paper gives it.
    deviation: float = math.nan
    #: Whether Series R takes part, and with it any other run whose f_rad is not 1.
    series_r: bool = True

    def at(self, x: ArrayLike) -> NDArray[np.float64]:
        """The law's y at these values of the x column."""
        scaled = np.asarray(x, dtype=float) / self.x.pivot
        return self.coefficient * (scaled if self.slope is None else scaled**self.slope)

    @property
    def formula(self) -> str:
        """The law in terms of its coefficient c and slope p."""
        x = self.x.symbol if self.slope is None else f"({self.x.symbol})^{{p}}"
        return f"{self.y.symbol} = c {x}"


_SFR = Variable("sfr", "Σ_{SFR}")
_SFR_3 = Variable("sfr", "Σ_{SFR}/10^{-3}", 1e-3)
_PTH = Variable("pth", "P_{th}")
_PTOT = Variable("ptot", "P_{tot}")
_PTOT_4 = Variable("ptot", "P_{tot}/10^{4}", 1e4)
_WEIGHT_4 = Variable("ptot_de", "P_{tot,DE}/10^{4}", 1e4)
_TYPICAL_WEIGHT_4 = Variable("ptot_de_typical", "P_{tot,DE,typical}/10^{4}", 1e4)
_ENVIRONMENT = Variable("sigma_root_rho", "(Σ/10)(ρ_{sd}/0.1)^{1/2}", 10 * math.sqrt(0.1))

LAWS = {
    # Section 5.1, vertical dynamical equilibrium: eqs. 35, 37, 38, Figure 9.
    "ptot_weight": Law(_PTOT, Variable("ptot_de", "P_{tot,DE}"), 1.0, deviation=0.13),
    "pth_weight": Law(_PTH, Variable("pth_de", "P_{th,DE}"), 1.0, deviation=0.17, series_r=False),
    "ptot_environment": Law(_PTOT, _ENVIRONMENT, 9.9e3),
    "pth_environment": Law(_PTH, _ENVIRONMENT, 2.2e3, series_r=False),
    "effective_speed": Law(_PTOT, Variable("weight_per_speed", "Σ (2Gρ_{sd})^{1/2}"), 7.0),
    "density": Law(Variable("n0", "n_{0}"), Variable("n0_de", "n_{0,DE}"), 1.4),
    "height": Law(Variable("h_diff", "H_{diff}"), Variable("h_de", "H_{diff,DE}"), 0.87),
    # Section 5.2, thermal and turbulent balance: eqs. 41 to 46.
    "f_th": Law(Variable("pth_over_ptwo", "P_{th}/P_{two}"), _SFR_3, 0.79, -0.09),
    "eta_th": Law(Variable("eta_th_per_f_rad", "η_{th}/f_{rad}"), _SFR_3, 0.99, -0.09),
    "f_p": Law(
        Variable("pturb_over_pdriv", "P_{turb}/P_{driv}"), _SFR_3, 0.97, -0.17, series_r=False
    ),
    "eta_turb": Law(Variable("eta_turb", "η_{turb}"), _SFR_3, 3.5, -0.17, series_r=False),
    "eta_ratio": Law(Variable("eta_ratio", "f_{rad} η_{turb}/η_{th}"), _SFR_3, 3.5, -0.08),
    "dispersion": Law(Variable("sigma_over_c_warm", "σ_{z,diff}/c_{w}"), _SFR_3, 1.1, 0.04),
    # Section 6, star formation laws: Figures 12 to 15, eqs. 47 and 49.
    "sfr_orbit": Law(_SFR, Variable("sigma_omega", "Σ Ω"), 0.008, deviation=0.43),
    "sfr_surface_density": Law(_SFR, Variable("surface_density", "Σ/10", 10), 2.2e-3, 1.6, 0.33),
    "sfr_environment": Law(_SFR, _ENVIRONMENT, 2.4e-3, 1.1, 0.24),
    "eps_ff": Law(_SFR, Variable("sigma_per_t_ff", "Σ/t_{ff,0}"), 0.008, deviation=0.26),
    "eps_ver": Law(_SFR, Variable("sigma_per_t_ver", "Σ/t_{ver}"), 0.0025, deviation=0.21),
    "sfr_pressure": Law(_SFR, _PTOT_4, 2.6e-3, 1.18, 0.14, series_r=False),
    "sfr_weight": Law(_SFR, _WEIGHT_4, 2.6e-3, 1.18, 0.16, series_r=False),
    "sfr_typical_weight": Law(_SFR, _TYPICAL_WEIGHT_4, 2.2e-3, 1.05, series_r=False),
    "eta": Law(Variable("eta", "η_{th} + η_{turb}"), _PTOT_4, 3.9, -0.18, series_r=False),
}

#: The coefficients and slopes of those that Kim, Ostriker & Kim (2013) give again for 3D.
_LAWS_3D: dict[str, tuple[float, float | None]] = {
    "ptot_weight": (1.0, None),
    "ptot_environment": (9.6e3, None),
    "eta_th": (1.3, -0.14),
    "eta_turb": (4.3, -0.11),
    "eps_ff": (0.006, None),
    "eps_ver": (0.002, None),
    "sfr_pressure": (2.1e-3, 1.18),
    "sfr_weight": (1.8e-3, 1.13),
}

#: The mean and standard deviation over the models without Series R, in km/s (KKO11 Figure 6,
#: KOK13 Figure 11).
DISPERSIONS = {
    KKO11: {"vz_diff": (6.8, 0.6), "sigma_diff": (7.7, 0.6), "sigma_z": (7.0, 0.4)},
    KOK13: {"vz_diff": (5.6, 0.6), "sigma_diff": (6.9, 0.5), "sigma_z": (6.5, 0.4)},
}
#: How figures and pages cite each paper.
CITED = {KKO11: "KKO11", KOK13: "KOK13"}
GEOMETRY = {KKO11: "2D", KOK13: "3D"}


def printed_law(name: str, paper: Paper | None) -> Law:
    """One of `LAWS` with a paper's numbers. They are NaN if it prints none."""
    law = LAWS[name]
    if paper == KKO11:
        return law
    unknown = math.nan, None if law.slope is None else math.nan
    coefficient, slope = _LAWS_3D.get(name, unknown) if paper == KOK13 else unknown
    return law._replace(coefficient=coefficient, slope=slope, deviation=math.nan)
