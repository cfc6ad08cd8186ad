# The corrector in 3D: a whole step, in place, from second-order fluxes.


cdef inline void reconstruct_strip(
    Strip lower, Strip upper, const real* before, const real* here, const real* after,
    Py_ssize_t count, Py_ssize_t pitch
) noexcept nogil:
    cdef Py_ssize_t i
    cdef Faces faces
    for i from 0 <= i < count by LANES:
        faces = reconstruct(load_primitive(before + i, pitch), load_primitive(here + i, pitch),
                            load_primitive(after + i, pitch))
        store_primitive(lower.cells + i * lower.step, lower.pitch, faces.lower)
        store_primitive(upper.cells + i * upper.step, upper.pitch, faces.upper)


@cython.final
cdef class Corrector(BlockFluxes):
    cdef Predictor predictor
    cdef real* lower_faces  # a strip, along any axis
    cdef real* x_upper_faces  # a strip
    cdef real* y_upper_faces  # rolling
    cdef real* z_upper_faces  # two rows
    # The repair needs the old state of a failed cell's neighbours, and some have been advanced.
    cdef real* old_rows  # rolling
    cdef real* old_first_rows  # of each plane of the block
    cdef real* old_plane  # the top of the last block

    def __init__(self, Repairs repairs, Predictor predictor, *stage):
        super().__init__(*stage)
        cdef Grid grid = self.grid
        self.repairs, self.predictor = repairs, predictor
        self.lower_faces, self.x_upper_faces = self.strip(), self.strip()
        self.y_upper_faces, self.z_upper_faces = self.rolling_rows(), grid.lines(2 * VARIABLES)
        self.old_rows, self.old_first_rows = self.rolling_rows(), self.rolling_rows()
        if grid.nz > self.most_planes:
            self.old_plane = grid.lines(grid.ny * VARIABLES)

    cdef void begin(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """Find a block's ghosts along x, and the fluxes into its first rows."""
        cdef Py_ssize_t i, k
        self.first, self.stop = first, stop
        for k in range(first, stop):
            self.grid.fill_edges(self.half.row(k, 0), self.half.row_size, WEIGHTS + 1, 2)
            for i from 0 <= i < self.grid.width by STRIP:
                self.reconstruct(self.z_upper(k), self.half.row(k, -2), self.half.row(k, -1),
                                 self.half.row(k, 0), i)  # a row that is free for now
                self.reconstruct(self.y_upper(k, 0), self.half.row(k, -1), self.half.row(k, 0),
                                 self.half.row(k, 1), i)
                self.solve_y(self.y_flux(k, -1), self.z_upper(k), self.weights(Y, k, 0, i), i,
                             self.half.row(k, 2))

    cdef int advance(self, Py_ssize_t first_row, Py_ssize_t stop_row) except -1:
        """The block's next rows along y."""
        cdef Py_ssize_t i, j, k, first = self.first
        for j in range(first_row, stop_row):
            for i from 0 <= i < self.grid.width by STRIP:
                for k in range(first - 1, first + 1):
                    self.reconstruct(self.z_upper(k), self.half.row(k - 1, j), self.half.row(k, j),
                                     self.half.row(k + 1, j), i)
                self.solve_z(first, self.weights(Z, first, j, i), i, self.half.row(self.stop, j))
            for k in range(first, self.stop):
                if self.correct(k, j):
                    self.repair_row(k, j)
        return 0

    cdef inline real* y_upper(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        return self.rolling(self.y_upper_faces, k, j)

    cdef inline real* z_upper(self, Py_ssize_t k) noexcept nogil:
        return self.z_upper_faces + (k & 1) * self.grid.row_size

    cdef inline real* old(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """Where the old state of a row is kept once it has been advanced."""
        if k < self.first or k + 1 == self.stop < self.grid.nz:
            return self.old_plane + j * self.grid.row_size
        if j == 0:
            return self.old_first_rows + (k - self.first) * self.grid.row_size
        return self.rolling(self.old_rows, k, j)

    # On the strip that begins at `first`.

    cdef void reconstruct(
        self, real* upper, const real* before, const real* here, const real* after, Py_ssize_t first
    ) noexcept nogil:
        """The faces of the row `here` along y or z. The lower ones go to `lower_faces`."""
        reconstruct_strip(packed(self.lower_faces), packed(upper + VARIABLES * first),
                          before + first, here + first, after + first, self.cells_from(first),
                          self.grid.pitch)

    cdef void solve_x(self, const real* half, Py_ssize_t first, const real* coming) noexcept nogil:
        """The fluxes through the cells' right faces.

        The first cell's left face is the last strip's, or at the edge is one more to solve.
        """
        cdef Py_ssize_t variable, back = first == 0
        cdef Py_ssize_t count = back + min(<Py_ssize_t> STRIP, self.grid.nx - first)
        cdef const real* cells = half + first - back
        cdef const real* weights = cells + (WEIGHTS + X) * self.grid.pitch
        reconstruct_strip(
            in_lines(self.lower_faces, STRIP_PITCH), in_lines(self.x_upper_faces, STRIP_PITCH),
            cells - 1, cells, cells + 1, count + 1, self.grid.pitch)
        for variable in range(VARIABLES):
            self.x_flux[variable * STRIP_PITCH - 1] = (
                self.x_flux[variable * STRIP_PITCH + STRIP - 1])
        solve_faces(X, in_lines(self.x_flux - back, STRIP_PITCH),
                    in_lines(self.x_upper_faces, STRIP_PITCH),
                    in_lines(self.lower_faces + 1, STRIP_PITCH), Weights(weights, weights + 1),
                    count, self.tilt, self.gas, coming + PREFETCHED * first)

    cdef void solve_y(
        self, real* flux, const real* behind, Weights weights, Py_ssize_t first, const real* coming
    ) noexcept nogil:
        solve_faces(Y, packed(flux + VARIABLES * first), packed(behind + VARIABLES * first),
                    packed(self.lower_faces), weights, self.cells_from(first), self.tilt,
                    self.gas, coming + PREFETCHED * first)

    cdef void solve_z(
        self, Py_ssize_t k, Weights weights, Py_ssize_t first, const real* coming
    ) noexcept nogil:
        """The fluxes into plane k."""
        cdef real* flux = self.z_flux(k) + VARIABLES * first
        cdef Strip lower = packed(self.z_upper(k - 1) + VARIABLES * first)
        cdef Strip upper = packed(self.lower_faces)
        solve_faces(Z, packed(flux), lower, upper, weights, self.cells_from(first), self.tilt,
                    self.gas, coming + PREFETCHED * first)
        if self.is_open(k):
            self.block_inflow(k, flux, lower, upper, self.cells_from(first))

    cdef inline const real* next_needed(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """The row of the half step to prefetch, for the slopes along z after those of row j."""
        if k + 2 >= self.stop:  # The next walk up the block begins below it.
            return self.half.row(self.first + k - self.stop, j + 1)
        return self.half.row(self.stop + 1 if k + 3 == self.stop else k + 3, j)

    cdef bint correct(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """Advance a row; say whether any cell failed."""
        cdef Py_ssize_t first
        cdef bint failed = False, is_top = k + 1 == self.stop
        cdef RowForces forces = self.forces.on_row(k, j)
        cdef Fluxes fluxes = self.fluxes(k, j)
        cdef real* cells = self.grid.row(k, j)
        cdef real* kept = self.old(k, j)
        cdef real* y_upper = self.y_upper(k, j)
        cdef real* next_y_upper = self.y_upper(k, j + 1)
        cdef const real* half = self.half.row(k, j)
        cdef const real* ahead = self.half.row(k, j + 1)
        cdef const real* far_ahead = self.half.row(k, j + 2)
        cdef const real* above = self.half.row(k + 1, j)
        cdef const real* far_above = self.half.row(k + 2, j)
        cdef Py_ssize_t next_k = self.first if is_top else k + 1, next_j = j + is_top
        cdef const real* coming = self.grid.row(next_k, next_j)
        cdef const real* coming_half = self.half.row(next_k, next_j + 2)
        cdef const real* coming_beyond = self.next_needed(k, j)
        cdef const real* coming_potential = self.forces.potential_row(next_k, next_j + 1)
        cdef Py_ssize_t y = (WEIGHTS + Y) * self.grid.pitch, z = (WEIGHTS + Z) * self.grid.pitch
        for first from 0 <= first < self.grid.width by STRIP:
            self.solve_x(half, first, coming_half)
            self.reconstruct(next_y_upper, half, ahead, far_ahead, first)
            self.solve_y(
                fluxes.ahead, y_upper, Weights(half + y + first, ahead + y + first), first, coming)
            self.reconstruct(self.z_upper(k + 1), half, above, far_above, first)
            self.solve_z(k + 1, Weights(half + z + first, above + z + first), first, coming_beyond)
            failed |= self.update(cells, kept, half, &fluxes, &forces, first, coming_potential)
            self.grid.record_fluxes(
                k, j, first, self.cells_from(first), self.dt / self.grid.dx, fluxes.right,
                packed(fluxes.ahead + VARIABLES * first), packed(fluxes.below + VARIABLES * first),
                packed(fluxes.above + VARIABLES * first), 1)
        return failed

    cdef bint update(
        self, real* cells, real* kept, const real* half, const Fluxes* row_fluxes,
        const RowForces* row_forces, Py_ssize_t first, const real* coming
    ) noexcept nogil:
        cdef Py_ssize_t i, pitch = self.grid.pitch, end = first + self.cells_from(first)
        cdef Fluxes fluxes = on_strip(row_fluxes[0], first)
        cdef RowForces forces = row_forces[0]
        cdef real half_dt = 0.5 * self.dt, courant = self.dt / self.grid.dx
        cdef real density_floor = self.repairs.density_floor
        cdef Conserved old, new
        cdef mask failed = less(splat(0), splat(0))
        for i from first <= i < end by LANES:
            prefetch(coming + i)
            old = load_conserved(cells + i, pitch)
            store_conserved(kept + VARIABLES * i, LANES, old)
            new = accelerate(
                old, plus_scaled(old, courant, inflow(fluxes, i - first)),
                acceleration_in_3d(forces, i, load(half + VX * pitch + i),
                                   load(half + VY * pitch + i)),
                half_dt)
            store_conserved(cells + i, pitch, new)
            failed = failed | (is_inside(self.grid, i) & ~is_physical(new, density_floor))
        return any_lane(failed)

    # The repair. Failures are rare, so it works out both fluxes of each face again.

    cdef const real* half_step(self, Place cell) noexcept nogil:
        return self.half.row(cell.k, cell.j) + cell.i

    cdef Conserved excess(self, Place failed, Place lower, Place upper, int axis) noexcept nogil:
        cdef Primitive before = self.old_primitives(lower, failed)
        cdef Primitive after = self.old_primitives(upper, failed)
        cdef vec weight = weight_at(self.weights(axis, upper.k, upper.j, upper.i), 0)
        return difference(self.flux(before, after, splat(1), upper, axis), self.flux(
            self.faces(lower, axis).upper, self.faces(upper, axis).lower, weight, upper, axis))

    cdef Conserved flux(
        self, Primitive lower, Primitive upper, vec weight, Place at, int axis
    ) noexcept nogil:
        """Through the lower face of the cell `at`, in the first lane."""
        cdef Conserved flux = hllc_along(axis, lower, upper, weight, self.tilt, self.gas)
        cdef Primitive within = lower if at.k else upper
        if axis == Z and self.is_open(at.k):
            block_inflow(<real*> &flux, <real*> &within, 1 if at.k else -1, 1, LANES)
        return flux

    cdef Faces faces(self, Place cell, int axis) noexcept nogil:
        cdef Py_ssize_t pitch = self.grid.pitch
        return reconstruct(load_primitive(self.half_step(moved(cell, axis, -1)), pitch),
                           load_primitive(self.half_step(cell), pitch),
                           load_primitive(self.half_step(moved(cell, axis, 1)), pitch))

    cdef Primitive old_primitives(self, Place cell, Place present) noexcept nogil:
        """Of a neighbour of the `present` cell, whose row is the last to have been advanced."""
        cdef Py_ssize_t j = self.grid.around(cell.j)
        cdef bint advanced = (
            0 <= cell.k <= present.k and j <= present.j and 0 <= cell.i < self.grid.width)
        cdef Py_ssize_t lane = cell.i % LANES
        cdef Conserved u = (
            load_conserved(self.old(cell.k, j) + VARIABLES * (cell.i - lane) + lane, LANES)
            if advanced else load_conserved(self.grid.row(cell.k, j) + cell.i, self.grid.pitch))
        return starting_primitives(u, self.gas, self.predictor.theta_floor)
