# Piecewise-linear reconstruction of the primitive variables, along any direction.

cdef struct Faces:
    Primitive lower, upper


cdef inline vec half_slope(vec before, vec here, vec after) noexcept nogil:
    """The change from a cell's centre to its upper face, by van Leer's limiter."""
    cdef vec behind = here - before
    cdef vec ahead = after - here
    cdef vec product = behind * ahead
    return where(less(splat(0), product), product / (behind + ahead), splat(0))


cdef inline Faces reconstruct(Primitive before, Primitive w, Primitive after) noexcept nogil:
    cdef vec rho = half_slope(before.rho, w.rho, after.rho)
    cdef vec vx = half_slope(before.vx, w.vx, after.vx)
    cdef vec vy = half_slope(before.vy, w.vy, after.vy)
    cdef vec vz = half_slope(before.vz, w.vz, after.vz)
    cdef vec pressure = half_slope(before.pressure, w.pressure, after.pressure)
    return Faces(Primitive(w.rho - rho, w.vx - vx, w.vy - vy, w.vz - vz, w.pressure - pressure),
                 Primitive(w.rho + rho, w.vx + vx, w.vy + vy, w.vz + vz, w.pressure + pressure))


cdef inline Faces reconstruct_along_x(const real* cells, Py_ssize_t pitch) noexcept nogil:
    return reconstruct(load_primitive(cells - 1, pitch), load_primitive(cells, pitch),
                       load_primitive(cells + 1, pitch))
