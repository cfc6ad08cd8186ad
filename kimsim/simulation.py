"""A model in memory, and its step. It writes nothing: kimsim.running makes a run of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from mpi4py import MPI

from kimsim import kernels
from kimsim.arguments import number_in
from kimsim.config.refusals import check_runnable
from kimsim.errors import InputError
from kimsim.estimates import check_memory
from kimsim.kernels.fftw import check_fftw
from kimsim.parallel.agreement import together
from kimsim.parallel.clock import Clock
from kimsim.parallel.slab import Slab
from kimsim.physics.driving.kicks import Driving
from kimsim.physics.feedback.sites import placed_supernova
from kimsim.physics.feedback.supernovae import Feedback
from kimsim.physics.gas import Gas
from kimsim.physics.geometry import Shear
from kimsim.physics.gravity.self_gravity import SelfGravity
from kimsim.physics.hydro.dynamics import Hydro
from kimsim.physics.initial.disk import fill_with_disk
from kimsim.physics.mhd.dynamics import Mhd
from kimsim.physics.mhd.field import MagneticField
from kimsim.physics.particles.clusters import Clusters
from kimsim.physics.particles.sinks import Sinks
from kimsim.physics.process import Saved
from kimsim.physics.scalars.scalars import Scalars
from kimsim.physics.stars.formation import Star, StarFormation
from kimsim.physics.state import State
from kimsim.physics.survey import timestep
from kimsim.physics.survey.measure import Diagnostics, Measurement
from kimsim.physics.thermal.heating import Heating, SupernovaLight
from kimsim.physics.thermal.sweep import Thermal
from kimsim.plugins.host import Plugins
from kimsim.units import TIME_MYR

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from kimsim.config import Config

__all__ = ["Measurement", "Simulation"]


class Simulation(State):
    """The gas of a config, starting as its initial disk. Every rank must make every call."""

    def __init__(
        self, config: Config, comm: MPI.Intracomm | None = None, *, resumes: bool = False
    ) -> None:
        if not resumes:  # A stored run may always go on.
            check_runnable(config)
        if not MPI.Is_initialized():
            MPI.Init_thread(MPI.THREAD_FUNNELED)
        slab = Slab(config, MPI.COMM_WORLD if comm is None else comm, Clock())
        instruction_set = _check_machines(config, slab)
        gas = Gas(config, slab, kernels.load(instruction_set, config.run.precision))
        super().__init__(config, gas, instruction_set)
        self.field = MagneticField(self) if config.physics.magnetic_field else None
        self.hydro = Mhd(config, gas, self.field) if self.field else Hydro(config, gas)
        self.scalars = Scalars(gas) if config.scalars else None
        forces = self.hydro.forces
        self.gravity = SelfGravity(config, gas, forces) if config.physics.self_gravity else None
        self.driving = Driving(config, gas)
        self.thermal = Thermal(config, gas)
        self.star_formation = StarFormation(config, gas)
        self.feedback = Feedback(self, self.scalars)
        self.supernovae = self.feedback.supernovae
        self.sinks, self.clusters = Sinks(self, forces, self.field), Clusters(self)
        light = SupernovaLight(config, self.supernovae)
        self.heating = Heating(config, light, self.clusters)
        #: The config's plugins, by name: `sim.plugins["drag"]`.
        self.plugins = Plugins(self, self.heating)
        #: Extra source terms. Each is called with the gas and dt, in code units, in every step.
        self.sources: list[Callable[[Gas, float], None]] = self.plugins.sources()

        self.processes += [*gas.stores, self.hydro, self.thermal]
        self.processes += [self.feedback, light, self.plugins]
        self._diagnostics = Diagnostics(config, gas, forces)
        self._rotation_limit = Shear.from_config(config).longest_step
        self._stable_dt: float | None = None
        self._has_potential = False
        fill_with_disk(config, gas)
        if self.field:
            self.field.start()
        self.plugins.begin()

    def step(self, observe: Callable[[], None] | None = None, *, until: float = math.inf) -> None:
        """Take the longest stable step, or land on the time `until` if that comes first.

        `observe` is called at the new time, before the step's supernovae go off.
        """
        start, end = self.time, self._choose_step(until)
        dt, heating = self.dt / TIME_MYR, self.heating.rate(self.time)
        self.stars.drift(dt / 2, start + self.dt / 2)
        self._find_potential(ahead=dt / 2)
        self.stars.kick_and_drift(dt, end, self.gravity)
        self.hydro.advance(dt, self.time)
        if self.scalars:
            self.scalars.advance(dt, self.time)
        self.driving.advance(self.time, end)
        self._apply_sources(dt)
        fastest = self.thermal.advance(dt, heating, end)
        fastest = self.hydro.apply_floors(fastest)
        stars = self.star_formation.draw(self.steps, dt, heating)
        self.time, self.steps = end, self.steps + 1
        any_supernovae = self._agree_on_next_step(fastest, stars)
        if observe:
            observe()
        in_clusters, sinks_grow = self.clusters.take_supernovae(), self.sinks.is_due(start, end)
        if any_supernovae or len(in_clusters) or sinks_grow:
            self._set_off(stars, in_clusters, sinks_grow)

    def advance_to(self, time: float) -> None:
        """Step to exactly this time, in Myr."""
        if not self.time <= (time := number_in("the time", time, "Myr", finite=False)) < math.inf:
            raise InputError(f"cannot advance to {time} Myr from {self.time} Myr")
        while self.time < time:
            self.step(until=time)

    def stable_timestep(self) -> float:
        """The length of the next step, in Myr."""
        if self._stable_dt is None:
            (fastest,) = self.slab.largest(self.hydro.fastest_signal())
            self._stable_dt = self._timestep_for(fastest)
        return self._stable_dt

    def set_state(self, state: Callable[..., Mapping[str, ArrayLike]]) -> None:
        """Replace the gas with `state(x, y, z)`, or `state(x, z)` in 2D.

        It returns n, vx, vy, vz and pressure, in public units. x, y and z are broadcastable cell
        centres, from the middle of the box. vy is relative to the shear. A velocity left out is
        zero, and "temperature" may stand in for the pressure. A magnetic field is bx, by and bz in
        microgauss, or its potential ax, ay and az in microgauss pc. For those, `state` is called
        again at the cells' faces or edges. A scalar left out has its `initial` value.
        """
        with together(self.slab.comm):
            given = self.gas.sample(state)
        self.gas.replace(given)
        self.feedback.forget_pushes()
        if isinstance(self.hydro, Mhd):
            self.hydro.mean_density = None
        self._stable_dt, self._has_potential = None, False

    def explode(
        self,
        x: float = 0.0,
        y: float = 0.0,
        z: float = 0.0,
        momentum: float | None = None,
        counted: bool = True,
    ) -> None:
        """Set off a supernova now, in the cell that holds this point, in pc from the box's middle.

        `momentum` is in M_sun km/s, by default feedback.momentum. It adds to that of others since
        the last step, and is reduced, with a warning, if gas would move faster than 5,000 km/s.
        If `counted`, the supernova counts towards the star formation rate and the heating.
        In 2D, y is the distance of its centre from the plane, and at most the remnant's radius.
        An adaptive remnant is centred on the point itself, and has its own regime unless a
        `momentum` is given.
        """
        self._stable_dt = None
        self.feedback.explode_now(placed_supernova(self.config, x, y, z, momentum, counted))

    def add_cluster(
        self,
        x: ArrayLike = 0.0,
        y: ArrayLike = 0.0,
        z: ArrayLike = 0.0,
        vx: ArrayLike = 0.0,
        vy: ArrayLike = 0.0,
        vz: ArrayLike = 0.0,
        mass: ArrayLike = 1e4,
        age: ArrayLike = 0.0,
    ) -> None:
        """Add a star cluster to a 3D box, or many if given arrays. It takes no mass from the gas.

        The units are pc, km/s, M_sun and Myr, and vy is relative to the shear.
        """
        given = {"x": x, "y": y, "z": z, "vx": vx, "vy": vy, "vz": vz, "mass": mass, "age": age}
        self.clusters.add(given, accretes=self.sinks.acts)
        self._stable_dt, self._has_potential = None, False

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
        history, profiles = self._diagnostics.measure(heating, sfr, self.processes)
        history.update(
            time=self.time,
            dt=self.dt,
            step=self.steps,
            orbit=self.time / self.config.orbital_period,
            sfr=sfr,
            heating=heating,
            supernovae=len(self.supernovae),
            **self.counts(),
        )
        own = {self.plugins.free_name(name): value for name, value in history.items()}
        return Measurement(own | self.plugins.history(), profiles)

    def load(self, saved: Saved) -> None:
        super().load(saved)
        self._stable_dt, self._has_potential = None, False

    # Earlier releases' names, which stay for the scripts that use them.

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
        """As `load`, for the five gas variables alone. `conserved` is this rank's rows of them."""
        arrays = {f"plugins/{name}": array for name, array in (plugins or {}).items()}
        arrays["supernovae"] = supernovae
        self.load(Saved(stored_config, time, dt, steps, counts, arrays, {"state": conserved}))

    @property
    def stop_wish(self) -> int:
        """Another name for `slab.poll.own`."""
        return self.slab.poll.own

    @stop_wish.setter
    def stop_wish(self, request: int) -> None:
        self.slab.poll.own = request

    @property
    def stop_agreed(self) -> int:
        """Another name for `slab.poll.largest`."""
        return self.slab.poll.largest

    def _choose_step(self, until: float) -> float:
        """Set `dt`, and return the time at the step's end."""
        if not isinstance(until, float):
            until = number_in("until", until, "Myr", finite=False)
        if not until > self.time:
            raise InputError(f"cannot step to {until} Myr from {self.time} Myr")
        self.dt = min(self.stable_timestep(), until - self.time)
        return until if self.dt == until - self.time else self.time + self.dt

    def _find_potential(self, ahead: float) -> None:
        """It also fills the gas's ghost rows."""
        if self.gravity:
            self.gravity.solve(ahead, self.time, self.stars.table)
        else:
            self.gas.fill_ghosts()
        self._has_potential = True

    def _apply_sources(self, dt: float) -> None:
        for source in self.sources:
            with self.guard:
                source(self.gas, dt)

    def _agree_on_next_step(self, fastest: float, stars: list[Star]) -> bool:
        """Find its length, and whether any rank has a supernova, with one message between them."""
        fastest, any_stars = self.slab.largest(fastest, bool(stars or self.plugins.supernovae))
        self._stable_dt = self._timestep_for(fastest)
        return bool(any_stars)

    def _set_off(self, stars: list[Star], in_clusters: np.ndarray, sinks_grow: bool) -> None:
        if sinks_grow:
            self.plugins.announce(self.sinks.grow())
        self.plugins.announce(self.feedback.explode_stars(stars))
        if len(in_clusters):
            self.feedback.explode_particles(in_clusters)
        self.feedback.explode_placed(self.plugins.take_supernovae())
        self._stable_dt = None
        self.stable_timestep()  # A remnant that ruins the state fails now, before any checkpoint.

    def _timestep_for(self, fastest: float) -> float:
        limits = {
            timestep.CONDUCTION: self.thermal.longest_step(),
            timestep.ROTATION: self._rotation_limit,
            timestep.PARTICLES: self.stars.longest_step(),
        }
        return timestep.stable_timestep(self, fastest, limits)


def _check_machines(config: Config, slab: Slab) -> str:
    """Refuse a model that they cannot run, and return the best instruction set that all have."""
    neighbours = slab.ranks_on_this_node()
    with together(slab.comm):
        check_memory(config, neighbours, slab.size)
        if config.physics.self_gravity:
            check_fftw(config.run.precision)
        fastest_here = kernels.choose()
    return min(slab.comm.allgather(fastest_here), key=kernels.INSTRUCTION_SETS.index)
