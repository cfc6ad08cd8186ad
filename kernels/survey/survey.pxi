# What the next step needs to know of the state: its fastest signal and its densest cells.

from libc.math cimport INFINITY, isfinite

cdef struct Motion:  # the part of a cell that heating and cooling leave alone
    vec volume  # 1 / rho
    vec kinetic
    vec speed  # the flow's part of the signal speed


cdef inline Motion motion_of(Conserved u, const real* shear, Py_ssize_t i) noexcept nogil:
    """The signal speed is max(|v_x|, |v_z|) + c in 2D, and (|v_x| + |v_y| + |v_z| + 3c) / 2 in 3D.

    `shear` is the grid's, and `i` the cells' place along it.
    """
    cdef vec volume = 1 / u.rho, momentum = larger(magnitude(u.mx), magnitude(u.mz))
    if shear:
        momentum = 0.5 * (magnitude(u.mx) + magnitude(u.mz)
                          + magnitude(fused(u.rho, load(shear + i), u.my)))
    return Motion(volume, kinetic_energy(u, volume), momentum * volume)


cdef inline vec theta_of(Motion motion, vec energy, IdealGas gas) noexcept nogil:
    return gas.gamma_minus_one * (energy - motion.kinetic) * motion.volume


cdef inline vec signal_speed(Motion motion, vec energy, IdealGas gas) noexcept nogil:
    """NaN or infinite if any variable of the cell is."""
    return motion.speed + root(gas.signal_factor * magnitude(theta_of(motion, energy, gas)))


cdef inline double fastest_of(vec fastest, vec total) noexcept nogil:
    """A maximum forgets a NaN, but a sum does not."""
    return lane_max(fastest) if isfinite(lane_sum(total)) else INFINITY


def fastest_signal(Grid grid):
    """The slab's largest signal speed, or infinity if a value is not finite."""
    return survey(grid)[0]


def survey(Grid grid):
    """That speed, and the least P / rho."""
    cdef IdealGas gas = ideal_gas(grid)
    cdef vec speed, densest, fastest = splat(0), total = splat(0), coldest = splat(INFINITY)
    cdef Conserved u
    cdef Motion motion
    cdef Py_ssize_t i, n
    cdef real* cells
    for n in range(grid.rows * grid.ny):
        cells = grid.origin + n * grid.row_size
        grid.fill_padding(cells)
        densest = splat(0)
        for i from 0 <= i < grid.width by LANES:
            prefetch_row(cells + grid.row_size, i)
            u = load_conserved(cells + i, grid.pitch)
            motion = motion_of(u, grid.shear, i)
            speed = where(less(splat(0), load(grid.inside + i)),
                          signal_speed(motion, u.energy, gas), splat(0))
            fastest, total = larger(fastest, speed), total + speed
            densest = larger(densest, u.rho)
            coldest = smaller(theta_of(motion, u.energy, gas), coldest)
        grid.densest[n] = lane_max(densest)
    return fastest_of(fastest, total), -lane_max(-coldest)


def raise_thin_gas(Grid grid, real lowest, real least_theta):
    """Apply the density floor. Return the cells raised, and their fastest signal, then or now."""
    cdef IdealGas gas = ideal_gas(grid)
    cdef vec fastest = splat(0)
    cdef long long raised = 0
    cdef Conserved u
    cdef mask thin
    cdef Py_ssize_t i, n
    cdef real* cells
    for n in range(grid.rows * grid.ny):
        cells = grid.origin + n * grid.row_size
        for i from 0 <= i < grid.width by LANES:
            prefetch(cells + 2 * grid.row_size + i)
            thin = less(load(cells + i), splat(lowest)) & less(splat(0), load(grid.inside + i))
            if any_lane(thin):
                u = load_conserved(cells + i, grid.pitch)
                raised += <long long> lane_sum(where(thin, splat(1), splat(0)))
                fastest = larger(fastest, where(
                    thin, signal_speed(motion_of(u, grid.shear, i), u.energy, gas), splat(0)))
                u = raised_to(splat(lowest), least_theta, u, thin, grid, n // grid.ny)
                fastest = larger(fastest, where(
                    thin, signal_speed(motion_of(u, grid.shear, i), u.energy, gas), splat(0)))
                store_conserved(cells + i, grid.pitch, u)
    return raised, lane_max(fastest)
