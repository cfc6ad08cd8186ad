# The corrector's walk through a block in 3D, and its fluxes.
#
# A plane does not fit in the cache, so it takes a block of a few planes, and walks along y. At
# each y it goes up the block, and along each row in strips. All that it keeps from one y to the
# next is a few rows for each plane. A block computes the fluxes through its own bottom and top,
# so nothing but the half step passes from one block to the next.

cdef enum:
    STRIP_VECTORS = 8  # so that all the work on a strip stays in the first-level cache
    STRIP = STRIP_VECTORS * LANES
    # Fluxes and faces along x are kept for one strip, in lines with a vector to spare at each end.
    STRIP_PITCH = STRIP + 2 * LANES


# Those along y and z are packed: each vector of cells has its five variables together. With all
# such offsets known to the compiler, a loop does not run out of registers for addresses.
cdef inline Strip packed(const real* cells) noexcept nogil:
    return Strip(<real*> cells, VARIABLES, LANES)


cdef inline Primitive primitive_at(Strip row, Py_ssize_t i) noexcept nogil:
    return load_primitive(row.cells + i * row.step, row.pitch)


cdef inline void solve_faces(
    int axis, Strip flux, Strip lower, Strip upper, Weights weights, Py_ssize_t count, Tilt tilt,
    IdealGas gas, const real* coming
) noexcept nogil:
    """The fluxes between two strips of primitives. `coming` is a part of a row to prefetch.

    One Riemann problem is too long a chain of operations for a core to overlap two, so its halves
    have loops of their own.
    """
    cdef Py_ssize_t i
    cdef Waves[STRIP_VECTORS + 1] waves
    for i from 0 <= i < count by LANES:
        waves[<size_t> i // LANES] = waves_between(
            turned(primitive_at(lower, i), axis, tilt), turned(primitive_at(upper, i), axis, tilt),
            weight_at(weights, i), gas)
    for i from 0 <= i < count by LANES:
        prefetch_row(coming, i)
        store_conserved(flux.cells + i * flux.step, flux.pitch, turned_back(flux_of(
            waves[<size_t> i // LANES], turned(primitive_at(lower, i), axis, tilt),
            turned(primitive_at(upper, i), axis, tilt), gas), axis, tilt))


cdef struct Fluxes:  # through the faces of a strip
    real* right
    real* behind
    real* ahead
    real* below
    real* above


cdef inline Conserved inflow(Fluxes fluxes, Py_ssize_t i) noexcept nogil:
    cdef Py_ssize_t n = VARIABLES * i
    return plus_scaled(
        flux_difference(fluxes.right + i - 1, fluxes.right + i, STRIP_PITCH), 1,
        plus_scaled(flux_difference(fluxes.behind + n, fluxes.ahead + n, LANES), 1,
                    flux_difference(fluxes.below + n, fluxes.above + n, LANES)))


cdef class BlockFluxes(Repairable):
    """On the block of planes from `first` to before `stop`."""

    cdef Forces forces
    cdef HalfStep half
    cdef IdealGas gas
    cdef bint open_bottom, open_top
    cdef Py_ssize_t first, stop, most_planes
    cdef real* x_flux
    cdef real* y_fluxes  # rolling
    cdef real* z_fluxes  # two rows

    def __init__(self, Forces forces, HalfStep half, Py_ssize_t most_planes, bint open_bottom,
                 bint open_top):
        cdef Grid grid = forces.grid
        self.grid, self.forces, self.half = grid, forces, half
        self.gas, self.most_planes = ideal_gas(grid), most_planes
        self.open_bottom, self.open_top = open_bottom, open_top
        self.x_flux, self.z_fluxes = self.strip(), grid.lines(2 * VARIABLES)
        self.y_fluxes = self.rolling_rows()

    cdef real* strip(self) except NULL:
        return self.grid.lines(VARIABLES * STRIP_PITCH // self.grid.pitch + 2)

    cdef real* rolling_rows(self) except NULL:
        return self.grid.lines((self.most_planes + 1) * VARIABLES)

    cdef inline real* rolling(self, real* rows, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """One row for each plane of the block, and a spare.

        The row that a plane has finished with is the one that the next plane fills, while it is
        still in the cache. So row j of plane k lasts until row j + 1 of plane k + 1 is written.
        """
        cdef unsigned planes = self.stop - self.first
        return rows + (<unsigned> ((j + 1) * planes + k - self.first) % (planes + 1)
                       * self.grid.row_size)

    cdef inline real* z_flux(self, Py_ssize_t k) noexcept nogil:
        """Through the faces below plane k, at the present y."""
        return self.z_fluxes + (k & 1) * self.grid.row_size

    cdef inline real* y_flux(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """Through the faces ahead of a row."""
        return self.rolling(self.y_fluxes, k, j)

    cdef inline Fluxes fluxes(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        return Fluxes(self.x_flux, self.y_flux(k, j - 1), self.y_flux(k, j), self.z_flux(k),
                      self.z_flux(k + 1))

    cdef inline Weights weights(
        self, int axis, Py_ssize_t k, Py_ssize_t j, Py_ssize_t first
    ) noexcept nogil:
        """For the lower faces of a row's cells, from `first` on."""
        cdef const real* lower = self.half.weights(axis, k - (axis == Z), j - (axis == Y))
        return Weights(lower + first - (axis == X), self.half.weights(axis, k, j) + first)

    cdef inline Py_ssize_t cells_from(self, Py_ssize_t first) noexcept nogil:
        """Those of the strip that begins there, in whole vectors."""
        return min(<Py_ssize_t> STRIP, self.grid.width - first)

    cdef inline bint is_open(self, Py_ssize_t k) noexcept nogil:
        """Whether the faces below plane k are an outflow boundary."""
        return self.open_bottom and k == 0 or self.open_top and k == self.grid.nz

    cdef void block_inflow(
        self, Py_ssize_t k, real* flux, Strip lower, Strip upper, Py_ssize_t count
    ) noexcept nogil:
        """On a strip of such a boundary."""
        cdef Py_ssize_t i
        cdef Primitive within
        for i from 0 <= i < count by LANES:
            within = primitive_at(lower if k else upper, i)
            block_inflow(flux + VARIABLES * i, <real*> &within, 1 if k else -1, LANES, LANES)


cdef inline Fluxes on_strip(Fluxes row, Py_ssize_t first) noexcept nogil:
    cdef Py_ssize_t n = VARIABLES * first
    return Fluxes(row.right, row.behind + n, row.ahead + n, row.below + n, row.above + n)
