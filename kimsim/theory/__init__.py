"""The equilibrium theory of self-regulated star formation (KKO11 sections 2, 3.1, 5 and 6).

Pure functions in public units. Their numerical arguments broadcast against each other, and a
quantity is converted. NaN marks a missing value, and an unphysical one raises InputError. Start
with :func:`equilibrium`.
"""

# ruff: noqa: F401, F403
from kimsim.theory import arrays
from kimsim.theory.balance import Equilibrium, equilibrium, kim24, ok22, oml10
from kimsim.theory.calibration import (
    CALIBRATIONS,
    DEFAULT_CALIBRATION,
    calibrated_ranges,
    outside_calibration,
    predict,
)
from kimsim.theory.feedback import *
from kimsim.theory.laws import *
from kimsim.theory.photochemistry import PhotochemicalEquilibrium, photochemical_equilibrium
from kimsim.theory.two_phase import *
from kimsim.theory.vertical import *

#: What those modules define, without what they import.
__all__ = [
    name
    for name, thing in globals().items()
    if getattr(thing, "__module__", "").startswith(__name__) and name not in vars(arrays)
]
