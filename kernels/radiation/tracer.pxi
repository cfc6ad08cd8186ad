# Tracing rays through some planes, of which each rank has a copy.
#
# Rays leave whole numbers in the cells, which add up to the same bits in any order. Each is rounded
# at random, so that even the faintest light is right on average. A ray of light L that crosses a
# path s of opacity kappa leaves L (1 - exp(-kappa s)) (1 + kappa) / kappa. That is about its path
# in a thin cell and its loss in a thick one, so 32 bits hold either.

cdef enum:  # a cell's opacities, for a path of one cell
    LYC_OPACITY
    DUST_OPACITY  # for ionising and photoelectric light. It is twice that for Lyman-Werner.
    H2_OPACITY  # as H2_COLUMN
    OPACITIES

cdef enum:  # a cell's deposits. Beyond the disk it has only the first, and only the first opacity.
    LYC_DEPOSIT, PUSH
    PE_DEPOSIT = PUSH + 3
    LW_DEPOSIT, SHIELDED_DEPOSIT
    DEPOSITS = 8

cdef enum:
    BUNDLE = 64  # rays that are traced together, so that their cells are fetched together

cdef struct Bundle:
    real[RAY_VALUES][BUNDLE] rays
    real[OPACITIES][BUNDLE] opacities
    int32_t[DEPOSITS][BUNDLE] deposits
    int32_t[2][BUNDLE] places  # each one's i, and its row among the planes
    Py_ssize_t[BUNDLE] cells, numbers

cdef struct Planes:
    const float* opacities
    int32_t* deposits
    Py_ssize_t nx
    real ny, offset, first, stop
    real unit, push_unit  # what a ray's first light deposits


def trace_rays(Grid grid, rays, opacities, deposits, Py_ssize_t first, *, bint is_fuv, double unit,
               double push_unit):
    """Through the planes from `first` on, as [z, y, x, value]. Returns the rays that leave them."""
    cdef Planes planes = Planes(
        <float*> <size_t> opacities.ctypes.data, <int32_t*> <size_t> deposits.ctypes.data, grid.nx,
        grid.ny, grid.offset(), first, first + len(deposits), unit, push_unit)
    cdef real* values = <real*> <size_t> rays.ctypes.data
    if is_fuv:
        trace(values, len(rays), planes, True, True)
    elif deposits.shape[3] == DEPOSITS:
        trace(values, len(rays), planes, False, True)
    else:
        trace(values, len(rays), planes, False, False)
    return rays[rays[:, LIGHT] + rays[:, LYMAN_WERNER_LIGHT] >= rays[:, LEAST]]


def ray_headings(rays):
    """Along z, with each one's light as it counts: without the Lyman-Werner band, and in it."""
    light = rays[:, LIGHT:LYMAN_WERNER_LIGHT + 1].astype(float).T
    return 1 / rays[:, PER_CELL + Z].astype(float), light * np.maximum(1, ROULETTE / light.sum(0))


