# The predictor in 3D. Like the corrector, it takes a block of a few planes and walks along y.


@cython.final
cdef class HalfStep:
    """The primitives half a step on: of the slab's ends, and of the planes around one block."""

    # EDGE_ROWS planes each: beyond the bottom, at the bottom, at the top, beyond the top.
    cdef readonly object edges
    cdef Grid grid
    cdef Py_ssize_t row_size, plane_size, planes
    cdef real* edge_planes
    cdef real* ring

    def __init__(self, Grid grid, Py_ssize_t block_height):
        # Spare rows, or the same row of every plane would compete for the same sets of the cache.
        cdef Py_ssize_t rows = grid.ny + 3 * (grid.ny >= 32)
        self.grid, self.row_size = grid, HALF_LINES * grid.pitch
        self.plane_size = rows * self.row_size
        self.planes = min(block_height + 2 * EDGE_ROWS, grid.nz - 2 * EDGE_ROWS)
        edges = aligned((4 * EDGE_ROWS, rows, HALF_LINES, grid.pitch), 1)
        self.edges, self.edge_planes = edges[:, :grid.ny], address(edges) + grid.margin
        self.ring = grid.lines(max(self.planes * rows, 1) * HALF_LINES)

    cdef inline real* row(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef real* plane
        if k < EDGE_ROWS:
            plane = self.edge_planes + (EDGE_ROWS + k) * self.plane_size
        elif k >= self.grid.nz - EDGE_ROWS:
            plane = self.edge_planes + (3 * EDGE_ROWS + k - self.grid.nz) * self.plane_size
        else:
            plane = self.ring + <unsigned> k % <unsigned> self.planes * self.plane_size
        return plane + self.grid.around(j) * self.row_size

    cdef inline const real* weights(self, int axis, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        return self.row(k, j) + (WEIGHTS + axis) * self.grid.pitch


@cython.final
cdef class Predictor:
    """On the block of planes from `first` to before `stop`."""

    cdef Grid grid
    cdef Forces forces
    cdef HalfStep half
    cdef IdealGas gas
    cdef Prediction step
    cdef real theta_floor
    cdef Py_ssize_t first, stop
    cdef real* starts  # rolling rows of primitives
    cdef real* below  # one such row below the block
    cdef real* above

    def __init__(self, Forces forces, HalfStep half, Py_ssize_t most_planes, double theta_floor):
        cdef Grid grid = forces.grid
        self.grid, self.forces, self.half = grid, forces, half
        self.gas, self.theta_floor = ideal_gas(grid), theta_floor
        self.starts = grid.lines((2 * most_planes + 1) * VARIABLES)
        self.below, self.above = grid.lines(VARIABLES), grid.lines(VARIABLES)

    cdef void begin(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """Find a block's ghosts along x, and its first rows."""
        cdef Py_ssize_t k
        self.first, self.stop = first, stop
        for k in range(first, stop):
            self.grid.fill_edges(self.grid.plane(k), self.grid.row_size, VARIABLES, 1)
            self.find_primitives(self.start(k, -1), k, -1)
            self.find_primitives(self.start(k, 0), k, 0)

    cdef void advance(self, Py_ssize_t first_row, Py_ssize_t stop_row) noexcept nogil:
        """The block's next rows along y."""
        cdef Py_ssize_t j, k
        for j in range(first_row, stop_row):
            self.find_primitives(self.below, self.first - 1, j)
            self.find_primitives(self.above, self.stop, j)
            for k in range(self.first, self.stop):
                self.find_primitives(self.start(k, j + 1), k, j + 1)
                self.predict(k, j)

    cdef inline real* start(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """The row that a plane has finished with is the next to be filled, while in the cache."""
        cdef unsigned planes = self.stop - self.first
        return self.starts + (<unsigned> ((j + 1) * planes + k - self.first) % (2 * planes + 1)
                              * self.grid.row_size)

    cdef void find_primitives(self, real* row, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """With the ghosts along x, within the block."""
        cdef bint ghosts = self.first <= k < self.stop
        find_primitives(row, self.grid.row(k, j), -LANES * ghosts, self.grid.nx + ghosts,
                        self.grid.pitch, self.gas, self.theta_floor)

    cdef void predict(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, pitch = self.grid.pitch, width = self.grid.width
        cdef bint is_top = k + 1 == self.stop
        cdef RowForces forces = self.forces.on_row(k, j)
        cdef Prediction step = self.step
        cdef const real* below = self.below if k == self.first else self.start(k - 1, j)
        cdef const real* above = self.above if is_top else self.start(k + 1, j)
        cdef Rows rows = Rows(
            self.start(k, j), self.start(k, j - 1), self.start(k, j + 1), below, above, pitch, True)
        cdef real* half = self.half.row(k, j)
        cdef Py_ssize_t next_k = self.first if is_top else k + 1, next_j = j + is_top
        cdef const real* coming = self.grid.row(next_k, next_j + 1)
        cdef const real* coming_end = self.grid.row(self.stop if is_top else self.first - 1, j + 1)
        cdef const real* coming_half = self.half.row(next_k, next_j)
        cdef const real* coming_potential = self.forces.potential_row(next_k, next_j + 1)
        for i from 0 <= i < width by LANES:
            prefetch_row(coming, i)
            prefetch(coming_potential + i)
            push_gas(half, half + WEIGHTS * pitch, rows, i, step, forces, False)
        for i from 0 <= i < width by LANES:
            prefetch_lines(coming_half, i, HALF_LINES + 1)
            if is_top or k == self.first:
                prefetch_row(coming_end, i)
            carry_gas(half, rows, i, step)
