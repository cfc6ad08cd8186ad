# The sums behind the scalars' z profiles.


def scalar_sums(Grid grid, values, Boundaries limits):
    """[z, scalar, phase, of the fraction or of n times it]. `values` are as for ScalarSweep."""
    cdef Py_ssize_t i, j, k, n, phase, count = values.shape[1]
    result = np.zeros((grid.rows, count, PHASES, 2))
    cdef double* sums = <double*> <size_t> result.ctypes.data
    cdef const real* line = address(values) + count * grid.ny * grid.pitch + grid.margin
    cdef const real* density
    cdef IdealGas gas = ideal_gas(grid)
    cdef vec[2 * PHASES] lanes
    cdef vec[2] terms
    cdef mask[PHASES] phases
    cdef mask inside
    for j in range(grid.rows):
        for n in range(count):
            for k in range(grid.ny):
                density = grid.row_at(j, k)
                for i in range(2 * PHASES):
                    lanes[i] = splat(0)
                for i from 0 <= i < grid.width by LANES:
                    prefetch(density + grid.row_size + i)
                    terms = [load(line + i), load(line + i) * load(density + i)]
                    inside = less(splat(0), load(grid.inside + i))
                    find_phases(phases, inside, density + i, grid.pitch, gas, &limits)
                    for phase in range(PHASES):
                        if any_lane(phases[phase]):
                            add_where(lanes + 2 * phase, phases[phase], terms, 2)
                for i in range(2 * PHASES):
                    sums[(j * count + n) * 2 * PHASES + i] += lane_sum(lanes[i])
                line += grid.pitch
    return result[:, :, :phase_count(&limits)]
