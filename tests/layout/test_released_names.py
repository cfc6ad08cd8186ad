"""Every Python name of every release is still where it was, and takes what it took."""

import inspect
import re
from importlib import import_module
from operator import attrgetter

import pytest
from support.launch import ROOT

_, *NAMES = (ROOT / "tests" / "samples" / "released-names.txt").read_text().splitlines()


@pytest.mark.parametrize("line", NAMES)
def test_a_released_name_still_works(line):
    module, name, listed = re.fullmatch(r"([\w.]+):([\w.]+)(?:\((.*)\))?", line).groups()
    thing = attrgetter(name)(import_module(module))
    if not listed:
        return
    released, signature = listed.split(", "), inspect.signature(thing)
    parameters = {name: p for name, p in signature.parameters.items() if not name.startswith("_")}
    assert set(released) <= set(parameters)
    positional = [p.name for p in parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    kept = [name for name in released if name in positional]
    assert positional[: len(kept)] == kept
    for added in (p for p in parameters.values() if p.name not in released):
        assert added.default is not added.empty or added.kind in (
            added.VAR_POSITIONAL,
            added.VAR_KEYWORD,
        )
