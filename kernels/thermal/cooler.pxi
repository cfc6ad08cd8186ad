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


@cython.final
cdef class CurveCooler(Cooler):
    """By a cooling function. One step serves most cells, and the rest go to the subcycler."""

    cdef Grid grid
    cdef Subcycler subcycler
    cdef CoolingLaw law
    cdef real* finished
    cdef Py_ssize_t* stiff_columns
    cdef real* rates  # two lines: the fields of a Rate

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
        self.finished, self.rates = grid.lines(1, 0), grid.lines(2)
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
        cdef Py_ssize_t i, n, count = 0
        cdef Py_ssize_t* columns = self.stiff_columns
        cdef const real* inside = self.grid.inside
        cdef const real* finished = self.finished
        if self.subcycler.count >= BATCH:
            self.subcycler.finish(self.law, dt)
        if not self.subcycler.simpson_limit:
            self.take_one_step(cells, thetas, splat(dt), coming)
        for i from 0 <= i < self.grid.width by LANES:
            if any_lane(less(load(finished + i), load(inside + i))):
                for n in range(i, i + LANES):  # without a branch, which could not be predicted
                    columns[count] = n
                    count += finished[n] < inside[n]
        for n in range(count):
            i = columns[n]
            self.subcycler.add(cells + i, thetas[i], motion + i, stride)
        return finished

    cdef inline void take_one_step(
        self, const real* cells, real* thetas, vec dt, const real* coming
    ) noexcept nogil:
        cdef Py_ssize_t i, pitch = self.grid.pitch
        cdef CoolingLaw law = self.law
        cdef const real* inside = self.grid.inside
        cdef real* finished = self.finished
        cdef real* rates = self.rates
        cdef vec theta, change, theta_floor = splat(self.subcycler.theta_floor)
        cdef Rate rate
        cdef mask easy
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
            store(finished + i, where(easy, load(inside + i), splat(0)))

    cdef double finish(self, real dt) noexcept nogil:
        self.subcycler.finish(self.law, dt)
        return self.subcycler.take_fastest()
