"""A simulation's plugins: calling them, and checking what they give back. All is collective."""

from __future__ import annotations

import hashlib
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kimsim.config.plugin_keys import PluginEntry
from kimsim.config.text import excerpt
from kimsim.errors import InputError, PluginError
from kimsim.measurements.quantities import BUDGET_HISTORY, DISPLACED
from kimsim.parallel.agreement import together
from kimsim.physics.contents import history_columns
from kimsim.physics.gas import Gas
from kimsim.physics.gravity.added import components
from kimsim.physics.process import Process, Saved, Step
from kimsim.plugins.base import Plugin, defines
from kimsim.plugins.blame import blaming
from kimsim.plugins.box import Box, Requests
from kimsim.plugins.importing import borrowed_code, make_plugins

if TYPE_CHECKING:
    from kimsim.physics.feedback.supernovae import Feedback
    from kimsim.physics.particles.clusters import Clusters
    from kimsim.physics.state import State
    from kimsim.physics.thermal.heating import Heating

MAX_COLUMNS = 100
_NAME = re.compile(r"[A-Za-z]\w{0,39}", re.ASCII)


class _LoadedPlugin(NamedTuple):
    entry: PluginEntry
    plugin: Plugin
    box: Box
    #: Digests of the user's other modules.
    borrowed: dict[str, str]
    #: Those that it adds to the history.
    columns: list[str]


