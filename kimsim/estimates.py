"""What a run will cost, worked out from its config alone."""

import math
import os
import re
import resource
from contextlib import suppress
from pathlib import Path

from kimsim.config.schema import Config
from kimsim.errors import InputError
from kimsim.physics.contents import (
    evolved_fields,
    gas_fields,
    history_columns,
    profile_quantities,
    scalars,
)
from kimsim.physics.driving import driven_waves
from kimsim.physics.radiation import DISK_HEIGHT, IN_DISK, LIGHT
from kimsim.physics.survey import phase_names

# Measured on QA10; docs/performance.md has the method and the hardware.
STEPS_PER_MYR_AT_1_PC = 82_000 / 660
#: With the hot gas of adaptive remnants: SOLAR-3P's, at its own area and surface density.
_HOT_STEPS_PER_MYR_AT_1_PC, _HOT_AREA, _HOT_SURFACE_DENSITY = 460 * 16, 1024 * 1024, 13
#: They go as this power of the box's rate of supernovae.
_HOT_EXPONENT = 0.38
#: That rate goes as the area, and as these powers of Sigma above and below SOLAR-3P's.
_DENSE_SLOPE, _THIN_SLOPE = 1.5, 3.5
#: Their range: from a box without supernovae, to one that always has gas of 1e9 K.
_HOT_STEPS_RANGE = 20 * 16, 800 * 16
SECONDS_PER_CELL_UPDATE = {"double": 30e-9, "single": 16e-9}
BYTES_PER_CELL = {"double": 100, "single": 55}
BYTES_PER_INTERPRETER = 90e6
SECONDS_PER_CELL_UPDATE_3D = {"double": 58e-9, "single": 32e-9}
BYTES_PER_CELL_3D = {"double": 60, "single": 32}
#: A rank's ghosts and working planes take as much as so many planes of its own.
SPARE_PLANES = 17
#: With a field: a step's cost over one without, and the steps that the Alfven speed makes of one.
COST_WITH_A_FIELD, STEPS_WITH_A_FIELD = 2.0, 1.3
#: A step with rays and chemistry, over a three-phase step.
COST_WITH_PHOTOCHEMISTRY = 1.7
#: Its steps over that model's. NCR-R8 took 325 a Myr at 8 pc, in a box 512 pc wide.
_STEPS_WITH_PHOTOCHEMISTRY = 0.7
#: The MHD step works with so many more values for each cell, of at most so many planes of a rank.
_MHD_VALUES, _MHD_PLANES = 35, 12
#: A larger area more often has a fresh remnant, whose ejecta set the step: steps go as this power.
_AREA_EXPONENT, _SLIM_AREA = 0.2, 512 * 32

_BYTES_PER_VALUE = {"double": 8, "single": 4}
_BYTES_PER_HISTOGRAM = 25e3  # compressed
_BYTES_PER_HISTORY_VALUE = 25
#: Of a step without it; docs/scalars.md has the measurement.
_COST_OF_A_SCALAR = 0.12
#: The fields that the measured bytes per cell include.
_GAS_VARIABLES = 5
#: From the projections in docs/performance.md.
_LEAST_CELLS_PER_RANK = 16_000


def even_rank_counts(config: Config) -> list[int]:
    """The rank counts that fit and give every rank the same number of rows."""
    return [ranks for ranks in range(1, config.max_ranks + 1) if config.grid.nz % ranks == 0]


