# One rank's slab in memory.
#
# A line is one variable along x, with a margin on each side. A row is the five lines at one y and
# z, stored together, and the rows at one z make a plane. In 2D a plane has one row. A ghost plane
# then travels as one message, and a sweep streams through memory once. i, j and k count along x, y
# and z.
#
# In 3D the grid shears with the flow: its rows are lines of constant Y = y + s x, for a tilt s.
# Beyond its right end, row j goes on as row j + offset.

from libc.math cimport sqrt

import numpy as np

cdef enum:
    X, Y, Z

cdef enum:  # the lines of a row of conserved variables, or of their fluxes
    RHO, MX, MY, MZ, ENERGY, VARIABLES

cdef enum:  # those of a row of primitive variables
    VX = MX
    VY = MY
    VZ = MZ
    PRESSURE = ENERGY

cdef enum:  # those of a row of mass fluxes, through the upper faces; 2D has the first two
    THROUGH_X, THROUGH_Z, THROUGH_Y

cdef enum:
    # Those of a row of the field: its normal part on four faces of each cell. LEFT has one more
    # value, for the right face of the last cell. Two planes each keep the face between them, and
    # give it the same sums, so a plane never needs the field of another.
    LEFT, BEHIND, BELOW, ABOVE, FACE_LINES

cdef enum:  # the entries of the budgets at one height: physics/survey/budget.py has their meanings
    MASS_ADDED, MASS_LOST, ENERGY_ADDED, ENERGY_LOST, CAPPED, RADIATED
    RADIATED_IN_SUBSTEPS  # apart, since the slabs decide when it is booked
    BUDGET_ENTRIES

cdef enum:
    ALIGNMENT = 64
    PREFETCHED = 6  # values of a row for each cell: the variables, and the margins between them

cdef struct Strip:  # some cells of a row, in any layout
    real* cells
    Py_ssize_t step  # from one cell to the next, at the start of a vector
    Py_ssize_t pitch  # from one variable to the next

cdef struct Tilt:
    real slope  # s
    real area  # of a face along y, over that of the others
    real sine, cosine  # its normal's parts along x and y


cdef inline Tilt tilt_of(double slope) noexcept nogil:
    cdef double area = sqrt(1 + slope * slope)
    return Tilt(slope, area, slope / area, 1 / area)


cdef struct Links:
    # The weights of the Laplacian's links along x, along y, and to the cell `diagonal` along x in
    # the next row. None is negative, and a re-indexing only swaps their names.
    real x, y, aslant
    Py_ssize_t diagonal


cdef inline Links links_of(double slope) noexcept nogil:
    cdef double size = max(slope, -slope)
    return Links(1 - size, 1 + slope * slope - size, size, -1 if slope < 0 else 1)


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


cdef inline double* doubles_of(array) except? NULL:
    """The first value of an array that is in double precision, whatever the kernels' own."""
    return <double*> <size_t> array.ctypes.data


