"""Every key of a config, with its default, unit, range and meaning.

Defaults are the paper's (KKO11 section 3). Upper bounds lie far beyond any galaxy: they catch
a value in the wrong unit. A new section needs its class, and a line in `Config`.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_serializer
from pydantic.fields import FieldInfo

from kimsim.config.attachments import ATTACHMENTS, Attachment
from kimsim.config.box import MIN_CELLS, SMALLEST_REMNANT, default_height, misfit
from kimsim.config.cooling_table import JOIN_KEY, KEY, TableKey
from kimsim.config.disk_keys import DiskKeys
from kimsim.config.driving_keys import DrivingKeys
from kimsim.config.keys import LARGEST_INTEGER, Integer, Number, Section, Switch, key
from kimsim.config.migration import FORMAT_VERSION
from kimsim.config.plugin_keys import SECTION, USE, PluginEntry
from kimsim.config.radiation_keys import FIELDS, CosmicRayKeys, RadiationKeys
from kimsim.config.scalar_keys import SCALARS, ScalarKeys, ScalarTable
from kimsim.config.spelling import as_float
from kimsim.config.text import excerpt
from kimsim.equation_of_state import IONISATION
from kimsim.galaxy import height_to_hold
from kimsim.units import Units, orbital_period

MAX_NAME_LENGTH = 64
_NAME = re.compile(r"\w[\w.+-]*", re.ASCII)
_Curve = Literal["two_phase", "three_phase", "photochemistry"]
_Stencil = Annotated[Literal["centres", "covered"] | None, AfterValidator(lambda x: x or "covered")]


class Grid(Section):
    """x is radial, and z vertical. Each side is a whole number of cells, and `lz` an even one.
    By default `lz` is about 4 scale heights, or 16 with supernovae and `outflow`.
    """

    lx: Number = key(512.0, "Width.", "pc", gt=0, le=1e12)
    ly: Number | None = key(None, "Length; `null` makes the model 2D.", "pc", gt=0, le=1e12)
    dx: Number = key(1.0, "Side of a cell.", "pc", ge=1e-9, le=1e6)
    lz: Number = key(None, "Height.", "pc", gt=0, le=1e12)
    z_boundary: Literal["periodic", "outflow"] = key("periodic", "Gravity always sees vacuum.")

    @property
    def nx(self) -> int:
        return round(self.lx / self.dx)

    @property
    def ny(self) -> int:
        """Cells along y: 1 in a slice."""
        return 1 if self.ly is None else round(self.ly / self.dx)

    @property
    def nz(self) -> int:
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

    def conflicts(self) -> Iterator[str]:
        for side, length in (("grid.lx", self.lx), ("grid.ly", self.ly), ("grid.lz", self.lz)):
            if length and (message := misfit(side, length, self.dx)):
                yield message


class GasKeys(Section):
    gamma: Number = key(5 / 3, "Ratio of specific heats.", gt=1, le=3)
    mass_per_hydrogen: Number = key(1.4, "Mass per H nucleus.", "m_p", ge=0.01, le=100)
    particles_per_hydrogen: Number = key(1.1, "P/(n_H k_B T) of neutral gas.", ge=0.01, le=100)


class Physics(Section):
    self_gravity: Switch = key(True, "Gravity of the gas.")
    external_gravity: Switch = key(True, "Vertical, of stars and dark matter.")
    rotation: Switch = key(True, "Coriolis and tidal forces, and shear.")
    cooling: Switch = key(True, "Radiative heating and cooling.")
    conduction: Switch = key(True, "Thermal conduction.")
    star_formation: Switch = key(True, "Star formation and its supernovae.")
    magnetic_field: Switch = key(False, "Ideal magnetohydrodynamics; 3D only.")


class HydroKeys(Section):
    cfl: Number = key(0.4, "Courant number.", gt=0, le=0.5)
    orbital_advection: Switch = key(True, "False is the 2011 paper's form, for 2D only.")
    density_floor: Number = key(1e-10, "Least n_H.", "cm^-3", ge=1e-30, le=1e3)
    temperature_floor: Number = key(10.0, "Lowest temperature.", "K", ge=1e-30, le=1e6)
    temperature_ceiling: Number | None = key(None, "Highest temperature.", "K", gt=0, le=1e12)
    min_timestep: Number = key(1e-8, "A shorter step fails the run.", "Myr", ge=0)

    def conflicts(self) -> Iterator[str]:
        if self.temperature_ceiling and self.temperature_ceiling <= self.temperature_floor:
            yield "hydro.temperature_ceiling must be above hydro.temperature_floor"


class MagneticKeys(Section):
    """The field starts along y, with the same strength or the same beta at every height."""

    switch = "physics.magnetic_field"
    beta: Number = key(10.0, "Initial midplane plasma beta.", ge=1e-6, initial=True)
    profile: Literal["uniform", "constant_beta"] = key("uniform", "", initial=True)
    max_alfven_speed: Number | None = key(100.0, "Kept by adding some mass.", "km/s", ge=1)


class ThermalKeys(Section):
    """The cooling function is `lyman_coefficient exp(-lyman_temperature/(T + lyman_offset)) +
    metallicity carbon_coefficient sqrt(T) exp(-carbon_temperature/T)`.
    """

    curve: _Curve = key("two_phase", "See [Choices](#choices).")
    metallicity: Number = key(1.0, "See [above](#metallicity).", "solar", ge=0, le=100)
    dust: Number | None = key(None, "For photochemistry; `null` is Z.", "solar", ge=0, le=100)
    cooling_table: TableKey = key(None, "See [above](#a-cooling-table).")
    table_above: Number | None = key(None, "Colder gas ignores the table.", "K", ge=0, le=1e12)
    solar_heating: Number = key(2e-26, "Gamma_0, per H atom near the Sun.", "erg/s", gt=0, le=1e-15)
    lyman_coefficient: Number = key(2e-19, "Lyman-alpha cooling.", "erg cm^3/s", ge=0, le=1e-10)
    lyman_temperature: Number = key(1.184e5, "", "K", ge=0, le=1e9)
    lyman_offset: Number = key(1000.0, "", "K", ge=0, le=1e9)
    carbon_coefficient: Number = key(2.8e-28, "[C II] cooling.", "erg cm^3/s/K^0.5", ge=0, le=1e-15)
    carbon_temperature: Number = key(92.0, "", "K", ge=0, le=1e9)
    conductivity: Number = key(
        4e7, "Thermal conductivity of dense gas.", "erg/s/cm/K", ge=0, le=1e15
    )
    conduction_density: Number = key(0.05, "n_H at which it is halved.", "cm^-3", ge=0, le=1e9)
    integrator: Literal["exponential", "simpson"] = key("exponential", "The paper has `simpson`.")
    max_temperature_change: Number = key(0.5, "Relative, in a `simpson` substep.", ge=1e-4, lt=1)

    def conflicts(self) -> Iterator[str]:
        table, join = self.cooling_table, self.table_above
        if table and self.curve == "photochemistry":
            yield f"thermal.curve=photochemistry has its own cooling; set {KEY} to null"
        if join and table is None:
            yield f"{JOIN_KEY} needs a {KEY}; name one, or set it to null"
        rows = table and table.temperatures  # None are known of a file that is lost.
        if join and rows and not rows[0] * (1 - 1e-5) <= join < rows[-1]:  # Messages have 6 digits.
            span = f"at least {rows[0]:g} and below {rows[-1]:g}"
            yield f"{JOIN_KEY} = {join:g} K lies outside {table}; it must be {span}"


class StarFormationKeys(Section):
    """Gas forms stars above `threshold (Gamma/(Z Gamma_0))^threshold_heating_exponent
    (dx/pc)^threshold_resolution_exponent`. Z is the metallicity, or 1 if a table cools cold gas.
    The defaults hold the Jeans length near 2.7 cells.
    """

    method: Literal["draw", "sinks"] = key("draw", "Random stars, or 3D star clusters.")
    efficiency: Number = key(
        0.01, "Share of the mass that forms stars in a free-fall time.", ge=0, le=1
    )
    threshold: Number = key(500.0, "n_H at Gamma_0 and 1 pc.", "cm^-3", gt=0, le=1e30)
    threshold_heating_exponent: Number = key(0.2, "", ge=0, le=5)
    threshold_resolution_exponent: Number = key(-1.55, "", ge=-5, le=5)
    mass_per_supernova: Number = key(100.0, "Stars formed per supernova.", "M_sun", gt=0, le=1e12)


class FeedbackKeys(Section):
    """The heating is `Gamma/Gamma_0 = thermal.metallicity f_rad SFR/solar_sfr + metagalactic`."""

    supernovae: Switch = key(True, "If false, stars still count for the SFR and the heating.")
    f_rad: Number = key(1.0, "Heating per unit SFR, relative to the Sun's.", ge=0, le=1e6)
    remnant: Literal["momentum", "adaptive"] = key("momentum", "See [Choices](#choices).")
    energy: Number = key(1e51, "Energy of an adaptive remnant.", "erg", ge=1e45, le=1e55)
    ejecta_mass: Number = key(10.0, "Mass that it adds to the gas.", "M_sun", ge=0, le=1e4)
    max_radius: Number = key(128.0, "Its largest, unless 3 cells are more.", "pc", gt=0, le=1e4)
    momentum: Number = key(3e5, "Radial, of a fixed remnant.", "M_sun km/s", ge=0, le=1e10)
    radius: Number = key(10.0, "Its radius: at least two cells.", "pc", gt=0, le=1e4)
    stencil: _Stencil = key("covered", "See [Choices](#choices).")
    binary_fraction: Number = key(2 / 3, "Of massive stars; they eject runaways.", ge=0, le=1)
    runaway_speed: Number = key(50.0, "Mean speed of a runaway star.", "km/s", ge=0, le=1e3)
    solar_fuv: Number = key(6.9, "Clusters' light that gives Gamma_0.", "L_sun/pc^2", ge=1e-6)
    solar_sfr: Number = key(2.5e-3, "SFR that gives Gamma_0.", "M_sun/kpc^2/yr", ge=1e-12, le=1e6)
    metagalactic: Number = key(0.0024, "Heating without star formation.", "Gamma_0", ge=0, le=1e6)
    averaging_time: Number = key(0.5, "The SFR is a mean over this span.", "orbits", gt=0, le=1e6)
    averaging_myr: Number | None = key(None, "Replaces `averaging_time`.", "Myr", gt=0, le=1e9)
    prior_sfr: Number = key(0.0, "SFR before the start.", "M_sun/kpc^2/yr", ge=0, le=1e6)
    fixed_heating: Number | None = key(None, "Replaces the formula.", "Gamma_0", ge=0, le=1e6)


class MeasureKeys(Section):
    """These do not act on the gas. Once Σ has fallen below both surface densities, means are
    over the time between the two, and `mean_over` is ignored.
    """

    bound_density: Number = key(50.0, "Denser gas is bound; the rest is diffuse.", "cm^-3", gt=0)
    warm_temperature: Number = key(5050.0, "Hotter gas counts towards c_w.", "K", gt=0)
    mean_over: Number = key(1.0, "Means are over this last part of a run.", "orbits", gt=0, le=1e9)
    first_surface_density: Number | None = key(None, "", "M_sun/pc^2", gt=0)
    last_surface_density: Number | None = key(None, "", "M_sun/pc^2", gt=0)

    def conflicts(self) -> Iterator[str]:
        first, last = self.first_surface_density, self.last_surface_density
        if (first or last) and not (first and last and first > last):
            yield "set measure.first_surface_density above measure.last_surface_density, or neither"


class RunKeys(Section):
    orbits: Number = key(3.0, "Length of the run.", "orbits", gt=0, le=1e9)
    max_steps: Integer | None = key(None, "Finish here, if sooner.", ge=0, le=LARGEST_INTEGER)
    seed: Integer = key(1, "Seeds all that is random.", ge=0, le=LARGEST_INTEGER)
    precision: Literal["double", "single"] = key("double", "Time and sums are always double.")


class OutputKeys(Section):
    """Nothing here changes the gas's evolution."""

    history_every: Number = key(0.001, "", "orbits", ge=1e-15)
    snapshot_every: Number | None = key(0.05, "", "orbits", ge=1e-15)
    slice_every: Number | None = key(0.005, "Slices and projections, in 3D.", "orbits", ge=1e-15)
    checkpoint_every: Number = key(0.1, "", "orbits", ge=1e-15)
    profile_every: Number = key(0.01, "Mean z profiles.", "orbits", ge=1e-15)
    histogram_every: Number = key(0.05, "Mean n-P histograms.", "orbits", ge=1e-15)
    checkpoint_minutes: Number = key(30.0, "Longest wall time between checkpoints.", "min", gt=0)
    keep_checkpoints: Integer = key(2, "The newest are kept.", ge=2, le=10**6)
    writer: Literal["parallel", "rank0"] = key("parallel", "See [Choices](#choices).")


