# Heating and cooling, as the thermal sweep calls them. Another kind of cooling extends Cooler.


cdef class Cooler:
    cdef const real* cool(
        self, real* cells, real* theta, const real* motion, Py_ssize_t stride, real dt,
        const real* coming
    ) noexcept nogil:
        """Take a row's `theta` through dt. Return a line that is 1 on the cells that are finished.

        The cooler must then store the others' energies and book their losses, by `finish`.
        """
        return NULL

    cdef double finish(self, real dt) noexcept nogil:
        """At a sweep's end. Return the fastest signal of the cells that were left unfinished."""
        return 0


# With this share of a row unfinished, a substep of all its cells costs less than gathering those.
cdef double CROWD = 0.25


@cython.final
cdef class CurveCooler(Cooler):
    """By a cooling function. One step serves most cells, and the rest go to the subcycler."""

    cdef Grid grid
    cdef Subcycler subcycler
    cdef CoolingLaw law
    cdef real* finished
    cdef Py_ssize_t* stiff_columns
    cdef real* remaining
    cdef real* attempt

    def __init__(self, Grid grid, law, *, double simpson_limit, double theta_floor, fading=None):
        """`law` is a dict of Formula's fields, or the same function's values at `table_nodes`.

        With values, `fading` may give the share of the heating that acts at each node.
        """
        self.grid, self.subcycler = grid, Subcycler(grid, theta_floor, simpson_limit)
        if isinstance(law, dict):
            self.law.formula = law
        else:
            self.law.table = tabulate(grid, law)
            if fading is not None:
                self.law.fading = tabulate(grid, fading)
        self.finished = grid.lines(1, 0)
        self.remaining, self.attempt = grid.lines(1), grid.lines(1)
        self.stiff_columns = <Py_ssize_t*> grid.lines(2)

    def set_heating(self, double heating):
        self.law.heating = heating

    @property
    def temperature_floors(self):
        return self.subcycler.temperature_floors

    cdef const real* cool(
        self, real* cells, real* thetas, const real* motion, Py_ssize_t stride, real dt,
        const real* coming
    ) noexcept nogil:
        cdef Py_ssize_t i, n
        cdef Progress row = Progress(cells, thetas, self.remaining, self.attempt)
        cdef bint is_crowded = False
        if self.subcycler.count >= BATCH:
            self.subcycler.finish(self.law)
        self.subcycler.find_rates(row, self.grid.width, self.law, coming, self.grid.pitch)
        if not self.subcycler.simpson_limit:
            is_crowded = self.take_one_step(thetas, splat(dt)) >= CROWD * self.grid.nx
        if is_crowded:
            self.take_substeps(row, dt)
        for n in range(self.list_unfinished()):
            i = self.stiff_columns[n]
            if not is_crowded:
                row.remaining[i] = row.attempt[i] = dt
            self.subcycler.add(row, i, motion, stride)
        return self.finished

    cdef inline double take_one_step(self, real* thetas, vec dt) noexcept nogil:
        """Wherever one is enough. Returns how many cells are left."""
        cdef Py_ssize_t i
        cdef const real* inside = self.grid.inside
        cdef const real* rates = self.subcycler.rates
        cdef real* finished = self.finished
        cdef vec theta, change, done, total = splat(0)
        cdef vec theta_floor = splat(self.subcycler.theta_floor)
        cdef mask easy
        for i from 0 <= i < self.grid.width by LANES:
            theta, change = load(thetas + i), exponential_change(rate_at(rates, i), dt)
            easy = (at_most(magnitude(change), linear_range(theta))
                    & at_most(theta_floor, theta + change))
            done = where(easy, load(inside + i), splat(0))
            store(thetas + i, where(easy, theta + change, theta))
            store(finished + i, done)
            total += done
        return self.grid.nx - lane_sum(total)

    cdef void take_substeps(self, Progress row, real dt) noexcept nogil:
        """A cell that needs the floor is left unfinished, since the subcycler applies that."""
        cdef Py_ssize_t i, _substep, width = self.grid.width
        cdef const real* inside = self.grid.inside
        cdef real* finished = self.finished
        cdef vec theta_floor = splat(self.subcycler.theta_floor)
        for i from 0 <= i < width by LANES:
            store(row.remaining + i, dt * (load(inside + i) - load(finished + i)))
        for _substep in range(MOST_SUBSTEPS):
            if self.subcycler.advance(row, width, self.law) < CROWD * self.grid.nx:
                break
            self.subcycler.find_rates(row, width, self.law, row.rho, 0)
        for i from 0 <= i < width by LANES:
            store(finished + i, where(
                at_most(load(row.remaining + i), splat(0))
                & at_most(theta_floor, load(row.theta + i)), load(inside + i), splat(0)))

    cdef inline Py_ssize_t list_unfinished(self) noexcept nogil:
        """In `stiff_columns`. Returns how many."""
        cdef Py_ssize_t i, n, count = 0
        cdef Py_ssize_t* columns = self.stiff_columns
        cdef const real* inside = self.grid.inside
        cdef const real* finished = self.finished
        for i from 0 <= i < self.grid.width by LANES:
            if any_lane(less(load(finished + i), load(inside + i))):
                for n in range(i, i + LANES):  # without a branch, which could not be predicted
                    columns[count] = n
                    count += finished[n] < inside[n]
        return count

    cdef double finish(self, real dt) noexcept nogil:
        self.subcycler.finish(self.law)
        return self.subcycler.take_fastest()
