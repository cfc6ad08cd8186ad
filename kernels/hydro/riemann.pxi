# The HLLC Riemann solver (Toro, Spruce & Speares 1994).
#
# It is written in terms of the mass flux through each outer wave, the gas's impedance. That form
# needs two divisions and no square root.

cdef struct Waves:
    vec left_impedance, right_impedance
    vec contact  # its speed
    vec star_pressure


cdef inline Conserved hllc(
    Primitive left, Primitive right, vec weight, IdealGas gas
) noexcept nogil:
    """The flux through a face whose normal is x. hancock.pxi explains the `weight`."""
    return flux_of(waves_between(left, right, weight, gas), left, right, gas)


cdef inline Waves waves_between(
    Primitive left, Primitive right, vec weight, IdealGas gas
) noexcept nogil:
    # Each outer wave is a shock ahead of a piston (Bouchut, Klingenberg & Waagan 2010), which keeps
    # both star states positive. The piston's speed must allow for the other side's inertia: a wave
    # sent into thin gas by a cloud's whole pressure would outrun the time step.
    cdef vec left_acoustic = root_bound(gas.gamma * left.rho * left.pressure)
    cdef vec right_acoustic = root_bound(gas.gamma * right.rho * right.pressure)
    cdef vec closing = larger(left.vx - right.vx, splat(0))
    cdef vec drift = (left.pressure - right.pressure) * reciprocal_bound(
        left_acoustic + right_acoustic)
    cdef vec left_impedance = fused(
        gas.shock_factor * left.rho, closing - smaller(drift, splat(0)), left_acoustic)
    cdef vec right_impedance = fused(
        gas.shock_factor * right.rho, closing + larger(drift, splat(0)), right_acoustic)
    cdef vec share = 1 / (left_impedance + right_impedance)
    cdef vec by_motion = right_impedance * (right.vx - left.vx)
    cdef vec excess = left.pressure - right.pressure
    return Waves(left_impedance, right_impedance,
                 fused(fused(weight, excess, by_motion), share, left.vx),
                 fused(-left_impedance * (excess + by_motion), share, left.pressure))


cdef inline Conserved flux_of(
    Waves waves, Primitive left, Primitive right, IdealGas gas
) noexcept nogil:
    # Only the side upwind of the contact reaches the face.
    cdef mask from_left = at_most(splat(0), waves.contact)
    cdef vec rho = where(from_left, left.rho, right.rho)
    cdef vec vx = where(from_left, left.vx, right.vx)
    cdef vec vy = where(from_left, left.vy, right.vy)
    cdef vec vz = where(from_left, left.vz, right.vz)
    cdef vec pressure = where(from_left, left.pressure, right.pressure)
    cdef vec swept = where(from_left, -waves.left_impedance, waves.right_impedance)  # rho (S - v)
    cdef vec rho_wave = fused(rho, vx, swept)  # rho S
    cdef vec energy = fused(0.5 * rho, squared(vx, vy, vz), gas.heat_capacity * pressure)

    # Where the outer wave is carried past the face too, the face sees the upwind state itself.
    cdef mask is_passed = less(rho_wave * swept, splat(0))
    cdef vec face_vx = where(is_passed, vx, waves.contact)
    cdef vec face_pressure = where(is_passed, pressure, waves.star_pressure)
    cdef vec face_work = face_pressure * face_vx
    cdef vec share = face_vx / fused(-rho, face_vx, rho_wave)
    cdef vec mass_flux = share * (swept * rho)
    cdef vec carried = fused(rho, fused(-pressure, vx, face_work), swept * energy)
    return Conserved(mass_flux, fused(mass_flux, face_vx, face_pressure), mass_flux * vy,
                     mass_flux * vz, fused(share, carried, face_work))


cdef inline Primitive turned(Primitive w, int axis, Tilt tilt) noexcept nogil:
    """As seen by a face whose normal is `axis`, which along y is tilted."""
    if axis == Y:
        return Primitive(w.rho, fused(tilt.sine, w.vx, tilt.cosine * w.vy),
                         fused(-tilt.sine, w.vy, tilt.cosine * w.vx), w.vz, w.pressure)
    return Primitive(w.rho, w.vz, w.vy, w.vx, w.pressure) if axis == Z else w


cdef inline Conserved turned_back(Conserved flux, int axis, Tilt tilt) noexcept nogil:
    """Times the face's area."""
    if axis == Y:
        return Conserved(tilt.area * flux.rho, fused(tilt.slope, flux.mx, flux.my),
                         fused(-tilt.slope, flux.my, flux.mx), tilt.area * flux.mz,
                         tilt.area * flux.energy)
    return Conserved(flux.rho, flux.mz, flux.my, flux.mx, flux.energy) if axis == Z else flux


cdef inline Conserved hllc_along(
    int axis, Primitive lower, Primitive upper, vec weight, Tilt tilt, IdealGas gas
) noexcept nogil:
    return turned_back(
        hllc(turned(lower, axis, tilt), turned(upper, axis, tilt), weight, gas), axis, tilt)


cdef inline Conserved hllc_along_z(
    Primitive below, Primitive above, vec weight, IdealGas gas
) noexcept nogil:
    return hllc_along(Z, below, above, weight, Tilt(0, 1, 0, 1), gas)
