# The shearing-periodic edge in x: beyond the right edge, f(x, y) = f(x - L_x, y + q Omega L_x t).

from libc.math cimport floor

cdef struct Shift:
    # Row j of the right edge meets rows j + whole and j + whole + 1 of the left.
    Py_ssize_t whole
    real part  # the share of its face that meets the second


cdef Shift shift_of(double cells, Py_ssize_t ny) noexcept nogil:
    """For a left edge that has slid so many cells along y, past the right."""
    cdef double whole = floor(cells)
    return Shift((<Py_ssize_t> whole % ny + ny) % ny, cells - whole)


cdef inline real between(real a, real b, real part) noexcept nogil:
    return a + part * (b - a)


cdef void fill_sheared_ghosts(
    real* lines, Py_ssize_t stride, Grid grid, Shift shift
) noexcept nogil:
    """Interpolate a cell beyond each end of a plane's `lines`, which are `stride` apart."""
    cdef Py_ssize_t j, nx = grid.nx
    cdef real* near
    cdef real* far
    for j in range(grid.ny):
        near = lines + grid.around(j + shift.whole) * stride
        far = lines + grid.around(j + shift.whole + 1) * stride
        lines[j * stride + nx] = between(near[0], far[0], shift.part)
        near[-1] = between(lines[j * stride + nx - 1],
                           lines[grid.around(j - 1) * stride + nx - 1], shift.part)
