# The sums behind the scalars' z profiles.


@cython.final
cdef class ScalarSums(PhaseSums):
    """Each scalar's fraction, and n times it."""

    cdef ScalarSweep scalars

    def __init__(self, ScalarSweep scalars):
        super().__init__(scalars.grid, 2 * scalars.count)
        self.scalars = scalars

    cdef void find_terms(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, n
        cdef const real* density = self.grid.row(k, j)
        cdef const real* fractions
        for n in range(self.scalars.count):
            fractions = self.scalars.row(n, k, j)
            for i from 0 <= i < self.grid.width by LANES:
                self.put(i, 2 * n, load(fractions + i))
                self.put(i, 2 * n + 1, load(fractions + i) * load(density + i))