@cython.final
cdef class Grid:
    """The conserved variables on `nz` planes, and on a ghost one on each side."""

    cdef readonly Py_ssize_t nx, ny, nz, margin
    cdef readonly Py_ssize_t width  # nx, rounded up to whole vectors
    cdef readonly Py_ssize_t pitch  # from one line to the next
    cdef Py_ssize_t row_size, plane_size
    cdef readonly double dx, gamma
    cdef readonly object memory  # [z, variable, x] or [z, y, variable, x], with ghosts and margins
    cdef real* origin
    cdef real* densest  # the highest density in each row, as of the last survey
    cdef real* inside  # a line that is 1 on cells and 0 on padding
    cdef const double* geometry  # the present tilt and offset
    cdef real* field  # the first row of its faces, or NULL
    cdef real* squares  # a line for B^2, which is 0 without a field
    # The last step's mass fluxes times dt / dx, for passive scalars; NULL without those.
    cdef real* mass_fluxes
    # [z, entry]: the sums so far of densities of mass and energy.
    cdef double* budget
    cdef bint open_bottom, open_top
    cdef list buffers

    def __init__(self, Py_ssize_t nx, Py_ssize_t nz, double dx, double gamma,
                 Py_ssize_t ny, geometry, memory=None):
        """`geometry` is an array of the tilt and the offset, which its owner keeps up to date.
        `memory` is that of the same grid in another module, to share."""
        self.nx, self.ny, self.nz, self.dx, self.gamma = nx, ny, nz, dx, gamma
        self.margin = ALIGNMENT // sizeof(real)
        self.width = (nx + LANES - 1) // LANES * LANES
        self.pitch = ((nx - 1) // self.margin + 3) * self.margin
        self.row_size = VARIABLES * self.pitch
        self.plane_size = ny * self.row_size
        self.memory = (
            self.new_planes(nz + 2, (VARIABLES, self.pitch), 1) if memory is None else memory)
        self.origin = address(self.memory) + self.plane_size + self.margin
        self.buffers = [aligned(nz * ny), geometry]
        self.densest = address(self.buffers[0])
        self.inside, self.squares = self.line_of(np.ones(nx)), self.lines(1, 0)
        self.geometry = doubles_of(geometry)
        self.keep_budget(np.zeros((nz, BUDGET_ENTRIES)), False, False)

    cdef inline double tilt(self) noexcept nogil:
        return self.geometry[0]

    cdef inline Py_ssize_t offset(self) noexcept nogil:
        return <Py_ssize_t> self.geometry[1]

    def keep_budget(self, budget, bint open_bottom, bint open_top):
        """Add to this array of doubles from now on. The grids of two modules may share it."""
        self.buffers.append(budget)
        self.budget = doubles_of(budget)
        self.open_bottom, self.open_top = open_bottom, open_top

    def keep_field(self, memory):
        """[plane, y, line, x], with margins, ghost planes and a spare row along y."""
        self.buffers.append(memory)
        self.field = address(memory) + <Py_ssize_t> memory[0].size + self.margin

    cdef inline real* field_row(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        return self.field + (k * (self.ny + 1) + self.around(j)) * FACE_LINES * self.pitch

    cdef inline double* entry(self, Py_ssize_t k, int entry) noexcept nogil:
        return self.budget + k * BUDGET_ENTRIES + entry

    cdef inline void book(self, Py_ssize_t k, int entry, double density) noexcept nogil:
        self.entry(k, entry)[0] += density

    cdef inline Py_ssize_t height_of(self, const real* cell) noexcept nogil:
        return (cell - self.origin) // self.plane_size

    cdef inline void record_fluxes(
        self, Py_ssize_t k, Py_ssize_t j, Py_ssize_t first, Py_ssize_t count, real courant,
        const real* right, Strip ahead, Strip below, Strip above, real area
    ) noexcept nogil:
        """An integrator's, through the faces of `count` cells of a row.

        `right` has the mass's. Those `ahead` are still to be multiplied by `area`.
        """
        cdef Py_ssize_t i, pitch = self.pitch
        cdef real* masses
        if self.open_bottom and k == 0:
            self.book_outflow(k, below, min(count, self.nx - first), -courant)
        if self.open_top and k + 1 == self.nz:
            self.book_outflow(k, above, min(count, self.nx - first), courant)
        if not self.mass_fluxes:
            return
        masses = self.mass_flux_row(k, j) + first
        for i from 0 <= i < count by LANES:
            store(masses + THROUGH_X * pitch + i, courant * load(right + i))
            store(masses + THROUGH_Z * pitch + i, courant * load(above.cells + above.step * i))
            prefetch(masses + 3 * pitch + i)  # the next row's
            prefetch(masses + 4 * pitch + i)
            if self.ny > 1:
                store(masses + THROUGH_Y * pitch + i,
                      courant * (area * load(ahead.cells + ahead.step * i)))
                prefetch(masses + 5 * pitch + i)
            if k == 0:
                store(self.mass_flux_row(-1, j) + THROUGH_Z * pitch + first + i,
                      courant * load(below.cells + below.step * i))

    cdef void book_outflow(
        self, Py_ssize_t k, Strip flux, Py_ssize_t count, double scale
    ) noexcept nogil:
        cdef Py_ssize_t i, place
        cdef double mass = 0, energy = 0
        for i in range(count):
            place = flux.step * (i - i % LANES) + i % LANES
            mass += flux.cells[place]
            energy += flux.cells[place + ENERGY * flux.pitch]
        self.book(k, MASS_LOST, scale * mass)
        self.book(k, ENERGY_LOST, scale * energy)

    # An integrator's hand-over to passive scalars. If `mass_fluxes` is set, it stores the mass that
    # a step sends through each cell's upper faces, and through the slab's bottom, per cell volume
    # and positive along the axis. Repairs add their changes. The scalars then need only these, and
    # the new density.

    def new_mass_fluxes(self):
        """The array for `record_mass_fluxes`, which the grids of two modules may share."""
        return self.new_planes(self.nz + 1, (2 + (self.ny > 1), self.pitch), 0)

    def record_mass_fluxes(self, faces):
        """Have each step of the gas fill this."""
        self.buffers.append(faces)
        self.mass_fluxes = address(faces) + self.margin

    cdef inline real* mass_flux_row(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """Plane -1 has only THROUGH_Z."""
        return self.mass_fluxes + (
            ((k + 1) * self.ny + self.around(j)) * (2 + (self.ny > 1)) * self.pitch)

    cdef new_planes(self, Py_ssize_t count, tuple row_shape, real fill):
        """An array with an axis along z, and in 3D one along y, before those of a row."""
        return aligned([count, *[self.ny] * (self.ny > 1), *row_shape], fill)

    cdef real* lines(self, Py_ssize_t count, real fill=1) except NULL:
        """Scratch lines that live as long as the grid."""
        self.buffers.append(aligned((count, self.pitch), fill))
        return address(self.buffers[len(self.buffers) - 1]) + self.margin

    cdef real* line_of(self, values) except NULL:
        cdef real* line = self.lines(1, 0)
        for i, value in enumerate(values):
            line[i] = value
        return line

    cdef inline real* plane(self, Py_ssize_t k) noexcept nogil:
        """Its first row."""
        return self.origin + k * self.plane_size

    cdef inline real* row(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        return self.plane(k) + self.around(j) * self.row_size

    cdef inline Py_ssize_t around(self, Py_ssize_t j) noexcept nogil:
        """The row that is j along the periodic y, for j within a period of the box."""
        return j + self.ny if j < 0 else j - self.ny if j >= self.ny else j

    cdef inline real* plane_to_prefetch(self, Py_ssize_t k) noexcept nogil:
        return self.plane(min(k, self.nz))

    cdef inline Py_ssize_t cell_number(
        self, Py_ssize_t k, Py_ssize_t j, Py_ssize_t i
    ) noexcept nogil:
        """From the slab's first cell, along x, then y, then z. It may be just beyond an edge."""
        cdef Py_ssize_t laps = (i >= self.nx) - (i < 0)
        j = self.around(self.around(j) + laps * self.offset())
        return (k * self.ny + j) * self.nx + i - laps * self.nx

    cdef inline void fill_edges(
        self, real* plane, Py_ssize_t row_size, Py_ssize_t lines, Py_ssize_t depth
    ) noexcept nogil:
        """Copy `depth` ghost cells to each end of the first `lines` in each of a plane's rows."""
        cdef Py_ssize_t i, j, line, nx = self.nx, pitch = self.pitch, offset = self.offset()
        cdef real* left
        cdef real* right
        for j in range(self.ny):
            left, right = plane + self.around(j + offset) * row_size, plane + j * row_size + nx
            for line from 0 <= line < lines * pitch by pitch:
                for i in range(depth):
                    right[line + i], left[line - 1 - i] = left[line + i], right[line - 1 - i]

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


cdef inline Strip in_lines(const real* cells, Py_ssize_t pitch) noexcept nogil:
    return Strip(<real*> cells, 1, pitch)


cdef inline mask is_inside(Grid grid, Py_ssize_t i) noexcept nogil:
    """Nothing keeps the padding finite, so whatever mixes lanes must leave it out."""
    return less(splat(0), load(grid.inside + i))


cdef inline void prefetch_lines(const real* row, Py_ssize_t i, Py_ssize_t lines) noexcept nogil:
    """A loop along x that calls this at each vector brings another row into the cache.

    That row is as long as so many lines without their margins.
    """
    cdef Py_ssize_t n
    for n in range((lines * LANES + CACHE_LINE - 1) // CACHE_LINE):
        prefetch(row + lines * i + n * CACHE_LINE)


cdef inline void prefetch_row(const real* row, Py_ssize_t i) noexcept nogil:
    prefetch_lines(row, i, PREFETCHED)
