"""Every key of a config, with its default, unit, range and meaning.

Defaults are the paper's (KKO11 section 3). Upper bounds lie far beyond any galaxy: they catch
a value in the wrong unit. docs/config.md is generated from this file.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    InstanceOf,
    PlainSerializer,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)
from pydantic.fields import FieldInfo

from kimsim.config.attachments import Attachment
from kimsim.config.box import MIN_CELLS, SMALLEST_REMNANT, check_cell_count, default_height
from kimsim.config.cooling_table import CoolingTable, check_join
from kimsim.config.disk_keys import DiskKeys
from kimsim.config.driving_keys import DrivingKeys
from kimsim.config.keys import (
    ANY_CASE,
    LARGEST_INTEGER,
    Conflict,
    Integer,
    Name,
    Number,
    Section,
    Switch,
    key,
)
from kimsim.config.migration import FORMAT_VERSION
from kimsim.config.plugin_keys import SECTION, USE, PluginEntry
from kimsim.config.scalar_keys import SCALARS, ScalarTable
from kimsim.config.spelling import as_float
from kimsim.equation_of_state import IONISATION
from kimsim.galaxy import height_to_hold
from kimsim.units import Units, orbital_period

#: In `Config.model_dump`, the text of the config's files, and its plugins' `spellings`.
ATTACHMENTS = "attachments"

_COVERED_IF_NULL = AfterValidator(lambda stencil: stencil or "covered")
_BY_NAME = PlainSerializer(lambda file: file and str(file))


class Grid(Section):
    """The box, of square or cubic cells. x is radial, y azimuthal and z vertical."""

    lx: Number = key(512.0, "Width; a whole number of cells.", "pc", gt=0, le=1e12)
    ly: Number | None = key(
        None,
        "Length along y; a whole number of cells. It makes the model three-dimensional, and "
        "`null` makes it a slice in x and z.",
        "pc",
        gt=0,
        le=1e12,
    )
    dx: Number = key(1.0, "Side of a cell.", "pc", ge=1e-9, le=1e6)
    lz: Number = key(
        None,
        "Height; an even number of cells. By default 4 scale heights, rounded up to a size "
        "that divides well, or 16 if supernovae can drive gas through `outflow` boundaries.",
        "pc",
        gt=0,
        le=1e12,
    )
    z_boundary: Annotated[Literal["periodic", "outflow"], ANY_CASE] = key(
        "periodic", "What the gas meets at the top and bottom. Gravity always sees vacuum."
    )

    @property
    def nx(self) -> int:
        """Cells in a row."""
        return round(self.lx / self.dx)

    @property
    def ny(self) -> int:
        """Cells along y: 1 in a slice."""
        return 1 if self.ly is None else round(self.ly / self.dx)

    @property
    def nz(self) -> int:
        """Cells along z."""
        return round(self.lz / self.dx)

    @property
    def is_3d(self) -> bool:
        return self.ly is not None

    @property
    def shape(self) -> tuple[int, ...]:
        """Of a field: (nz, ny, nx), or (nz, nx) in a slice."""
        return (self.nz, self.ny, self.nx) if self.is_3d else (self.nz, self.nx)

    @property
    def size_text(self) -> str:
        """The cells along each side, such as "256 x 16 x 256"."""
        return " x ".join(map(str, reversed(self.shape)))

    @model_validator(mode="after")
    def _whole_cells(self) -> Self:
        check_cell_count("grid.lx", self.lx, self.dx, even=False)
        if self.ly is not None:
            check_cell_count("grid.ly", self.ly, self.dx, even=False)
        check_cell_count("grid.lz", self.lz, self.dx, even=True)
        return self


class GasKeys(Section):
    """The equation of state."""

    gamma: Number = key(5 / 3, "Ratio of specific heats.", gt=1, le=3)
    mass_per_hydrogen: Number = key(1.4, "Mass per H nucleus.", "m_p", ge=0.01, le=100)
    particles_per_hydrogen: Number = key(1.1, "P / (n_H k_B T) of neutral gas.", ge=0.01, le=100)


class Physics(Section):
    """Which processes act."""

    self_gravity: Switch = key(True, "Gravity of the gas.")
    external_gravity: Switch = key(True, "Vertical gravity of stars and dark matter.")
    rotation: Switch = key(True, "Coriolis and tidal forces, and the background shear.")
    cooling: Switch = key(True, "Radiative heating and cooling.")
    conduction: Switch = key(True, "Thermal conduction.")
    star_formation: Switch = key(True, "Star formation and its supernovae.")
    magnetic_field: Switch = key(False, "Ideal magnetohydrodynamics; 3D only.")


class HydroKeys(Section):
    """The integrator of the gas dynamics."""

    cfl: Number = key(0.4, "Courant number.", gt=0, le=0.5)
    orbital_advection: Switch = key(
        True,
        "Evolve v_y relative to the shear. False is the 2011 paper's form, for 2D only. This is "
        "not Athena's orbital advection, which moves the gas along y in a step of its own.",
    )
    density_floor: Number = key(1e-10, "Least n_H.", "cm^-3", ge=1e-30, le=1e3)
    temperature_floor: Number = key(10.0, "Least temperature.", "K", ge=1e-30, le=1e6)
    temperature_ceiling: Number | None = key(None, "Highest temperature.", "K", gt=0, le=1e12)
    min_timestep: Number = key(1e-8, "A shorter step ends the run as a failure.", "Myr", ge=0)

    @model_validator(mode="after")
    def _ceiling_is_above_the_floor(self) -> Self:
        ceiling, floor = self.temperature_ceiling, self.temperature_floor
        if ceiling is not None and ceiling <= floor:
            raise Conflict(
                f"hydro.temperature_ceiling = {ceiling:g} K must be above "
                f"hydro.temperature_floor = {floor:g} K",
                "hydro.temperature_ceiling",
                "hydro.temperature_floor",
            )
        return self


class MagneticKeys(Section):
    """The field that `physics.magnetic_field` turns on. It starts along y."""

    beta: Number = key(10.0, "Initial thermal over magnetic pressure at the midplane.", ge=1e-6)
    profile: Annotated[Literal["uniform", "constant_beta"], ANY_CASE] = key(
        "uniform", "Whether the initial field or its beta is the same at every height."
    )
    max_alfven_speed: Number | None = key(
        100.0,
        "Thin gas gains mass to stay below this, which keeps the steps long. Once that mass would "
        "matter, the steps shorten instead.",
        "km/s",
        ge=1,
    )


class ThermalKeys(Section):
    """Heating, cooling and conduction.

    The cooling function is `lyman_coefficient exp(-lyman_temperature / (T + lyman_offset)) +
    metallicity carbon_coefficient sqrt(T) exp(-carbon_temperature / T)`, unless there is a
    `cooling_table`. The conductivity is `conductivity / (1 + conduction_density / n_H)`.
    """

    curve: Annotated[Literal["two_phase", "three_phase"], ANY_CASE] = key(
        "two_phase",
        "With `three_phase`, gas above 1e4 K is ionised: it has more particles, is not heated, "
        "and cools as in collisional equilibrium. It is the default if adaptive remnants cool.",
    )
    metallicity: Number = key(
        1.0, "Scales the cooling by metals, and the heating by starlight.", "solar", ge=0, le=100
    )
    cooling_table: Annotated[InstanceOf[CoolingTable] | None, _BY_NAME] = key(
        None, "A file of T and Lambda, which replaces the cooling function."
    )
    table_above: Number | None = key(
        None,
        "Colder gas keeps the built-in function. `null` is the table's first row, if that is above "
        "20 K and the temperature floor. With 0, no gas keeps it.",
        "K",
        ge=0,
        le=1e12,
    )
    solar_heating: Number = key(
        2e-26, "Gamma_0, the heating per H atom near the Sun.", "erg/s", gt=0, le=1e-15
    )
    lyman_coefficient: Number = key(2e-19, "Lyman-alpha cooling.", "erg cm^3/s", ge=0, le=1e-10)
    lyman_temperature: Number = key(1.184e5, "Its excitation temperature.", "K", ge=0, le=1e9)
    lyman_offset: Number = key(1000.0, "Its temperature offset.", "K", ge=0, le=1e9)
    carbon_coefficient: Number = key(2.8e-28, "[C II] cooling.", "erg cm^3/s/K^0.5", ge=0, le=1e-15)
    carbon_temperature: Number = key(92.0, "Its excitation temperature.", "K", ge=0, le=1e9)
    conductivity: Number = key(4e7, "Conductivity of dense gas.", "erg/s/cm/K", ge=0, le=1e15)
    conduction_density: Number = key(
        0.05, "n_H at which the conductivity is halved.", "cm^-3", ge=0, le=1e9
    )
    integrator: Annotated[Literal["exponential", "simpson"], ANY_CASE] = key(
        "exponential", "How cooling is integrated. `simpson` is the paper's implicit rule."
    )
    max_temperature_change: Number = key(
        0.5, "`simpson` halves a step until T changes by less than this fraction.", ge=1e-4, lt=1
    )

    @model_validator(mode="after")
    def _join_is_in_the_table(self) -> Self:
        if self.table_above:
            check_join(self.cooling_table, self.table_above)
        return self


class StarFormationKeys(Section):
    """Where stars form, and how fast.

    Gas forms stars above `threshold (Gamma / Z Gamma_0)^threshold_heating_exponent
    (dx/pc)^threshold_resolution_exponent`. Z is the metallicity, or 1 if a table cools cold gas.
    """

    method: Annotated[Literal["draw", "sinks"], ANY_CASE] = key(
        "draw",
        "Dense gas `draw`s massive stars by the keys below, or in 3D collapses into `sinks` that "
        "become star clusters.",
    )
    efficiency: Number = key(0.01, "Mass fraction turned to stars per free-fall time.", ge=0, le=1)
    threshold: Number = key(500.0, "Threshold n_H at Gamma_0 and 1 pc.", "cm^-3", gt=0, le=1e30)
    threshold_heating_exponent: Number = key(0.2, "Its power of the heating rate.", ge=0, le=5)
    threshold_resolution_exponent: Number = key(
        -1.55, "Its power of dx; the default holds the Jeans length near 2.7 cells.", ge=-5, le=5
    )
    mass_per_supernova: Number = key(100.0, "Stars formed per supernova.", "M_sun", gt=0, le=1e12)


class FeedbackKeys(Section):
    """What young stars give back.

    The heating rate is `Gamma/Gamma_0 = thermal.metallicity f_rad SFR / solar_sfr + metagalactic`.
    """

    supernovae: Switch = key(
        True, "Stars explode. If false, they still count for the SFR and the heating."
    )
    f_rad: Number = key(1.0, "Heating per unit SFR, relative to the Sun's.", ge=0, le=1e6)
    remnant: Annotated[Literal["momentum", "adaptive"], ANY_CASE] = key(
        "momentum",
        "A `momentum` remnant has a fixed `momentum`, `radius` and `stencil`. An `adaptive` one, "
        "in 3D, has `energy` and ejecta, and the gas sets its radius.",
    )
    energy: Number = key(1e51, "Energy of an adaptive remnant.", "erg", ge=1e45, le=1e55)
    ejecta_mass: Number = key(10.0, "Mass that it adds to the gas.", "M_sun", ge=0, le=1e4)
    max_radius: Number = key(
        128.0, "Its largest radius, unless three cells are more.", "pc", gt=0, le=1e4
    )
    momentum: Number = key(3e5, "Radial momentum of a remnant.", "M_sun km/s", ge=0, le=1e10)
    radius: Number = key(
        10.0, "Radius of a remnant; at least two cells with star formation on.", "pc", gt=0, le=1e4
    )
    stencil: Annotated[Literal["centres", "covered"] | None, ANY_CASE, _COVERED_IF_NULL] = key(
        "covered",
        "A remnant takes each cell by the share that is `covered`, or the cells whose `centres` it "
        "holds, which makes it grow jets along the axes.",
    )
    binary_fraction: Number = key(
        2 / 3, "Share of a cluster's massive stars in binaries, which eject runaways.", ge=0, le=1
    )
    runaway_speed: Number = key(50.0, "Mean speed of a runaway star.", "km/s", ge=0, le=1e3)
    solar_fuv: Number = key(6.9, "Clusters' light that gives Gamma_0.", "L_sun/pc^2", ge=1e-6)
    solar_sfr: Number = key(2.5e-3, "SFR that gives Gamma_0.", "M_sun/kpc^2/yr", ge=1e-12, le=1e6)
    metagalactic: Number = key(0.0024, "Heating with no star formation.", "Gamma_0", ge=0, le=1e6)
    averaging_time: Number = key(
        0.5, "The SFR counts the supernovae of this much of the past.", "orbits", gt=0, le=1e6
    )
    averaging_myr: Number | None = key(
        None, "The same span in Myr. If set, it replaces `averaging_time`.", "Myr", gt=0, le=1e9
    )
    prior_sfr: Number = key(
        0.0, "SFR before the start; it fades over that span.", "M_sun/kpc^2/yr", ge=0, le=1e6
    )
    fixed_heating: Number | None = key(
        None, "A constant heating rate, in place of the formula.", "Gamma_0", ge=0, le=1e6
    )


class MeasureKeys(Section):
    """Definitions that the measurements use. They do not act on the gas."""

    bound_density: Number = key(50.0, "Denser gas is bound; the rest is diffuse.", "cm^-3", gt=0)
    warm_temperature: Number = key(5050.0, "Hotter gas counts towards c_w.", "K", gt=0)
    mean_over: Number = key(1.0, "Means are over this last part of a run.", "orbits", gt=0, le=1e9)
    first_surface_density: Number | None = key(
        None,
        "Means start when the gas surface density first falls below this value. Until it has also "
        "fallen below `last_surface_density`, `mean_over` applies instead.",
        "M_sun/pc^2",
        gt=0,
    )
    last_surface_density: Number | None = key(
        None,
        "Means end when the gas surface density first falls below this value.",
        "M_sun/pc^2",
        gt=0,
    )

    @model_validator(mode="after")
    def _surface_density_falls(self) -> Self:
        first, last = self.first_surface_density, self.last_surface_density
        if (first or last) and not (first and last and first > last):
            raise Conflict(
                "measure.first_surface_density must be above measure.last_surface_density, "
                "or both must be null",
                "measure.first_surface_density",
                "measure.last_surface_density",
            )
        return self


class RunKeys(Section):
    """How long to run, and with what numbers."""

    orbits: Number = key(3.0, "Length of the run.", "orbits", gt=0, le=1e9)
    max_steps: Integer | None = key(
        None, "Finish at this step, if sooner.", ge=0, le=LARGEST_INTEGER
    )
    seed: Integer = key(1, "Seeds all that is random.", ge=0, le=LARGEST_INTEGER)
    precision: Annotated[Literal["double", "single"], ANY_CASE] = key(
        "double", "Precision of the gas's state. Time and sums are always double."
    )


class OutputKeys(Section):
    """What is written, and how often. Nothing here changes the gas's evolution."""

    history_every: Number = key(0.001, "Between rows of the history.", "orbits", ge=1e-15)
    snapshot_every: Number | None = key(0.05, "Between snapshots.", "orbits", ge=1e-15)
    slice_every: Number | None = key(
        0.005, "Between slices and projections, which only a 3D run writes.", "orbits", ge=1e-15
    )
    checkpoint_every: Number = key(0.1, "Between checkpoints.", "orbits", ge=1e-15)
    profile_every: Number = key(0.01, "One stored interval of z profiles.", "orbits", ge=1e-15)
    histogram_every: Number = key(
        0.05, "One stored interval of n-P histograms.", "orbits", ge=1e-15
    )
    checkpoint_minutes: Number = key(30.0, "Longest wall time between checkpoints.", "min", gt=0)
    keep_checkpoints: Integer = key(2, "How many of the newest to keep.", ge=2, le=10**6)
    writer: Annotated[Literal["parallel", "rank0"], ANY_CASE] = key(
        "parallel",
        "All ranks write snapshots and checkpoints at once, if h5py can. With `rank0`, one rank "
        "does, which also works on a file system without locks.",
    )


