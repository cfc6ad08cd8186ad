# Passes over the gas and its field between steps: the density floor, the time step, and sums.

from libc.math cimport INFINITY, isfinite

cdef enum:
    SUMS = 7  # rho, B_x, B_y, B_z, B_x^2 + B_y^2, B_z^2, B_x B_y


def survey(Grid grid, Planes field, real least_density=0, real least_theta=0,
           double most_alfven_speed=INFINITY, allowances=None):
    """Raise the density to both limits. Return the fastest signal then, and the cells raised.

    The Alfven limit never takes what floors have added to a plane's mean density past its allowance.
    The signal is survey/survey.pxi's, with the largest fast speed for that of sound, and is
    infinite if any value is not finite.
    """
    cdef IdealGas gas = ideal_gas(grid)
    cdef Py_ssize_t i, j, k, pitch = grid.pitch, width = grid.width
    cdef real unspent = 0, per_b2 = 1 / (most_alfven_speed * most_alfven_speed)
    cdef real sound = gas.gamma * gas.gamma_minus_one
    cdef long long raised = 0
    cdef vec b2, lowest, volume, speed, fastest = splat(0), total = splat(0)
    cdef real* cells
    cdef const real* faces
    cdef const real* ahead
    cdef Conserved u
    cdef Vector b
    cdef mask thin
    for j in range(grid.rows):
        if allowances is not None:
            unspent = allowances[j] - grid.budget[j * BUDGET_ENTRIES + MASS_ADDED] / (
                grid.nx * grid.ny)
        for k in range(grid.ny):
            cells, faces, ahead = grid.row_at(j, k), field.row(j, k), field.row(j, k + 1)
            for i from 0 <= i < width by LANES:
                prefetch_row(cells + grid.row_size, i)
                prefetch_row(ahead + field.row_size, i)
                u, b = load_conserved(cells + i, pitch), at_centres(faces + i, ahead + i, pitch)
                b2 = squared(b.x, b.y, b.z)
                lowest = larger(smaller(splat(unspent), per_b2 * b2), splat(least_density))
                thin = is_inside(grid, i) & less(u.rho, lowest)
                if any_lane(thin):
                    raised += <long long> lane_sum(where(thin, splat(1), splat(0)))
                    u = raised_to(lowest, least_theta, u, thin, grid, j)
                    store_conserved(cells + i, pitch, u)
                volume = 1 / u.rho
                speed = 0.5 * volume * (magnitude(u.mx) + magnitude(u.mz) + magnitude(
                    fused(u.rho, load(grid.shear + i), u.my)))
                speed += 1.5 * root(volume * fused(
                    sound, magnitude(u.energy - kinetic_energy(u, volume)), b2))
                speed = where(is_inside(grid, i), speed, splat(0))
                fastest, total = larger(fastest, speed), total + speed
    return lane_max(fastest) if isfinite(lane_sum(total)) else INFINITY, raised


def field_sums(Grid grid, Planes field, Boundaries limits):
    """[z, phase, sum] and each plane's largest |div B| dx."""
    result, divergences = np.zeros((grid.rows, PHASES, SUMS)), np.zeros(grid.rows)
    cdef double* sums = <double*> <size_t> result.ctypes.data
    cdef IdealGas gas = ideal_gas(grid)
    cdef Py_ssize_t i, j, k, n, pitch = grid.pitch
    cdef vec[PHASES * SUMS] lanes
    cdef vec[SUMS] terms
    cdef mask[PHASES] phases
    cdef const real* faces
    cdef const real* ahead
    cdef vec rho, largest
    cdef Vector b
    cdef mask inside
    clear(lanes, PHASES * SUMS)
    for j in range(grid.rows):
        largest = splat(0)
        for k in range(grid.ny):
            faces, ahead = field.row(j, k), field.row(j, k + 1)
            for i from 0 <= i < grid.width by LANES:
                prefetch_row(ahead + field.row_size, i)
                rho, b = load(grid.row_at(j, k) + i), at_centres(faces + i, ahead + i, pitch)
                inside = is_inside(grid, i)
                terms = [rho, b.x, b.y, b.z, dot(b.x, b.y, b.x, b.y), b.z * b.z, b.x * b.y]
                find_phases(phases, inside, grid.row_at(j, k) + i, pitch, gas, &limits)
                for n in range(PHASES):
                    if any_lane(phases[n]):
                        add_where(lanes + n * SUMS, phases[n], terms, SUMS)
                largest = larger(largest, where(inside, magnitude(
                    (load(faces + i + 1) - load(faces + i))
                    + (load(ahead + BEHIND * pitch + i) - load(faces + BEHIND * pitch + i))
                    + (load(faces + ABOVE * pitch + i) - load(faces + BELOW * pitch + i))),
                    splat(0)))
            collect(sums + j * PHASES * SUMS, lanes, PHASES * SUMS, k, grid.ny)
        divergences[j] = lane_max(largest)
    return result[:, :phase_count(&limits)], divergences
