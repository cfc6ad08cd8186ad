"""The light, supernovae and runaway stars of star clusters (Kim & Ostriker 2017, section 2.3)."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from kimsim.arguments import in_unit
from kimsim.errors import InputError
from kimsim.physics.feedback.sites import check_remnants_can_push
from kimsim.physics.particles import yields
from kimsim.physics.particles.table import CLUSTER, OLD, PLACE, RUNAWAY, SINK, VELOCITY
from kimsim.physics.state import State
from kimsim.units import PC_PER_KPC, YEARS_PER_MYR

#: Tells these random numbers apart from others of the same seed and step.
_STREAM = 2017
#: In M_sun and km/s. Anything more is in another unit.
_MOST_MASS, _MOST_SPEED = 1e9, 1e4
#: That a user may fill the table to. Sinks and runaways may then go past it.
MOST_PARTICLES = 1_000_000


class Clusters:
    """Every rank does all of this alike. It is also the heating's source of light."""

    def __init__(self, state: State) -> None:
        self._state, self._stars, self._config = state, state.stars, state.config
        self._area = state.config.grid.lx * (state.config.grid.ly or math.nan)

    def add(self, given: Mapping[str, ArrayLike], accretes: bool) -> None:
        """A user's. If sinks accrete, one that is too young for a supernova is a sink."""
        columns = self._checked(given)
        age = columns["age"]
        feedback = self._config.feedback
        will_explode = (age < yields.LIFETIME) & (columns["mass"] > 0)
        if feedback.supernovae and feedback.momentum and will_explode.any():
            check_remnants_can_push(self._config)
        is_sink = accretes & (age < yields.FIRST_SUPERNOVA)
        kind = np.select([is_sink, age < yields.LIFETIME], [SINK, CLUSTER], OLD)
        self._stars.add(kind=kind, **columns)

    def sfr(self, time: float) -> float:
        """In M_sun/kpc^2/yr, from the mass of the young ones (the paper's eq. 29)."""
        table, span = self._stars.table, self._config.averaging_span
        if not len(table):
            return 0.0
        young = table["mass"][table["age"] < span].sum()
        return float(young) * PC_PER_KPC**2 / (self._area * span * YEARS_PER_MYR)

    def heating(self, time: float) -> float:
        """Gamma / Gamma_0 from their far-ultraviolet light (its eq. 24)."""
        table, config = self._stars.table, self._config
        if not len(table):
            return 0.0
        shines = table["kind"] <= CLUSTER
        light = (table["mass"][shines] * yields.fuv_luminosity(table["age"][shines])).sum()
        efficiency = config.thermal.metallicity * config.feedback.f_rad
        return efficiency * float(light) / (self._area * config.feedback.solar_fuv)

    def take_supernovae(self) -> np.ndarray:
        """Those of the step just taken, as a row of the table for each."""
        stars, table = self._stars, self._stars.table
        if not len(table):
            return table
        active = np.flatnonzero(table["kind"] <= CLUSTER)
        parents = self._draw(active) if self._config.feedback.supernovae else table[:0]
        table = stars.table
        table["kind"][active[table["age"][active] >= yields.LIFETIME]] = OLD
        due = (table["age"] >= table["lifetime"]) & self._config.feedback.supernovae
        if not due.any():
            return parents
        runaways = table[due]
        stars.remove(due)
        return np.concatenate([parents, runaways])

    def _draw(self, active: np.ndarray) -> np.ndarray:
        """The supernovae within clusters. It adds their runaways."""
        state, table, feedback = self._state, self._stars.table, self._config.feedback
        age = table["age"][active]
        per_mass = yields.supernovae_before(age) - yields.supernovae_before(age - state.dt)
        random = np.random.default_rng([self._config.run.seed, _STREAM, state.steps])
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

    def _checked(self, given: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
        grid = self._config.grid
        if not grid.ly:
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