def ranks_well_used(config: Config) -> int:
    """The largest power of two of ranks that is projected to keep an efficiency of about 70%."""
    most = max(1, min(config.max_ranks, cells(config) // _LEAST_CELLS_PER_RANK))
    return 2 ** (most.bit_length() - 1)


def cells(config: Config) -> int:
    """Cells in the grid."""
    return math.prod(config.grid.shape)


def steps(config: Config) -> int:
    """Steps to the end of the run, if supernovae limit the time step as in QA10 or SOLAR-3P."""
    needed = _steps_to_end_time(config)
    return needed if config.run.max_steps is None else min(needed, config.run.max_steps)


def _steps_to_end_time(config: Config) -> int:
    caution = type(config.hydro).model_fields["cfl"].default / config.hydro.cfl
    if config.feedback.remnant == "adaptive":  # Hot gas outruns the Alfven waves too.
        return math.ceil(_hot_steps_per_myr(config) * caution * config.end_time / config.grid.dx)
    if config.grid.ly:
        caution *= max(1.0, config.grid.lx * config.grid.ly / _SLIM_AREA) ** _AREA_EXPONENT
    if config.physics.magnetic_field:
        caution *= STEPS_WITH_A_FIELD
    return math.ceil(STEPS_PER_MYR_AT_1_PC * caution * config.end_time / config.grid.dx)


def _hot_steps_per_myr(config: Config) -> float:
    """At 1 pc. The more often a box has a fresh remnant, the more of its steps are short."""
    area = config.grid.lx * (config.grid.ly or 0) / _HOT_AREA
    gas = config.disk.surface_density / _HOT_SURFACE_DENSITY
    supernovae = area * gas ** (_DENSE_SLOPE if gas > 1 else _THIN_SLOPE)
    least, most = _HOT_STEPS_RANGE
    share = _STEPS_WITH_PHOTOCHEMISTRY if config.has_photochemistry else 1
    return min(max(share * _HOT_STEPS_PER_MYR_AT_1_PC * supernovae**_HOT_EXPONENT, least), most)


def cell_updates(config: Config) -> float:
    """Cells times steps."""
    return float(cells(config) * steps(config))


def core_hours(config: Config) -> float:
    """Hours on one core. More ranks share them, and add some waiting."""
    seconds = SECONDS_PER_CELL_UPDATE_3D if config.grid.is_3d else SECONDS_PER_CELL_UPDATE
    steps_worth = COST_WITH_A_FIELD if config.physics.magnetic_field else 1
    steps_worth *= COST_WITH_PHOTOCHEMISTRY if config.has_photochemistry else 1
    steps_worth += _COST_OF_A_SCALAR * len(config.scalars)
    return cell_updates(config) * steps_worth * seconds[config.run.precision] / 3600


def _driving_bytes(config: Config) -> int:
    """Its pattern has three complex numbers in single precision for each wave on each row."""
    along_x, along_y, _ = driven_waves(config)
    return bool(config.driving.power) * 24 * (2 * along_x + 1) * (along_y + 1) * config.grid.nz


def _stored_values(config: Config) -> int:
    """For each cell, in memory and in a checkpoint."""
    return len(evolved_fields(config)) + len(LIGHT) * _has_rays(config)


def _has_rays(config: Config) -> bool:
    return config.has_photochemistry and config.radiation.rays


def memory_bytes(config: Config, ranks: int = 1) -> float:
    """Memory of all ranks together."""
    grid, precision = config.grid, config.run.precision
    further: float = (_stored_values(config) - _GAS_VARIABLES) * _BYTES_PER_VALUE[precision]
    further += _driving_bytes(config) / cells(config)
    if scalars(config):  # They need the mass flux along each axis.
        further += len(grid.shape) * _BYTES_PER_VALUE[precision]
    if not grid.is_3d:
        return cells(config) * (BYTES_PER_CELL[precision] + further) + ranks * BYTES_PER_INTERPRETER
    plane = grid.nx * grid.ny * (BYTES_PER_CELL_3D[precision] + further)
    total = grid.nz * plane + ranks * (BYTES_PER_INTERPRETER + SPARE_PLANES * plane)
    if config.physics.magnetic_field:
        working = min(grid.nz, ranks * _MHD_PLANES) * grid.nx * grid.ny
        total += working * _MHD_VALUES * _BYTES_PER_VALUE[precision]
    if _has_rays(config):
        copied = min(grid.nz, 2 * math.ceil(DISK_HEIGHT / grid.dx)) * grid.nx * grid.ny
        total += ranks * copied * sum(IN_DISK) * _BYTES_PER_VALUE["single"]
    return total


def disk_bytes(config: Config) -> float:
    """Size of the run's folder at its largest."""
    output = config.output
    orbits = config.run.orbits * steps(config) / _steps_to_end_time(config)

    def records(interval: float | None) -> float:
        return 0 if interval is None else 1 + min(orbits / interval, steps(config))

    variables = len(gas_fields(config))
    checkpoint = _stored_values(config) * cells(config) * _BYTES_PER_VALUE[config.run.precision]
    profiles = len(phase_names(config)) * len(profile_quantities(config)) * config.grid.nz
    views = config.grid.is_3d * config.grid.nx * (config.grid.ny + config.grid.nz)
    return (
        (output.keep_checkpoints + 1) * checkpoint
        + records(output.snapshot_every) * variables * cells(config) * _BYTES_PER_VALUE["single"]
        + records(output.slice_every) * (variables + 1) * views * _BYTES_PER_VALUE["single"]
        + records(output.profile_every) * profiles * _BYTES_PER_VALUE["single"]
        + records(output.histogram_every) * _BYTES_PER_HISTOGRAM
        + records(output.history_every) * len(history_columns(config)) * _BYTES_PER_HISTORY_VALUE
    )


def check_memory(config: Config, ranks_on_this_node: int, ranks: int) -> None:
    """Refuse a grid whose share on this node, or on one rank, exceeds the memory allowed."""
    per_rank = memory_bytes(config, ranks) / ranks
    own, _ = resource.getrlimit(resource.RLIMIT_AS)
    for needed, allowed, where in (
        (per_rank * ranks_on_this_node, node_memory(), "on this node"),
        (
            per_rank,
            math.inf if own == resource.RLIM_INFINITY else own,
            "on each rank (see ulimit -v)",
        ),
    ):
        if needed > allowed:
            raise InputError(
                f"a grid of {config.grid.size_text} cells needs about "
                f"{format_bytes(needed)} of memory {where}, and there is {format_bytes(allowed)}; "
                "use a larger grid.dx, a smaller box, or more memory or nodes"
            )


def node_memory() -> float:
    """Bytes of memory on this machine, or fewer if a job's or container's control group says so."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    files = {"": "memory.max", "memory": "memory.limit_in_bytes"}  # In versions 2 and 1.
    with suppress(OSError):
        groups = re.findall(r"(?m)^\d+:(|memory):/(.*)", Path("/proc/self/cgroup").read_text())
        for controller, group in groups:
            for level in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):  # absent, or "max"
                    file = Path("/sys/fs/cgroup", controller, level, files[controller])
                    limits.append(int(file.read_text()))
    return min(limits)


def format_bytes(count: float) -> str:
    """A size in decimal units, such as "34 MB"."""
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"
