# One rank's slab in memory.
#
# A line is one variable along x, with a margin on each side. A row is the five lines at one z,
# stored together: a ghost row then travels as one message, and a sweep streams through memory once.

import numpy as np

cdef enum:
    VARIABLES = 5
    ALIGNMENT = 64

DTYPE = np.dtype(np.float64 if sizeof(real) == 8 else np.float32)


def aligned(shape, fill=0):
    """An array of the kernels' precision that starts on a cache line, with slack at both ends."""
    size = int(np.prod(shape))
    memory = np.full(size + 3 * ALIGNMENT // sizeof(real), fill, DTYPE)
    start = (ALIGNMENT + -memory.ctypes.data % ALIGNMENT) // sizeof(real)
    return memory[start:start + size].reshape(shape)


cdef real* address(array) except NULL:
    if array.dtype != DTYPE or not array.flags.c_contiguous:
        raise TypeError(f"the kernels need a contiguous array of {DTYPE}")
    return <real*> <size_t> array.ctypes.data


cdef class Grid:
    """The conserved variables of `rows` rows of `nx` square cells, and a ghost row each side."""

    cdef readonly Py_ssize_t nx, rows, margin
    cdef readonly Py_ssize_t width  # nx, rounded up to whole vectors
    cdef readonly Py_ssize_t pitch  # from one line to the next
    cdef readonly double dx, gamma
    cdef readonly object memory  # [row, variable, x], with ghost rows and margins
    cdef real* origin
    cdef real* densest  # the highest density in each row, as of the last survey
    cdef real* inside  # a line that is 1 on cells and 0 on padding
    cdef list buffers

    def __init__(self, Py_ssize_t nx, Py_ssize_t rows, double dx, double gamma):
        self.nx, self.rows, self.dx, self.gamma = nx, rows, dx, gamma
        self.margin = ALIGNMENT // sizeof(real)
        self.width = (nx + LANES - 1) // LANES * LANES
        self.pitch = ((nx - 1) // self.margin + 3) * self.margin
        self.memory = aligned((rows + 2, VARIABLES, self.pitch), 1)
        self.origin = address(self.memory) + VARIABLES * self.pitch + self.margin
        self.buffers = [aligned(rows)]
        self.densest = address(self.buffers[0])
        self.inside = self.line_of(np.ones(nx))

    cdef real* lines(self, Py_ssize_t count, real fill=1) except NULL:
        """Scratch lines that live as long as the grid."""
        self.buffers.append(aligned((count, self.pitch), fill))
        return address(self.buffers[len(self.buffers) - 1]) + self.margin

    cdef real* line_of(self, values) except NULL:
        cdef real* line = self.lines(1, 0)
        for i, value in enumerate(values):
            line[i] = value
        return line

    cdef inline real* row(self, Py_ssize_t j) noexcept nogil:
        return self.origin + j * VARIABLES * self.pitch

    cdef inline real* row_to_prefetch(self, Py_ssize_t j) noexcept nogil:
        return self.row(min(j, self.rows))

    cdef inline void wrap(self, real* line, real jump) noexcept nogil:
        """Continue a line periodically by two cells each way; it gains `jump` with each period."""
        cdef Py_ssize_t i
        line[-2] = line[self.nx - 2] - jump
        line[-1] = line[self.nx - 1] - jump
        for i in range(self.nx, self.width + 2):
            line[i] = line[i - self.nx] + jump

    cdef inline void fill_padding(self, real* row) noexcept nogil:
        """Give the lanes past the last cell harmless values."""
        cdef Py_ssize_t variable
        if self.width > self.nx:
            for variable in range(VARIABLES):
                self.wrap(row + variable * self.pitch, 0)
