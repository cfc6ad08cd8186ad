# The fluxes through the sheared edge.
#
# A cell there touches two cells across the edge. Each part of its face has a Riemann problem of
# its own, whose flux both sides take. That conserves mass to round-off and keeps gas positive.

cdef struct EdgeFlux:  # of one row
    real left[VARIABLES]
    real right[VARIABLES]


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
        cdef Py_ssize_t j, variable, pitch = self.grid.pitch, row_size = self.grid.row_size
        for j in range(self.grid.ny):
            for variable in range(VARIABLES):
                column[variable * self.pitch + j] = cells[j * row_size + variable * pitch]

    cdef void solve(
        self, EdgeFlux* fluxes, const real* left, const real* right, Shift shift
    ) noexcept nogil:
        """From the columns of primitives at the box's left and right edges."""
        cdef Py_ssize_t j, variable, line, pitch = self.pitch, ny = self.grid.ny
        cdef IdealGas gas = self.gas
        cdef Primitive w
        for variable in range(VARIABLES):
            line = variable * pitch
            for j in range(ny + 1):
                self.across[line + j] = left[line + self.grid.around(j + shift.whole)]
        for j from 0 <= j < ny by LANES:
            w = load_primitive(right + j, pitch)
            store_conserved(self.near + j, pitch,
                            hllc(w, load_primitive(self.across + j, pitch), gas))
            store_conserved(self.far + j, pitch,
                            hllc(w, load_primitive(self.across + j + 1, pitch), gas))
        for j in range(ny):
            for variable in range(VARIABLES):
                line = variable * pitch
                fluxes[j].right[variable] = between(
                    self.near[line + j], self.far[line + j], shift.part)
                fluxes[self.grid.around(j + shift.whole)].left[variable] = between(
                    self.near[line + j], self.far[line + self.grid.around(j - 1)], shift.part)

    cdef void record_mass_fluxes(self, Py_ssize_t k, Shift shift, real courant) noexcept nogil:
        """Those of the last `solve`, which was for plane k. `courant` is dt / dx."""
        cdef Py_ssize_t j
        for j in range(self.grid.ny):
            self.grid.edge_mass_flux(k, j)[0] = (1 - shift.part) * courant * self.near[j]
            self.grid.edge_mass_flux(k, j)[1] = shift.part * courant * self.far[j]
