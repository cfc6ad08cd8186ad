"""Placing supernovae, and setting them off."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from kimsim.arguments import number_in
from kimsim.config.schema import FeedbackKeys
from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.measurements.quantities import NO_STAR, Regime
from kimsim.physics.feedback.adaptive import AdaptiveRemnants
from kimsim.physics.feedback.fixed import FixedRemnants
from kimsim.physics.feedback.record import SupernovaRecord
from kimsim.physics.feedback.remnant import EJECTA_SPEED, Outcome
from kimsim.physics.process import Process, Roll, Saved
from kimsim.physics.scalars.scalars import Scalars
from kimsim.physics.stars.formation import Star
from kimsim.physics.state import State
from kimsim.theory.two_phase import Cooling

#: In M_sun km/s, as for the key feedback.momentum.
_LARGEST_MOMENTUM = 1e10


class PlacedSupernova(NamedTuple):
    """One that a user asks for, or a particle makes. They sort in the order of their cells."""

    cell: tuple[int, ...]
    #: In pc. A fixed remnant is centred on the cell, but in 2D keeps this y.
    place: tuple[float, ...]
    #: In M_sun km/s. If `adapts`, the gas decides it instead.
    momentum: float
    adapts: bool
    #: Whether it counts towards the SFR and the heating.
    counted: bool


class Feedback(Process):
    """Supernovae go off at the state's present time. Every method but `placed` is collective.

    With feedback.remnant = momentum, a drawn star's remnant is the papers'. Any other may lie in
    any gas, and on top of others, so it is superposed on those of the same moment, and its speed
    is limited.
    """

    def __init__(
        self, keys: FeedbackKeys, cooling: Cooling, state: State, scalars: Scalars
    ) -> None:
        self._keys, self._state, self._geometry = keys, state, state.gas.geometry
        self.fixed = FixedRemnants(keys, state.gas, scalars)
        is_adaptive = keys.remnant == "adaptive"
        self._adaptive = (
            AdaptiveRemnants(keys, cooling, state.gas, scalars) if is_adaptive else None
        )
        self.record = SupernovaRecord()
        self._pushes = _PresentPushes(keys, state, self.fixed, self.record)

    def placed(
        self, x: float, y: float, z: float, momentum: float | None, counted: bool
    ) -> PlacedSupernova:
        """Check the arguments of `explode`."""
        geometry, adapts = self._geometry, momentum is None and self._adaptive is not None
        momentum = self._keys.momentum if momentum is None else momentum
        if not isinstance(momentum, str):
            momentum = number_in("a supernova's momentum", momentum, "Msun*km/s", finite=False)
        if isinstance(momentum, str) or not 0 <= momentum <= _LARGEST_MOMENTUM:
            raise InputError(
                f"a supernova's momentum must be from 0 to {_LARGEST_MOMENTUM:g} M_sun km/s, "
                f"not {excerpt(momentum)}"
            )
        if counted not in (True, False):
            raise InputError(f"counted must be True or False, not {excerpt(counted)}")
        self.check_can_push(momentum)
        sides = ("x", x, geometry.lx), ("y", y, geometry.ly), ("z", z, geometry.lz)
        place = tuple(_within(*side) for side in sides)
        cell = tuple(geometry.cell_holding(*place).tolist())
        if not self._adaptive:  # Two requests for one cell are then the same.
            place = self._centre(cell, place[1])
        return PlacedSupernova(cell, place, momentum, adapts, bool(counted))

    def check_can_push(self, momentum: float) -> None:
        if momentum and not self._adaptive:
            self.fixed.check_can_push()

    def explode_stars(self, stars: list[Star]) -> None:
        """Those that were drawn, in the whole box."""
        for star in stars:
            if not self._keys.supernovae:
                self.record.add_unexploded(self._state.time)
            elif self._adaptive:
                self._add(
                    star.place, self._adaptive.explode(star.place, None, self._pushes.events())
                )
            else:
                self._add(star.place, self.fixed.explode(*self._split(star.place), star.density))

    def explode_particles(self, events: np.ndarray) -> None:
        """One for each row of id, x, y, z, vx, vy and vz, which are the same on every rank.

        They do not count towards the SFR: the particles' mass does.
        """
        if self._keys.supernovae and len(events):
            rows = events[["id", "x", "y", "z", "vx", "vy", "vz"]].tolist()
            for star, x, y, z, *velocity in rows:
                self._explode(self.placed(x, y, z, None, counted=False), velocity, star)

    def explode_placed(self, supernovae: Iterable[PlacedSupernova]) -> None:
        """Set off those that a user has placed. Their stars move with the shear."""
        for supernova in supernovae:
            self._explode(supernova, (0.0, 0.0, 0.0), NO_STAR)
        self._state.clock.lap("stars")

    def explode_now(self, supernova: PlacedSupernova) -> None:
        """The same from a script, which has no run's log to tell it of a weakened one."""
        weakened = self.record.weakened
        self.explode_placed([supernova])
        if self.record.weakened > weakened and self._state.slab.rank == 0:
            limit = f"launch no gas faster than {EJECTA_SPEED:,.0f} km/s"
            warnings.warn(
                "a supernova was weakened, to "
                f"{'give no more than feedback.energy' if supernova.adapts else limit}. "
                "sim.supernovae.events has the momentum that it was given",
                stacklevel=3,
            )

    def save(self) -> dict[str, np.ndarray]:
        unexploded, arrays = self.record.unexploded, {"supernovae": self.record.events}
        return arrays | {"unexploded_stars": np.array(unexploded)} if unexploded else arrays

    def load(self, saved: Saved) -> None:
        self.record.replace(saved.arrays["supernovae"], saved.arrays.get("unexploded_stars"))
        self._pushes.begin_at(0)

    def forget(self) -> None:
        """The gas no longer holds this moment's remnants."""
        self._pushes.begin_at(len(self.record))

    def reindex(self, roll: Roll) -> None:
        self._pushes.begin_at(self._pushes.first)

    def _explode(self, supernova: PlacedSupernova, velocity: Sequence[float], star: int) -> None:
        _, place, momentum, adapts, counted = supernova
        if self._adaptive:
            earlier = self._pushes.events()
            outcome = self._adaptive.explode(place, velocity, earlier, None if adapts else momentum)
        else:  # It has no ejecta, so it is the same in every frame.
            outcome = self.fixed.superpose(*self._split(place), momentum, self._pushes.total())
        self._add(place, outcome, counted=counted, star=star)

    def _add(self, place: Sequence[float], outcome: Outcome, **origin: float) -> None:
        ((x, y, z), y_offset), state = self._split(place), self._state
        moment = {"time": state.time, "step": state.steps}
        self.record.add(**moment, x=x, y=y, z=z, y_offset=y_offset, **outcome._asdict(), **origin)

    def _centre(self, cell: Sequence[int], y: float) -> tuple[float, ...]:
        centre = self._geometry.centre(*cell).tolist()
        return tuple(centre) if self._geometry.is_3d else (centre[0], y, centre[2])

    def _split(self, place: Sequence[float]) -> tuple[Sequence[float], float]:
        """A place on the grid, and in 2D its distance from the plane."""
        return (place, 0.0) if self._geometry.is_3d else ((place[0], 0.0, place[2]), place[1])


