# The weight of gas that a further force acts on.


@cython.final
cdef class WeightSums(PhaseSums):
    """rho g_z, as in GasSums, with `added` to g_z."""

    cdef readonly object added  # [z, y, x], in whole vectors along x
    cdef const real* added_rows
    cdef Forces forces

    def __init__(self, Forces forces):
        super().__init__(forces.grid, 1)
        self.forces = forces
        self.added = aligned((self.grid.nz, self.grid.ny, self.grid.width))
        self.added_rows = address(self.added)

    cdef void find_terms(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef const real* added = self.added_rows + (k * self.grid.ny + j) * self.grid.width
        cdef const real* density = self.grid.row(k, j)
        cdef RowForces forces = self.forces.on_row(k, j)
        cdef vec own
        cdef Py_ssize_t i
        for i from 0 <= i < self.grid.width by LANES:
            own = acceleration(forces, i, splat(0), splat(0)).z
            self.put(i, 0, load(density + i) * (own + load(added + i)))
