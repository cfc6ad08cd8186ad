# The gravity of particles, as triangular clouds of 27 cells (Hockney & Eastwood 1981).
#
# A cloud's cells give its mass to the density, and take back the gas's own acceleration with the
# same weights. So momentum is conserved, and no particle pulls itself.

cdef struct Column:  # the three cells that are nearest along y
    int i
    int[3] j
    double[3] weights

cdef struct Cloud:
    Py_ssize_t index  # of its particle
    double density  # its mass over a cell's volume
    double[3] z_weights
    Column[3] columns


cdef inline void spread(double* weights, double place, double scale) noexcept nogil:
    """Over three cells, from a place between 0 and 1 in the middle one."""
    weights[0] = scale * 0.5 * (1 - place) * (1 - place)
    weights[1] = scale * (0.5 + place * (1 - place))
    weights[2] = scale * 0.5 * place * place


@cython.final
cdef class ParticleMesh:
    """The clouds that touch a slab, by plane. Within a plane they keep the table's order."""

    cdef Grid grid
    cdef Forces forces
    cdef Py_ssize_t first_plane, nz
    cdef double per_mass
    cdef object memory, counts
    cdef Cloud* clouds
    cdef Py_ssize_t* starts  # those centred on plane k are from starts[k + 1] to starts[k + 2]

    def __init__(self, Forces forces, Py_ssize_t first_plane, Py_ssize_t nz, double per_mass):
        """`per_mass` is the density of a cell that holds a unit of the particles' mass."""
        self.grid, self.forces = forces.grid, forces
        self.first_plane, self.nz, self.per_mass = first_plane, nz, per_mass
        self.memory, self.counts = np.empty(0, np.uint8), np.zeros(self.grid.nz + 4, np.intp)
        self.starts = <Py_ssize_t*> <size_t> self.counts.ctypes.data

    def place(self, table, double tilt, double origin):
        """On a grid of this tilt, whose rows are `origin` pc further along y than at the start."""
        cdef Particle* particles = particles_in(table)
        cdef Py_ssize_t n, k, rows = self.grid.nz
        self.counts[:] = 0
        for n in range(len(table)):
            k = self.plane_of(particles + n) - self.first_plane
            if -1 <= k <= rows:
                self.starts[k + 3] += 1
        for k in range(rows + 3):
            self.starts[k + 1] += self.starts[k]
        if len(self.memory) < self.starts[rows + 3] * sizeof(Cloud):
            self.memory = np.empty(2 * self.starts[rows + 3] * sizeof(Cloud), np.uint8)
            self.clouds = <Cloud*> <size_t> self.memory.ctypes.data
        for n in range(len(table)):
            k = self.plane_of(particles + n) - self.first_plane
            if -1 <= k <= rows:
                self.shape(self.clouds + self.starts[k + 2], particles + n, tilt, origin)
                self.clouds[self.starts[k + 2]].index = n
                self.starts[k + 2] += 1

    def pulls(self, Py_ssize_t count):
        """[plane of the cloud, particle, axis]: this slab's parts of their accelerations."""
        result = np.zeros((3, count, 3))
        cdef double* parts = doubles_of(result)
        cdef Py_ssize_t k, layer, n
        for k in range(self.grid.nz):
            for layer in range(3):
                for n in range(self.starts[k + 2 - layer], self.starts[k + 3 - layer]):
                    self.pull(parts + 3 * (layer * count + self.clouds[n].index), self.clouds + n,
                              layer, k)
        return result

    cdef void deposit(self, Py_ssize_t k, real* density, Py_ssize_t stride) noexcept nogil:
        """Add to a plane whose rows are `stride` apart."""
        cdef Py_ssize_t layer, n, a, b
        cdef const Column* column
        cdef double share
        for layer in range(3):
            for n in range(self.starts[k + 2 - layer], self.starts[k + 3 - layer]):
                share = self.clouds[n].density * self.clouds[n].z_weights[layer]
                for a in range(3):
                    column = &self.clouds[n].columns[a]
                    for b in range(3):
                        density[column.j[b] * stride + column.i] += share * column.weights[b]

    cdef inline void pull(
        self, double* result, const Cloud* cloud, Py_ssize_t layer, Py_ssize_t k
    ) noexcept nogil:
        cdef Py_ssize_t a, b, j, pitch = self.grid.pitch, plane = self.forces.common.pitch
        cdef const Column* column
        cdef const real* phi
        cdef double x = 0, y = 0, z = 0
        for a in range(3):
            column = &cloud.columns[a]
            phi = self.forces.potential_plane(k) + column.i
            for b in range(3):
                j = column.j[b]
                x += column.weights[b] * (phi[j * pitch - 1] - phi[j * pitch + 1])
                y += column.weights[b] * (
                    phi[self.grid.around(j - 1) * pitch] - phi[self.grid.around(j + 1) * pitch])
                z += column.weights[b] * (phi[j * pitch - plane] - phi[j * pitch + plane])
        cdef double scale = 0.5 * cloud.z_weights[layer] / self.grid.dx
        result[0], result[1], result[2] = (
            scale * (x + self.forces.common.tilt * y), scale * y, scale * z)

    cdef inline double height_of(self, const Particle* particle) noexcept nogil:
        """In cells from the box's bottom. Even a NaN stays within the box."""
        cdef double height = particle.z / self.grid.dx + 0.5 * self.nz
        return min(height, self.nz - 1e-6) if height > 0 else 0

    cdef inline Py_ssize_t plane_of(self, const Particle* particle) noexcept nogil:
        return <Py_ssize_t> self.height_of(particle)

    cdef void shape(
        self, Cloud* cloud, const Particle* particle, double tilt, double origin
    ) noexcept nogil:
        cdef Py_ssize_t a, b, i, j, nx = self.grid.nx, ny = self.grid.ny
        cdef Py_ssize_t plane = self.plane_of(particle)
        cdef double x = within(particle.x / self.grid.dx + 0.5 * nx, nx), y
        cdef double[3] x_weights
        cloud.density = self.per_mass * particle.mass
        spread(cloud.z_weights, self.height_of(particle) - plane, 1)
        if plane == 0:  # The box's end planes take what lies beyond them.
            cloud.z_weights[1] += cloud.z_weights[0]
        if plane == self.nz - 1:
            cloud.z_weights[1] += cloud.z_weights[2]
        spread(x_weights, x - <Py_ssize_t> x, 1)
        for a in range(3):
            i = <Py_ssize_t> x + a - 1
            y = (particle.y - origin) / self.grid.dx + 0.5 * ny + tilt * (i + 0.5 - 0.5 * nx)
            y = within(y + self.grid.offset() * ((i >= nx) - (i < 0)), ny)
            j = <Py_ssize_t> y
            cloud.columns[a].i = i + nx * ((i < 0) - (i >= nx))
            spread(cloud.columns[a].weights, y - j, x_weights[a])
            for b in range(3):
                cloud.columns[a].j[b] = self.grid.around(j + b - 1)


cdef inline double within(double place, Py_ssize_t cells) noexcept nogil:
    """On a periodic axis, from 0 to just under `cells`."""
    if not 0 <= place < cells:
        place -= cells * floor(place / cells)
    return place if 0 <= place < cells else 0
