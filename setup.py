"""Builds kernels/kernels.pyx and kernels/mhd.pyx once for each instruction set and precision."""

import hashlib
import os
import platform
import re
import shlex
import subprocess
import sysconfig
from functools import cache
from itertools import product
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

KERNELS = Path("kernels")
SOURCES = sorted(path for path in KERNELS.rglob("*") if path.suffix in (".pyx", ".pxi", ".h"))

# Each instruction set's vector width in bytes, and its flags. Never -march=native: the machine
# that builds is often newer than the one that runs.
INSTRUCTION_SETS = {"baseline": (16, [])}
#: Flags from CFLAGS, or from Python's own build, that would tie the kernels to one processor.
PROCESSOR_FLAG = re.compile(r"-m(arch=|cpu=|avx|fma|s?sse|bmi|f16c|lzcnt|movbe|popcnt)|-xHost$")
IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
if IS_X86:
    INSTRUCTION_SETS["avx2"] = (32, ["-mavx2", "-mfma", "-mtune=haswell"])
    INSTRUCTION_SETS["avx512"] = (
        64,
        [
            "-mfma",
            "-mavx512f",
            "-mavx512dq",
            "-mavx512vl",
            "-mtune=skylake",
            "-mprefer-vector-width=512",
        ],
    )
#: The start of the modules' names, for each source.
PREFIXES = {"kernels.pyx": "", "mhd.pyx": "mhd_"}
PRECISIONS = {"double": 8, "single": 4}
#: The environment variable that lists the instruction sets to build, for compilers that lack some.
CHOICE = "KIMSIM_BUILD_KERNELS"

# No arithmetic fused or reordered unasked: a formula must give the same bits wherever inlined.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-fast-math", "-fno-math-errno"]
FLAGS += ["-fno-trapping-math", "-fno-wrapv"]
# This also outranks a -march that a compiler's wrapper puts first.
FLAGS += ["-march=x86-64"] if IS_X86 else []
# GCC interleaves independent chains of arithmetic only when told to. Other compilers lack these.
SCHEDULING = ["-fschedule-insns", "-fsched-pressure"]
DIRECTIVES = {"language_level": 3, "cdivision": True, "auto_pickle": False}


@cache
def if_accepted(*flags: str) -> list[str]:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    try:
        command = [*compiler, "-Werror", *flags, "-E", "-x", "c", os.devnull]
        subprocess.run(command, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return []
    return list(flags)


def chosen_instruction_sets() -> list[str]:
    """All, unless some are asked for. The baseline is always built: it finds what a CPU runs."""
    asked = os.environ.get(CHOICE, "").lower().replace("-", "").replace(",", " ").split()
    for name in asked:
        if name not in ("all", *INSTRUCTION_SETS):
            raise SystemExit(f"{CHOICE} has {name!r}; use all, or {', '.join(INSTRUCTION_SETS)}")
    everything = not asked or "all" in asked
    return [name for name in INSTRUCTION_SETS if everything or name in ("baseline", *asked)]


def source_digest() -> str:
    """Must match kimsim.kernels.source_digest."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in SOURCES)).hexdigest()[:16]


def variant(source: str, instruction_set: str, precision: str) -> Extension:
    name = f"{PREFIXES[source]}{instruction_set}_{precision}"
    vector_bytes, flags = INSTRUCTION_SETS[instruction_set]
    stub = Path("build", "variants", f"{name}.pyx")
    text = f'include "{source}"\nSOURCE_DIGEST = "{source_digest()}"\n'
    if not stub.exists() or stub.read_text() != text:
        stub.parent.mkdir(parents=True, exist_ok=True)
        stub.write_text(text)
    return Extension(
        f"kimsim.kernels.{name}",
        [str(stub)],
        depends=[str(path) for path in SOURCES],
        include_dirs=[str(KERNELS)],
        define_macros=[
            ("KIMSIM_VECTOR_BYTES", str(vector_bytes)),
            ("KIMSIM_REAL_BYTES", str(PRECISIONS[precision])),
        ],
        extra_compile_args=FLAGS + if_accepted(*SCHEDULING) + flags,
    )


class BuildChosenKernels(build_ext):
    """Removes what an earlier build left of the other instruction sets, or a run would load it."""

    def run(self) -> None:
        for name in INSTRUCTION_SETS.keys() - chosen_instruction_sets():
            for prefix, precision in product(PREFIXES.values(), PRECISIONS):
                module = f"kimsim.kernels.{prefix}{name}_{precision}"
                Path(self.get_ext_fullpath(module)).unlink(missing_ok=True)
        super().run()

    def build_extensions(self) -> None:
        words = self.compiler.compiler_so
        self.compiler.compiler_so = [word for word in words if not PROCESSOR_FLAG.match(word)]
        # Set here, because an editable install forgets the options of `setup`.
        self.parallel = self.parallel or min(os.cpu_count() or 1, 6)
        super().build_extensions()


class BuildWithCommit(build_py):
    """Records the commit in the package, so that a run can say which code made it."""

    def run(self) -> None:
        super().run()
        if self.editable_mode or not Path(".git").exists():
            return
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        try:
            commit = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            return
        Path(self.build_lib, "kimsim", "_commit.txt").write_text(commit)


setup(
    packages=[*find_packages(include=["kimsim", "kimsim.*"]), "kimsim.configs", "kimsim.data"],
    package_dir={"kimsim": "kimsim", "kimsim.configs": "configs"},
    package_data={"": ["*.yaml", "*.csv", "*.html", "*.css", "*.j2", "*.mplstyle", "py.typed"]},
    include_package_data=False,
    ext_modules=cythonize(
        [variant(*each) for each in product(PREFIXES, chosen_instruction_sets(), PRECISIONS)],
        include_path=[str(KERNELS)],
        compiler_directives=DIRECTIVES,
        quiet=True,
    ),
    cmdclass={"build_ext": BuildChosenKernels, "build_py": BuildWithCommit},
)
