# A thin cell beside a dense one can pass on more gas in a step than it held. The sweep lets such an
# overdrawn cell send out its old value, and lists it for the caller to correct.


cdef inline Py_ssize_t cell_number(
    Grid grid, Py_ssize_t k, Py_ssize_t j, Py_ssize_t i
) noexcept nogil:
    """From the slab's first cell, along x, then y, then z."""
    return (k * grid.ny + grid.around(j)) * grid.nx + i


cdef list cells_fed_by(Grid grid, Shift shift, Py_ssize_t k, Py_ssize_t j, Py_ssize_t i):
    """The number of each, and the mass that it gets."""
    cdef Py_ssize_t y = THROUGH_Y * grid.pitch + i, z = THROUGH_Z * grid.pitch + i
    cdef Py_ssize_t last = grid.nx - 1
    cdef const real* masses = grid.mass_flux_row(k, j)
    cdef int end, far
    cdef EdgePart part
    faces = [(cell_number(grid, k - 1, j, i), -grid.mass_flux_row(k - 1, j)[z]),
             (cell_number(grid, k + 1, j, i), masses[z])]
    if grid.ny > 1:
        faces += [(cell_number(grid, k, j - 1, i), -grid.mass_flux_row(k, j - 1)[y]),
                  (cell_number(grid, k, j + 1, i), masses[y])]
    for end in range(2):
        if i != end * last:
            faces.append((cell_number(grid, k, j, i + 2 * end - 1),
                          masses[i] if end == RIGHT_END else -masses[i - 1]))
            continue
        for far in range(2):
            part = edge_part(grid, shift, k, j, end, far)
            faces.append((cell_number(grid, k, part.j, last - i), part.outflow))
    return [face for face in faces if face[1] > 0]
