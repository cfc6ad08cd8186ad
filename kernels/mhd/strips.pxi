# A strip is a part of a row of faces, short enough that the work on it stays in the nearest cache.
#
# It is in the face's own frame: n is the normal, and 1 and 2 are the next axes in cyclic order. So
# one Riemann solver serves all three directions.

cdef enum:
    STRIP = 8 * CACHE_LINE
    LINE = STRIP + 2 * CACHE_LINE  # from one line to the next, with a vector to spare at each end

cdef enum:  # the lines of a strip of states, on one side of its faces
    SIDE_RHO, SIDE_VN, SIDE_V1, SIDE_V2, SIDE_PRESSURE, SIDE_B1, SIDE_B2, SIDE_LINES

cdef enum:
    # Those of a strip of fluxes: the gas's five, the electric field, and how far the face leans on
    # its lower cell, from -1/2 to 1/2.
    E1 = VARIABLES
    E2, LEAN, FLUX_LINES

cdef struct Side:
    vec rho, vn, v1, v2, pressure, b1, b2

cdef struct Stencil:  # the same place in three successive rows of primitives
    const real* before
    const real* here
    const real* after
    Py_ssize_t pitch

# For each axis, the primitives that make a Side.
cdef int[3][SIDE_LINES] FRAMES = [[RHO, VX, VY, VZ, PRESSURE, BY, BZ],
                                  [RHO, VY, VZ, VX, PRESSURE, BZ, BX],
                                  [RHO, VZ, VX, VY, PRESSURE, BX, BY]]


cdef real* new_strips(Grid grid, Py_ssize_t lines) except NULL:
    return grid.lines(lines * LINE // grid.pitch + 2)


cdef inline vec get(const real* strip, Py_ssize_t line) noexcept nogil:
    return load(strip + line * LINE)


cdef inline void put(real* strip, Py_ssize_t line, vec values) noexcept nogil:
    store(strip + line * LINE, values)


cdef inline Side load_side(const real* strip) noexcept nogil:
    return Side(get(strip, SIDE_RHO), get(strip, SIDE_VN), get(strip, SIDE_V1), get(strip, SIDE_V2),
                get(strip, SIDE_PRESSURE), get(strip, SIDE_B1), get(strip, SIDE_B2))


cdef void find_sides(
    real* lower, real* upper, Stencil cells, int axis, Py_ssize_t count
) noexcept nogil:
    """The cells' states at their lower and their upper faces."""
    cdef Py_ssize_t i, line, source
    cdef vec here, slope
    for line in range(SIDE_LINES):
        source = FRAMES[axis][line] * cells.pitch
        for i from 0 <= i < count by LANES:
            here = load(cells.here + source + i)
            slope = half_slope(
                load(cells.before + source + i), here, load(cells.after + source + i))
            store(lower + line * LINE + i, here - slope)
            store(upper + line * LINE + i, here + slope)


cdef inline void turn_sides(
    real* left, real* right, real* normal, const real* through, Py_ssize_t count, Tilt tilt
) noexcept nogil:
    """Into the frame of tilted faces along y, which hold the flux `through`."""
    cdef Py_ssize_t i
    for i from 0 <= i < count by LANES:
        store(normal + i, tilt.cosine * load(through + i))
        turn_side(left + i, load(through + i), tilt)
        turn_side(right + i, load(through + i), tilt)


cdef inline void turn_side(real* side, vec through, Tilt tilt) noexcept nogil:
    cdef vec vx = get(side, SIDE_V2), vy = get(side, SIDE_VN)
    put(side, SIDE_VN, fused(tilt.sine, vx, tilt.cosine * vy))
    put(side, SIDE_V2, fused(-tilt.sine, vy, tilt.cosine * vx))
    put(side, SIDE_B2, fused(-tilt.sine, through, tilt.area * get(side, SIDE_B2)))


cdef inline Conserved in_box_frame(Conserved flux, int axis, Tilt tilt) noexcept nogil:
    """Times the face's area."""
    if axis == Y:
        return Conserved(tilt.area * flux.rho, fused(tilt.slope, flux.mx, flux.mz),
                         fused(-tilt.slope, flux.mz, flux.mx), tilt.area * flux.my,
                         tilt.area * flux.energy)
    return Conserved(flux.rho, flux.my, flux.mz, flux.mx, flux.energy) if axis == Z else flux
