# The fluxes through the sheared edge. As in hydro/sheared_edge.pxi, each part of a face has a
# Riemann problem of its own. Its normal field is the mean of the two sides'.


@cython.final
cdef class ShearedFaces:
    """Solves a plane's, in strips that run along y."""

    cdef Grid grid
    cdef Shift shift
    cdef Py_ssize_t pitch
    cdef real* columns  # three of primitives at the right edge, and three facing them at the left
    cdef real* normals  # a strip for the near parts, and one for the far
    cdef real* sides  # three strips
    cdef real* fluxes  # for each strip of rows, one for the near parts and one for the far

    def __init__(self, Grid grid):
        self.grid, self.pitch = grid, grid.ny + 2 * LANES
        self.columns = grid.lines(6 * PRIMITIVES * self.pitch // grid.pitch + 2)
        self.normals, self.sides = new_strips(grid, 2), new_strips(grid, 3 * SIDE_LINES)
        self.fluxes = new_strips(grid, 2 * FLUX_LINES * (grid.ny // STRIP + 1))

    cdef inline real* part(self, Py_ssize_t j, bint far) noexcept nogil:
        """The fluxes, LINE apart, through one part of the right face of row j."""
        j = self.grid.around(j)
        return self.fluxes + (2 * (<size_t> j // STRIP) + far) * FLUX_LINES * LINE + (
            <size_t> j % STRIP)

    cdef inline void put(self, real* flux, Py_ssize_t j, bint right) noexcept nogil:
        """Write those through the whole left or right face of row j into a strip."""
        cdef Py_ssize_t line, across = self.grid.around(j - self.shift.whole)
        cdef const real* near = self.part(j if right else across, False)
        cdef const real* far = self.part(j if right else across - 1, True)
        for line in range(FLUX_LINES):
            flux[line * LINE] = between(near[line * LINE], far[line * LINE], self.shift.part)

    cdef void solve(
        self, const Solver* solver, Planes cells, Planes faces, Py_ssize_t k, Shift shift,
        bint with_slopes
    ) noexcept nogil:
        cdef Py_ssize_t j, first, count, far, nx = self.grid.nx, ny = self.grid.ny
        cdef real* right = self.sides
        cdef real* lower = right + SIDE_LINES * LINE
        cdef real* upper = lower + SIDE_LINES * LINE
        cdef const real* left
        self.shift = shift
        for j in range(ny + 1):
            self.gather(0, j, cells.row(k, j) + nx - 1, with_slopes)
            self.gather(1, j, cells.row(k, j + shift.whole), with_slopes)
        for first from 0 <= first < ny by STRIP:
            count = min(<Py_ssize_t> STRIP, ny - first)
            find_sides(lower, right, self.stencil(0, first), X, count, with_slopes)
            left = find_sides(lower, upper, self.stencil(1, first), X, count + 1, with_slopes)
            for far in range(2):
                for j in range(first, first + count):
                    self.normals[far * LINE + j - first] = 0.5 * (
                        faces.row(k, j)[nx] + faces.row(k, j + shift.whole + far)[0])
                solve_hlld(solver, self.part(first, far), right, left + far,
                           self.normals + far * LINE, count, &solver.nothing, 0)

    cdef inline Stencil stencil(self, Py_ssize_t side, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t size = PRIMITIVES * self.pitch
        cdef real* here = self.columns + (3 * side + 1) * size + j
        return Stencil(here - size, here, here + size, self.pitch)

    cdef inline void gather(
        self, Py_ssize_t side, Py_ssize_t j, const real* cell, bint with_neighbours
    ) noexcept nogil:
        cdef Stencil to = self.stencil(side, j)
        cdef Py_ssize_t line, pitch = self.grid.pitch
        for line in range(PRIMITIVES):
            (<real*> to.here)[line * to.pitch] = cell[line * pitch]
            if with_neighbours:
                (<real*> to.before)[line * to.pitch] = cell[line * pitch - 1]
                (<real*> to.after)[line * to.pitch] = cell[line * pitch + 1]
