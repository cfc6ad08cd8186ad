# The HLLD Riemann solver (Miyoshi & Kusano 2005).
#
# Its outer waves are those of hydro/riemann.pxi, with a bound on the fast speed for that of sound.
# The bound is strictly above the Alfven speed. No two waves then coincide, so there is no special
# case, and without a field the flux is HLLC's.
#
# The normal field's own pressure and energy are the same on both sides, and are left out of the
# pressures and energies here.

cdef enum:  # the lines of a strip of intermediate values: first those of the face
    CONTACT  # its speed
    STAR_PRESSURE  # between the outer waves
    STAR_V_DOT_B  # on the upwind side
    LEFT_SIDE

cdef enum:  # then those of each side
    TOTAL_PRESSURE
    SWEPT  # rho (S - v), for the outer wave's speed S
    OVER_GAP  # 1 / (rho (S - contact))
    # The star state, which is between that wave and the Alfven wave.
    STAR_RHO, ROOT_RHO, STAR_V1, STAR_V2, STAR_B1, STAR_B2, STAR_LINES

cdef struct Coming:  # rows that will soon be needed, of up to 10, 10, 6 and 3 lines
    const real* long_row
    const real* other_long_row
    const real* short_row
    const real* shortest_row

cdef struct Solver:
    IdealGas gas
    real lean_per_speed
    real* fan  # the intermediate values
    Coming nothing


cdef Solver new_solver(Grid grid) except *:
    cdef real* fan = new_strips(grid, LEFT_SIDE + 2 * STAR_LINES)
    return Solver(ideal_gas(grid), 0, fan, Coming(fan, fan, fan, fan))


cdef void solve_hlld(
    const Solver* solver, unaliased flux, const real* left, const real* right, const real* normal,
    Weights weights, Py_ssize_t count, const Coming* rows, Py_ssize_t first
) noexcept nogil:
    """A strip's fluxes, given the `normal` field. It prefetches the strip's share of some `rows`.

    The chain of operations is too long for a core to overlap two, so it is cut into short loops.
    """
    cdef Py_ssize_t i
    cdef IdealGas gas = solver.gas
    cdef Coming coming = rows[0]
    cdef real lean_per_speed = solver.lean_per_speed
    cdef unaliased fan = solver.fan
    cdef vec contact
    for i from 0 <= i < count by LANES:
        prefetch_lines(coming.short_row, first + i, 6)
        find_impedance(side_of(fan + i, False), load_side(left + i), load(normal + i), gas)
        find_impedance(side_of(fan + i, True), load_side(right + i), load(normal + i), gas)
    for i from 0 <= i < count by LANES:
        prefetch_lines(coming.shortest_row, first + i, 3)
        find_outer_waves(fan + i, load_side(left + i), load_side(right + i), weight_at(weights, i),
                         gas)
    for i from 0 <= i < count by LANES:
        prefetch_lines(coming.long_row, first + i, 10)
        contact = get(fan + i, CONTACT)
        find_star(side_of(fan + i, False), load_side(left + i), load(normal + i), contact)
        find_star(side_of(fan + i, True), load_side(right + i), load(normal + i), contact)
    for i from 0 <= i < count by LANES:
        prefetch_lines(coming.other_long_row, first + i, 10)
        find_root(side_of(fan + i, False))  # here, where the divider has nothing else to do
        find_root(side_of(fan + i, True))
        put(flux + i, ENERGY, star_energy_flux(fan + i, left + i, right + i, load(normal + i), gas))
    for i from 0 <= i < count by LANES:
        find_flux(flux + i, fan + i, load(normal + i))
        put(flux + i, LEAN,
            smaller(larger(lean_per_speed * get(fan + i, CONTACT), splat(-0.5)), splat(0.5)))


cdef inline real* side_of(real* fan, bint right) noexcept nogil:
    return fan + (LEFT_SIDE + right * STAR_LINES) * LINE


cdef inline void find_impedance(real* side, Side w, vec bn, IdealGas gas) noexcept nogil:
    """SWEPT begins as a bound on rho times the fast speed."""
    cdef real margin = 1.02  # keeps the outer waves ahead of the Alfven waves, despite rounding
    cdef vec b2 = dot(w.b1, w.b2, w.b1, w.b2)
    put(side, TOTAL_PRESSURE, fused(splat(0.5), b2, w.pressure))
    put(side, SWEPT, root_bound(w.rho * fused(margin, fused(bn, bn, b2), gas.gamma * w.pressure)))


cdef inline void find_outer_waves(
    real* fan, Side left, Side right, vec weight, IdealGas gas
) noexcept nogil:
    cdef real* lefts = side_of(fan, False)
    cdef real* rights = side_of(fan, True)
    cdef vec excess = get(lefts, TOTAL_PRESSURE) - get(rights, TOTAL_PRESSURE)
    cdef vec closing = larger(left.vn - right.vn, splat(0))
    cdef vec drift = excess * reciprocal_bound(get(lefts, SWEPT) + get(rights, SWEPT))
    cdef vec leftward = fused(
        gas.shock_factor * left.rho, closing - smaller(drift, splat(0)), get(lefts, SWEPT))
    cdef vec rightward = fused(
        gas.shock_factor * right.rho, closing + larger(drift, splat(0)), get(rights, SWEPT))
    # A wave that the flow would carry past the face is held on it, which gives the upwind flux.
    cdef vec from_left = left.rho * left.vn, from_right = -right.rho * right.vn
    weight = where(less(leftward, from_left) | less(rightward, from_right), splat(1), weight)
    leftward, rightward = larger(from_left, leftward), larger(from_right, rightward)
    cdef vec share = 1 / (leftward + rightward), by_motion = rightward * (right.vn - left.vn)
    put(fan, CONTACT, fused(fused(weight, excess, by_motion), share, left.vn))
    put(fan, STAR_PRESSURE,
        fused(-leftward * (excess + by_motion), share, get(lefts, TOTAL_PRESSURE)))
    put(lefts, SWEPT, -leftward)
    put(rights, SWEPT, rightward)


