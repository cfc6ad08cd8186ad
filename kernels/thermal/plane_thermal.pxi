# The thermal sweep in 3D. The slab's end planes come last, so that the ghosts have time to arrive.


@cython.final
cdef class PlaneThermal(Thermal):
    """Call `begin`, start to exchange `edges`, `sweep_within`, finish that, and `sweep_ends`."""

    # [plane, line, y, x]: what conducts, beyond the bottom, at the bottom, top and beyond it.
    cdef readonly object edges
    cdef object memory  # those four planes, plane 1, and two that roll
    cdef real* y_flux  # through the faces behind the present row
    cdef real* z_fluxes  # through those below the present plane
    cdef Shift shift

    def __init__(self, Grid grid, **settings):
        super().__init__(grid, **settings)
        # A spare row keeps a cell's lines out of the same sets of the cache.
        self.memory = aligned((7, THERMAL_LINES, grid.ny + 1, grid.pitch), 1)
        self.edges = self.memory[:4, TEMPERATURE:RESISTANCE + 1]
        self.lines, self.stride = address(self.memory) + grid.margin, (grid.ny + 1) * grid.pitch
        self.y_flux, self.z_fluxes = grid.lines(1), grid.lines(grid.ny)

    def begin(self, double dt, double heating, double shift):
        """`shift` is that of the sheared edge, in cells."""
        self.begin_step(dt, heating)
        self.shift = shift_of(shift, self.grid.ny)
        self.find_plane(self.grid.rows - 1)
        self.find_plane(0)

    def sweep_within(self):
        cdef Py_ssize_t j
        self.find_plane(1)
        self.find_flux_below(1)
        for j in range(1, self.grid.rows - 1):
            self.advance_plane(j)

    def sweep_ends(self):
        """Returns what `fastest_signal` would, afterwards."""
        self.advance_plane(self.grid.rows - 1)
        self.find_flux_below(0)
        self.advance_plane(0)
        return self.end_step()

    cdef inline real* line(self, Py_ssize_t j, Py_ssize_t k, Py_ssize_t which) noexcept nogil:
        cdef Py_ssize_t top = self.grid.rows - 1
        cdef Py_ssize_t plane = j + 1 if j < 1 else 2 + j - top if j >= top else 5 + (j & 1)
        return (self.lines + ((4 if j == 1 else plane) * THERMAL_LINES + which) * self.stride
                + self.grid.around(k) * self.grid.pitch)

    cdef inline void find_lines(self, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        self.begin_row(self.grid.row_at(j, k), self.line(j, k, 0),
                       self.grid.densest + j * self.grid.ny + k)

    cdef void find_plane(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.grid.ny):
            self.find_lines(j, k)

    cdef void find_flux(self, real* flux, const real* a, const real* b) noexcept nogil:
        cdef Py_ssize_t i, stride = self.stride
        for i from 0 <= i < self.grid.width by LANES:
            store(flux + i, heat_between(a + i, b + i, stride))

    cdef void find_flux_below(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.grid.ny):
            self.find_flux(self.z_fluxes + k * self.grid.pitch, self.line(j - 1, k, TEMPERATURE),
                           self.line(j, k, TEMPERATURE))

    cdef void advance_plane(self, Py_ssize_t j) noexcept nogil:
        """It also finds the lines of the plane above, unless they are known."""
        cdef Py_ssize_t k
        cdef bint leads = 0 < j < self.grid.rows - 2
        cdef const real* coming
        fill_sheared_ghosts(self.line(j, 0, TEMPERATURE), self.grid.pitch, self.grid, self.shift)
        fill_sheared_ghosts(self.line(j, 0, RESISTANCE), self.grid.pitch, self.grid, self.shift)
        self.find_flux(self.y_flux, self.line(j, -1, TEMPERATURE), self.line(j, 0, TEMPERATURE))
        for k in range(self.grid.ny):
            coming = self.grid.row_at(j + leads, k) + self.grid.row_size
            if leads:
                self.find_lines(j + 1, k)
            self.conduct(j, k, coming)
            self.finish_row(self.grid.row_at(j, k), self.line(j, k, 0), coming)

    cdef void conduct(self, Py_ssize_t j, Py_ssize_t k, const real* coming) noexcept nogil:
        cdef Py_ssize_t i, stride = self.stride
        cdef real scale = self.conduction_scale()
        cdef const real* here = self.line(j, k, TEMPERATURE)
        cdef const real* ahead = self.line(j, k + 1, TEMPERATURE)
        cdef const real* above = self.line(j + 1, k, TEMPERATURE)
        cdef const real* volume = self.line(j, k, VOLUME)
        cdef const real* old = self.line(j, k, self.theta_line)
        cdef real* y_flux = self.y_flux
        cdef real* z_flux = self.z_fluxes + k * self.grid.pitch
        cdef real* theta = self.theta
        cdef vec left, right = heat_between(here - LANES, here + 1 - LANES, stride), front, top
        for i from 0 <= i < self.grid.width by LANES:
            prefetch(coming + i)
            left, right = right, heat_between(here + i, here + i + 1, stride)
            front = heat_between(here + i, ahead + i, stride)
            top = heat_between(here + i, above + i, stride)
            store(theta + i, load(old + i) + scale * load(volume + i) * (
                (left_of(left, right) - right)
                + ((load(y_flux + i) - front) + (load(z_flux + i) - top))))
            store(y_flux + i, front)
            store(z_flux + i, top)
