# The corrector's walk over a plane, and its fluxes.
#
# `sweep` finds a plane's fluxes, gives them to the gas, and adds its parts of the edge fields. Once
# the planes on both sides have been swept too, `finish` advances the field, and takes the energy
# that the field has gained from the gas.

cdef struct Inflow:
    Fluxes fluxes
    Tilt tilt
    real courant  # dt / dx


cdef inline Conserved after_inflow(Conserved u, Inflow inflow, Py_ssize_t n) noexcept nogil:
    """For the cells at n in a strip."""
    cdef Fluxes f = inflow.fluxes
    return plus_scaled(u, inflow.courant, plus_scaled(
        flux_difference(f.right + n - 1, f.right + n, LINE), 1, plus_scaled(
            in_box_frame(flux_difference(f.behind + n, f.ahead + n, LINE), Y, inflow.tilt), 1,
            in_box_frame(flux_difference(f.below + n, f.above + n, LINE), Z, inflow.tilt))))


cdef class PlaneFluxes(Repairable):
    cdef readonly EdgeFields edges
    cdef Forces forces
    cdef Planes cells, faces  # the primitives and the field that give the fluxes
    cdef Solver solver
    cdef bint open_bottom, open_top
    cdef Py_ssize_t strips  # in a row
    cdef Py_ssize_t next_plane  # the one that the fluxes in `z_fluxes` enter
    cdef Py_ssize_t turn
    # Strips of fluxes, and of the states at the cells' upper faces: one along x, two rows along y,
    # and a plane and a row along z.
    cdef real* x_flux
    cdef real* y_fluxes
    cdef real* z_fluxes
    cdef real* x_side
    cdef real* y_sides
    cdef real* z_sides
    cdef real* lower_side
    cdef real* normal  # a strip of the field across faces along y
    cdef Coming[3] coming  # what the next row needs, to prefetch while solving along each axis

    def __init__(self, Repairs repairs, Forces forces, Planes cells, Planes faces, *,
                 bint open_bottom, bint open_top):
        cdef Grid grid = forces.grid
        self.grid, self.repairs, self.forces = grid, repairs, forces
        self.cells, self.faces, self.solver = cells, faces, new_solver(grid)
        self.edges, self.normal = EdgeFields(grid), new_strips(grid, 1)
        self.open_bottom, self.open_top = open_bottom, open_top
        self.strips = (grid.width + STRIP - 1) // STRIP
        self.x_flux, self.x_side = new_strips(grid, FLUX_LINES), new_strips(grid, SIDE_LINES)
        self.y_fluxes = new_strips(grid, 2 * self.strips * FLUX_LINES)
        self.y_sides = new_strips(grid, 2 * self.strips * SIDE_LINES)
        self.z_fluxes = new_strips(grid, (grid.ny + 1) * self.strips * FLUX_LINES)
        self.z_sides = new_strips(grid, (grid.ny + 1) * self.strips * SIDE_LINES)
        self.lower_side = new_strips(grid, SIDE_LINES)

    def begin(self, double dt, double tilt):
        """For a step of dt, on a grid of this tilt."""
        self.dt, self.tilt, self.next_plane = dt, tilt_of(tilt), -1
        # A face leans wholly on its upwind cell once the flow crosses a thousandth of that.
        self.solver.lean_per_speed = 512 * dt / self.grid.dx

    def sweep(self, Py_ssize_t k):
        cdef Py_ssize_t j, first
        if k != self.next_plane:
            for j in range(self.grid.ny):
                for first from 0 <= first < self.grid.width by STRIP:
                    self.sides_along_z(self.z_sides + SIDE_LINES * self.z_place(j, first),
                                       k - 1, j, first)
                    self.solve_z(k, j, first, self.faces.row(k, j) + BELOW * self.grid.pitch)
            self.turn = self.turn - 1 if self.turn else self.grid.ny
        for first from 0 <= first < self.grid.width by STRIP:
            self.sides_along_y(k, -1, first)
            self.solve_y(k, 0, first)
        self.edges.begin(k)
        for j in range(self.grid.ny):
            self.sweep_row(k, j)
        self.edges.end(k)
        self.next_plane, self.turn = k + 1, self.turn - 1 if self.turn else self.grid.ny

    cdef void advance_gas(
        self, Py_ssize_t k, Py_ssize_t j, Py_ssize_t first, const Inflow* inflow
    ) noexcept nogil:
        """Give the gas a strip's fluxes."""

    cdef inline void look_ahead(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef EdgeRow edges = self.edges.row(k, j + 1)
        cdef Py_ssize_t z_place = self.z_place(self.grid.around(j), 0)
        cdef const real* sides = self.z_sides + SIDE_LINES * z_place
        self.coming[X] = Coming(self.cells.row(k, j + 2), sides,
                                self.faces.row(k, j + 1), edges.bottom)
        self.coming[Y] = Coming(self.cells.row(k + 1, j), self.z_fluxes + FLUX_LINES * z_place,
                                self.forces.potential_row(k + 1, j), edges.top)
        self.coming[Z] = Coming(self.cells.row(k + 2, j), self.grid.row(k, j),
                                self.forces.potential_row(k, j + 1), edges.upright)

    cdef void sweep_row(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t first
        cdef const real* cells = self.cells.row(k, j)
        cdef const real* faces = self.faces.row(k, j)
        cdef EdgeRow edges = self.edges.row(k, j)
        cdef Inflow inflow
        inflow.courant, inflow.tilt = self.dt / self.grid.dx, self.tilt
        self.look_ahead(k, j + 1)
        for first from 0 <= first < self.grid.width by STRIP:
            self.solve_x(k, j, first)
            self.solve_y(k, j + 1, first)
            self.solve_z(k + 1, j, first, faces + ABOVE * self.grid.pitch)
            inflow.fluxes = Fluxes(
                self.x_flux, self.y_fluxes + FLUX_LINES * self.y_place(j, first),
                self.y_fluxes + FLUX_LINES * self.y_place(j + 1, first),
                self.z_fluxes + FLUX_LINES * self.z_place(j, first),
                self.z_fluxes + FLUX_LINES * self.z_place(j - 1, first))
            self.advance_gas(k, j, first, &inflow)
            self.edges.add(edges, cells, &inflow.fluxes, first, self.cells_from(first), self.tilt)

    # On the strip that begins at `first`.

    cdef inline Py_ssize_t cells_from(self, Py_ssize_t first) noexcept nogil:
        return min(<Py_ssize_t> STRIP, self.grid.width - first)

    cdef inline Py_ssize_t y_place(self, Py_ssize_t j, Py_ssize_t first) noexcept nogil:
        return ((j & 1) * self.strips + <size_t> first // STRIP) * LINE

    cdef inline Py_ssize_t z_place(self, Py_ssize_t j, Py_ssize_t first) noexcept nogil:
        """Row j's new values replace the old ones of row j - 1, which are still in the cache."""
        cdef Py_ssize_t row = self.turn + j + 1
        if row > self.grid.ny:
            row -= self.grid.ny + 1
        return (row * self.strips + <size_t> first // STRIP) * LINE

    cdef inline bint is_open(self, Py_ssize_t k) noexcept nogil:
        """Whether the faces below plane k are an outflow boundary."""
        return self.open_bottom and k == 0 or self.open_top and k == self.grid.nz

    cdef inline Weights weights(
        self, int axis, Py_ssize_t k, Py_ssize_t j, Py_ssize_t first
    ) noexcept nogil:
        """For the lower faces of a row's cells, from `first` on."""
        cdef Py_ssize_t n = (PRIMITIVES + axis) * self.grid.pitch + first
        return Weights(self.cells.row(k - (axis == Z), j - (axis == Y)) + n - (axis == X),
                       self.cells.row(k, j) + n)

    # Each leaves the states at the cells' lower faces in `lower_side`.

    cdef inline void sides_along_y(
        self, Py_ssize_t k, Py_ssize_t j, Py_ssize_t first
    ) noexcept nogil:
        find_sides(self.lower_side, self.y_sides + SIDE_LINES * self.y_place(j, first), Stencil(
            self.cells.row(k, j - 1) + first, self.cells.row(k, j) + first,
            self.cells.row(k, j + 1) + first, self.grid.pitch), Y, self.cells_from(first))

    cdef inline void sides_along_z(
        self, real* upper, Py_ssize_t k, Py_ssize_t j, Py_ssize_t first
    ) noexcept nogil:
        find_sides(self.lower_side, upper, Stencil(
            self.cells.row(k - 1, j) + first, self.cells.row(k, j) + first,
            self.cells.row(k + 1, j) + first, self.grid.pitch), Z, self.cells_from(first))

    cdef void solve_x(self, Py_ssize_t k, Py_ssize_t j, Py_ssize_t first) noexcept nogil:
        """The fluxes through the cells' right faces.

        The first cell's left face is the last strip's, or at the edge is one more to solve.
        """
        cdef Py_ssize_t line, back = first == 0
        cdef Py_ssize_t count = back + min(<Py_ssize_t> STRIP, self.grid.nx - first)
        cdef const real* cells = self.cells.row(k, j) + first - back
        find_sides(self.lower_side, self.x_side,
                   Stencil(cells - 1, cells, cells + 1, self.grid.pitch), X, count + 1)
        for line in range(FLUX_LINES):
            self.x_flux[line * LINE - 1] = self.x_flux[line * LINE + STRIP - 1]
        solve_hlld(&self.solver, self.x_flux - back, self.x_side, self.lower_side + 1,
                   self.faces.row(k, j) + first - back + 1,
                   self.weights(X, k, j, first - back + 1), count, &self.coming[X], first)

    cdef void solve_y(self, Py_ssize_t k, Py_ssize_t j, Py_ssize_t first) noexcept nogil:
        """Through the faces behind row j."""
        cdef real* behind = self.y_sides + SIDE_LINES * self.y_place(j - 1, first)
        self.sides_along_y(k, j, first)
        turn_sides(behind, self.lower_side, self.normal,
                   self.faces.row(k, j) + BEHIND * self.grid.pitch + first, self.cells_from(first),
                   self.tilt)
        solve_hlld(&self.solver, self.y_fluxes + FLUX_LINES * self.y_place(j, first), behind,
                   self.lower_side, self.normal, self.weights(Y, k, j, first),
                   self.cells_from(first), &self.coming[Y], first)

    cdef void solve_z(
        self, Py_ssize_t k, Py_ssize_t j, Py_ssize_t first, const real* normal
    ) noexcept nogil:
        """Through the faces below plane k."""
        cdef Py_ssize_t i, count = self.cells_from(first), new = self.z_place(j - 1, first)
        cdef real* flux = self.z_fluxes + FLUX_LINES * new
        cdef const real* below = self.z_sides + SIDE_LINES * self.z_place(j, first)
        cdef const real* above = self.lower_side
        self.sides_along_z(self.z_sides + SIDE_LINES * new, k, j, first)
        if self.is_open(k):
            below = above = self.without_inflow(below if k else above, k, count)
        solve_hlld(&self.solver, flux, below, above, normal + first, self.weights(Z, k, j, first),
                   count, &self.coming[Z], first)
        if self.is_open(k):
            for i in range(count):
                flux[LEAN * LINE + i] = 0

    cdef const real* without_inflow(
        self, const real* within, Py_ssize_t k, Py_ssize_t count
    ) noexcept nogil:
        """The state on an outflow boundary, which is a wall wherever gas would come in."""
        cdef Py_ssize_t i, line
        cdef vec values
        for line in range(SIDE_LINES):
            for i from 0 <= i < count by LANES:
                values = load(within + line * LINE + i)
                if line == SIDE_VN:
                    values = larger(values, splat(0)) if k else smaller(values, splat(0))
                store(self.x_side + line * LINE + i, values)
        return self.x_side
