# The repair in 3D. A failed cell notes the change for both sides of each of its faces, so a note
# may be for another slab, and two failed neighbours note the same change twice.

from libc.string cimport memcpy


@cython.final
cdef class PlaneRepairs(Repairs):
    @property
    def most_bytes(self):
        """Of the notes for one neighbour."""
        return self.grid.nx * self.grid.ny * sizeof(Note)

    def take_notes(self, bint above):
        """Remove the notes for the slab below or above, and return them as bytes."""
        cdef real* ghosts = self.grid.row(self.grid.rows if above else -1)
        cdef Py_ssize_t n, place, kept = 0
        cdef Note note
        taken = bytearray()
        for n in range(self.count):
            note = self.notes[n]
            place = note.cell - ghosts
            if 0 <= place < self.grid.plane_size:
                note.cell = <real*> place
                taken += (<char*> &note)[:sizeof(Note)]
            else:
                self.notes[kept] = note
                kept += 1
        self.count = kept
        return bytes(taken)

    def add_notes(self, bytes notes, bint above):
        """Those that the slab below or above took out for this one."""
        cdef real* plane = self.grid.row(self.grid.rows - 1 if above else 0)
        cdef Note* note
        cdef Py_ssize_t n
        for n in range(len(notes) // sizeof(Note)):
            note = self.new_note()
            memcpy(note, <char*> notes + n * sizeof(Note), sizeof(Note))
            note.cell = plane + <Py_ssize_t> note.cell

    def apply(self):
        """Finish the step, once the notes have been exchanged."""
        cdef Py_ssize_t n
        self.sort_notes()
        for n in range(self.count):
            if n == 0 or compare_notes(self.notes + n - 1, self.notes + n):
                self.add_changes(n, n + 1)
        self.finish()
