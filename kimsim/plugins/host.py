"""A simulation's plugins: calling them, and checking what they give back. All is collective."""

from __future__ import annotations

import hashlib
import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kimsim.config import Config
from kimsim.config.plugin_keys import PluginEntry
from kimsim.config.text import excerpt
from kimsim.errors import InputError, PluginError
from kimsim.measurements.quantities import HISTORY
from kimsim.parallel.agreement import together
from kimsim.physics.gas import Gas
from kimsim.physics.sites import Site
from kimsim.plugins.base import Plugin, defines
from kimsim.plugins.blame import blaming
from kimsim.plugins.box import Box
from kimsim.plugins.importing import borrowed_code, make_plugins

if TYPE_CHECKING:
    from kimsim.physics.state import State

MAX_COLUMNS = 100
_NAME = re.compile(r"[A-Za-z]\w{0,39}", re.ASCII)


class _Guest(NamedTuple):
    entry: PluginEntry
    plugin: Plugin
    box: Box
    #: Digests of the user's other modules.
    borrowed: dict[str, str]
    #: Those that it adds to the history.
    columns: list[str]


class Plugins:
    """The plugins of a simulation, in the config's order. ``plugins["drag"]`` is one of them."""

    def __init__(self, sim: State) -> None:
        self._sim, self._comm = sim, sim.slab.comm
        #: Those that sources on this rank have asked for in this step.
        self.supernovae: list[Site] = []
        self._guests: list[_Guest] = []
        with together(self._comm):
            for entry, module, plugin in make_plugins(sim.config):
                box = Box(sim, entry.name, self.supernovae)
                for name, value in (("name", entry.name), ("box", box)):
                    if not hasattr(plugin, name):  # The user's own attribute comes first.
                        setattr(plugin, name, value)
                self._guests.append(_Guest(entry, plugin, box, borrowed_code(module), []))
        if self._guests:
            _keep_freed_memory()

    def __getitem__(self, name: str) -> Plugin:
        return {guest.entry.name: guest.plugin for guest in self._guests}[name]

    @property
    def columns(self) -> list[str]:
        """Those that they add to the history."""
        return [name for guest in self._guests for name in guest.columns]

    def sources(self) -> list[Callable[[Gas, float], None]]:
        return [partial(self._source, guest) for guest in self._with("source")]

    def begin(self) -> None:
        """Set the initial state, and learn the history's columns."""
        gas = self._sim.gas
        for guest in self._with("initial_state"):
            with self._sim.guard, self._calling(guest, "initial_state"):
                fields = _mapping(guest.plugin.initial_state(*gas.slab.coordinates))
            with together(self._comm), blaming(guest.entry, "in initial_state", InputError):
                gas.assign(gas.primitives_from(fields))
        for guest in self._with("history"):
            with self._sim.guard, self._calling(guest, "history"):
                names = list(self._history_of(guest))
            self._check_alike(guest, "history", names, "gives other columns")
            with blaming(guest.entry, "in history", InputError):
                _check_columns(names, taken=[*HISTORY, *self.columns])
            guest.columns.extend(names)

    def history(self) -> dict[str, float]:
        """The box's mean of each column."""
        means: dict[str, float] = {}
        for guest in self._with("history"):
            with self._sim.guard, self._calling(guest, "history"):
                values = self._history_of(guest)
                if values.keys() != set(guest.columns):
                    raise InputError(
                        f"its columns were {guest.columns} and are now {list(values)}; "
                        "give the same ones every time"
                    )
                means |= {name: _mean(guest.box, name, values[name]) for name in guest.columns}
        return means

    def take_supernovae(self) -> list[Site]:
        """Those of all ranks, in the order of their cells. Ranks that ask alike mean just one."""
        agreed: Counter[Site] = Counter()
        for sites in self._comm.allgather(self.supernovae) if self._guests else ():
            agreed |= Counter(sites)
        self.supernovae.clear()
        return sorted(agreed.elements())

    def save(self) -> dict[str, np.ndarray]:
        """What a checkpoint must hold of them, by its name in the group "plugins".

        They get no groups of their own, in which HDF5 would put the date.
        """
        arrays = {}
        for guest in self._guests:
            with self._sim.guard, self._calling(guest, "save"):
                saved = dict(map(_storable, _mapping(guest.plugin.save()).items()))
            for name in sorted(set().union(*self._comm.allgather(set(saved)))):
                digest = hashlib.sha256(saved[name].tobytes()).digest() if name in saved else None
                self._check_alike(guest, "save", digest, f"gives another {name!r}")
                arrays[f"{guest.entry.name}.{name}"] = saved[name]
            if guest.borrowed:
                text = json.dumps(guest.borrowed, sort_keys=True)
                arrays[f"{guest.entry.name}:imports"] = np.array(text.encode())
        return arrays

    def load(self, arrays: Mapping[str, np.ndarray], stored: Config) -> None:
        """Give each what was saved under its name, by a class of its name."""
        classes = {entry.name: entry.code.class_name for entry in stored.plugins}
        for guest in self._with("load"):
            prefix = f"{guest.entry.name}."
            saved = {
                path.removeprefix(prefix): array.copy() if array.ndim else array.item()
                for path, array in arrays.items()
                if path.startswith(prefix)
            }
            if saved and classes.get(guest.entry.name) == guest.entry.code.class_name:
                with self._sim.guard, self._calling(guest, "load"):
                    guest.plugin.load(saved)

    def changed_imports(self, arrays: Mapping[str, np.ndarray]) -> list[str]:
        """The user's other modules that are no longer as they were at `save`. Not collective."""
        changed = set()
        for guest in self._guests:
            stored = arrays.get(f"{guest.entry.name}:imports")
            before = {} if stored is None else json.loads(stored.item())
            changed |= {
                name for name, now in guest.borrowed.items() if before.get(name, now) != now
            }
        return sorted(changed)

    def _with(self, method: str) -> list[_Guest]:
        return [guest for guest in self._guests if defines(type(guest.plugin), method)]

    @contextmanager
    def _calling(self, guest: _Guest, method: str) -> Iterator[None]:
        guest.box._enter(method)
        with blaming(guest.entry, f"in {method}, at step {self._sim.steps}"):
            yield

    def _source(self, guest: _Guest, gas: Gas, dt: float) -> None:
        source: Callable[[Gas, float], object] = guest.plugin.source
        conserved = gas.conserved
        with self._calling(guest, "source"):
            if (returned := source(gas, dt)) is not None:
                raise InputError(
                    f"it returned {type(returned).__name__}, which nothing uses; "
                    "change the gas itself, as with gas.update(...)"
                )
            if gas.conserved is not conserved:
                raise InputError("it replaced gas.conserved; write gas.conserved[...] = instead")
            # Floors would hide some of this, and a later failure would not name the plugin.
            if not (gas.density.min() > 0 and math.isfinite(gas.conserved.sum())):
                raise InputError("afterwards the gas is not finite, or its density not positive")
        self._sim.clock.lap("plugins")

    def _history_of(self, guest: _Guest) -> Mapping[str, Any]:
        """How often a run is measured must not change it, so the gas is read-only meanwhile."""
        gas = self._sim.gas
        writable, gas.conserved = gas.conserved, gas.conserved.view()
        gas.conserved.flags.writeable = False
        try:
            return _mapping(guest.plugin.history(gas))
        finally:
            gas.conserved = writable

    def _check_alike(self, guest: _Guest, method: str, own: object, difference: str) -> None:
        first, *others = self._comm.allgather(own)
        if unlike := [rank for rank, other in enumerate(others, start=1) if other != first]:
            raise PluginError(
                f"{guest.entry.code.name}: {method} of plugin {guest.entry.name} {difference} on "
                f"rank {unlike[0]} than on rank 0. It must be the same on every rank, as are the "
                "results of self.box.sum and self.box.profile."
            )


