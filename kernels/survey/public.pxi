# What plugins ask for in every step: the gas in public units, and a change of its velocity.
#
# The arrays are doubles in either precision. These loops are plain enough for the compiler to
# vectorise them.

cdef extern from *:
    """typedef double *__restrict__ doubles;"""
    ctypedef double* doubles


def public_fields(conserved, background, double gamma, double pressure_unit, double kelvin):
    """n, vx, vy, vz, pressure and neutral gas's temperature, from any [variable, ..., x].

    v_y is less the `background` along x. `kelvin` is that temperature at P / rho = 1.
    """
    rows = conserved.reshape(VARIABLES, -1, conserved.shape[conserved.ndim - 1])
    if rows.strides[2] != sizeof(real):
        rows = np.ascontiguousarray(rows)
    results = [np.empty(conserved.shape[1:]) for _ in range(6)]
    cdef double* out[6]
    for n in range(6):
        out[n] = doubles_of(results[n])
    cdef const real* cells = <real*> <size_t> rows.ctypes.data
    cdef Py_ssize_t row, first, count = rows.shape[1], nx = rows.shape[2]
    cdef Py_ssize_t pitch = rows.strides[0] // rows.itemsize
    cdef Py_ssize_t step = rows.strides[1] // rows.itemsize
    cdef const double* shear = doubles_of(background)
    for row in range(count):
        first = row * nx
        public_row(out[0] + first, out[1] + first, out[2] + first, out[3] + first, out[4] + first,
                   out[5] + first, cells + row * step, pitch, nx, shear, gamma, pressure_unit,
                   kelvin)
    return results


cdef void public_row(
    doubles n, doubles vx, doubles vy, doubles vz, doubles pressure, doubles temperature,
    const real* cells, Py_ssize_t pitch, Py_ssize_t nx, const double* shear, double gamma,
    double pressure_unit, double kelvin
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double rho, x, y, z, p
    for i in range(nx):
        rho = cells[i]
        x, y = cells[MX * pitch + i] / rho, cells[MY * pitch + i] / rho
        z = cells[MZ * pitch + i] / rho
        p = (gamma - 1) * (cells[ENERGY * pitch + i] - 0.5 * rho * (x * x + y * y + z * z))
        n[i], vx[i], vy[i], vz[i] = rho, x, y - shear[i], z
        pressure[i], temperature[i] = pressure_unit * p, kelvin * p / rho


def set_velocity(Grid grid, int line, velocity):
    """Of the whole slab, for the momentum in this line. The pressure stays."""
    velocity = np.ascontiguousarray(velocity, float)
    cdef const double* new = doubles_of(velocity)
    cdef Py_ssize_t row, pitch = grid.pitch
    cdef real* cells
    for row in range(grid.nz * grid.ny):
        cells = grid.origin + row * grid.row_size
        set_row_velocity(cells + line * pitch, cells + ENERGY * pitch, cells, new + row * grid.nx,
                         grid.nx)


cdef void set_row_velocity(
    unaliased momentum, unaliased energy, const real* rho, const double* velocity, Py_ssize_t nx
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double new
    for i in range(nx):
        new = rho[i] * velocity[i]
        energy[i] += (new - momentum[i]) * (new + momentum[i]) / (2 * rho[i])
        momentum[i] = new


def is_sound(Grid grid):
    """Whether every value is finite, and every density positive."""
    cdef Py_ssize_t i, row
    cdef vec zero = splat(0), total
    cdef mask failed = less(zero, zero)
    cdef Conserved u
    for row in range(grid.nz * grid.ny):
        for i from 0 <= i < grid.width by LANES:
            prefetch_row(grid.origin + (row + 1) * grid.row_size, i)
            u = load_conserved(grid.origin + row * grid.row_size + i, grid.pitch)
            total = (u.rho + u.mx) + (u.my + u.mz) + u.energy
            failed = failed | (
                is_inside(grid, i) & ~(less(zero, u.rho) & at_most(total - total, zero)))
    return not any_lane(failed)
