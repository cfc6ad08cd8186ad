"""A site's compiler flags do not tie the kernels to the processor that builds them."""

import platform
import runpy
from pathlib import Path

import pytest
from setuptools import Distribution
from support.launch import ROOT

NEEDS_ONLY_SSE2 = """
#if defined(__SSE3__) || defined(__AVX__) || defined(__FMA__) || defined(__BMI2__)
#error The compiler may use instructions that older processors lack.
#endif
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the flags are those of x86-64")
@pytest.mark.parametrize("flags", ["-O2 -march=native", "-march=haswell -mavx2 -mfma -mbmi2"])
def test_the_baseline_kernels_need_only_sse2_whatever_cflags_says(flags, tmp_path, monkeypatch):
    """Builds with setup.py's own command and flags, but from a source of three lines."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CFLAGS", flags)
    given = {}
    monkeypatch.setattr("setuptools.setup", given.update)
    monkeypatch.setattr("Cython.Build.cythonize", lambda extensions, **_: extensions)
    runpy.run_path(str(ROOT / "setup.py"))

    (baseline,) = (e for e in given["ext_modules"] if e.name.endswith(".baseline_double"))
    Path("probe.c").write_text(NEEDS_ONLY_SSE2)
    baseline.sources = ["probe.c"]
    Distribution({"ext_modules": [baseline], "cmdclass": given["cmdclass"]}).run_command(
        "build_ext"
    )
    assert list(Path("build").rglob("baseline_double*.so"))