cdef inline void find_star(real* side, Side w, vec bn, vec contact) noexcept nogil:
    cdef vec swept = get(side, SWEPT), kick = w.rho * (contact - w.vn)
    cdef vec gap = swept - kick
    cdef vec stiffness = fused(swept, gap, -w.rho * (bn * bn))
    cdef vec both = 1 / (gap * stiffness)
    cdef vec over_gap = stiffness * both, bend = (kick * gap) * both
    cdef vec squeeze = fused(swept, bend, 1)
    put(side, OVER_GAP, over_gap)
    put(side, STAR_RHO, (w.rho * swept) * over_gap)
    put(side, STAR_V1, fused(-(bn * bend), w.b1, w.v1))
    put(side, STAR_V2, fused(-(bn * bend), w.b2, w.v2))
    put(side, STAR_B1, squeeze * w.b1)
    put(side, STAR_B2, squeeze * w.b2)


cdef inline void find_root(real* side) noexcept nogil:
    put(side, ROOT_RHO, root(get(side, STAR_RHO)))


cdef struct Upwind:  # Only the side upwind of the contact reaches the face.
    mask is_left
    const real* left
    const real* right


cdef inline vec upwind(Upwind sides, Py_ssize_t line) noexcept nogil:
    return where(sides.is_left, get(sides.left, line), get(sides.right, line))


cdef inline vec across(Upwind sides, Py_ssize_t line) noexcept nogil:
    return get(sides.right, line) - get(sides.left, line)


cdef inline vec v_dot_b(const real* side) noexcept nogil:
    return dot(get(side, STAR_V1), get(side, STAR_V2), get(side, STAR_B1), get(side, STAR_B2))


cdef inline vec star_energy_flux(
    real* fan, const real* left, const real* right, vec bn, IdealGas gas
) noexcept nogil:
    """That of the upwind star state, without the work of the field's tension."""
    cdef vec contact = get(fan, CONTACT)
    cdef Upwind stars = Upwind(at_most(splat(0), contact), side_of(fan, False), side_of(fan, True))
    cdef Upwind sides = Upwind(stars.is_left, left, right)
    cdef Side w = Side(
        upwind(sides, SIDE_RHO), upwind(sides, SIDE_VN), upwind(sides, SIDE_V1),
        upwind(sides, SIDE_V2), upwind(sides, SIDE_PRESSURE), upwind(sides, SIDE_B1),
        upwind(sides, SIDE_B2))
    cdef vec magnetic = 0.5 * dot(w.b1, w.b2, w.b1, w.b2), work = get(fan, STAR_PRESSURE) * contact
    cdef vec energy = fused(
        0.5 * w.rho, squared(w.vn, w.v1, w.v2), fused(gas.heat_capacity, w.pressure, magnetic))
    cdef vec star_v_dot_b = where(stars.is_left, v_dot_b(stars.left), v_dot_b(stars.right))
    put(fan, STAR_V_DOT_B, star_v_dot_b)
    cdef vec gain = fused(bn, dot(w.v1, w.v2, w.b1, w.b2) - star_v_dot_b,
                          fused(-w.vn, w.pressure + magnetic, work))
    return fused(contact * upwind(stars, OVER_GAP),
                 fused(upwind(stars, SWEPT), energy, w.rho * gain), work)


cdef inline void find_flux(real* flux, real* fan, vec bn) noexcept nogil:
    """The rest of it, given `star_energy_flux`."""
    cdef vec contact = get(fan, CONTACT)
    cdef Upwind stars = Upwind(at_most(splat(0), contact), side_of(fan, False), side_of(fan, True))
    cdef vec left_root = get(stars.left, ROOT_RHO), right_root = get(stars.right, ROOT_RHO)

    # The jump across the upwind Alfven wave, if that wave lies beyond the face.
    cdef vec own_root = where(stars.is_left, left_root, -right_root)
    cdef vec other_root = where(stars.is_left, right_root, -left_root)
    cdef vec share = where(
        less(contact * own_root, magnitude(bn)), 1 / (left_root + right_root), splat(0))
    cdef vec jump1 = share * fused(
        other_root, across(stars, STAR_V1), times_sign(across(stars, STAR_B1), bn))
    cdef vec jump2 = share * fused(
        other_root, across(stars, STAR_V2), times_sign(across(stars, STAR_B2), bn))
    cdef vec field_per_speed = times_sign(own_root, bn)

    cdef vec v1 = upwind(stars, STAR_V1) + jump1, v2 = upwind(stars, STAR_V2) + jump2
    cdef vec b1 = fused(field_per_speed, jump1, upwind(stars, STAR_B1))
    cdef vec b2 = fused(field_per_speed, jump2, upwind(stars, STAR_B2))
    cdef vec mass_flux = contact * upwind(stars, STAR_RHO), along = dot(v1, v2, b1, b2)
    put(flux, RHO, mass_flux)
    put(flux, MX, fused(mass_flux, contact, fused(splat(-0.5) * bn, bn, get(fan, STAR_PRESSURE))))
    put(flux, MY, fused(mass_flux, v1, -(bn * b1)))
    put(flux, MZ, fused(mass_flux, v2, -(bn * b2)))
    put(flux, E1, fused(contact, b2, -(bn * v2)))
    put(flux, E2, fused(-contact, b1, bn * v1))
    put(flux, ENERGY, fused(contact * field_per_speed, along - get(fan, STAR_V_DOT_B),
                            fused(-bn, along, get(flux, ENERGY))))
