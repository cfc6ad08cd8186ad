# The sums behind the scalars' z profiles.


@cython.final
cdef class ScalarSums(PhaseSums):
    """Each scalar's fraction, n times it, and its flux in rising and in falling gas."""

    cdef ScalarSweep scalars

    def __init__(self, ScalarSweep scalars):
        super().__init__(scalars.grid, 4 * scalars.count)
        self.scalars = scalars

    cdef void find_terms(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, n
        cdef Primitive w
        cdef const real* fractions
        cdef vec fraction, flux
        for n in range(self.scalars.count):
            fractions = self.scalars.row(n, k, j)
            for i from 0 <= i < self.grid.width by LANES:
                w = to_primitive(load_conserved(self.grid.row(k, j) + i, self.grid.pitch), self.gas)
                fraction = load(fractions + i)
                flux = fraction * w.rho * magnitude(w.vz)
                self.put(i, 4 * n, fraction)
                self.put(i, 4 * n + 1, fraction * w.rho)
                self.put(i, 4 * n + 2, where(less(splat(0), w.vz), flux, splat(0)))
                self.put(i, 4 * n + 3, where(less(w.vz, splat(0)), flux, splat(0)))
