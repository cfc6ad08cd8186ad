# The HLLD Riemann solver (Miyoshi & Kusano 2005).
#
# Its outer waves are those of hydro/riemann.pxi, with a bound on the fast speed for that of sound.
# The bound is strictly above the Alfven speed. No two waves then coincide, so there is no special
# case, and without a field the flux is HLLC's.
#
# The normal field's own pressure and energy are the same on both sides, and are left out of
# `pressure` and `energy` here.

cdef struct Fan:
    vec left_swept, right_swept  # rho (S - v), for the outer waves' speeds S
    vec contact, pressure  # the speed and the pressure between those waves

cdef struct Star:  # between an outer wave and an Alfven wave
    vec rho, root_rho, v1, v2, b1, b2
    vec over_gap  # 1 / (rho (S - contact)), with the outer state's rho

cdef struct Solver:
    IdealGas gas
    real lean_per_speed
    Fan* fans  # for one strip
    Star* stars


cdef Solver new_solver(Grid grid) except *:
    return Solver(ideal_gas(grid), 0, <Fan*> new_strips(grid, 4), <Star*> new_strips(grid, 14))


cdef void solve_hlld(
    const Solver* solver, real* flux, const real* left, const real* right, const real* normal,
    Py_ssize_t count, const real* coming
) noexcept nogil:
    """A strip's fluxes, given the `normal` field. `coming` is a part of a row to prefetch.

    The chain of operations is too long for a core to overlap two, so it is cut into three loops.
    """
    cdef Py_ssize_t i, n
    cdef IdealGas gas = solver.gas
    cdef real lean_per_speed = solver.lean_per_speed
    cdef Fan* fans = solver.fans
    cdef Star* stars = solver.stars
    for i from 0 <= i < count by LANES:
        fans[<size_t> i // LANES] = fan_between(
            load_side(left + i), load_side(right + i), load(normal + i), gas)
    for i from 0 <= i < count by LANES:
        n = <size_t> i // LANES
        prefetch_lines(coming, i)
        stars[2 * n] = star_of(
            load_side(left + i), load(normal + i), fans[n].left_swept, fans[n].contact)
        stars[2 * n + 1] = star_of(
            load_side(right + i), load(normal + i), fans[n].right_swept, fans[n].contact)
    for i from 0 <= i < count by LANES:
        n = <size_t> i // LANES
        store(flux + LEAN * LINE + i,
              smaller(larger(lean_per_speed * fans[n].contact, splat(-0.5)), splat(0.5)))
        store_flux(flux + i, load_side(left + i), load_side(right + i), load(normal + i), fans[n],
                   stars[2 * n], stars[2 * n + 1], gas)


