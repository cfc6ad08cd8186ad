"""The compiled kernels: numbers in, numbers out, in code units, without MPI.

setup.py builds this one source for each instruction set and precision. It forbids the compiler
to fuse or reorder arithmetic unasked, so a formula gives the same bits wherever it is used.
"""

cimport cython

include "processor.pxi"
include "simd.pxi"
include "grid.pxi"

# What 2D and 3D share.
include "state.pxi"
include "riemann.pxi"
include "reconstruction.pxi"
include "forces.pxi"
include "stages.pxi"
include "repair.pxi"
include "columns.pxi"
include "cooling.pxi"
include "survey.pxi"
include "subcycling.pxi"
include "thermal.pxi"
include "stars.pxi"
include "profiles.pxi"

# The sweeps in 2D, row by row.
include "row_repair.pxi"
include "row_hydro.pxi"
include "row_poisson.pxi"
include "row_thermal.pxi"

# The sweeps in 3D, plane by plane.
include "sheared_edge.pxi"
include "plane_faces.pxi"
include "plane_predictor.pxi"
include "plane_repair.pxi"
include "plane_corrector.pxi"
include "plane_hydro.pxi"
include "plane_poisson.pxi"
include "plane_thermal.pxi"

include "limits.pxi"
