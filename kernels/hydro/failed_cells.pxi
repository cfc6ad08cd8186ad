# Finding the cells that failed, and noting the repair of each of their faces.

cdef struct Place:
    Py_ssize_t k, j, i


cdef inline Place moved(Place place, int axis, Py_ssize_t by) noexcept nogil:
    return Place(place.k + by * (axis == Z), place.j + by * (axis == Y), place.i + by * (axis == X))


cdef class Repairable:
    """A stage of an integrator. One that has its rows repaired writes the first two methods."""

    cdef Grid grid
    cdef Repairs repairs
    cdef Tilt tilt
    cdef real dt

    cdef const real* half_step(self, Place cell) noexcept nogil:
        """Its primitives, a pitch apart."""

    cdef Conserved excess(self, Place failed, Place lower, Place upper, int axis) noexcept nogil:
        """The first-order flux between two cells less the one they took, in the first lane."""

    cdef int repair_row(self, Py_ssize_t k, Py_ssize_t j) except -1:
        cdef Py_ssize_t first, i
        cdef real[LANES] failed
        for first from 0 <= first < self.grid.nx by LANES:
            store(failed, where(
                is_physical(load_conserved(self.grid.row(k, j) + first, self.grid.pitch),
                            self.repairs.density_floor), splat(0), load(self.grid.inside + first)))
            if any_positive(load(failed)):
                for i in range(LANES):
                    if failed[i]:
                        self.repair(Place(k, j, first + i))
        return 0

    cdef int repair(self, Place cell) except -1:
        cdef int axis
        self.repairs.repairs += 1
        for axis in range(3):
            if axis != Y or self.grid.ny > 1:
                self.repair_face(cell, moved(cell, axis, -1), axis)
                self.repair_face(cell, cell, axis)
        return 0

    cdef int repair_face(self, Place failed, Place lower, int axis) except -1:
        """The face between the cell `lower` and the next along `axis`. One of them has failed."""
        cdef Place upper = moved(lower, axis, 1)
        cdef Conserved excess = self.excess(failed, lower, upper, axis)
        self.note(lower, 2 * axis + 1, excess)
        return self.note(upper, 2 * axis, excess)

    cdef int note(self, Place cell, int face, Conserved excess) except -1:
        """For a cell that may be a ghost beyond an edge."""
        cdef Py_ssize_t nx = self.grid.nx, number = self.grid.cell_number(0, cell.j, cell.i)
        cdef real courant = self.dt / self.grid.dx
        return self.repairs.note(
            self.grid.row(cell.k, number // nx) + number % nx, self.half_step(cell),
            -courant if face % 2 else courant, excess, face)
