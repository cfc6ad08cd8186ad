# What the gas of each phase, and its field, carry up and down through each height.

cdef enum:
    CARRIED = 4


@cython.final
cdef class FluxSums(PhaseSums):
    """Mass, momentum, energy and the field's part of that, in rising and then in falling gas."""

    cdef const real* background

    def __init__(self, Grid grid, background):
        """`background` is the shear in the stored v_y, along x."""
        super().__init__(grid, 2 * CARRIED)
        self.background = grid.line_of(background)

    cdef void find_terms(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, n
        cdef real enthalpy = self.gas.gamma * self.gas.heat_capacity
        cdef vec[CARRIED] terms
        cdef Vector b = Vector(splat(0), splat(0), splat(0))
        cdef Primitive w
        cdef vec speed, kinetic, level, poynting
        for i from 0 <= i < self.grid.width by LANES:
            w = to_primitive(load_conserved(self.grid.row(k, j) + i, self.grid.pitch), self.gas)
            if self.grid.field:
                b = at_centres(self.grid.field_row(k, j) + i, self.grid.field_row(k, j + 1) + i,
                               self.grid.pitch, self.grid.tilt())
            speed, level = magnitude(w.vz), dot(b.x, b.y, b.x, b.y)
            kinetic = 0.5 * w.rho * squared(w.vx, w.vy - load(self.background + i), w.vz)
            poynting = times_sign(w.vz * level - b.z * dot(w.vx, w.vy, b.x, b.y), w.vz)
            terms = [w.rho * speed,
                     fused(w.rho * speed, speed, w.pressure) + 0.5 * (level - b.z * b.z),
                     speed * (kinetic + enthalpy * w.pressure) + poynting, poynting]
            for n in range(CARRIED):
                self.put(i, n, where(less(splat(0), w.vz), terms[n], splat(0)))
                self.put(i, CARRIED + n, where(less(w.vz, splat(0)), terms[n], splat(0)))
