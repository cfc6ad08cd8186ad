"""``--vary`` and ``--seeds``: the combinations of a study, and the names of their folders."""

import hashlib
import itertools
import math
import os
import re
from collections.abc import Iterator, Sequence

from kimsim.config import Config, flatten
from kimsim.config.plugin_keys import is_plugin_key
from kimsim.config.reader import read_overrides
from kimsim.config.text import excerpt
from kimsim.errors import InputError
from kimsim.plugins.importing import arguments_by_key

#: Runs in one command. SLURM's default allows no longer array.
MAX_RUNS = 1000
#: Bytes in a folder's name. File systems allow 255, and other files are named after it.
MAX_LABEL = 200
SEED = "run.seed"
#: Characters that a folder's name keeps of a value that it cannot hold whole.
_MAX_EXCERPT = 40
#: A quoted value, which ends before a separator, or else one character.
_TOKEN = re.compile(r"""(?:^|(?<=[,;(\[{]))\s*(["']).*?\1\s*(?=[,;)\]}]|$)|.""", re.DOTALL)


class ParameterGrid:
    """From words such as "feedback.f_rad=1,3". No key may also be among the ``overrides``."""

    def __init__(self, vary: Sequence[str], seeds: Sequence[int], overrides: Sequence[str]) -> None:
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
        #: The values of each varied key, as they were typed.
        self.values = {key: list(dict.fromkeys(values)) for key, values, _ in axes}

    def combinations(self, models: int) -> Iterator[list[str]]:
        """The overrides of each run of one model, among so many ``models``."""
        if (runs := models * math.prod(map(len, self.values.values()))) > MAX_RUNS:
            raise InputError(
                f"that is {excerpt(runs)} runs, and one command takes at most {MAX_RUNS}; "
                "give fewer values, or repeat the command for each part with the same --out"
            )
        for values in itertools.product(*self.values.values()):
            yield [f"{key}={value}" for key, value in zip(self.values, values, strict=True)]

    def label(self, config: Config, varied: Sequence[str]) -> str:
        """A combination's folder, as in QA10-f_rad=3-seed1, whatever the other values are."""
        values = flatten(config)
        if any(map(is_plugin_key, self.values)):
            values |= arguments_by_key(config)
        for setting in read_overrides(varied):
            if setting.key in config.attachments:
                values[setting.key] = os.path.normpath(setting.value)
        keys = sorted(self.values.keys() - {SEED})
        # A key goes by its last part, unless another varied key ends in the same way.
        ends = [key.rpartition(".")[2] for key in keys]
        names = [end if ends.count(end) == 1 else key for key, end in zip(keys, ends, strict=True)]
        parts = [f"{name}={_name(values.get(key))}" for name, key in zip(names, keys, strict=True)]
        seed = [f"seed{config.run.seed}"] if SEED in self.values else []
        label = "-".join([config.name, *parts, *seed])
        if len(os.fsencode(label)) > MAX_LABEL:
            raise InputError(
                f"the folder {excerpt(label)} would have a name of over {MAX_LABEL} characters; "
                "vary fewer keys"
            )
        return label


def _read_axis(word: str) -> tuple[str, list[str]]:
    key, _, listed = word.partition("=")
    values = _split_values(listed.strip())
    if not key.strip() or not all(values):
        raise InputError(
            f"--vary {excerpt(word, 60)}: expected a key and its values with no spaces, "
            "such as --vary feedback.f_rad=1,2.5,5"
        )
    (setting,) = read_overrides([f"{key}={values[0]}"])
    if setting.key == "name":
        raise InputError("--vary cannot change name; each folder is named for its values")
    return setting.key, values


def _split_values(listed: str) -> list[str]:
    """Split at the commas outside brackets and quotes. Brackets around all are dropped."""
    # The text with all that is inside brackets or quotes blanked out.
    outside, depth = "", 0
    for token in (match[0] for match in _TOKEN.finditer(listed)):
        depth -= token in (")", "]", "}")
        if depth < 0:
            break
        outside += token if depth == 0 and len(token) == 1 else "_" * len(token)
        depth += token in ("(", "[", "{")
    if depth:
        raise InputError(
            f"--vary {excerpt(listed, 60)}: its brackets do not pair up; "
            """if that is meant, quote the value, as in --vary 'KEY="a)",b'"""
        )
    if re.fullmatch(r"[(\[{]_*[)\]}]", outside):
        return _split_values(listed[1:-1].strip())
    # Semicolons separate the values of those who write decimal commas.
    cuts = [match.start() for match in re.finditer(";" if ";" in outside else ",", outside)]
    return [listed[a + 1 : b].strip() for a, b in itertools.pairwise([-1, *cuts, len(listed)])]


def _name(value: object) -> str:
    """A value in a folder's name. Where characters are lost, a digest tells values apart."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int | float):
        return repr(value).removesuffix(".0").replace("e+", "e")
    text = str(value)
    if (kept := re.sub(r"[^\w.+-]+", "_", text)[-_MAX_EXCERPT:]) == text:
        return text
    return f"{kept.strip('._')}~{hashlib.sha256(os.fsencode(text)).hexdigest()[:6]}"
