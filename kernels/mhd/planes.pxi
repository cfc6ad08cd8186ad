# The planes that pass from one part of a step to the next.

from libc.string cimport memcpy

cdef enum:  # the lines of a row of primitives, after the gas's: the field at the cells' centres
    BX = VARIABLES
    BY, BZ, PRIMITIVES


@cython.final
cdef class Planes:
    """Some lines for each row of `count` planes, and of `ghosts` more beyond each end.

    Only the `kept` planes at each end have memory of their own. The others take turns in a `ring`.
    """

    cdef readonly object memory  # [plane, y, line, x], with margins and a spare row along y
    cdef Grid grid
    cdef real** planes  # by k, since finding a plane's turn for every row is slow
    cdef Py_ssize_t row_size

    def __init__(self, Grid grid, Py_ssize_t lines, Py_ssize_t count, *, Py_ssize_t kept,
                 Py_ssize_t ring=0, Py_ssize_t ghosts=0):
        cdef Py_ssize_t k, slot, slots = min(count, 2 * kept + ring)
        self.grid, self.row_size = grid, lines * grid.pitch
        self.memory = aligned((slots + 2 * ghosts, grid.ny + 1, lines, grid.pitch))
        grid.buffers.append(np.zeros(count + 2 * ghosts, np.intp))
        self.planes = <real**> <size_t> grid.buffers[-1].ctypes.data + ghosts
        for k in range(-ghosts, count + ghosts):
            slot = k
            if k >= count - kept:
                slot -= count - slots
            elif k >= kept:
                slot = kept + (k - kept) % ring
            self.planes[k] = address(self.memory[ghosts + slot]) + grid.margin

    cdef inline real* plane(self, Py_ssize_t k) noexcept nogil:
        return self.planes[k]

    cdef inline real* row(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        return self.plane(k) + self.grid.around(j) * self.row_size


def new_field(Grid grid):
    return Planes(grid, FACE_LINES, grid.nz, kept=grid.nz, ghosts=1)


cdef inline void store_field(real* primitives, Py_ssize_t pitch, Vector b) noexcept nogil:
    store(primitives + BX * pitch, b.x)
    store(primitives + BY * pitch, b.y)
    store(primitives + BZ * pitch, b.z)
