# Body forces: Coriolis and tidal, the stars' gravity, and the gas's own.

cdef struct Acceleration:
    vec x, y, z

cdef struct RowForces:
    real x_per_vy, y_per_vx  # Coriolis
    const real* tidal
    real external
    const real* potential  # with the rows below and above it one pitch away
    Py_ssize_t pitch
    const real* behind  # in 3D, the potential's rows on either side in y
    const real* ahead
    real gradient  # -1 / (2 dx)
    real tilt  # that of the grid at the potential's time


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


cdef inline Acceleration acceleration_in_3d(
    RowForces forces, Py_ssize_t i, vec vx, vec vy
) noexcept nogil:
    cdef Acceleration a = acceleration(forces, i, vx, vy)
    cdef vec step = load(forces.ahead + i) - load(forces.behind + i)
    a.x = fused(forces.tilt * forces.gradient, step, a.x)
    a.y = fused(forces.gradient, step, a.y)
    return a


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


@cython.final
cdef class Forces:
    """The force fields on a slab."""

    cdef readonly object potential  # [z, x] or [z, y, x], with margins and ghosts along z
    cdef Grid grid
    cdef RowForces common
    cdef object external
    cdef const real* external_rows

    def __init__(self, Grid grid, double x_per_vy, double y_per_vx, tidal, external,
                 potential=None):
        """`potential` is that of the same forces in another module, to share."""
        self.grid = grid
        self.potential = (
            grid.new_planes(grid.nz + 2, (grid.pitch,), 0) if potential is None else potential)
        self.external = np.array(external, DTYPE).reshape(grid.nz)
        self.external_rows = address(self.external)
        cdef Py_ssize_t pitch = grid.ny * grid.pitch
        self.common = RowForces(x_per_vy, y_per_vx, grid.line_of(tidal), 0,
                                address(self.potential) + pitch + grid.margin,
                                pitch, NULL, NULL, -0.5 / grid.dx, 0)

    cdef inline real* potential_plane(self, Py_ssize_t k) noexcept nogil:
        return <real*> self.common.potential + k * self.common.pitch

    cdef inline real* potential_row(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        return self.potential_plane(k) + self.grid.around(j) * self.grid.pitch

    cdef inline RowForces on_plane(self, Py_ssize_t k) noexcept nogil:
        cdef RowForces forces = self.common
        forces.external = self.external_rows[k]
        forces.potential = self.potential_plane(k)
        return forces

    cdef inline RowForces on_row(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef RowForces forces = self.on_plane(k)
        forces.potential = self.potential_row(k, j)
        forces.behind, forces.ahead = self.potential_row(k, j - 1), self.potential_row(k, j + 1)
        return forces
