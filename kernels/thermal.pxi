# One sweep that floors the temperature, conducts heat, heats and cools, and surveys the result.

from libc.string cimport memcpy

cdef enum:
    VOLUME, KINETIC, SPEED, THETA, RESISTANCE, THERMAL_LINES


cdef class Thermal:
    """Advances the thermal energy of a grid whose ghost rows are filled."""

    cdef long long floors
    cdef Grid grid
    cdef IdealGas gas
    cdef Subcycler subcycler
    cdef CoolingLaw law
    cdef bint cooling
    cdef real conductivity, conduction_density, theta_floor, dt
    cdef real* rolling_rows
    cdef real* heat_flux  # through the faces below the present row
    cdef real* theta  # the present row's, after conduction
    cdef real* stiff
    cdef real* rates  # two lines: the fields of its Rate

    def __init__(self, Grid grid, *, law, double simpson_limit, double conductivity,
                 double conduction_density, double theta_floor):
        """`law` is a dict of CoolingLaw's fields, or None for neither heating nor cooling."""
        self.grid, self.gas, self.theta_floor = grid, ideal_gas(grid.gamma), theta_floor
        self.cooling = law is not None
        if self.cooling:
            self.law = law
        self.conductivity, self.conduction_density = conductivity, conduction_density
        self.subcycler = Subcycler(grid, theta_floor, simpson_limit)
        self.rolling_rows = grid.lines(2 * THERMAL_LINES)
        self.heat_flux, self.theta, self.stiff = grid.lines(1), grid.lines(1), grid.lines(1, 0)
        self.rates = grid.lines(2)

    @property
    def temperature_floors(self):
        return self.floors + self.subcycler.temperature_floors

    def sweep(self, double dt, double heating):
        """Returns what `fastest_signal` would, afterwards."""
        cdef Py_ssize_t j
        cdef double fastest = 0
        self.dt, self.law.heating, self.subcycler.fastest = dt, heating, 0
        self.begin_row(-1)
        for j in range(-1, self.grid.rows):
            self.begin_row(j + 1)
            self.conduct(j)
            if j >= 0:
                if self.cooling:
                    self.cool(j)
                fastest = max(fastest, self.end_row(j))
            if self.subcycler.count >= BATCH:
                self.subcycler.finish(self.law, dt)
        self.subcycler.finish(self.law, dt)
        return max(fastest, self.subcycler.fastest)

    cdef inline real* line(self, Py_ssize_t j, Py_ssize_t which) noexcept nogil:
        return self.rolling_rows + ((j & 1) * THERMAL_LINES + which) * self.grid.pitch

    cdef void begin_row(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, pitch = self.grid.pitch
        cdef IdealGas gas = self.gas
        cdef real theta_floor = self.theta_floor, conduction_density = self.conduction_density
        cdef real* cells = self.grid.row(j)
        cdef real* lines = self.line(j, 0)
        cdef const real* inside = self.grid.inside
        cdef Conserved u
        cdef Motion motion
        cdef vec theta, floored = splat(0), densest = splat(0)
        self.grid.fill_padding(cells)
        for i from 0 <= i < self.grid.width by LANES:
            u = load_conserved(cells + i, pitch)
            motion = motion_of(u)
            theta = theta_of(motion, u.energy, gas)
            floored += where(less(theta, splat(theta_floor)), load(inside + i), splat(0))
            densest = larger(densest, u.rho)
            store(lines + VOLUME * pitch + i, motion.volume)
            store(lines + KINETIC * pitch + i, motion.kinetic)
            store(lines + SPEED * pitch + i, motion.speed)
            store(lines + THETA * pitch + i, larger(splat(theta_floor), theta))
            store(lines + RESISTANCE * pitch + i, 1 + conduction_density * motion.volume)
        self.grid.wrap(lines + THETA * pitch, 0)
        self.grid.wrap(lines + RESISTANCE * pitch, 0)
        if 0 <= j < self.grid.rows:
            self.floors += <long long> lane_sum(floored)
            self.grid.densest[j] = lane_max(densest)

    cdef void conduct(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, pitch = self.grid.pitch
        cdef real scale = (2 * self.conductivity * self.gas.gamma_minus_one * self.dt
                           / (self.grid.dx * self.grid.dx))
        cdef const real* here = self.line(j, THETA)
        cdef const real* above = self.line(j + 1, THETA)
        cdef const real* volume = self.line(j, VOLUME)
        cdef const real* coming = self.grid.row_to_prefetch(j + 2)
        cdef real* heat_flux = self.heat_flux
        cdef real* theta = self.theta
        cdef vec left, right = heat_between(here - LANES, here + 1 - LANES, pitch), top
        for i from 0 <= i < self.grid.width by LANES:
            prefetch(coming + i)
            left, right = right, heat_between(here + i, here + i + 1, pitch)
            top = heat_between(here + i, above + i, pitch)
            store(theta + i, load(here + i) + scale * load(volume + i) * (
                (left_of(left, right) - right) + (load(heat_flux + i) - top)))
            store(heat_flux + i, top)

    cdef void cool(self, Py_ssize_t j) noexcept nogil:
        """One step for most cells. The rest keep their theta, and join the subcycler's queue."""
        cdef Py_ssize_t i, n, pitch = self.grid.pitch
        cdef CoolingLaw law = self.law
        cdef real* cells = self.grid.row(j)
        cdef const real* inside = self.grid.inside
        cdef const real* coming = self.grid.row_to_prefetch(j + 2)
        cdef real* thetas = self.theta
        cdef real* stiff = self.stiff
        cdef real* rates = self.rates
        cdef vec theta, change, dt = splat(self.dt), theta_floor = splat(self.theta_floor)
        cdef Rate rate
        cdef mask easy
        if self.subcycler.simpson_limit:
            memcpy(stiff, inside, self.grid.width * sizeof(real))
        else:
            # Two short chains of dependent operations run faster than one long one.
            for i from 0 <= i < self.grid.width by LANES:
                prefetch(coming + pitch + i)
                prefetch(coming + 2 * pitch + i)
                prefetch(coming + 3 * pitch + i)
                rate = net_heating(load(cells + i), load(thetas + i), law)
                store(rates + i, rate.value)
                store(rates + pitch + i, rate.damping)
            for i from 0 <= i < self.grid.width by LANES:
                theta = load(thetas + i)
                change = exponential_change(Rate(load(rates + i), load(rates + pitch + i)), dt)
                easy = (at_most(magnitude(change), linear_range(theta))
                        & at_most(theta_floor, theta + change))
                store(thetas + i, where(easy, theta + change, theta))
                store(stiff + i, where(easy, splat(0), load(inside + i)))
        for i from 0 <= i < self.grid.width by LANES:
            if any_positive(load(stiff + i)):
                for n in range(i, i + LANES):
                    self.subcycler.add_if(stiff[n] > 0, cells + n, thetas[n])

    cdef double end_row(self, Py_ssize_t j) noexcept nogil:
        """Store the new energies; return the fastest signal among the cells that are finished."""
        cdef Py_ssize_t i, pitch = self.grid.pitch
        cdef IdealGas gas = self.gas
        cdef real* cells = self.grid.row(j)
        cdef const real* lines = self.line(j, 0)
        cdef const real* inside = self.grid.inside
        cdef const real* coming = self.grid.row_to_prefetch(j + 2)
        cdef const real* theta = self.theta
        cdef const real* stiff = self.stiff
        cdef Motion motion
        cdef vec energy, speed, fastest = splat(0), total = splat(0)
        for i from 0 <= i < self.grid.width by LANES:
            prefetch(coming + 4 * pitch + i)
            motion = Motion(load(lines + VOLUME * pitch + i), load(lines + KINETIC * pitch + i),
                            load(lines + SPEED * pitch + i))
            # Adding the change, rather than rebuilding the sum, leaves an untouched cell exact.
            energy = load(cells + 4 * pitch + i)
            energy = energy + gas.heat_capacity * load(cells + i) * (
                load(theta + i) - theta_of(motion, energy, gas))
            store(cells + 4 * pitch + i, energy)
            speed = where(less(load(stiff + i), load(inside + i)),
                          signal_speed(motion, energy, gas), splat(0))
            fastest, total = larger(fastest, speed), total + speed
        return fastest_of(fastest, total)


cdef inline vec heat_between(const real* a, const real* b, Py_ssize_t pitch) noexcept nogil:
    """Proportional to the heat flux from a to b: lines of theta, each followed by its resistance.

    Harmonic mean of the conductivities: an arithmetic one is unstable in thin gas beside a cloud.
    """
    return (load(a) - load(b)) / (load(a + pitch) + load(b + pitch))
