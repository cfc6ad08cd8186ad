# The density floor between steps. It adds mass, but no momentum or heat: one that kept the velocity
# and the temperature would pump energy into a hot cavity.


cdef inline Conserved raised_to(
    vec lowest, Conserved u, mask thin, Grid grid, Py_ssize_t j
) noexcept nogil:
    """The `thin` cells get the density `lowest`. The budget of plane j takes the mass."""
    cdef vec rho = where(thin, lowest, u.rho)
    grid.book(j, ADDED, lane_sum(where(thin, rho - u.rho, splat(0))))
    u.energy = where(thin, u.energy - kinetic_energy(u, 1 / u.rho - 1 / lowest), u.energy)
    u.rho = rho
    return u
