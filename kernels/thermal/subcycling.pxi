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
    # By place: the final theta, the density, and the fields of the cell's Motion, `size` apart.
    cdef real* results
    cdef Py_ssize_t size

    def __init__(self, Grid grid, double theta_floor, double simpson_limit):
        """A `simpson_limit` of zero selects the exponential rule."""
        self.grid, self.gas = grid, ideal_gas(grid)
        self.theta_floor, self.simpson_limit = theta_floor, simpson_limit
        cdef Py_ssize_t size = BATCH + grid.pitch + grid.margin
        self.size = size
        self.arrays = aligned((6 + MOTION_LINES, size), 1), np.zeros((2, size), np.intp)
        self.rho = address(self.arrays[0])
        self.theta, self.remaining = self.rho + size, self.rho + 2 * size
        self.attempt, self.results = self.rho + 3 * size, self.rho + 4 * size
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
        for n in range(active):
            self.remaining[n] = self.attempt[n] = dt
        for _substep in range(MOST_SUBSTEPS):
            if active == 0:
                break
            self.advance(active, law)
            active = self.retire_finished(active)
        for n in range(active):
            self.results[self.places[n]] = INFINITY  # the step will report it
        self.store_energies()
        self.count = 0

    cdef void advance(self, Py_ssize_t active, CoolingLaw law) noexcept nogil:
        cdef Py_ssize_t n
        cdef Substep step
        cdef vec remaining
        for n in range(active, active + LANES):
            self.rho[n], self.theta[n], self.remaining[n], self.attempt[n] = 1, 1, 0, 0
        for n from 0 <= n < active by LANES:
            remaining = load(self.remaining + n)
            if self.simpson_limit:
                step = simpson_substep(
                    load(self.rho + n), load(self.theta + n),
                    smaller(load(self.attempt + n), remaining), law, self.simpson_limit)
            else:
                step = exponential_substep(load(self.rho + n), load(self.theta + n), remaining, law)
            store(self.theta + n, step.theta)
            store(self.attempt + n, step.attempt)
            store(self.remaining + n, where(
                at_most(splat(self.theta_floor), step.theta), remaining - step.taken, splat(0)))

    cdef Py_ssize_t retire_finished(self, Py_ssize_t active) noexcept nogil:
        cdef Py_ssize_t n, kept = 0
        cdef real remaining
        for n in range(active):  # without a branch, which could not be predicted
            remaining = self.remaining[n]
            self.results[self.places[n]] = self.theta[n]
            self.places[kept], self.remaining[kept] = self.places[n], remaining
            self.rho[kept], self.theta[kept] = self.rho[n], self.theta[n]
            self.attempt[kept] = self.attempt[n]
            kept += remaining > 0
        return kept

    cdef void store_energies(self) noexcept nogil:
        cdef Py_ssize_t n, size = self.size, energy_line = ENERGY * self.grid.pitch
        cdef const real* results = self.results
        cdef real* energies = self.theta
        cdef real* speeds = self.rho
        cdef Signals signals = signals_of(self.grid)
        cdef Motion motion
        cdef vec energy
        for n from 0 <= n < self.count by LANES:
            motion = load_motion(results + 2 * size + n, size)
            energy = motion.kinetic + self.gas.heat_capacity * load(results + size + n) * larger(
                splat(self.theta_floor), load(results + n))
            store(energies + n, energy)
            store(speeds + n, signal_speed(motion, energy, self.gas, signals))
        for n in range(self.count):
            self.temperature_floors += results[n] < self.theta_floor
            self.grid.book(self.grid.height_of(self.cells[n]), RADIATED_IN_SUBSTEPS,
                           <double> self.cells[n][energy_line] - energies[n])
            self.cells[n][energy_line] = energies[n]
            self.fastest = max(self.fastest, speeds[n] if isfinite(speeds[n]) else INFINITY)
