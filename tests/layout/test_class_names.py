"""One name has one meaning."""

import ast
from collections import defaultdict

from support.launch import ROOT


def test_no_two_classes_have_one_name():
    modules = defaultdict(list)
    for path in (ROOT / "kimsim").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef):
                modules[node.name.lstrip("_")].append(str(path.relative_to(ROOT)))
    assert {name: paths for name, paths in modules.items() if len(paths) > 1} == {}
