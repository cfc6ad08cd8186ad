# The Poisson solve within a plane, which is periodic in y, and in x but for the grid's offset.
#
# A mode along y gains the phase k_y times the offset across the box. Taking that out, in proportion
# to x, makes it periodic (Gammie 2001). The Laplacian is that of the grid's Links.

from libc.math cimport M_PI, cos, sin
from libc.string cimport memcpy, memset


@cython.final
cdef class PlaneTransforms:
    """Fourier transforms between a plane of the grid, of `spectrum` and of the potential.

    Along y, FFTW is several times as fast on two neighbouring columns taken as one of complex
    numbers. They are untangled here, along with the phase.
    """

    cdef readonly object spectrum  # [z, k_y >= 0 and k_x]
    # What the transforms along y and along x must read and write. They share two planes' memory.
    cdef readonly object tile, tile_modes, unsheared, plane_modes
    cdef readonly ParticleMesh mesh
    cdef Grid grid
    cdef Forces forces
    cdef double ahead, later_tilt
    cdef Py_ssize_t offset  # that of the `phases`
    cdef Py_ssize_t columns, waves, plane_size  # of the tile; along y; of the spectrum
    cdef object arrays, half_angles, excesses
    cdef real* first_memory
    cdef real* second_memory
    cdef real* spectrum_planes
    cdef real* phases  # [k_y, column], complex
    cdef double* turns  # the phases of k_y = 1, then of the last k_y to be found
    cdef real* spare

    def __init__(self, Grid grid, Forces forces, ParticleMesh mesh not None):
        self.mesh = mesh
        self.grid, self.forces, self.waves, self.offset = grid, forces, grid.ny // 2 + 1, -1
        # Rows a power of two apart would compete for the cache, and cost FFTW six times as much.
        self.columns = (grid.nx + 3) // 8 * 8 + 4
        self.plane_size = 2 * self.waves * grid.nx
        complex_type = np.result_type(DTYPE, np.complex64)
        spectrum = self.spectrum_memory()
        size = 2 * self.waves * self.columns
        self.arrays = (aligned(size), aligned(size), aligned(size + 2 * self.columns),
                       np.zeros(4 * self.columns))
        self.first_memory, self.second_memory = address(self.arrays[0]), address(self.arrays[1])
        self.phases = address(self.arrays[2])
        self.turns = doubles_of(self.arrays[3])
        self.half_angles = np.exp(1j * np.pi * np.arange(grid.nx) / grid.nx)
        self.excesses = np.empty(self.waves * grid.nx)
        self.spare = self.phases + 2 * self.waves * self.columns
        self.spectrum, self.spectrum_planes = spectrum.view(complex_type), address(spectrum)
        self.tile, self.tile_modes = [
            memory[:grid.ny * self.columns].view(complex_type).reshape(grid.ny, -1)
            for memory in self.arrays[:2]]
        self.unsheared, self.plane_modes = [
            memory[:self.plane_size].view(complex_type).reshape(self.waves, -1)
            for memory in self.arrays[:2]]

    cdef spectrum_memory(self):
        """The potential's own, unless the box is so slim that its planes are the smaller.

        Restoring a plane then spoils only the modes of that plane and, but for the bottom one, of
        those above it.
        """
        cdef Py_ssize_t nz = self.grid.nz, size = self.plane_size
        cdef Py_ssize_t room = self.forces.potential[0].size
        if room < size:
            return aligned((nz, size))
        return self.forces.potential.reshape(-1)[2 * room - size:][:nz * size].reshape(nz, size)

    def begin(self, double ahead, double later_tilt):
        """For the density a time `ahead` on, when the grid has that tilt."""
        self.ahead = ahead
        self.later_tilt, self.forces.common.tilt = later_tilt, later_tilt
        if self.offset != self.grid.offset():
            self.offset = self.grid.offset()
            self.find_phases()

    cdef void find_phases(self) noexcept nogil:
        cdef Py_ssize_t n, wave, count = 2 * self.columns
        cdef double* turn = self.turns
        cdef double* phase = turn + count
        cdef double angle
        for n in range(self.columns):
            angle = -2 * M_PI * self.offset * n / (self.grid.ny * self.grid.nx)
            turn[2 * n], turn[2 * n + 1] = cos(angle), sin(angle)
            phase[2 * n], phase[2 * n + 1] = 1, 0
        for wave in range(self.waves):
            for n in range(count):
                self.phases[wave * count + n] = phase[n]
            for n from 0 <= n < count by 2:
                phase[n], phase[n + 1] = (phase[n] * turn[n] - phase[n + 1] * turn[n + 1],
                                          phase[n] * turn[n + 1] + phase[n + 1] * turn[n])

    def excess(self, Py_ssize_t first, Py_ssize_t stop):
        """The sum of weight times 1 - cos(k . link) over the links, for these modes."""
        cdef Py_ssize_t i, wave, nx = self.grid.nx
        cdef const double* half_x = doubles_of(self.half_angles)
        cdef double* excess = doubles_of(self.excesses)
        cdef double aslant = max(self.later_tilt, -self.later_tilt), across = 1 - aslant
        cdef double along = 1 + aslant * aslant - aslant
        cdef double half_y, turn, along_x, along_y, diagonal
        cdef double[2] to_x, to_diagonal  # cosine and sine
        for wave in range(first // nx, (stop + nx - 1) // nx):
            half_y = M_PI * wave / self.grid.ny
            turn, along_y = half_y * self.offset / nx, sin(half_y)
            to_x = [cos(turn), sin(turn)]
            turn += -half_y if self.later_tilt < 0 else half_y
            to_diagonal = [cos(turn), sin(turn)]
            for i in range(nx):
                along_x = half_x[2 * i + 1] * to_x[0] + half_x[2 * i] * to_x[1]
                diagonal = half_x[2 * i + 1] * to_diagonal[0] + half_x[2 * i] * to_diagonal[1]
                excess[wave * nx + i] = 2 * (across * along_x * along_x + along * along_y * along_y
                                             + aslant * diagonal * diagonal)
        return self.excesses[first:stop]

    def transform_density(self, planes, along_y, along_x):
        """Fill these planes of `spectrum`. The slab's end planes need the ghosts."""
        cdef Py_ssize_t k, wave, columns = self.columns, nx = self.grid.nx
        for k in planes:
            self.drift_density(k, self.first_memory, columns)
            along_y()
            for wave in range(self.waves):
                untangle(self.spare, self.second_memory + wave * columns,
                         self.second_memory + self.grid.around(-wave) * columns, columns)
                turn_by(self.first_memory + 2 * wave * nx, self.spare,
                        self.phases + 2 * wave * columns, 1, nx)
                self.prefetch_modes(k, wave)
            along_x()
            memcpy(self.spectrum_planes + k * self.plane_size, self.second_memory,
                   self.plane_size * sizeof(real))

    def restore_potential(self, planes, along_x, along_y):
        """Turn these planes of `spectrum` into the potential's, with its ghosts in x.

        All but the bottom one must come from the top downwards.
        """
        cdef Py_ssize_t k, j, wave, columns = self.columns, nx = self.grid.nx
        cdef real* cells = self.spare
        cdef const real* modes
        cdef const real* phases
        memset(self.spare, 0, 2 * columns * sizeof(real))
        for k in planes:
            memcpy(self.second_memory, self.spectrum_planes + k * self.plane_size,
                   self.plane_size * sizeof(real))
            along_x()
            for wave in range(self.waves):
                modes = self.first_memory + 2 * wave * nx
                phases = self.phases + 2 * wave * columns
                turn_by(cells, modes, phases, -1, nx)
                self.tangle(wave)
                self.prefetch_modes(max(k - 1, 0), wave)
            along_y()
            for j in range(self.grid.ny):
                memcpy(self.forces.potential_row(k, j), self.first_memory + j * columns,
                       nx * sizeof(real))
            self.grid.fill_edges(self.forces.potential_plane(k), self.grid.pitch, 1, 1)

    cdef inline void prefetch_modes(self, Py_ssize_t k, Py_ssize_t wave) noexcept nogil:
        cdef Py_ssize_t n, count = 2 * self.grid.nx
        for n from 0 <= n < count by CACHE_LINE:
            prefetch(self.spectrum_planes + k * self.plane_size + wave * count + n)

    def extend_into_vacuum(self, Py_ssize_t k, Py_ssize_t outward, real source):
        """The potential one plane outside the box, from Poisson's equation on its end plane k.

        `source` is 4 pi G dx^2.
        """
        cdef Py_ssize_t i, j
        cdef RowForces row
        cdef real* outside
        cdef const real* phi
        cdef Links links = links_of(self.later_tilt)
        cdef vec here
        self.drift_density(k, self.forces.potential_plane(k + outward), self.grid.pitch)
        for j in range(self.grid.ny):
            row, outside = self.forces.on_row(k, j), self.forces.potential_row(k + outward, j)
            for i from 0 <= i < self.grid.width by LANES:
                phi = row.potential + i
                here = load(phi)
                store(outside + i, here + (
                    source * load(outside + i) + (here - load(phi - outward * row.pitch))
                    + links.x * ((here - load(phi - 1)) + (here - load(phi + 1)))
                    + links.y * ((here - load(row.behind + i)) + (here - load(row.ahead + i)))
                    + links.aslant * ((here - load(row.behind + i - links.diagonal))
                                      + (here - load(row.ahead + i + links.diagonal)))))

    cdef void drift_density(self, Py_ssize_t k, real* density, Py_ssize_t stride) noexcept nogil:
        """rho - ahead div(rho v) and the particles, in rows `stride` apart that end in zeros."""
        cdef Py_ssize_t i, j, pitch = self.grid.pitch, nx = self.grid.nx
        cdef Py_ssize_t plane_size = self.grid.plane_size, row_size = self.grid.row_size
        cdef real scale = 0.5 * self.ahead / self.grid.dx
        cdef real tilt = self.grid.tilt()
        cdef const real* cells
        cdef const real* behind
        cdef const real* ahead
        cdef real* row
        self.grid.fill_edges(self.grid.plane(k) + MX * pitch, row_size, 1, 1)
        for j in range(self.grid.ny):
            row, cells = density + j * stride, self.grid.row(k, j)
            behind, ahead = self.grid.row(k, j - 1), self.grid.row(k, j + 1)
            for i from 0 <= i < nx by LANES:
                prefetch(cells + 2 * row_size + i)
                prefetch(cells + 3 * row_size + MX * pitch + i)
                prefetch(cells + 3 * row_size + MY * pitch + i)
                prefetch(cells + 2 * row_size + MZ * pitch + plane_size + i)
                prefetch(cells + 2 * row_size + MZ * pitch - plane_size + i)
                store(row + i, load(cells + i) + scale * (
                    (load(cells + MX * pitch + i - 1) - load(cells + MX * pitch + i + 1))
                    + (load(cells + MZ * pitch - plane_size + i)
                       - load(cells + MZ * pitch + plane_size + i))
                    + fused(tilt, load(behind + MX * pitch + i) - load(ahead + MX * pitch + i),
                            load(behind + MY * pitch + i) - load(ahead + MY * pitch + i))))
            for i in range(nx, self.columns):
                row[i] = 0
        self.mesh.deposit(k, density, stride)

    cdef void tangle(self, Py_ssize_t wave) noexcept nogil:
        """From the modes of each column in `spare` to those of pairs, at plus and minus `wave`."""
        cdef Py_ssize_t n, columns = self.columns
        cdef real* plus = self.second_memory + wave * columns
        cdef real* minus = self.second_memory + self.grid.around(-wave) * columns
        if plus != minus:
            tangle(plus, minus, self.spare, columns)
        else:  # The mean and the shortest wave are real.
            for n in range(columns):
                plus[n] = self.spare[2 * n]


cdef inline void untangle(
    unaliased modes, const real* plus, const real* minus, Py_ssize_t columns
) noexcept nogil:
    """Twice each column's mode, from those of the pairs of columns at k_y and at -k_y."""
    cdef Py_ssize_t n
    for n in range(columns // 2):
        modes[4 * n] = plus[2 * n] + minus[2 * n]
        modes[4 * n + 1] = plus[2 * n + 1] - minus[2 * n + 1]
        modes[4 * n + 2] = plus[2 * n + 1] + minus[2 * n + 1]
        modes[4 * n + 3] = minus[2 * n] - plus[2 * n]


cdef inline void tangle(
    unaliased plus, unaliased minus, const real* modes, Py_ssize_t columns
) noexcept nogil:
    cdef Py_ssize_t n
    for n in range(columns // 2):
        plus[2 * n] = modes[4 * n] - modes[4 * n + 3]
        plus[2 * n + 1] = modes[4 * n + 2] + modes[4 * n + 1]
        minus[2 * n] = modes[4 * n] + modes[4 * n + 3]
        minus[2 * n + 1] = modes[4 * n + 2] - modes[4 * n + 1]


cdef inline void turn_by(
    unaliased result, const real* numbers, const real* phases, real sign, Py_ssize_t count
) noexcept nogil:
    """Multiply complex numbers by the phases or, if `sign` is -1, by their conjugates."""
    cdef Py_ssize_t n
    cdef real cosine, sine
    for n in range(count):
        cosine, sine = phases[2 * n], sign * phases[2 * n + 1]
        result[2 * n] = numbers[2 * n] * cosine - numbers[2 * n + 1] * sine
        result[2 * n + 1] = numbers[2 * n + 1] * cosine + numbers[2 * n] * sine
