# The cells whose temperature changes too fast for one step, gathered into whole vectors.

cdef enum:
    BATCH = 512  # cells to gather before working on them
    MOST_SUBSTEPS = 100000  # 600 would cool 10^14 K to 10 K


@cython.final
cdef class Subcycler:
    cdef long long temperature_floors
    cdef double fastest  # signal speed of the cells finished so far
    cdef Grid grid
    cdef IdealGas gas
    cdef real theta_floor, simpson_limit
    cdef object arrays
    # The queue. Unfinished cells are kept at its front, and know their place in `cells`.
    cdef Py_ssize_t count
    cdef real** cells
    cdef Py_ssize_t* places
    cdef real* rho
    cdef real* theta
    cdef real* remaining
    cdef real* attempt
    cdef real* rates  # the fields of a Rate for each vector
    # By place: the final theta, the density, and the fields of the cell's Motion, `size` apart.
    cdef real* results
    cdef Py_ssize_t size

    def __init__(self, Grid grid, double theta_floor, double simpson_limit):
        """A `simpson_limit` of zero selects the exponential rule."""
        self.grid, self.gas = grid, ideal_gas(grid)
        self.theta_floor, self.simpson_limit = theta_floor, simpson_limit
        cdef Py_ssize_t size = BATCH + grid.pitch + grid.margin
        self.size = size
        self.arrays = aligned((8 + MOTION_LINES, size), 1), np.zeros((2, size), np.intp)
        self.rho = address(self.arrays[0])
        self.theta, self.remaining = self.rho + size, self.rho + 2 * size
        self.attempt, self.rates = self.rho + 3 * size, self.rho + 4 * size
        self.results = self.rho + 6 * size
        self.places = <Py_ssize_t*> <size_t> self.arrays[1].ctypes.data
        self.cells = <real**> (self.places + size)

    cdef inline void add(
        self, real* cell, real theta, const real* motion, Py_ssize_t stride
    ) noexcept nogil:
        """`motion` has the fields of the cell's Motion, `stride` apart."""
        cdef Py_ssize_t field, n = self.count
        self.cells[n], self.places[n] = cell, n
        self.rho[n] = self.results[self.size + n] = cell[0]
        self.theta[n] = theta
        for field in range(MOTION_LINES):
            self.results[(2 + field) * self.size + n] = motion[field * stride]
        self.count += 1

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
        self.count = 0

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

    cdef void store_energies(self) noexcept nogil:
        cdef Py_ssize_t n, line, size = self.size
        cdef real* results = self.results
        cdef real* energies = self.theta
        cdef Signals signals = signals_of(self.grid)
        cdef Motion motion
        cdef vec energy, speed, fastest = splat(0), total = splat(0)
        for n in range(self.count, self.count + LANES):  # The last vector repeats a cell.
            for line in range(2 + MOTION_LINES):
                results[line * size + n] = results[line * size]
        for n from 0 <= n < self.count by LANES:
            motion = load_motion(results + 2 * size + n, size)
            energy = motion.kinetic + self.gas.heat_capacity * load(results + size + n) * larger(
                splat(self.theta_floor), load(results + n))
            store(energies + n, energy)
            speed = signal_speed(motion, energy, self.gas, signals)
            fastest, total = larger(fastest, speed), total + speed
        self.fastest = max(self.fastest, fastest_of(fastest, total))
        n = 0
        while n < self.count:
            n = self.store_plane(n, energies)

    cdef Py_ssize_t store_plane(self, Py_ssize_t n, const real* energies) noexcept nogil:
        """Those from n on that share a plane. Returns the next."""
        cdef Py_ssize_t k = self.grid.height_of(self.cells[n]), line = ENERGY * self.grid.pitch
        cdef const real* first = self.grid.plane(k)
        cdef const real* end = self.grid.plane(k + 1)
        cdef double* radiated = self.grid.entry(k, RADIATED_IN_SUBSTEPS)
        cdef double total = radiated[0]
        cdef Py_ssize_t floors = 0, count = self.count
        cdef real** cells = self.cells
        cdef const real* thetas = self.results
        cdef real theta_floor = self.theta_floor
        while n < count and first <= cells[n] < end:
            floors += thetas[n] < theta_floor
            total += <double> cells[n][line] - energies[n]
            cells[n][line] = energies[n]
            n += 1
        radiated[0] = total
        self.temperature_floors += floors
        return n
