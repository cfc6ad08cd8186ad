# Explicit conduction, a row at a time. Heat flows down the gradient of TEMPERATURE, whose unit
# makes it theta in neutral gas. RESISTANCE is the conductivity of dense gas over the cell's own.

cdef enum:  # the lines that the thermal sweep keeps of a row, after those of its motion
    TEMPERATURE = MOTION_LINES
    RESISTANCE, THETA, THERMAL_LINES


cdef inline vec heat_between(const real* a, const real* b, Py_ssize_t stride) noexcept nogil:
    """Proportional to the heat flux from a to b: TEMPERATURE lines, each with its resistance next.

    Harmonic mean of the conductivities: an arithmetic one is unstable in thin gas beside a cloud.
    """
    return (load(a) - load(b)) / (load(a + stride) + load(b + stride))


@cython.final
cdef class Conduction:
    """Each method takes a row's lines, `stride` apart. The rows of a plane follow each other."""

    cdef Grid grid
    cdef Py_ssize_t stride
    cdef real conductivity, half_density
    cdef const real* neutral_share  # if not NULL, a table of TEMPERATURE / theta
    cdef real* y_flux  # through the faces behind the present row
    cdef real* aslant_fluxes  # two lines: along the diagonal from the row behind, and from this one
    cdef Links links
    cdef real* z_fluxes  # through those below the present plane

    def __init__(self, Grid grid, double conductivity, double half_density, neutral_share=None):
        """The conductivity is halved at `half_density`. `neutral_share` is 1 over the growth in
        particles, at the `table_nodes`."""
        self.grid, self.conductivity, self.half_density = grid, conductivity, half_density
        self.y_flux, self.z_fluxes = grid.lines(1), grid.lines(grid.ny)
        self.aslant_fluxes = grid.lines(2)
        if neutral_share is not None:
            self.neutral_share = tabulate(grid, neutral_share)

    cdef inline void prepare(self, real* lines) noexcept nogil:
        """Find RESISTANCE, and TEMPERATURE unless that line serves for THETA too."""
        cdef Py_ssize_t i, stride = self.stride
        cdef real half_density = self.half_density
        cdef vec theta
        for i from 0 <= i < self.grid.width by LANES:
            store(lines + RESISTANCE * stride + i, 1 + half_density * load(lines + i))
        if self.neutral_share:
            for i from 0 <= i < self.grid.width by LANES:
                theta = load(lines + THETA * stride + i)
                store(lines + TEMPERATURE * stride + i,
                      theta * interpolate(self.neutral_share, theta).value)

    cdef void find_flux(self, real* flux, const real* a, const real* b) noexcept nogil:
        cdef Py_ssize_t i, stride = self.stride, line = TEMPERATURE * stride
        for i from 0 <= i < self.grid.width by LANES:
            store(flux + i, heat_between(a + line + i, b + line + i, stride))

    cdef void enter_from_below(self, const real* below, const real* plane) noexcept nogil:
        """Before a plane, unless the one below has just been conducted."""
        cdef Py_ssize_t j, pitch = self.grid.pitch
        for j in range(self.grid.ny):
            self.find_flux(self.z_fluxes + j * pitch, below + j * pitch, plane + j * pitch)

    cdef void begin_plane(self, real* plane) noexcept nogil:
        cdef Py_ssize_t pitch = self.grid.pitch
        cdef real* last = plane + (self.grid.ny - 1) * pitch
        self.grid.fill_edges(plane + TEMPERATURE * self.stride, pitch, 1, 1)
        self.grid.fill_edges(plane + RESISTANCE * self.stride, pitch, 1, 1)
        self.links = links_of(self.grid.tilt())
        if self.grid.ny > 1:
            self.find_flux(self.y_flux, last, plane)
            self.find_aslant(self.aslant_fluxes + pitch, last + TEMPERATURE * self.stride,
                             plane + TEMPERATURE * self.stride)

    cdef inline void find_aslant(
        self, real* flux, const real* here, const real* ahead
    ) noexcept nogil:
        """From each cell of a line, and from the ghost whose link ends within the box."""
        cdef Py_ssize_t i, stride = self.stride, diagonal = self.links.diagonal
        for i from min(-diagonal, 0) <= i < self.grid.nx + (diagonal < 0) by LANES:
            store(flux + i, heat_between(here + i, ahead + i + diagonal, stride))

    cdef inline void conduct(
        self, real* theta, const real* old, const real* plane, const real* plane_above,
        Py_ssize_t j, real dt, const real* coming, bint is_3d
    ) noexcept nogil:
        """Row j's `theta` after dt, from the `old` one."""
        cdef Py_ssize_t i, stride = self.stride, pitch = self.grid.pitch
        cdef real scale = (2 * self.conductivity * <real> (self.grid.gamma - 1) * dt
                           / (self.grid.dx * self.grid.dx))
        cdef const real* volume = plane + j * pitch
        cdef const real* here = volume + TEMPERATURE * stride
        cdef const real* ahead = plane + TEMPERATURE * stride + self.grid.around(j + 1) * pitch
        cdef const real* above = plane_above + TEMPERATURE * stride + j * pitch
        cdef real* y_flux = self.y_flux
        cdef real* z_flux = self.z_fluxes + j * pitch
        cdef real* aslant = self.aslant_fluxes + (j & 1) * pitch
        cdef const real* entering = self.aslant_fluxes + (~j & 1) * pitch - self.links.diagonal
        cdef Links links = self.links
        cdef vec left, right = heat_between(here - LANES, here + 1 - LANES, stride)
        cdef vec front, top, gain
        if is_3d:
            self.find_aslant(aslant, here, ahead)
        for i from 0 <= i < self.grid.width by LANES:
            prefetch(coming + i)
            left, right = right, heat_between(here + i, here + i + 1, stride)
            top = heat_between(here + i, above + i, stride)
            gain = load(z_flux + i) - top
            store(z_flux + i, top)
            if is_3d:
                front = heat_between(here + i, ahead + i, stride)
                gain = fused(links.y, load(y_flux + i) - front, gain)
                gain = fused(links.aslant, load(entering + i) - load(aslant + i), gain)
                store(y_flux + i, front)
            store(theta + i, load(old + i) + scale * load(volume + i) * fused(
                links.x, left_of(left, right) - right, gain))
