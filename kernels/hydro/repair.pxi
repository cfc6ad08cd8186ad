# First-order repair of the cells that the corrector leaves unphysical (Lemaster & Stone 2009).
#
# Every face of such a cell takes its first-order flux. The sweep notes what that changes in the
# cells on both sides, so a note may be for another slab, and two failed neighbours note the same
# change twice. Once the slabs have swapped notes, a cell takes its changes in one order.

from libc.math cimport sqrt
from libc.stdlib cimport free, qsort, realloc
from libc.string cimport memcpy

cdef enum:
    # A face of a cell is 2 axis + (1 if upper).
    LEFT_FACE, RIGHT_FACE, BACK_FACE, FRONT_FACE, BOTTOM_FACE, TOP_FACE

cdef struct Note:
    real* cell
    int face  # which of the cell's
    real change[VARIABLES]
    real half_step[VARIABLES]  # primitive


cdef int compare_notes(const void* first, const void* second) noexcept nogil:
    cdef const Note* a = <const Note*> first
    cdef const Note* b = <const Note*> second
    return (a.cell > b.cell) - (a.cell < b.cell) or a.face - b.face


cdef void change_outflow(Grid grid, const Note* note) noexcept nogil:
    cdef Py_ssize_t k = grid.height_of(note.cell)
    if (grid.open_bottom and k == 0 and note.face == BOTTOM_FACE
            or grid.open_top and k + 1 == grid.nz and note.face == TOP_FACE):
        grid.book(k, MASS_LOST, -note.change[RHO])
        grid.book(k, ENERGY_LOST, -note.change[ENERGY])


cdef void change_mass_flux(Grid grid, const Note* note) noexcept nogil:
    """Both cells beside a face have a note of it. The lower counts, if it is on this slab."""
    cdef Py_ssize_t place = note.cell - grid.origin, row = place // grid.row_size
    cdef Py_ssize_t i = place % grid.row_size, k = row // grid.ny, j = row % grid.ny, line
    cdef int face = note.face
    if face == BOTTOM_FACE and k == 0:
        grid.mass_flux_row(-1, j)[THROUGH_Z * grid.pitch + i] += note.change[RHO]
    elif face % 2:
        line = THROUGH_X if face == RIGHT_FACE else THROUGH_Z if face == TOP_FACE else THROUGH_Y
        grid.mass_flux_row(k, j)[line * grid.pitch + i] -= note.change[RHO]


