# What the predictor and the corrector do to a vector of cells, in 2D and 3D alike.

cdef enum:
    EDGE_ROWS = 2  # of the half step, which the corrector needs beyond each end of a slab

cdef enum:  # the lines of a row of the half step: the primitives, then the faces' weights
    WEIGHTS = VARIABLES
    HALF_LINES = WEIGHTS + 3


cdef inline void find_primitives(
    real* primitives, const real* cells, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t pitch,
    IdealGas gas, real theta_floor
) noexcept nogil:
    """Those of a part of a row, at the start of the step."""
    cdef Py_ssize_t i
    for i from first <= i < stop by LANES:
        store_primitive(primitives + i, pitch,
                        starting_primitives(load_conserved(cells + i, pitch), gas, theta_floor))


cdef void block_inflow(
    real* flux, const real* within, real outward, Py_ssize_t cells, Py_ssize_t pitch
) noexcept nogil:
    """An outflow boundary is a wall wherever gas would come in through it."""
    cdef Py_ssize_t i, variable
    for i in range(cells):
        if outward * flux[i] < 0:
            for variable in range(VARIABLES):
                flux[variable * pitch + i] = 0
            flux[MZ * pitch + i] = within[PRESSURE * pitch + i]
