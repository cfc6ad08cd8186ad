"""The compiled kernels: numbers in, numbers out, in code units, without MPI.

setup.py builds this one source for each instruction set and precision. It forbids the compiler
to fuse or reorder arithmetic unasked, so a formula gives the same bits wherever it is used.
"""

cimport cython

include "vectors/processor.pxi"
include "vectors/simd.pxi"
include "vectors/grid.pxi"
include "vectors/field.pxi"
include "vectors/lanes.pxi"

# What 2D and 3D share.
include "hydro/state.pxi"
include "hydro/riemann.pxi"
include "hydro/reconstruction.pxi"
include "hydro/forces.pxi"
include "hydro/hancock.pxi"
include "hydro/stages.pxi"
include "hydro/repair.pxi"
include "hydro/failed_cells.pxi"
include "gravity/columns.pxi"
include "chemistry/abundances.pxi"
include "survey/signal.pxi"
include "survey/phases.pxi"
include "survey/profiles.pxi"
include "survey/weight.pxi"
include "survey/vertical_fluxes.pxi"
include "survey/field.pxi"
include "survey/public.pxi"
include "survey/cartesian.pxi"
include "thermal/limits.pxi"
include "thermal/cooling.pxi"
include "thermal/backlog.pxi"
include "thermal/subcycling.pxi"
include "thermal/cooler.pxi"
include "thermal/conduction.pxi"
include "thermal/sweep.pxi"
include "stars/draw.pxi"

# The sweeps in 2D, row by row.
include "hydro/row_hydro.pxi"
include "gravity/row_poisson.pxi"

# The sweeps in 3D, plane by plane.
include "hydro/plane_predictor.pxi"
include "hydro/plane_faces.pxi"
include "hydro/plane_corrector.pxi"
include "hydro/plane_hydro.pxi"
include "particles/orbits.pxi"
include "particles/mesh.pxi"
include "particles/collapse.pxi"
include "gravity/plane_poisson.pxi"

# Passive scalars, for both geometries.
include "scalars/outflow.pxi"
include "scalars/overdrawn.pxi"
include "scalars/transport.pxi"
include "scalars/sums.pxi"

# Photochemistry, and the rays that drive it.
include "chemistry/table.pxi"
include "chemistry/rates.pxi"
include "chemistry/substep.pxi"
include "chemistry/parcels.pxi"
include "chemistry/cooler.pxi"
include "radiation/rays.pxi"
include "radiation/tracer.pxi"
include "radiation/absorber.pxi"
