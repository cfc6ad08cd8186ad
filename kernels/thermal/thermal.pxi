# What a sweep does to each row: limit the temperature, conduct heat, heat and cool, and survey.
#
# A row's `lines` hold what `begin_row` finds, `stride` apart. `coming` is a row to prefetch.

from libc.string cimport memcpy

cdef enum:
    # Heat flows down the gradient of TEMPERATURE, whose unit makes it theta in neutral gas. If all
    # gas is neutral, that line serves for THETA too.
    VOLUME, KINETIC, SPEED, TEMPERATURE, RESISTANCE, THETA, THERMAL_LINES


cdef class Thermal:
    """Advances the thermal energy. A subclass takes it through the rows."""

    cdef readonly long long temperature_ceilings
    cdef long long floors
    cdef Grid grid
    cdef IdealGas gas
    cdef Subcycler subcycler
    cdef CoolingLaw law
    cdef list tables
    cdef const real* neutral_share  # if not NULL, a table of TEMPERATURE / theta
    cdef Py_ssize_t theta_line
    cdef bint cooling
    cdef real conductivity, conduction_density, theta_floor, theta_ceiling, dt
    cdef real* lines  # those of all the rows that a subclass keeps
    cdef Py_ssize_t stride
    cdef double fastest
    cdef real* theta  # the present row's, after conduction
    cdef real* stiff
    cdef Py_ssize_t* stiff_columns
    cdef real* rates  # two lines: the fields of its Rate

    def __init__(self, Grid grid, *, law, double simpson_limit, double conductivity,
                 double conduction_density, double theta_floor,
                 double theta_ceiling=INFINITY, fading=None, neutral_share=None):
        """`law` is a dict of Formula's fields, or the same function's values at `table_nodes`.

        With None there is neither heating nor cooling. With values, `fading` may give the share
        of the heating that acts at each node. `neutral_share` is 1 over the growth in particles.
        """
        self.grid, self.gas, self.theta_floor = grid, ideal_gas(grid), theta_floor
        self.cooling, self.theta_ceiling, self.tables = law is not None, theta_ceiling, []
        if isinstance(law, dict):
            self.law.formula = law
        elif self.cooling:
            self.law.table = self.tabulate(law)
            if fading is not None:
                self.law.fading = self.tabulate(fading)
        self.theta_line = TEMPERATURE
        if neutral_share is not None and conductivity:
            self.neutral_share, self.theta_line = self.tabulate(neutral_share), THETA
        self.conductivity, self.conduction_density = conductivity, conduction_density
        self.subcycler = Subcycler(grid, theta_floor, simpson_limit)
        self.theta, self.stiff, self.rates = grid.lines(1), grid.lines(1, 0), grid.lines(2)
        self.stiff_columns = <Py_ssize_t*> grid.lines(2)

    cdef const real* tabulate(self, values) except NULL:
        table = np.stack([values[:-1], np.diff(values) / np.diff(table_nodes())], axis=1)
        # Numbers too small for this precision would be slow to multiply.
        table = np.where(abs(table) < 1e-25, 0, table).astype(DTYPE)
        self.tables.append(table)
        return address(table)

    @property
    def temperature_floors(self):
        return self.floors + self.subcycler.temperature_floors

    def sweep_cells(self, double dt, double heating):
        """A whole step without conduction, and so without ghosts. Returns the fastest signal."""
        cdef Py_ssize_t n
        cdef real* cells
        self.begin_step(dt, heating)
        self.theta = self.lines + self.theta_line * self.stride
        for n in range(self.grid.rows * self.grid.ny):
            cells = self.grid.origin + n * self.grid.row_size
            self.begin_row(cells, self.lines, self.grid.densest + n)
            self.finish_row(cells, self.lines, cells + self.grid.row_size)
        return self.end_step()

    cdef void begin_step(self, double dt, double heating) noexcept nogil:
        self.dt, self.law.heating, self.fastest, self.subcycler.fastest = dt, heating, 0, 0

    cdef double end_step(self) noexcept nogil:
        """Returns what `fastest_signal` would."""
        self.subcycler.finish(self.law, self.dt)
        return max(self.fastest, self.subcycler.fastest)

    cdef inline real conduction_scale(self) noexcept nogil:
        return (2 * self.conductivity * self.gas.gamma_minus_one * self.dt
                / (self.grid.dx * self.grid.dx))

    cdef void begin_row(self, real* cells, real* lines, real* highest) noexcept nogil:
        """`highest` receives the highest density. For a ghost row it is NULL."""
        cdef Py_ssize_t i, pitch = self.grid.pitch, stride = self.stride
        cdef IdealGas gas = self.gas
        cdef real theta_floor = self.theta_floor, conduction_density = self.conduction_density
        cdef const real* shear = self.grid.shear
        cdef real* thetas = lines + self.theta_line * stride
        cdef Conserved u
        cdef Motion motion
        cdef vec theta, limited, changed = splat(0), densest = splat(0)
        cdef vec ceiling = splat(self.theta_ceiling)
        self.grid.fill_padding(cells)
        for i from 0 <= i < self.grid.width by LANES:
            u = load_conserved(cells + i, pitch)
            motion = motion_of(u, shear, i)
            theta = theta_of(motion, u.energy, gas)
            limited = smaller(ceiling, larger(splat(theta_floor), theta))
            changed = larger(magnitude(limited - theta), changed)
            densest = larger(densest, u.rho)
            store(lines + VOLUME * stride + i, motion.volume)
            store(lines + KINETIC * stride + i, motion.kinetic)
            store(lines + SPEED * stride + i, motion.speed)
            store(thetas + i, limited)
            store(lines + RESISTANCE * stride + i, 1 + conduction_density * motion.volume)
        if self.neutral_share:
            for i from 0 <= i < self.grid.width by LANES:
                theta = load(thetas + i)
                store(lines + TEMPERATURE * stride + i,
                      theta * interpolate(self.neutral_share, theta).value)
        if highest:
            highest[0] = lane_max(densest)
            if any_positive(changed):
                self.book_limits(cells, lines)

    cdef void book_limits(self, const real* cells, const real* lines) noexcept nogil:
        """Count the cells that `begin_row` has raised or lowered, and the energy for that."""
        cdef Py_ssize_t i, stride = self.stride, j = self.grid.height_of(cells)
        cdef vec inside, change, raised = splat(0), lowered = splat(0)
        cdef vec added = splat(0), removed = splat(0)
        for i from 0 <= i < self.grid.width by LANES:
            inside = load(self.grid.inside + i)
            change = inside * load(cells + i) * (
                load(lines + self.theta_line * stride + i) - theta_of(
                    stored_motion(lines + i, stride),
                    load(cells + ENERGY * self.grid.pitch + i), self.gas))
            raised += where(less(splat(0), change), inside, splat(0))
            lowered += where(less(change, splat(0)), inside, splat(0))
            added += larger(change, splat(0))
            removed -= smaller(change, splat(0))
        self.floors += <long long> lane_sum(raised)
        self.temperature_ceilings += <long long> lane_sum(lowered)
        cdef double gain = self.gas.heat_capacity * (lane_sum(added) - lane_sum(removed))
        self.grid.book(j, CAPPED, self.gas.heat_capacity * lane_sum(removed))
        self.grid.book(j, ENERGY_ADDED, gain)
        if self.cooling:  # `store_energies` takes it for a part of the heating.
            self.grid.book(j, RADIATED, gain)

    cdef void finish_row(self, real* cells, const real* lines, const real* coming) noexcept nogil:
        """All that follows conduction, whose result is in `theta`."""
        if self.cooling:
            self.cool(cells, lines, coming)
        self.fastest = max(self.fastest, self.store_energies(cells, lines, coming))
        if self.subcycler.count >= BATCH:
            self.subcycler.finish(self.law, self.dt)

    cdef void cool(self, real* cells, const real* lines, const real* coming) noexcept nogil:
        """One step for most cells. The rest keep their theta, and join the subcycler's queue."""
        cdef Py_ssize_t i, n, count = 0, pitch = self.grid.pitch
        cdef Py_ssize_t* columns = self.stiff_columns
        cdef CoolingLaw law = self.law
        cdef const real* inside = self.grid.inside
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
                prefetch(coming + MX * pitch + i)
                prefetch(coming + MY * pitch + i)
                prefetch(coming + MZ * pitch + i)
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
                for n in range(i, i + LANES):  # without a branch, which could not be predicted
                    columns[count] = n
                    count += stiff[n] > 0
        for n in range(count):
            i = columns[n]
            self.subcycler.add(cells + i, thetas[i], lines + i, self.stride)

    cdef double store_energies(
        self, real* cells, const real* lines, const real* coming
    ) noexcept nogil:
        """Store the new energies; return the fastest signal among the cells that are finished."""
        cdef Py_ssize_t i, pitch = self.grid.pitch, stride = self.stride
        cdef IdealGas gas = self.gas
        cdef const real* inside = self.grid.inside
        cdef const real* theta = self.theta
        cdef const real* stiff = self.stiff
        cdef Motion motion
        cdef vec old, energy, speed, fastest = splat(0), total = splat(0), radiated = splat(0)
        for i from 0 <= i < self.grid.width by LANES:
            prefetch(coming + ENERGY * pitch + i)
            motion = stored_motion(lines + i, stride)
            # Adding the change, rather than rebuilding the sum, leaves an untouched cell exact.
            old = load(cells + ENERGY * pitch + i)
            energy = old + gas.heat_capacity * load(cells + i) * (
                load(theta + i) - theta_of(motion, old, gas))
            radiated = fused(load(inside + i), old - energy, radiated)
            store(cells + ENERGY * pitch + i, energy)
            speed = where(less(load(stiff + i), load(inside + i)),
                          signal_speed(motion, energy, gas), splat(0))
            fastest, total = larger(fastest, speed), total + speed
        if self.cooling:  # Conduction's part cancels over the box.
            self.grid.book(self.grid.height_of(cells), RADIATED, lane_sum(radiated))
        return fastest_of(fastest, total)


cdef inline Motion stored_motion(const real* lines, Py_ssize_t stride) noexcept nogil:
    return Motion(load(lines + VOLUME * stride), load(lines + KINETIC * stride),
                  load(lines + SPEED * stride))


cdef inline vec heat_between(const real* a, const real* b, Py_ssize_t pitch) noexcept nogil:
    """Proportional to the heat flux from a to b: TEMPERATURE lines, each with its resistance next.

    Harmonic mean of the conductivities: an arithmetic one is unstable in thin gas beside a cloud.
    """
    return (load(a) - load(b)) / (load(a + pitch) + load(b + pitch))
