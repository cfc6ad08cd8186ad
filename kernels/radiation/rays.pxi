# Rays of equal light that never split. They are rows of an array, so any rank can trace any.
#
# Lengths are in cells. On the sheared grid a ray is still a straight line.

from libc.math cimport M_PI, cos, fabs, floor, sin

cdef enum:  # a ray's values
    CELL = 0  # i, j and k
    TO_FACE = 3  # the path to the next face along each of those
    PER_CELL = 6  # the path from one such face to the next, with the sign of the index's change
    HEADING = 9  # along x, y and z
    LIGHT = 12  # what is left of its first light, without the Lyman-Werner band
    LYMAN_WERNER_LIGHT
    H2_COLUMN  # in units of 5e14 cm^-2
    H2_WINGS  # what the lines' wings leave of the light behind that column
    LEAST  # the light at which it ends
    DITHER  # from -1/2 to 1/2
    RAY_VALUES

cdef extern from *:
    """
    /* A fainter ray counts as this bright, and ends by chance so that no light is gained. */
    #define ROULETTE ((real)0.125)
    /* A ray that lay flatter could circle a clear box for ever. */
    #define LEAST_SLOPE 1e-3
    #define GOLDEN 0.6180339887498949
    """
    const real ROULETTE
    const double LEAST_SLOPE, GOLDEN


cdef inline double fraction(double x) noexcept nogil:
    return x - floor(x)


def emit_rays(sources, counts, double tilt, Py_ssize_t first, Py_ssize_t every):
    """Some of the rays of `sources`, which have these `counts` of them, as [ray, RAY_VALUES].

    A source is a row of its place in cells, the Lyman-Werner share of its light, three numbers
    from 0 to 1, and a rotation's matrix. Its rays lie on a Fibonacci lattice.
    """
    sources, counts = np.ascontiguousarray(sources, float), np.asarray(counts, np.int64)
    rays = np.empty((len(range(first, counts.sum(), every)), RAY_VALUES), DTYPE)
    cdef real* ray = <real*> <size_t> rays.ctypes.data
    cdef const int64_t* count = <int64_t*> <size_t> counts.ctypes.data
    cdef const double* rows = doubles_of(sources)
    cdef Py_ssize_t source, n = first
    for source in range(len(counts)):
        while n < count[source]:
            emit_ray(ray, rows + 16 * source, n, count[source], tilt)
            ray, n = ray + RAY_VALUES, n + every
        n -= count[source]
    return rays


cdef void emit_ray(
    real* ray, const double* source, Py_ssize_t n, Py_ssize_t count, double tilt
) noexcept nogil:
    cdef const double* chance = source + 4
    cdef const double* turn = source + 7
    cdef double up = 1 - 2 * (n + chance[0]) / count, across = sqrt(1 - up * up)
    cdef double angle = 2 * M_PI * fraction(n * GOLDEN), place, rate
    cdef double x = across * cos(angle), y = across * sin(angle)
    cdef double[3] heading
    cdef int axis
    for axis in range(3):
        heading[axis] = turn[3 * axis] * x + turn[3 * axis + 1] * y + turn[3 * axis + 2] * up
        ray[HEADING + axis] = heading[axis]
    heading[Y] += tilt * heading[X]
    for axis in range(3):
        rate = max(fabs(heading[axis]), LEAST_SLOPE if axis == Z else 1e-6)
        place = fraction(source[axis])
        ray[CELL + axis] = floor(source[axis])
        ray[TO_FACE + axis] = (1 - place if heading[axis] >= 0 else place) / rate
        ray[PER_CELL + axis] = 1 / rate if heading[axis] >= 0 else -1 / rate
    ray[LIGHT], ray[LYMAN_WERNER_LIGHT] = 1 - source[3], source[3]
    ray[H2_COLUMN], ray[H2_WINGS] = 0, 1
    ray[LEAST] = ROULETTE * max(fraction(chance[1] + n * sqrt(2)), 1e-6)
    ray[DITHER] = fraction(chance[2] + n * sqrt(3)) - 0.5
