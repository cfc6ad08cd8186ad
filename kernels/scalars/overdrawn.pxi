# A thin cell beside a dense one can pass on more gas in a step than it held. The sweep lets such an
# overdrawn cell send out its old value, and lists it for the caller to correct.


cdef list cells_fed_by(Grid grid, Py_ssize_t k, Py_ssize_t j, Py_ssize_t i):
    """The number of each, and the mass that it gets."""
    cdef Py_ssize_t y = THROUGH_Y * grid.pitch + i, z = THROUGH_Z * grid.pitch + i
    cdef const real* masses = grid.mass_flux_row(k, j)
    faces = [(grid.cell_number(k - 1, j, i), -grid.mass_flux_row(k - 1, j)[z]),
             (grid.cell_number(k + 1, j, i), masses[z])]
    if grid.ny > 1:
        faces += [(grid.cell_number(k, j - 1, i), -grid.mass_flux_row(k, j - 1)[y]),
                  (grid.cell_number(k, j + 1, i), masses[y])]
    faces += [(grid.cell_number(k, j, i - 1), -masses[i - 1]),
              (grid.cell_number(k, j, i + 1), masses[i])]
    return [face for face in faces if face[1] > 0]
