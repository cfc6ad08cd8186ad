"""The light, supernovae and runaway stars of star clusters (Kim & Ostriker 2017, section 2.3)."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from kimsim.arguments import in_unit
from kimsim.config.schema import FeedbackKeys
from kimsim.errors import InputError
from kimsim.physics.geometry import Geometry
from kimsim.physics.particles import yields
from kimsim.physics.particles.table import CLUSTER, OLD, PLACE, RUNAWAY, SINK, VELOCITY, Particles
from kimsim.physics.process import Process, Step
from kimsim.units import PC_PER_KPC, YEARS_PER_MYR

#: Tells these random numbers apart from others of the same seed and step.
_STREAM = 2017
#: In M_sun and km/s. Anything more is in another unit.
_MOST_MASS, _MOST_SPEED = 1e9, 1e4
#: That a user may fill the table to. Sinks and runaways may then go past it.
MOST_PARTICLES = 1_000_000


class Clusters(Process):
    """Every rank does all of this alike. It is also the heating's source of light."""

    def __init__(
        self, keys: FeedbackKeys, span: float, seed: int, stars: Particles, geometry: Geometry
    ) -> None:
        """The SFR counts the stars of the last `span` Myr."""
        self._keys, self._span, self._seed = keys, span, seed
        self._stars, self._geometry = stars, geometry
        #: The supernovae of the last step, as a row of the table for each.
        self.supernovae = stars.table[:0]

    @property
    def table(self) -> np.ndarray:
        """That of all star particles."""
        return self._stars.table

    def checked(
        self, values: Sequence[ArrayLike], check_can_push: Callable[[float], None]
    ) -> dict[str, np.ndarray]:
        """A user's place, velocity, mass and age, as columns of one length."""
        columns = self._columns(dict(zip((*PLACE, *VELOCITY, "mass", "age"), values, strict=True)))
        is_young = columns["age"] < yields.LIFETIME
        if self._keys.supernovae and (is_young & (columns["mass"] > 0)).any():
            check_can_push(self._keys.momentum)
        return columns

    def add(self, columns: Mapping[str, np.ndarray], accretes: bool) -> None:
        """If sinks accrete, one that is too young for a supernova is a sink."""
        age = columns["age"]
        is_sink = accretes & (age < yields.FIRST_SUPERNOVA)
        kind = np.select([is_sink, age < yields.LIFETIME], [SINK, CLUSTER], OLD)
        self._stars.add(kind=kind, **columns)

    def sfr(self, time: float) -> float:
        """In M_sun/kpc^2/yr, from the mass of the young ones (the paper's eq. 29)."""
        table, span = self._stars.table, self._span
        if not len(table):
            return 0.0
        young = table["mass"][table["age"] < span].sum()
        return float(young) * PC_PER_KPC**2 / (self._geometry.area * span * YEARS_PER_MYR)

    def light(self, time: float) -> float:
        """Their far-ultraviolet light, over that near the Sun (its eq. 24)."""
        if not len(table := self._stars.table):
            return 0.0
        shines = table["kind"] <= CLUSTER
        light = (table["mass"][shines] * yields.fuv_luminosity(table["age"][shines])).sum()
        return float(light) / (self._geometry.area * self._keys.solar_fuv)

    def advance(self, step: Step) -> None:
        """Find the `supernovae` of a step that the particles have taken."""
        stars, table = self._stars, self._stars.table
        self.supernovae = table[:0]
        if not len(table):
            return
        active = np.flatnonzero(table["kind"] <= CLUSTER)
        if self._keys.supernovae:
            self.supernovae = self._draw(active, step)
        table = stars.table
        table["kind"][active[table["age"][active] >= yields.LIFETIME]] = OLD
        due = (table["age"] >= table["lifetime"]) & self._keys.supernovae
        if due.any():
            self.supernovae = np.concatenate([self.supernovae, table[due]])
            stars.remove(due)

    def _draw(self, active: np.ndarray, step: Step) -> np.ndarray:
        """The supernovae within clusters. It adds their runaways."""
        table, feedback = self._stars.table, self._keys
        age = table["age"][active]
        per_mass = yields.supernovae_before(age) - yields.supernovae_before(age - step.duration)
        random = np.random.default_rng([self._seed, _STREAM, step.number + 1])
        hosts = active.repeat(random.poisson(table["mass"][active] * np.maximum(per_mass, 0)))
        if not len(hosts):
            return table[:0]
        # A binary's two ages are drawn alike. Only the earlier star counts, and it brings the other
        # with it as a runaway. So the number and the ages of all supernovae stay the cluster's.
        in_binary = random.random(len(hosts)) < feedback.binary_fraction
        companion_age = yields.supernova_age(random.random(len(hosts)))
        is_first = in_binary & (companion_age > table["age"][hosts])
        exploding = hosts[is_first | ~in_binary]
        table["kind"][exploding] = CLUSTER
        events, parents = table[exploding], table[hosts[is_first]]
        direction = random.normal(size=(3, len(parents)))
        speed = random.exponential(feedback.runaway_speed, len(parents))
        kick = speed * direction / np.sqrt((direction**2).sum(axis=0))
        self._stars.add(
            kind=RUNAWAY,
            parent=parents["id"],
            lifetime=companion_age[is_first],
            **{name: parents[name] for name in (*PLACE, "age")},
            **{name: parents[name] + part for name, part in zip(VELOCITY, kick, strict=True)},
        )
        return events

    def _columns(self, given: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
        grid = self._geometry
        if not grid.is_3d:
            raise InputError("star clusters need a 3D box: in a slice, a point has no gravity")
        ranges = dict.fromkeys(VELOCITY, (-_MOST_SPEED, _MOST_SPEED, "km/s"))
        for name, side in zip(PLACE, (grid.lx, grid.ly, grid.lz), strict=True):
            ranges[name] = -side / 2, side / 2, "pc"
        ranges |= {"mass": (0, _MOST_MASS, "M_sun"), "age": (0, 1e6, "Myr")}
        arrays = [in_unit(f"a cluster's {name}", given[name], ranges[name][2]) for name in given]
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            raise InputError(
                "a cluster's values must be numbers, or arrays of one length"
            ) from None
        if len(self._stars.table) + math.prod(shape) > MOST_PARTICLES:
            raise InputError(f"clusters can be added up to {MOST_PARTICLES:,} star particles")
        columns = dict(zip(given, (np.broadcast_to(a, shape).ravel() for a in arrays), strict=True))
        for name, (least, most, unit) in ranges.items():
            if len(bad := columns[name][~((columns[name] >= least) & (columns[name] <= most))]):
                raise InputError(
                    f"a cluster's {name} must be from {least:g} to {most:g} {unit}, not {bad[0]:g}"
                )
        return columns
