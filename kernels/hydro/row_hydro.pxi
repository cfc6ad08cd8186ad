# The predictor and the corrector, as one sweep up a 2D slab.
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
cdef class RowHydro(Repairable):
    """Advances a grid whose ghost rows are filled.

    Call `predict_edges`, fill the ghost rows of `edges`, and `sweep`. `repairs.apply` finishes.
    """

    # The half step on EDGE_ROWS each: beyond the bottom, at the bottom, at the top, beyond the top.
    cdef readonly object edges
    cdef Forces forces
    cdef IdealGas gas
    cdef real shear_jump, density_floor, theta_floor
    cdef bint open_bottom, open_top
    cdef Py_ssize_t row_size
    cdef real* start_rows
    cdef real* half_rows
    cdef real* edge_rows
    cdef real* z_flux_rows
    cdef real* top_face_rows
    cdef real* right_masses  # the present row's flux of mass through its right faces

    def __init__(self, Grid grid, Forces forces, Repairs repairs, *, double shear_jump,
                 double theta_floor, bint open_bottom, bint open_top):
        """`shear_jump` is the change of v_y across the box; theta is P / rho."""
        self.grid, self.forces, self.repairs = grid, forces, repairs
        self.gas = ideal_gas(grid)
        self.shear_jump, self.theta_floor = shear_jump, theta_floor
        self.density_floor = repairs.density_floor
        self.open_bottom, self.open_top = open_bottom, open_top
        self.row_size = grid.row_size
        self.start_rows = grid.lines(START_ROWS * VARIABLES)
        self.half_rows = grid.lines(HALF_ROWS * HALF_LINES)
        self.edges = aligned((4 * EDGE_ROWS, HALF_LINES, grid.pitch), 1)
        self.edge_rows = address(self.edges) + grid.margin
        self.z_flux_rows = grid.lines(2 * VARIABLES)
        self.top_face_rows = grid.lines(2 * VARIABLES)
        self.right_masses = grid.lines(1)

    def predict_edges(self, double dt):
        """Begin a step. The bottom comes last, so that the sweep can go on from there."""
        cdef Py_ssize_t first, k
        self.dt = dt
        for first in (self.grid.nz - EDGE_ROWS, 0):
            self.find_primitives(first - 1)
            self.find_primitives(first)
            for k in range(first, first + EDGE_ROWS):
                self.find_primitives(k + 1)
                self.predict(k)

    def sweep(self):
        cdef Py_ssize_t k, top_edge = self.grid.nz - EDGE_ROWS
        self.reconstruct_row(-1)
        self.reconstruct_row(0)
        for k in range(self.grid.nz):
            if k + 3 <= self.grid.nz:  # At the top, only the repairs need them.
                self.find_primitives(k + 3)
            if k + 2 < top_edge:
                self.predict(k + 2)
            self.reconstruct_row(k + 1)
            if self.correct(k):
                self.repair_row(k, 0)

    # The rolling rows. A row of fluxes belongs to the faces below row k.

    cdef inline real* start(self, Py_ssize_t k) noexcept nogil:
        return self.start_rows + (k + START_ROWS) % START_ROWS * self.row_size

    cdef inline real* half(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t size = HALF_LINES * self.grid.pitch
        if k < EDGE_ROWS:
            return self.edge_rows + (EDGE_ROWS + k) * size
        if k >= self.grid.nz - EDGE_ROWS:
            return self.edge_rows + (3 * EDGE_ROWS + k - self.grid.nz) * size
        return self.half_rows + k % HALF_ROWS * size

    cdef inline Weights weights(self, int axis, Py_ssize_t k) noexcept nogil:
        """For the lower faces of row k's cells."""
        cdef Py_ssize_t line = (WEIGHTS + axis) * self.grid.pitch
        return Weights(self.half(k - (axis == Z)) + line - (axis == X), self.half(k) + line)

    cdef inline real* z_flux(self, Py_ssize_t k) noexcept nogil:
        return self.z_flux_rows + (k & 1) * self.row_size

    cdef inline real* top_faces(self, Py_ssize_t k) noexcept nogil:
        return self.top_face_rows + (k & 1) * self.row_size

    cdef void find_primitives(self, Py_ssize_t k) noexcept nogil:
        """Row k's, at the start of the step."""
        self.grid.fill_padding(self.grid.plane(k))
        find_primitives(self.start(k), self.grid.plane(k), 0, self.grid.width, self.grid.pitch,
                        self.gas, self.theta_floor)
        self.remap(self.start(k))

    cdef void predict(self, Py_ssize_t k) noexcept nogil:
        """Row k's primitives half a step on."""
        cdef Py_ssize_t i, pitch = self.grid.pitch, width = self.grid.width
        cdef RowForces forces = self.forces.on_plane(k)
        cdef Prediction step = prediction_for(self.grid, self.dt, 0)
        cdef Rows rows = Rows(
            self.start(k), NULL, NULL, self.start(k - 1), self.start(k + 1), pitch, False)
        cdef const real* coming = self.grid.plane_to_prefetch(k + 2)
        cdef real* half = self.half(k)
        for i from 0 <= i < width by LANES:
            prefetch(coming + i)
            push_gas(half, half + WEIGHTS * pitch, rows, i, step, forces, False)
        for i from 0 <= i < width by LANES:
            prefetch(coming + MX * pitch + i)
            carry_gas(half, rows, i, step)
        self.remap(half)
        self.grid.wrap(half + (WEIGHTS + X) * pitch, 0)

    cdef void reconstruct_row(self, Py_ssize_t k) noexcept nogil:
        """Row k's slopes along z, and the second-order flux below it."""
        cdef Py_ssize_t i, first, end, pitch = self.grid.pitch
        cdef IdealGas gas = self.gas
        cdef const real* below = self.half(k - 1)
        cdef const real* here = self.half(k)
        cdef const real* above = self.half(k + 1)
        cdef const real* coming = self.grid.plane_to_prefetch(k + 3)
        cdef const real* top_faces_below = self.top_faces(k - 1)
        cdef real* top_faces = self.top_faces(k)
        cdef real* flux = self.z_flux(k)  # holds the bottom faces at first
        cdef Weights weights = self.weights(Z, k)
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
            if k >= 0:
                for i from first <= i < end by LANES:
                    store_conserved(flux + i, pitch, hllc_along_z(
                        load_primitive(top_faces_below + i, pitch),
                        load_primitive(flux + i, pitch), weight_at(weights, i), gas))
        self.block_inflow(flux, k, below, here)

    cdef bint correct(self, Py_ssize_t k) noexcept nogil:
        """Advance row k a whole step with second-order fluxes; say whether any cell failed."""
        cdef Py_ssize_t i, pitch = self.grid.pitch, last = self.grid.width - LANES
        cdef IdealGas gas = self.gas
        cdef RowForces forces = self.forces.on_plane(k)
        cdef real half_dt = 0.5 * self.dt, courant = self.dt / self.grid.dx
        cdef real density_floor = self.density_floor
        cdef real* cells = self.grid.plane(k)
        cdef const real* half = self.half(k)
        cdef const real* below = self.z_flux(k)
        cdef const real* above = self.z_flux(k + 1)
        cdef const real* coming = self.grid.plane_to_prefetch(k + 4)
        cdef real* right_masses = self.right_masses
        cdef Faces before = reconstruct_along_x(half + 1 - LANES, pitch)
        cdef Faces ahead = reconstruct_along_x(half + 1, pitch)
        cdef Weights weights = self.weights(X, k)
        cdef Conserved old, new, left
        cdef Conserved right = flux_behind(before, before, weight_at(weights, 1 - LANES), gas)
        cdef Conserved next_right = flux_behind(before, ahead, weight_at(weights, 1), gas)
        cdef mask failed = less(splat(0), splat(0))
        before, ahead = ahead, reconstruct_along_x(half + 1 + min(<Py_ssize_t> LANES, last), pitch)
        for i from 0 <= i <= last by LANES:
            prefetch(coming + MZ * pitch + i)
            prefetch(coming + ENERGY * pitch + i)
            left, right, next_right = right, next_right, flux_behind(
                before, ahead, weight_at(weights, 1 + min(i + LANES, last)), gas)
            before, ahead = ahead, reconstruct_along_x(half + 1 + min(i + 2 * LANES, last), pitch)
            old = load_conserved(cells + i, pitch)
            new = plus_scaled(old, courant, net_inflow(
                flux_left_of(left, right), right, below + i, above + i, pitch))
            new = accelerate(old, new, acceleration(
                forces, i, load(half + VX * pitch + i), load(half + VY * pitch + i)), half_dt)
            store_conserved(cells + i, pitch, new)
            store(right_masses + i, right.rho)
            failed = failed | ~is_physical(new, density_floor)
        self.grid.record_fluxes(k, 0, 0, self.grid.width, courant, right_masses, in_lines(NULL, 0),
                                in_lines(below, pitch), in_lines(above, pitch), 1)
        return any_lane(failed)

    # Boundaries.

    cdef inline void remap(self, real* primitives) noexcept nogil:
        """Shearing-periodic ghost cells in x."""
        cdef Py_ssize_t variable
        for variable in range(VARIABLES):
            self.grid.wrap(primitives + variable * self.grid.pitch,
                           self.shear_jump if variable == VY else 0)

    cdef void block_inflow(
        self, real* flux, Py_ssize_t k, const real* below, const real* above
    ) noexcept nogil:
        if self.open_bottom and k == 0:
            block_inflow(flux, above, -1, self.grid.nx, self.grid.pitch)
        elif self.open_top and k == self.grid.nz:
            block_inflow(flux, below, 1, self.grid.nx, self.grid.pitch)

    # What the repair needs to know: each first-order flux's excess over the second-order one.

    cdef const real* half_step(self, Place cell) noexcept nogil:
        return self.half(cell.k) + cell.i

    cdef Conserved excess(self, Place failed, Place lower, Place upper, int axis) noexcept nogil:
        cdef Py_ssize_t pitch = self.grid.pitch
        cdef const real* half = self.half_step(lower)
        cdef Primitive under = load_primitive(self.start(lower.k) + lower.i, pitch)
        cdef Primitive over = load_primitive(self.start(upper.k) + upper.i, pitch)
        if axis == X:
            return difference(hllc(under, over, splat(1), self.gas), hllc(
                reconstruct_along_x(half, pitch).upper, reconstruct_along_x(half + 1, pitch).lower,
                weight_at(self.weights(X, upper.k), upper.i), self.gas))
        cdef Conserved flux = hllc_along_z(under, over, splat(1), self.gas)
        if self.open_bottom and upper.k == 0:
            block_inflow(<real*> &flux, <real*> &over, -1, 1, LANES)
        elif self.open_top and upper.k == self.grid.nz:
            block_inflow(<real*> &flux, <real*> &under, 1, 1, LANES)
        return difference(flux, load_conserved(self.z_flux(upper.k) + upper.i, pitch))

    cdef int repair_face(self, Place failed, Place lower, int axis) except -1:
        """The edge's two sides may store v_y in different frames, so each has a flux of its own."""
        cdef Place first = Place(failed.k, 0, 0), last = Place(failed.k, 0, self.grid.nx - 1)
        if axis != X or 0 <= lower.i < last.i:
            return Repairable.repair_face(self, failed, lower, axis)
        self.note(last, RIGHT_FACE, self.excess(failed, last, moved(last, X, 1), X))
        return self.note(first, LEFT_FACE, self.excess(failed, moved(first, X, -1), first, X))


cdef inline Conserved flux_behind(
    Faces before, Faces here, vec weight, IdealGas gas
) noexcept nogil:
    """Through the left faces of the cells `here`; `before` is the vector to their left."""
    return hllc(primitive_left_of(before.upper, here.upper), here.lower, weight, gas)


cdef inline Conserved net_inflow(
    Conserved left, Conserved right, const real* below, const real* above, Py_ssize_t pitch
) noexcept nogil:
    return plus_scaled(difference(left, right), 1, flux_difference(below, above, pitch))
