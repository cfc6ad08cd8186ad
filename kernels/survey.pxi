# What the next step needs to know of the state: its fastest signal and its densest cells.

from libc.math cimport INFINITY, isfinite

cdef struct Motion:  # the part of a cell that heating and cooling leave alone
    vec volume  # 1 / rho
    vec kinetic
    vec speed  # the larger of |v_x| and |v_z|


cdef inline Motion motion_of(Conserved u) noexcept nogil:
    cdef vec volume = 1 / u.rho
    return Motion(volume, kinetic_energy(u, volume),
                  larger(magnitude(u.mx), magnitude(u.mz)) * volume)


cdef inline vec theta_of(Motion motion, vec energy, IdealGas gas) noexcept nogil:
    return gas.gamma_minus_one * (energy - motion.kinetic) * motion.volume


cdef inline vec signal_speed(Motion motion, vec energy, IdealGas gas) noexcept nogil:
    """NaN or infinite if any variable of the cell is."""
    return motion.speed + root(gas.gamma * magnitude(theta_of(motion, energy, gas)))


cdef inline double fastest_of(vec fastest, vec total) noexcept nogil:
    """A maximum forgets a NaN, but a sum does not."""
    return lane_max(fastest) if isfinite(lane_sum(total)) else INFINITY


def fastest_signal(Grid grid):
    """The slab's largest signal speed, or infinity if a value is not finite."""
    cdef IdealGas gas = ideal_gas(grid.gamma)
    cdef vec speed, densest, fastest = splat(0), total = splat(0)
    cdef Conserved u
    cdef Py_ssize_t i, j
    for j in range(grid.rows):
        grid.fill_padding(grid.row(j))
        densest = splat(0)
        for i from 0 <= i < grid.width by LANES:
            u = load_conserved(grid.row(j) + i, grid.pitch)
            speed = signal_speed(motion_of(u), u.energy, gas)
            fastest, total = larger(fastest, speed), total + speed
            densest = larger(densest, u.rho)
        grid.densest[j] = lane_max(densest)
    return fastest_of(fastest, total)