cdef inline void trace(
    real* rays, Py_ssize_t total, Planes planes, bint is_fuv, bint in_disk
) noexcept nogil:
    cdef Bundle bundle
    cdef Py_ssize_t n, start, value, active = min(total, BUNDLE), taken = active
    cdef Py_ssize_t opacities = OPACITIES if in_disk else 1, deposits = DEPOSITS if in_disk else 1
    cdef Py_ssize_t cell, first = PUSH if is_fuv else LYC_DEPOSIT  # of the deposits that they make
    cdef Py_ssize_t stop = SHIELDED_DEPOSIT + 1 if is_fuv else min(deposits, PE_DEPOSIT)
    cdef int32_t* sums
    cdef real[BUNDLE] ended
    for n in range(BUNDLE if total else 0):
        take_ray(&bundle, n, rays, n % total, planes)
        for value in range(OPACITIES):
            bundle.opacities[value][n] = 0
    while active:
        for n in range(active):
            bundle.cells[n] = cell = bundle.places[1][n] * planes.nx + bundle.places[0][n]
            prefetch(<real*> (planes.deposits + deposits * cell))
            for value in range(DUST_OPACITY if is_fuv else 0, OPACITIES if is_fuv else 1):
                bundle.opacities[value][n] = planes.opacities[opacities * cell + value]
        for n from 0 <= n < active by LANES:
            store(ended + n, cross_cells(&bundle, n, planes, is_fuv, in_disk))
        for n in range(active):
            sums = planes.deposits + deposits * bundle.cells[n]
            for value in range(first, stop):
                sums[value] += bundle.deposits[value][n]
        # From the last down, so that a ray which takes another's place has been looked at.
        for start from (active - 1) // LANES * LANES >= start >= 0 by LANES:
            if not any_positive(load(ended + start)):
                continue
            for n in range(min(start + LANES, active) - 1, start - 1, -1):
                if not ended[n]:
                    continue
                return_ray(&bundle, n, rays)
                if taken < total:
                    take_ray(&bundle, n, rays, taken, planes)
                    taken += 1
                else:
                    active -= 1
                    return_ray(&bundle, active, rays)
                    take_ray(&bundle, n, rays, bundle.numbers[active], planes)


cdef void take_ray(
    Bundle* bundle, Py_ssize_t n, const real* rays, Py_ssize_t number, Planes planes
) noexcept nogil:
    cdef const real* ray = rays + number * RAY_VALUES
    cdef int value
    for value in range(RAY_VALUES):
        bundle.rays[value][n] = ray[value]
    bundle.numbers[n], bundle.places[0][n] = number, <int32_t> ray[CELL + X]
    bundle.places[1][n] = <int32_t> ((ray[CELL + Z] - planes.first) * planes.ny + ray[CELL + Y])


cdef void return_ray(const Bundle* bundle, Py_ssize_t n, real* rays) noexcept nogil:
    cdef int value
    for value in range(RAY_VALUES):
        rays[bundle.numbers[n] * RAY_VALUES + value] = bundle.rays[value][n]


cdef inline vec mean_transmission(vec depth) noexcept nogil:
    """(1 - exp(-depth)) / depth."""
    cdef vec series = fused(fused(depth, splat(1 / 6.0), splat(-0.5)), depth, 1)
    return where(less(depth, splat(0.03)), series, (1 - exp_of_minus(depth)) / depth)


cdef inline vec cross_cells(
    Bundle* bundle, Py_ssize_t n, Planes planes, bint is_fuv, bint in_disk
) noexcept nogil:
    """Take one vector of rays to their next cells. Returns 1 for those that have ended."""
    cdef vec path = smaller(smaller(load(&bundle.rays[TO_FACE + X][n]),
                                    load(&bundle.rays[TO_FACE + Y][n])),
                            load(&bundle.rays[TO_FACE + Z][n]))
    cdef vec left = absorb_along(bundle, n, path, planes, is_fuv, in_disk)
    cdef vec i = index_after(bundle, n, X, path), j = index_after(bundle, n, Y, path)
    cdef vec k = index_after(bundle, n, Z, path), zero = splat(0)
    cdef vec nx = splat(planes.nx), ny = splat(planes.ny)
    cdef vec laps = where(less(i, zero), splat(-1), where(less(i, nx), zero, splat(1)))
    i, j = i - laps * nx, fused(laps, planes.offset, j)
    j += where(less(j, zero), ny, where(less(j, ny), zero, -ny))
    store(&bundle.rays[CELL + X][n], i)
    store(&bundle.rays[CELL + Y][n], j)
    store(&bundle.rays[CELL + Z][n], k)
    store_wholes(&bundle.places[0][n], i)
    store_wholes(&bundle.places[1][n], fused(k - planes.first, ny, j))
    return where(at_most(load(&bundle.rays[LEAST][n]), left) & at_most(splat(planes.first), k)
                 & less(k, splat(planes.stop)), zero, splat(1))


