# First-order repair of the cells that the corrector leaves unphysical (Lemaster & Stone 2009).
#
# Every face of such a cell takes its first-order flux. The sweep notes what that changes in the
# cells on both sides, and the notes are applied once the neighbouring slabs have reported their
# failures. A cell takes its changes in one order on any slab: bottom, left, right, top.

from libc.stdlib cimport free, realloc

cdef struct Note:
    real* cell
    real change[VARIABLES]
    real half_step[VARIABLES]  # primitive

cdef struct SlabFace:  # the bottom or top of the slab, as the sweep leaves it
    real* first_order  # fluxes
    real* second_order
    real* half_step  # of the slab's row beside it
    real* failed  # that row's failures
    real* failed_beyond  # the neighbouring slab's


cdef class Repairs:
    cdef readonly long long repairs, fallbacks, density_floors
    # Lines of 0 and 1: beyond the bottom, the bottom row, the top row, beyond the top.
    cdef readonly object failures
    cdef Grid grid
    cdef IdealGas gas
    cdef real density_floor
    cdef SlabFace bottom, top
    cdef Note* notes
    cdef Py_ssize_t count, capacity

    def __init__(self, Grid grid, double density_floor):
        self.grid, self.gas, self.density_floor = grid, ideal_gas(grid.gamma), density_floor
        self.failures = aligned((4, grid.pitch))
        cdef real* flags = address(self.failures) + grid.margin
        self.bottom.failed_beyond, self.bottom.failed = flags, flags + grid.pitch
        self.top.failed, self.top.failed_beyond = flags + 2 * grid.pitch, flags + 3 * grid.pitch

    def __dealloc__(self):
        free(self.notes)

    cdef int note(self, real* cell, const real* half_step, real scale, Conserved excess) except -1:
        """Remember that a cell is to gain `scale` times the first lane of `excess`."""
        cdef Note* grown
        cdef Py_ssize_t variable
        if self.count == self.capacity:
            grown = <Note*> realloc(self.notes, (2 * self.capacity + 256) * sizeof(Note))
            if grown == NULL:
                raise MemoryError
            self.notes, self.capacity = grown, 2 * self.capacity + 256
        cdef Note* note = self.notes + self.count
        self.count += 1
        note.cell = cell
        note.change = [first_lane(excess.rho), first_lane(excess.mx), first_lane(excess.my),
                       first_lane(excess.mz), first_lane(excess.energy)]
        for variable in range(VARIABLES):
            note.change[variable] *= scale
            note.half_step[variable] = half_step[variable * self.grid.pitch]
        return 0

    cdef int note_slab_face(self, SlabFace face, real* row, real scale) except -1:
        cdef Py_ssize_t start, i
        for start from 0 <= start < self.grid.nx by LANES:
            if any_positive(load(face.failed + start) + load(face.failed_beyond + start)):
                for i in range(start, min(start + LANES, self.grid.nx)):
                    if face.failed[i] or face.failed_beyond[i]:
                        self.note(row + i, face.half_step + i, scale, difference(
                            load_conserved(face.first_order + i, self.grid.pitch),
                            load_conserved(face.second_order + i, self.grid.pitch)))
        return 0

    def apply(self, double dt):
        """Finish the step, given the neighbours' failures."""
        cdef real courant = dt / self.grid.dx
        cdef Py_ssize_t n
        self.note_slab_face(self.top, self.grid.row(self.grid.rows - 1), -courant)
        cdef Py_ssize_t bottom_starts = self.count
        self.note_slab_face(self.bottom, self.grid.row(0), courant)
        self.add_changes(bottom_starts, self.count)
        self.add_changes(0, bottom_starts)
        for n in range(self.count):
            self.fall_back(self.notes + n)
        self.count = 0

    cdef void add_changes(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t n, variable
        for n in range(start, stop):
            for variable in range(VARIABLES):
                self.notes[n].cell[variable * self.grid.pitch] += self.notes[n].change[variable]

    cdef void fall_back(self, const Note* note) noexcept nogil:
        """Give a cell that is still bad its half-step temperature. NaNs stay, to be reported."""
        cdef Py_ssize_t axis, pitch = self.grid.pitch
        cdef real* cell = note.cell
        cdef bint empty = cell[0] < self.density_floor
        if empty:
            self.density_floors += 1
            cell[0] = self.density_floor
            for axis in range(1, 4):
                cell[axis * pitch] = cell[0] * note.half_step[axis]
        cdef Conserved u = load_conserved(cell, pitch)
        cdef real kinetic = first_lane(kinetic_energy(u, 1 / u.rho))
        cdef real thermal = self.gas.heat_capacity * cell[0] * note.half_step[4] / note.half_step[0]
        if empty or cell[4 * pitch] < kinetic:
            self.fallbacks += 1
            cell[4 * pitch] = kinetic + thermal
