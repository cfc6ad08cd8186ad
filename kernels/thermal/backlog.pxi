# The cells that a cooler could not finish in one step, and the storing of their energies.

cdef enum:
    BATCH = 512  # cells to gather before working on them
    MOST_SUBSTEPS = 100000  # 600 would cool 10^14 K to 10 K


cdef class Backlog:
    """A subclass takes its cells through the step, and leaves each one's theta in `results`."""

    cdef long long temperature_floors
    cdef double fastest  # signal speed of the cells finished so far
    cdef Grid grid
    cdef IdealGas gas
    cdef real theta_floor
    cdef Py_ssize_t count, size
    cdef real** cells
    # For the subclass, which keeps unfinished cells at the front: the place of each in `cells`.
    cdef Py_ssize_t* places
    # By place: the final theta, the density, and the fields of the cell's Motion, `size` apart.
    cdef real* results
    cdef real* energies

    def __init__(self, Grid grid, double theta_floor):
        self.grid, self.gas, self.theta_floor = grid, ideal_gas(grid), theta_floor
        self.size = BATCH + grid.pitch + grid.margin
        self.results, self.energies = self.new_lines(2 + MOTION_LINES), self.new_lines(1)
        grid.buffers.append(np.zeros((2, self.size), np.intp))
        self.places = <Py_ssize_t*> <size_t> grid.buffers[-1].ctypes.data
        self.cells = <real**> (self.places + self.size)

    cdef real* new_lines(self, Py_ssize_t count) except NULL:
        self.grid.buffers.append(aligned((count, self.size), 1))
        return address(self.grid.buffers[-1])

    cdef double take_fastest(self) noexcept nogil:
        cdef double fastest = self.fastest
        self.fastest = 0
        return fastest

    cdef void store_energies(self) noexcept nogil:
        cdef Py_ssize_t n, line, size = self.size
        cdef real* results = self.results
        cdef real* energies = self.energies
        cdef Signals signals = signals_of(self.grid)
        cdef Motion motion
        cdef vec energy, speed, fastest = splat(0), total = splat(0)
        for n in range(self.count, self.count + LANES):  # The last vector repeats a cell.
            for line in range(2 + MOTION_LINES):
                results[line * size + n] = results[line * size]
        for n from 0 <= n < self.count by LANES:
            motion = load_motion(results + 2 * size + n, size)
            energy = motion.kinetic + self.gas.heat_capacity * load(results + size + n) * larger(
                splat(self.theta_floor), load(results + n))
            store(energies + n, energy)
            speed = signal_speed(motion, energy, self.gas, signals)
            fastest, total = larger(fastest, speed), total + speed
        self.fastest = max(self.fastest, fastest_of(fastest, total))
        n = 0
        while n < self.count:
            n = self.store_plane(n, energies)
        self.count = 0

    cdef Py_ssize_t store_plane(self, Py_ssize_t n, const real* energies) noexcept nogil:
        """Those from n on that share a plane. Returns the next."""
        cdef Py_ssize_t k = self.grid.height_of(self.cells[n]), line = ENERGY * self.grid.pitch
        cdef const real* first = self.grid.plane(k)
        cdef const real* end = self.grid.plane(k + 1)
        cdef double* radiated = self.grid.entry(k, RADIATED_IN_SUBSTEPS)
        cdef double total = radiated[0]
        cdef Py_ssize_t floors = 0, count = self.count
        cdef real** cells = self.cells
        cdef const real* thetas = self.results
        cdef real theta_floor = self.theta_floor
        while n < count and first <= cells[n] < end:
            floors += thetas[n] < theta_floor
            total += <double> cells[n][line] - energies[n]
            cells[n][line] = energies[n]
            n += 1
        radiated[0] = total
        self.temperature_floors += floors
        return n


cdef inline Py_ssize_t enlist(
    Backlog backlog, real* cell, const real* motion, Py_ssize_t stride
) noexcept nogil:
    """Returns its place. `motion` has the fields of the cell's Motion, `stride` apart."""
    cdef Py_ssize_t field, n = backlog.count
    backlog.cells[n], backlog.places[n] = cell, n
    backlog.results[backlog.size + n] = cell[0]
    for field in range(MOTION_LINES):
        backlog.results[(2 + field) * backlog.size + n] = motion[field * stride]
    backlog.count += 1
    return n
