# What the next step needs to know of the state: its fastest signal and its densest cells.

from libc.math cimport INFINITY, isfinite, sqrt

cdef struct Motion:  # the part of a cell that heating and cooling leave alone
    vec volume  # 1 / rho
    vec kinetic
    vec speed  # the flow's part of the signal speed
    vec alfven  # the square of the field's part

cdef enum:  # the lines of a row of that
    VOLUME, KINETIC, SPEED, ALFVEN, MOTION_LINES


cdef struct Signals:
    # The signal speed is max(|v_x|, |v_z|) + c in 2D. In 3D it is half the sum of |v| + c across
    # each kind of face, times its area. c is the largest fast speed.
    bint is_3d
    real tilt
    real sound, alfven  # the squares of their parts, over P / rho and over B^2 / rho


cdef inline Signals signals_of(Grid grid) noexcept nogil:
    cdef double factor = 1 + 0.5 * sqrt(1 + grid.tilt() * grid.tilt()) if grid.ny > 1 else 1
    return Signals(grid.ny > 1, grid.tilt(), grid.gamma * factor * factor, factor * factor)


cdef inline Motion motion_of(Conserved u, vec b2, Signals signals) noexcept nogil:
    cdef vec volume = 1 / u.rho, momentum = larger(magnitude(u.mx), magnitude(u.mz))
    if signals.is_3d:
        momentum = 0.5 * (magnitude(u.mx) + magnitude(u.mz)
                          + magnitude(fused(signals.tilt, u.mx, u.my)))
    return Motion(volume, kinetic_energy(u, volume), momentum * volume,
                  signals.alfven * b2 * volume)


cdef inline Motion load_motion(const real* lines, Py_ssize_t stride) noexcept nogil:
    return Motion(load(lines), load(lines + KINETIC * stride), load(lines + SPEED * stride),
                  load(lines + ALFVEN * stride))


cdef inline void store_motion(real* lines, Py_ssize_t stride, Motion motion) noexcept nogil:
    store(lines, motion.volume)
    store(lines + KINETIC * stride, motion.kinetic)
    store(lines + SPEED * stride, motion.speed)
    store(lines + ALFVEN * stride, motion.alfven)


cdef inline vec theta_of(Motion motion, vec energy, IdealGas gas) noexcept nogil:
    return gas.gamma_minus_one * (energy - motion.kinetic) * motion.volume


cdef inline vec signal_speed(
    Motion motion, vec energy, IdealGas gas, Signals signals
) noexcept nogil:
    """NaN or infinite if any variable of the cell is."""
    return motion.speed + root(
        fused(signals.sound, magnitude(theta_of(motion, energy, gas)), motion.alfven))


cdef inline double fastest_of(vec fastest, vec total) noexcept nogil:
    """A maximum forgets a NaN, but a sum does not."""
    return lane_max(fastest) if isfinite(lane_sum(total)) else INFINITY


cdef const real* field_squares(Grid grid, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
    """A line of B^2 at a row's centres, which lasts until the next call."""
    cdef Py_ssize_t i, pitch = grid.pitch
    cdef const real* faces
    cdef const real* ahead
    cdef real tilt = grid.tilt()
    cdef Vector b
    if grid.field:
        faces, ahead = grid.field_row(k, j), grid.field_row(k, j + 1)
        for i from 0 <= i < grid.width by LANES:
            prefetch_row(ahead + FACE_LINES * pitch, i)
            b = at_centres(faces + i, ahead + i, pitch, tilt)
            store(grid.squares + i, where(is_inside(grid, i), squared(b.x, b.y, b.z), splat(0)))
    return grid.squares


def survey(Grid grid):
    """The slab's fastest signal, or infinity if a value is not finite. Then its least density,
    least P / rho and largest Alfven speed."""
    cdef IdealGas gas = ideal_gas(grid)
    cdef Signals signals = signals_of(grid)
    cdef vec speed, densest, fastest = splat(0), total = splat(0), alfven = splat(0)
    cdef vec thinnest = splat(INFINITY), coldest = splat(INFINITY)
    cdef Conserved u
    cdef Motion motion
    cdef Py_ssize_t i, j, k
    cdef real* cells
    cdef const real* squares
    for k in range(grid.nz):
        for j in range(grid.ny):
            cells, squares, densest = grid.row(k, j), field_squares(grid, k, j), splat(0)
            grid.fill_padding(cells)
            for i from 0 <= i < grid.width by LANES:
                prefetch_row(cells + grid.row_size, i)
                u = load_conserved(cells + i, grid.pitch)
                motion = motion_of(u, load(squares + i), signals)
                speed = where(is_inside(grid, i), signal_speed(motion, u.energy, gas, signals),
                              splat(0))
                fastest, total = larger(fastest, speed), total + speed
                densest, thinnest = larger(densest, u.rho), smaller(u.rho, thinnest)
                coldest = smaller(theta_of(motion, u.energy, gas), coldest)
                alfven = larger(motion.alfven, alfven)
            grid.densest[k * grid.ny + j] = lane_max(densest)
    return (fastest_of(fastest, total), -lane_max(-thinnest), -lane_max(-coldest),
            sqrt(lane_max(alfven) / signals.alfven))
