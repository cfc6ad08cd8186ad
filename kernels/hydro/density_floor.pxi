# The density floor between steps. It adds mass, but no momentum: one that kept the velocity and the
# temperature would pump energy into a hot cavity. Heat is added only up to `least_theta`, or gas
# that rests on the floor would be diluted until it counted as cold.


cdef inline Conserved raised_to(
    vec lowest, real least_theta, Conserved u, mask thin, Grid grid, Py_ssize_t j
) noexcept nogil:
    """The `thin` cells get the density `lowest`. The budgets of plane j take the changes."""
    cdef vec heat = larger(splat(least_theta / (grid.gamma - 1)) * lowest,
                           u.energy - kinetic_energy(u, 1 / u.rho))
    cdef vec rho = where(thin, lowest, u.rho)
    cdef vec energy = where(thin, heat + kinetic_energy(u, 1 / lowest), u.energy)
    grid.book(j, MASS_ADDED, lane_sum(where(thin, rho - u.rho, splat(0))))
    grid.book(j, ENERGY_ADDED, lane_sum(where(thin, energy - u.energy, splat(0))))
    return Conserved(rho, u.mx, u.my, u.mz, energy)
