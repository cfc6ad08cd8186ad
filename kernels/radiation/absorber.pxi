# A slab's side of a trace: the opacity that it offers, and what it makes of the rays' deposits.

cdef enum:
    MEAN_IONISING = LIGHT_FIELDS  # over several traces, for output

cdef enum:  # what a plane has absorbed, in deposits
    BY_GAS, BY_DUST, FUV_BY_DUST, ABSORBED

cdef struct Scales:
    # One deposit's field: in Draine's units for the two bands together, and for the harder alone,
    # and in ionisations a second.
    double fuv, lyman_werner, ionising
    double lyc_power, fuv_power  # one deposit's, in deposits of PUSH
    double push  # the density of momentum that one of those gives
    double seconds  # since the last trace
    double weight  # of this trace in the running means


@cython.final
cdef class Absorber:
    cdef Grid grid
    cdef Abundances abundances
    cdef Layout light
    cdef Py_ssize_t stride
    cdef Opacities opacities

    def __init__(self, Grid grid, Abundances abundances, light, Opacities opacities):
        """`light` has the LIGHT_FIELDS and MEAN_IONISING."""
        self.grid, self.abundances, self.opacities = grid, abundances, opacities
        self.light, self.stride = layout_of(light[0]), light.strides[0] // light.itemsize

    cdef inline real neutrals(self, const real* ions) noexcept nogil:
        """For each H, as the number of atoms that would be as opaque."""
        cdef real molecules = ions[self.abundances.to_molecules]
        return max(1 - ions[0] - (2 - H2_OVER_H) * molecules, 0)

    def offer(self, opacities, Py_ssize_t first):
        """Fill [z, y, x, opacity], for this rank's planes from `first` on."""
        cdef float* out = <float*> <size_t> opacities.ctypes.data
        cdef Py_ssize_t i, j, k, count = opacities.shape[3]
        cdef Opacities per = self.opacities
        cdef const real* cells
        cdef const real* ions
        for k in range(first, first + len(opacities)):
            for j in range(self.grid.ny):
                cells, ions = self.grid.row(k, j), row_in(self.abundances.ions, k, j)
                for i in range(self.grid.nx):
                    out[0] = cells[i] * (per.atom * self.neutrals(ions + i) + per.dust)
                    if count == OPACITIES:
                        out[DUST_OPACITY] = cells[i] * per.dust
                        out[H2_OPACITY] = cells[i] * per.molecule * max(
                            ions[i + self.abundances.to_molecules], 0)
                    out += count

    def take(self, deposits, Py_ssize_t first, Scales scales):
        """Set the light and push the gas, on the same planes. Returns [z, ABSORBED]."""
        result = np.zeros((len(deposits), ABSORBED))
        cdef const int32_t* sums = <int32_t*> <size_t> deposits.ctypes.data
        cdef double* absorbed = doubles_of(result)
        cdef Py_ssize_t j, k, count = deposits.shape[3]
        for k in range(first, first + len(deposits)):
            for j in range(self.grid.ny):
                self.take_row(k, j, sums, count, scales, absorbed + (k - first) * ABSORBED)
                sums += count * self.grid.nx
        return result

    cdef void take_row(
        self, Py_ssize_t k, Py_ssize_t j, const int32_t* sums, Py_ssize_t count, Scales scales,
        double* absorbed
    ) noexcept nogil:
        cdef real* cells = self.grid.row(k, j)
        cdef real* light = row_in(self.light, k, j)
        cdef const real* ions = row_in(self.abundances.ions, k, j)
        cdef Py_ssize_t i, stride = self.stride
        cdef Opacities per = self.opacities
        cdef double neutrals, gas, dust, lyc, rate, soft, hard, over, share
        cdef double gas_total = 0, dust_total = 0, fuv_total = 0, work = 0
        for i in range(self.grid.nx):
            neutrals, dust = self.neutrals(ions + i), cells[i] * per.dust
            gas = cells[i] * per.atom * neutrals
            lyc = sums[LYC_DEPOSIT] / (1 + gas + dust)
            rate = scales.ionising * lyc
            light[IONISING * stride + i] = scales.ionising * sums[LYC_DEPOSIT]
            blend(light + MEAN_IONISING * stride + i, rate, scales.weight)
            gas_total, dust_total = gas_total + gas * lyc, dust_total + dust * lyc
            if count == DEPOSITS:
                over = 1 / (1 + dust)
                soft, hard = over * sums[PE_DEPOSIT], over * sums[LW_DEPOSIT]
                blend(light + FUV * stride + i, scales.fuv * (soft + hard), scales.weight)
                # Never 0, so that a cell which no ray reaches counts as shielded.
                blend(light + LYMAN_WERNER * stride + i, scales.lyman_werner * hard + 1e-15,
                      scales.weight)
                blend(light + DISSOCIATING * stride + i,
                      scales.lyman_werner * over * sums[SHIELDED_DEPOSIT], scales.weight)
                fuv_total += dust * (soft + 2 * hard)
                if scales.push and sums[PUSH] | sums[PUSH + 1] | sums[PUSH + 2]:
                    share = absorbable(
                        cells[i], neutrals, rate, scales.seconds, scales.lyc_power * gas * lyc,
                        dust * (scales.lyc_power * lyc + scales.fuv_power * (soft + 2 * hard)))
                    work += push(cells + i, self.grid.pitch, sums + PUSH, share * scales.push)
            sums += count
        absorbed[BY_GAS] += gas_total
        absorbed[BY_DUST] += dust_total
        absorbed[FUV_BY_DUST] += fuv_total
        self.grid.book(k, RADIATED, -work)


cdef inline void blend(real* mean, double value, double weight) noexcept nogil:
    value = mean[0] + weight * (value - mean[0])
    mean[0] = value if value > 1e-25 else 0  # Less would be slow to multiply.


cdef inline double absorbable(
    double n, double neutrals, double rate, double seconds, double by_gas, double by_dust
) noexcept nogil:
    """The share of this light that a cell can take. Thin gas that is newly lit is soon clear: it
    takes no more photons than it has atoms, and recombinations at 3000 K."""
    cdef double offered = neutrals * rate * seconds, most = neutrals + 7e-13 * n * seconds
    return 1 if offered <= most else (by_dust + by_gas * most / offered) / (by_dust + by_gas)


cdef inline double push(
    real* cell, Py_ssize_t pitch, const int32_t* sums, double scale
) noexcept nogil:
    """Add to a cell's momentum, and keep its heat. Returns the gain in energy."""
    cdef double old, gain = 0, energy = cell[ENERGY * pitch]
    cdef int axis
    for axis in range(3):
        old = cell[(MX + axis) * pitch]
        cell[(MX + axis) * pitch] = old + scale * sums[axis]
        gain += (cell[(MX + axis) * pitch] - old) * (cell[(MX + axis) * pitch] + old)
    cell[ENERGY * pitch] = energy + gain / (2 * cell[0])
    return cell[ENERGY * pitch] - energy