@cython.final
cdef class Repairs:
    """The notes of a step, and the counts of all the interventions in the gas dynamics."""

    cdef readonly long long repairs, fallbacks, density_floors
    cdef Grid grid
    cdef IdealGas gas
    cdef real density_floor
    cdef bint has_cavities
    cdef Note* notes
    cdef Py_ssize_t count, capacity

    def __init__(self, Grid grid, double density_floor, bint has_cavities):
        """`has_cavities` says whether there may be hot bubbles that are nearly empty."""
        self.grid, self.gas, self.density_floor = grid, ideal_gas(grid), density_floor
        self.has_cavities = has_cavities

    def __dealloc__(self):
        free(self.notes)

    cdef Note* new_note(self) except NULL:
        cdef Note* grown
        if self.count == self.capacity:
            grown = <Note*> realloc(self.notes, (2 * self.capacity + 256) * sizeof(Note))
            if grown == NULL:
                raise MemoryError
            self.notes, self.capacity = grown, 2 * self.capacity + 256
        self.count += 1
        return self.notes + self.count - 1

    cdef int note(
        self, real* cell, const real* half_step, real scale, Conserved excess, int face
    ) except -1:
        """Remember that a cell is to gain `scale` times the first lane of `excess`."""
        cdef Py_ssize_t variable
        cdef Note* note = self.new_note()
        note.cell, note.face = cell, face
        note.change = [first_lane(excess.rho), first_lane(excess.mx), first_lane(excess.my),
                       first_lane(excess.mz), first_lane(excess.energy)]
        for variable in range(VARIABLES):
            note.change[variable] *= scale
            note.half_step[variable] = half_step[variable * self.grid.pitch]
        return 0

    @property
    def most_bytes(self):
        """Of the notes for one neighbour."""
        return self.grid.nx * self.grid.ny * sizeof(Note)

    def take_notes(self, bint above):
        """Remove the notes for the slab below or above, and return them as bytes."""
        cdef real* ghosts = self.grid.plane(self.grid.nz if above else -1)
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
        cdef real* plane = self.grid.plane(self.grid.nz - 1 if above else 0)
        cdef Note* note
        cdef Py_ssize_t n
        for n in range(len(notes) // <Py_ssize_t> sizeof(Note)):
            note = self.new_note()
            memcpy(note, <char*> notes + n * sizeof(Note), sizeof(Note))
            note.cell = plane + <Py_ssize_t> note.cell

    def apply(self):
        """Finish the step, once the notes have been exchanged."""
        cdef Py_ssize_t n
        cdef const real* energy
        cdef double before
        if self.count:
            qsort(self.notes, self.count, sizeof(Note), compare_notes)
        for n in range(self.count):
            if n == 0 or compare_notes(self.notes + n - 1, self.notes + n):
                self.add_change(self.notes + n)
        for n in range(self.count):
            energy = self.notes[n].cell + ENERGY * self.grid.pitch
            before = energy[0]
            self.fall_back(self.notes + n)
            self.grid.book(self.grid.height_of(energy), ENERGY_ADDED, energy[0] - before)
        self.count = 0

    cdef void add_change(self, Note* note) noexcept nogil:
        cdef Py_ssize_t variable
        for variable in range(VARIABLES):
            note.cell[variable * self.grid.pitch] += note.change[variable]
        change_outflow(self.grid, note)
        if self.grid.mass_fluxes:
            change_mass_flux(self.grid, note)

    cdef bint refill(self, real* cell) noexcept nogil:
        """Raise a cell's density to the floor; say whether it was below."""
        if not cell[RHO] < self.density_floor:
            return False
        self.density_floors += 1
        self.grid.book(
            self.grid.height_of(cell), MASS_ADDED, <double> self.density_floor - cell[RHO])
        cell[RHO] = self.density_floor
        return True

    cdef void fall_back(self, const Note* note) noexcept nogil:
        """Give a cell that is still bad its half-step temperature. NaNs stay, to be reported.

        That keeps its momentum. But in a cavity, a cell may have had any temperature and speed,
        which in more mass would heat the whole bubble. So there it gets no more energy than it
        has, or had at the half step.
        """
        cdef Py_ssize_t axis, pitch = self.grid.pitch
        cdef real* cell = note.cell
        cdef const real* half = note.half_step
        cdef bint empty = self.refill(cell)
        cdef real mass = min(cell[RHO], half[RHO]) if self.has_cavities else cell[RHO]
        if empty:
            for axis in range(MX, MZ + 1):
                cell[axis * pitch] = mass * half[axis]
        cdef Conserved u = load_conserved(cell, pitch)
        cdef real kinetic = first_lane(kinetic_energy(u, 1 / u.rho))
        if not (empty or cell[ENERGY * pitch] < kinetic):
            return
        cdef real allowed = max(cell[ENERGY * pitch], 0.5 * mass * (
            half[VX] * half[VX] + half[VY] * half[VY] + half[VZ] * half[VZ]))
        if self.has_cavities and allowed < kinetic:
            for axis in range(MX, MZ + 1):
                cell[axis * pitch] *= sqrt(allowed / kinetic)
            kinetic = first_lane(kinetic_energy(load_conserved(cell, pitch), 1 / u.rho))
        self.fallbacks += 1
        cell[ENERGY * pitch] = kinetic + self.gas.heat_capacity * half[PRESSURE] * mass / half[RHO]
