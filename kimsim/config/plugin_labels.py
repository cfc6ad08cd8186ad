"""Plugins' `axis_labels`. They are read from the text, since looking at a run executes no code."""

import ast
import warnings
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from kimsim.config.plugin_keys import PluginCode
from kimsim.config.schema import Config


class Label(NamedTuple):
    text: str
    unit: str

    def __str__(self) -> str:
        return f"{self.text}  [{self.unit}]" if self.unit else self.text


def plugin_labels(*configs: Config) -> dict[str, Label]:
    """By the name of a history column, and by the dotted name of a key."""
    labels = {}
    for entry in (entry for config in configs for entry in config.plugins):
        for name, label in stated_labels(entry.code).items():
            labels[entry.key(name)] = label
            if name not in entry.parameters:
                labels[name] = label
    return labels


@lru_cache(maxsize=64)
def stated_labels(code: PluginCode) -> dict[str, Label]:
    """Those written out in the class, or in a base class of the same file. Empty if malformed."""
    failures = (SyntaxError, ValueError, TypeError, AttributeError, RecursionError, MemoryError)
    with suppress(*failures), warnings.catch_warnings(action="ignore"):
        body = ast.parse(code.text).body
        classes = {node.name: node for node in body if isinstance(node, ast.ClassDef)}
        if stated := _assigned(classes, code.class_name):
            pairs = ast.literal_eval(stated).items()
            return {name: Label(*pair) for name, pair in pairs if _is_text(name, *pair)}
    return {}


def _assigned(classes: dict[str, ast.ClassDef], name: str) -> ast.expr | None:
    if (node := classes.pop(name, None)) is None:
        return None
    for statement in node.body:
        match statement:
            case ast.Assign([ast.Name("axis_labels")]) | ast.AnnAssign(ast.Name("axis_labels")):
                return statement.value
    return next(filter(None, (_assigned(classes, ast.unparse(base)) for base in node.bases)), None)


def _is_text(*values: object) -> bool:
    return all(isinstance(value, str) for value in values)
