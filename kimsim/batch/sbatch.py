"""Options for sbatch, from a job script, a site file and the command line."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from kimsim.config.text import excerpt
from kimsim.errors import InputError

# sbatch's options, from its source for 26.05. Any other word that begins with a dash is passed on
# as it stands, so a newer option, or a site's own, works as --option=value.
_SHORT = {
    **{"A": "account", "a": "array", "b": "begin", "B": "extra-node-info", "C": "constraint"},
    **{"c": "cpus-per-task", "D": "chdir", "d": "dependency", "e": "error", "F": "nodefile"},
    **{"G": "gpus", "i": "input", "J": "job-name", "L": "licenses", "M": "clusters"},
    **{"m": "distribution", "N": "nodes", "n": "ntasks", "o": "output", "p": "partition"},
    **{"q": "qos", "S": "core-spec", "t": "time", "w": "nodelist", "x": "exclude"},
    **{"H": "hold", "O": "overcommit", "Q": "quiet", "s": "oversubscribe", "v": "verbose"},
    **{"W": "wait"},
}
_SWITCHES = {
    *("contiguous", "exclusive", "get-user-env", "hold", "nice", "no-kill", "no-requeue"),
    *("overcommit", "oversubscribe", "parsable", "propagate", "quiet", "reboot", "requeue"),
    *("spread-job", "test-only", "use-min-nodes", "verbose", "wait"),
}
_WITH_VALUE = {
    *(name for name in _SHORT.values() if name not in _SWITCHES),
    *("acctg-freq", "batch", "bb", "bbf", "cluster-constraint", "comment", "container"),
    *("container-id", "context", "cores-per-socket", "cpu-freq", "cpus-per-gpu", "deadline"),
    *("delay-boot", "export", "export-file", "extra", "gid", "gpu-bind", "gpu-freq"),
    *("gpus-per-node", "gpus-per-socket", "gpus-per-task", "gres", "gres-flags", "hint"),
    *("kill-on-invalid-dep", "mail-type", "mail-user", "mcs-label", "mem", "mem-bind"),
    *("mem-per-cpu", "mem-per-gpu", "mem-update", "mincpus", "network", "ntasks-per-core"),
    *("ntasks-per-gpu", "ntasks-per-node", "ntasks-per-socket", "ntasks-per-tres", "open-mode"),
    *("prefer", "priority", "profile", "reservation", "resources", "runtime", "segment", "signal"),
    *("sockets-per-node", "switches", "tasks-per-node", "thread-spec", "threads-per-core"),
    *("time-min", "tmp", "tres-bind", "tres-per-task", "uid", "wait-all-nodes", "wckey"),
}
_SYNONYMS = {"cluster": "clusters", "res": "reservation", "tasks-per-node": "ntasks-per-node"}
#: The variables that stand for options that kimsim reads. A later one outranks an earlier one.
_VARIABLES = {
    **{"SBATCH_CLUSTERS": "clusters", "SLURM_CLUSTERS": "clusters"},
    **{"SBATCH_PARTITION": "partition", "SBATCH_TIMELIMIT": "time"},
    **{"SBATCH_MEM_PER_NODE": "mem", "SBATCH_MEM_PER_CPU": "mem-per-cpu"},
    **{"SBATCH_MEM_PER_GPU": "mem-per-gpu", "SBATCH_EXCLUSIVE": "exclusive"},
}
_BY_NODE = ("--nodes", "--ntasks-per-node")
_SIZE = ("--ntasks", *_BY_NODE)
#: sbatch refuses two of these together.
_MEMORY = ("--mem", "--mem-per-cpu", "--mem-per-gpu")


def take_options(word: str, rest: Iterator[str]) -> list[str]:
    """The options in a word, each in its long form. A value may be the next of the ``rest``."""
    if name := _SHORT.get(word[1:2]):
        value = word[2:]
        if name in _SWITCHES:  # Others may follow it, as in -Hn4.
            return [f"--{name}", *(take_options(f"-{value}", rest) if value else [])]
    elif word.startswith("--") and word != "--":
        typed, equals, value = word[2:].partition("=")
        if (name := _full_name(typed)) not in _WITH_VALUE:
            return [f"--{name}{equals}{value}"]
    else:
        return [word]
    if not value and (word.endswith("=") or not (value := next(rest, ""))):
        raise InputError(f"{word} needs a value")
    return [f"--{name}={value}"]


def _full_name(typed: str) -> str:
    """As in sbatch, a name may be cut short while it fits only one option."""
    known = {*_WITH_VALUE, *_SWITCHES, *_SYNONYMS}
    fitting = [typed] if typed in known else [name for name in known if name.startswith(typed)]
    names = sorted({_SYNONYMS.get(name, name) for name in fitting})
    if len(names) > 1:
        raise InputError(f"--{typed} could be --{' or --'.join(names)}; write it in full")
    return names[0] if names else typed


@dataclass(frozen=True)
class SbatchOptions:
    """Options as take_options gives them. Of two with one name, the later holds."""

    words: tuple[str, ...] = ()

    @classmethod
    def read(cls, words: Sequence[str], place: str) -> "SbatchOptions":
        options, rest = [], iter(words)
        for word in rest:
            if not word.startswith("-"):
                raise InputError(f"{place}: {excerpt(word)} is not an option of sbatch")
            options += take_options(word, rest)
        return cls(tuple(options))

    @classmethod
    def from_environment(cls) -> "SbatchOptions":
        """These outrank a script's #SBATCH lines, and yield to the command line."""
        values = ((name, os.environ.get(variable)) for variable, name in _VARIABLES.items())
        return cls(tuple(f"--{name}={value}" for name, value in values if value))

    def get(self, name: str) -> str | None:
        """An option's value, which is empty for a plain switch; None if it is not given."""
        values = dict(word.partition("=")[::2] for word in self.words)
        return values.get(name)

    def without(self, *names: str) -> "SbatchOptions":
        return SbatchOptions(
            tuple(word for word in self.words if word.partition("=")[0] not in names)
        )

    def then(self, later: "SbatchOptions") -> "SbatchOptions":
        """These, overridden by ``later``, also where it states size or memory in another way."""
        earlier = self.without(*_BY_NODE) if later.get("--ntasks") else self
        earlier = earlier.without(*_MEMORY) if later.has_memory else earlier
        both = SbatchOptions((*earlier.words, *later.words))
        is_by_node = any(map(later.get, _BY_NODE)) and all(map(both.get, _BY_NODE))
        return both.without("--ntasks") if is_by_node and not later.get("--ntasks") else both

    @property
    def has_size(self) -> bool:
        return any(map(self.get, _SIZE))

    @property
    def has_memory(self) -> bool:
        return any(map(self.get, _MEMORY))

    @property
    def ntasks(self) -> int:
        """The fewest tasks that a job with these options can have."""
        return math.prod(map(self.count, ["--ntasks"] if self.get("--ntasks") else _BY_NODE))

    def count(self, name: str) -> int:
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
