# The predictor in 3D: half a step on, from first-order fluxes.


@cython.final
cdef class Predictor(Stage):
    cdef Floors floors
    cdef real* starts  # rolling rows of primitives
    cdef real* beyond  # one such row, below or above the block
    cdef real* edge_columns  # the primitives at the left and right edge of every plane

    def __init__(self, PlaneRepairs repairs, double theta_floor, *stage):
        super().__init__(*stage)
        self.repairs, self.floors = repairs, Floors(repairs.density_floor, theta_floor)
        self.starts, self.beyond = self.rolling_rows(), self.grid.lines(VARIABLES)
        self.edge_columns = self.edge.columns(2 * self.grid.rows)

    cdef inline real* edge_column(self, Py_ssize_t j, bint right) noexcept nogil:
        return self.edge_columns + (2 * j + right) * self.edge.column_size

    cdef void begin(self, Py_ssize_t first, Py_ssize_t stop, Shift shift) noexcept nogil:
        """Find the fluxes through a block's sheared edge, and into its first rows."""
        cdef Py_ssize_t i, j
        self.first, self.stop = first, stop
        for j in range(first, stop):
            self.find_edge_primitives(j, False)
            self.find_edge_primitives(j, True)
            self.edge.solve(
                self.edge_flux(j), self.edge_column(j, False), self.edge_column(j, True), shift)
            self.find_primitives(self.beyond, j, -1)
            self.find_primitives(self.start(j, 0), j, 0)
            for i from 0 <= i < self.grid.width by STRIP:
                self.solve_y(self.y_flux(j, -1), self.beyond, self.start(j, 0), i,
                             self.grid.row_at(j, 1))

    cdef void advance(self, Py_ssize_t first_row, Py_ssize_t stop_row) noexcept nogil:
        """The block's next rows along y."""
        cdef Py_ssize_t i, j, k
        for k in range(first_row, stop_row):
            self.find_primitives(self.beyond, self.first - 1, k)
            for i from 0 <= i < self.grid.width by STRIP:
                self.solve_z(self.first, self.beyond, self.start(self.first, k), i,
                             self.grid.row_at(self.stop, k))
            self.find_primitives(self.beyond, self.stop, k)
            for j in range(self.first, self.stop):
                self.predict(j, k)

    cdef inline real* start(self, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        return self.rolling(self.starts, j, k)

    cdef void find_primitives(self, real* row, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        find_primitives(row, self.grid.row_at(j, k), self.grid, self.gas, self.floors.theta)

    cdef void find_edge_primitives(self, Py_ssize_t j, bint right) noexcept nogil:
        cdef Py_ssize_t k, pitch = self.edge.pitch
        cdef real* column = self.edge_column(j, right)
        self.edge.gather(column, self.grid.row(j) + right * (self.grid.nx - 1))
        for k from 0 <= k < self.grid.ny by LANES:
            store_primitive(column + k, pitch, starting_primitives(
                load_conserved(column + k, pitch), self.gas, self.floors.theta))

    # The fluxes of the strip that begins at `first`, from rows of primitives.

    cdef void solve_x(self, const real* row, Py_ssize_t first, const real* coming) noexcept nogil:
        cdef Py_ssize_t pitch = self.grid.pitch
        solve_faces(X, in_lines(self.x_flux, STRIP_PITCH), in_lines(row + first, pitch),
                    in_lines(row + first + 1, pitch), self.cells_from(first), NULL, self.gas,
                    coming + PREFETCHED * first)

    cdef void solve_y(
        self, real* flux, const real* lower, const real* upper, Py_ssize_t first, const real* coming
    ) noexcept nogil:
        cdef Py_ssize_t pitch = self.grid.pitch
        solve_faces(Y, packed(flux + VARIABLES * first), in_lines(lower + first, pitch),
                    in_lines(upper + first, pitch), self.cells_from(first), self.grid.shear + first,
                    self.gas, coming + PREFETCHED * first)

    cdef void solve_z(
        self, Py_ssize_t j, const real* lower, const real* upper, Py_ssize_t first,
        const real* coming
    ) noexcept nogil:
        self.solve_below(j, in_lines(lower + first, self.grid.pitch),
                         in_lines(upper + first, self.grid.pitch), first, coming)

    cdef void predict(self, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t first
        cdef bint is_top = j + 1 == self.stop
        cdef RowForces forces = self.forces.at(j, k)
        cdef Fluxes fluxes = self.fluxes(j, k)
        cdef const EdgeFlux* edge = self.edge_flux(j) + k
        cdef const real* cells = self.grid.row_at(j, k)
        cdef const real* start = self.start(j, k)
        cdef const real* above = self.beyond if is_top else self.start(j + 1, k)
        cdef real* ahead = self.start(j, k + 1)
        cdef real* half = self.half.row(j, k)
        cdef Py_ssize_t next_j = self.first if is_top else j + 1, next_k = k + is_top
        cdef const real* coming = self.grid.row_at(next_j, next_k + 1)
        cdef const real* coming_half = self.half.row(next_j, next_k)
        cdef const real* coming_old = self.grid.row_at(self.first - 1 if is_top else next_j, next_k)
        cdef const real* coming_potential = self.forces.potential_at(next_j, next_k + 1)
        self.find_primitives(ahead, j, k + 1)
        for first from 0 <= first < self.grid.width by STRIP:
            self.carry_x_flux(edge, first)
            self.solve_x(start, first, coming)
            self.close_x_flux(edge, first)
            self.solve_y(fluxes.ahead, start, ahead, first, coming_old)
            self.solve_z(j + 1, start, above, first, coming_half)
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
