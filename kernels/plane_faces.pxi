# What the predictor and the corrector share in 3D: their walk through a block, and their fluxes.
#
# A plane does not fit in the cache, so a stage takes a block of a few planes, and walks along y.
# At each y it goes up the block, and along each row in strips. All that it keeps from one y to the
# next is a few rows for each plane. A block computes the fluxes through its own bottom and top,
# so nothing but the half step passes from one block to the next.

cdef enum:
    X, Y, Z


cdef inline void solve_faces(
    int axis, real* flux, const real* lower, const real* upper, Py_ssize_t first, Py_ssize_t end,
    Grid grid, IdealGas gas, const real* coming
) noexcept nogil:
    cdef Py_ssize_t i, pitch = grid.pitch
    cdef const real* shear = grid.shear
    for i from first <= i < end by LANES:
        prefetch_row(coming, i)
        store_conserved(flux + i, pitch, flux_along(
            axis, load_primitive(lower + i, pitch), load_primitive(upper + i, pitch), shear + i,
            gas))


cdef inline Conserved flux_along(
    int axis, Primitive lower, Primitive upper, const real* shear, IdealGas gas
) noexcept nogil:
    if axis == Y:
        return hllc_along_y(lower, upper, load(shear), gas)
    return hllc(lower, upper, gas) if axis == X else hllc_along_z(lower, upper, gas)


cdef struct Fluxes:  # through the faces of a row
    real* right
    real* behind
    real* ahead
    real* below
    real* above


cdef inline Conserved inflow(Fluxes fluxes, Py_ssize_t i, Py_ssize_t pitch) noexcept nogil:
    return plus_scaled(
        flux_difference(fluxes.right + i - 1, fluxes.right + i, pitch), 1,
        plus_scaled(flux_difference(fluxes.behind + i, fluxes.ahead + i, pitch), 1,
                    flux_difference(fluxes.below + i, fluxes.above + i, pitch)))


