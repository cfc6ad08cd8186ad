# Body forces: Coriolis and tidal, the stars' gravity, and the gas's own.

cdef struct Acceleration:
    vec x, y, z

cdef struct RowForces:
    real x_per_vy, y_per_vx  # Coriolis
    const real* tidal
    real external
    const real* potential  # with the rows below and above it one pitch away
    Py_ssize_t pitch
    real gradient  # -1 / (2 dx)


cdef inline Acceleration acceleration(
    RowForces forces, Py_ssize_t i, vec vx, vec vy
) noexcept nogil:
    cdef const real* phi = forces.potential + i
    return Acceleration(
        fused(forces.gradient, load(phi + 1) - load(phi - 1),
              fused(forces.x_per_vy, vy, load(forces.tidal + i))),
        forces.y_per_vx * vx,
        fused(forces.gradient, load(phi + forces.pitch) - load(phi - forces.pitch),
              forces.external))


cdef inline Conserved accelerate(
    Conserved old, Conserved new, Acceleration a, real half_dt
) noexcept nogil:
    """Add a whole step's impulse and work to `new`, which holds the step's fluxes already.

    Both use the mean of the old and new states. A cloud in free fall then gains exactly a dt, and
    no heat, however sharp its edge.
    """
    cdef vec ax = half_dt * a.x, ay = half_dt * a.y, az = half_dt * a.z
    cdef vec masses = old.rho + new.rho
    new.mx = fused(masses, ax, new.mx)
    new.my = fused(masses, ay, new.my)
    new.mz = fused(masses, az, new.mz)
    new.energy = new.energy + fused(
        old.mx + new.mx, ax, fused(old.my + new.my, ay, (old.mz + new.mz) * az))
    return new


cdef class Forces:
    """The force fields on a slab."""

    cdef readonly object potential  # [row, x], with margins and one more row at either end
    cdef Grid grid
    cdef RowForces common
    cdef object external
    cdef const real* external_rows

    def __init__(self, Grid grid, double x_per_vy, double y_per_vx, tidal, external):
        self.grid = grid
        self.potential = aligned((grid.rows + 2, grid.pitch))
        self.external = np.array(external, DTYPE).reshape(grid.rows)
        self.external_rows = address(self.external)
        self.common = RowForces(x_per_vy, y_per_vx, grid.line_of(tidal), 0,
                                address(self.potential) + grid.pitch + grid.margin,
                                grid.pitch, -0.5 / grid.dx)

    cdef inline real* potential_row(self, Py_ssize_t j) noexcept nogil:
        return <real*> self.common.potential + j * self.grid.pitch

    cdef inline RowForces on_row(self, Py_ssize_t j) noexcept nogil:
        cdef RowForces forces = self.common
        forces.external = self.external_rows[j]
        forces.potential = self.potential_row(j)
        return forces