class Plugins(Process):
    """The plugins of a simulation, in the config's order. ``plugins["drag"]`` is one of them."""

    def __init__(
        self, sim: State, heating: Heating, feedback: Feedback, clusters: Clusters
    ) -> None:
        self._sim, self._comm = sim, sim.slab.comm
        self.asked = Requests([], [])
        self._loaded: list[_LoadedPlugin] = []
        with together(self._comm):
            for entry, module, plugin in make_plugins(sim.config):
                box = Box(sim, heating, feedback, clusters, entry.name, self.asked)
                for name, value in (("name", entry.name), ("box", box)):
                    if not hasattr(plugin, name):  # The user's own attribute comes first.
                        setattr(plugin, name, value)
                self._loaded.append(_LoadedPlugin(entry, plugin, box, borrowed_code(module), []))
        sim.sources += [partial(self._source, loaded) for loaded in self._with("source")]

    def __getitem__(self, name: str) -> Plugin:
        return {loaded.entry.name: loaded.plugin for loaded in self._loaded}[name]

    @property
    def columns(self) -> list[str]:
        """Those that they add to the history."""
        return [name for loaded in self._loaded for name in loaded.columns]

    @property
    def accelerate(self) -> bool:
        """Whether any of them has an acceleration."""
        return bool(self._with("acceleration"))

    def acceleration(self, time: float, places: Sequence[np.ndarray]) -> list[np.ndarray]:
        """The sum of theirs along x, y and z, at `time` Myr."""
        total = [np.zeros(())] * 3
        for loaded in self._with("acceleration"):
            _keep_freed_memory()
            with self._sim.guard, self._calling(loaded, "acceleration", time):
                # Through its class, since it may well keep a number in self.acceleration.
                given = type(loaded.plugin).acceleration(loaded.plugin, *map(np.array, places))
                total = list(map(np.add, total, components(given, places)))
        return total

    def free_name(self, column: str) -> str:
        """What one of kimsim's own columns is called beside theirs."""
        return DISPLACED + column if column in self.columns else column

    def advance(self, step: Step) -> None:
        for source in self._sim.sources:
            _keep_freed_memory()
            with self._sim.guard:
                source(self._sim.gas, step.dt)

    def begin(self) -> None:
        """Set the initial state, and learn the history's columns."""
        gas = self._sim.gas
        for loaded in self._with("initial_state"):
            with together(self._comm), blaming(loaded.entry, "in initial_state", InputError):
                given = gas.sample(partial(self._initial_state, loaded))
            self._sim.replace_gas(given)
        for loaded in self._with("history"):
            with self._sim.guard, self._calling(loaded, "history"):
                names = list(self._history_of(loaded))
            self._check_alike(loaded, "history", names, "gives other columns")
            with blaming(loaded.entry, "in history", InputError):
                built_in = history_columns(self._sim.config)
                fixed = [DISPLACED + name if name in BUDGET_HISTORY else name for name in built_in]
                _check_columns(names, fixed, self.columns)
            loaded.columns.extend(names)

    def history(self) -> dict[str, float]:
        """The box's mean of each column."""
        means: dict[str, float] = {}
        for loaded in self._with("history"):
            with self._sim.guard, self._calling(loaded, "history"):
                values = self._history_of(loaded)
                if values.keys() != set(loaded.columns):
                    raise InputError(
                        f"its columns were {loaded.columns} and are now {list(values)}; "
                        "give the same ones every time"
                    )
                means |= {name: _mean(loaded.box, name, values[name]) for name in loaded.columns}
        return means

    def announce(self, stars: np.ndarray) -> None:
        """Tell them of the step's new stars, if there are any."""
        for loaded in self._with("stars") if len(stars) else ():
            with self._sim.guard, self._calling(loaded, "stars"):
                # Through its class, since it may well keep a list in self.stars.
                type(loaded.plugin).stars(loaded.plugin, stars.copy().view(np.recarray))

    def take(self, own: list[Any]) -> list[Any]:
        """One of the lists in `asked`, from all ranks and sorted. Ranks that ask alike mean one."""
        agreed: Counter[Any] = Counter()
        for asked in self._comm.allgather(own) if self._loaded else ():
            agreed |= Counter(asked)
        own.clear()
        return sorted(agreed.elements())

    def save(self) -> dict[str, np.ndarray]:
        """They share one group. In groups of their own, HDF5 would put the date."""
        arrays = {}
        for loaded in self._loaded:
            with self._sim.guard, self._calling(loaded, "save"):
                saved = dict(map(_storable, _mapping(loaded.plugin.save()).items()))
            for name in sorted(set().union(*self._comm.allgather(set(saved)))):
                digest = hashlib.sha256(saved[name].tobytes()).digest() if name in saved else None
                self._check_alike(loaded, "save", digest, f"gives another {name!r}")
                arrays[f"plugins/{loaded.entry.name}.{name}"] = saved[name]
            if loaded.borrowed:
                text = json.dumps(loaded.borrowed, sort_keys=True)
                arrays[f"plugins/{loaded.entry.name}:imports"] = np.array(text.encode())
        return arrays

    def load(self, saved: Saved) -> None:
        """Give each what was saved under its name, by a class of its name."""
        classes = {entry.name: entry.code.class_name for entry in saved.config.plugins}
        for loaded in self._with("load"):
            prefix = f"plugins/{loaded.entry.name}."
            own = {
                path.removeprefix(prefix): array.copy() if array.ndim else array.item()
                for path, array in saved.arrays.items()
                if path.startswith(prefix)
            }
            if own and classes.get(loaded.entry.name) == loaded.entry.code.class_name:
                with self._sim.guard, self._calling(loaded, "load"):
                    loaded.plugin.load(own)

    def changed_imports(self, arrays: Mapping[str, np.ndarray]) -> list[str]:
        """The user's other modules that are no longer as they were at `save`. Not collective."""
        changed = set()
        for loaded in self._loaded:
            stored = arrays.get(f"{loaded.entry.name}:imports")
            before = {} if stored is None else json.loads(stored.item())
            changed |= {
                name for name, now in loaded.borrowed.items() if before.get(name, now) != now
            }
        return sorted(changed)

    def _with(self, method: str) -> list[_LoadedPlugin]:
        return [loaded for loaded in self._loaded if defines(type(loaded.plugin), method)]

    @contextmanager
    def _calling(
        self, loaded: _LoadedPlugin, method: str, time: float | None = None
    ) -> Iterator[None]:
        loaded.box._enter(method)
        loaded.box._time = time
        with blaming(loaded.entry, f"in {method}, at step {self._sim.steps}"):
            yield
        loaded.box._time = None

    def _initial_state(self, loaded: _LoadedPlugin, *places: np.ndarray) -> Mapping[str, Any]:
        self.asked.clusters.clear()  # With a field, it is called again for the faces or edges.
        with self._sim.guard, self._calling(loaded, "initial_state"):
            return _mapping(loaded.plugin.initial_state(*places))

    def _source(self, loaded: _LoadedPlugin, gas: Gas, dt: float) -> None:
        source: Callable[[Gas, float], object] = loaded.plugin.source
        conserved = gas.conserved
        with self._calling(loaded, "source"):
            if (returned := source(gas, dt)) is not None:
                raise InputError(
                    f"it returned {type(returned).__name__}, which nothing uses; "
                    "change the gas itself, as with gas.update(...)"
                )
            if gas.conserved is not conserved:
                raise InputError("it replaced gas.conserved; write gas.conserved[...] = instead")
            # Floors would hide some of this, and a later failure would not name the plugin.
            if not gas.kernels.is_sound(gas.grid):
                raise InputError("afterwards the gas is not finite, or its density not positive")
        self._sim.clock.lap("plugins")

    def _history_of(self, loaded: _LoadedPlugin) -> Mapping[str, Any]:
        """How often a run is measured must not change it, so the gas is read-only meanwhile."""
        gas = self._sim.gas
        writable, gas.conserved = gas.conserved, gas.conserved.view()
        gas.conserved.flags.writeable = False
        try:
            return _mapping(loaded.plugin.history(gas))
        finally:
            gas.conserved = writable

    def _check_alike(
        self, loaded: _LoadedPlugin, method: str, own: object, difference: str
    ) -> None:
        first, *others = self._comm.allgather(own)
        if unlike := [rank for rank, other in enumerate(others, start=1) if other != first]:
            raise PluginError(
                f"{loaded.entry.code.name}: {method} of plugin {loaded.entry.name} {difference} on "
                f"rank {unlike[0]} than on rank 0. It must be the same on every rank, as are the "
                "results of self.box.sum and self.box.profile."
            )


@cache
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


def _check_columns(names: list[str], built_in: list[str], earlier: list[str]) -> None:
    known = {name.lower() for name in (*built_in, *earlier)}
    for name in names:
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise InputError(
                f"the column {excerpt(name)} must be named by at most 40 ASCII letters, digits "
                "and _, with a letter first"
            )
        if name.lower() in known:
            raise InputError(f"the history already has a column {name.lower()}; rename this one")
        known.add(name.lower())
    if len(earlier) + len(names) > MAX_COLUMNS:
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
