# The sums behind the field's columns and profiles.


@cython.final
cdef class FieldSums(PhaseSums):
    """rho, B_x, B_y, B_z, B_x^2 + B_y^2, B_z^2 and B_x B_y."""

    cdef public double divergence  # the largest |div B| dx that it has seen

    def __init__(self, Grid grid):
        super().__init__(grid, 7)

    cdef void find_terms(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, n, pitch = self.grid.pitch
        cdef const real* faces = self.grid.field_row(k, j)
        cdef const real* ahead = self.grid.field_row(k, j + 1)
        cdef vec[7] terms
        cdef vec outflow, largest = splat(0)
        cdef Vector b
        for i from 0 <= i < self.grid.width by LANES:
            prefetch_row(ahead + FACE_LINES * pitch, i)
            b = at_centres(faces + i, ahead + i, pitch, self.grid.tilt())
            terms = [load(self.grid.row(k, j) + i), b.x, b.y, b.z, dot(b.x, b.y, b.x, b.y),
                     b.z * b.z, b.x * b.y]
            for n in range(7):
                self.put(i, n, terms[n])
            outflow = ((load(faces + i + 1) - load(faces + i))
                       + (load(ahead + BEHIND * pitch + i) - load(faces + BEHIND * pitch + i))
                       + (load(faces + ABOVE * pitch + i) - load(faces + BELOW * pitch + i)))
            largest = larger(largest, where(is_inside(self.grid, i), magnitude(outflow), splat(0)))
        self.divergence = max(self.divergence, lane_max(largest))
