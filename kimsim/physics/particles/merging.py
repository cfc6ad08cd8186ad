"""Which sinks become one. No result depends on the order in which they are listed."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np

from kimsim.physics.geometry import Geometry
from kimsim.physics.particles.table import PLACE, VELOCITY, Particles, mean_fractions, places_of

_NEIGHBOURS = tuple(product((-1, 0, 1), repeat=3))
#: Up to so many, comparing all pairs is quicker than sorting them into boxes.
_FEW = 64


def merge_within(reach: float, stars: Particles, kind: int, geometry: Geometry) -> None:
    """Join the particles of one kind that are closer than `reach` pc, or linked by a chain of such.

    The oldest id of a group stays, at the centre of mass.
    """
    while len(rows := np.flatnonzero(stars.table["kind"] == kind)) > 1:
        members = stars.table[rows]
        linked = _linked(_close_pairs(reach, places_of(members), geometry))
        if not (groups := [rows[group] for group in linked if members["mass"][group].any()]):
            return
        gone = np.zeros(len(stars.table), bool)
        for group in groups:
            _join(stars, group, geometry)
            gone[group[1:]] = True
        stars.remove(gone)
        stars.wrap()


def _join(stars: Particles, rows: np.ndarray, geometry: Geometry) -> None:
    table = stars.table
    ordered = rows[np.argsort(table[rows], order=["mass", *PLACE, *VELOCITY, "age"])]
    group = table[ordered]
    stars.fractions[rows[0]] = mean_fractions(group["mass"], stars.fractions[ordered])
    places = places_of(group)
    group["x"], group["y"], group["z"] = places[:, -1:] + geometry.offsets(places[:, -1], places)
    mass = group["mass"].sum()
    # At the centre of mass, the mean of the shear's velocity is the shear's velocity.
    for name in (*PLACE, *VELOCITY, "age"):
        table[name][rows[0]] = (group["mass"] / mass * group[name]).sum()
    table["mass"][rows[0]] = mass


def _close_pairs(reach: float, places: np.ndarray, geometry: Geometry) -> Iterator[list[int]]:
    """Enough of the pairs within reach to link every group, in a time that follows their number."""
    if places.shape[1] <= _FEW:
        squares = (geometry.offsets(places, places) ** 2).sum(axis=0)
        yield from np.argwhere(np.triu(squares < reach**2, 1)).tolist()
        return
    owners, images = geometry.images_within(reach, places)
    boxes: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
    for n, box in enumerate(np.floor(images.T / reach).astype(int).tolist()):
        boxes[tuple(box)].append(n)
    for (i, j, k), own in boxes.items():
        around = [n for a, b, c in _NEIGHBOURS for n in boxes.get((i + a, j + b, k + c), ())]
        if len(around) > 1:
            yield from owners[_links(reach, images, np.array(own), np.array(around))].tolist()


def _links(reach: float, points: np.ndarray, own: np.ndarray, around: np.ndarray) -> np.ndarray:
    """Pairs by which `own` points reach all that they can of those `around`, which include them.

    A point is passed over once it is reached, so a crowd costs no more than its number.
    """
    pairs = [np.empty((0, 2), int)]
    unreached = set(own.tolist())
    while unreached:
        waiting = [unreached.pop()]
        others = around[around != waiting[0]]
        while waiting and len(others):
            n = waiting.pop()
            near = ((points[:, others] - points[:, [n]]) ** 2).sum(axis=0) < reach**2
            reached, others = others[near], others[~near]
            pairs.append(np.column_stack([np.full(len(reached), n), reached]))
            waiting += unreached.intersection(reached.tolist())
            unreached.difference_update(reached.tolist())
    return np.concatenate(pairs)


def _linked(pairs: Iterator[list[int]]) -> list[list[int]]:
    """The groups that these pairs make, each in rising order."""
    group_of: dict[int, list[int]] = {}
    for pair in pairs:
        smaller, larger = sorted((group_of.setdefault(n, [n]) for n in pair), key=len)
        if smaller is not larger:
            larger += smaller
            group_of |= dict.fromkeys(smaller, larger)
    return [sorted(group) for n, group in group_of.items() if n == group[0] and len(group) > 1]
