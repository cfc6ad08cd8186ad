# The mass fraction that gas takes with it as it leaves a cell: a MUSCL-Hancock step in mass.
#
# Masses are per cell volume. What leaves and what stays are each kept between the values of the
# cell and its neighbours. A cell's new value is a mean of such parts, and so is bounded too.
#
# A part's excess is its mass times the amount by which its value exceeds the old one of the cell
# that it ends in. Only excesses are summed, so a uniform scalar stays so to the bit.

cdef struct Axis:  # a cell along one axis
    vec to_lower, to_upper, inflow  # masses; to_lower is negative
    vec behind, ahead  # the steps in value from the lower neighbour, and to the upper
    vec half  # the change from the centre to the upper face
    vec room  # how far the value can move either way and stay between its neighbours

cdef struct Totals:  # over the axes
    vec inflow, outflow
    vec carried  # the excess that the slopes alone would take out of the cell
    vec steepest, room

cdef struct Limited:
    vec mass, carried  # at the start of the step; and as in the totals
    vec per_mass  # the share of the slopes that the faces can take, over the mass


cdef inline Axis along(vec before, vec here, vec after, vec lower, vec upper) noexcept nogil:
    """From three values, and the masses through two faces. The limiter is monotonized central."""
    cdef vec behind = here - before, ahead = after - here
    cdef vec to_lower = smaller(lower, splat(0)), to_upper = larger(upper, splat(0))
    cdef vec room = magnitude(
        larger(smaller(behind, ahead), smaller(larger(behind, ahead), splat(0))))
    return Axis(to_lower, to_upper, (lower - to_lower) + (to_upper - upper), behind, ahead,
                larger(smaller(0.25 * (after - before), room), -room), room)


cdef inline Totals totals_of(Axis a) noexcept nogil:
    return Totals(a.inflow, a.to_upper - a.to_lower, a.half * (a.to_upper + a.to_lower),
                  magnitude(a.half), a.room)


cdef inline Totals with_axis(Totals t, Axis a) noexcept nogil:
    return Totals(t.inflow + a.inflow, t.outflow + (a.to_upper - a.to_lower),
                  fused(a.half, a.to_upper + a.to_lower, t.carried),
                  larger(t.steepest, magnitude(a.half)), larger(t.room, a.room))


cdef inline Limited limited(Totals t, vec kept) noexcept nogil:
    """`kept` is the mass that stays. A cell that keeps nothing has no slopes."""
    cdef real margin = 0.99  # so that rounding takes no face past a bound
    cdef real least_normal = 3e-308 if sizeof(real) == 8 else 2e-38
    cdef vec mass = kept + t.outflow, room = where(less(splat(0), kept), margin * t.room, splat(0))
    cdef vec wanted = fused(t.steepest, mass, magnitude(t.carried))
    return Limited(mass, t.carried, room / larger(fused(room, mass, least_normal), wanted))


# In half a step, the value at the centre falls by `carried` over the mass. A face has that value
# and its half slope, and the gas that stays has that value alone.

cdef inline vec lower_excess(Axis a, Limited cell) noexcept nogil:
    return a.to_lower * fused(cell.per_mass, fused(cell.mass, a.half, cell.carried), -a.behind)


cdef inline vec upper_excess(Axis a, Limited cell) noexcept nogil:
    return a.to_upper * fused(cell.per_mass, fused(cell.mass, a.half, -cell.carried), -a.ahead)


cdef inline vec kept_excess(vec kept, Limited cell) noexcept nogil:
    return -(kept * cell.carried) * cell.per_mass


cdef inline vec cleaned(vec new, vec old) noexcept nogil:
    """Zero for what rounding leaves of an emptied cell, which could be negative.

    So too for the far tail of a front, before it decays into subnormal numbers, which are slow.
    """
    cdef real rounding = 1e-15 if sizeof(real) == 8 else 5e-7
    cdef real negligible = 1e-200 if sizeof(real) == 8 else 1e-25
    return where(less(magnitude(new), fused(rounding, magnitude(old), negligible)), splat(0), new)
