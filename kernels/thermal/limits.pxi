# The floors and the ceiling that act between steps, and the mass and energy that they add.
#
# The density floor adds no momentum: one that kept the velocity and the temperature would pump
# energy into a hot cavity. It adds heat only up to `floored_theta`, without which gas that rests on
# the floor would be diluted until it counted as cold.


@cython.final
cdef class Limits:
    cdef readonly long long density_floors, temperature_floors, temperature_ceilings
    # For each plane: the Alfven limit never takes what floors have added to its mean density past
    # this. It may be written to.
    cdef readonly object allowances
    cdef const double* allowance
    cdef Grid grid
    cdef IdealGas gas
    cdef real density_floor, floored_theta, theta_floor, theta_ceiling, per_b2
    cdef real unspent  # of the present plane's allowance

    def __init__(self, Grid grid, *, double density_floor, double floored_theta,
                 double theta_floor, double theta_ceiling, double alfven_speed):
        """theta is P / rho."""
        self.grid, self.gas, self.density_floor = grid, ideal_gas(grid), density_floor
        self.floored_theta, self.per_b2 = floored_theta, 1 / (alfven_speed * alfven_speed)
        self.theta_floor, self.theta_ceiling = theta_floor, theta_ceiling
        self.allowances = np.zeros(grid.nz)
        self.allowance = doubles_of(self.allowances)

    cdef inline void raise_density(
        self, Py_ssize_t k, Py_ssize_t j, const real* squares
    ) noexcept nogil:
        """A plane's rows must come in order. `squares` is the row's B^2."""
        cdef Py_ssize_t i
        cdef real* cells = self.grid.row(k, j)
        if j == 0:
            self.unspent = self.allowance[k] - self.grid.entry(k, MASS_ADDED)[0] / (
                self.grid.nx * self.grid.ny)
        cdef vec lowest, unspent = splat(self.unspent), density_floor = splat(self.density_floor)
        cdef real per_b2 = self.per_b2
        for i from 0 <= i < self.grid.width by LANES:
            lowest = larger(smaller(unspent, per_b2 * load(squares + i)), density_floor)
            if any_lane(less(load(cells + i), lowest)):
                self.raise_to(lowest, cells + i, is_inside(self.grid, i), k)

    cdef void raise_to(self, vec lowest, real* cells, mask inside, Py_ssize_t k) noexcept nogil:
        cdef Conserved u = load_conserved(cells, self.grid.pitch)
        cdef mask thin = inside & less(u.rho, lowest)
        cdef vec heat = larger(self.gas.heat_capacity * self.floored_theta * lowest,
                               u.energy - kinetic_energy(u, 1 / u.rho))
        cdef vec energy = where(thin, heat + kinetic_energy(u, 1 / lowest), u.energy)
        self.density_floors += <long long> lane_sum(where(thin, splat(1), splat(0)))
        self.grid.book(k, MASS_ADDED, lane_sum(where(thin, lowest - u.rho, splat(0))))
        self.grid.book(k, ENERGY_ADDED, lane_sum(where(thin, energy - u.energy, splat(0))))
        store(cells, where(thin, lowest, u.rho))
        store(cells + ENERGY * self.grid.pitch, energy)

    cdef void limit_temperature(self, real* cells, real* thetas) noexcept nogil:
        """Change a row's `thetas`, and its energies with them."""
        cdef Py_ssize_t i, k = self.grid.height_of(cells)
        cdef real* energies = cells + ENERGY * self.grid.pitch
        cdef vec theta, limited, old, new
        cdef mask raised, lowered
        for i from 0 <= i < self.grid.width by LANES:
            theta, old = load(thetas + i), load(energies + i)
            limited = smaller(splat(self.theta_ceiling), larger(splat(self.theta_floor), theta))
            new = old + self.gas.heat_capacity * load(cells + i) * (limited - theta)
            store(thetas + i, limited)
            store(energies + i, new)
            raised = is_inside(self.grid, i) & less(theta, limited)
            lowered = is_inside(self.grid, i) & less(limited, theta)
            if any_lane(raised | lowered):
                self.temperature_floors += <long long> lane_sum(where(raised, splat(1), splat(0)))
                self.temperature_ceilings += <long long> lane_sum(
                    where(lowered, splat(1), splat(0)))
                self.grid.book(
                    k, ENERGY_ADDED, lane_sum(where(raised | lowered, new - old, splat(0))))
                self.grid.book(k, CAPPED, lane_sum(where(lowered, old - new, splat(0))))
