"""Options for sbatch, from a job script, a site file and the command line."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from kimsim.config.text import excerpt
from kimsim.errors import InputError

# sbatch's options that take a value, from its manual for 26.05. Any other word that begins with a
# dash is passed on as it stands, so a newer option works as --option=value.
_SHORT = {
    **{"A": "account", "a": "array", "b": "begin", "B": "extra-node-info", "C": "constraint"},
    **{"c": "cpus-per-task", "D": "chdir", "d": "dependency", "e": "error", "F": "nodefile"},
    **{"G": "gpus", "i": "input", "J": "job-name", "L": "licenses", "M": "clusters"},
    **{"m": "distribution", "N": "nodes", "n": "ntasks", "o": "output", "p": "partition"},
    **{"q": "qos", "S": "core-spec", "t": "time", "w": "nodelist", "x": "exclude"},
}
_WITH_VALUE = {
    *_SHORT.values(),
    *("acctg-freq", "batch", "bb", "bbf", "cluster-constraint", "comment", "container"),
    *("cores-per-socket", "cpu-freq", "deadline", "delay-boot", "export", "export-file", "extra"),
    *("gres", "gres-flags", "hint", "kill-on-invalid-dep", "mail-type", "mail-user", "mem"),
    *("mem-bind", "mem-per-cpu", "mincpus", "network", "ntasks-per-core", "ntasks-per-node"),
    *("ntasks-per-socket", "open-mode", "prefer", "priority", "profile", "reservation", "signal"),
    *("sockets-per-node", "switches", "tasks-per-node", "thread-spec", "threads-per-core"),
    *("time-min", "tmp", "wait-all-nodes", "wckey"),
}
_BY_NODE = ("--nodes", "--ntasks-per-node")
_SIZE = ("--ntasks", *_BY_NODE)


def take_option(word: str, rest: Iterator[str]) -> str:
    """An option as one word, in its long form. Its value may be the next of the ``rest``."""
    if word[1:2] in _SHORT:
        name, value = _SHORT[word[1]], word[2:]
    else:
        name, _, value = word.removeprefix("--").partition("=")
    if name not in _WITH_VALUE:
        return word
    if not value and (word.endswith("=") or not (value := next(rest, ""))):
        raise InputError(f"{word} needs a value")
    return f"--{'ntasks-per-node' if name == 'tasks-per-node' else name}={value}"


@dataclass(frozen=True)
class SbatchOptions:
    """Options as take_option gives them. Of two with one name, the later holds."""

    words: tuple[str, ...] = ()

    @classmethod
    def read(cls, words: Sequence[str], place: str) -> "SbatchOptions":
        options, rest = [], iter(words)
        for word in rest:
            if not word.startswith("-"):
                raise InputError(f"{place}: {excerpt(word)} is not an option of sbatch")
            options.append(take_option(word, rest))
        return cls(tuple(options))

    def get(self, name: str) -> str | None:
        """An option's value, which is empty for a plain switch; None if it is not given."""
        values = dict(word.partition("=")[::2] for word in self.words)
        return values.get(name)

    def without(self, *names: str) -> "SbatchOptions":
        return SbatchOptions(
            tuple(word for word in self.words if word.partition("=")[0] not in names)
        )

    def then(self, later: "SbatchOptions") -> "SbatchOptions":
        """These, overridden by ``later``, also where it states the job's size in another way."""
        earlier = self.without(*_BY_NODE) if later.get("--ntasks") else self
        both = SbatchOptions((*earlier.words, *later.words))
        is_by_node = any(map(later.get, _BY_NODE)) and all(map(both.get, _BY_NODE))
        return both.without("--ntasks") if is_by_node and not later.get("--ntasks") else both

    @property
    def has_size(self) -> bool:
        return any(map(self.get, _SIZE))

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