def _keep_freed_memory() -> None:
    """Spare NumPy's temporary arrays their page faults, which can cost as much as their arithmetic.

    glibc gives freed memory back to the system at once, until it has seen one large block freed:
    see M_MMAP_THRESHOLD in mallopt(3). This block is never touched, so it takes no memory.
    """
    np.empty(30 * 2**20, np.uint8)


def _mapping(returned: object) -> Mapping[str, Any]:
    if not isinstance(returned, Mapping):
        raise InputError(f"it must return a dict, not {type(returned).__name__}")
    return returned


def _check_columns(names: list[str], taken: list[str]) -> None:
    known = {name.lower() for name in taken}
    for name in names:
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise InputError(
                f"the column {excerpt(name)} must be named by at most 40 ASCII letters, digits "
                "and _, with a letter first"
            )
        if name.lower() in known:
            raise InputError(f"the history already has a column {name.lower()}; rename this one")
        known.add(name.lower())
    if len(known) > len(HISTORY) + MAX_COLUMNS:
        raise InputError(f"plugins may add at most {MAX_COLUMNS} columns")


def _mean(box: Box, name: str, values: Any) -> float:
    try:
        if values is None:  # NumPy would take it for NaN.
            raise InputError("expected a number or an array, not None")
        if np.ndim(values):
            return box.mean(values)
        lowest, highest = box.min(values), box.max(values)
    except InputError as error:
        raise InputError(f"column {name}: {error}") from None
    if lowest < highest:
        raise InputError(
            f"column {name} is one number, but not the same on every rank; give the values on "
            "the cells, or sum them with self.box.sum"
        )
    return highest


def _storable(item: tuple[object, Any]) -> tuple[str, np.ndarray]:
    name, array = item[0], np.array(item[1], order="C")
    if not isinstance(name, str) or not re.fullmatch(r"\w+", name):
        raise InputError(f"{excerpt(name)} must be a name of letters, digits and _")
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name!r} must be a number or an array of them, not {excerpt(item[1])}")
    return name, array
