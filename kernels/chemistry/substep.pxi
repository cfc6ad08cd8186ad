# One implicit substep of a parcel: first its abundances, and then its heat with the new ones.
#
# In that order, photoheating and Lyman alpha count each ionisation once, however long the substep.

cdef struct Trial:
    Parcel parcel
    vec strain  # its largest change, over the most that a substep may make


cdef inline Parcel within_bounds(Parcel parcel) noexcept nogil:
    """Two abundances that are carried apart may add up to a little more than all the hydrogen."""
    cdef vec ions = larger(parcel.ions, splat(0)), molecules = larger(parcel.molecules, splat(0))
    cdef vec scale = 1 / larger(ions + 2 * molecules, splat(1))
    return Parcel(parcel.n, parcel.heat, scale * ions, scale * molecules)


cdef inline Parcel reacted(Parcel old, const Rates* rates, vec dt) noexcept nogil:
    """By backward Euler. It is quadratic in the ions, which recombine with their own electrons."""
    cdef vec formed = dt * rates.forming, ionised = dt * rates.ionising
    cdef vec kept = 1 / (fused(dt, rates.breaking, 1) + 2 * formed)
    # The new atoms are `most` less `per_ion` times the new ions.
    cdef vec per_ion = 1 - 2 * formed * kept
    cdef vec most = larger(per_ion - 2 * old.molecules * kept, splat(0))
    cdef vec recombined = dt * fused(
        rates.recombining, rates.electrons - old.ions, rates.on_grains)
    cdef vec ions = smaller(splat(1), positive_root(
        dt * rates.recombining, fused(ionised, per_ion, 1 + recombined),
        fused(ionised, most, old.ions)))
    cdef vec molecules = smaller(kept * fused(formed, 1 - ions, old.molecules), 0.5 * (1 - ions))
    # Traces would decay until they were slow to multiply.
    return Parcel(old.n, old.heat, where(less(ions, splat(1e-20)), splat(0), ions),
                  where(less(molecules, splat(1e-20)), splat(0), molecules))


cdef inline vec gain_after(Parcel old, Parcel new, const Rates* rates, vec dt) noexcept nogil:
    """Heating less cooling. In ionised gas, only the atoms' own equation gives them precisely."""
    cdef vec electrons = rates.electrons + (new.ions - old.ions)
    cdef vec made = fused(new.ions, fused(rates.recombining, electrons, rates.on_grains),
                          2 * new.molecules * rates.breaking)
    cdef vec atoms = fused(dt, made, atoms_of(old)) / fused(
        dt, rates.ionising + 2 * rates.forming, 1)
    return net_gain(rates[0], new, atoms, electrons)


cdef inline Trial try_substep(
    Parcel old, Parcel new, const Rates* rates, vec dt, real per_energy, real least_heat
) noexcept nogil:
    """`new` has `reacted`. `per_energy` is gamma - 1, or 0 to leave the heat alone."""
    cdef Trial trial
    cdef Rate rate = Rate(per_energy * gain_after(old, new, rates, dt), per_energy * rates.damping)
    new.heat = larger(splat(least_heat), old.heat + exponential_change(rate, dt))
    cdef vec reaction = larger(magnitude(new.ions - old.ions) / (old.ions + splat(0.02)),
                               2 * magnitude(new.molecules - old.molecules))
    trial.parcel = new
    trial.strain = 20 * larger(reaction, magnitude(new.heat - old.heat) / old.heat)
    return trial


cdef inline vec cosmic_ray_rate(vec n, real rate, real column) noexcept nogil:
    """Dense gas lies behind a column that goes as n^0.3. Its weight at n = 1 is `column`."""
    return splat(rate) / fused(column, exponential(splat(0.3) * logarithm(n)), 1)
