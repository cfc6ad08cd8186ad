# The corrector in 3D: a whole step, in place, from second-order fluxes.

cdef struct Place:
    Py_ssize_t j, k, i


cdef inline Place moved(Place place, int axis, Py_ssize_t by) noexcept nogil:
    return Place(place.j + by * (axis == Z), place.k + by * (axis == Y), place.i + by * (axis == X))


@cython.final
cdef class Corrector(Stage):
    cdef PlaneRepairs repairs
    cdef Predictor predictor
    cdef Shift shift
    cdef real* columns  # three of the half step, then the faces at the left and the right edge
    cdef real* lower_faces  # three rows, one for each axis
    cdef real* x_upper_faces
    cdef real* y_upper_faces  # rolling
    cdef real* z_upper_faces  # two rows
    cdef real* failed
    # The repair needs the old state of a failed cell's neighbours, and some have been advanced.
    cdef real* old_rows  # rolling
    cdef real* old_first_rows  # of each plane of the block
    cdef real* old_plane  # the top of the last block

    def __init__(self, PlaneRepairs repairs, Predictor predictor, *stage):
        super().__init__(*stage)
        cdef Grid grid = self.grid
        self.repairs, self.predictor, self.columns = repairs, predictor, self.edge.columns(5)
        self.lower_faces, self.x_upper_faces = grid.lines(3 * VARIABLES), grid.lines(VARIABLES)
        self.y_upper_faces, self.z_upper_faces = self.rolling_rows(), grid.lines(2 * VARIABLES)
        self.failed = grid.lines(1, 0)
        self.old_rows, self.old_first_rows = self.rolling_rows(), self.rolling_rows()
        if grid.rows > self.most_planes:
            self.old_plane = grid.lines(grid.ny * VARIABLES)

    cdef void begin(self, Py_ssize_t first, Py_ssize_t stop, Shift shift) noexcept nogil:
        """Find the fluxes through a block's sheared edge, and into its first rows."""
        cdef Py_ssize_t j, variable, width = self.grid.width
        cdef real* left = self.columns + 3 * self.edge.column_size
        cdef real* right = left + self.edge.column_size
        cdef real* lower = self.lower_faces
        self.first, self.stop, self.shift = first, stop, shift
        for j in range(first, stop):
            for variable in range(VARIABLES):
                fill_sheared_ghosts(self.half.row(j, 0) + variable * self.grid.pitch,
                                    self.grid.row_size, self.grid, shift)
            self.find_edge_faces(left, j, False)
            self.find_edge_faces(right, j, True)
            self.edge.solve(self.edge_flux(j), left, right, shift)
            self.reconstruct(lower, self.x_upper_faces, self.half.row(j, -2),
                             self.half.row(j, -1), self.half.row(j, 0), 0, width)
            self.reconstruct(lower, self.y_upper(j, 0), self.half.row(j, -1),
                             self.half.row(j, 0), self.half.row(j, 1), 0, width)
            self.solve_y(self.rolling(self.y_fluxes, j, -1), self.x_upper_faces, lower, 0, width,
                         self.half.row(j, 2))

    cdef int advance(self, Py_ssize_t first_row, Py_ssize_t stop_row) except -1:
        """The block's next rows along y."""
        cdef Py_ssize_t i, j, k, first = self.first, width = self.grid.width
        for k in range(first_row, stop_row):
            for j in range(first - 1, first + 1):
                self.reconstruct(self.lower_faces, self.z_upper(j), self.half.row(j - 1, k),
                                 self.half.row(j, k), self.half.row(j + 1, k), 0, width)
            self.solve_z(first, self.z_upper(first - 1), self.lower_faces, 0, width,
                         self.half.row(self.stop, k))
            for j in range(first, self.stop):
                if self.correct(j, k):
                    for i in range(self.grid.nx):
                        if self.failed[i]:
                            self.repair(Place(j, k, i))
        return 0

    cdef inline real* y_upper(self, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        return self.rolling(self.y_upper_faces, j, k)

    cdef inline real* z_upper(self, Py_ssize_t j) noexcept nogil:
        return self.z_upper_faces + (j & 1) * self.grid.row_size

    cdef inline real* old(self, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        """Where the old state of a row is kept once it has been advanced."""
        if j < self.first or j + 1 == self.stop < self.grid.rows:
            return self.old_plane + k * self.grid.row_size
        if k == 0:
            return self.old_first_rows + (j - self.first) * self.grid.row_size
        return self.rolling(self.old_rows, j, k)

    cdef void reconstruct(
        self, real* lower, real* upper, const real* before, const real* here, const real* after,
        Py_ssize_t first, Py_ssize_t end
    ) noexcept nogil:
        """The faces of a strip of the row `here`."""
        cdef Py_ssize_t i, pitch = self.grid.pitch
        cdef Faces faces
        for i from first <= i < end by LANES:
            faces = reconstruct(load_primitive(before + i, pitch), load_primitive(here + i, pitch),
                                load_primitive(after + i, pitch))
            store_primitive(lower + i, pitch, faces.lower)
            store_primitive(upper + i, pitch, faces.upper)

    cdef void find_edge_faces(self, real* column, Py_ssize_t j, bint right) noexcept nogil:
        cdef Py_ssize_t k, n, pitch = self.edge.pitch, size = self.edge.column_size
        cdef const real* cells = self.half.row(j, 0) + right * (self.grid.nx - 1)
        cdef const real* gathered = self.columns
        cdef Faces faces
        for n in range(3):
            self.edge.gather(self.columns + n * size, cells + n - 1)
        for k from 0 <= k < self.grid.ny by LANES:
            faces = reconstruct(load_primitive(gathered + k, pitch),
                                load_primitive(gathered + size + k, pitch),
                                load_primitive(gathered + 2 * size + k, pitch))
            store_primitive(column + k, pitch, faces.upper if right else faces.lower)

    cdef bint correct(self, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        """Advance a row; say whether any cell failed."""
        cdef Py_ssize_t i, first, end, pitch = self.grid.pitch, width = self.grid.width
        cdef bint is_top = j + 1 == self.stop
        cdef RowForces forces = self.forces.at(j, k)
        cdef Fluxes fluxes = self.fluxes(j, k)
        cdef real half_dt = 0.5 * self.dt, courant = self.dt / self.grid.dx
        cdef real density_floor = self.repairs.density_floor
        cdef real* cells = self.grid.row_at(j, k)
        cdef real* kept = self.old(j, k)
        cdef real* failed = self.failed
        cdef real* x_lower = self.lower_faces
        cdef real* y_lower = x_lower + self.grid.row_size
        cdef real* z_lower = y_lower + self.grid.row_size
        cdef real* y_upper = self.y_upper(j, k)
        cdef real* next_y_upper = self.y_upper(j, k + 1)
        cdef const real* half = self.half.row(j, k)
        cdef const real* ahead = self.half.row(j, k + 1)
        cdef const real* far_ahead = self.half.row(j, k + 2)
        cdef const real* above = self.half.row(j + 1, k)
        cdef const real* far_above = self.half.row(j + 2, k)
        cdef const real* inside = self.grid.inside
        cdef Py_ssize_t next_j = self.first if is_top else j + 1, next_k = k + is_top
        cdef const real* coming = self.grid.row_at(next_j, next_k)
        cdef const real* coming_half = self.half.row(next_j, next_k + 2)
        cdef const real* coming_beyond = (
            self.half.row(self.first + j - self.stop, k + 1) if j + 2 >= self.stop
            else self.half.row(j + 3, k))
        cdef const real* coming_potential = self.forces.potential_at(next_j, next_k + 1)
        cdef Conserved old, new
        cdef vec failure, failures = splat(0)
        self.reconstruct(x_lower, self.x_upper_faces, half - 1, half, half + 1, 0, LANES)
        for first from 0 <= first < width by STRIP:
            end = min(first + STRIP, width)
            self.reconstruct(x_lower, self.x_upper_faces, half - 1, half, half + 1,
                             first + LANES, min(end + LANES, width))
            self.solve_x(self.x_upper_faces, x_lower + 1, first, end, coming_half)
            self.take_edge_flux(j, k, first, end)
            self.reconstruct(y_lower, next_y_upper, half, ahead, far_ahead, first, end)
            self.solve_y(fluxes.ahead, y_upper, y_lower, first, end, coming)
            self.reconstruct(z_lower, self.z_upper(j + 1), half, above, far_above, first, end)
            self.solve_z(j + 1, self.z_upper(j), z_lower, first, end, coming_beyond)
            for i from first <= i < end by LANES:
                prefetch(coming_potential + i)
                old = load_conserved(cells + i, pitch)
                store_conserved(kept + i, pitch, old)
                new = accelerate(
                    old, plus_scaled(old, courant, inflow(fluxes, i, pitch)),
                    acceleration_in_3d(
                        forces, i, load(half + pitch + i), load(half + 2 * pitch + i)),
                    half_dt)
                store_conserved(cells + i, pitch, new)
                failure = where(is_physical(new, density_floor), splat(0), load(inside + i))
                store(failed + i, failure)
                failures = failures + failure
        return any_positive(failures)

    # The repair. Failures are rare, so it works out both fluxes of each face again.

    cdef int repair(self, Place cell) except -1:
        cdef Py_ssize_t n, last = self.grid.nx - 1
        cdef int axis
        self.repairs.repairs += 1
        for axis in range(3):
            if axis == X and cell.i == 0:
                for n in range(2):
                    self.repair_edge(cell.j, cell.k - self.shift.whole - n, n)
            else:
                self.repair_face(cell, moved(cell, axis, -1), axis)
            if axis == X and cell.i == last:
                for n in range(2):
                    self.repair_edge(cell.j, cell.k, n)
            else:
                self.repair_face(cell, cell, axis)
        return 0

    cdef int repair_face(self, Place failed, Place lower, int axis) except -1:
        """The face between the cell `lower` and the next along `axis`. One of them has failed."""
        cdef Place upper = moved(lower, axis, 1)
        cdef Conserved first_order = self.flux(
            self.old_primitives(lower, failed), self.old_primitives(upper, failed), upper, axis)
        cdef Conserved second_order = self.flux(
            self.faces(lower, axis).upper, self.faces(upper, axis).lower, upper, axis)
        return self.note(lower, upper, 2 * axis, 1, difference(first_order, second_order))

    cdef int repair_edge(self, Py_ssize_t j, Py_ssize_t k, bint far) except -1:
        """One part of the face of row k's last cell."""
        cdef Py_ssize_t pitch = self.edge.pitch
        cdef Place lower = Place(j, self.grid.around(k), self.grid.nx - 1)
        cdef Place upper = Place(j, self.grid.around(lower.k + self.shift.whole + far), 0)
        cdef Conserved first_order = self.flux(
            load_primitive(self.predictor.edge_column(j, True) + lower.k, pitch),
            load_primitive(self.predictor.edge_column(j, False) + upper.k, pitch), upper, X)
        cdef Conserved second_order = self.flux(
            self.faces(lower, X).upper, self.faces(upper, X).lower, upper, X)
        return self.note(lower, upper, FAR_PART * far,
                         self.shift.part if far else 1 - self.shift.part,
                         difference(first_order, second_order))

    cdef int note(self, Place lower, Place upper, int face, real share, Conserved excess) except -1:
        cdef real scale = share * <real> (self.dt / self.grid.dx)
        self.repairs.note(self.grid.row_at(lower.j, lower.k) + lower.i,
                          self.half.row(lower.j, lower.k) + lower.i, -scale, excess, face + 1)
        return self.repairs.note(self.grid.row_at(upper.j, upper.k) + upper.i,
                                 self.half.row(upper.j, upper.k) + upper.i, scale, excess, face)

    cdef Conserved flux(self, Primitive lower, Primitive upper, Place at, int axis) noexcept nogil:
        """Through the lower face of the cell `at`, in the first lane."""
        cdef Conserved flux = flux_along(axis, lower, upper, self.grid.shear + at.i, self.gas)
        cdef Primitive within = lower if at.j else upper
        if axis == Z and self.is_open(at.j):
            block_inflow(<real*> &flux, <real*> &within, 1 if at.j else -1, 1, LANES)
        return flux

    cdef Faces faces(self, Place cell, int axis) noexcept nogil:
        return reconstruct(self.half_step(moved(cell, axis, -1)), self.half_step(cell),
                           self.half_step(moved(cell, axis, 1)))

    cdef Primitive half_step(self, Place cell) noexcept nogil:
        return load_primitive(self.half.row(cell.j, cell.k) + cell.i, self.grid.pitch)

    cdef Primitive old_primitives(self, Place cell, Place present) noexcept nogil:
        """Of a neighbour of the `present` cell, whose row is the last to have been advanced."""
        cdef Py_ssize_t k = self.grid.around(cell.k)
        cdef bint advanced = 0 <= cell.j <= present.j and k <= present.k
        cdef const real* row = self.old(cell.j, k) if advanced else self.grid.row_at(cell.j, k)
        return starting_primitives(load_conserved(row + cell.i, self.grid.pitch), self.gas,
                                   self.predictor.floors.theta)
