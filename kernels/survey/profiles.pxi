# The sums behind the history and the z profiles.


@cython.final
cdef class GasSums(PhaseSums):
    """1, rho, P, rho v_z^2, rho v_z and rho g_z. Then rho and P from `warm_theta` up to ionised
    gas. Then rho v_x^2, rho v_y^2 and rho v_x v_y."""

    cdef Forces forces
    cdef const real* background

    def __init__(self, Forces forces, background):
        """`background` is the shear in the stored v_y, along x."""
        super().__init__(forces.grid, 11)
        self.forces, self.background = forces, forces.grid.line_of(background)

    cdef void find_terms(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, n
        cdef const real* cells = self.grid.row(k, j)
        cdef RowForces forces = self.forces.on_row(k, j)
        cdef real coolest = self.limits.warm_theta, warmest = self.limits.thetas[IONISED - 1]
        cdef vec[11] terms
        cdef Primitive w
        cdef vec vy
        cdef mask warm
        for i from 0 <= i < self.grid.width by LANES:
            w = to_primitive(load_conserved(cells + i, self.grid.pitch), self.gas)
            vy = w.vy - load(self.background + i)
            warm = less(coolest * w.rho, w.pressure) & less(w.pressure, warmest * w.rho)
            terms = [splat(1), w.rho, w.pressure, w.rho * w.vz * w.vz, w.rho * w.vz,
                     w.rho * acceleration(forces, i, w.vx, w.vy).z,
                     where(warm, w.rho, splat(0)), where(warm, w.pressure, splat(0)),
                     w.rho * w.vx * w.vx, w.rho * vy * vy, w.rho * w.vx * vy]
            for n in range(11):
                self.put(i, n, terms[n])
