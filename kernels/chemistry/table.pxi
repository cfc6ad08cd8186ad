# The coefficients of J.-G. Kim, Gong, C.-G. Kim & Ostriker (2023) that depend on T alone.
#
# Formulae are in cgs. The table's rates are per unit of the code's time, and its energies in K.

from libc.math cimport exp, log, log10, pow

cdef extern from *:
    """
    #define SECONDS 3.0856775814913673e13 /* in the code's unit of time */
    #define ERG_PER_K 1.380649e-16
    #define K_PER_EV 11604.518
    #define POWER (SECONDS / ERG_PER_K) /* from erg/s */
    #define HOT_FROM 3.5e4 /* K. Such gas has no molecules, and is not heated. */
    """
    const double SECONDS, ERG_PER_K, K_PER_EV, POWER, HOT_FROM

cdef enum:
    TABLE_OCTAVES = 34  # from 1 K

cdef enum:  # The columns. A slope is the derivative by T.
    COOLNESS  # 1 under 2e4 K, and 0 from HOT_FROM
    HELIUM_ELECTRONS  # and those of metals, over all other particles
    RECOMBINATION, IONISATION  # of hydrogen: case B, and by electrons
    ATOM_COOLING, ATOM_SLOPE  # Lyman alpha and ionisation, for an atom and an electron
    ION_COOLING  # free-free and recombination, for a proton and an electron
    HELIUM_COOLING, HELIUM_SLOPE, METAL_COOLING, METAL_SLOPE
    # Hot gas needs none of the rest.
    LOG_T, ROOT_T, OVER_T, PHOTOELECTRIC, NEBULAR, NEBULAR_SLOPE
    CARBON_RECOMBINATION, CARBON_WITH_H2, FORMATION
    # De-excitation by e, H and H2, and then the ratio of excitation to it, for each line.
    CARBON_ION
    OXYGEN = CARBON_ION + 4
    H2_QUENCHING = OXYGEN + 12  # by H and by H2
    # Only dense or shaded gas needs the rest.
    CARBON = 40
    H2_LINES = CARBON + 12
    # By H and by H2: the logarithms of the rates in thin and dense gas, and 1 / n_critical.
    H2_BREAKING = H2_LINES + 4
    COLUMNS = H2_BREAKING + 6
    HOT_COLUMNS = 16  # in whole vectors of any width

# log10 of T, and of Lambda per n_H^2. Fits within 0.02 dex to helium and to solar metals in
# collisional equilibrium (Gnat & Ferland 2012), as the authors of TIGRESS-NCR tabulate them.
_HELIUM = (
    (4.2, -26.3), (4.3, -24.639), (4.38, -23.78), (4.44, -23.366), (4.5, -23.247), (4.62, -23.345),
    (4.68, -23.17), (4.82, -22.3), (4.88, -22.085), (4.92, -22.052), (4.96, -22.064),
    (5.32, -22.84), (5.64, -23.292), (6.04, -23.581), (6.42, -23.641), (6.88, -23.554),
    (7.82, -23.212), (9.0, -23.074))
_METALS = (
    (4.3, -22.582), (4.36, -22.506), (4.76, -21.64), (4.98, -21.327), (5.12, -21.342),
    (5.38, -21.265), (5.42, -21.299), (5.58, -21.723), (5.84, -21.775), (6.0, -21.759),
    (6.22, -21.927), (6.52, -22.554), (6.66, -22.702), (6.98, -22.621), (7.1, -22.675),
    (7.4, -23.181), (7.64, -23.394), (9.0, -24.191))
# ln k for an electron's ionising H, by powers of ln(T / eV) (Janev et al. 1987).
_IONISATION = (-32.71396786, 13.536556, -5.73932875, 1.56315498, -0.2877056, 3.48255977e-2,
               -2.63197617e-3, 1.11954395e-4, -2.03914985e-6)
# log10 of the nebular lines' correction, by powers of ln T_4.
_NEBULAR = (0.69170381, -0.58648172, 0.81569592, -0.50515842, 0.11832144, 0.00765822, -0.0050817)
# Lines are 1-0, 2-0 and 2-1. Each has its upper weight over its lower, its energy in erg, and
# (a, b, c) in 1e-10 a T_2^(b + c ln T_2) for H, para-H2 and ortho-H2 (Draine 2011, Table F.6).
_OXYGEN = (
    (3 / 5.0, 3.144e-14, (3.57, 0.419, -0.003), (1.49, 0.369, -0.026), (1.37, 0.395, -0.005)),
    (1 / 5.0, 4.509e-14, (3.19, 0.369, -0.006), (2.37, 0.255, 0.016), (2.23, 0.284, 0.035)),
    (1 / 3.0, 1.365e-14, (4.34, 0.755, -0.160), (0.021, 1.117, 0.070), (0.03, 0.792, 0.188)))
