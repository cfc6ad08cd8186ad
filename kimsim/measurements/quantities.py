"""What a run measures: the names and units shared by the simulation, its files and the analysis."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np


class Quantity(NamedTuple):
    unit: str
    meaning: str


#: Interventions of the scheme, each counted in cells since the run began.
COUNTS = {
    "repairs": Quantity("", "Cells whose fluxes were replaced by first-order ones"),
    "fallbacks": Quantity("", "Cells still bad after repair, given their half-step temperature"),
    "temperature_floors": Quantity("", "Cells raised to the temperature floor"),
    "density_floors": Quantity("", "Cells raised to the density floor"),
}

#: That of a model with a temperature ceiling, or with three phases.
CEILING_COUNT = {"temperature_ceilings": Quantity("", "Cells lowered to the temperature ceiling")}
ALL_COUNTS = COUNTS | CEILING_COUNT

#: The history's columns, in order. A ratio whose denominator is zero is written as 0.
HISTORY = {
    "time": Quantity("Myr", "Time"),
    "dt": Quantity("Myr", "Length of the last step"),
    "step": Quantity("", "Steps taken"),
    "orbit": Quantity("", "Time in orbital periods"),
    "mass": Quantity("M_sun/pc^2", "Gas mass per unit area of the disk"),
    "sfr": Quantity("M_sun/kpc^2/yr", "Star formation rate, from the recent supernovae"),
    "heating": Quantity("", "Heating rate over its Solar-neighbourhood value"),
    "pth": Quantity("K/cm^3", "Midplane thermal pressure of the diffuse gas, over k_B"),
    "pturb": Quantity("K/cm^3", "Midplane turbulent pressure of the diffuse gas, over k_B"),
    "n0": Quantity("cm^-3", "Midplane density of the diffuse gas"),
    "h_diff": Quantity("pc", "Scale height of the diffuse gas"),
    "h_all": Quantity("pc", "Scale height of all gas"),
    "vz_diff": Quantity("km/s", "Vertical turbulent velocity dispersion of the diffuse gas"),
    "vth_diff": Quantity("km/s", "Thermal velocity dispersion of the diffuse gas"),
    "sigma_z": Quantity("km/s", "Total vertical velocity dispersion of all gas"),
    "f_diff": Quantity("", "Mass fraction of diffuse gas"),
    "f_gbc": Quantity("", "Mass fraction in gravitationally bound clouds"),
    "f_cold": Quantity("", "Cold share of the diffuse mass"),
    "f_unstable": Quantity("", "Thermally unstable share of the diffuse mass"),
    "f_warm": Quantity("", "Warm share of the diffuse mass"),
    "c_warm": Quantity("km/s", "Thermal speed of the gas above measure.warm_temperature"),
    "alpha": Quantity("", "1 + (vz_diff / vth_diff)^2"),
    "fw_tilde": Quantity("", "(vth_diff / c_warm)^2"),
    "tau_sf": Quantity("Gyr", "Mass in bound clouds over the star formation rate"),
    "supernovae": Quantity("", "Supernovae since the run began"),
    **COUNTS,
    "toomre_q": Quantity("", "kappa sigma_x / (pi G Sigma), with thermal and turbulent motion"),
    "vx_turb": Quantity("km/s", "Radial turbulent velocity dispersion of all gas"),
    "vy_turb": Quantity("km/s", "Azimuthal one, relative to the shear"),
    "vz_turb": Quantity("km/s", "Vertical one"),
    "reynolds_stress": Quantity("K/cm^3", "The box's mean of rho v_x v_y, over k_B"),
}

#: Those of a run that is driven or has a field, as Kim & Ostriker (2015) define them.
ALL_GAS_HISTORY = {
    "pth_all": Quantity("K/cm^3", "Midplane thermal pressure of all gas, over k_B"),
    "pturb_all": Quantity("K/cm^3", "Midplane turbulent pressure of all gas, over k_B"),
    "n0_all": Quantity("cm^-3", "Midplane density of all gas"),
    "mean_height": Quantity("pc", "Mean |z| of all gas, by mass"),
    "v_3d": Quantity("km/s", "Rms speed of all gas relative to the shear, by mass"),
    "v_thermal": Quantity("km/s", "Thermal velocity dispersion of all gas"),
}

#: Those of a run with a field. Its support is B^2 / 8 pi - B_z^2 / 4 pi, its mean part is the
#: average over a plane, and its turbulent part is the rest.
MAGNETIC_HISTORY = {
    "pmag_turb": Quantity("K/cm^3", "Midplane support of the turbulent field, over k_B"),
    "pmag_mean": Quantity("K/cm^3", "Midplane support of the mean field, over k_B"),
    "va_turb": Quantity("km/s", "Rms Alfven speed of the turbulent field, by mass"),
    "va_mean": Quantity("km/s", "Rms Alfven speed of the mean field, by mass"),
    "maxwell_stress": Quantity("K/cm^3", "The box's mean of -B_x B_y / 4 pi, over k_B"),
    "div_b": Quantity("", "The largest |div B| dx, over the box's rms field"),
}

#: What has entered and left the gas since the run began, in the order that checkpoints keep.
BUDGET_TOTALS = {
    "mass_added": Quantity("M_sun/pc^2", "Mass that ejecta and floors have added"),
    "mass_lost": Quantity("M_sun/pc^2", "Mass that has left through the top and the bottom"),
    "mass_floors": Quantity("M_sun/pc^2", "The floors' part of mass_added"),
    **{
        f"energy_{name}": Quantity("erg/kpc^2", meaning)
        for name, meaning in {
            "supernovae": "Energy that supernovae have given",
            "radiated": "Energy radiated, less the heating",
            "lost": "Energy that has left through the top and the bottom",
            "added": "Energy that floors, ceilings and fallbacks have added",
            "capped": "Energy that the ceiling has removed, which energy_added includes",
            "driving": "Energy that the driving has given",
            "accreted": "Energy that sinks have taken",
        }.items()
    },
}
#: Every run has these. A plugin's column keeps its name, and ours then takes this prefix.
BUDGET_HISTORY = {
    "energy": Quantity("erg/kpc^2", "Kinetic, thermal and magnetic energy"),
    **BUDGET_TOTALS,
}
DISPLACED = "kimsim_"
#: That of a three-phase run. mass + star_mass + mass_lost - mass_added is constant.
STAR_HISTORY = {"star_mass": Quantity("M_sun/pc^2", "Mass in star particles")}

#: The gas's phases, from thin to dense (KKO11 section 3.4). The first three are the diffuse gas.
PHASES = ("warm", "unstable", "cold", "bound")

#: The phases of a model that can have hot gas, and the temperatures between them, in K (Kim &
#: Ostriker 2017, section 2.4). The first three are the neutral gas.
THERMAL_PHASES = ("cold", "unstable", "warm", "ionised", "hot")
PHASE_TEMPERATURES = (184.0, 5050.0, 2e4, 5e5)
#: With photochemistry they are TIGRESS-NCR's. Gas under 3.5e4 K is "ionised" if most of its
#: hydrogen is, so that phase has no temperatures of its own.
CHEMICAL_TEMPERATURES = (500.0, 6000.0, 3.5e4, 3.5e4)
NEUTRAL_PHASES = THERMAL_PHASES[:3]
#: The |z| at which the history measures the wind, in pc.
WIND_HEIGHT = 1000.0

#: The columns of such a model. Those that HISTORY has too keep their place, with this meaning.
THERMAL_PHASE_HISTORY = {
    **{f"f_{name}": Quantity("", f"Share of the mass that is {name}") for name in THERMAL_PHASES},
    **{
        f"volume_{name}": Quantity("", f"Share of the box's volume that is {name}")
        for name in THERMAL_PHASES
    },
    "h_neutral": Quantity("pc", "Scale height of the neutral gas"),
    "h_cold": Quantity("pc", "Scale height of the cold and unstable gas"),
    "h_warm": Quantity("pc", "Scale height of the warm gas"),
    "vz_neutral": Quantity("km/s", "Vertical turbulent velocity dispersion of the neutral gas"),
    "pth_neutral": Quantity("K/cm^3", "Midplane thermal pressure of that gas, over k_B"),
    "pturb_neutral": Quantity("K/cm^3", "Midplane turbulent pressure of that gas, over k_B"),
    "weight": Quantity("K/cm^3", "Weight of all gas on one side of the midplane, over k_B"),
    "hot_filling": Quantity("", "Share of the volume within h_neutral that is hot"),
    "hot_mass_out": Quantity("M_sun/kpc^2/yr", "Hot gas's outward mass flux at |z| = 1 kpc"),
    "hot_energy_out": Quantity("erg/kpc^2/yr", "Hot gas's outward energy flux at |z| = 1 kpc"),
}
#: Those that earlier histories lack. The second needs a field.
COOL_WIND_HISTORY = {
    "cool_mass_out": Quantity("M_sun/kpc^2/yr", "Outward mass flux of all other gas there"),
    "cool_energy_out": Quantity("erg/kpc^2/yr", "Outward energy flux of all other gas there"),
}
NEUTRAL_FIELD_HISTORY = {
    "pmag_neutral": Quantity("K/cm^3", "Midplane support of the neutral gas's field, over k_B")
}
#: Means of a run with photochemistry: the neutral gas's midplane pressures over the SFR, in km/s.
YIELDS = ("yield_total", "yield_thermal", "yield_turbulent", "yield_magnetic")

#: z profiles: a phase's sum at one height over the cells there, so that the phases add up.
PROFILES = {
    "volume": Quantity("", "Share of the row that the phase fills"),
    "n": Quantity("cm^-3", "Density"),
    "pth": Quantity("K/cm^3", "Thermal pressure over k_B"),
    "pturb": Quantity("K/cm^3", "rho v_z^2 over k_B"),
    "mass_flux": Quantity("cm^-3 km/s", "n v_z"),
    "gravity": Quantity("K/cm^3/pc", "rho g_z over k_B, from stars, dark matter and gas"),
}
#: What the gas carries away from the midplane, and towards it. Both are positive.
FLUXES = {
    f"{name}_{way}": Quantity(unit, f"{formula} of the gas that moves {way}ward")
    for way in ("out", "in")
    for name, unit, formula in (
        ("mass", "M_sun/kpc^2/yr", "rho |v_z|"),
        ("momentum", "M_sun km/s/kpc^2/yr", "rho v_z^2 + P + the field's support"),
        ("energy", "erg/kpc^2/yr", "Kinetic, enthalpy and Poynting flux"),
    )
}
#: The field's part of the energy fluxes.
POYNTING_FLUXES = {
    f"poynting_{way}": Quantity("erg/kpc^2/yr", f"Poynting flux of the gas that moves {way}ward")
    for way in ("out", "in")
}
MAGNETIC_PROFILES = {
    "bx": Quantity("microgauss", "Radial field"),
    "by": Quantity("microgauss", "Azimuthal field"),
    "bz": Quantity("microgauss", "Vertical field"),
    "pmag": Quantity("K/cm^3", "The field's support, B^2 / 8 pi - B_z^2 / 4 pi, over k_B"),
    "magnetic_energy": Quantity("K/cm^3", "B^2 / 8 pi over k_B"),
}


class Regime(IntEnum):
    """What a supernova gave the gas. All but the first are those of an adaptive remnant."""

    #: feedback.momentum, within feedback.radius.
    FIXED = 0
    #: The final momentum of a blast that would cool on less than the grid's scale.
    MOMENTUM = 1
    #: Heat and motion, as in a Sedov-Taylor blast.
    SEDOV = 2
    #: Motion alone, as in free expansion.
    EJECTA = 3


#: The columns of the star particles.
PARTICLES = {
    "id": Quantity("", "Its number, which it keeps for the whole run"),
    "kind": Quantity("", "sink, cluster, old or runaway"),
    "parent": Quantity("", "Id of the cluster that threw out a runaway, or -1"),
    **{axis: Quantity("pc", "Place, from the middle of the box") for axis in "xyz"},
    **{f"v{axis}": Quantity("km/s", "Velocity, relative to the shear") for axis in "xyz"},
    "mass": Quantity("M_sun", "Mass, of which a runaway has none"),
    "age": Quantity("Myr", "Age"),
    "lifetime": Quantity("Myr", "The age at which a runaway will explode; else infinite"),
}

#: In place of a particle's id, for a supernova that was drawn or placed.
NO_STAR = -1
#: The supernova catalogue's columns, in order.
SUPERNOVAE = {
    "time": Quantity("Myr", "Time of the explosion"),
    "step": Quantity("", "The step that it ended"),
    "x": Quantity("pc", "Centre of the remnant"),
    "z": Quantity("pc", "Centre of the remnant"),
    "y_offset": Quantity("pc", "In 2D, the distance of the remnant's centre from the plane"),
    "n": Quantity("cm^-3", "Density at its centre, or the mean within an adaptive remnant"),
    "y": Quantity("pc", "Centre of the remnant; 0 in 2D"),
    "momentum": Quantity("M_sun km/s", "Radial momentum that the remnant was given"),
    "weakened": Quantity("", "1 if the gas could not take all that was asked for"),
    "counted": Quantity("", "1 if it counts towards the star formation rate and the heating"),
    "star": Quantity("", "Id of the particle that made it, or -1"),
    "regime": Quantity("", "0: fixed momentum. Adaptive: 1 momentum, 2 Sedov-Taylor, 3 ejecta"),
    "radius": Quantity("pc", "Radius of the remnant"),
    "energy": Quantity("erg", "Energy that the explosion gave the gas"),
}
_WHOLE = ("step", "weakened", "counted", "star", "regime")
SUPERNOVA_DTYPE = np.dtype([(name, "<i8" if name in _WHOLE else "<f8") for name in SUPERNOVAE])
#: For the columns that earlier formats lack. Those of format 1 are from 2D runs.
SUPERNOVA_DEFAULTS = {
    **{"y": 0.0, "momentum": np.nan, "weakened": 0, "counted": 1},
    **{"star": NO_STAR, "regime": Regime.FIXED, "radius": np.nan, "energy": np.nan},
}


def as_supernovae(columns: Any) -> np.ndarray:
    """Columns by name as SUPERNOVA_DTYPE."""
    names = columns.dtype.names if isinstance(columns, np.ndarray) else columns
    events = np.zeros(len(columns["time"]), SUPERNOVA_DTYPE)
    for name in SUPERNOVAE:
        events[name] = columns[name] if name in (names or ()) else SUPERNOVA_DEFAULTS[name]
    return events
