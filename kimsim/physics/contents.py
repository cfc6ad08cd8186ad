"""What a config's gas and outputs consist of. A new field, column or profile is one line here."""

from typing import NamedTuple

from kimsim.config.scalar_keys import WEIGHTED
from kimsim.config.schema import Config
from kimsim.measurements.quantities import (
    ALL_GAS_HISTORY,
    BUDGET_HISTORY,
    CEILING_COUNT,
    COUNTS,
    FLUXES,
    HISTORY,
    MAGNETIC_HISTORY,
    MAGNETIC_PROFILES,
    PHASES,
    POYNTING_FLUXES,
    PROFILES,
    STAR_HISTORY,
    THERMAL_PHASE_HISTORY,
    THERMAL_PHASES,
    Quantity,
)


class Field(NamedTuple):
    """A field of the gas. Users get it at the cells' centres, in its public unit."""

    unit: str
    #: Its symbol in figures, as TeX.
    label: str
    meaning: str
    #: Its name in snapshots: Athena++'s, if that has one. None if it follows from other fields.
    variable: str | None
    #: The snapshots' dataset that holds it.
    dataset: str = "prim"
    #: Its code unit, which snapshots use, in its public unit.
    scale: float = 1.0
    #: The axis whose faces it is kept on, or "" if it is kept on the cells.
    faces: str = ""
    is_positive: bool = False


def gas_fields(config: Config) -> dict[str, Field]:
    """Every field of a config's gas, by name."""
    # In a 2D snapshot, as in Athena++'s own shearing box, the second axis is the vertical.
    along_y, along_z = ("vel2", "vel3") if config.grid.is_3d else ("vel3", "vel2")
    pressure = config.units.pressure
    fields = {
        "n": Field("cm^-3", "n", "Density of hydrogen nuclei", "rho", is_positive=True),
        "vx": Field("km/s", "v_x", "Radial velocity", "vel1"),
        "vy": Field("km/s", "v_y", "Azimuthal velocity relative to the shear", along_y),
        "vz": Field("km/s", "v_z", "Vertical velocity", along_z),
        "pressure": Field(
            "K/cm^3",
            "P/k_B",
            "Thermal pressure over k_B",
            "press",
            scale=pressure,
            is_positive=True,
        ),
        "temperature": Field("K", "T", "Temperature", None, is_positive=True),
    }
    if config.physics.magnetic_field:
        for n, axis in enumerate("xyz", 1):
            meaning, scale = f"Magnetic field along {axis}", config.units.magnetic
            fields[f"b{axis}"] = Field(
                "microgauss", f"B_{axis}", meaning, f"Bcc{n}", "B", scale, axis
            )
    for name in config.scalars:
        label = r"\mathrm{" + name.replace("_", r"\_") + "}"
        fields[name] = Field("", label, "Mass fraction of a passive scalar", name)
    return fields


def stored_fields(config: Config) -> dict[str, Field]:
    """Those that files hold. The others follow from them."""
    return {name: field for name, field in gas_fields(config).items() if field.variable}


def phases(config: Config) -> tuple[str, ...]:
    """Those of the z profiles: by temperature if there can be hot gas, and else by density."""
    return THERMAL_PHASES if config.is_three_phase else PHASES


def interventions(config: Config) -> dict[str, Quantity]:
    """The repairs, floors and ceilings that a run counts."""
    has_ceiling = config.hydro.temperature_ceiling or config.is_three_phase
    return COUNTS | (CEILING_COUNT if has_ceiling else {})


def history_columns(config: Config) -> dict[str, Quantity]:
    """The history's columns, in order, without those of plugins."""
    has_field = config.physics.magnetic_field
    all_gas = ALL_GAS_HISTORY if has_field or config.driving.power or config.is_three_phase else {}
    columns = HISTORY | all_gas | (MAGNETIC_HISTORY if has_field else {}) | interventions(config)
    if config.is_three_phase:  # The columns of earlier formats keep their places.
        masses = {name: BUDGET_HISTORY[name] for name in ("mass_lost", "mass_added")}
        columns |= STAR_HISTORY | masses | THERMAL_PHASE_HISTORY
    return columns | BUDGET_HISTORY


def profile_quantities(config: Config) -> dict[str, Quantity]:
    """The quantities of the z profiles, in order."""
    quantities = PROFILES | (MAGNETIC_PROFILES if config.physics.magnetic_field else {})
    quantities |= FLUXES if config.is_three_phase else {}
    for name in config.scalars:
        quantities[name] = Quantity("", "Mass fraction of a passive scalar")
        quantities[WEIGHTED + name] = Quantity("cm^-3", f"n times {name}")
    if config.physics.magnetic_field and config.is_three_phase:
        quantities |= POYNTING_FLUXES  # Last, so that the others keep their places.
    return quantities
