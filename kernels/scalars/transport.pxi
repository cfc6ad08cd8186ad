# Passive scalars, moved by the masses that a step of the gas has sent through the faces.
#
# One sweep goes up the slab and updates the mass fractions in place. A 2D row is a plane with one
# row. Each cell finds the excesses that it sends to its neighbours, and a plane is finished once
# the one above has sent its own. The slab's bottom and top wait for the neighbouring slabs.

cdef enum:  # the lines of the row in hand
    OWN_GAIN  # the excess of the gas that stays, and of that from the row behind
    TO_LEFT, TO_RIGHT, TO_BELOW, TO_AHEAD
    AROUND  # what the first row sends behind, to the last
    KEPT
    SCRATCH_LINES

cdef enum:  # the planes of `ends`: the excesses that cross the slab's bottom and top
    INTO_BOTTOM, OUT_OF_BOTTOM, OUT_OF_TOP, INTO_TOP


@cython.final
cdef class ScalarSweep:
    """Advances `values`, whose ghost rows are filled, once the grid has its new density.

    Call `sweep`, fill the ghost rows of `ends`, and `finish_ends`.
    """

    cdef readonly object ends
    # For each overdrawn cell: its number, the mass that it lacked, its old values, and the cells
    # that it fed.
    cdef readonly list overdrawn
    cdef Grid grid
    cdef Py_ssize_t count
    cdef real* values
    cdef real* end_planes
    cdef real* gain_planes  # the bottom plane's, what it got from above, and the rolling one
    cdef real* rising_rows  # a ring of two planes and a row, for each scalar
    cdef real* scratch
    cdef real* sent_across  # [y, left or right]: the excesses that leave a row's ends

    def __init__(self, Grid grid, values):
        """`values` is [z, scalar, y, x], with ghosts and margins. The grid records mass fluxes."""
        self.grid, self.count = grid, values.shape[1]
        self.ends = aligned((4, *values.shape[1:]))
        grid.buffers.append(values)
        self.values = address(values) + grid.margin
        self.end_planes = address(self.ends) + grid.margin
        self.gain_planes = grid.lines(3 * self.count * grid.ny, 0)
        self.rising_rows = grid.lines(self.count * (2 * grid.ny + 1), 0)
        self.scratch = grid.lines(SCRATCH_LINES, 0)
        self.sent_across = grid.lines(2 * grid.ny // grid.pitch + 2, 0)

    def sweep(self):
        cdef Py_ssize_t n, k, row_size = (2 + (self.grid.ny > 1)) * self.grid.pitch
        self.overdrawn = []
        for k in range(self.grid.nz):
            self.grid.fill_edges(self.grid.mass_flux_row(k, 0), row_size, 1, 1)
            for n in range(self.count):
                self.advance_plane(n, k)

    def finish_ends(self):
        cdef Py_ssize_t n, j
        for n in range(self.count):
            for j in range(self.grid.ny):
                self.finish(n, 0, j)
                self.finish(n, self.grid.nz - 1, j)

    cdef int advance_plane(self, Py_ssize_t n, Py_ssize_t k) except -1:
        cdef Grid grid = self.grid
        cdef Py_ssize_t j
        grid.fill_edges(self.row(n, k, 0), grid.pitch, 1, 1)
        for j in range(grid.ny):
            if (self.send(n, k, j, True) if grid.ny > 1 else self.send(n, k, j, False)) and n == 0:
                self.list_overdrawn(k, j)
            if k > 1:
                self.finish(n, k - 1, j)
            self.take_along_x(n, k, j)
        if grid.ny > 1:
            self.hand_over(self.line(TO_AHEAD), self.gain(n, k, 0))
            self.hand_over(self.line(AROUND), self.gain(n, k, grid.ny - 1))
        for j in range(grid.ny):
            self.gain(n, k, grid.around(j - grid.offset()))[grid.nx - 1] += self.sent_across[2 * j]
            self.gain(n, k, grid.around(j + grid.offset()))[0] += self.sent_across[2 * j + 1]
        return 0

    # Where things are. n counts the scalars.

    cdef inline Py_ssize_t place(self, Py_ssize_t n, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        return ((k * self.count + n) * self.grid.ny + j) * self.grid.pitch

    cdef inline real* row(self, Py_ssize_t n, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        return self.values + self.place(n, k + 1, self.grid.around(j))

    cdef inline real* line(self, Py_ssize_t which) noexcept nogil:
        return self.scratch + which * self.grid.pitch

    cdef inline real* gain(self, Py_ssize_t n, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """The excesses from within a row's own plane."""
        return self.gain_planes + self.place(n, 2 if k else 0, j)

    cdef inline real* from_above(self, Py_ssize_t n, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        if k < 0 or k == self.grid.nz - 1:
            return self.end_planes + self.place(n, OUT_OF_BOTTOM if k < 0 else INTO_TOP, j)
        return self.line(TO_BELOW) if k else self.gain_planes + self.place(n, 1, j)

    cdef inline real* from_below(self, Py_ssize_t n, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef unsigned ring = 2 * self.grid.ny + 1
        if k == 0 or k == self.grid.nz:
            return self.end_planes + self.place(n, OUT_OF_TOP if k else INTO_BOTTOM, j)
        return self.rising_rows + (
            (n * ring + <unsigned> (k * self.grid.ny + j) % ring) * self.grid.pitch)

    # The stages of a row.

    cdef inline bint send(
        self, Py_ssize_t n, Py_ssize_t k, Py_ssize_t j, bint is_3d
    ) noexcept nogil:
        """Find the excesses that leave and stay in its cells; say whether any may be overdrawn."""
        cdef Py_ssize_t i, pitch = self.grid.pitch, width = self.grid.width
        cdef const real* values = self.row(n, k, j)
        cdef const real* below = self.row(n, k - 1, j)
        cdef const real* above = self.row(n, k + 1, j)
        cdef const real* behind = self.row(n, k, j - 1)
        cdef const real* ahead = self.row(n, k, j + 1)
        cdef const real* density = self.grid.row(k, j)
        cdef const real* masses = self.grid.mass_flux_row(k, j)
        cdef const real* masses_below = self.grid.mass_flux_row(k - 1, j) + THROUGH_Z * pitch
        cdef const real* masses_behind = self.grid.mass_flux_row(k, j - 1) + THROUGH_Y * pitch
        cdef real* to_below = self.from_above(n, k - 1, j)
        cdef real* to_above = self.from_below(n, k + 1, j)
        cdef real* to_behind = self.gain(n, k, j - 1) if j else self.line(AROUND)
        cdef real* lines = self.scratch
        cdef Py_ssize_t axis, next_row = self.grid.row_size
        cdef Axis x, y, z
        cdef Totals totals
        cdef Limited cell
        cdef vec here, kept, own, least_kept = splat(0)
        for i from 0 <= i < width by LANES:
            prefetch(density + next_row + i)
            if is_3d:
                prefetch(above + pitch + i)
                prefetch(masses_below + 3 * pitch + i)
                for axis in range(3):
                    prefetch(masses + (3 + axis) * pitch + i)
            here = load(values + i)
            x = along(load(values + i - 1), here, load(values + i + 1),
                      load(masses + i - 1), load(masses + i))
            z = along(load(below + i), here, load(above + i),
                      load(masses_below + i), load(masses + THROUGH_Z * pitch + i))
            totals = with_axis(totals_of(x), z)
            if is_3d:
                y = along(load(behind + i), here, load(ahead + i),
                          load(masses_behind + i), load(masses + THROUGH_Y * pitch + i))
                totals = with_axis(totals, y)
            kept = load(density + i) - totals.inflow
            least_kept = smaller(kept, least_kept)
            cell = limited(totals, kept)
            own = kept_excess(kept, cell)
            store(lines + KEPT * pitch + i, kept)
            store(lines + TO_LEFT * pitch + i, lower_excess(x, cell))
            store(lines + TO_RIGHT * pitch + i, upper_excess(x, cell))
            store(to_below + i, lower_excess(z, cell))
            store(to_above + i, upper_excess(z, cell))
            if is_3d:
                own = own + load(lines + TO_AHEAD * pitch + i)
                store(to_behind + i, load(to_behind + i) + lower_excess(y, cell))
                store(lines + TO_AHEAD * pitch + i, upper_excess(y, cell))
            store(lines + OWN_GAIN * pitch + i, own)
        return any_positive(-least_kept)

    cdef inline void take_along_x(self, Py_ssize_t n, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, width = self.grid.width
        cdef const real* own = self.line(OWN_GAIN)
        cdef real* to_left = self.line(TO_LEFT)
        cdef const real* to_right = self.line(TO_RIGHT)
        cdef real* gain = self.gain(n, k, j)
        to_left[self.grid.nx] = 0  # nothing keeps the padding finite
        for i from 0 <= i < width by LANES:
            store(gain + i, load(own + i) + (load(to_right + i - 1) + load(to_left + i + 1)))
        self.sent_across[2 * j] = to_left[0]
        self.sent_across[2 * j + 1] = to_right[self.grid.nx - 1]

    cdef void finish(self, Py_ssize_t n, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, width = self.grid.width
        cdef const real* gain = self.gain(n, k, j)
        cdef const real* from_below = self.from_below(n, k, j)
        cdef const real* from_above = self.from_above(n, k, j)
        cdef const real* density = self.grid.row(k, j)
        cdef real* values = self.row(n, k, j)
        cdef vec old, excess, new
        for i from 0 <= i < width by LANES:
            old = load(values + i)
            excess = load(gain + i) + load(from_below + i) + load(from_above + i)
            new = old + excess / load(density + i)
            store(values + i, cleaned(new, old))

    cdef void hand_over(self, real* line, real* gain) noexcept nogil:
        """Move a line's excesses to a row's gain."""
        cdef Py_ssize_t i
        for i from 0 <= i < self.grid.width by LANES:
            store(gain + i, load(gain + i) + load(line + i))
            store(line + i, splat(0))

    cdef int list_overdrawn(self, Py_ssize_t k, Py_ssize_t j) except -1:
        cdef const real* kept = self.line(KEPT)
        cdef Py_ssize_t i
        for i in range(self.grid.nx):
            if kept[i] < 0 and (fed := cells_fed_by(self.grid, k, j, i)):
                old = [self.row(n, k, j)[i] for n in range(self.count)]
                self.overdrawn.append((self.grid.cell_number(k, j, i), -kept[i], old, fed))
        return 0
