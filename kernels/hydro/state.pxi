# The gas in one vector of cells, and the conversions between its two descriptions.

cdef struct Primitive:
    vec rho, vx, vy, vz, pressure

cdef struct Conserved:  # or a flux of these
    vec rho, mx, my, mz, energy

cdef struct IdealGas:
    real gamma
    real gamma_minus_one
    real heat_capacity  # 1 / (gamma - 1)
    real shock_factor  # (gamma + 1) / 2


cdef IdealGas ideal_gas(Grid grid) noexcept nogil:
    cdef double gamma = grid.gamma
    return IdealGas(gamma, gamma - 1, 1 / (gamma - 1), (gamma + 1) / 2)


cdef inline Primitive load_primitive(const real* cells, Py_ssize_t pitch) noexcept nogil:
    return Primitive(load(cells), load(cells + VX * pitch), load(cells + VY * pitch),
                     load(cells + VZ * pitch), load(cells + PRESSURE * pitch))


cdef inline Conserved load_conserved(const real* cells, Py_ssize_t pitch) noexcept nogil:
    cdef Primitive lines = load_primitive(cells, pitch)
    return Conserved(lines.rho, lines.vx, lines.vy, lines.vz, lines.pressure)


cdef inline void store_primitive(real* cells, Py_ssize_t pitch, Primitive w) noexcept nogil:
    store(cells, w.rho)
    store(cells + VX * pitch, w.vx)
    store(cells + VY * pitch, w.vy)
    store(cells + VZ * pitch, w.vz)
    store(cells + PRESSURE * pitch, w.pressure)


cdef inline void store_conserved(real* cells, Py_ssize_t pitch, Conserved u) noexcept nogil:
    store_primitive(cells, pitch, Primitive(u.rho, u.mx, u.my, u.mz, u.energy))


cdef inline vec squared(vec x, vec y, vec z) noexcept nogil:
    return fused(x, x, fused(y, y, z * z))


cdef inline vec kinetic_energy(Conserved u, vec volume) noexcept nogil:
    """Per unit volume; `volume` is 1 / rho."""
    return 0.5 * squared(u.mx, u.my, u.mz) * volume


cdef inline Primitive to_primitive(Conserved u, IdealGas gas) noexcept nogil:
    cdef vec volume = 1 / u.rho
    return Primitive(u.rho, u.mx * volume, u.my * volume, u.mz * volume,
                     fused(0.5 * squared(u.mx, u.my, u.mz), -volume, u.energy)
                     * gas.gamma_minus_one)


cdef inline Primitive starting_primitives(
    Conserved u, IdealGas gas, real theta_floor
) noexcept nogil:
    cdef Primitive w = to_primitive(u, gas)
    w.pressure = larger(theta_floor * w.rho, w.pressure)  # rounding can undo the floor
    return w


cdef inline mask is_physical(Conserved u, real density_floor) noexcept nogil:
    """Whether density and pressure are positive, found without a division."""
    return (at_most(splat(density_floor), u.rho)
            & less(squared(u.mx, u.my, u.mz), (u.rho + u.rho) * u.energy))


cdef inline Conserved difference(Conserved a, Conserved b) noexcept nogil:
    return Conserved(a.rho - b.rho, a.mx - b.mx, a.my - b.my, a.mz - b.mz, a.energy - b.energy)


cdef inline Conserved flux_difference(
    const real* a, const real* b, Py_ssize_t pitch
) noexcept nogil:
    return difference(load_conserved(a, pitch), load_conserved(b, pitch))


cdef inline Conserved plus_scaled(Conserved a, real scale, Conserved b) noexcept nogil:
    return Conserved(fused(scale, b.rho, a.rho), fused(scale, b.mx, a.mx), fused(scale, b.my, a.my),
                     fused(scale, b.mz, a.mz), fused(scale, b.energy, a.energy))


cdef inline Primitive primitive_left_of(Primitive before, Primitive here) noexcept nogil:
    return Primitive(left_of(before.rho, here.rho), left_of(before.vx, here.vx),
                     left_of(before.vy, here.vy), left_of(before.vz, here.vz),
                     left_of(before.pressure, here.pressure))


cdef inline Conserved flux_left_of(Conserved before, Conserved here) noexcept nogil:
    return Conserved(left_of(before.rho, here.rho), left_of(before.mx, here.mx),
                     left_of(before.my, here.my), left_of(before.mz, here.mz),
                     left_of(before.energy, here.energy))
