# The Poisson solve along x in 2D, where it is periodic.

from libc.string cimport memcpy

cdef enum:
    # Rows to a Fourier transform. It is fixed so that FFTW runs one plan on any slab, and small so
    # that its input and output stay in the first-level cache.
    TILE_ROWS = 4


cdef class RowTransforms:
    """Fourier transforms along x, between the grid, `spectrum` and the potential.

    FFTW is twice as fast on a row taken as nx/2 complex numbers as on nx real ones. So an even row
    is transformed that way, and its even and odd cells are untangled here.
    """

    cdef readonly object spectrum  # [z, mode]; it borrows the potential's memory
    cdef readonly object tile, tile_modes  # what `forward` and `backward` must transform
    cdef readonly bint packed
    cdef Grid grid
    cdef Forces forces
    cdef Py_ssize_t spectrum_pitch, modes_pitch
    cdef real* spectrum_rows
    cdef real* tile_rows
    cdef real* modes_rows
    cdef real* twiddle_real
    cdef real* twiddle_imaginary

    def __init__(self, Grid grid, Forces forces):
        self.grid, self.forces = grid, forces
        self.packed = grid.nx % 2 == 0
        self.spectrum_pitch = 2 * (grid.nx // 2 + 1)
        self.modes_pitch = grid.nx if self.packed else self.spectrum_pitch
        complex_type = np.result_type(DTYPE, np.complex64)
        spectrum = forces.potential[1:].reshape(-1)[:grid.nz * self.spectrum_pitch]
        tile, modes = aligned((TILE_ROWS, grid.nx)), aligned((TILE_ROWS, self.modes_pitch))
        self.spectrum_rows = address(spectrum)
        self.tile_rows, self.modes_rows = address(tile), address(modes)
        self.spectrum = spectrum.view(complex_type).reshape(grid.nz, -1)
        self.tile = tile.view(complex_type) if self.packed else tile
        self.tile_modes = modes.view(complex_type)
        twiddle = 0.5 - 0.5j * np.exp(-2j * np.pi * np.arange(grid.nx // 2) / grid.nx)
        self.twiddle_real = grid.line_of(np.outer(twiddle.real, [1, 1]).ravel())
        self.twiddle_imaginary = grid.line_of(np.outer(twiddle.imag, [-1, 1]).ravel())

    def excess(self, Py_ssize_t first, Py_ssize_t stop):
        """1 - cos(k_x dx) of these modes."""
        return (2 * np.sin(np.pi * np.arange(self.grid.nx // 2 + 1) / self.grid.nx)**2)[first:stop]

    def transform_density(self, double ahead, forward):
        """Fill `spectrum` from the density a time `ahead` on. Needs the ghost rows."""
        cdef Py_ssize_t first, count, n, nx = self.grid.nx
        cdef real* modes
        cdef real* spectrum
        # Downward, since the sweep before this one left the top rows in the cache.
        for first in reversed(range(0, self.grid.nz, TILE_ROWS)):
            count = min(<Py_ssize_t> TILE_ROWS, self.grid.nz - first)
            for n in range(count):
                self.drift_density(first + n, ahead, self.tile_rows + n * nx)
            forward()
            for n in range(count):
                modes = self.modes_rows + n * self.modes_pitch
                spectrum = self.spectrum_rows + (first + n) * self.spectrum_pitch
                if self.packed:
                    self.untangle(spectrum, modes, 1, first + n)
                    spectrum[0], spectrum[nx] = modes[0] + modes[1], modes[0] - modes[1]
                    spectrum[1] = spectrum[nx + 1] = 0
                else:
                    memcpy(spectrum, modes, self.modes_pitch * sizeof(real))

    def restore_potential(self, backward):
        """Turn `spectrum` into the potential's own rows, without normalising."""
        cdef Py_ssize_t first, count, n, nx = self.grid.nx
        cdef real* modes
        cdef real* spectrum
        # Downward, so that a row of the potential overwrites only spectrum that has been used.
        for first in reversed(range(0, self.grid.nz, TILE_ROWS)):
            count = min(<Py_ssize_t> TILE_ROWS, self.grid.nz - first)
            for n in range(count):
                modes = self.modes_rows + n * self.modes_pitch
                spectrum = self.spectrum_rows + (first + n) * self.spectrum_pitch
                if self.packed:
                    self.untangle(modes, spectrum, -1, first + n)
                else:
                    memcpy(modes, spectrum, self.modes_pitch * sizeof(real))
            backward()
            for n in range(count):
                memcpy(self.forces.potential_plane(first + n), self.tile_rows + n * nx,
                       nx * sizeof(real))
                self.grid.wrap(self.forces.potential_plane(first + n), 0)

    def extend_into_vacuum(self, Py_ssize_t k, Py_ssize_t outward, double ahead, real source):
        """The potential one row outside the box, from Poisson's equation on its edge row k.

        `source` is 4 pi G dx^2.
        """
        cdef Py_ssize_t i
        cdef const real* edge = self.forces.potential_plane(k)
        cdef const real* within = self.forces.potential_plane(k - outward)
        cdef real* outside = self.forces.potential_plane(k + outward)
        cdef vec here
        self.drift_density(k, ahead, outside)
        for i from 0 <= i < self.grid.width by LANES:
            here = load(edge + i)
            store(outside + i, here + (
                source * load(outside + i) + (here - load(within + i))
                + (here - load(edge + i - 1)) + (here - load(edge + i + 1))))

    cdef void drift_density(self, Py_ssize_t k, double ahead, real* density) noexcept nogil:
        """rho - ahead div(rho v), by centred differences."""
        cdef Py_ssize_t i, pitch = self.grid.pitch
        cdef real scale = 0.5 * ahead / self.grid.dx
        cdef const real* rho = self.grid.plane(k)
        cdef real* mx = self.grid.plane(k) + MX * pitch
        cdef const real* mz_below = self.grid.plane(k - 1) + MZ * pitch
        cdef const real* mz_above = self.grid.plane(k + 1) + MZ * pitch
        cdef const real* coming = self.grid.plane(max(k - TILE_ROWS, 0))
        self.grid.wrap(mx, 0)
        for i from 0 <= i < self.grid.width by LANES:
            prefetch(coming + i)
            prefetch(coming + MX * pitch + i)
            prefetch(coming + MZ * pitch + i)
            store(density + i, load(rho + i) + scale * (
                (load(mx + i - 1) - load(mx + i + 1)) + (load(mz_below + i) - load(mz_above + i))))

    cdef void untangle(
        self, real* target, const real* modes, real direction, Py_ssize_t k
    ) noexcept nogil:
        """Between packed row k's nx/2 modes and the true ones: mode n mixes with nx/2 - n."""
        cdef Py_ssize_t i, nx = self.grid.nx
        cdef const real* twiddle_real = self.twiddle_real
        cdef const real* twiddle_imaginary = self.twiddle_imaginary
        cdef const real* coming = self.spectrum_rows + max(k - TILE_ROWS, 0) * self.spectrum_pitch
        cdef vec mirror, gap, result, tail
        for i from 0 <= i < nx by LANES:
            prefetch(coming + i)
            mirror = conjugate(reverse_pairs(load(modes + nx + 2 - LANES - i)))
            gap = load(modes + i) - mirror
            result = fused(gap, load(twiddle_real + i),
                           fused(swap_parts(gap), direction * load(twiddle_imaginary + i), mirror))
            if i + LANES <= nx:
                store(target + i, result)
            else:
                tail = result
                memcpy(target + i, &tail, (nx - i) * sizeof(real))
