"""Ideal MHD in 3D: Hancock's predictor, HLLD fluxes and constrained transport.

It is built like kernels.pyx, and works on the same arrays of gas and potential. The gas's
energy does not include the field's.
"""

cimport cython

include "vectors/simd.pxi"
include "vectors/grid.pxi"
include "vectors/field.pxi"

include "hydro/state.pxi"
include "hydro/reconstruction.pxi"
include "hydro/forces.pxi"
include "hydro/hancock.pxi"
include "hydro/repair.pxi"
include "hydro/failed_cells.pxi"

include "mhd/planes.pxi"
include "mhd/strips.pxi"
include "mhd/hlld.pxi"
include "mhd/edge_fields.pxi"
include "mhd/predictor.pxi"
include "mhd/fluxes.pxi"
include "mhd/corrector.pxi"
