"""Imports point one way, and each command loads only the libraries that it needs."""

import ast
from graphlib import TopologicalSorter

import pytest
from support.burst import BURST
from support.launch import ROOT, run_python

#: A part may import those of later layers. Parts of one layer may not import each other.
LAYERS = (
    {"__main__"},
    {"cli"},
    {"analysis", "batch", "doctor"},
    {"tables"},
    {"running"},
    {"simulation"},
    {"plugins", "io"},
    {"estimates"},
    {"physics"},
    {"parallel"},
    {"theory"},
    {"kernels"},
    {"config"},
    {"measurements", "galaxy"},
    {"units", "arguments"},
    {"equation_of_state"},
    {"errors"},
)
DEPTH = {f"kimsim.{part}": depth for depth, layer in enumerate(LAYERS) for part in layer}


@pytest.fixture(scope="module")
def imports():
    """Each module's imports from kimsim, with those inside functions and those only for types."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "kimsim").rglob("*.py")
    }
    del paths["kimsim"]  # It only gathers the public names, each on its first use.
    found = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{module} has a relative import"
                members = (f"{node.module}.{alias.name}" for alias in node.names)
                found[module] |= {name if name in paths else node.module for name in members}
    return {module: names & paths.keys() for module, names in found.items()}


def part(module):
    return ".".join(module.split(".")[:2])


def test_imports_point_one_way(imports):
    assert [
        f"{module} imports {other}"
        for module, others in imports.items()
        for other in others
        if part(other) != part(module) and DEPTH[part(other)] <= DEPTH[part(module)]
    ] == []


def test_no_modules_import_each_other_in_a_circle(imports):
    assert "kimsim.simulation" in imports["kimsim.running.loop"]  # It does so only for a type.
    TopologicalSorter(imports).prepare()  # Its CycleError lists the circle.


def test_a_run_loads_no_analysis_library(tmp_path):
    script = """
import sys
from kimsim.cli import main
assert main(sys.argv[1:]) == 0
print("loaded:", *{"astropy", "matplotlib", "pandas", "scipy", "xarray", "yt"} & set(sys.modules))
"""
    words = (*BURST, "grid.ly=16", "run.max_steps=2", "--out", tmp_path / "run")
    assert run_python("-c", script, *words, check=True).stdout.splitlines()[-1] == "loaded:"
