# The predictor in 3D: half a step on, from first-order fluxes.


@cython.final
cdef class Predictor(Stage):
    cdef Floors floors
    cdef real* starts  # rolling rows of primitives
    cdef real* beyond  # one such row, below or above the block

    def __init__(self, Repairs repairs, double theta_floor, *stage):
        super().__init__(*stage)
        self.repairs, self.floors = repairs, Floors(repairs.density_floor, theta_floor)
        self.starts, self.beyond = self.rolling_rows(), self.grid.lines(VARIABLES)

    cdef void begin(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """Find a block's ghosts along x, and the fluxes into its first rows."""
        cdef Py_ssize_t i, k
        self.first, self.stop = first, stop
        for k in range(first, stop):
            self.grid.fill_edges(self.grid.plane(k), self.grid.row_size, VARIABLES, 1)
            self.find_primitives(self.beyond, k, -1)
            self.find_primitives(self.start(k, 0), k, 0)
            for i from 0 <= i < self.grid.width by STRIP:
                self.solve_y(self.y_flux(k, -1), self.beyond, self.start(k, 0), i,
                             self.grid.row(k, 1))

    cdef void advance(self, Py_ssize_t first_row, Py_ssize_t stop_row) noexcept nogil:
        """The block's next rows along y."""
        cdef Py_ssize_t i, j, k
        for j in range(first_row, stop_row):
            self.find_primitives(self.beyond, self.first - 1, j)
            for i from 0 <= i < self.grid.width by STRIP:
                self.solve_z(self.first, self.beyond, self.start(self.first, j), i,
                             self.grid.row(self.stop, j))
            self.find_primitives(self.beyond, self.stop, j)
            for k in range(self.first, self.stop):
                self.predict(k, j)

    cdef inline real* start(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        return self.rolling(self.starts, k, j)

    cdef void find_primitives(self, real* row, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """With the ghosts along x, unless it is the row `beyond`."""
        cdef bint ghosts = row != self.beyond
        find_primitives(row, self.grid.row(k, j), -LANES * ghosts, self.grid.nx + ghosts,
                        self.grid.pitch, self.gas, self.floors.theta)

    # The fluxes of the strip that begins at `first`, from rows of primitives.

    cdef void solve_x(self, const real* row, Py_ssize_t first, const real* coming) noexcept nogil:
        self.solve_across(row + first, row + first + 1, self.grid.pitch, first, coming)

    cdef void solve_y(
        self, real* flux, const real* lower, const real* upper, Py_ssize_t first, const real* coming
    ) noexcept nogil:
        cdef Py_ssize_t pitch = self.grid.pitch
        solve_faces(Y, packed(flux + VARIABLES * first), in_lines(lower + first, pitch),
                    in_lines(upper + first, pitch), self.cells_from(first), self.tilt,
                    self.gas, coming + PREFETCHED * first)

    cdef void solve_z(
        self, Py_ssize_t k, const real* lower, const real* upper, Py_ssize_t first,
        const real* coming
    ) noexcept nogil:
        self.solve_below(k, in_lines(lower + first, self.grid.pitch),
                         in_lines(upper + first, self.grid.pitch), first, coming)

    cdef void predict(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t first
        cdef bint is_top = k + 1 == self.stop
        cdef RowForces forces = self.forces.on_row(k, j)
        cdef Fluxes fluxes = self.fluxes(k, j)
        cdef const real* cells = self.grid.row(k, j)
        cdef const real* start = self.start(k, j)
        cdef const real* above = self.beyond if is_top else self.start(k + 1, j)
        cdef real* ahead = self.start(k, j + 1)
        cdef real* half = self.half.row(k, j)
        cdef Py_ssize_t next_k = self.first if is_top else k + 1, next_j = j + is_top
        cdef const real* coming = self.grid.row(next_k, next_j + 1)
        cdef const real* coming_half = self.half.row(next_k, next_j)
        cdef const real* coming_old = self.grid.row(self.first - 1 if is_top else next_k, next_j)
        cdef const real* coming_potential = self.forces.potential_row(next_k, next_j + 1)
        self.find_primitives(ahead, k, j + 1)
        for first from 0 <= first < self.grid.width by STRIP:
            self.solve_x(start, first, coming)
            self.solve_y(fluxes.ahead, start, ahead, first, coming_old)
            self.solve_z(k + 1, start, above, first, coming_half)
            self.update(half, cells, start, &fluxes, &forces, first, coming_potential)

    cdef void update(
        self, real* half, const real* cells, const real* start, const Fluxes* row_fluxes,
        const RowForces* row_forces, Py_ssize_t first, const real* coming
    ) noexcept nogil:
        cdef Py_ssize_t i, pitch = self.grid.pitch, end = first + self.cells_from(first)
        cdef IdealGas gas = self.gas
        cdef Floors floors = self.floors
        cdef Fluxes fluxes = on_strip(row_fluxes[0], first)
        cdef RowForces forces = row_forces[0]
        cdef real half_dt = 0.5 * self.dt, courant = half_dt / self.grid.dx
        cdef const real* inside = self.grid.inside
        cdef FloorCounts counts = FloorCounts(splat(0), splat(0))
        cdef Conserved u
        cdef Primitive w
        for i from first <= i < end by LANES:
            prefetch(coming + i)
            u = plus_scaled(load_conserved(cells + i, pitch), courant, inflow(fluxes, i - first))
            w = floored(u, gas, floors, load(inside + i), &counts)
            store_primitive(half + i, pitch, kicked(w, acceleration_in_3d(
                forces, i, load(start + VX * pitch + i), load(start + VY * pitch + i)), half_dt))
        self.repairs.count_floors(counts)
