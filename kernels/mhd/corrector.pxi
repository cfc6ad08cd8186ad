# The corrector: a whole step, in place, from second-order fluxes at the half step.


@cython.final
cdef class Corrector(PlaneFluxes):
    """A plane takes `sweep` once the predictor has finished two on each side, and then `finish`."""

    cdef Planes field, start
    cdef real* first_row  # of the field on the plane, as it was
    cdef real* spare  # for one face: three strips of states, and one of fluxes

    def __init__(self, Repairs repairs, Predictor predictor, **ends):
        super().__init__(repairs, predictor.forces, predictor.half, predictor.half_faces, **ends)
        self.field, self.start = predictor.field, predictor.start
        self.first_row = self.grid.lines(FACE_LINES + 1)
        self.spare = new_strips(self.grid, 3 * SIDE_LINES + FLUX_LINES)

    cdef void advance_gas(
        self, Py_ssize_t k, Py_ssize_t j, Py_ssize_t first, const Inflow* strip_inflow
    ) noexcept nogil:
        cdef Py_ssize_t n, pitch = self.grid.pitch, count = self.cells_from(first)
        cdef const real* half = self.cells.row(k, j) + first
        cdef real* cells = self.grid.row(k, j) + first
        cdef Inflow inflow = strip_inflow[0]
        cdef RowForces forces = self.forces.on_row(k, j)
        cdef real half_dt = 0.5 * self.dt
        cdef Conserved old
        for n from 0 <= n < count by LANES:
            old = load_conserved(cells + n, pitch)
            store_conserved(cells + n, pitch, accelerate(
                old, after_inflow(old, inflow, n),
                acceleration_in_3d(forces, first + n, load(half + VX * pitch + n),
                                   load(half + VY * pitch + n)),
                half_dt))
        self.grid.record_fluxes(
            k, j, first, count, inflow.courant, inflow.fluxes.right,
            in_lines(inflow.fluxes.ahead, LINE), in_lines(inflow.fluxes.below, LINE),
            in_lines(inflow.fluxes.above, LINE), inflow.tilt.area)

    def finish(self, Py_ssize_t k):
        cdef Py_ssize_t j
        memcpy(self.first_row, self.field.plane(k), self.field.row_size * sizeof(real))
        for j in range(self.grid.ny):
            if self.finish_row(k, j):
                self.repair_row(k, j)

    cdef bint finish_row(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """Say whether any cell failed."""
        cdef Py_ssize_t i, pitch = self.grid.pitch, width = self.grid.width
        cdef Py_ssize_t row_size = self.field.row_size
        cdef real* faces = self.field.row(k, j)
        cdef const real* ahead = self.first_row if j + 1 == self.grid.ny else faces + row_size
        cdef real* cells = self.grid.row(k, j)
        cdef EdgesAround edges = edges_around(self.edges, k, j)
        cdef real scale = 0.25 * self.dt / self.grid.dx, density_floor = self.repairs.density_floor
        cdef real tilt = self.tilt.slope
        cdef Conserved u
        cdef mask failed = less(splat(0), splat(0))
        for i from 0 <= i < width by LANES:
            prefetch_row(cells + self.grid.row_size, i)
            prefetch_lines(faces + 2 * row_size, i, FACE_LINES + 1)
            prefetch_edges(edges, i, pitch)
            u = load_conserved(cells + i, pitch)
            u.energy -= induce(faces + i, faces + i, ahead + i, minus_curl(edges, i, pitch), scale,
                               pitch, tilt).energy
            store(cells + ENERGY * pitch + i, u.energy)
            failed = failed | (is_inside(self.grid, i) & ~is_physical(u, density_floor))
        induce_last(faces, faces, edges, scale, self.grid)
        return any_lane(failed)

    # The repair changes only the gas's fluxes. Changing the edge fields too is no more stable.

    cdef const real* half_step(self, Place cell) noexcept nogil:
        return self.cells.row(cell.k, cell.j) + cell.i

    cdef Conserved excess(self, Place failed, Place lower, Place upper, int axis) noexcept nogil:
        cdef Py_ssize_t pitch = self.grid.pitch, line = (BX + axis) * pitch
        cdef const real* behind = self.start.row(lower.k, lower.j) + lower.i
        cdef const real* ahead = self.start.row(upper.k, upper.j) + upper.i
        cdef real normal = 0.5 * (behind[line] + ahead[line])
        if axis == Y:
            normal += 0.5 * self.tilt.slope * (behind[BX * pitch] + ahead[BX * pitch])
        cdef Conserved first_order = self.flux(
            Stencil(behind, behind, behind, pitch), Stencil(ahead, ahead, ahead, pitch), normal,
            Weights(self.grid.inside, self.grid.inside), upper, axis)
        return difference(first_order, self.flux(
            self.stencil(lower, axis), self.stencil(upper, axis),
            self.normal_field(failed, upper, axis), self.weights(axis, upper.k, upper.j, upper.i),
            upper, axis))

    cdef Stencil stencil(self, Place cell, int axis) noexcept nogil:
        return Stencil(self.half_step(moved(cell, axis, -1)), self.half_step(cell),
                       self.half_step(moved(cell, axis, 1)), self.grid.pitch)

    cdef real normal_field(self, Place failed, Place upper, int axis) noexcept nogil:
        """At the half step, from the failed cell's own plane."""
        cdef const real* faces = self.faces.row(failed.k, upper.j) + upper.i
        if axis == X:
            return faces[0]
        return faces[self.grid.pitch * (
            BEHIND if axis == Y else BELOW if upper.k == failed.k else ABOVE)]

    cdef Conserved flux(
        self, Stencil lower, Stencil upper, real normal, Weights weights, Place at, int axis
    ) noexcept nogil:
        """Through the lower face of the cell `at`, in the first lane."""
        cdef real* left = self.spare
        cdef real* right = left + SIDE_LINES * LINE
        cdef real* unused = right + SIDE_LINES * LINE
        cdef real* flux = unused + SIDE_LINES * LINE
        cdef real[LANES] normals
        store(normals, splat(normal))
        find_sides(unused, left, lower, axis, 1)
        find_sides(right, unused, upper, axis, 1)
        if axis == Y:
            turn_sides(left, right, self.normal, normals, 1, self.tilt)
            store(normals, load(self.normal))
        if axis == Z and self.is_open(at.k):
            left = right = <real*> self.without_inflow(left if at.k else right, at.k, 1)
        solve_hlld(&self.solver, flux, left, right, normals, weights, 1, &self.solver.nothing, 0)
        return in_box_frame(load_conserved(flux, LINE), axis, self.tilt)
