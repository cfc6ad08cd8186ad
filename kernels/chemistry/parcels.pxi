# The same chemistry for lists of parcels, as the theory asks for it.

cdef enum:
    EXPOSURE_LINES = 8

RATE_NAMES = (
    "electrons", "carbon_ions", "ionising", "forming", "recombining", "on_grains", "breaking",
    "photoelectric", "cosmic_heating", "photoheating", "formation_heating", "h2_heating",
    "carbon_ion_line", "oxygen_lines", "carbon_lines", "grain_cooling", "hot_cooling",
    "atom_cooling", "ion_cooling", "nebular_lines", "h2_cooling")


cdef in_whole_vectors(list values):
    """[value, parcel], for arrays that broadcast together. The padding is 1."""
    shape = np.broadcast_shapes(*map(np.shape, values))
    count = int(np.prod(shape))
    lines = aligned((len(values), count + -count % LANES), 1)
    for line, value in zip(lines, values):
        line[:count].reshape(shape)[...] = value
    return lines


cdef void load_lines(vec* fields, const real* lines, int count, Py_ssize_t size) noexcept nogil:
    cdef int n
    for n in range(count):
        fields[n] = load(lines + n * size)


cdef void store_lines(real* lines, const vec* fields, int count, Py_ssize_t size) noexcept nogil:
    cdef int n
    for n in range(count):
        store(lines + n * size, fields[n])


cdef void load_exposure(Exposure* exposure, const real* lines, Py_ssize_t size) noexcept nogil:
    load_lines(<vec*> exposure, lines, EXPOSURE_LINES, size)
    exposure.ionising *= splat(SECONDS)
    exposure.cosmic_rays *= splat(SECONDS)


def chemical_rates(table, parcel, exposure):
    """The Rates by name in cgs, from the fields of a Parcel and an Exposure, with rates in 1/s."""
    given = in_whole_vectors([*exposure, *parcel])
    result = aligned((len(RATE_NAMES), given.shape[1]))
    cdef Py_ssize_t i, size = given.shape[1]
    cdef Parcel gas
    cdef Exposure exposed
    cdef Rates rates
    for i from 0 <= i < size by LANES:
        load_exposure(&exposed, address(given) + i, size)
        load_lines(<vec*> &gas, address(given) + EXPOSURE_LINES * size + i, 4, size)
        find_rates(&rates, &gas, &exposed, address(table))
        store_lines(address(result) + i, <vec*> &rates, len(RATE_NAMES), size)
    units = [1] * 2 + [SECONDS] * 5 + [POWER] * 14
    return {name: line.astype(float) / unit for name, line, unit in zip(RATE_NAMES, result, units)}


def chemical_equilibrium(table, n, exposure):
    """Lines of the heat, the ions, the molecules and the electrons, with some padding."""
    given = in_whole_vectors([*exposure, n])
    result = aligned((4, given.shape[1]))
    cdef Py_ssize_t i, size = given.shape[1]
    cdef Exposure exposed
    cdef vec[4] found
    for i from 0 <= i < size by LANES:
        load_exposure(&exposed, address(given) + i, size)
        balance(found, load(address(given) + EXPOSURE_LINES * size + i), &exposed, address(table))
        store_lines(address(result) + i, found, 4, size)
    return result


cdef void balance(vec* found, vec n, const Exposure* exposure, const real* table) noexcept nogil:
    """By bisection in T, from 1 K to where gas is no longer heated."""
    cdef vec cold = splat(1), warm = splat(HOT_FROM), kelvin, ages = splat(1e12)
    cdef Parcel new, parcel = Parcel(n, splat(1), splat(0.01), splat(0))
    cdef Rates rates
    cdef mask warms
    cdef int _halving, _iteration
    for _halving in range(26):
        kelvin = root(cold * warm)
        for _iteration in range(16):
            parcel.heat = kelvin * (exposure.particles + parcel.ions - parcel.molecules)
            find_rates(&rates, &parcel, exposure, table)
            new = reacted(parcel, &rates, ages)
            # The grains' charge lags, and would make the ions swing.
            parcel.ions = root(parcel.ions * new.ions + splat(1e-30))
            parcel.molecules = smaller(new.molecules, 0.5 * (1 - parcel.ions))
        warms = less(splat(0), gain_after(parcel, new, &rates, ages))
        cold, warm = where(warms, kelvin, cold), where(warms, warm, kelvin)
    found[0], found[1], found[2] = parcel.heat, new.ions, new.molecules
    found[3] = rates.electrons