@cython.final
cdef class HalfStep:
    """The primitives half a step on: of the slab's ends, and of the planes around one block."""

    # EDGE_ROWS planes each: beyond the bottom, at the bottom, at the top, beyond the top.
    cdef readonly object edges
    cdef Grid grid
    cdef Py_ssize_t plane_size, planes
    cdef real* edge_planes
    cdef real* ring

    def __init__(self, Grid grid, Py_ssize_t block_height):
        # Spare rows, or the same row of every plane would compete for the same sets of the cache.
        cdef Py_ssize_t rows = grid.ny + 3 * (grid.ny >= 32)
        self.grid, self.plane_size = grid, rows * grid.row_size
        self.planes = min(block_height + 2 * EDGE_ROWS, grid.rows - 2 * EDGE_ROWS)
        edges = aligned((4 * EDGE_ROWS, rows, VARIABLES, grid.pitch), 1)
        self.edges, self.edge_planes = edges[:, :grid.ny], address(edges) + grid.margin
        self.ring = grid.lines(max(self.planes * rows, 1) * VARIABLES)

    cdef inline real* row(self, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        cdef real* plane
        if j < EDGE_ROWS:
            plane = self.edge_planes + (EDGE_ROWS + j) * self.plane_size
        elif j >= self.grid.rows - EDGE_ROWS:
            plane = self.edge_planes + (3 * EDGE_ROWS + j - self.grid.rows) * self.plane_size
        else:
            plane = self.ring + <unsigned> j % <unsigned> self.planes * self.plane_size
        return plane + self.grid.around(k) * self.grid.row_size


cdef class Stage:
    """The predictor or the corrector, on the block of planes from `first` to before `stop`."""

    cdef Grid grid
    cdef Forces forces
    cdef HalfStep half
    cdef ShearedEdge edge
    cdef IdealGas gas
    cdef bint open_bottom, open_top
    cdef real dt
    cdef Py_ssize_t first, stop, most_planes
    cdef EdgeFlux* edge_fluxes  # [plane of the block, y]
    cdef real* x_flux
    cdef real* y_fluxes  # rolling
    cdef real* z_fluxes  # two rows

    def __init__(self, Forces forces, HalfStep half, Py_ssize_t most_planes, bint open_bottom,
                 bint open_top):
        cdef Grid grid = forces.grid
        self.grid, self.forces, self.half, self.edge = grid, forces, half, ShearedEdge(grid)
        self.gas, self.most_planes = ideal_gas(grid), most_planes
        self.open_bottom, self.open_top = open_bottom, open_top
        self.edge_fluxes = <EdgeFlux*> self.edge.columns(2 * most_planes)
        self.x_flux, self.z_fluxes = grid.lines(VARIABLES), grid.lines(2 * VARIABLES)
        self.y_fluxes = self.rolling_rows()

    cdef real* rolling_rows(self) except NULL:
        return self.grid.lines((self.most_planes + 1) * VARIABLES)

    cdef inline real* rolling(self, real* rows, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        """One row for each plane of the block, and a spare.

        The row that a plane has finished with is the one that the next plane fills, while it is
        still in the cache. So row k of plane j lasts until row k + 1 of plane j + 1 is written.
        """
        cdef unsigned planes = self.stop - self.first
        return rows + (<unsigned> ((k + 1) * planes + j - self.first) % (planes + 1)
                       * self.grid.row_size)

    cdef inline real* z_flux(self, Py_ssize_t j) noexcept nogil:
        """Through the faces below plane j, at the present y."""
        return self.z_fluxes + (j & 1) * self.grid.row_size

    cdef inline Fluxes fluxes(self, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        return Fluxes(self.x_flux, self.rolling(self.y_fluxes, j, k - 1),
                      self.rolling(self.y_fluxes, j, k), self.z_flux(j), self.z_flux(j + 1))

    cdef inline EdgeFlux* edge_flux(self, Py_ssize_t j) noexcept nogil:
        return self.edge_fluxes + (j - self.first) * self.grid.ny

    cdef inline void take_edge_flux(
        self, Py_ssize_t j, Py_ssize_t k, Py_ssize_t first, Py_ssize_t end
    ) noexcept nogil:
        """Complete a strip's fluxes along x, if it is at the box's edge."""
        cdef Py_ssize_t variable, pitch = self.grid.pitch, nx = self.grid.nx
        cdef const EdgeFlux* flux = self.edge_flux(j) + k
        if first == 0:
            for variable in range(VARIABLES):
                self.x_flux[variable * pitch - 1] = flux.left[variable]
        if end >= nx:
            for variable in range(VARIABLES):
                self.x_flux[variable * pitch + nx - 1] = flux.right[variable]

    # The fluxes between two rows of primitives, on a strip. `coming` is a row to prefetch.

    cdef void solve_x(
        self, const real* lower, const real* upper, Py_ssize_t first, Py_ssize_t end,
        const real* coming
    ) noexcept nogil:
        solve_faces(X, self.x_flux, lower, upper, first, end, self.grid, self.gas, coming)

    cdef void solve_y(
        self, real* flux, const real* lower, const real* upper, Py_ssize_t first, Py_ssize_t end,
        const real* coming
    ) noexcept nogil:
        solve_faces(Y, flux, lower, upper, first, end, self.grid, self.gas, coming)

    cdef void solve_z(
        self, Py_ssize_t j, const real* lower, const real* upper, Py_ssize_t first, Py_ssize_t end,
        const real* coming
    ) noexcept nogil:
        """Below plane j."""
        solve_faces(Z, self.z_flux(j), lower, upper, first, end, self.grid, self.gas, coming)
        if self.is_open(j):
            block_inflow(self.z_flux(j) + first, (lower if j else upper) + first, 1 if j else -1,
                         end - first, self.grid.pitch)

    cdef inline bint is_open(self, Py_ssize_t j) noexcept nogil:
        """Whether the faces below plane j are an outflow boundary."""
        return self.open_bottom and j == 0 or self.open_top and j == self.grid.rows
