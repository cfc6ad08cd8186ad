# Sums over each plane by the gas's phases: four by density, or five by temperature.
# No rank count changes their order.

cdef enum:
    WARM, UNSTABLE, COLD, BOUND, BY_DENSITY

cdef enum:
    PHASES = 5  # by temperature, from cold to hot, which is the most that there are
    IONISED = 3

cdef struct Boundaries:
    double warm_below, cold_above, bound_from  # densities
    double warm_theta
    bint by_temperature
    # P / rho at the top of each phase but the last. With abundances, it is that of atomic gas at
    # the same temperature, and the ionised phase is any gas under the last that is mostly ionised.
    double[PHASES - 1] thetas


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


cdef inline void find_chemical_phases(
    mask* phases, mask inside, vec theta, vec ions, vec molecules, real particles,
    const Boundaries* limits
) noexcept nogil:
    cdef Py_ssize_t n
    theta *= splat(particles) / (particles + ions - molecules)
    phases[PHASES - 1] = inside & ~less(theta, splat(limits.thetas[IONISED]))
    phases[IONISED] = inside & ~phases[PHASES - 1] & less(splat(0.5), ions)
    inside = inside & ~(phases[IONISED] | phases[PHASES - 1])
    for n in range(IONISED):
        phases[n] = inside & less(theta, splat(limits.thetas[n]))
        inside = inside & ~phases[n]


cdef class PhaseSums:
    """A subclass says what is summed."""

    cdef Grid grid
    cdef IdealGas gas
    cdef Boundaries limits
    cdef Abundances abundances
    cdef Py_ssize_t count
    cdef real* terms  # [vector of the present row, term]
    cdef real* lanes  # [phase, term]: each lane keeps sums of its own, over a few rows

    def __init__(self, Grid grid, Py_ssize_t count):
        self.grid, self.gas, self.count = grid, ideal_gas(grid), count
        self.terms = grid.lines(count)
        self.lanes = grid.lines(PHASES * count * LANES // grid.pitch + 2, 0)

    cdef void find_terms(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """Call `put` for each term of each vector of this row."""

    cdef inline void put(self, Py_ssize_t i, Py_ssize_t term, vec values) noexcept nogil:
        store(self.terms + i * self.count + term * LANES, values)

    def __call__(self, Boundaries limits, Abundances abundances=None):
        """[z, phase, term]."""
        result = np.zeros((self.grid.nz, PHASES, self.count))
        cdef double* sums = doubles_of(result)
        cdef Py_ssize_t j, k, n, size = PHASES * self.count
        self.limits, self.abundances = limits, abundances if limits.by_temperature else None
        for k in range(self.grid.nz):
            for j in range(self.grid.ny):
                self.find_terms(k, j)
                self.add_row(k, j)
                if j % 4 == 3 or j + 1 == self.grid.ny:
                    for n in range(size):
                        sums[k * size + n] += lane_sum(load(self.lanes + n * LANES))
                        store(self.lanes + n * LANES, splat(0))
        return result if limits.by_temperature else result[:, :BY_DENSITY]

    cdef void add_row(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef const real* cells = self.grid.row(k, j)
        cdef const real* ions
        cdef Primitive w
        cdef Py_ssize_t i, n, phase, size = self.count * LANES
        cdef mask[PHASES] phases
        cdef const real* terms
        cdef real* sums
        for i from 0 <= i < self.grid.width by LANES:
            prefetch_row(cells + self.grid.row_size, i)
            if self.abundances is None:
                find_phases(phases, is_inside(self.grid, i), cells + i, self.grid.pitch, self.gas,
                            &self.limits)
            else:
                w = to_primitive(load_conserved(cells + i, self.grid.pitch), self.gas)
                ions = row_in(self.abundances.ions, k, j) + i
                find_chemical_phases(
                    phases, is_inside(self.grid, i), w.pressure / w.rho, load(ions),
                    load(ions + self.abundances.to_molecules), self.abundances.particles,
                    &self.limits)
            for phase in range(PHASES):
                if any_lane(phases[phase]):
                    terms, sums = self.terms + i * self.count, self.lanes + phase * size
                    for n from 0 <= n < size by LANES:
                        store(sums + n,
                              load(sums + n) + where(phases[phase], load(terms + n), splat(0)))