cdef inline void prefetch_lines(const real* row, Py_ssize_t i) noexcept nogil:
    cdef Py_ssize_t n
    for n in range((9 * LANES + CACHE_LINE - 1) // CACHE_LINE):
        prefetch(row + 9 * i + n * CACHE_LINE)


cdef inline vec dot(vec a1, vec a2, vec b1, vec b2) noexcept nogil:
    return fused(a1, b1, a2 * b2)


cdef inline Fan fan_between(Side left, Side right, vec bn, IdealGas gas) noexcept nogil:
    cdef real margin = 1.02  # keeps the outer waves ahead of the Alfven waves, despite rounding
    cdef vec left_b2 = dot(left.b1, left.b2, left.b1, left.b2)
    cdef vec right_b2 = dot(right.b1, right.b2, right.b1, right.b2)
    cdef vec left_fast = root_bound(
        left.rho * fused(margin, fused(bn, bn, left_b2), gas.gamma * left.pressure))
    cdef vec right_fast = root_bound(
        right.rho * fused(margin, fused(bn, bn, right_b2), gas.gamma * right.pressure))
    cdef vec left_pressure = fused(splat(0.5), left_b2, left.pressure)
    cdef vec excess = left_pressure - fused(splat(0.5), right_b2, right.pressure)
    cdef vec closing = larger(left.vn - right.vn, splat(0))
    cdef vec drift = excess * reciprocal_bound(left_fast + right_fast)
    # A wave that the flow would carry past the face is held on it, which gives the upwind flux.
    cdef vec left_swept = -larger(left.rho * left.vn, fused(
        gas.shock_factor * left.rho, closing - smaller(drift, splat(0)), left_fast))
    cdef vec right_swept = larger(-right.rho * right.vn, fused(
        gas.shock_factor * right.rho, closing + larger(drift, splat(0)), right_fast))
    cdef vec change = fused(right_swept, right.vn - left.vn, excess) / (right_swept - left_swept)
    return Fan(left_swept, right_swept, left.vn + change, fused(left_swept, change, left_pressure))


cdef inline Star star_of(Side w, vec bn, vec swept, vec contact) noexcept nogil:
    cdef vec kick = w.rho * (contact - w.vn)
    cdef vec gap = swept - kick
    cdef vec stiffness = fused(swept, gap, -w.rho * (bn * bn))
    cdef vec both = 1 / (gap * stiffness)
    cdef vec over_gap = stiffness * both, bend = (kick * gap) * both
    cdef vec rho = (w.rho * swept) * over_gap
    cdef vec slip = -bn * bend, squeeze = fused(swept, bend, 1)
    return Star(rho, root(rho), fused(slip, w.b1, w.v1), fused(slip, w.b2, w.v2), squeeze * w.b1,
                squeeze * w.b2, over_gap)


cdef inline void store_flux(
    real* flux, Side left, Side right, vec bn, Fan fan, Star left_star, Star right_star,
    IdealGas gas
) noexcept nogil:
    # Only the side upwind of the contact reaches the face.
    cdef mask from_left = at_most(splat(0), fan.contact)
    cdef vec root_rho = where(from_left, left_star.root_rho, right_star.root_rho)
    cdef vec sign = where(less(bn, splat(0)), splat(-1), splat(1))

    # The jump across that side's Alfven wave, if the wave lies beyond the face.
    cdef vec share = where(less(magnitude(fan.contact) * root_rho, magnitude(bn)),
                           1 / (left_star.root_rho + right_star.root_rho), splat(0))
    cdef vec other = where(from_left, right_star.root_rho, -left_star.root_rho)
    cdef vec jump1 = share * fused(
        other, right_star.v1 - left_star.v1, sign * (right_star.b1 - left_star.b1))
    cdef vec jump2 = share * fused(
        other, right_star.v2 - left_star.v2, sign * (right_star.b2 - left_star.b2))
    cdef vec field_per_speed = sign * where(from_left, root_rho, -root_rho)

    cdef vec v1 = where(from_left, left_star.v1, right_star.v1)
    cdef vec v2 = where(from_left, left_star.v2, right_star.v2)
    cdef vec b1 = where(from_left, left_star.b1, right_star.b1)
    cdef vec b2 = where(from_left, left_star.b2, right_star.b2)
    cdef vec star_v_dot_b = dot(v1, v2, b1, b2)
    v1, v2 = v1 + jump1, v2 + jump2
    b1, b2 = fused(field_per_speed, jump1, b1), fused(field_per_speed, jump2, b2)
    cdef vec v_dot_b = dot(v1, v2, b1, b2)
    cdef vec mass_flux = fan.contact * where(from_left, left_star.rho, right_star.rho)
    store(flux, mass_flux)
    store(flux + MX * LINE, fused(mass_flux, fan.contact,
                                  fused(splat(-0.5) * bn, bn, fan.pressure)))
    store(flux + MY * LINE, fused(mass_flux, v1, -bn * b1))
    store(flux + MZ * LINE, fused(mass_flux, v2, -bn * b2))
    store(flux + E1 * LINE, fused(fan.contact, b2, -bn * v2))
    store(flux + E2 * LINE, fused(-fan.contact, b1, bn * v1))

    cdef Side w = upwind(from_left, left, right)
    cdef vec magnetic = 0.5 * dot(w.b1, w.b2, w.b1, w.b2)
    cdef vec work = fan.pressure * fan.contact
    cdef vec energy = fused(0.5 * w.rho, squared(w.vn, w.v1, w.v2),
                            fused(gas.heat_capacity, w.pressure, magnetic))
    cdef vec gain = fused(bn, dot(w.v1, w.v2, w.b1, w.b2) - star_v_dot_b,
                          fused(-w.vn, w.pressure + magnetic, work))
    energy = where(from_left, left_star.over_gap, right_star.over_gap) * fused(
        where(from_left, fan.left_swept, fan.right_swept), energy, w.rho * gain)
    energy = fused(field_per_speed, v_dot_b - star_v_dot_b, energy)
    store(flux + ENERGY * LINE, fused(fan.contact, energy, fused(-bn, v_dot_b, work)))


cdef inline Side upwind(mask from_left, Side left, Side right) noexcept nogil:
    return Side(where(from_left, left.rho, right.rho), where(from_left, left.vn, right.vn),
                where(from_left, left.v1, right.v1), where(from_left, left.v2, right.v2),
                where(from_left, left.pressure, right.pressure),
                where(from_left, left.b1, right.b1), where(from_left, left.b2, right.b2))
