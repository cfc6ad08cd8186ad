# The van Leer predictor-corrector (Stone & Gardiner 2009), as one sweep up a 2D slab.
#
# The corrector follows two rows behind the predictor and updates the state in place. All that
# lies between them lives in a few rolling rows, a tile that stays in the cache.
#
# The corrector needs the half step on two rows beyond each edge. The neighbouring slabs supply
# them: predicting them here as well would make a slab of eight rows a third dearer.
#
# From a cell's faces to its update is one long chain of dependent operations, and a core cannot
# look far enough ahead to overlap two. So each turn of a loop along x takes its stages from
# different vectors, or the stages have loops of their own.

cdef enum:
    START_ROWS = 5  # from the row below the corrector's to the row above the predictor's
    HALF_ROWS = 4
    ROW_STRIP = 64  # cells whose faces stay in the first-level cache between two loops


@cython.final
cdef class RowHydro:
    """Advances a grid whose ghost rows are filled.

    Call `predict_edges`, fill the ghost rows of `edges`, and `sweep`. `repairs.apply` finishes.
    """

    # The half step on EDGE_ROWS each: beyond the bottom, at the bottom, at the top, beyond the top.
    cdef readonly object edges
    cdef Grid grid
    cdef Forces forces
    cdef RowRepairs repairs
    cdef IdealGas gas
    cdef real shear_jump, density_floor, theta_floor, dt
    cdef bint open_bottom, open_top
    cdef Py_ssize_t row_size
    cdef real* start_rows
    cdef real* half_rows
    cdef real* edge_rows
    cdef real* first_order_rows
    cdef real* second_order_rows
    cdef real* top_face_rows
    cdef real* failed_lines

    def __init__(self, Grid grid, Forces forces, RowRepairs repairs, *, double shear_jump,
                 double theta_floor, bint open_bottom, bint open_top):
        """`shear_jump` is the change of v_y across the box; theta is P / rho."""
        self.grid, self.forces, self.repairs = grid, forces, repairs
        self.gas = ideal_gas(grid)
        self.shear_jump, self.theta_floor = shear_jump, theta_floor
        self.density_floor = repairs.density_floor
        self.open_bottom, self.open_top = open_bottom, open_top
        self.row_size = grid.row_size
        self.start_rows = grid.lines(START_ROWS * VARIABLES)
        self.half_rows = grid.lines(HALF_ROWS * VARIABLES)
        self.edges = aligned((4 * EDGE_ROWS, VARIABLES, grid.pitch), 1)
        self.edge_rows = address(self.edges) + grid.margin
        self.first_order_rows = grid.lines(2 * VARIABLES)
        self.second_order_rows = grid.lines(2 * VARIABLES)
        self.top_face_rows = grid.lines(2 * VARIABLES)
        self.failed_lines = grid.lines(2, 0)
        repairs.bottom.first_order = grid.lines(VARIABLES)
        repairs.bottom.second_order = grid.lines(VARIABLES)
        repairs.bottom.half_step = self.half(0)
        repairs.top.first_order = grid.lines(VARIABLES)
        repairs.top.second_order = self.second_order(grid.rows)  # it outlasts the sweep
        repairs.top.half_step = self.half(grid.rows - 1)

    def predict_edges(self, double dt):
        """Begin a step. The bottom comes last, so that the sweep can go on from there."""
        cdef Py_ssize_t first, j
        self.dt = dt
        for first in (self.grid.rows - EDGE_ROWS, 0):
            self.find_primitives(first - 1)
            self.begin_row(first)
            for j in range(first, first + EDGE_ROWS):
                self.begin_row(j + 1)
                self.predict(j)

    def sweep(self):
        cdef Py_ssize_t j, top_edge = self.grid.rows - EDGE_ROWS
        cdef bint failed = False, failed_below
        self.reconstruct_row(-1)
        self.reconstruct_row(0)
        for j in range(self.grid.rows):
            if j + 2 < top_edge:
                self.begin_row(j + 3)
                self.predict(j + 2)
            elif j + 2 == top_edge:
                self.find_primitives(j + 3)  # for the repairs
            self.reconstruct_row(j + 1)
            failed_below, failed = failed, self.correct(j)
            if j > 0 and (failed or failed_below):
                self.repair_below(j)
            if failed:
                self.repair_along(j)

    # The rolling rows. A flux row belongs to the faces below row j. What the repair needs of the
    # slab's edges is kept out of the rotation.

    cdef inline real* start(self, Py_ssize_t j) noexcept nogil:
        return self.start_rows + (j + START_ROWS) % START_ROWS * self.row_size

    cdef inline real* half(self, Py_ssize_t j) noexcept nogil:
        if j < EDGE_ROWS:
            return self.edge_rows + (EDGE_ROWS + j) * self.row_size
        if j >= self.grid.rows - EDGE_ROWS:
            return self.edge_rows + (3 * EDGE_ROWS + j - self.grid.rows) * self.row_size
        return self.half_rows + j % HALF_ROWS * self.row_size

    cdef inline real* first_order(self, Py_ssize_t j) noexcept nogil:
        if j == 0 or j == self.grid.rows:
            return self.repairs.top.first_order if j else self.repairs.bottom.first_order
        return self.first_order_rows + (j & 1) * self.row_size

    cdef inline real* second_order(self, Py_ssize_t j) noexcept nogil:
        if j == 0:
            return self.repairs.bottom.second_order
        return self.second_order_rows + (j & 1) * self.row_size

    cdef inline real* top_faces(self, Py_ssize_t j) noexcept nogil:
        return self.top_face_rows + (j & 1) * self.row_size

    cdef inline real* failed(self, Py_ssize_t j) noexcept nogil:
        if j == 0 or j == self.grid.rows - 1:
            return self.repairs.top.failed if j else self.repairs.bottom.failed
        return self.failed_lines + (j & 1) * self.grid.pitch

    cdef void find_primitives(self, Py_ssize_t j) noexcept nogil:
        """Row j's, at the start of the step."""
        find_primitives(self.start(j), self.grid.row(j), self.grid, self.gas, self.theta_floor)
        self.remap(self.start(j))

    cdef void begin_row(self, Py_ssize_t j) noexcept nogil:
        """Row j's primitives, and the first-order flux below it."""
        cdef Py_ssize_t i, pitch = self.grid.pitch
        cdef IdealGas gas = self.gas
        cdef const real* start = self.start(j)
        cdef const real* below = self.start(j - 1)
        cdef real* flux = self.first_order(j)
        self.find_primitives(j)
        for i from 0 <= i < self.grid.width by LANES:
            store_conserved(flux + i, pitch, hllc_along_z(
                load_primitive(below + i, pitch), load_primitive(start + i, pitch), gas))
        self.block_inflow(flux, j, below, start)

    cdef void predict(self, Py_ssize_t j) noexcept nogil:
        """Row j's primitives half a step on, from first-order fluxes."""
        cdef Py_ssize_t i, pitch = self.grid.pitch, last = self.grid.width - LANES
        cdef IdealGas gas = self.gas
        cdef RowForces forces = self.forces.on_row(j)
        cdef real half_dt = 0.5 * self.dt, courant = half_dt / self.grid.dx
        cdef Floors floors = Floors(self.density_floor, self.theta_floor)
        cdef const real* cells = self.grid.row(j)
        cdef const real* start = self.start(j)
        cdef const real* below = self.first_order(j)
        cdef const real* above = self.first_order(j + 1)
        cdef const real* inside = self.grid.inside
        cdef const real* coming = self.grid.row_to_prefetch(j + 2)
        cdef real* half = self.half(j)
        cdef Conserved u, left, right = self.first_order_right_of(start - LANES, pitch, gas)
        cdef Conserved next_right = self.first_order_right_of(start, pitch, gas)
        cdef Primitive w
        cdef Acceleration a
        cdef FloorCounts counts = FloorCounts(splat(0), splat(0))
        for i from 0 <= i <= last by LANES:
            prefetch(coming + i)
            prefetch(coming + MX * pitch + i)
            left, right = right, next_right
            next_right = self.first_order_right_of(start + min(i + LANES, last), pitch, gas)
            u = plus_scaled(load_conserved(cells + i, pitch), courant, net_inflow(
                flux_left_of(left, right), right, below + i, above + i, pitch))
            w = floored(u, gas, floors, load(inside + i), &counts)
            a = acceleration(forces, i, load(start + VX * pitch + i), load(start + VY * pitch + i))
            store_primitive(half + i, pitch, kicked(w, a, half_dt))
        self.remap(half)
        self.repairs.count_floors(counts)

    cdef void reconstruct_row(self, Py_ssize_t j) noexcept nogil:
        """Row j's slopes along z, and the second-order flux below it."""
        cdef Py_ssize_t i, first, end, pitch = self.grid.pitch
        cdef IdealGas gas = self.gas
        cdef const real* below = self.half(j - 1)
        cdef const real* here = self.half(j)
        cdef const real* above = self.half(j + 1)
        cdef const real* coming = self.grid.row_to_prefetch(j + 3)
        cdef const real* top_faces_below = self.top_faces(j - 1)
        cdef real* top_faces = self.top_faces(j)
        cdef real* flux = self.second_order(j)  # holds the bottom faces at first
        cdef Faces faces
        for first from 0 <= first < self.grid.width by ROW_STRIP:
            end = min(first + ROW_STRIP, self.grid.width)
            for i from first <= i < end by LANES:
                prefetch(coming + MY * pitch + i)
                faces = reconstruct(load_primitive(below + i, pitch),
                                    load_primitive(here + i, pitch),
                                    load_primitive(above + i, pitch))
                store_primitive(flux + i, pitch, faces.lower)
                store_primitive(top_faces + i, pitch, faces.upper)
            if j >= 0:
                for i from first <= i < end by LANES:
                    store_conserved(flux + i, pitch, hllc_along_z(
                        load_primitive(top_faces_below + i, pitch),
                        load_primitive(flux + i, pitch), gas))
        self.block_inflow(flux, j, below, here)

    cdef bint correct(self, Py_ssize_t j) noexcept nogil:
        """Advance row j a whole step with second-order fluxes; say whether any cell failed."""
        # Two copies of the loop, since even a branch in it costs 2% of the step.
        return self.update(j, True) if self.grid.mass_fluxes else self.update(j, False)

    cdef inline bint update(self, Py_ssize_t j, bint records_mass) noexcept nogil:
        cdef Py_ssize_t i, pitch = self.grid.pitch, last = self.grid.width - LANES
        cdef IdealGas gas = self.gas
        cdef RowForces forces = self.forces.on_row(j)
        cdef real half_dt = 0.5 * self.dt, courant = self.dt / self.grid.dx
        cdef real density_floor = self.density_floor
        cdef real* cells = self.grid.row(j)
        cdef const real* half = self.half(j)
        cdef const real* below = self.second_order(j)
        cdef const real* above = self.second_order(j + 1)
        cdef const real* inside = self.grid.inside
        cdef const real* coming = self.grid.row_to_prefetch(j + 4)
        cdef real* failed = self.failed(j)
        cdef real* masses = self.grid.mass_flux_row(j, 0) if records_mass else NULL
        cdef Faces before = reconstruct_along_x(half + 1 - LANES, pitch)
        cdef Faces ahead = reconstruct_along_x(half + 1, pitch)
        cdef Conserved old, new, left, right = flux_behind(before, before, gas)
        cdef Conserved next_right = flux_behind(before, ahead, gas)
        cdef vec failure, failures = splat(0)
        before, ahead = ahead, reconstruct_along_x(half + 1 + min(<Py_ssize_t> LANES, last), pitch)
        for i from 0 <= i <= last by LANES:
            prefetch(coming + MZ * pitch + i)
            prefetch(coming + ENERGY * pitch + i)
            left, right, next_right = right, next_right, flux_behind(before, ahead, gas)
            before, ahead = ahead, reconstruct_along_x(half + 1 + min(i + 2 * LANES, last), pitch)
            old = load_conserved(cells + i, pitch)
            new = plus_scaled(old, courant, net_inflow(
                flux_left_of(left, right), right, below + i, above + i, pitch))
            new = accelerate(old, new, acceleration(
                forces, i, load(half + VX * pitch + i), load(half + VY * pitch + i)), half_dt)
            store_conserved(cells + i, pitch, new)
            failure = where(is_physical(new, density_floor), splat(0), load(inside + i))
            store(failed + i, failure)
            failures = failures + failure
            if records_mass:
                prefetch(masses + 2 * pitch + i)  # the next row's two lines
                prefetch(masses + 3 * pitch + i)
                store(masses + THROUGH_X * pitch + i, courant * right.rho)
                store(masses + THROUGH_Z * pitch + i, courant * load(above + i))
        self.grid.book_outflow(j, below, above, 0, self.grid.nx, 1, pitch, courant)
        if records_mass:
            self.record_boundary_fluxes(j, courant)
        if not any_positive(failures):
            return False
        self.repairs.repairs += <long long> lane_sum(failures)
        return True

    # Boundaries.

    cdef void record_boundary_fluxes(self, Py_ssize_t j, real courant) noexcept nogil:
        """The mass through row j's periodic edge, and through the slab's bottom."""
        cdef Py_ssize_t i
        cdef real* bottom = self.grid.mass_flux_row(-1, 0) + THROUGH_Z * self.grid.pitch
        self.grid.edge_mass_flux(j, 0)[0] = self.grid.mass_flux_row(j, 0)[self.grid.nx - 1]
        if j == 0:
            for i from 0 <= i < self.grid.width by LANES:
                store(bottom + i, courant * load(self.second_order(0) + i))

    cdef inline void remap(self, real* primitives) noexcept nogil:
        """Shearing-periodic ghost cells in x."""
        cdef Py_ssize_t variable
        for variable in range(VARIABLES):
            self.grid.wrap(primitives + variable * self.grid.pitch,
                           self.shear_jump if variable == 2 else 0)

    cdef void block_inflow(
        self, real* flux, Py_ssize_t j, const real* below, const real* above
    ) noexcept nogil:
        if self.open_bottom and j == 0:
            block_inflow(flux, above, -1, self.grid.nx, self.grid.pitch)
        elif self.open_top and j == self.grid.rows:
            block_inflow(flux, below, 1, self.grid.nx, self.grid.pitch)

    # What the repair needs to know: each first-order flux's excess over the second-order one.

    cdef inline Conserved first_order_right_of(
        self, const real* cells, Py_ssize_t pitch, IdealGas gas
    ) noexcept nogil:
        return hllc(load_primitive(cells, pitch), load_primitive(cells + 1, pitch), gas)

    cdef Conserved excess_right_of(self, Py_ssize_t j, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t pitch = self.grid.pitch
        cdef Faces left = reconstruct_along_x(self.half(j) + i, pitch)
        cdef Faces right = reconstruct_along_x(self.half(j) + i + 1, pitch)
        return difference(self.first_order_right_of(self.start(j) + i, pitch, self.gas),
                          hllc(left.upper, right.lower, self.gas))

    cdef int repair_along(self, Py_ssize_t j) except -1:
        cdef real courant = self.dt / self.grid.dx
        cdef real* cells = self.grid.row(j)
        cdef real* failed = self.failed(j)
        cdef Py_ssize_t i
        self.grid.wrap(failed, 0)
        for i in range(self.grid.nx):
            if failed[i - 1] + failed[i]:
                self.repairs.note(
                    cells + i, self.half(j) + i, courant, self.excess_right_of(j, i - 1), LEFT_FACE)
            if failed[i] + failed[i + 1]:
                self.repairs.note(
                    cells + i, self.half(j) + i, -courant, self.excess_right_of(j, i), RIGHT_FACE)
        return 0

    cdef int repair_below(self, Py_ssize_t j) except -1:
        cdef real courant = self.dt / self.grid.dx
        cdef Py_ssize_t i, pitch = self.grid.pitch
        cdef const real* failed = self.failed(j)
        cdef const real* failed_below = self.failed(j - 1)
        cdef Conserved excess
        for i in range(self.grid.nx):
            if failed[i] + failed_below[i]:
                excess = difference(
                    hllc_along_z(load_primitive(self.start(j - 1) + i, pitch),
                                 load_primitive(self.start(j) + i, pitch), self.gas),
                    load_conserved(self.second_order(j) + i, pitch))
                self.repairs.note(
                    self.grid.row(j - 1) + i, self.half(j - 1) + i, -courant, excess, TOP_FACE)
                self.repairs.note(
                    self.grid.row(j) + i, self.half(j) + i, courant, excess, BOTTOM_FACE)
        return 0


cdef inline Conserved flux_behind(Faces before, Faces here, IdealGas gas) noexcept nogil:
    """Through the left faces of the cells `here`; `before` is the vector to their left."""
    return hllc(primitive_left_of(before.upper, here.upper), here.lower, gas)


cdef inline Conserved net_inflow(
    Conserved left, Conserved right, const real* below, const real* above, Py_ssize_t pitch
) noexcept nogil:
    return plus_scaled(difference(left, right), 1, flux_difference(below, above, pitch))
