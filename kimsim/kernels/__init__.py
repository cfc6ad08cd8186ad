"""The compiled kernels: one module for each instruction set and precision, chosen at run time.

Their source is in the checkout's ``kernels`` folder.
"""

import hashlib
import os
import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from kimsim.errors import InputError, KimsimError

#: Slowest first. A processor that runs one runs those before it.
INSTRUCTION_SETS = ("baseline", "avx2", "avx512")
#: The environment variable that forces one of them.
VARIABLE = "KIMSIM_KERNELS"

_SOURCES = Path(__file__).parents[2] / "kernels"
_REBUILD = "run tools/bootstrap, or 'pip install .', in the checkout"

# From the root of a checkout that was installed elsewhere, this package hides the installed one,
# which alone has the compiled modules.
__path__ += [str(path) for entry in sys.path if (path := Path(entry, "kimsim", "kernels")).is_dir()]


def available() -> list[str]:
    """The instruction sets that are built and that this processor runs, slowest first."""
    runs = load("baseline", "double").supported_instruction_sets()
    return [name for name in runs if find_spec(f"{__name__}.{name}_double")]


def choose() -> str:
    """The instruction set that KIMSIM_KERNELS names, or else the fastest available."""
    choices = available()
    forced = os.environ.get(VARIABLE, "")
    name = forced.strip().lower().replace("-", "") or choices[-1]
    if name not in choices:
        cause = "this processor cannot run" if name in INSTRUCTION_SETS else "is no instruction set"
        if name in load("baseline", "double").supported_instruction_sets():
            cause = "is not built"
        raise InputError(
            f"{VARIABLE} is {forced!r}, which {cause}; unset it, or use {' or '.join(choices)}"
        )
    return name


@cache
def load(instruction_set: str, precision: str, source: str = "kernels") -> Any:
    """The module compiled from kernels.pyx or mhd.pyx. Only one of `available()` is safe."""
    prefix = "" if source == "kernels" else f"{source}_"
    try:
        module = import_module(f"{__name__}.{prefix}{instruction_set}_{precision}")
    except ImportError as error:
        raise KimsimError(f"the kernels are not built ({error}); {_REBUILD}") from error
    if source_digest() not in (None, module.SOURCE_DIGEST):
        raise KimsimError(f"the kernels in {_SOURCES} changed after they were built; {_REBUILD}")
    return module


def build_id() -> str:
    """Tells apart builds that may round differently."""
    module = load("baseline", "double")
    return f"{module.SOURCE_DIGEST}, {module.COMPILER}"


@cache
def source_digest() -> str | None:
    """What setup.py would stamp on the kernels now; None outside a checkout."""
    if not (_SOURCES / "kernels.pyx").exists():
        return None
    paths = sorted(path for path in _SOURCES.rglob("*") if path.suffix in (".pyx", ".pxi", ".h"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]
