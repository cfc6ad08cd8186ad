"""Options for sbatch, from a job script, a site file and the command line."""

import math
import os
import re
from collections.abc import Sequence

from kimsim.config.text import excerpt
from kimsim.errors import InputError

# From sbatch's source for 26.05. Any other option takes the next word, unless that is an option.
_SWITCHES = {
    *("contiguous", "exclusive", "get-user-env", "hold", "nice", "no-kill", "no-requeue"),
    *("overcommit", "oversubscribe", "parsable", "propagate", "quiet", "reboot", "requeue"),
    *("spread-job", "test-only", "use-min-nodes", "verbose", "wait", "ignore-pbs"),
}
_SHORT = {
    **{"A": "account", "a": "array", "c": "cpus-per-task", "M": "clusters", "N": "nodes"},
    **{"n": "ntasks", "p": "partition", "t": "time", "H": "hold", "k": "no-kill", "W": "wait"},
    **{"O": "overcommit", "Q": "quiet", "s": "oversubscribe", "v": "verbose"},
}
_SYNONYMS = {"cluster": "clusters", "tasks-per-node": "ntasks-per-node"}
#: The variables that stand for options that kimsim reads. A later one outranks an earlier one.
_VARIABLES = {
    **{"SBATCH_CLUSTERS": "clusters", "SLURM_CLUSTERS": "clusters"},
    **{"SBATCH_PARTITION": "partition", "SBATCH_TIMELIMIT": "time"},
    **{"SBATCH_MEM_PER_NODE": "mem", "SBATCH_MEM_PER_CPU": "mem-per-cpu"},
    **{"SBATCH_MEM_PER_GPU": "mem-per-gpu", "SBATCH_EXCLUSIVE": "exclusive"},
}
#: The names that kimsim must recognise when they are cut short. Others pass as they were typed.
_KNOWN = {*_SWITCHES, *_SHORT.values(), *_SYNONYMS, *_VARIABLES.values()}
_KNOWN |= {"ntasks-per-node", "export", "time-min"}
_BY_NODE = ("--nodes", "--ntasks-per-node")
SIZE = ("--ntasks", *_BY_NODE)
#: sbatch refuses two of these together.
MEMORY = ("--mem", "--mem-per-cpu", "--mem-per-gpu")


def take_options(word: str, rest: list[str]) -> list[str]:
    """The options in a word, each as one word. A value may be taken off the ``rest``."""
    if word.startswith("--"):
        typed, equals, value = word[2:].partition("=")
        name = _full_name(typed)
    else:
        name, equals, value = _SHORT.get(word[1:2], ""), "", word[2:]
        if name in _SWITCHES and value:  # Others follow it, as in -Hn4.
            return [f"--{name}", *take_options(f"-{value}", rest)]
    if name in _SWITCHES:
        return [f"--{name}{equals}{value}"]
    if not (value or equals) and rest and not rest[0].startswith("-"):
        value = rest.pop(0)
    if not value and name in _KNOWN:
        raise InputError(f"{word} needs a value")
    if not name:
        return [f"{word[:2]}{value}"]
    return [f"--{name}={value}" if value else word]


def _full_name(typed: str) -> str:
    """As in sbatch, a name may be cut short while it fits only one option."""
    fitting = [typed] if typed in _KNOWN else [name for name in _KNOWN if name.startswith(typed)]
    names = sorted({_SYNONYMS.get(name, name) for name in fitting})
    if len(names) > 1:
        raise InputError(f"--{typed} could be --{' or --'.join(names)}; write it in full")
    return names[0] if names else typed


class SbatchOptions(tuple[str, ...]):
    """Options as take_options gives them. Of two with one name, the later holds."""

    @classmethod
    def read(cls, words: Sequence[str], place: str) -> "SbatchOptions":
        options, rest = [], list(words)
        while rest:
            if not (word := rest.pop(0)).startswith("-"):
                raise InputError(f"{place}: {excerpt(word)} is not an option of sbatch")
            options += take_options(word, rest)
        return cls(options)

    @classmethod
    def from_environment(cls) -> "SbatchOptions":
        """These outrank a script's #SBATCH lines, and yield to the command line."""
        values = ((name, os.environ.get(variable)) for variable, name in _VARIABLES.items())
        return cls(f"--{name}={value}" for name, value in values if value)

    def get(self, name: str) -> str | None:
        """An option's value, which is empty for a plain switch; None if it is not given."""
        return dict(word.partition("=")[::2] for word in self).get(name)

    def has(self, *names: str) -> bool:
        return any(map(self.get, names))

    def without(self, *names: str) -> "SbatchOptions":
        return SbatchOptions(word for word in self if word.partition("=")[0] not in names)

    def then(self, later: "SbatchOptions") -> "SbatchOptions":
        """These, overridden by ``later``, also where it states size or memory in another way."""
        earlier = self.without(*_BY_NODE) if later.has("--ntasks") else self
        both = SbatchOptions((earlier.without(*MEMORY) if later.has(*MEMORY) else earlier) + later)
        is_by_node = later.has(*_BY_NODE) and all(map(both.get, _BY_NODE))
        return both.without("--ntasks") if is_by_node and not later.has("--ntasks") else both

    @property
    def ntasks(self) -> int:
        """The fewest tasks that a job with these options can have."""
        return math.prod(map(self.number, ["--ntasks"] if self.has("--ntasks") else _BY_NODE))

    def number(self, name: str) -> int:
        """An option's number, or the lower end of its range; 1 if it is not given."""
        value = self.get(name) or "1"
        if not (number := re.match(r"([1-9]\d{0,8})(k?)($|[-,])", value, re.IGNORECASE)):
            raise InputError(f"{name} must be a whole number from 1 up, not {excerpt(value)}")
        return int(number[1]) * (1024 if number[2] else 1)


def read_array(text: str, length: int) -> tuple[list[int], int | None]:
    """The indices of an --array such as "0-6:2,9%4", and how many may run at once."""
    listed, _, at_once = text.partition("%")
    indices: set[int] = set()
    for part in listed.strip("[]").split(","):
        found = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9})(?::([1-9]\d{0,8}))?)?", part)
        if not found or not re.fullmatch(r"\d{0,9}", at_once):
            raise InputError(f"--array={excerpt(text)}: expected indices such as 0-3,5")
        first, last = int(found[1]), int(found[2] or found[1])
        if not first <= last < length:
            raise InputError(f"--array={text}: the models have the indices 0 to {length - 1}")
        indices.update(range(first, last + 1, int(found[3] or 1)))
    return sorted(indices), int(at_once) if at_once else None


def write_array(indices: Sequence[int], at_once: int | None) -> str:
    """The --array option for these ascending indices."""
    starts = [index for index in indices if index - 1 not in indices]
    ends = [index for index in indices if index + 1 not in indices]
    spans = (f"{a}" if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True))
    return f"--array={','.join(spans)}" + (f"%{at_once}" if at_once else "")
