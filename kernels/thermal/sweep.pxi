# One pass over the gas between two steps of its dynamics. While a row is in the cache it is
# limited, conducts, is heated and cooled, and is surveyed for the next step.
#
# The slab's end planes come last, so that the ghosts have time to arrive.


@cython.final
cdef class ThermalSweep:
    """With conduction, call `begin`, start to exchange `edges`, `sweep_within`, finish that, and
    `sweep_ends`. Without it, call `sweep_cells`."""

    # [plane, line, y, x]: what conducts, beyond the bottom, at the bottom, top and beyond it.
    cdef readonly object edges
    cdef Grid grid
    cdef IdealGas gas
    cdef Limits limits
    cdef Conduction conduction
    cdef Cooler cooler
    cdef object memory  # the lines of those four planes, of plane 1, and of two that roll
    cdef real* origin
    cdef Py_ssize_t stride, theta_line
    cdef real* theta  # the present row's, after conduction
    cdef Signals signals
    cdef real dt
    cdef double fastest

    def __init__(self, Limits limits not None, Conduction conduction, Cooler cooler):
        """Either of the last two may be None."""
        cdef Grid grid = limits.grid
        self.grid, self.gas, self.theta = grid, limits.gas, grid.lines(1)
        self.limits, self.conduction, self.cooler = limits, conduction, cooler
        # A spare row keeps a cell's lines out of the same sets of the cache.
        cdef Py_ssize_t rows = grid.ny + (grid.ny > 1) if conduction is not None else 1
        self.memory = aligned((7, THERMAL_LINES, rows, grid.pitch), 1)
        self.edges = self.memory[:4, TEMPERATURE:RESISTANCE + 1]
        self.origin, self.stride = address(self.memory) + grid.margin, rows * grid.pitch
        self.theta_line = TEMPERATURE
        if conduction is not None:
            conduction.stride = self.stride
            self.theta_line = THETA if conduction.neutral_share else TEMPERATURE

    def sweep_cells(self, double dt):
        """Returns the fastest signal afterwards, as `survey` would."""
        cdef Py_ssize_t j, k
        self.dt, self.fastest, self.signals = dt, 0, signals_of(self.grid)
        for k in range(self.grid.nz):
            for j in range(self.grid.ny):
                self.begin_row(k, j, self.origin)
                self.finish_row(k, j, self.origin, self.origin + self.theta_line * self.stride,
                                self.grid.row(k, j) + self.grid.row_size)
        return self.end_step()

    def begin(self, double dt):
        self.dt, self.fastest, self.signals = dt, 0, signals_of(self.grid)
        self.begin_plane(self.grid.nz - 1)
        self.begin_plane(0)

    def sweep_within(self):
        cdef Py_ssize_t k
        self.begin_plane(1)
        self.conduction.enter_from_below(self.lines(0), self.lines(1))
        for k in range(1, self.grid.nz - 1):
            self.advance_plane(k)

    def sweep_ends(self):
        """Returns the fastest signal afterwards, as `survey` would."""
        self.advance_plane(self.grid.nz - 1)
        self.conduction.enter_from_below(self.lines(-1), self.lines(0))
        self.advance_plane(0)
        return self.end_step()

    cdef inline real* lines(self, Py_ssize_t k) noexcept nogil:
        """Those of a plane's first row."""
        cdef Py_ssize_t top = self.grid.nz - 1, slot = 5 + (k & 1)
        if k < 1:
            slot = k + 1
        elif k >= top:
            slot = 2 + k - top
        elif k == 1:
            slot = 4
        return self.origin + slot * THERMAL_LINES * self.stride

    cdef double end_step(self) noexcept nogil:
        if self.cooler is None:
            return self.fastest
        return max(self.fastest, self.cooler.finish(self.dt))

    cdef void begin_plane(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.grid.ny):
            self.begin_row(k, j, self.lines(k) + j * self.grid.pitch)

    cdef void advance_plane(self, Py_ssize_t k) noexcept nogil:
        """It also begins the plane above, unless that has been begun."""
        cdef Py_ssize_t j, pitch = self.grid.pitch
        cdef bint leads = 0 < k < self.grid.nz - 2
        cdef real* plane = self.lines(k)
        cdef real* above = self.lines(k + 1)
        cdef const real* coming
        cdef const real* old
        self.conduction.begin_plane(plane)
        for j in range(self.grid.ny):
            coming = self.grid.row(k + leads, j) + self.grid.row_size
            old = plane + self.theta_line * self.stride + j * pitch
            if leads:
                self.begin_row(k + 1, j, above + j * pitch)
            if self.grid.ny > 1:
                self.conduction.conduct(self.theta, old, plane, above, j, self.dt, coming, True)
            else:
                self.conduction.conduct(self.theta, old, plane, above, j, self.dt, coming, False)
            self.finish_row(k, j, plane + j * pitch, self.theta, coming)

    cdef void begin_row(self, Py_ssize_t k, Py_ssize_t j, real* lines) noexcept nogil:
        """Apply the limits, and fill the row's `lines`."""
        cdef Py_ssize_t i, pitch = self.grid.pitch, stride = self.stride
        cdef IdealGas gas = self.gas
        cdef real* cells = self.grid.row(k, j)
        cdef const real* squares = field_squares(self.grid, k, j)
        cdef Signals signals = self.signals
        cdef real* thetas = lines + self.theta_line * stride
        cdef Conserved u
        cdef Motion motion
        cdef vec theta, densest = splat(0), coldest = splat(INFINITY), hottest = splat(0)
        self.limits.raise_density(k, j, squares)
        self.grid.fill_padding(cells)
        for i from 0 <= i < self.grid.width by LANES:
            u = load_conserved(cells + i, pitch)
            motion = motion_of(u, load(squares + i), signals)
            theta = theta_of(motion, u.energy, gas)
            coldest, hottest = smaller(theta, coldest), larger(theta, hottest)
            densest = larger(densest, u.rho)
            store_motion(lines + i, stride, motion)
            store(thetas + i, theta)
        self.grid.densest[k * self.grid.ny + j] = lane_max(densest)
        if any_lane(less(coldest, splat(self.limits.theta_floor))
                    | less(splat(self.limits.theta_ceiling), hottest)):
            self.limits.limit_temperature(cells, thetas)
        if self.conduction is not None:
            self.conduction.prepare(lines)

    cdef void finish_row(
        self, Py_ssize_t k, Py_ssize_t j, const real* lines, real* theta, const real* coming
    ) noexcept nogil:
        """All that follows conduction, whose result is `theta`. `coming` is a row to prefetch."""
        cdef Py_ssize_t i, pitch = self.grid.pitch, stride = self.stride
        cdef IdealGas gas = self.gas
        cdef real* cells = self.grid.row(k, j)
        cdef const real* inside = self.grid.inside
        cdef const real* finished = inside
        cdef Signals signals = self.signals
        cdef Motion motion
        cdef vec old, energy, speed, fastest = splat(0), total = splat(0), radiated = splat(0)
        if self.cooler is not None:
            finished = self.cooler.cool(cells, theta, lines, stride, self.dt, coming)
        for i from 0 <= i < self.grid.width by LANES:
            prefetch(coming + ENERGY * pitch + i)
            motion = load_motion(lines + i, stride)
            # Adding the change, rather than rebuilding the sum, leaves an untouched cell exact.
            old = load(cells + ENERGY * pitch + i)
            energy = old + gas.heat_capacity * load(cells + i) * (
                load(theta + i) - theta_of(motion, old, gas))
            store(cells + ENERGY * pitch + i, energy)
            radiated = fused(load(inside + i), old - energy, radiated)
            speed = where(less(splat(0), load(finished + i)),
                          signal_speed(motion, energy, gas, signals), splat(0))
            fastest, total = larger(fastest, speed), total + speed
        self.fastest = max(self.fastest, fastest_of(fastest, total))
        if self.cooler is not None:  # Conduction's part cancels over the box.
            self.grid.book(k, RADIATED, lane_sum(radiated))
