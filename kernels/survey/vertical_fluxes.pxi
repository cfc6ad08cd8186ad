# What the gas of each phase carries up and down through each height.

cdef enum:
    CARRIED = 3  # rho |v_z|, rho v_z^2 + P, and |v_z| (rho v^2 / 2 + enthalpy)
    FLUX_SUMS = PHASES * 2 * CARRIED


def flux_sums(Grid grid, Boundaries limits, background):
    """[z, phase, up or down, what is carried]. `background` is the shear in the stored v_y."""
    result, line = np.zeros((grid.rows, PHASES, 2, CARRIED)), aligned(grid.width)
    line[:grid.nx] = background
    cdef double* sums = <double*> <size_t> result.ctypes.data
    cdef const real* shear = address(line)
    cdef IdealGas gas = ideal_gas(grid)
    cdef real enthalpy = gas.gamma * gas.heat_capacity
    cdef Py_ssize_t i, j, k
    cdef vec[FLUX_SUMS] lanes
    cdef vec[CARRIED] terms
    cdef mask[PHASES] phases
    cdef const real* cells
    cdef Primitive w
    cdef vec speed, kinetic
    clear(lanes, FLUX_SUMS)
    for j in range(grid.rows):
        for k in range(grid.ny):
            cells = grid.row_at(j, k)
            for i from 0 <= i < grid.nx by LANES:
                prefetch_row(cells + grid.row_size, i)
                w = to_primitive(load_conserved(cells + i, grid.pitch), gas)
                speed = magnitude(w.vz)
                kinetic = 0.5 * w.rho * squared(w.vx, w.vy - load(shear + i), w.vz)
                terms = [w.rho * speed, fused(w.rho * speed, speed, w.pressure),
                         speed * (kinetic + enthalpy * w.pressure)]
                find_phases(phases, less(splat(0), load(grid.inside + i)),
                            cells + i, grid.pitch, gas, &limits)
                add_by_direction(lanes, phases, w.vz, terms, CARRIED)
            collect(sums + j * FLUX_SUMS, lanes, FLUX_SUMS, k, grid.ny)
    return result[:, :phase_count(&limits)]
