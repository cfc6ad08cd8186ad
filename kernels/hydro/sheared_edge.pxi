# The shearing-periodic edge in x: beyond the right edge, f(x, y) = f(x - L_x, y + q Omega L_x t).
#
# A cell there touches two cells across the edge. Each part of its face has a Riemann problem of
# its own, whose flux both sides take. That conserves mass to round-off and keeps gas positive.

from libc.math cimport floor

cdef struct Shift:
    # Row k of the right edge meets rows k + whole and k + whole + 1 of the left.
    Py_ssize_t whole
    real part  # the share of its face that meets the second

cdef struct EdgeFlux:  # of one row
    real left[VARIABLES]
    real right[VARIABLES]


cdef Shift shift_of(double cells, Py_ssize_t ny) noexcept nogil:
    """For a left edge that has slid so many cells along y, past the right."""
    cdef double whole = floor(cells)
    return Shift((<Py_ssize_t> whole % ny + ny) % ny, cells - whole)


cdef inline real between(real a, real b, real part) noexcept nogil:
    return a + part * (b - a)


cdef void fill_sheared_ghosts(
    real* lines, Py_ssize_t stride, Grid grid, Shift shift
) noexcept nogil:
    """Interpolate a cell beyond each end of a plane's `lines`, which are `stride` apart."""
    cdef Py_ssize_t k, nx = grid.nx
    cdef real* near
    cdef real* far
    for k in range(grid.ny):
        near = lines + grid.around(k + shift.whole) * stride
        far = lines + grid.around(k + shift.whole + 1) * stride
        lines[k * stride + nx] = between(near[0], far[0], shift.part)
        near[-1] = between(lines[k * stride + nx - 1],
                           lines[grid.around(k - 1) * stride + nx - 1], shift.part)


@cython.final
cdef class ShearedEdge:
    """Finds the fluxes through a plane's edge. A column is a row's five lines, but along y."""

    cdef Grid grid
    cdef IdealGas gas
    cdef Py_ssize_t pitch, column_size
    cdef real* across  # the left side, shifted to face the right
    cdef real* near  # the fluxes through the two parts of each face
    cdef real* far

    def __init__(self, Grid grid):
        self.grid, self.gas = grid, ideal_gas(grid)
        self.pitch = (grid.ny // grid.margin + 2) * grid.margin
        self.column_size = VARIABLES * self.pitch
        self.across, self.near, self.far = self.columns(1), self.columns(1), self.columns(1)

    cdef real* columns(self, Py_ssize_t count) except NULL:
        return self.grid.lines(count * self.column_size // self.grid.pitch + 2)

    cdef void gather(self, real* column, const real* cells) noexcept nogil:
        """Copy a column out of a plane, in whose first row it has `cells`."""
        cdef Py_ssize_t k, variable, pitch = self.grid.pitch, row_size = self.grid.row_size
        for k in range(self.grid.ny):
            for variable in range(VARIABLES):
                column[variable * self.pitch + k] = cells[k * row_size + variable * pitch]

    cdef void solve(
        self, EdgeFlux* fluxes, const real* left, const real* right, Shift shift
    ) noexcept nogil:
        """From the columns of primitives at the box's left and right edges."""
        cdef Py_ssize_t k, variable, line, pitch = self.pitch, ny = self.grid.ny
        cdef IdealGas gas = self.gas
        cdef Primitive w
        for variable in range(VARIABLES):
            line = variable * pitch
            for k in range(ny + 1):
                self.across[line + k] = left[line + self.grid.around(k + shift.whole)]
        for k from 0 <= k < ny by LANES:
            w = load_primitive(right + k, pitch)
            store_conserved(self.near + k, pitch,
                            hllc(w, load_primitive(self.across + k, pitch), gas))
            store_conserved(self.far + k, pitch,
                            hllc(w, load_primitive(self.across + k + 1, pitch), gas))
        for k in range(ny):
            for variable in range(VARIABLES):
                line = variable * pitch
                fluxes[k].right[variable] = between(
                    self.near[line + k], self.far[line + k], shift.part)
                fluxes[self.grid.around(k + shift.whole)].left[variable] = between(
                    self.near[line + k], self.far[line + self.grid.around(k - 1)], shift.part)
