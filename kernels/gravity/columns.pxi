# The Poisson solve along z, with vacuum above and below.

from libc.math cimport sqrt


cdef class ColumnSolver:
    """Turns columns of density modes, [z, k], into the potential's, in place.

    With decay lambda(k) and gain g, the result is g lambda / (1 - lambda^2) times the sum over
    rows of lambda^|j - j'| rho_j'. For k = 0, where lambda is 1, it is -g/2 times that of |j - j'|.

    `solve` does whole columns. For a part of them, call its three stages.
    """

    cdef readonly object carry  # the row before the first that a stage works on
    cdef readonly object means  # the k = 0 mode of each row, as `ascend` found it
    cdef object array, factors
    cdef real* columns
    cdef real* carry_row
    cdef real* mean_rows
    cdef real* decay
    cdef real* gain
    cdef real* top_gain
    cdef Py_ssize_t rows, width, pitch
    cdef bint has_mean
    cdef double mean_gain

    def __init__(self, columns, excess, double gain):
        self.has_mean, self.mean_gain = excess[0] == 0, gain
        self.rows, self.width = len(columns), 2 * len(excess)
        self.pitch = columns.strides[0] // sizeof(real)
        self.carry, self.means = np.zeros_like(columns[0]), np.zeros(self.rows, DTYPE)
        self.carry_row, self.mean_rows = address(self.carry.view(DTYPE)), address(self.means)
        self.array, self.factors = columns.view(DTYPE), np.zeros((3, self.width), DTYPE)
        self.columns, self.decay = address(self.array[0]), address(self.factors)
        self.gain, self.top_gain = self.decay + self.width, self.decay + 2 * self.width
        self.set_waves(excess)

    def set_waves(self, excess):
        """`excess` is 1 - cos(k dx), summed over x and y. In a sheared box it changes with time."""
        excess = np.ascontiguousarray(excess, float)
        find_factors(self.decay, self.gain, self.top_gain, doubles_of(excess),
                     self.mean_gain, self.width // 2)

    def solve(self):
        self.ascend(False)
        self.descend(False)
        if self.has_mean:
            self.sum_sheets(self.mean_rows, self.rows, 0)

    cpdef void ascend(self, bint carried):
        cdef Py_ssize_t j, width = self.width, pitch = self.pitch
        cdef real* row
        for j in range(self.rows):
            row = self.columns + j * pitch
            self.mean_rows[j] = row[0]
            if j > 0 or carried:
                gather_from_below(row, row - pitch if j else self.carry_row, self.decay, width)

    cpdef void descend(self, bint carried):
        cdef Py_ssize_t j, k, width = self.width, pitch = self.pitch
        cdef real* row = self.columns + (self.rows - 1) * pitch
        if carried:
            gather_from_above(row, self.carry_row, self.decay, self.gain, width)
        else:
            for k in range(width):
                row[k] *= self.top_gain[k]
        for j in reversed(range(self.rows - 1)):
            row = self.columns + j * pitch
            gather_from_above(row, row + pitch, self.decay, self.gain, width)

    def solve_mean(self, means, Py_ssize_t first_row):
        """The k = 0 mode, from the `means` of all the box's rows."""
        self.sum_sheets(address(means), len(means), first_row)

    cdef void sum_sheets(self, const real* means, Py_ssize_t nz, Py_ssize_t first) noexcept nogil:
        cdef double mass = 0, moment = 0, excess_below
        cdef Py_ssize_t j
        for j in range(nz):
            mass += means[j]
            moment += j * <double> means[j]
        excess_below = -mass
        for j in range(first + self.rows):
            if j >= first:
                self.columns[(j - first) * self.pitch] = -0.5 * self.mean_gain * moment
            excess_below += 2 * <double> means[j]
            moment += excess_below


cdef void find_factors(
    unaliased decays, unaliased gains, unaliased top_gains, const double* excess, double gain,
    Py_ssize_t count
) noexcept nogil:
    """Each twice, for a mode's real and imaginary part."""
    cdef double decay
    cdef Py_ssize_t k
    for k in range(count):
        decay = 1 / (1 + excess[k] + sqrt(excess[k] * (2 + excess[k])))
        decay = decay if decay < 1 else 0
        decays[2 * k] = decays[2 * k + 1] = decay
        gains[2 * k] = gains[2 * k + 1] = gain * decay
        top_gains[2 * k] = top_gains[2 * k + 1] = gain * decay / (1 - decay * decay)


cdef inline void gather_from_below(
    unaliased row, unaliased below, unaliased decay, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        row[k] += decay[k] * below[k]


cdef inline void gather_from_above(
    unaliased row, unaliased above, unaliased decay, unaliased gain, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        row[k] = gain[k] * row[k] + decay[k] * above[k]
