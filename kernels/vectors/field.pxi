# Where a grid keeps its magnetic field. The field's unit makes its pressure B^2 / 2.
#
# A face along y holds the flux through it, B_y + s B_x. Shear then winds the field up exactly.

cdef struct Vector:
    vec x, y, z


cdef inline Vector at_centres(
    const real* faces, const real* faces_ahead, Py_ssize_t pitch, real tilt
) noexcept nogil:
    """From a place in a row of the field, and the same place in the next row along y."""
    cdef vec x = 0.5 * (load(faces) + load(faces + 1))
    cdef vec through_y = 0.5 * (load(faces + BEHIND * pitch) + load(faces_ahead + BEHIND * pitch))
    return Vector(x, fused(-tilt, x, through_y),
                  0.5 * (load(faces + BELOW * pitch) + load(faces + ABOVE * pitch)))


cdef inline vec dot(vec a1, vec a2, vec b1, vec b2) noexcept nogil:
    return fused(a1, b1, a2 * b2)
