"""``--vary`` and ``--seeds``: the combinations of a study, and the names of their folders."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from kimsim.config import Config, flatten
from kimsim.config.reader import read_overrides
from kimsim.config.text import excerpt
from kimsim.errors import InputError

#: Runs in one command. SLURM's default allows no longer array.
MAX_RUNS = 1000
#: Characters in a folder's name. File systems allow 255, and other files are named after it.
MAX_LABEL = 200

SEED = "run.seed"


@dataclass(frozen=True)
class ParameterGrid:
    #: The values of each varied key, as they were typed.
    values: dict[str, list[str]]

    @classmethod
    def read(
        cls, vary: Sequence[str], seeds: Sequence[int], overrides: Sequence[str]
    ) -> "ParameterGrid":
        """From words such as "feedback.f_rad=1,3". No key may also be among the ``overrides``."""
        axes = [(*_read_axis(word), "--vary") for word in vary]
        if seeds:
            axes.append((SEED, [str(seed) for seed in seeds], "--seeds"))
        given = {setting.key: f"{setting.key}=VALUE" for setting in read_overrides(overrides)}
        for key, _, option in axes:
            if given.get(key) == option:
                raise InputError(f"--vary names {key} twice; list all its values in one")
            if key in given:
                raise InputError(f"give {option} or {given[key]} for {key}, not both")
            given[key] = option
        return cls({key: list(dict.fromkeys(values)) for key, values, _ in axes})

    def check_size(self, models: int) -> None:
        """Refuse more runs than one command may make."""
        if (runs := models * math.prod(map(len, self.values.values()))) > MAX_RUNS:
            raise InputError(
                f"that is {excerpt(runs)} runs, and one command takes at most {MAX_RUNS}; "
                "give fewer values, or repeat the command for each part with the same --out"
            )

    def combinations(self) -> Iterator[list[str]]:
        """The overrides of each run."""
        for values in itertools.product(*self.values.values()):
            yield [f"{key}={value}" for key, value in zip(self.values, values, strict=True)]

    def label(self, config: Config) -> str:
        """A run's folder, as in QA10-f_rad=3-seed1, however its values were spelled or ordered."""
        settings = flatten(config)
        keys = sorted(self.values.keys() - {SEED})
        parts = [f"{_short_key(key, keys)}={_short_value(settings.get(key))}" for key in keys]
        seed = [f"seed{config.run.seed}"] if SEED in self.values else []
        label = "-".join([config.name, *parts, *seed])
        if len(label) > MAX_LABEL:
            raise InputError(
                f"the folder {excerpt(label)} would have a name of over {MAX_LABEL} characters; "
                "vary fewer keys"
            )
        return label


def _read_axis(word: str) -> tuple[str, list[str]]:
    key, _, listed = word.partition("=")
    # Semicolons separate the values of those who write decimal commas.
    values = [
        value.strip() for value in listed.strip("[]{}() ").split(";" if ";" in listed else ",")
    ]
    if not key.strip() or not all(values):
        raise InputError(
            f"--vary {excerpt(word, 60)}: expected a key and its values with no spaces, "
            "such as --vary feedback.f_rad=1,2.5,5"
        )
    (setting,) = read_overrides([f"{key}={values[0]}"])
    if setting.key == "name":
        raise InputError("--vary cannot change name; each folder is named for its values")
    return setting.key, values


def _short_key(key: str, varied: Sequence[str]) -> str:
    """The key's last part, unless another varied key ends in the same way."""
    last = key.rpartition(".")[2]
    return last if sum(other.endswith(f".{last}") for other in varied) == 1 else key


def _short_value(value: object) -> str:
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int | float):
        return repr(value).removesuffix(".0").replace("e+", "e")
    return re.sub(r"[^\w.+-]+", "_", PurePath(str(value)).name, flags=re.ASCII)