cdef inline vec index_after(Bundle* bundle, Py_ssize_t n, int axis, vec path) noexcept nogil:
    cdef vec to_face = load(&bundle.rays[TO_FACE + axis][n]) - path
    cdef vec per_cell = load(&bundle.rays[PER_CELL + axis][n])
    cdef mask crosses = at_most(to_face, splat(0))
    store(&bundle.rays[TO_FACE + axis][n], where(crosses, magnitude(per_cell), to_face))
    return load(&bundle.rays[CELL + axis][n]) + where(
        crosses, times_sign(splat(1), per_cell), splat(0))


cdef inline vec absorb_along(
    Bundle* bundle, Py_ssize_t n, vec path, Planes planes, bint is_fuv, bint in_disk
) noexcept nogil:
    """Find the deposits along this path. Returns the light that is left."""
    cdef vec light = load(&bundle.rays[LIGHT][n]), harder = splat(0)
    cdef vec opacity = load(&bundle.opacities[DUST_OPACITY if is_fuv else LYC_OPACITY][n])
    cdef vec mean = mean_transmission(opacity * path), lost = opacity * path * mean
    cdef vec dither = load(&bundle.rays[DITHER][n]) + splat(GOLDEN), harder_path
    cdef int axis
    dither -= nearest_whole(dither)
    store(&bundle.rays[DITHER][n], dither)
    if is_fuv:
        harder = load(&bundle.rays[LYMAN_WERNER_LIGHT][n])
    cdef vec boost = larger(splat(ROULETTE) / (light + harder), splat(1)), absorbed = light * lost
    cdef vec per_light = boost * path * mean * fused(opacity, planes.unit, planes.unit)
    deposit(bundle, n, PE_DEPOSIT if is_fuv else LYC_DEPOSIT, light * per_light, dither)
    light -= absorbed
    store(&bundle.rays[LIGHT][n], light)
    if is_fuv:
        harder_path = harder * per_light * (1 - 0.5 * lost)
        deposit(bundle, n, LW_DEPOSIT, harder_path, dither)
        deposit(bundle, n, SHIELDED_DEPOSIT, harder_path * shielding(bundle, n, path), dither)
        absorbed += harder * lost * (2 - lost)
        harder *= (1 - lost) * (1 - lost)
        store(&bundle.rays[LYMAN_WERNER_LIGHT][n], harder)
    for axis in range(3 if in_disk else 0):
        deposit(bundle, n, PUSH + axis,
                planes.push_unit * boost * absorbed * load(&bundle.rays[HEADING + axis][n]), dither)
    return light + harder


cdef inline void deposit(
    Bundle* bundle, Py_ssize_t n, int kind, vec amount, vec dither
) noexcept nogil:
    store_wholes(&bundle.deposits[kind][n], nearest_whole(fused(splat(0.9999), dither, amount)))


cdef inline vec shielding(Bundle* bundle, Py_ssize_t n, vec path) noexcept nogil:
    """The mean of Draine & Bertoldi's (1996) function along the path, over which it may fall
    a thousandfold."""
    cdef vec before = load(&bundle.rays[H2_COLUMN][n]), wings = load(&bundle.rays[H2_WINGS][n])
    cdef vec added = path * load(&bundle.opacities[H2_OPACITY][n]), after = before + added
    cdef vec over_roots = 1 / (root(1 + before) + root(1 + after))
    cdef vec depth = splat(8.5e-4) * added * over_roots, mean = mean_transmission(depth)
    store(&bundle.rays[H2_COLUMN][n], after)
    store(&bundle.rays[H2_WINGS][n], larger(wings * (1 - depth * mean), splat(1e-15)))
    return fused(splat(0.07 * exp(-8.5e-4)) * wings, mean * over_roots,
                 splat(9 * 0.965) / ((3 + before) * (3 + after)))
