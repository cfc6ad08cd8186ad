# What the field carries up and down through each height, in the gas of each phase.

cdef enum:
    CARRIED = 2  # B^2 / 2 - B_z^2, and the Poynting flux along the gas's vertical motion
    FLUX_SUMS = PHASES * 2 * CARRIED


def flux_sums(Grid grid, Planes field, Boundaries limits):
    """[z, phase, up or down, what is carried]."""
    result = np.zeros((grid.rows, PHASES, 2, CARRIED))
    cdef double* sums = <double*> <size_t> result.ctypes.data
    cdef IdealGas gas = ideal_gas(grid)
    cdef Py_ssize_t i, j, k, pitch = grid.pitch
    cdef vec[FLUX_SUMS] lanes
    cdef vec[CARRIED] terms
    cdef mask[PHASES] phases
    cdef const real* cells
    cdef Primitive w
    cdef Vector b
    cdef vec level
    clear(lanes, FLUX_SUMS)
    for j in range(grid.rows):
        for k in range(grid.ny):
            cells = grid.row_at(j, k)
            for i from 0 <= i < grid.width by LANES:
                w = to_primitive(load_conserved(cells + i, pitch), gas)
                b = at_centres(field.row(j, k) + i, field.row(j, k + 1) + i, pitch)
                level = dot(b.x, b.y, b.x, b.y)
                terms = [0.5 * (level - b.z * b.z),
                         times_sign(w.vz * level - b.z * dot(w.vx, w.vy, b.x, b.y), w.vz)]
                find_phases(phases, is_inside(grid, i), cells + i, pitch, gas, &limits)
                add_by_direction(lanes, phases, w.vz, terms, CARRIED)
            collect(sums + j * FLUX_SUMS, lanes, FLUX_SUMS, k, grid.ny)
    return result[:, :phase_count(&limits)]
