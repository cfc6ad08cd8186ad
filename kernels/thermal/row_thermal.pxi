# The thermal sweep in 2D.


@cython.final
cdef class RowThermal(Thermal):
    cdef real* heat_flux  # through the faces below the present row

    def __init__(self, Grid grid, **settings):
        super().__init__(grid, **settings)
        self.stride = grid.pitch
        self.lines, self.heat_flux = grid.lines(2 * THERMAL_LINES), grid.lines(1)

    def sweep(self, double dt, double heating):
        """Needs the ghost rows. Returns what `fastest_signal` would, afterwards."""
        cdef Py_ssize_t j
        self.begin_step(dt, heating)
        self.find_lines(-1)
        for j in range(-1, self.grid.rows):
            self.find_lines(j + 1)
            self.conduct(j)
            if j >= 0:
                self.finish_row(self.grid.row(j), self.line(j, 0), self.grid.row_to_prefetch(j + 2))
        return self.end_step()

    cdef inline real* line(self, Py_ssize_t j, Py_ssize_t which) noexcept nogil:
        return self.lines + ((j & 1) * THERMAL_LINES + which) * self.grid.pitch

    cdef void find_lines(self, Py_ssize_t j) noexcept nogil:
        self.begin_row(self.grid.row(j), self.line(j, 0),
                       self.grid.densest + j if 0 <= j < self.grid.rows else NULL)
        self.grid.wrap(self.line(j, TEMPERATURE), 0)
        self.grid.wrap(self.line(j, RESISTANCE), 0)

    cdef void conduct(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, pitch = self.grid.pitch
        cdef real scale = self.conduction_scale()
        cdef const real* here = self.line(j, TEMPERATURE)
        cdef const real* above = self.line(j + 1, TEMPERATURE)
        cdef const real* volume = self.line(j, VOLUME)
        cdef const real* old = self.line(j, self.theta_line)
        cdef const real* coming = self.grid.row_to_prefetch(j + 2)
        cdef real* heat_flux = self.heat_flux
        cdef real* theta = self.theta
        cdef vec left, right = heat_between(here - LANES, here + 1 - LANES, pitch), top
        for i from 0 <= i < self.grid.width by LANES:
            prefetch(coming + i)
            left, right = right, heat_between(here + i, here + i + 1, pitch)
            top = heat_between(here + i, above + i, pitch)
            store(theta + i, load(old + i) + scale * load(volume + i) * (
                (left_of(left, right) - right) + (load(heat_flux + i) - top)))
            store(heat_flux + i, top)
