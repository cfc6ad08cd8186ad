# From the tilted grid's cells to Cartesian ones, for output. Each column slides along y.
#
# A new cell is the upper part of one old cell and the lower part of the next. Values vary linearly
# within a cell, with limited slopes. That is conservative, of second order, and bounded.

from libc.math cimport fabs, floor


cdef inline double limited_slope(double before, double here, double after) noexcept nogil:
    """Monotonized central."""
    cdef double behind = here - before, ahead = after - here, slope = 0.5 * (after - before)
    cdef double most = 2 * min(fabs(behind), fabs(ahead))
    return max(-most, min(most, slope)) if behind * ahead > 0 else 0


cdef inline double lower_mean(const double* values, double share) noexcept nogil:
    """Over the lower `share` of a cell, whose neighbours' values are on either side of its own."""
    return values[0] - 0.5 * (1 - share) * limited_slope(values[-1], values[0], values[1])


cdef inline double slid(const double* values, double part) noexcept nogil:
    return values[0] + part * (lower_mean(values + 1, part) - lower_mean(values, part))


def slide_columns(values, slides, density=None):
    """[z, y, x] where each column's new cell j is at its old j + slide. With a `density`, the
    values are per unit mass."""
    values, slides = np.ascontiguousarray(values, float), np.ascontiguousarray(slides, float)
    masses = values if density is None else np.ascontiguousarray(density, float)
    result = np.empty_like(values)
    cdef const double* old = doubles_of(values)
    cdef const double* rho = doubles_of(masses)
    cdef const double* slide = doubles_of(slides)
    cdef double* new = doubles_of(result)
    cdef Py_ssize_t nz = values.shape[0], ny = values.shape[1], nx = values.shape[2]
    cdef Py_ssize_t i, j, k, n, row
    cdef bint by_mass = density is not None
    cdef double part, lost, gained
    cdef double[4] q, m  # of the cells from the one before the first that it takes from
    first_rows = ((np.floor(slides) - 1) % ny).astype(np.intp)
    cdef const Py_ssize_t* first = <Py_ssize_t*> <size_t> first_rows.ctypes.data
    for k in range(nz):
        for j in range(ny):
            for i in range(nx):
                part, row = slide[i] - floor(slide[i]), first[i] + j
                for n in range(4):
                    row -= ny * (row >= ny)
                    q[n], m[n] = old[(k * ny + row) * nx + i], rho[(k * ny + row) * nx + i]
                    row += 1
                if by_mass:
                    lost, gained = part * lower_mean(&m[1], part), part * lower_mean(&m[2], part)
                    new[0] = q[1] + (gained * (lower_mean(&q[2], gained / m[2]) - q[1])
                                     - lost * (lower_mean(&q[1], lost / m[1]) - q[1])) / (
                                         m[1] + (gained - lost))
                else:
                    new[0] = slid(&q[1], part)
                new += 1
    return result
