# Scalars at the sheared edge, which in 2D is plainly periodic. A face there has two parts, and gas
# may leave through one while it enters through the other.

cdef enum:  # the ends of a row
    LEFT_END, RIGHT_END

cdef struct EdgePart:
    Py_ssize_t j  # of the row across it
    real outflow  # or minus the inflow


cdef inline EdgePart edge_part(
    Grid grid, Shift shift, Py_ssize_t k, Py_ssize_t j, int end, int far
) noexcept nogil:
    cdef Py_ssize_t across
    if end == RIGHT_END:
        return EdgePart(grid.around(j + shift.whole + far), grid.edge_mass_flux(k, j)[far])
    across = grid.around(j - shift.whole - far)
    return EdgePart(across, -grid.edge_mass_flux(k, across)[far])


cdef inline real through_end(
    Grid grid, Shift shift, Py_ssize_t k, Py_ssize_t j, int end, real sign
) noexcept nogil:
    """The mass that leaves a row's end, or with a `sign` of -1 that enters."""
    return (max(sign * edge_part(grid, shift, k, j, end, 0).outflow, <real> 0)
            + max(sign * edge_part(grid, shift, k, j, end, 1).outflow, <real> 0))


cdef void open_ends(Grid grid, Shift shift, Py_ssize_t k) noexcept nogil:
    """Give a plane's lines of mass fluxes the outflow at each end, as if into the ghost cells."""
    cdef Py_ssize_t j
    cdef real* masses
    for j in range(grid.ny):
        masses = grid.mass_flux_row(k, j) + THROUGH_X * grid.pitch
        masses[-1] = -through_end(grid, shift, k, j, LEFT_END, 1)
        masses[grid.nx - 1] = through_end(grid, shift, k, j, RIGHT_END, 1)


cdef void pass_across_edge(
    Grid grid, Shift shift, Py_ssize_t k, const real* values, const real* sent, real* gains
) noexcept nogil:
    """Hand on the excesses that a plane has `sent` to its ghost cells, as [y, end]."""
    cdef Py_ssize_t j, taker, last = grid.nx - 1
    cdef int end, far
    cdef real outflow, ghost, face
    cdef EdgePart part
    for j in range(grid.ny):
        for end in range(2):
            outflow = through_end(grid, shift, k, j, end, 1)
            if outflow > 0:
                ghost = values[j * grid.pitch + (last + 1 if end == RIGHT_END else -1)]
                face = first_lane(cleaned(splat(ghost + sent[2 * j + end] / outflow), splat(ghost)))
                for far in range(2):
                    part = edge_part(grid, shift, k, j, end, far)
                    taker = part.j * grid.pitch + (0 if end == RIGHT_END else last)
                    gains[taker] += max(part.outflow, <real> 0) * (face - values[taker])
