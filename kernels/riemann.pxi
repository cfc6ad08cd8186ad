# The HLLC Riemann solver (Toro, Spruce & Speares 1994).
#
# It is written in terms of the mass flux through each outer wave, the gas's impedance. That form
# needs two divisions and no square root.


cdef inline Conserved hllc(Primitive left, Primitive right, IdealGas gas) noexcept nogil:
    """The flux through a face whose normal is x."""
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

    # The contact moves at push / inertia.
    cdef vec inertia = left_impedance + right_impedance
    cdef vec push = fused(left_impedance, left.vx,
                          fused(right_impedance, right.vx, left.pressure - right.pressure))

    # Only the side upwind of the contact reaches the face.
    cdef mask from_left = at_most(splat(0), push)
    cdef vec rho = where(from_left, left.rho, right.rho)
    cdef vec vx = where(from_left, left.vx, right.vx)
    cdef vec vy = where(from_left, left.vy, right.vy)
    cdef vec vz = where(from_left, left.vz, right.vz)
    cdef vec pressure = where(from_left, left.pressure, right.pressure)
    cdef vec swept = where(from_left, -left_impedance, right_impedance)  # rho (S - vx)
    cdef vec rho_wave = fused(rho, vx, swept)  # rho S
    cdef vec energy = fused(0.5 * rho, squared(vx, vy, vz), gas.heat_capacity * pressure)

    # Where the outer wave is carried past the face too, the face sees the upwind state itself.
    cdef vec face_vx = where(less(rho_wave * swept, splat(0)), vx, push / inertia)
    cdef vec face_pressure = fused(swept, face_vx - vx, pressure)
    cdef vec face_work = face_pressure * face_vx
    cdef vec share = face_vx / fused(-rho, face_vx, rho_wave)
    cdef vec mass_flux = share * (swept * rho)
    cdef vec carried = fused(rho, fused(-pressure, vx, face_work), swept * energy)
    return Conserved(mass_flux, fused(mass_flux, face_vx, face_pressure), mass_flux * vy,
                     mass_flux * vz, fused(share, carried, face_work))


cdef inline Primitive swap_x_and_z(Primitive w) noexcept nogil:
    return Primitive(w.rho, w.vz, w.vy, w.vx, w.pressure)


cdef inline Conserved hllc_along_z(Primitive below, Primitive above, IdealGas gas) noexcept nogil:
    cdef Conserved flux = hllc(swap_x_and_z(below), swap_x_and_z(above), gas)
    return Conserved(flux.rho, flux.mz, flux.my, flux.mx, flux.energy)


cdef inline Primitive turned_to_y(Primitive w, vec shear) noexcept nogil:
    return Primitive(w.rho, w.vy + shear, w.vx, w.vz, w.pressure)


cdef inline Conserved hllc_along_y(
    Primitive behind, Primitive ahead, vec shear, IdealGas gas
) noexcept nogil:
    """The states and the flux are relative to the background flow, whose v_y is `shear`."""
    cdef Conserved flux = hllc(turned_to_y(behind, shear), turned_to_y(ahead, shear), gas)
    cdef vec my = fused(-shear, flux.rho, flux.mx)
    return Conserved(flux.rho, flux.my, my, flux.mz,
                     fused(splat(-0.5) * shear, flux.mx + my, flux.energy))
