# The chemistry, heating and cooling of J.-G. Kim, Gong, C.-G. Kim & Ostriker (2023), without CO.
#
# Abundances are per H nucleus. Rates are per unit of the code's time, and energies in K.

cdef struct Parcel:
    vec n
    vec heat  # P / (n k_B): the temperature times the particles for each H
    vec ions, molecules

cdef struct Exposure:  # what a parcel is exposed to, and made of
    vec fuv, lyman_werner, dissociating  # in Draine's units. The last is shielded by H2.
    vec ionising, cosmic_rays  # for each H atom
    vec metals, dust  # relative to solar
    vec particles  # for each H, in atomic gas

cdef struct Rates:
    vec electrons, carbon_ions
    vec ionising, forming  # for each atom
    vec recombining  # for a proton and an electron
    vec on_grains, breaking  # for each proton, and for each molecule
    # Heating: for each H, for each atom, and for each molecule.
    vec photoelectric, cosmic_heating, photoheating, formation_heating, h2_heating
    # Cooling: for each H, for each atom, for a proton and an electron, and for each molecule.
    vec carbon_ion_line, oxygen_lines, carbon_lines, grain_cooling, hot_cooling
    vec atom_cooling, ion_cooling, nebular_lines, h2_cooling
    vec damping  # roughly the derivative of cooling less heating, by `heat`

cdef struct Densities:
    vec electrons, atoms, molecules

cdef extern from *:
    """
    #define SOLAR_CARBON ((real)1.6e-4)
    #define SOLAR_OXYGEN ((real)3.2e-4)
    #define H2_OVER_H ((real)(4.6 / 3.1)) /* in the cross sections for ionising light */
    """
    const real SOLAR_CARBON, SOLAR_OXYGEN, H2_OVER_H


cdef inline vec atoms_of(Parcel parcel) noexcept nogil:
    return larger(1 - parcel.ions - 2 * parcel.molecules, splat(0))


cdef inline vec net_gain(Rates rates, Parcel new, vec atoms, vec electrons) noexcept nogil:
    """Heating less cooling for each H, at these abundances."""
    return (
        rates.photoelectric + rates.cosmic_heating
        - (rates.carbon_ion_line + rates.oxygen_lines + rates.carbon_lines)
        - (rates.grain_cooling + rates.hot_cooling)
        + atoms * (rates.photoheating + rates.formation_heating - rates.atom_cooling)
        - new.ions * electrons * (rates.ion_cooling + rates.nebular_lines)
        + new.molecules * (rates.h2_heating - rates.h2_cooling))


cdef void find_rates(
    Rates* rates, const Parcel* parcel, const Exposure* exposure, const real* table
) noexcept nogil:
    """Each lane's are the same to the bit, whatever the other lanes hold."""
    cdef vec[ROW_LENGTH] row
    cdef vec n = parcel.n, atoms = atoms_of(parcel[0]), zero = splat(0)
    cdef vec particles = exposure.particles + parcel.ions - parcel.molecules
    cdef vec over_particles = 1 / particles
    cdef vec place = clipped(parcel.heat * over_particles, 1, 1LL << TABLE_OCTAVES)
    look_up_rows(table, place, 0, HOT_COLUMNS, row)
    rates.electrons = fused(particles, row[HELIUM_ELECTRONS], parcel.ions)
    rates.recombining, rates.ion_cooling = n * row[RECOMBINATION], n * row[ION_COOLING]
    rates.hot_cooling = n * fused(exposure.metals, row[METAL_COOLING], row[HELIUM_COOLING])
    rates.damping = n * fused(exposure.metals, row[METAL_SLOPE], row[HELIUM_SLOPE])
    cdef vec cosmic_rays = exposure.cosmic_rays * fused(
        splat(2.3), parcel.molecules, splat(1.5) * atoms)  # with their secondary electrons
    if any_positive(row[COOLNESS]):
        look_up_rows(table, place, HOT_COLUMNS, CARBON, row)
        add_cool_rates(rates, parcel, exposure, row, table, place)
    else:
        rates.carbon_ions = rates.forming = rates.on_grains = rates.breaking = zero
        rates.photoelectric = rates.cosmic_heating = rates.photoheating = zero
        rates.formation_heating = rates.h2_heating = rates.h2_cooling = rates.nebular_lines = zero
        rates.carbon_ion_line = rates.oxygen_lines = rates.carbon_lines = zero
        rates.grain_cooling = zero
    cdef vec free = n * rates.electrons
    rates.ionising = fused(free, row[IONISATION], cosmic_rays + exposure.ionising)
    rates.atom_cooling = free * row[ATOM_COOLING]
    rates.damping = over_particles * fused(free * atoms, row[ATOM_SLOPE], rates.damping)
    # Hot gas loses its molecules at once.
    rates.breaking = where(less(zero, row[COOLNESS]),
                           fused(splat(3.3), cosmic_rays, rates.breaking), splat(1e15))


