"""Imports point one way, and each command loads only the libraries that it needs."""

import ast

from support.burst import BURST
from support.launch import ROOT, run_python

#: A part may import those of later layers. Parts of one layer may not import each other.
LAYERS = (
    {"__main__", "benchmark"},
    {"cli"},
    {"analysis", "batch", "doctor"},
    {"tables"},
    {"running"},
    {"simulation"},
    {"plugins"},
    {"physics", "io"},
    {"parallel"},
    {"kernels"},
    {"theory"},
    {"config"},
    {"measurements"},
    {"units"},
    {"errors"},
)
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}


def imported_parts(node):
    """The parts of kimsim that are imported anywhere under a node, unless only for their types."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import | ast.ImportFrom):
        prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
        names = (f"{prefix}{alias.name}".split(".") for alias in node.names)
        yield from (name[1] for name in names if name[0] == "kimsim" and len(name) > 1)
    for child in ast.iter_child_nodes(node):
        yield from imported_parts(child)


def test_imports_point_one_way():
    package, backward = ROOT / "kimsim", []
    for path in package.rglob("*.py"):
        part = path.relative_to(package).parts[0].removesuffix(".py")
        if part != "__init__":
            backward += [
                f"{path.relative_to(package)} imports {other}"
                for other in imported_parts(ast.parse(path.read_text(encoding="utf-8")))
                if other != part and DEPTH[other] <= DEPTH[part]
            ]
    assert backward == []


def test_a_run_loads_no_analysis_library(tmp_path):
    script = """
import sys
from kimsim.cli import main
assert main(sys.argv[1:]) == 0
print("loaded:", *{"astropy", "matplotlib", "pandas", "scipy", "xarray", "yt"} & set(sys.modules))
"""
    words = (*BURST, "grid.ly=16", "run.max_steps=2", "--out", tmp_path / "run")
    assert run_python("-c", script, *words, check=True).stdout.splitlines()[-1] == "loaded:"
