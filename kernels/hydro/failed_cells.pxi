# Finding the cells that failed, and noting the repair of each of their faces.

cdef struct Place:
    Py_ssize_t k, j, i


cdef inline Place moved(Place place, int axis, Py_ssize_t by) noexcept nogil:
    return Place(place.k + by * (axis == Z), place.j + by * (axis == Y), place.i + by * (axis == X))


cdef class Repairable:
    """A stage of an integrator. One that has its rows repaired writes the first two methods."""

    cdef Grid grid
    cdef Repairs repairs
    cdef Shift shift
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
        cdef Py_ssize_t n, last = self.grid.nx - 1
        cdef int axis
        self.repairs.repairs += 1
        for axis in range(3):
            if axis == Y and self.grid.ny == 1:
                continue
            if axis == X and cell.i == 0:
                for n in range(2):
                    self.repair_edge(cell, cell.j - self.shift.whole - n, n)
            else:
                self.repair_face(cell, moved(cell, axis, -1), axis)
            if axis == X and cell.i == last:
                for n in range(2):
                    self.repair_edge(cell, cell.j, n)
            else:
                self.repair_face(cell, cell, axis)
        return 0

    cdef int repair_face(self, Place failed, Place lower, int axis) except -1:
        """The face between the cell `lower` and the next along `axis`. One of them has failed."""
        cdef Place upper = moved(lower, axis, 1)
        return self.note(lower, upper, 2 * axis, 1, self.excess(failed, lower, upper, axis))

    cdef int repair_edge(self, Place failed, Py_ssize_t j, bint far) except -1:
        """One part of the face of row j's last cell."""
        cdef Place lower = Place(failed.k, self.grid.around(j), self.grid.nx - 1)
        cdef Place upper = Place(failed.k, self.grid.around(lower.j + self.shift.whole + far), 0)
        return self.note(lower, upper, FAR_PART * far,
                         self.shift.part if far else 1 - self.shift.part,
                         self.excess(failed, lower, upper, X))

    cdef int note(self, Place lower, Place upper, int face, real share, Conserved excess) except -1:
        cdef real scale = share * <real> (self.dt / self.grid.dx)
        self.repairs.note(self.grid.row(lower.k, lower.j) + lower.i, self.half_step(lower),
                          -scale, excess, face + 1)
        return self.repairs.note(self.grid.row(upper.k, upper.j) + upper.i,
                                 self.half_step(upper), scale, excess, face)
