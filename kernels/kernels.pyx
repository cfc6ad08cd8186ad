"""The compiled kernels: numbers in, numbers out, in code units, without MPI.

setup.py builds this one source for each instruction set and precision. It forbids the compiler
to fuse or reorder arithmetic unasked, so a formula gives the same bits wherever it is used.
"""

include "processor.pxi"
include "simd.pxi"
include "grid.pxi"
include "state.pxi"
include "riemann.pxi"
include "reconstruction.pxi"
include "forces.pxi"
include "repair.pxi"
include "hydro.pxi"
include "poisson.pxi"
include "columns.pxi"
include "cooling.pxi"
include "survey.pxi"
include "subcycling.pxi"
include "thermal.pxi"
include "stars.pxi"
include "profiles.pxi"
include "limits.pxi"
