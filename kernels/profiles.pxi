# Sums along each row, by phase, in double precision and in the order of the cells.

cdef enum:
    PHASES = 4
    SUMS = 6  # cells, rho, P, rho v_z^2, rho v_z, rho g_z


def row_sums(Grid grid, Forces forces, double warm_below, double cold_above, double bound_from,
             double hot_theta):
    """[row, group, sum]. The groups are the four phases, then the gas above `hot_theta`."""
    result = np.zeros((grid.rows, PHASES + 1, SUMS))
    cdef double* sums = <double*> <size_t> result.ctypes.data
    cdef double* group
    cdef IdealGas gas = ideal_gas(grid.gamma)
    cdef Py_ssize_t start, lane, j, phase
    cdef RowForces row_forces
    cdef Primitive w
    cdef Acceleration a
    cdef real[16] densities, pressures, speeds, pulls
    cdef double rho, pressure, vz, hot_rho, hot_pressure
    for j in range(grid.rows):
        row_forces = forces.on_row(j)
        hot_rho = hot_pressure = 0
        for start from 0 <= start < grid.nx by LANES:
            w = to_primitive(load_conserved(grid.row(j) + start, grid.pitch), gas)
            a = acceleration(row_forces, start, w.vx, w.vy)
            store(densities, w.rho)
            store(pressures, w.pressure)
            store(speeds, w.vz)
            store(pulls, a.z)
            for lane in range(min(LANES, grid.nx - start)):
                rho, pressure, vz = densities[lane], pressures[lane], speeds[lane]
                phase = 3 if rho >= bound_from else (rho >= warm_below) + (rho > cold_above)
                group = sums + phase * SUMS
                group[0] += 1
                group[1] += rho
                group[2] += pressure
                group[3] += rho * vz * vz
                group[4] += rho * vz
                group[5] += rho * pulls[lane]
                if pressure > hot_theta * rho:
                    hot_rho += rho
                    hot_pressure += pressure
        sums[PHASES * SUMS + 1], sums[PHASES * SUMS + 2] = hot_rho, hot_pressure
        sums += (PHASES + 1) * SUMS
    return result
