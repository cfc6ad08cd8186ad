"""Placing supernovae, and setting them off (KKO11 section 3.2.1)."""

import math
import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from kimsim.measurements.quantities import NO_STAR, Regime
from kimsim.physics.feedback.adaptive import AdaptiveRemnants
from kimsim.physics.feedback.fixed import EJECTA_SPEED, Footprint, Remnants
from kimsim.physics.feedback.record import SupernovaRecord
from kimsim.physics.feedback.sites import PlacedSupernova, Site, placed_supernova, site_at, site_of
from kimsim.physics.process import Process, Saved
from kimsim.physics.scalars.scalars import Scalars
from kimsim.physics.stars.formation import Star
from kimsim.physics.state import State

#: New stars as plugins get them: the place in pc, and the M_sun that form with one massive star.
STAR_DTYPE = np.dtype([(name, float) for name in ("x", "y", "z", "mass")])


class Feedback(Process):
    """Supernovae go off at the state's present time. Every method is collective.

    With feedback.remnant = momentum, a drawn star's remnant is the papers'. Any other may lie in
    any gas, and on top of others, so it is superposed on those of the same moment, and its speed
    is limited.
    """

    def __init__(self, state: State, scalars: Scalars | None) -> None:
        self._state = state
        self.remnants = Remnants(state.config, state.gas, scalars)
        is_adaptive = state.config.feedback.remnant == "adaptive"
        self._adaptive = AdaptiveRemnants(state.gas, scalars) if is_adaptive else None
        self.supernovae = SupernovaRecord()
        self._pushes = _PresentPushes(state, self.supernovae)

    def explode_stars(self, own_stars: list[Star]) -> np.ndarray:
        """Set off every rank's stars in the order of their cells, and return them as STAR_DTYPE."""
        state, config = self._state, self._state.config
        momentum, mass = config.feedback.momentum, config.star_formation.mass_per_supernova
        born = []
        for star in (star for stars in state.slab.comm.allgather(own_stars) for star in stars):
            site = site_of(config, star)
            x, y, z = self._centre_of(site)
            born.append((x, y + site.y_offset, z, mass))
            if not config.feedback.supernovae:
                self.supernovae.add_unexploded(state.time)
            elif self._adaptive:
                self._explode_adaptive((x, y, z), velocity=None)
            else:
                erg = self.remnants.explode(Footprint(state.gas, site, momentum, state.time))
                self._record(site, n=star.density, momentum=momentum, energy=erg)
        return np.array(born, STAR_DTYPE)

    def explode_particles(self, events: np.ndarray) -> None:
        """One for each row of id, x, y, z, vx, vy and vz, which are the same on every rank.

        They do not count towards the SFR: the particles' mass does.
        """
        config = self._state.config
        if not config.feedback.supernovae:
            return
        for star, x, y, z, *velocity in events[["id", "x", "y", "z", "vx", "vy", "vz"]].tolist():
            self._explode(placed_supernova(config, x, y, z, None, counted=False), velocity, star)

    def explode_placed(self, supernovae: Iterable[PlacedSupernova]) -> None:
        """Set off those that a user has placed. Their stars move with the shear."""
        for supernova in supernovae:
            self._explode(supernova, (0.0, 0.0, 0.0), NO_STAR)
        self._state.clock.lap("stars")

    def explode_now(self, supernova: PlacedSupernova) -> None:
        """The same from a script, which has no run's log to tell it of a weakened one."""
        weakened = self.supernovae.weakened
        self.explode_placed([supernova])
        if self.supernovae.weakened > weakened and self._state.slab.rank == 0:
            limit = f"launch no gas faster than {EJECTA_SPEED:,.0f} km/s"
            warnings.warn(
                "a supernova was weakened, to "
                f"{'give no more than feedback.energy' if supernova.adapts else limit}. "
                "sim.supernovae.events has the momentum that it was given",
                stacklevel=3,
            )

    def save(self) -> dict[str, np.ndarray]:
        unexploded = self.supernovae.unexploded
        arrays = {"supernovae": self.supernovae.events}
        return arrays | {"unexploded_stars": np.array(unexploded)} if unexploded else arrays

    def load(self, saved: Saved) -> None:
        self.supernovae.replace(saved.arrays["supernovae"], saved.arrays.get("unexploded_stars"))
        self._pushes = _PresentPushes(self._state, self.supernovae)

    def forget_pushes(self) -> None:
        """The gas has been replaced, and no longer holds this moment's remnants."""
        self._pushes = _PresentPushes(self._state, self.supernovae, first=len(self.supernovae))

    def _explode(self, supernova: PlacedSupernova, velocity: Sequence[float], star: int) -> None:
        state, (site, momentum, counted, place, adapts) = self._state, supernova
        origin = {"counted": counted, "star": star}
        if self._adaptive:
            self._explode_adaptive(place, velocity, None if adapts else momentum, **origin)
        else:  # It has no ejecta, so it is the same in every frame.
            cells = Footprint(state.gas, site, momentum, state.time)
            n, share, erg = self.remnants.superpose(cells, self._pushes.total())
            given = {"momentum": share * momentum, "weakened": share < 1, "energy": erg}
            self._record(site, n=n, **given, **origin)

    def _explode_adaptive(
        self,
        place: Sequence[float],
        velocity: Sequence[float] | None,
        momentum: float | None = None,
        **columns: float,
    ) -> None:
        assert self._adaptive
        time, earlier = self._state.time, self._pushes.events()
        remnant = self._adaptive.explode(place, velocity, time, earlier, momentum)
        self._add_row(place, y_offset=0.0, **remnant._asdict(), **columns)

    def _record(self, site: Site, **columns: float) -> None:
        radius = self._state.config.feedback.radius
        self._add_row(self._centre_of(site), y_offset=site.y_offset, radius=radius, **columns)

    def _add_row(self, place: Sequence[float], **columns: float) -> None:
        state, (x, y, z) = self._state, place
        self.supernovae.add(time=state.time, step=state.steps, x=x, y=y, z=z, **columns)

    def _centre_of(self, site: Site) -> tuple[float, float, float]:
        slab = self._state.slab
        return slab.x[site.x_index], slab.y[site.y_index], slab.z[site.z_index]


class _PresentPushes:
    """The remnants made since the last step. They follow from the record, as after a restart."""

    def __init__(self, state: State, record: SupernovaRecord, first: int = 0) -> None:
        self._state, self._record = state, record
        self._time, self._first, self._next = math.nan, first, first
        self._sum: np.ndarray | None = None

    def events(self) -> np.ndarray:
        """Their rows of the catalogue."""
        return self._record.since(max(self._first, self._record.count_before(self._state.time)))

    def total(self) -> np.ndarray | None:
        """Momentum densities as [axis, this rank's cells], or None if there has been no push."""
        state, config = self._state, self._state.config
        if self._time != state.time:
            self._time, self._sum = state.time, None
            self._next = max(self._next, self._record.count_before(state.time))
        events = self._record.since(self._next)
        for event in events[events["regime"] == Regime.FIXED]:
            if self._sum is None:  # The system gives it memory only where a remnant touches it.
                self._sum = np.zeros((3, *state.slab.shape))
            site = site_at(config, *event[["x", "y", "z"]])._replace(y_offset=event["y_offset"])
            # An earlier kimsim did not record it.
            momentum = np.nan_to_num(event["momentum"], nan=config.feedback.momentum)
            Footprint(state.gas, site, momentum, state.time).add_push_to(self._sum)
        self._next = len(self._record)
        return self._sum
