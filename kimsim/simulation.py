"""A model in memory, and its step. It writes nothing: kimsim.running makes a run of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from mpi4py import MPI

from kimsim import kernels
from kimsim.config.estimates import check_memory
from kimsim.errors import InputError, NumericalError
from kimsim.kernels.fftw import check_fftw
from kimsim.measurements.quantities import COUNTS
from kimsim.parallel.agreement import together
from kimsim.parallel.clock import Clock
from kimsim.parallel.slab import Slab
from kimsim.physics.diagnosis import worst_cell
from kimsim.physics.feedback import Feedback
from kimsim.physics.gas import Gas
from kimsim.physics.gravity import SelfGravity
from kimsim.physics.heating import Heating, SupernovaLight
from kimsim.physics.hydro import Hydro
from kimsim.physics.initial import fill_with_disk
from kimsim.physics.measure import Diagnostics, Measurement
from kimsim.physics.sites import site_at
from kimsim.physics.star_formation import StarFormation
from kimsim.physics.state import State
from kimsim.physics.thermal import Thermal
from kimsim.plugins.host import Plugins
from kimsim.units import TIME_MYR

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from kimsim.config import Config

__all__ = ["Measurement", "Simulation"]


class Simulation(State):
    """The gas of a config, starting as its initial disk. Every rank must make every call."""

    def __init__(self, config: Config, comm: MPI.Intracomm | None = None) -> None:
        if not MPI.Is_initialized():
            MPI.Init_thread(MPI.THREAD_FUNNELED)
        slab = Slab(config, MPI.COMM_WORLD if comm is None else comm, Clock())
        neighbours = slab.ranks_on_this_node()
        with together(slab.comm):
            check_memory(config, neighbours, slab.size)
            if config.physics.self_gravity:
                check_fftw(config.run.precision)
            fastest_here = kernels.choose()
        choices = slab.comm.allgather(fastest_here)
        self.instruction_set: str = min(choices, key=kernels.INSTRUCTION_SETS.index)

        gas = Gas(config, slab, kernels.load(self.instruction_set, config.run.precision))
        super().__init__(config, gas)
        self.hydro = Hydro(config, gas)
        forces = self.hydro.forces
        self.gravity = SelfGravity(config, gas, forces) if config.physics.self_gravity else None
        self.thermal = Thermal(config, gas)
        self.star_formation = StarFormation(config, gas)
        self.feedback = Feedback(self)
        self.remnants, self.supernovae = self.feedback.remnants, self.feedback.supernovae
        self.heating = Heating(config, SupernovaLight(config, self.supernovae))
        #: The config's plugins, by name: `sim.plugins["drag"]`.
        self.plugins = Plugins(self)
        #: Extra source terms. Each is called with the gas and dt, in code units, in every step.
        self.sources: list[Callable[[Gas, float], None]] = self.plugins.sources()

        self._diagnostics = Diagnostics(config, gas, forces)
        self._count_offsets = dict.fromkeys(COUNTS, 0)
        self._stable_dt: float | None = None
        self._has_potential = False
        fill_with_disk(config, gas)
        self.plugins.begin()

    def step(self, observe: Callable[[], None] | None = None, *, until: float = math.inf) -> None:
        """Take the longest stable step, or land on the time `until` if that comes first.

        `observe` is called at the new time, before the step's supernovae go off.
        """
        if not until > self.time:
            raise InputError(f"cannot step to {until} Myr from {self.time} Myr")
        self.dt = min(self.stable_timestep(), until - self.time)
        end = until if self.dt == until - self.time else self.time + self.dt
        dt, heating = self.dt / TIME_MYR, self.heating.rate(self.time)
        self._find_potential(ahead=dt / 2)
        self.hydro.advance(dt, self.time)
        for source in self.sources:
            with self.guard:
                source(self.gas, dt)
        fastest = self.thermal.advance(dt, heating, end)
        stars = self.star_formation.draw(self.steps, dt, heating)
        self.time, self.steps = end, self.steps + 1

        fastest, any_stars = self.slab.largest(fastest, bool(stars or self.plugins.supernovae))
        self._stable_dt = self._timestep_for(fastest)
        if observe:
            observe()
        if any_stars:
            self.feedback.set_off(stars, self.plugins.take_supernovae())
            self._stable_dt = None
            self.stable_timestep()  # A remnant that ruins the state fails before any checkpoint.

    def advance_to(self, time: float) -> None:
        """Step to exactly this time, in Myr."""
        if not self.time <= time < math.inf:
            raise InputError(f"cannot advance to {time} Myr from {self.time} Myr")
        while self.time < time:
            self.step(until=time)

    def stable_timestep(self) -> float:
        """The length of the next step, in Myr."""
        if self._stable_dt is None:
            (fastest,) = self.slab.largest(self.gas.kernels.fastest_signal(self.gas.grid))
            self._stable_dt = self._timestep_for(fastest)
        return self._stable_dt

    def set_state(self, state: Callable[..., Mapping[str, ArrayLike]]) -> None:
        """Replace the gas with `state(x, y, z)`, or `state(x, z)` in 2D.

        It returns n, vx, vy, vz and pressure, in public units. x, y and z are broadcastable cell
        centres, from the middle of the box. vy is relative to the shear. A velocity left out is
        zero, and "temperature" may stand in for the pressure.
        """
        with together(self.slab.comm):
            fields = state(*self.slab.coordinates)
            primitives = self.gas.primitives_from(fields)
        self.gas.assign(primitives)
        self._stable_dt, self._has_potential = None, False

    def explode(self, x: float = 0.0, y: float = 0.0, z: float = 0.0) -> None:
        """Set off a supernova now, in the cell that holds this point, in pc from the box's middle.

        It enters the catalogue, and so counts towards the star formation rate and the heating.
        In 2D, y is the distance of its centre from the plane, and at most the remnant's radius.
        """
        self.feedback.explode(site_at(self.config, x, y, z))
        self._stable_dt = None

    def gather(self) -> dict[str, np.ndarray] | None:
        """On rank 0, the fields of `set_state` and "temperature". Elsewhere None.

        Each is (nz, ny, nx), or (nz, nx) in 2D, so rank 0 needs the memory for the whole box.
        """
        fields = {name: self.slab.gather_rows(own) for name, own in self.gas.fields().items()}
        return {name: whole for name, whole in fields.items() if whole is not None} or None

    def measure(self) -> Measurement:
        """The history's row for this moment, and the z profiles."""
        if not self._has_potential:
            self._find_potential(ahead=0.0)
        heating, sfr = self.heating.rate(self.time), self.heating.sfr(self.time)
        measurement = self._diagnostics.measure(heating, sfr)
        measurement.history.update(
            time=self.time,
            dt=self.dt,
            step=self.steps,
            orbit=self.time / self.config.orbital_period,
            sfr=sfr,
            heating=heating,
            supernovae=len(self.supernovae),
            **self.counts(),
            **self.plugins.history(),
        )
        return measurement

    def counts(self) -> dict[str, int]:
        """The repairs and floors of the whole box since the run began."""
        hydro, thermal = self.hydro.counts(), self.thermal.counts()
        totals = np.array([hydro[name] + thermal.get(name, 0) for name in COUNTS], np.int64)
        self.slab.comm.Allreduce(MPI.IN_PLACE, totals)
        offsets = self._count_offsets
        return {name: offsets[name] + n for name, n in zip(COUNTS, totals.tolist(), strict=True)}

    def restore(
        self,
        conserved: Any,
        *,
        time: float,
        steps: int,
        dt: float,
        supernovae: np.ndarray,
        counts: Mapping[str, int],
        stored_config: Config,
        plugins: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        """Go on from a stored moment. `conserved` is this rank's rows of it."""
        self.gas.load(conserved, stored_config)
        self.time, self.dt, self.steps = float(time), float(dt), int(steps)
        self.supernovae.replace(supernovae)
        for name, count in self.counts().items():
            self._count_offsets[name] += int(counts[name]) - count
        self.plugins.load(plugins or {}, stored_config)
        self._stable_dt, self._has_potential = None, False

    @property
    def stop_wish(self) -> int:
        """Another name for `slab.poll.own`."""
        return self.slab.poll.own

    @stop_wish.setter
    def stop_wish(self, wish: int) -> None:
        self.slab.poll.own = wish

    @property
    def stop_agreed(self) -> int:
        """Another name for `slab.poll.largest`."""
        return self.slab.poll.largest

    def _find_potential(self, ahead: float) -> None:
        """It also fills the gas's ghost rows."""
        if self.gravity:
            self.gravity.solve(ahead, self.time)
        else:
            self.gas.fill_ghosts()
        self._has_potential = True

    def _timestep_for(self, fastest: float) -> float:
        """The stable step in Myr, given the box's fastest signal. Raises if there is none."""
        hydro = self.config.hydro
        courant = TIME_MYR * hydro.cfl * self.config.grid.dx / fastest if fastest else math.inf
        dt = min(courant, TIME_MYR * self.thermal.longest_step())
        if dt > 0 and dt >= hydro.min_timestep:
            return dt
        when = f"at step {self.steps} ({self.time:.6g} Myr)"
        if fastest == math.inf:
            raise NumericalError(
                f"the gas is not finite {when}: {worst_cell(self.gas)}. "
                "A smaller hydro.cfl or a higher hydro.density_floor may get past this."
            )
        if dt < courant:
            cause = "conduction sets it. Lower thermal.conductivity or hydro.min_timestep"
        else:
            cause = f"{worst_cell(self.gas)}. Raise hydro.density_floor or lower hydro.min_timestep"
        raise NumericalError(f"the time step collapsed to {dt:.3g} Myr {when}: {cause}.")
