# The predictor: the primitives and the field half a step on, from first-order fluxes.

cdef enum:
    # The planes that the predictor may finish while the slab's ends travel to its neighbours.
    LEAD = 4
    # It keeps those, the two that it works on next, and the one that the corrector last finished.
    RING = LEAD + 3

PREDICTOR_LEAD = LEAD


@cython.final
cdef class Predictor(Stage):
    """A plane takes `load`, `sweep` and `finish`, each once its neighbours have had the one before.

    Its `start` and `half` primitives last until the corrector has finished the planes beside it.
    """

    cdef readonly Planes start, half, half_faces
    cdef real theta_floor
    cdef real half_tilt

    def __init__(self, Repairs repairs, Forces forces, Planes field, *, double theta_floor,
                 **settings):
        cdef Grid grid = forces.grid
        self.start = Planes(grid, PRIMITIVES, grid.nz, kept=4, ring=RING, ghosts=1)
        self.half = Planes(grid, PRIMITIVES, grid.nz, kept=3, ring=RING, ghosts=2)
        self.half_faces = Planes(grid, FACE_LINES, grid.nz, kept=2, ring=LEAD)
        super().__init__(repairs, forces, self.start, field, kept=3, **settings)
        self.theta_floor = theta_floor

    def begin(self, double dt, double tilt, double half_tilt):
        """For a whole step of dt, with the grid's tilts now and half a step on."""
        Stage.begin(self, dt / 2, tilt)
        self.half_tilt = self.forces.common.tilt = half_tilt

    def load(self, Py_ssize_t k):
        cdef Py_ssize_t i, j, pitch = self.grid.pitch, width = self.grid.width
        cdef IdealGas gas = self.solver.gas
        cdef real theta_floor = self.theta_floor, tilt = self.tilt.slope
        cdef real* cells
        cdef real* start
        cdef const real* faces
        cdef const real* ahead
        for j in range(self.grid.ny):
            cells, start = self.grid.row(k, j), self.start.row(k, j)
            faces, ahead = self.faces.row(k, j), self.faces.row(k, j + 1)
            self.grid.fill_padding(cells)
            for i from 0 <= i < width by LANES:
                store_primitive(start + i, pitch, starting_primitives(
                    load_conserved(cells + i, pitch), gas, theta_floor))
                store_field(start + i, pitch, at_centres(faces + i, ahead + i, pitch, tilt))
        self.grid.fill_edges(self.start.plane(k), self.start.row_size, PRIMITIVES, 1)

    cdef const real* gas_row(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        return self.half.row(k, j)

    cdef void advance_gas(
        self, Py_ssize_t k, Py_ssize_t j, Py_ssize_t first, const Inflow* strip_inflow
    ) noexcept nogil:
        cdef Py_ssize_t n, pitch = self.grid.pitch, count = self.cells_from(first)
        cdef const real* start = self.start.row(k, j) + first
        cdef real* half = self.half.row(k, j) + first
        cdef IdealGas gas = self.solver.gas
        cdef Inflow inflow = strip_inflow[0]
        cdef RowForces forces = self.forces.on_row(k, j)
        cdef real dt = self.dt, density_floor = self.repairs.density_floor
        cdef Primitive w
        cdef Conserved u
        for n from 0 <= n < count by LANES:
            w = load_primitive(start + n, pitch)
            u = after_inflow(to_conserved(w, gas), inflow, n)
            u.rho = larger(splat(density_floor), u.rho)
            store_primitive(half + n, pitch, kicked(
                to_primitive(u, gas), acceleration_in_3d(forces, first + n, w.vx, w.vy), dt))

    def finish(self, Py_ssize_t k):
        cdef Py_ssize_t j
        for j in range(self.grid.ny):
            self.finish_row(k, j)
        self.grid.fill_edges(self.half.plane(k), self.half.row_size, PRIMITIVES, 2)

    cdef void finish_row(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, pitch = self.grid.pitch, width = self.grid.width
        cdef const real* old = self.faces.row(k, j)
        cdef const real* ahead = self.faces.row(k, j + 1)
        cdef real* new = self.half_faces.row(k, j)
        cdef real* half = self.half.row(k, j)
        cdef const real* start = self.start.row(k, j)
        cdef EdgesAround edges = edges_around(self.edges, k, j)
        cdef real scale = 0.25 * self.dt / self.grid.dx, theta_floor = self.theta_floor
        cdef real gamma_minus_one = self.solver.gas.gamma_minus_one
        cdef Induced field
        cdef vec pressure
        cdef mask failed
        for i from 0 <= i < width by LANES:
            field = induce(new + i, old + i, ahead + i, minus_curl(edges, i, pitch), scale, pitch,
                           self.half_tilt)
            store_field(half + i, pitch, field.centre)
            pressure = fused(-gamma_minus_one, field.energy, load(half + PRESSURE * pitch + i))
            failed = less(pressure, theta_floor * load(half + i))
            if any_lane(failed):
                # In a strong field the pressure is a small difference, and the floor a poor guess.
                pressure = where(failed, load(half + i) * load(start + PRESSURE * pitch + i)
                                 / load(start + i), pressure)
                self.repairs.temperature_floors += <long long> lane_sum(
                    where(failed, load(self.grid.inside + i), splat(0)))
            store(half + PRESSURE * pitch + i, pressure)
        induce_last(new, old, edges, scale, self.grid)