cdef inline void add_cool_rates(
    Rates* rates, const Parcel* parcel, const Exposure* exposure, vec* row, const real* table,
    vec place
) noexcept nogil:
    """All of them fade with the row's COOLNESS."""
    cdef vec n = parcel.n, ions = parcel.ions, atoms = atoms_of(parcel[0]), cool = row[COOLNESS]
    cdef vec carbon = SOLAR_CARBON * exposure.metals * cool
    cdef vec oxygen = SOLAR_OXYGEN * exposure.metals * cool
    rates.electrons = fused(oxygen, ions, rates.electrons)
    # Carbon's electrons charge the grains, on which it recombines. At first it is all ionised.
    cdef vec psi = charging(n * (rates.electrons + carbon), exposure, row), log_psi = logarithm(psi)
    rates.carbon_ions = carbon_ions(carbon, log_psi, rates.electrons, parcel, exposure, row)
    # Smaller traces of neutral carbon and of H2 give under 1% of the cooling.
    cdef mask has_carbon = less(rates.carbon_ions, splat(0.999) * carbon)
    cdef mask has_h2 = less(splat(1e-8), cool * n * parcel.molecules)
    cdef bint has_neutrals = any_lane(has_carbon | has_h2)
    if has_neutrals:
        look_up_rows(table, place, CARBON // LANES * LANES, COLUMNS, row)
        psi = where(
            has_carbon, charging(n * (rates.electrons + rates.carbon_ions), exposure, row), psi)
        log_psi = logarithm(psi)
        rates.carbon_ions = carbon_ions(carbon, log_psi, rates.electrons, parcel, exposure, row)
    rates.electrons += rates.carbon_ions
    cdef Densities partners = Densities(n * rates.electrons, n * atoms, n * parcel.molecules)

    # Grains: Weingartner & Draine (2001).
    cdef vec dust = exposure.dust * cool, log_x = logarithm(psi + 50), log_t = row[LOG_T]
    rates.on_grains = n * dust * on_grains(
        log_psi, log_t, 12.25, 8.074e-6, 1.378, 508.7, 0.01586, 0.4723, 1.102e-5)
    rates.photoelectric = exposure.fuv * dust * row[PHOTOELECTRIC] / fused(
        splat(0.04996), exponential(splat(0.431) * log_x),
        fused(splat(0.04996 * 0.0043), exponential(splat(0.431 + 0.692) * log_x), 1))
    rates.grain_cooling = splat(1e-28 * POWER) * dust * partners.electrons * exponential(fused(
        splat(0.4535) + splat(2.234) / log_x, log_t,
        fused(fused(splat(-0.05089), log_x, splat(1.442)), log_x, splat(-6.266))))

    # Cosmic rays: Draine (2011), and for molecules Krumholz (2014).
    cdef vec dex = fused(splat(0.4342945), logarithm(n), splat(-2))
    cdef vec per_atom = fused(
        splat(26.4), root(rates.electrons / (rates.electrons + splat(0.07))), splat(6.5))
    cdef vec per_molecule = 10 + splat(1.5) * clipped(dex, 0, 2) + splat(4 / 3.0) * clipped(
        dex - 2, 0, 3)
    rates.cosmic_heating = splat(K_PER_EV) * cool * exposure.cosmic_rays * fused(
        2 * parcel.molecules, per_molecule, atoms * per_atom)
    rates.photoheating = splat(3.45 * K_PER_EV) * cool * exposure.ionising

    rates.carbon_ion_line = rates.carbon_ions * two_levels(
        row + CARBON_ION, partners, 2.3e-6, 1.26e-14)
    rates.oxygen_lines = oxygen * (1 - ions) * three_levels(
        row + OXYGEN, partners, 8.91e-5, 1.34e-10, 1.75e-5, 3.144e-14, 1.365e-14)
    cdef vec nebular = exposure.metals * cool * n / fused(splat(0.12), exponential(
        fused(splat(-0.12), log_t, splat(0.38 + 0.12 * 9.21034))
        * logarithm(fused(splat(0.01), partners.electrons, splat(1e-12)))), 1)
    rates.nebular_lines = nebular * row[NEBULAR]

    add_h2_chemistry(rates, n, partners, exposure, row)
    cdef vec h2_steepness = splat(0)
    rates.carbon_lines = rates.h2_cooling = splat(0)
    if has_neutrals:
        rates.carbon_lines = where(has_carbon, carbon - rates.carbon_ions, splat(0)) * three_levels(
            row + CARBON, partners, 7.88e-8, 1.81e-14, 2.65e-7, 3.261e-15, 5.363e-15)
        h2_steepness = add_h2_collisions(rates, partners, row, has_h2)

    # Each term times d ln / d ln T. Recombinations, and so photoheating, fall as T^-0.8.
    cdef vec steepness = (
        rates.carbon_ion_line * fused(91, row[OVER_T], splat(0.1))
        + rates.oxygen_lines * fused(228, row[OVER_T], splat(0.4))
        + rates.carbon_lines * fused(40, row[OVER_T], splat(0.2))
        + splat(0.8) * fused(atoms, rates.photoheating, rates.grain_cooling)
        + parcel.molecules * h2_steepness)
    rates.damping += fused(
        nebular * ions * rates.electrons, row[NEBULAR_SLOPE], steepness * row[OVER_T])


cdef inline void add_h2_chemistry(
    Rates* rates, vec n, Densities partners, const Exposure* exposure, const vec* row
) noexcept nogil:
    cdef vec cool = row[COOLNESS], by_light = splat(5.7e-11 * SECONDS) * exposure.dissociating
    rates.breaking = fused(H2_OVER_H, exposure.ionising, by_light)
    rates.forming = where(less(splat(0), cool), n * exposure.dust * row[FORMATION], splat(0))

    # The share of an excited molecule's energy that collisions turn into heat.
    cdef vec quenching = fused(
        partners.atoms, row[H2_QUENCHING], partners.molecules * row[H2_QUENCHING + 1])
    cdef vec share = quenching / (quenching + by_light + splat(2e-7 * SECONDS))
    cdef vec volt = splat(K_PER_EV) * cool
    rates.formation_heating = volt * rates.forming * fused(splat(4.2), share, splat(0.2))
    rates.h2_heating = volt * fused(
        by_light, fused(16, share, splat(0.4)), splat(4.42 * H2_OVER_H) * exposure.ionising)


cdef inline vec add_h2_collisions(
    Rates* rates, Densities partners, const vec* row, mask has_h2
) noexcept nogil:
    """Returns a molecule's cooling times d ln / d ln T."""
    cdef const vec* fits = row + H2_BREAKING
    cdef vec thin = 1 / fused(partners.atoms, fits[2], fused(2 * partners.molecules, fits[5], 1))
    cdef vec by_collisions = fused(
        partners.atoms, exponential(fused(thin, fits[0] - fits[1], fits[1])),
        partners.molecules * exponential(fused(thin, fits[3] - fits[4], fits[4])))
    rates.breaking += where(has_h2, by_collisions, splat(0))
    cdef vec cool = where(has_h2, row[COOLNESS], splat(0))
    cdef vec first = row[H2_LINES] * h2_colliders(partners, 5, 50, 0.7)
    cdef vec second = row[H2_LINES + 1] * h2_colliders(partners, 4.5, 450, 0.35)
    cdef vec third = row[H2_LINES + 2] * h2_colliders(partners, 0.75, 25, 1)
    cdef vec fourth = row[H2_LINES + 3] * h2_colliders(partners, 0.05, 900, 0.45)
    cdef vec breaking = splat(4.48 * K_PER_EV) * by_collisions
    rates.h2_cooling = cool * (first + second + third + fourth + breaking)
    return fused(cool * row[OVER_T],
                 510 * first + 1000 * second + 2000 * third + 4000 * fourth + 55000 * breaking,
                 rates.h2_cooling)


cdef inline vec h2_colliders(
    Densities partners, double per_molecule, double critical, double share
) noexcept nogil:
    """Their effective density. The rest of the `share` has ten times the critical density."""
    cdef vec m = fused(splat(per_molecule), partners.molecules, partners.atoms)
    cdef vec low = fused(m, splat(1 / critical), 1), high = fused(m, splat(0.1 / critical), 1)
    return m * fused(splat(share), high, splat(1 - share) * low) / (low * high)


cdef inline vec charging(vec electrons, const Exposure* exposure, const vec* row) noexcept nogil:
    """The grains' psi, for this density of electrons."""
    return clipped(splat(1.7) * exposure.fuv * row[ROOT_T] / (electrons + splat(1e-20)), 1e-9, 1e15)


cdef inline vec on_grains(
    vec log_psi, vec log_t, double c0, double c1, double c2, double c3, double c4, double c5,
    double c6
) noexcept nogil:
    """The coefficient of recombination on solar dust."""
    cdef vec second = fused(fused(splat(-c6), log_t, splat(c2 - c5)), log_psi, splat(c4) * log_t)
    return splat(1e-14 * SECONDS * c0) / fused(
        splat(c1), exponential(splat(c2) * log_psi), fused(splat(c1 * c3), exponential(second), 1))


cdef inline vec carbon_ions(
    vec carbon, vec log_psi, vec others, const Parcel* parcel, const Exposure* exposure,
    const vec* row
) noexcept nogil:
    """In equilibrium with their own electrons and the `others`."""
    cdef vec n = parcel.n
    cdef vec gain = fused(splat(3.5e-10 * SECONDS), exposure.lyman_werner,
                          exposure.cosmic_rays * fused(1040, parcel.molecules, splat(3.85)))
    cdef vec radiative = n * row[CARBON_RECOMBINATION]
    cdef vec loss = fused(exposure.dust, on_grains(
        log_psi, row[LOG_T], 45.58, 6.089e-3, 1.128, 433.1, 0.04845, 0.8120, 1.333e-4),
        parcel.molecules * row[CARBON_WITH_H2])
    return positive_root(radiative, fused(n, loss, fused(radiative, others, gain)), carbon * gain)


cdef inline vec positive_root(vec a, vec b, vec c) noexcept nogil:
    """Of a x^2 + b x = c, where none is negative."""
    return 2 * c / (b + root(fused(b, b, fused(4 * a, c, splat(1e-30)))))


cdef inline vec collisions(const vec* line, Densities partners) noexcept nogil:
    """The downward rate."""
    return fused(partners.electrons, line[0],
                 fused(partners.atoms, line[1], partners.molecules * line[2]))


cdef inline vec two_levels(
    const vec* line, Densities partners, double einstein, double erg
) noexcept nogil:
    """One ion's cooling."""
    cdef vec down = collisions(line, partners), up = down * line[3]
    return splat(POWER * einstein * erg) * (up / (up + down + splat(SECONDS * einstein)))


cdef inline vec three_levels(
    const vec* lines, Densities partners, double a10, double a20, double a21, double e10,
    double e21
) noexcept nogil:
    """One atom's cooling, given the Einstein coefficients and the energies in erg."""
    cdef vec r10 = collisions(lines, partners), r01 = r10 * lines[3]
    cdef vec r20 = collisions(lines + 4, partners), r02 = r20 * lines[7]
    cdef vec r21 = collisions(lines + 8, partners), r12 = r21 * lines[11]
    r10, r20, r21 = r10 + splat(SECONDS * a10), r20 + splat(SECONDS * a20), r21 + splat(
        SECONDS * a21)
    cdef vec lowest = fused(r10, r20 + r21, r12 * r20)
    cdef vec middle = fused(r01, r20 + r21, r21 * r02)
    cdef vec highest = fused(r02, r10 + r12, r12 * r01)
    return splat(POWER * a10 * e10) * (
        fused(splat((a20 * (e10 + e21) + a21 * e21) / (a10 * e10)), highest, middle)
        / (lowest + middle + highest))