_CARBON = (
    (3.0, 3.261e-15, (1.26, 0.115, 0.057), (0.67, -0.085, 0.102), (0.71, -0.004, 0.049)),
    (5.0, 8.624e-15, (0.89, 0.228, 0.046), (0.86, -0.010, 0.048), (0.69, 0.169, 0.038)),
    (5 / 3.0, 5.363e-15, (2.64, 0.231, 0.046), (1.75, 0.072, 0.064), (1.48, 0.263, 0.031)))
# With electrons: (a, b) in a T^b for O (Bell et al. 1998). For C, the upper weight, and ln of the
# collision strength by powers of ln T, under and over 1000 K (Johnson, Burke & Kingston 1987).
_OXYGEN_ELECTRONS = (5.12e-10, -0.075), (4.86e-10, -0.026), (1.08e-14, 0.926)
_CARBON_ELECTRONS = (
    (3, (-9.25141, -0.773782, 0.361184, -0.0150892, -6.56325e-4),
     (444.6, -227.913, 42.595, -3.4762, 0.10508)),
    (5, (-7.69735, -1.30743, 0.697638, -0.111338, 7.05277e-3),
     (350.609, -187.474, 36.1803, -3.03283, 0.0938138)),
    (5, (-7.4387, -0.57443, 0.358264, -0.0418166, 2.35272e-3),
     (386.186, -202.193, 38.5049, -3.19268, 0.0978573)))


def chemistry_nodes():
    """The table's rows, in K. They are of the T that the gas would have if helium were neutral."""
    octaves = 2.0 ** np.arange(TABLE_OCTAVES + 1)
    return np.outer(octaves, 1 + np.arange(1 << ROW_BITS) / <double> (1 << ROW_BITS)).ravel()


def chemistry_table(temperatures):
    """Given the true temperature at each of `chemistry_nodes`."""
    nodes, log_t = chemistry_nodes(), np.log10(temperatures)
    table = np.zeros((len(nodes), ROW_LENGTH))
    cdef double* row = doubles_of(table)
    for t in temperatures:
        put_hydrogen(row, t)
        t = min(max(t, 5), HOT_FROM)
        put_dust_and_ions(row, t)
        put_fine_structure(row, t)
        put_molecules(row, t)
        row += ROW_LENGTH
    helium, metals = [10 ** np.interp(log_t, *np.transpose(fit), left=-99)
                      for fit in (_HELIUM, _METALS)]
    table[:, HELIUM_ELECTRONS] = nodes / temperatures - 1
    table[:, HELIUM_COOLING] = POWER * helium
    table[:, METAL_COOLING] = POWER * metals * (1 - table[:, COOLNESS])
    for column in ATOM_COOLING, HELIUM_COOLING, METAL_COOLING:
        table[:, column + 1] = np.gradient(table[:, column], nodes)
    table[:, NEBULAR_SLOPE] = np.gradient(table[:, NEBULAR], nodes)
    # Numbers too small for this precision would be slow to multiply.
    rounded = aligned(table.shape)
    rounded[:] = np.where(abs(table) < 1e-15, 0, table)
    return rounded


cdef double polynomial(tuple coefficients, double x):
    cdef double coefficient, total = 0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


cdef void put_hydrogen(double* row, double t):
    cdef double t4 = t / 1e4
    cdef double recombination = 2.753e-14 * pow(315614 / t, 1.5) * pow(
        1 + pow(115188 / t, 0.407), -2.242)  # Ferland et al. (1992)
    cdef double ionisation = (t > 3000) * exp(polynomial(_IONISATION, log(8.6173e-5 * t)))
    # Vrinceanu et al. (2014). No gas is dense enough to quench the line.
    cdef double lyman = 1.634e-11 * 5.30856e-8 * pow(t4, 0.14897) * exp(-11.84 / t4) / (
        1 + pow(0.2 * t4, 0.64897))
    cdef double free_free = 1.422e-25 * sqrt(t4) * (  # Draine (2011)
        1 + 0.44 / (1 + 0.058 * pow(log(t / pow(10, 5.4)), 2)))
    row[COOLNESS] = 1 if t < 2e4 else 0 if t >= HOT_FROM else 1 / (1 + exp((t - 27500) / 1500))
    row[RECOMBINATION], row[IONISATION] = SECONDS * recombination, SECONDS * ionisation
    row[ATOM_COOLING] = POWER * lyman + 13.6 * K_PER_EV * row[IONISATION]
    row[ION_COOLING] = POWER * free_free + (0.684 - 0.0208 * log(t4)) * t * row[RECOMBINATION]