class _PresentPushes:
    """The remnants made since the last step. They follow from the record, as after a restart."""

    def __init__(
        self, keys: FeedbackKeys, state: State, fixed: FixedRemnants, record: SupernovaRecord
    ) -> None:
        self._keys, self._state, self._fixed, self._record = keys, state, fixed, record
        self.begin_at(0)

    def begin_at(self, row: int) -> None:
        """Earlier rows of the record are not among them."""
        self._time, self.first, self._next = math.nan, row, row
        self._sum: np.ndarray | None = None

    def events(self) -> np.ndarray:
        """Their rows of the catalogue."""
        return self._record.since(max(self.first, self._record.count_before(self._state.time)))

    def total(self) -> np.ndarray | None:
        """Momentum densities as [axis, this rank's cells], or None if there has been no push."""
        state = self._state
        if self._time != state.time:
            self._time, self._sum = state.time, None
            self._next = max(self._next, self._record.count_before(state.time))
        events = self._record.since(self._next)
        for event in events[events["regime"] == Regime.FIXED]:
            if self._sum is None:  # The system gives it memory only where a remnant touches it.
                self._sum = np.zeros((3, *state.slab.shape))
            # An earlier kimsim did not record it.
            momentum = np.nan_to_num(event["momentum"], nan=self._keys.momentum)
            centre = event[["x", "y", "z"]].tolist()
            cells, push = self._fixed.footprint(centre, event["y_offset"], momentum)
            self._sum[cells.own] += push
        self._next = len(self._record)
        return self._sum


def _within(axis: str, place: float, length: float) -> float:
    place = number_in(axis, place, "pc", finite=False)
    if not abs(place) <= length / 2:
        raise InputError(
            f"{axis} = {place} pc is outside the box, which ends at +-{length / 2:g} pc"
        )
    return place
