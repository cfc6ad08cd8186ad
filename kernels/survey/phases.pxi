# Sorting cells into the gas's phases, for sums over each.

cdef enum:
    WARM, UNSTABLE, COLD, BOUND, PHASES

cdef struct Boundaries:
    double warm_below, cold_above, bound_from  # densities
    double warm_theta


cdef inline void find_phases(mask* phases, mask inside, vec rho, Boundaries limits) noexcept nogil:
    phases[BOUND] = inside & at_most(splat(limits.bound_from), rho)
    phases[WARM] = inside & ~phases[BOUND] & less(rho, splat(limits.warm_below))
    phases[COLD] = inside & ~phases[BOUND] & less(splat(limits.cold_above), rho)
    phases[UNSTABLE] = inside & ~(phases[WARM] | phases[COLD] | phases[BOUND])


cdef inline void add_where(
    vec* sums, mask chosen, const vec* terms, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t n
    for n in range(count):
        sums[n] += where(chosen, terms[n], splat(0))
