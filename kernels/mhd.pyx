"""Ideal MHD in 3D: van Leer's integrator, HLLD fluxes and constrained transport.

It is built like kernels.pyx, and works on the same arrays of gas and potential. The field's unit
makes its pressure B^2 / 2, and the gas's energy does not include it.
"""

cimport cython

include "vectors/simd.pxi"
include "vectors/grid.pxi"

include "hydro/state.pxi"
include "hydro/reconstruction.pxi"
include "hydro/forces.pxi"
include "hydro/repair.pxi"
include "hydro/density_floor.pxi"
include "hydro/shift.pxi"
include "hydro/plane_repair.pxi"
include "hydro/failed_cells.pxi"
include "survey/phases.pxi"

include "mhd/planes.pxi"
include "mhd/strips.pxi"
include "mhd/hlld.pxi"
include "mhd/sheared_faces.pxi"
include "mhd/edge_fields.pxi"
include "mhd/stage.pxi"
include "mhd/predictor.pxi"
include "mhd/corrector.pxi"
include "mhd/survey.pxi"
include "mhd/vertical_fluxes.pxi"