cdef void put_dust_and_ions(double* row, double t):
    row[LOG_T], row[ROOT_T], row[OVER_T] = log(t), sqrt(t), 1 / t
    row[PHOTOELECTRIC] = POWER * 1.7e-26 * (5.22 + 2.25 * pow(t, 0.147))
    row[NEBULAR] = POWER * 3.6776e-21 / sqrt(t) * exp(-38585.52 / t) * pow(
        10, polynomial(_NEBULAR, log(t / 1e4)))
    row[CARBON_RECOMBINATION] = SECONDS * exp(-21.293937) * pow(max(t, 10), -0.7529152)
    row[CARBON_WITH_H2] = SECONDS * 3.3e-13 * pow(t, -1.3) * exp(-23 / t)


cdef double curved_power(tuple fit, double t):
    cdef double a, b, c
    a, b, c = fit
    return 1e-10 * a * pow(t / 100, b + c * log(t / 100))


cdef void put_line(
    double* line, double t, double weights, double erg, double by_e, double by_h, double by_h2
):
    line[0], line[1], line[2] = SECONDS * by_e, SECONDS * by_h, SECONDS * by_h2
    line[3] = weights * exp(-erg / (ERG_PER_K * t))


cdef void put_atom_line(double* line, double t, tuple data, double by_e):
    weights, erg, atom, para, ortho = data
    put_line(line, t, weights, erg, by_e, curved_power(atom, t),
             0.25 * curved_power(para, t) + 0.75 * curved_power(ortho, t))


cdef void put_fine_structure(double* row, double t):
    cdef int n
    cdef double a, b, strength
    # C+ with H2: Wiesenfeld & Goldsmith (2014), and then Glover & Jappsen (2007).
    cdef double by_h2 = 1e-10 * (5.105 + 0.00165 * t if t < 500 else 3.7832 * pow(t, 0.07))
    put_line(row + CARBON_ION, t, 2, 1.26e-14, 4.53e-8 / sqrt(t / 1e4),
             curved_power((7.58, 0.1281, 0.0087), t), by_h2)
    for n in range(3):
        a, b = _OXYGEN_ELECTRONS[n]
        put_atom_line(row + OXYGEN + 4 * n, t, _OXYGEN[n], a * pow(t, b))
        a, cold, warm = _CARBON_ELECTRONS[n]
        # The fit ends at 1e4 K, and runs away beyond.
        strength = exp(polynomial(cold if t < 1000 else warm, log(min(t, 1e4))))
        put_atom_line(row + CARBON + 4 * n, t, _CARBON[n], 8.629e-8 * strength / a / sqrt(t / 1e4))


cdef void put_molecules(double* row, double t):
    cdef double t2 = t / 100, t3 = t / 1000, w = 1 + t3, dex = log10(t / 1e4)
    cdef double* lines = row + H2_LINES
    cdef double* breaking = row + H2_BREAKING
    # On grains: Hollenbach & McKee (1979), rescaled.
    row[FORMATION] = SECONDS * 6e-17 * sqrt(t2) / (1 + 0.4 * sqrt(t2) + 0.2 * t2 + 0.08 * t2 * t2)
    # Moseley et al. (2021).
    lines[0] = POWER * 1.1e-25 * sqrt(t3) * exp(-0.51 / t3)
    lines[1] = POWER * 2e-25 * t3 * exp(-1 / t3)
    lines[2] = POWER * 2.4e-24 * pow(t3, 1.5) * exp(-2 / t3)
    lines[3] = POWER * 1.7e-23 * pow(t3, 1.5) * exp(-4 / t3)
    row[H2_QUENCHING] = SECONDS * pow(10, -11.06 + 0.0555 / w - 2.390 / (w * w))
    row[H2_QUENCHING + 1] = SECONDS * pow(10, -11.08 - 3.671 / w - 2.023 / (w * w))
    # Glover & Mac Low (2007).
    breaking[0] = log(SECONDS * 6.67e-12 * sqrt(t)) - 1 - 63590 / t
    breaking[1] = log(SECONDS * 3.52e-9) - 43900 / t
    breaking[2] = pow(10, -(3 - 0.416 * dex - 0.327 * dex * dex))
    breaking[3] = log(SECONDS * 5.996e-30 * pow(t, 4.1881) * pow(1 + 6.761e-6 * t, -5.6881)) - (
        54657.4 / t)
    breaking[4] = log(SECONDS * 1.3e-9) - 53300 / t
    breaking[5] = pow(10, -(4.845 - 1.3 * dex + 1.62 * dex * dex))
