# Cython's view of simd.h. It takes a vec for a number, so arithmetic on vectors reads as usual.

cdef extern from "vectors/simd.h" nogil:
    ctypedef double real
    ctypedef double vec
    ctypedef bint mask
    ctypedef real* unaliased
    enum: LANES, CACHE_LINE, TABLE_BITS
    const real ROUNDER
    ctypedef struct Segment:
        vec value, slope

    vec load(const real* cells)
    void store(real* cells, vec values)
    vec splat(real value)
    real first_lane(vec values)
    void prefetch(const real* cells)

    vec fused(vec a, vec b, vec c)  # a b + c
    mask less(vec a, vec b)
    mask at_most(vec a, vec b)
    vec where(mask chosen, vec a, vec b)
    vec smaller(vec a, vec b)
    vec larger(vec a, vec b)
    vec magnitude(vec a)
    vec times_sign(vec a, vec of)
    vec root(vec a)
    vec root_bound(vec a)
    vec reciprocal_bound(vec a)
    vec times_power_of_two(vec a, vec n_plus_rounder)
    vec segment_start(vec a)
    vec look_up(const real* table, vec a, real lowest)
    Segment segment_at(const real* table, vec a, real lowest)

    bint any_lane(mask chosen)
    bint any_positive(vec a)
    double lane_sum(vec a)
    real lane_max(vec a)

    vec left_of(vec before, vec here)
    vec swap_parts(vec a)
    vec reverse_pairs(vec a)
    vec conjugate(vec a)