class Config(Section):
    """A complete model, in public units. Make one with `load_config`."""

    format_version: Integer = key(FORMAT_VERSION, "Version of this format.", ge=1)
    name: Name = key("model", "Names the run's folder and files. By default, the file's stem.")
    disk: DiskKeys
    grid: Grid = key({}, "")
    gas: GasKeys = key({}, "")
    physics: Physics = key({}, "")
    hydro: HydroKeys = key({}, "")
    magnetic: MagneticKeys = key({}, "")
    thermal: ThermalKeys = key({}, "")
    star_formation: StarFormationKeys = key({}, "")
    feedback: FeedbackKeys = key({}, "")
    driving: DrivingKeys = key({}, "")
    measure: MeasureKeys = key({}, "")
    run: RunKeys = key({}, "")
    output: OutputKeys = key({}, "")
    scalars: ScalarTable = key({}, "")
    #: In the order in which they act.
    plugins: tuple[InstanceOf[PluginEntry], ...] = Field((), exclude=True)

    @property
    def attachments(self) -> dict[str, Attachment]:
        """The files that it names, by their keys."""
        table = self.thermal.cooling_table
        files: dict[str, Attachment] = {"thermal.cooling_table": table} if table else {}
        return files | {plugin.key(USE): plugin.code for plugin in self.plugins}

    @property
    def units(self) -> Units:
        """Conversions between code and public units, for this gas."""
        gas, ionisation = self.gas, IONISATION[self.thermal.curve]
        return Units(gas.mass_per_hydrogen, gas.particles_per_hydrogen, ionisation)

    @property
    def is_three_phase(self) -> bool:
        """Whether any part of the three-phase model is on."""
        parts = self.thermal.curve, self.feedback.remnant, self.star_formation.method
        return parts != ("two_phase", "momentum", "draw")

    @property
    def max_ranks(self) -> int:
        """The most ranks that fit: each needs four rows, and a wavenumber if gravity is solved."""
        grid, by_rows = self.grid, self.grid.nz // MIN_CELLS
        wavenumbers = grid.nx * (grid.ny // 2 + 1) if grid.is_3d else grid.nx // 2 + 1
        return min(by_rows, wavenumbers) if self.physics.self_gravity else by_rows

    @property
    def orbital_period(self) -> float:
        """Myr."""
        return orbital_period(self.disk.omega)

    @property
    def end_time(self) -> float:
        """Myr."""
        return self.run.orbits * self.orbital_period

    @property
    def mean_span(self) -> float:
        """The last part of a run over which its means are taken, in Myr."""
        return self.measure.mean_over * self.orbital_period

    @property
    def averaging_span(self) -> float:
        """The past over which the SFR counts supernovae, in Myr."""
        return self.feedback.averaging_myr or self.feedback.averaging_time * self.orbital_period

    @property
    def table_join(self) -> float:
        """The temperature in K below which the built-in curve replaces a cooling table, or 0."""
        table, join = self.thermal.cooling_table, self.thermal.table_above
        if join is None and table and table.misses_cold_gas(self.hydro.temperature_floor):
            return table.temperatures[0]
        return join or 0.0

    @model_serializer(mode="wrap")
    def _with_plugins_and_files(self, plain: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A dump loads again anywhere, as checkpoints and summaries must. It holds no path."""
        values = plain(self)
        if not self.scalars:
            values.pop(SCALARS, None)
        if self.plugins:
            values[SECTION] = {p.name: {USE: str(p.code), **p.parameters} for p in self.plugins}
        texts: list[tuple[str, object, str]] = [
            (key, file, file.text) for key, file in self.attachments.items() if not file.problem
        ]
        for p in self.plugins:
            texts += [(p.key(leaf), p.parameters[leaf], text) for leaf, text in p.spellings.items()]
        if texts:
            values[ATTACHMENTS] = [
                {"key": key, "value": str(value), "text": text} for key, value, text in texts
            ]
        return values

    @field_validator("format_version")
    @classmethod
    def _migrated(cls, version: int) -> int:
        """An older file has been migrated as it was read."""
        return FORMAT_VERSION

    @field_validator("grid", mode="before")
    @classmethod
    def _default_height(cls, grid: Any, info: ValidationInfo) -> Any:
        if not isinstance(grid, Mapping) or grid.get("lz") is not None or "disk" not in info.data:
            return grid
        disk = info.data["disk"]
        try:
            dx = as_float(grid.get("dx", Grid.model_fields["dx"].default))
            lz = default_height(height_to_hold(disk), dx)
        except (ValueError, ArithmeticError):
            lz = math.nan  # dx is at fault, and Grid reports it first
        return {**grid, "lz": lz}

    @model_validator(mode="after")
    def _remnants_are_resolved(self) -> Self:
        coarsest = self.feedback.radius / 2
        is_fixed = self.feedback.remnant == "momentum"
        if is_fixed and self.physics.star_formation and self.grid.dx > coarsest:
            raise Conflict(
                f"grid.dx = {self.grid.dx:g} pc does not resolve a supernova remnant of "
                f"feedback.radius = {self.feedback.radius:g} pc; use grid.dx of at most "
                f"{coarsest:g}, or physics.star_formation=false",
                "grid.dx",
                "feedback.radius",
            )
        return self

    @model_validator(mode="after")
    def _adaptive_remnants_fit(self) -> Self:
        grid, least = self.grid, 2 * SMALLEST_REMNANT
        if self.feedback.remnant != "adaptive":
            return self
        if not grid.is_3d:
            raise Conflict(
                "an adaptive remnant needs a 3D box: in a slice, its hot gas could not expand "
                "along y; set grid.ly, or feedback.remnant=momentum",
                "feedback.remnant",
                "grid.ly",
            )
        for side, cells in zip(("grid.lz", "grid.ly", "grid.lx"), grid.shape, strict=True):
            if cells < least:
                raise Conflict(
                    f"an adaptive remnant is at least {least} cells across, and {side} is only "
                    f"{cells} cells; use {side}={least * grid.dx:g} or more",
                    "feedback.remnant",
                    "grid.dx",
                    side,
                )
        return self

    @model_validator(mode="after")
    def _driving_fits_the_grid(self) -> Self:
        self.driving.check_band(self.grid.dx, max(self.grid.shape) * self.grid.dx)
        return self

    @model_validator(mode="after")
    def _keys_have_a_meaning_in_3d(self) -> Self:
        if self.grid.is_3d and not self.hydro.orbital_advection:
            raise Conflict(
                "hydro.orbital_advection=false has no meaning in 3D, where v_y is always kept "
                "relative to the shear; remove it, or set grid.ly=null",
                "hydro.orbital_advection",
                "grid.ly",
            )
        if self.star_formation.method == "sinks" and min(self.grid.ny, *self.grid.shape) < 5:
            raise Conflict(
                "star_formation.method=sinks needs a 3D box of at least 5 cells a side, for a "
                "cloud to collapse in; set grid.ly, or star_formation.method=draw",
                "star_formation.method",
                "grid.ly",
            )
        if self.physics.magnetic_field and not self.grid.is_3d:
            raise Conflict(
                "a magnetic field needs a 3D box: a slice has no dynamo and no bending along y, "
                "and its shear would wind the field up without limit; set grid.ly, or "
                "physics.magnetic_field=false",
                "physics.magnetic_field",
                "grid.ly",
            )
        return self


@cache
def sections() -> dict[str, type[Section]]:
    """The groups of keys, by name."""
    return {
        name: field.annotation
        for name, field in Config.model_fields.items()
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section)
    }


@cache
def fields() -> dict[str, FieldInfo]:
    """Every key by its dotted name, such as "grid.dx", except those of scalars and plugins."""
    groups = {*sections(), SCALARS, SECTION}
    found = {name: field for name, field in Config.model_fields.items() if name not in groups}
    for name, section in sections().items():
        found |= {f"{name}.{leaf}": field for leaf, field in section.model_fields.items()}
    return found
