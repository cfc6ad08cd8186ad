"""A plugin's file. It is read here as text, and never imported."""

import ast
import importlib.util
import warnings
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Self

from pydantic import Field

from kimsim.config.attachments import Attachment
from kimsim.config.reader import Setting
from kimsim.config.text import excerpt


class PluginCode(Attachment):
    """A Python file, and the class in it."""

    class_name: str
    #: The `axis_labels` that are written out in the class, or in a base class of the same file.
    labels: dict[str, tuple[str, str]] = Field(default={})

    @property
    def content(self) -> tuple[str, str]:
        return self.text, self.class_name

    def value_at(self, path: str | Path) -> str:
        return f"{path}:{self.class_name}"

    def parsed(self, setting: Setting) -> Self:
        """Without labels if they or the file are malformed, which shows on import."""
        failures = SyntaxError, ValueError, TypeError, RecursionError, MemoryError
        with suppress(*failures), warnings.catch_warnings(action="ignore"):
            body = ast.parse(self.text).body
            classes = {node.name: node for node in body if isinstance(node, ast.ClassDef)}
            if stated := _labels_in(classes, self.class_name):
                return self.model_validate(dict(self, labels=ast.literal_eval(stated)))
        return self


def plugin_code(use: Setting) -> PluginCode:
    """The code that a plugin's `use` names."""
    if isinstance(value := use.value, PluginCode):
        return value
    if isinstance(value, type):
        value = f"{value.__module__}:{value.__qualname__}"
    source, _, kind = (part.strip() for part in str(value).rpartition(":"))
    is_file = source.lower().endswith(".py")
    if source == "__main__":
        raise use.error(
            f"{use.key}: a run keeps a copy of each plugin's file, so move {kind} to a file of its "
            f"own, and write use: FILE.py:{kind}. In a notebook, %%writefile does it"
        )
    if not kind.isidentifier() or not (is_file or all(map(str.isidentifier, source.split(".")))):
        forms = "FILE.py:ClassName or package.module:ClassName"
        raise use.error(f"{use.key} must be {forms}, not {excerpt(value, 60)}")
    if is_file:
        file = use.located(source)
        return PluginCode.load(use, file, name=file.name, class_name=kind)
    if not (path := Path() if use.record else _file_of_module(source)):
        hint = f"for a file beside the config, write {source}.py:{kind}"
        problem = f"{use.place}: {use.key}: there is no module {source}; {hint}"
        return PluginCode(name=f"{source}.py", class_name=kind, module=source, problem=problem)
    name = f"{source}.{path.name}" if path.stem == "__init__" else f"{source}.py"
    return PluginCode.load(use, path, name=name, class_name=kind, module=source)


def _file_of_module(name: str) -> Path | None:
    """Where an import would find it. ``find_spec`` alone would run the packages above it."""
    top, *rest = name.split(".")
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    for part in rest:
        folders = spec and spec.submodule_search_locations
        spec = PathFinder.find_spec(part, list(folders)) if folders else None
    return Path(spec.origin).absolute() if spec and spec.origin and spec.has_location else None


def _labels_in(classes: dict[str, ast.ClassDef], name: str) -> ast.expr | None:
    if (node := classes.pop(name, None)) is None:
        return None
    for statement in node.body:
        match statement:
            case ast.Assign([ast.Name("axis_labels")]) | ast.AnnAssign(ast.Name("axis_labels")):
                return statement.value
    return next(filter(None, (_labels_in(classes, ast.unparse(base)) for base in node.bases)), None)
