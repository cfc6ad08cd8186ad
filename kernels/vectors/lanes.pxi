# Cython's view of lanes.h, and the functions that are built on it.

from libc.stdint cimport int32_t, int64_t

cdef extern from "vectors/lanes.h" nogil:
    enum: ROW_BITS, ROW_LENGTH

    vec nearest_whole(vec a)
    void store_wholes(int32_t* places, vec a)
    vec nearest_octave(vec a)
    void look_up_rows(const real* table, vec place, int first, int last, vec* columns)


cdef inline vec logarithm(vec a) noexcept nogil:
    """The natural one, to within 2e-6, for positive a."""
    cdef vec octave = nearest_octave(a)
    cdef vec f = times_power_of_two(a, ROUNDER - octave) - 1
    # A least-squares polynomial for ln(1 + f) / f.
    cdef vec low = fused(splat(-0.49984401), f, splat(1.00001438))
    cdef vec middle = fused(splat(-0.2548736), f, splat(0.33224187))
    cdef vec high = fused(splat(-0.14230565), f, splat(0.22325772))
    return fused(fused(fused(high, f * f, middle), f * f, low), f, splat(0.69314718) * octave)


cdef inline vec exponential(vec x) noexcept nogil:
    """For x under 88."""
    return exp_of_minus(-x)


cdef inline vec clipped(vec a, real least, real most) noexcept nogil:
    """A NaN becomes `least`."""
    return smaller(larger(a, splat(least)), splat(most))


cdef struct Layout:  # one value for each of a slab's cells, in any layout
    real* first
    Py_ssize_t plane, row


cdef Layout layout_of(array) except *:
    """Of [z, y, x] or [z, x], whose rows have room for whole vectors."""
    plane, row = np.array(array.strides)[[0, -2]] // array.itemsize
    return Layout(<real*> <size_t> array.ctypes.data, plane, row)


cdef inline real* row_in(Layout rows, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
    return rows.first + k * rows.plane + j * rows.row
