# Sorting cells into the gas's phases, for sums over each: four by density, or five by temperature.

cdef enum:
    WARM, UNSTABLE, COLD, BOUND, BY_DENSITY

cdef enum:
    PHASES = 5  # by temperature, from cold to hot, which is the most that there are
    IONISED = 3

cdef struct Boundaries:
    double warm_below, cold_above, bound_from  # densities
    double warm_theta
    bint by_temperature
    double[PHASES - 1] thetas  # P / rho at the top of each phase but the last


cdef inline Py_ssize_t phase_count(const Boundaries* limits) noexcept nogil:
    return PHASES if limits.by_temperature else <Py_ssize_t> BY_DENSITY


cdef inline void find_phases(
    mask* phases, mask inside, const real* cells, Py_ssize_t pitch, IdealGas gas,
    const Boundaries* limits
) noexcept nogil:
    """Of one vector of conserved variables."""
    cdef vec pressure, rho = load(cells)
    cdef Py_ssize_t n
    if limits.by_temperature:
        pressure = to_primitive(load_conserved(cells, pitch), gas).pressure
        for n in range(PHASES - 1):
            phases[n] = inside & less(pressure, splat(limits.thetas[n]) * rho)
            inside = inside & ~phases[n]
        phases[PHASES - 1] = inside
    else:
        phases[BOUND] = inside & at_most(splat(limits.bound_from), rho)
        phases[WARM] = inside & ~phases[BOUND] & less(rho, splat(limits.warm_below))
        phases[COLD] = inside & ~phases[BOUND] & less(splat(limits.cold_above), rho)
        phases[UNSTABLE] = inside & ~(phases[WARM] | phases[COLD] | phases[BOUND])
        phases[BY_DENSITY] = inside & ~inside


cdef inline Py_ssize_t phase_of(
    double rho, double pressure, const Boundaries* limits
) noexcept nogil:
    """As `find_phases`, for one cell."""
    cdef Py_ssize_t phase = 0
    if limits.by_temperature:
        while phase < PHASES - 1 and pressure >= limits.thetas[phase] * rho:
            phase += 1
        return phase
    if rho >= limits.bound_from:
        return BOUND
    return (rho >= limits.warm_below) + (rho > limits.cold_above)


cdef inline void add_where(
    vec* sums, mask chosen, const vec* terms, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t n
    for n in range(count):
        sums[n] += where(chosen, terms[n], splat(0))


cdef inline void add_by_direction(
    vec* sums, const mask* phases, vec vz, const vec* terms, Py_ssize_t count
) noexcept nogil:
    """`sums` are [phase, up or down, term]."""
    cdef Py_ssize_t n
    for n in range(PHASES):
        if any_lane(phases[n]):
            add_where(sums + 2 * n * count, phases[n] & less(splat(0), vz), terms, count)
            add_where(sums + (2 * n + 1) * count, phases[n] & less(vz, splat(0)), terms, count)


cdef inline void clear(vec* lanes, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t n
    for n in range(count):
        lanes[n] = splat(0)


cdef inline void collect(
    double* sums, vec* lanes, Py_ssize_t count, Py_ssize_t k, Py_ssize_t ny
) noexcept nogil:
    """After row k: every few rows, the lanes' own sums join those in double precision."""
    cdef Py_ssize_t n
    if k % 4 == 3 or k + 1 == ny:
        for n in range(count):
            sums[n] += lane_sum(lanes[n])
        clear(lanes, count)
