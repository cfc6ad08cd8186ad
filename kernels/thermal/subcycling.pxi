# The cells whose temperature changes too fast for one step, gathered into whole vectors.

cdef struct Progress:  # lines of cells on their way through a step
    real* rho
    real* theta
    real* remaining  # of the step
    real* attempt  # how long the next substep may be


@cython.final
cdef class Subcycler(Backlog):
    cdef real simpson_limit
    cdef Progress gathered
    cdef real* rates  # the fields of a Rate for each vector

    def __init__(self, Grid grid, double theta_floor, double simpson_limit):
        """A `simpson_limit` of zero selects the exponential rule."""
        super().__init__(grid, theta_floor)
        self.simpson_limit, self.rates = simpson_limit, self.new_lines(2)
        self.gathered = Progress(
            self.new_lines(1), self.new_lines(1), self.new_lines(1), self.new_lines(1))

    cdef inline void add(
        self, Progress row, Py_ssize_t i, const real* motion, Py_ssize_t stride
    ) noexcept nogil:
        copy_cell(self.gathered, enlist(self, row.rho + i, motion + i, stride), row, i)

    cdef void finish(self, CoolingLaw law) noexcept nogil:
        """Take every gathered cell to the step's end, and store its energy."""
        cdef Py_ssize_t n, _substep, active = self.count
        cdef Progress cells = self.gathered
        if not active:
            return
        for _substep in range(MOST_SUBSTEPS):
            if active == 0:
                break
            for n in range(active, active + LANES):
                cells.rho[n], cells.theta[n], cells.remaining[n], cells.attempt[n] = 1, 1, 0, 0
            # A finished cell takes steps of no length, which cost less than moving the others up.
            self.find_rates(cells, active, law, cells.rho, 0)
            if 3 * self.advance(cells, active, law) <= 2 * active:
                active = self.retire_finished(active)
        for n in range(active):
            self.results[self.places[n]] = INFINITY  # the step will report it
        self.store_energies()

    cdef void find_rates(
        self, Progress cells, Py_ssize_t count, CoolingLaw law, const real* coming, Py_ssize_t pitch
    ) noexcept nogil:
        """Apart from the substep, since two short chains of operations run faster than a long one.

        `coming` is a row to prefetch.
        """
        cdef Py_ssize_t n
        cdef Rate rate
        cdef real* rates = self.rates
        if self.simpson_limit:  # That rule finds its own.
            return
        for n from 0 <= n < count by LANES:
            prefetch(coming + MX * pitch + n)
            prefetch(coming + MY * pitch + n)
            prefetch(coming + MZ * pitch + n)
            rate = net_heating(load(cells.rho + n), load(cells.theta + n), law)
            store(rates + 2 * n, rate.value)
            store(rates + 2 * n + LANES, rate.damping)

    cdef double advance(self, Progress cells, Py_ssize_t count, CoolingLaw law) noexcept nogil:
        """One substep, after `find_rates`. Returns how many are still unfinished."""
        cdef Py_ssize_t n
        cdef Substep step
        cdef vec remaining, unfinished = splat(0), theta_floor = splat(self.theta_floor)
        cdef const real* rates = self.rates
        cdef real simpson_limit = self.simpson_limit
        for n from 0 <= n < count by LANES:
            remaining = load(cells.remaining + n)
            if simpson_limit:
                step = simpson_substep(
                    load(cells.rho + n), load(cells.theta + n),
                    smaller(load(cells.attempt + n), remaining), law, simpson_limit)
                store(cells.attempt + n, step.attempt)
            else:
                step = exponential_substep(rate_at(rates, n), load(cells.theta + n), remaining)
            store(cells.theta + n,  # A row's padding may have no finite rate.
                  where(less(splat(0), remaining), step.theta, load(cells.theta + n)))
            remaining = where(at_most(theta_floor, step.theta), remaining - step.taken, splat(0))
            store(cells.remaining + n, remaining)
            unfinished += where(less(splat(0), remaining), splat(1), splat(0))
        return lane_sum(unfinished)

    cdef Py_ssize_t retire_finished(self, Py_ssize_t active) noexcept nogil:
        cdef Py_ssize_t n, kept = 0
        cdef Py_ssize_t* places = self.places
        cdef real* results = self.results
        cdef Progress cells = self.gathered
        cdef bint is_unfinished
        for n in range(active):  # without a branch, which could not be predicted
            results[places[n]], places[kept] = cells.theta[n], places[n]
            is_unfinished = cells.remaining[n] > 0
            copy_cell(cells, kept, cells, n)
            kept += is_unfinished
        return kept


cdef inline Rate rate_at(const real* rates, Py_ssize_t n) noexcept nogil:
    return Rate(load(rates + 2 * n), load(rates + 2 * n + LANES))


cdef inline void copy_cell(
    Progress target, Py_ssize_t n, Progress source, Py_ssize_t i
) noexcept nogil:
    target.rho[n], target.theta[n] = source.rho[i], source.theta[i]
    target.remaining[n], target.attempt[n] = source.remaining[i], source.attempt[i]
