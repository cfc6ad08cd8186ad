# Sums over each row in 2D or plane in 3D, by phase, in an order that no rank count changes.

cdef enum:
    SUMS = 6  # cells, rho, P, rho v_z^2, rho v_z, rho g_z
    # A last group holds sums over all phases: rho and P from warm_theta up to ionised gas,
    # then rho v_x^2, rho v_y^2 and rho v_x v_y.
    WARM_MASS = PHASES * SUMS + 1
    STRESSES = WARM_MASS + 2
    ALL_SUMS = (PHASES + 1) * SUMS


def row_sums(Grid grid, Forces forces, Boundaries limits, double stored_shear):
    """[z, group, sum]. `stored_shear` is the part of the stored v_y that is background, over x."""
    result = np.zeros((grid.rows, PHASES + 1, SUMS))
    cdef double* sums = <double*> <size_t> result.ctypes.data
    cdef Py_ssize_t j
    for j in range(grid.rows):
        if grid.ny == 1:
            sum_row(sums + j * ALL_SUMS, grid, j, forces.on_row(j), limits, stored_shear)
        else:
            sum_plane(sums + j * ALL_SUMS, grid, j, forces, limits)
    return result[:, [*range(phase_count(&limits)), PHASES]]


cdef void sum_row(
    double* sums, Grid grid, Py_ssize_t j, RowForces forces, Boundaries limits, double stored_shear
) noexcept nogil:
    """In double precision, in the order of the cells."""
    cdef IdealGas gas = ideal_gas(grid)
    cdef Py_ssize_t start, lane
    cdef Primitive w
    cdef real[16] densities, pressures, vxs, vys, vzs, pulls
    cdef double* group
    cdef double rho, pressure, vx, vy, vz
    cdef double warm_rho = 0, warm_pressure = 0, xx = 0, yy = 0, xy = 0
    for start from 0 <= start < grid.nx by LANES:
        w = to_primitive(load_conserved(grid.row(j) + start, grid.pitch), gas)
        store(densities, w.rho)
        store(pressures, w.pressure)
        store(vxs, w.vx)
        store(vys, w.vy)
        store(vzs, w.vz)
        store(pulls, acceleration(forces, start, w.vx, w.vy).z)
        for lane in range(min(LANES, grid.nx - start)):
            rho, pressure, vx, vz = densities[lane], pressures[lane], vxs[lane], vzs[lane]
            vy = vys[lane] - stored_shear * grid.dx * (start + lane - 0.5 * (grid.nx - 1))
            group = sums + phase_of(rho, pressure, &limits) * SUMS
            group[0] += 1
            group[1] += rho
            group[2] += pressure
            group[3] += rho * vz * vz
            group[4] += rho * vz
            group[5] += rho * pulls[lane]
            xx, yy, xy = xx + rho * vx * vx, yy + rho * vy * vy, xy + rho * vx * vy
            if limits.warm_theta * rho < pressure < limits.thetas[IONISED - 1] * rho:
                warm_rho += rho
                warm_pressure += pressure
    sums[WARM_MASS], sums[WARM_MASS + 1] = warm_rho, warm_pressure
    sums[STRESSES], sums[STRESSES + 1], sums[STRESSES + 2] = xx, yy, xy


cdef void sum_plane(
    double* sums, Grid grid, Py_ssize_t j, Forces forces, Boundaries limits
) noexcept nogil:
    """A 3D run measures every few steps, so each lane keeps sums of its own, over a few rows."""
    cdef IdealGas gas = ideal_gas(grid)
    cdef Py_ssize_t i, k, n
    cdef vec[ALL_SUMS] lanes
    cdef vec[SUMS] terms
    cdef const real* cells
    cdef RowForces row_forces
    cdef Conserved u
    cdef Primitive w
    cdef mask inside, heated
    cdef mask[PHASES] phases
    clear(lanes, ALL_SUMS)
    for k in range(grid.ny):
        cells, row_forces = grid.row_at(j, k), forces.at(j, k)
        for i from 0 <= i < grid.nx by LANES:
            prefetch_row(cells + grid.row_size, i)
            u = load_conserved(cells + i, grid.pitch)
            w = to_primitive(u, gas)
            terms = [splat(1), w.rho, w.pressure, u.mz * w.vz, u.mz,
                     w.rho * acceleration(row_forces, i, w.vx, w.vy).z]
            inside = less(splat(0), load(grid.inside + i))
            find_phases(phases, inside, cells + i, grid.pitch, gas, &limits)
            for n in range(PHASES):
                if any_lane(phases[n]):
                    add_where(lanes + n * SUMS, phases[n], terms, SUMS)
            heated = (inside & less(splat(limits.warm_theta) * w.rho, w.pressure)
                      & less(w.pressure, splat(limits.thetas[IONISED - 1]) * w.rho))
            lanes[WARM_MASS] += where(heated, w.rho, splat(0))
            lanes[WARM_MASS + 1] += where(heated, w.pressure, splat(0))
            lanes[STRESSES] += where(inside, u.mx * w.vx, splat(0))
            lanes[STRESSES + 1] += where(inside, u.my * w.vy, splat(0))
            lanes[STRESSES + 2] += where(inside, u.mx * w.vy, splat(0))
        collect(sums, lanes, ALL_SUMS, k, grid.ny)
