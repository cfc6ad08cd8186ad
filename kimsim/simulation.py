"""A model in memory, and its step. It writes nothing: kimsim.running makes a run of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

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
from kimsim.physics import cartesian, contents
from kimsim.physics.chemistry.abundances import Abundances
from kimsim.physics.chemistry.photochemistry import Photochemistry
from kimsim.physics.driving.kicks import Driving
from kimsim.physics.feedback.supernovae import Feedback
from kimsim.physics.gas import Gas
from kimsim.physics.gravity.added import AddedForce
from kimsim.physics.gravity.forces import Gravity
from kimsim.physics.hydro.dynamics import Dynamics, PlaneHydro, RowHydro
from kimsim.physics.initial.disk import fill_with_disk
from kimsim.physics.mhd.dynamics import Mhd
from kimsim.physics.mhd.field import MagneticField
from kimsim.physics.particles.clusters import Clusters
from kimsim.physics.particles.sinks import Sinks
from kimsim.physics.process import Process, Step
from kimsim.physics.radiation.starlight import Starlight
from kimsim.physics.scalars.scalars import Scalars
from kimsim.physics.stars import solar_threshold
from kimsim.physics.stars.formation import StarFormation
from kimsim.physics.state import State
from kimsim.physics.survey.measure import Diagnostics, Measurement
from kimsim.physics.survey.timestep import Timestep
from kimsim.physics.thermal.conduction import Conduction
from kimsim.physics.thermal.cooling import Cooler, CurveCooler
from kimsim.physics.thermal.heating import Heating, SupernovaLight
from kimsim.physics.thermal.limits import Limits
from kimsim.physics.thermal.sweep import ThermalSweep
from kimsim.plugins.host import Plugins
from kimsim.theory.two_phase import Cooling

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import ArrayLike

    from kimsim.config import Config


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
        cooling = Cooling.from_config(config)
        self._add_dynamics(config, gas)
        self._add_stars(config, gas, cooling)
        self._add_thermal(config, gas, cooling)
        self.driving = Driving(config.driving, config.run.seed, gas)
        #: The config's plugins, by name: `sim.plugins["drag"]`.
        self.plugins = Plugins(self, self.heating, self.feedback, self.clusters)
        if self.plugins.accelerate:
            self.gravity.added = AddedForce(self.plugins.acceleration, gas, self.gravity.forces)
        # They act in this order. A new process joins them here.
        self.source_terms: list[Process] = [
            self.driving,
            self.plugins,
        ]
        self.processes += self.source_terms
        self._timestep = self.add(Timestep(config.hydro, self))
        outputs = contents.history_columns(config), contents.profile_quantities(config)
        self._diagnostics = Diagnostics(config.measure, cooling, gas, self.gravity.forces, *outputs)
        fill_with_disk(config, gas)
        if self.field:
            self.field.start()
        if gas.chemistry:
            gas.chemistry.abundances.start()
        self.plugins.begin()
        self._add_plugins_clusters()

    def step(self, observe: Callable[[], None] | None = None, *, until: float = math.inf) -> None:
        """Take the longest stable step, or land on the time `until` if that comes first.

        `observe` is called at the new time, before the step's supernovae go off.
        """
        step = self._timestep.next(until)
        self.dt = step.duration
        self.heating.advance(step)
        self.star_particles.drift(step)
        self.gravity.advance(step)
        self.star_particles.kick_and_drift(step, self.gravity)
        self.dynamics.advance(step)
        self.scalars.advance(step)
        self.gravity.half_kick(step)
        for process in self.source_terms:
            process.advance(step)
        self.starlight.advance(step)
        self.thermal.advance(step)
        self.star_formation.advance(step)
        self._time, self.steps = step.end, self.steps + 1
        has_stars = self._timestep.agree(news=any((self.star_formation.drawn, *self.plugins.asked)))
        if observe:
            observe()
        self.clusters.advance(step)
        self._grow_sinks_and_explode(step, has_stars)
        if self.gas.geometry.tilt > 0.5:
            self.reindex()

    def advance_to(self, time: float) -> None:
        """Step to exactly this time, in Myr."""
        if not self.time <= (time := number_in("the time", time, "Myr", finite=False)) < math.inf:
            raise InputError(f"cannot advance to {time} Myr from {self.time} Myr")
        while self.time < time:
            self.step(until=time)

    def stable_timestep(self) -> float:
        """The length of the next step, in Myr."""
        return self._timestep.stable()

    def set_state(self, state: Callable[..., Mapping[str, ArrayLike]]) -> None:
        """Replace the gas with `state(x, y, z)`, or `state(x, z)` in 2D.

        It returns n, vx, vy, vz and pressure, in public units. x, y and z are broadcastable cell
        centres, from the middle of the box; the grid shears, so y varies along x too. vy is
        relative to the shear. A velocity left out is zero, and "temperature" may stand in for the
        pressure. A magnetic field is bx, by and bz in microgauss, or its potential ax, ay and az in
        microgauss pc. For those, `state` is called again at the cells' faces or edges. A scalar
        left out has its `initial` value.
        """
        with together(self.slab.comm):
            given = self.gas.sample(state)
        self.replace_gas(given)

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
        self._timestep.forget()
        self.feedback.explode_now(self.feedback.placed(x, y, z, momentum, counted))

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
        given = x, y, z, vx, vy, vz, mass, age
        columns = self.clusters.checked(given, self.feedback.check_can_push)
        self.clusters.add(columns, self.sinks is not None)
        self._timestep.forget()
        self.gravity.forget()
        self.starlight.forget()

    def gather(self) -> dict[str, np.ndarray] | None:
        """On rank 0, the fields of `set_state` and "temperature". Elsewhere None.

        Each is (nz, ny, nx), or (nz, nx) in 2D, so rank 0 needs the memory for the whole box. They
        are on Cartesian cells, as in snapshots.
        """
        own = cartesian.fields(self.gas)
        fields = {name: self.slab.gather_planes(values) for name, values in own.items()}
        return {name: whole for name, whole in fields.items() if whole is not None} or None

    def snapshot(self) -> xr.Dataset | None:
        """On rank 0, the present gas as `Run.snapshot` would give it. Elsewhere None."""
        from kimsim.io import labelled  # A run does not load xarray.

        fields = self.gather()
        return labelled.of_state(self, fields) if fields else None

    def measure(self) -> Measurement:
        """The history's row for this moment, and the z profiles."""
        self.gravity.make_ready()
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

    def _add_dynamics(self, config: Config, gas: Gas) -> None:
        physics, particles = config.physics, self.star_particles
        disk = config.disk if physics.external_gravity else None
        self.gravity = self.add(Gravity(disk, gas, lambda: particles.table, physics.self_gravity))
        has_cavities = config.feedback.remnant == "adaptive" or config.thermal.curve != "two_phase"
        self.field = None
        if physics.magnetic_field:
            mhd = kernels.load(self.instruction_set, config.run.precision, "mhd")
            self.field = self.add(MagneticField(config.magnetic, gas, mhd))
            self.dynamics: Dynamics = self.add(
                Mhd(config.hydro, gas, has_cavities, self.gravity, self.field)
            )
        else:
            kind = PlaneHydro if config.grid.is_3d else RowHydro
            self.dynamics = self.add(kind(config.hydro, gas, has_cavities, self.gravity))
        self.scalars = self.add(Scalars(contents.scalars(config), gas))

    def _add_stars(self, config: Config, gas: Gas, cooling: Cooling) -> None:
        keys, formation, seed = config.feedback, config.star_formation, config.run.seed
        method, span = config.physics.star_formation and formation.method, config.averaging_span
        self.feedback = self.add(Feedback(keys, cooling, self, self.scalars))
        self.supernovae = self.feedback.record
        self.clusters = self.add(Clusters(keys, span, seed, self.star_particles, gas.geometry))
        mass, area = formation.mass_per_supernova, gas.geometry.area
        light = self.add(SupernovaLight(keys, span, mass, area, self.supernovae))
        self.heating = self.add(Heating(keys, config.driving, config.dust, light, self.clusters))
        threshold = solar_threshold(config) if method == "draw" else math.inf
        self.star_formation = self.add(StarFormation(formation, threshold, seed, gas, self.heating))
        self.sinks = None
        if method == "sinks":
            floor, forces = config.hydro.temperature_floor, self.gravity.own and self.gravity.forces
            self.sinks = self.add(Sinks(floor, gas, self.star_particles, forces, self.field))

    def _add_thermal(self, config: Config, gas: Gas, cooling: Cooling) -> None:
        keys, cools, floor = config.thermal, config.physics.cooling, config.hydro.temperature_floor
        fastest = config.magnetic.max_alfven_speed if self.field else None
        limits = Limits(config.hydro, gas, cools, fastest or math.inf, config.orbital_period)
        conduction = (
            Conduction(keys, gas) if config.physics.conduction and keys.conductivity else None
        )
        self.starlight = Process()
        cooler: Cooler | None = None
        if config.has_photochemistry:
            abundances = Abundances(gas, self.scalars)
            light = Starlight(config, gas, abundances, self.clusters, self.heating)
            cooler = Photochemistry(config, gas, abundances, light, self.heating)
            self.starlight = self.add(light)
        elif cools:
            cooler = CurveCooler(keys, cooling, floor, gas, self.heating)
        self.thermal = self.add(ThermalSweep(gas, limits, conduction, cooler))
        self.processes += self.thermal.parts

    def _add_plugins_clusters(self) -> float:
        """Returns their mass, in M_sun."""
        if not (asked := self.plugins.take(self.plugins.asked.clusters)):
            return 0.0
        self.add_cluster(*np.transpose(asked))
        return math.fsum(self.clusters.table["mass"][-len(asked) :])

    def _grow_sinks_and_explode(self, step: Step, has_stars: bool) -> None:
        sinks = self.sinks if self.sinks and self.sinks.is_due(step) else None
        if not (sinks or has_stars or len(self.clusters.supernovae)):
            return
        if sinks:
            self.plugins.announce(sinks.grow())
        stars = self.star_formation.gathered() if has_stars else []
        self.feedback.explode_stars(stars)
        self.plugins.announce(self.star_formation.described(stars))
        self.feedback.explode_particles(self.clusters.supernovae)
        self.feedback.explode_placed(self.plugins.take(self.plugins.asked.supernovae))
        self.gas.budget.add(self._add_plugins_clusters())
        self._timestep.agree()  # A remnant that ruins the state fails now, before any checkpoint.


def _check_machines(config: Config, slab: Slab) -> str:
    """Refuse a model that they cannot run, and return the best instruction set that all have."""
    neighbours = slab.ranks_on_this_node()
    with together(slab.comm):
        check_memory(config, neighbours, slab.size)
        if config.physics.self_gravity:
            check_fftw(config.run.precision)
        fastest_here = kernels.choose()
    return min(slab.comm.allgather(fastest_here), key=kernels.INSTRUCTION_SETS.index)
