# The predictor: the gas half a step on by hydro/hancock.pxi, and the field by Faraday's law.
#
# An edge's electric field is -v x B, of the mean of four cells' velocities and of two faces' field.
# As in the corrector, a flow across a loop's plane then makes no field across it.

cdef enum:
    # The planes that the predictor may finish while the slab's ends travel to its neighbours.
    LEAD = 4
    # It keeps those, and the two that a repair behind the corrector needs.
    RING = LEAD + 2

PREDICTOR_LEAD = LEAD


@cython.final
cdef class Predictor:
    """It needs the ghost planes of the gas and the field. Planes are quickest taken in order.

    Its `start` and `half` primitives last until the corrector has finished the planes beside it.
    """

    cdef readonly Planes start, half, half_faces
    cdef Planes field
    cdef Planes levels  # the edges along x and y at two heights, times 8
    cdef real* upright  # those along z, behind a row and ahead of it
    cdef Grid grid
    cdef Forces forces
    cdef IdealGas gas
    cdef Prediction step
    cdef real theta_floor, half_tilt
    cdef Py_ssize_t next_plane

    def __init__(self, Forces forces, Planes field, double theta_floor):
        cdef Grid grid = forces.grid
        self.grid, self.forces, self.field = grid, forces, field
        self.gas, self.theta_floor = ideal_gas(grid), theta_floor
        self.start = Planes(grid, PRIMITIVES, grid.nz, kept=2, ring=RING, ghosts=1)
        self.half = Planes(grid, PRIMITIVES + 3, grid.nz, kept=3, ring=RING, ghosts=2)
        self.half_faces = Planes(grid, FACE_LINES, grid.nz, kept=2, ring=LEAD)
        self.levels, self.upright = Planes(grid, 2, grid.nz + 1, kept=0, ring=2), grid.lines(2)

    def begin(self, double dt, double tilt, double half_tilt):
        """For a whole step of dt, with the grid's tilts now and half a step on."""
        self.step = prediction_for(self.grid, dt, tilt)
        self.half_tilt = self.forces.common.tilt = half_tilt
        self.next_plane = -1

    def predict(self, Py_ssize_t k):
        cdef Py_ssize_t j, pitch = self.grid.pitch
        if k != self.next_plane:
            self.load(k - 1)
            self.load(k)
            for j in range(self.grid.ny + 1):
                self.find_level(k, j, self.field.plane(k) + BELOW * pitch)
        self.load(k + 1)
        self.find_level(k + 1, 0, self.field.plane(k) + ABOVE * pitch)
        self.find_upright(k, 0)
        for j in range(self.grid.ny):
            memcpy(self.upright, self.upright + pitch, (self.grid.width + 1) * sizeof(real))
            self.find_upright(k, j + 1)
            self.find_level(k + 1, j + 1, self.field.plane(k) + ABOVE * pitch)
            self.predict_field(k, j)
            self.predict_gas(k, j)
        self.grid.fill_edges(self.half.plane(k), self.half.row_size, PRIMITIVES + 1, 2)
        self.next_plane = k + 1

    cdef void load(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t i, j, pitch = self.grid.pitch, width = self.grid.width
        cdef IdealGas gas = self.gas
        cdef real theta_floor = self.theta_floor, tilt = self.step.tilt
        cdef real* cells
        cdef real* start
        cdef const real* faces
        cdef const real* ahead
        for j in range(self.grid.ny):
            cells, start = self.grid.row(k, j), self.start.row(k, j)
            faces, ahead = self.field.row(k, j), self.field.row(k, j + 1)
            for i from 0 <= i < width by LANES:
                prefetch_row(cells + self.grid.row_size, i)
                prefetch_lines(ahead + self.field.row_size, i, FACE_LINES + 1)
                prefetch_lines(start + self.start.row_size, i, PRIMITIVES + 1)
                store_primitive(start + i, pitch, starting_primitives(
                    load_conserved(cells + i, pitch), gas, theta_floor))
                store_field(start + i, pitch, at_centres(faces + i, ahead + i, pitch, tilt))
        self.grid.fill_edges(self.start.plane(k), self.start.row_size, PRIMITIVES, 1)
        self.grid.fill_edges(self.field.plane(k) + BEHIND * pitch, self.field.row_size, 3, 1)

    cdef void find_level(self, Py_ssize_t k, Py_ssize_t j, const real* bz) noexcept nogil:
        """The edges behind and left of a row, below plane k. `bz` is the first line of faces there.

        Row ny is row 0 again.
        """
        cdef Py_ssize_t i, pitch = self.grid.pitch, nx = self.grid.nx
        cdef real tilt = self.step.tilt
        cdef real* edges = self.levels.plane(k) + j * self.levels.row_size
        cdef const real* under = self.field.row(k - 1, j)
        cdef const real* over = self.field.row(k, j)
        cdef const real* bz_behind = bz + self.grid.around(j - 1) * self.field.row_size
        cdef Quartet x = Quartet(self.start.row(k - 1, j - 1), self.start.row(k, j - 1),
                                 self.start.row(k - 1, j), self.start.row(k, j))
        cdef Quartet y = Quartet(x.third - 1, x.fourth - 1, x.third, x.fourth)
        bz += self.grid.around(j) * self.field.row_size
        for i from 0 <= i <= nx by LANES:
            store(edges + ALONG_X * pitch + i, fused(
                sum_of(x, VZ * pitch + i),
                load(under + BEHIND * pitch + i) + load(over + BEHIND * pitch + i),
                -fused(tilt, sum_of(x, VX * pitch + i), sum_of(x, VY * pitch + i))
                * (load(bz_behind + i) + load(bz + i))))
            store(edges + ALONG_Y * pitch + i, fused(
                sum_of(y, VX * pitch + i), load(bz + i - 1) + load(bz + i),
                -sum_of(y, VZ * pitch + i) * (load(under + i) + load(over + i))))

    cdef void find_upright(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """Those behind a row, into the second line of `upright`."""
        cdef Py_ssize_t i, pitch = self.grid.pitch, nx = self.grid.nx
        cdef real tilt = self.step.tilt
        cdef real* edges = self.upright + pitch
        cdef const real* behind = self.field.row(k, j - 1)
        cdef const real* faces = self.field.row(k, j)
        cdef Quartet cells = Quartet(self.start.row(k, j - 1) - 1, self.start.row(k, j - 1),
                                     self.start.row(k, j) - 1, self.start.row(k, j))
        cdef vec vx
        for i from 0 <= i <= nx by LANES:
            vx = sum_of(cells, VX * pitch + i)
            store(edges + i, fused(
                fused(tilt, vx, sum_of(cells, VY * pitch + i)), load(behind + i) + load(faces + i),
                -vx * (load(faces + BEHIND * pitch + i - 1) + load(faces + BEHIND * pitch + i))))

    cdef void predict_field(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, pitch = self.grid.pitch, width = self.grid.width
        cdef const real* old = self.field.row(k, j)
        cdef const real* ahead = self.field.row(k, j + 1)
        cdef const real* ahead_above = self.field.row(k + 1, j + 2)
        cdef real* new = self.half_faces.row(k, j)
        cdef real* half = self.half.row(k, j)
        cdef EdgesAround edges = EdgesAround(EdgeRow(
            self.levels.row(k, j), self.levels.row(k + 1, j), self.upright), NULL, NULL, False)
        cdef real scale = self.step.courant / 16, tilt = self.half_tilt
        for i from 0 <= i < width by LANES:
            prefetch_lines(old + 2 * self.field.row_size, i, FACE_LINES + 1)
            prefetch_lines(ahead_above, i, 2)
            prefetch_lines(new + self.half_faces.row_size, i, FACE_LINES + 1)
            prefetch_lines(edges.own.bottom + 4 * pitch, i, 2)
            prefetch_lines(edges.own.top + 4 * pitch, i, 2)
            store_field(half + i, pitch, induce(new + i, old + i, ahead + i,
                                                minus_curl(edges, i, pitch), scale, pitch,
                                                tilt).centre)
        induce_last(new, old, edges, scale, self.grid)

    cdef void predict_gas(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, pitch = self.grid.pitch, width = self.grid.width
        cdef RowForces forces = self.forces.on_row(k, j)
        cdef Prediction step = self.step
        cdef Rows rows = Rows(
            self.start.row(k, j), self.start.row(k, j - 1), self.start.row(k, j + 1),
            self.start.row(k - 1, j), self.start.row(k + 1, j), pitch, True)
        cdef real* half = self.half.row(k, j)
        # These loops are long enough to hide the fetching of the next plane to be loaded.
        cdef const real* coming_gas = self.grid.plane_to_prefetch(k + 2) + j * self.grid.row_size
        cdef const real* coming_field = self.field.row(min(k + 2, self.grid.nz), j)
        cdef const real* coming_above = self.start.row(k + 1, j + 2)
        cdef const real* coming_half = self.half.row(k, j + 1)
        cdef const real* coming_potential = self.forces.potential_row(k + 1, j + 1)
        for i from 0 <= i < width by LANES:
            prefetch_lines(coming_field, i, FACE_LINES + 1)
            prefetch(coming_potential + i)
            store_tension(half + i, rows, i, step.tilt)
        for i from 0 <= i < width by LANES:
            prefetch_row(coming_gas, i)
            prefetch_lines(coming_above, i, PRIMITIVES + 1)
            push_gas(half, half + PRIMITIVES * pitch, rows, i, step, forces, True)
        for i from 0 <= i < width by LANES:
            prefetch_lines(coming_half, i, PRIMITIVES + 4)
            carry_gas(half, rows, i, step)


cdef struct Quartet:  # the cells around an edge
    const real* first
    const real* second
    const real* third
    const real* fourth


cdef inline vec sum_of(Quartet cells, Py_ssize_t n) noexcept nogil:
    return ((load(cells.first + n) + load(cells.second + n))
            + (load(cells.third + n) + load(cells.fourth + n)))


cdef inline void store_tension(real* half, Rows rows, Py_ssize_t i, real tilt) noexcept nogil:
    """The curl of B, times B, as `push_gas` takes it."""
    cdef const real* cells = rows.here + i
    cdef Vector b = Vector(load(cells + BX * rows.pitch), load(cells + BY * rows.pitch),
                           load(cells + BZ * rows.pitch))
    cdef vec bz_along_y = slope_along(Y, rows, BZ, i)
    cdef Vector j = Vector(
        bz_along_y - slope_along(Z, rows, BY, i),
        slope_along(Z, rows, BX, i) - fused(tilt, bz_along_y, slope_along(X, rows, BZ, i)),
        fused(tilt, slope_along(Y, rows, BY, i), slope_along(X, rows, BY, i))
        - slope_along(Y, rows, BX, i))
    store(half, squared(b.x, b.y, b.z))
    store(half + VX * rows.pitch, fused(j.y, b.z, -j.z * b.y))
    store(half + VY * rows.pitch, fused(j.z, b.x, -j.x * b.z))
    store(half + VZ * rows.pitch, fused(j.x, b.y, -j.y * b.x))
