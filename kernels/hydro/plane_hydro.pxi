# The predictor and the corrector in 3D: the order in which they take a slab's blocks.
#
# The predictor keeps two planes ahead of the corrector. The neighbouring slabs supply the half step
# beyond the ends, as in 2D, in bands of rows that travel while later bands are being computed.


@cython.final
cdef class PlaneHydro:
    """Advances a grid whose ghost planes are filled.

    Call `begin`; `predict_ends` on each band of rows, which fills that band of `edges`; then
    `correct_bottom` on each band whose ghosts in `edges` have arrived; and `sweep`.
    `repairs.apply` finishes.
    """

    cdef readonly object edges
    cdef Predictor predictor
    cdef Corrector corrector
    cdef Py_ssize_t rows, ny, blocks

    def __init__(self, Grid grid, Forces forces, Repairs repairs, *, Py_ssize_t block_height,
                 double theta_floor, bint open_bottom, bint open_top):
        """A block has from `block_height` planes, which is at least 4, to nearly twice that."""
        self.rows, self.ny, self.blocks = grid.nz, grid.ny, max(1, grid.nz // block_height)
        tallest = (grid.nz + self.blocks - 1) // self.blocks
        half = HalfStep(grid, tallest)
        self.edges = half.edges
        self.predictor = Predictor(forces, half, tallest + EDGE_ROWS, theta_floor)
        self.corrector = Corrector(
            repairs, self.predictor, forces, half, tallest, open_bottom, open_top)

    def begin(self, double dt, double tilt, double half_tilt):
        """The tilts are the grid's, now and half a step on."""
        self.predictor.step = prediction_for(self.predictor.grid, dt, tilt)
        self.corrector.dt, self.corrector.tilt = dt, tilt_of(half_tilt)
        if self.blocks == 1:
            self.predictor.begin(0, self.rows)
        else:
            self.predict(self.rows - EDGE_ROWS, self.rows)
            self.predictor.begin(0, self.bottom_of(1) + EDGE_ROWS)

    def predict_ends(self, Py_ssize_t first_row, Py_ssize_t stop_row):
        self.predictor.advance(first_row, stop_row)

    def correct_bottom(self, Py_ssize_t first_row, Py_ssize_t stop_row):
        if first_row == 0:
            self.corrector.begin(0, self.bottom_of(1))
        self.corrector.advance(first_row, stop_row)

    def sweep(self):
        cdef Py_ssize_t block, first, stop
        for block in range(1, self.blocks):
            first, stop = self.bottom_of(block), self.bottom_of(block + 1)
            if first + EDGE_ROWS < self.rows - EDGE_ROWS:
                self.predict(first + EDGE_ROWS, min(stop + EDGE_ROWS, self.rows - EDGE_ROWS))
            self.corrector.begin(first, stop)
            self.corrector.advance(0, self.ny)

    cdef inline Py_ssize_t bottom_of(self, Py_ssize_t block) noexcept nogil:
        return self.rows * block // self.blocks

    cdef void predict(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        self.predictor.begin(first, stop)
        self.predictor.advance(0, self.ny)
