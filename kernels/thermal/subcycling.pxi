# The cells whose temperature changes too fast for one step, gathered into whole vectors.


@cython.final
cdef class Subcycler(Backlog):
    cdef real simpson_limit
    cdef real* rho
    cdef real* theta
    cdef real* remaining
    cdef real* attempt
    cdef real* rates  # the fields of a Rate for each vector

    def __init__(self, Grid grid, double theta_floor, double simpson_limit):
        """A `simpson_limit` of zero selects the exponential rule."""
        super().__init__(grid, theta_floor)
        self.simpson_limit, self.rates = simpson_limit, self.new_lines(2)
        self.rho, self.theta = self.new_lines(1), self.new_lines(1)
        self.remaining, self.attempt = self.new_lines(1), self.new_lines(1)

    cdef inline void add(
        self, real* cell, real theta, const real* motion, Py_ssize_t stride
    ) noexcept nogil:
        cdef Py_ssize_t n = enlist(self, cell, motion, stride)
        self.rho[n], self.theta[n] = cell[0], theta

    cdef void finish(self, CoolingLaw law, real dt) noexcept nogil:
        """Take every gathered cell through dt, and store its energy."""
        cdef Py_ssize_t n, _substep, active = self.count
        if not active:
            return
        for n in range(active):
            self.remaining[n] = self.attempt[n] = dt
        for _substep in range(MOST_SUBSTEPS):
            if active == 0:
                break
            # A finished cell takes steps of no length, which cost less than moving the others up.
            if 3 * self.advance(active, law) <= 2 * active:
                active = self.retire_finished(active)
        for n in range(active):
            self.results[self.places[n]] = INFINITY  # the step will report it
        self.store_energies()

    cdef double advance(self, Py_ssize_t active, CoolingLaw law) noexcept nogil:
        """Returns how many are still unfinished."""
        cdef Py_ssize_t n
        cdef Substep step
        cdef vec remaining, unfinished = splat(0)
        cdef Rate rate
        cdef real* rates = self.rates
        for n in range(active, active + LANES):
            self.rho[n], self.theta[n], self.remaining[n], self.attempt[n] = 1, 1, 0, 0
        if not self.simpson_limit:  # Two short chains of operations run faster than a long one.
            for n from 0 <= n < active by LANES:
                rate = net_heating(load(self.rho + n), load(self.theta + n), law)
                store(rates + 2 * n, rate.value)
                store(rates + 2 * n + LANES, rate.damping)
        for n from 0 <= n < active by LANES:
            remaining = load(self.remaining + n)
            if self.simpson_limit:
                step = simpson_substep(
                    load(self.rho + n), load(self.theta + n),
                    smaller(load(self.attempt + n), remaining), law, self.simpson_limit)
            else:
                rate = Rate(load(rates + 2 * n), load(rates + 2 * n + LANES))
                step = exponential_substep(rate, load(self.theta + n), remaining)
            store(self.theta + n, step.theta)
            store(self.attempt + n, step.attempt)
            remaining = where(
                at_most(splat(self.theta_floor), step.theta), remaining - step.taken, splat(0))
            store(self.remaining + n, remaining)
            unfinished += where(less(splat(0), remaining), splat(1), splat(0))
        return lane_sum(unfinished)

    cdef Py_ssize_t retire_finished(self, Py_ssize_t active) noexcept nogil:
        cdef Py_ssize_t n, kept = 0
        cdef Py_ssize_t* places = self.places
        cdef unaliased results = self.results, remaining = self.remaining, attempt = self.attempt
        cdef unaliased rho = self.rho, theta = self.theta
        for n in range(active):  # without a branch, which could not be predicted
            results[places[n]] = theta[n]
            places[kept], rho[kept], theta[kept] = places[n], rho[n], theta[n]
            remaining[kept], attempt[kept] = remaining[n], attempt[n]
            kept += remaining[n] > 0
        return kept
