# Heating and cooling at constant density (KKO11 eq. 19), in terms of theta = P / rho.

cdef enum:
    # A table covers theta from 2^-8 to 2^27, which is about 0.6 K to 2e10 K.
    OCTAVES_BELOW = 8
    OCTAVES_ABOVE = 27

cdef struct Formula:
    # lyman exp(-lyman_theta / (theta + lyman_offset))
    # + carbon sqrt(theta) exp(-carbon_theta / theta)
    real lyman, lyman_theta, lyman_offset
    real carbon, carbon_theta

cdef struct CoolingLaw:  # d theta / dt = heating - rho f(theta)
    real heating
    Formula formula
    const real* table  # if not NULL, f and its slope at each of `table_nodes`, in place of that
    const real* fading  # if not NULL, a table of the share of the heating that acts

cdef struct Rate:
    vec value  # d theta / dt
    vec damping  # minus its derivative by theta; without `fading`, 0 where that is negative

cdef struct Interpolated:
    vec value, slope

cdef struct Substep:
    vec theta
    vec taken  # how long it was
    vec attempt  # how long the next may be


cdef inline vec exp_of_minus(vec x) noexcept nogil:
    """exp(-x) for x >= 0, to 1 part in 10^7. Values under 2^-100 are returned as that."""
    cdef vec power = larger(splat(-100), splat(-1.4426950408889634) * x)
    cdef vec rounded = power + ROUNDER
    cdef vec f = power - (rounded - ROUNDER)
    # A minimax polynomial for 2^f on [-1/2, 1/2].
    cdef vec low = fused(splat(0.6931469671), f, splat(1.000000072))
    cdef vec middle = fused(splat(0.05550713275), f, splat(0.2402211972))
    cdef vec high = fused(splat(0.001327647196), f, splat(0.009675541503))
    return times_power_of_two(fused(fused(high, f * f, middle), f * f, low), rounded)


def table_nodes():
    """The values of theta between which a table is linear."""
    octaves = 2.0 ** np.arange(-OCTAVES_BELOW, OCTAVES_ABOVE + 1)
    return np.outer(octaves, 1 + np.arange(1 << TABLE_BITS) / (1 << TABLE_BITS)).ravel()


cdef const real* tabulate(Grid grid, values) except NULL:
    """A table of these values at the nodes, which lives as long as the grid."""
    table = np.stack([values[:-1], np.diff(values) / np.diff(table_nodes())], axis=1)
    # Numbers too small for this precision would be slow to multiply.
    table = np.where(abs(table) < 1e-25, 0, table).astype(DTYPE)
    grid.buffers.append(table)
    return address(table)


cdef inline Rate net_heating(vec rho, vec theta, CoolingLaw law) noexcept nogil:
    if law.fading:
        return fading_rate(rho, theta, law)
    if law.table:
        return tabulated_rate(rho, theta, law.heating, law.table)
    return formula_rate(rho, theta, law.heating, law.formula)


cdef inline Rate formula_rate(vec rho, vec theta, real heating, Formula law) noexcept nogil:
    cdef vec shifted = theta + law.lyman_offset
    cdef vec both = 1 / (theta * shifted)
    cdef vec over_theta = both * shifted, over_shifted = both * theta
    cdef vec lyman_barrier = law.lyman_theta * over_shifted
    cdef vec carbon_barrier = law.carbon_theta * over_theta
    cdef vec lyman = law.lyman * rho * exp_of_minus(lyman_barrier)
    cdef vec carbon = law.carbon * rho * root(theta) * exp_of_minus(carbon_barrier)
    return Rate(
        heating - (lyman + carbon),
        fused(lyman, lyman_barrier * over_shifted, carbon * ((carbon_barrier + 0.5) * over_theta)))


cdef inline Interpolated interpolate(const real* table, vec theta) noexcept nogil:
    cdef real lowest = 1.0 / (1 << OCTAVES_BELOW), highest = 1 << OCTAVES_ABOVE
    cdef vec place = smaller(larger(theta, splat(lowest)), splat(highest))  # even from a NaN
    cdef Segment segment = segment_at(table, place, lowest)
    return Interpolated(
        fused(segment.slope, place - segment_start(place), segment.value), segment.slope)


cdef inline Rate tabulated_rate(vec rho, vec theta, real heating, const real* table) noexcept nogil:
    cdef Interpolated cooling = interpolate(table, theta)
    return Rate(fused(-rho, cooling.value, heating), rho * larger(cooling.slope, splat(0)))


cdef inline Rate fading_rate(vec rho, vec theta, CoolingLaw law) noexcept nogil:
    """Hot gas cools ever faster, so a negative damping is kept: the step is then second order."""
    cdef Interpolated cooling = interpolate(law.table, theta)
    cdef Interpolated share = interpolate(law.fading, theta)
    return Rate(fused(-rho, cooling.value, law.heating * share.value),
                fused(rho, cooling.slope, -law.heating * share.slope))


cdef inline vec exponential_change(Rate rate, vec dt) noexcept nogil:
    """The change of theta under the linearised rate, which relaxes as exp(-damping t).

    With 1 / (1 + w + w^2/2 + w^3/6) for exp(-w), it never passes the equilibrium. That has a pole
    at w = -1.6, so a faster runaway is taken for one of w = -1.
    """
    cdef vec w = larger(splat(-1), rate.damping * dt)
    cdef vec growth = fused(w, fused(w, splat(1 / 6.0), 0.5), 1)
    return rate.value * dt * (growth / fused(w, growth, 1))


cdef inline vec linear_range(vec theta) noexcept nogil:
    """How far the linearised rate is trusted: the cooling goes as steeply as theta^14."""
    return splat(0.05) * theta


cdef inline Substep exponential_substep(Rate rate, vec theta, vec remaining) noexcept nogil:
    cdef vec limit = linear_range(theta), change = exponential_change(rate, remaining)
    cdef vec shorter = smaller(limit / magnitude(rate.value), remaining)
    cdef mask too_far = less(limit, magnitude(change))
    return Substep(theta + where(too_far, exponential_change(rate, shorter), change),
                   where(too_far, shorter, remaining), remaining)


cdef Substep simpson_substep(vec rho, vec theta, vec dt, CoolingLaw law, real limit) noexcept nogil:
    """The paper's rule: implicit, by Simpson's rule, halved if theta changes by over `limit`."""
    cdef vec lowest = theta - limit * theta, highest = theta + limit * theta
    cdef vec tolerance = splat(1e-5) * theta
    cdef Rate start = net_heating(rho, theta, law), middle = start, end = start
    cdef vec new = theta, newton, sixth = dt / 6
    cdef mask settled = less(theta, theta)
    cdef int _iteration
    for _iteration in range(20):
        newton = (theta - new + sixth * (start.value + 4 * middle.value + end.value)) / (
            1 + sixth * larger(splat(0), 2 * middle.damping + end.damping))
        # A lane stops on its own convergence, so that its neighbours cannot affect it.
        new = where(settled, new, smaller(highest, larger(lowest, new + newton)))
        settled = settled | at_most(magnitude(newton), tolerance)
        if not any_lane(~settled):
            break
        middle = net_heating(rho, 0.5 * (theta + new), law)
        end = net_heating(rho, new, law)
    return Substep(where(settled, new, theta), where(settled, dt, splat(0)),
                   where(settled, 2 * dt, 0.5 * dt))
