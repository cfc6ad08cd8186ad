"""Star formation in a patch of a galactic disk, in 2D and 3D.

KKO11 is Kim, Kim & Ostriker (2011, ApJ 743, 25).
KOK13 is Kim, Ostriker & Kim (2013, ApJ 776, 1).
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kimsim import analysis, theory
    from kimsim.analysis import open_run
    from kimsim.config import Config, load_config
    from kimsim.physics.gas import Gas
    from kimsim.plugins.base import Plugin
    from kimsim.running.scripting import run
    from kimsim.simulation import Simulation

__version__ = "2.0.0"
__all__ = [
    "Config",
    "Gas",
    "Plugin",
    "Simulation",
    "analysis",
    "load_config",
    "open_run",
    "run",
    "theory",
]

# Imported on first use: analysis must not start MPI, and a run must not load pandas.
_HOMES = {
    "Config": "kimsim.config",
    "load_config": "kimsim.config",
    "Gas": "kimsim.physics.gas",
    "Plugin": "kimsim.plugins.base",
    "Simulation": "kimsim.simulation",
    "open_run": "kimsim.analysis",
    "run": "kimsim.running.scripting",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in __all__:
        return import_module(f"kimsim.{name}")
    raise AttributeError(f"module 'kimsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
