# The HLLC Riemann solver (Toro, Spruce & Speares 1994).
#
# It is written in terms of the mass flux through each outer wave, the gas's impedance. That form
# needs two divisions and no square root.


cdef inline Conserved hllc(Primitive left, Primitive right, IdealGas gas) noexcept nogil:
    """The flux through a face whose normal is x."""
    # The outer waves are as fast as shocks up to this estimate of the pressure between them,
    # which is high enough to keep both star densities positive.
    cdef vec closing = larger(left.vx - right.vx, splat(0))
    cdef vec driving = gas.shock_factor * (
        larger(left.pressure, right.pressure)
        + gas.shock_factor * smaller(left.rho, right.rho) * (closing * closing))
    cdef real own = gas.gamma - gas.shock_factor
    cdef vec left_impedance = root_bound(left.rho * (own * left.pressure + driving))
    cdef vec right_impedance = root_bound(right.rho * (own * right.pressure + driving))

    cdef vec push = (left_impedance * left.vx + right_impedance * right.vx
                     + (left.pressure - right.pressure))
    cdef vec contact = push / (left_impedance + right_impedance)

    # Only the side upwind of the contact reaches the face.
    cdef mask from_left = push >= splat(0)
    cdef vec rho = where(from_left, left.rho, right.rho)
    cdef vec vx = where(from_left, left.vx, right.vx)
    cdef vec vy = where(from_left, left.vy, right.vy)
    cdef vec vz = where(from_left, left.vz, right.vz)
    cdef vec pressure = where(from_left, left.pressure, right.pressure)
    cdef vec swept = where(from_left, -left_impedance, right_impedance)  # rho (S - vx)
    cdef vec rho_wave = rho * vx + swept  # rho S
    cdef vec energy = gas.heat_capacity * pressure + 0.5 * rho * (vx * vx + vy * vy + vz * vz)

    # Where the outer wave is carried past the face too, the face sees the upwind state itself.
    cdef vec face_vx = where(rho_wave * swept < splat(0), vx, contact)
    cdef vec face_pressure = pressure + swept * (face_vx - vx)
    cdef vec face_work = face_pressure * face_vx
    cdef vec share = face_vx / (rho_wave - rho * face_vx)
    cdef vec mass_flux = share * (swept * rho)
    return Conserved(mass_flux,
                     mass_flux * face_vx + face_pressure,
                     mass_flux * vy,
                     mass_flux * vz,
                     share * (swept * energy + rho * (face_work - pressure * vx)) + face_work)


cdef inline Primitive swap_x_and_z(Primitive w) noexcept nogil:
    return Primitive(w.rho, w.vz, w.vy, w.vx, w.pressure)


cdef inline Conserved hllc_along_z(Primitive below, Primitive above, IdealGas gas) noexcept nogil:
    cdef Conserved flux = hllc(swap_x_and_z(below), swap_x_and_z(above), gas)
    return Conserved(flux.rho, flux.mz, flux.my, flux.mx, flux.energy)