class Config(Section):
    """A complete model, in public units. Make one with `load_config`."""

    format_version: Integer = key(FORMAT_VERSION, "Version of this format.", ge=1)
    name: str = key("model", "Names the run's folder and files. By default, the file's stem.")
    disk: DiskKeys
    grid: Grid
    gas: GasKeys
    physics: Physics
    hydro: HydroKeys
    magnetic: MagneticKeys
    thermal: ThermalKeys
    radiation: RadiationKeys
    cosmic_rays: CosmicRayKeys
    star_formation: StarFormationKeys
    feedback: FeedbackKeys
    driving: DrivingKeys
    measure: MeasureKeys
    run: RunKeys
    output: OutputKeys
    scalars: ScalarTable
    #: In the order in which they act.
    plugins: tuple[PluginEntry, ...] = Field(exclude=True)

    @property
    def attachments(self) -> dict[str, Attachment]:
        """The files that it names, by their keys."""
        table = self.thermal.cooling_table
        files: dict[str, Attachment] = {KEY: table} if table else {}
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
    def has_photochemistry(self) -> bool:
        return self.thermal.curve == "photochemistry"

    @property
    def dust(self) -> float:
        """Relative to solar."""
        dust = self.thermal.dust if self.has_photochemistry else None
        return self.thermal.metallicity if dust is None else dust

    @property
    def max_ranks(self) -> int:
        """The most ranks that fit: each needs four rows, and a wavenumber if gravity is solved."""
        grid, by_rows = self.grid, self.grid.nz // MIN_CELLS
        wavenumbers = grid.nx * (grid.ny // 2 + 1) if grid.is_3d else grid.nx // 2 + 1
        return min(by_rows, wavenumbers) if self.physics.self_gravity else by_rows

    @property
    def orbital_period(self) -> float:
        """In Myr."""
        return orbital_period(self.disk.omega)

    @property
    def end_time(self) -> float:
        """In Myr."""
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
    def _with_plugins_and_files(self, plain: Any) -> dict[str, Any]:
        """A dump loads again anywhere, as checkpoints and summaries must. It holds no path."""
        records = [
            {"key": key, "value": str(file), **file.model_dump(mode="json")}
            for key, file in self.attachments.items()
            if not file.problem
        ]
        for entry in self.plugins:
            records += [
                {"key": entry.key(leaf), "value": str(entry.parameters[leaf]), "text": text}
                for leaf, text in entry.spellings.items()
            ]
        plugins = {entry.name: {USE: str(entry.code), **entry.parameters} for entry in self.plugins}
        values = plain(self) | {SECTION: plugins, ATTACHMENTS: records}
        return {name: value for name, value in values.items() if value}

    @field_validator("name", mode="before")
    @classmethod
    def _one_plain_word(cls, name: object) -> str:
        """A name becomes a folder, file names and words in job scripts."""
        if isinstance(name, str) and _NAME.fullmatch(name) and len(name) <= MAX_NAME_LENGTH:
            return name
        raise ValueError(
            f"must be at most {MAX_NAME_LENGTH} ASCII letters, digits and _ . + -, and begin with "
            f"a letter or digit, not {excerpt(name)}"
        )

    @field_validator("grid", mode="before")
    @classmethod
    def _default_height(cls, grid: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if grid.get("lz") is None and "disk" in info.data:
            with suppress(ValueError, ArithmeticError):  # dx is at fault, and Grid reports it.
                dx = as_float(grid.get("dx", Grid.model_fields["dx"].default))
                return grid | {"lz": default_height(height_to_hold(info.data["disk"]), dx)}
        return grid

    def conflicts(self) -> Iterator[str]:
        grid, feedback, physics = self.grid, self.feedback, self.physics
        is_adaptive = feedback.remnant == "adaptive"
        if not is_adaptive and physics.star_formation and grid.dx > feedback.radius / 2:
            yield (
                f"grid.dx = {grid.dx:g} pc does not resolve a supernova remnant of "
                f"feedback.radius = {feedback.radius:g} pc; use grid.dx of at most "
                f"{feedback.radius / 2:g}, or physics.star_formation=false"
            )
        # In a slice, hot gas could not expand along y, and the shear would wind a field up forever.
        for setting, is_set, least in (
            ("feedback.remnant=adaptive", is_adaptive, 2 * SMALLEST_REMNANT),
            ("star_formation.method=sinks", self.star_formation.method == "sinks", 5),
            ("physics.magnetic_field=true", physics.magnetic_field, MIN_CELLS),
        ):
            for side, cells in (("grid.ly", grid.ny), ("grid.lz", grid.nz), ("grid.lx", grid.nx)):
                if is_set and cells < least:
                    yield (
                        f"{setting} needs a 3D box of at least {least} cells a side; "
                        f"use {side}={least * grid.dx:g} or more"
                    )
        if self.driving.power:
            yield from self.driving.band_conflicts(grid.dx, max(grid.shape) * grid.dx)
        if grid.is_3d and not self.hydro.orbital_advection:
            yield "hydro.orbital_advection=false has no meaning in 3D; remove it, or grid.ly"
        if self.has_photochemistry:
            yield from self._photochemical_conflicts()

    def _photochemical_conflicts(self) -> Iterator[str]:
        start = "thermal.curve=photochemistry"
        if self.radiation.rays and not self.grid.is_3d:
            yield f"{start} traces rays only in 3D; set radiation.rays=false for one field in 2D"
        if self.feedback.fixed_heating is not None:
            yield f"{start} has no feedback.fixed_heating; radiation.background fixes its light"
        for name in self.scalars:
            if name.lower() in FIELDS:
                yield f"{start} has a field {name.lower()}; give scalars.{name} another name"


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


def field_of(key: str) -> FieldInfo | None:
    """The declaration of any key but a plugin's."""
    if key.startswith(f"{SCALARS}."):
        return ScalarKeys.model_fields.get(key.rpartition(".")[2])
    return fields().get(key)


def switch_of(key: str) -> str:
    """The `switch` of a key's section."""
    return sections().get(key.partition(".")[0], Section).switch
