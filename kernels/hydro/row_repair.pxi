# The repair in 2D, where a cell takes its changes in the order bottom, left, right, top.

cdef struct SlabFace:  # the bottom or top of the slab, as the sweep leaves it
    real* first_order  # fluxes
    real* second_order
    real* half_step  # of the slab's row beside it
    real* failed  # that row's failures
    real* failed_beyond  # the neighbouring slab's


@cython.final
cdef class RowRepairs(Repairs):
    # Lines of 0 and 1: beyond the bottom, the bottom row, the top row, beyond the top.
    cdef readonly object failures
    cdef SlabFace bottom, top

    def __init__(self, Grid grid, double density_floor):
        super().__init__(grid, density_floor)
        self.failures = aligned((4, grid.pitch))
        cdef real* flags = address(self.failures) + grid.margin
        self.bottom.failed_beyond, self.bottom.failed = flags, flags + grid.pitch
        self.top.failed, self.top.failed_beyond = flags + 2 * grid.pitch, flags + 3 * grid.pitch

    cdef int note_slab_face(self, SlabFace face, real* row, real scale, int which) except -1:
        cdef Py_ssize_t start, i
        for start from 0 <= start < self.grid.nx by LANES:
            if any_positive(load(face.failed + start) + load(face.failed_beyond + start)):
                for i in range(start, min(start + LANES, self.grid.nx)):
                    if face.failed[i] or face.failed_beyond[i]:
                        self.note(row + i, face.half_step + i, scale, difference(
                            load_conserved(face.first_order + i, self.grid.pitch),
                            load_conserved(face.second_order + i, self.grid.pitch)), which)
        return 0

    def apply(self, double dt):
        """Finish the step, given the neighbours' failures."""
        cdef real courant = dt / self.grid.dx
        self.note_slab_face(self.top, self.grid.row(self.grid.rows - 1), -courant, TOP_FACE)
        cdef Py_ssize_t bottom_starts = self.count
        self.note_slab_face(self.bottom, self.grid.row(0), courant, BOTTOM_FACE)
        self.add_changes(bottom_starts, self.count)
        self.add_changes(0, bottom_starts)
        self.sort_notes()  # so that the budget's sums have one order
        self.finish()
