/* The vector type of every kernel, and the few operations on it that C has no operator for.
 *
 * A `vec` holds LANES neighbouring cells of one row. setup.py chooses its width and precision.
 * Only this file knows the instruction set; without AVX it uses GCC's portable vectors alone.
 */
#include <stdint.h>
#include <string.h>

#if KIMSIM_REAL_BYTES == 8
typedef double real;
typedef int64_t word;
#define MANTISSA_BITS 52
#define INTRINSIC(prefix, name, suffix) prefix##_##name##_pd##suffix
#define scalar_sqrt __builtin_sqrt
#else
typedef float real;
typedef int32_t word;
#define MANTISSA_BITS 23
#define INTRINSIC(prefix, name, suffix) prefix##_##name##_ps##suffix
#define scalar_sqrt __builtin_sqrtf
#endif

#define LANES (KIMSIM_VECTOR_BYTES / KIMSIM_REAL_BYTES)
#define CACHE_LINE (64 / KIMSIM_REAL_BYTES)
#define EACH_LANE for (int lane = 0; lane < LANES; lane++)

typedef real vec __attribute__((vector_size(KIMSIM_VECTOR_BYTES), aligned(KIMSIM_REAL_BYTES)));
typedef word words __attribute__((vector_size(KIMSIM_VECTOR_BYTES)));
typedef real *__restrict__ unaliased;

/* A call that passed five vectors through memory would cost more than the work inside it. */
#undef CYTHON_INLINE
#define CYTHON_INLINE inline __attribute__((always_inline))
#define VECTOR_OP static CYTHON_INLINE

VECTOR_OP vec load(const real *cells) { return *(const vec *)cells; }
VECTOR_OP void store(real *cells, vec values) { *(vec *)cells = values; }
VECTOR_OP vec splat(real value) { return value - (vec){0}; }
VECTOR_OP real first_lane(vec values) { return values[0]; }
VECTOR_OP void prefetch(const real *cells) { __builtin_prefetch(cells, 0, 2); }

/* smaller and larger return their second argument when either is a NaN. */
#if KIMSIM_VECTOR_BYTES == 16
VECTOR_OP vec smaller(vec a, vec b) { EACH_LANE a[lane] = a[lane] < b[lane] ? a[lane] : b[lane]; return a; }
VECTOR_OP vec larger(vec a, vec b) { EACH_LANE a[lane] = a[lane] > b[lane] ? a[lane] : b[lane]; return a; }
VECTOR_OP vec root(vec a) { EACH_LANE a[lane] = scalar_sqrt(a[lane]); return a; }
VECTOR_OP vec multiply_add(vec a, vec b, vec c) { return a * b + c; }
#else
#include <immintrin.h>
#if KIMSIM_VECTOR_BYTES == 64
#define X86(name, suffix) INTRINSIC(_mm512, name, suffix)
#else
#define X86(name, suffix) INTRINSIC(_mm256, name, suffix)
#endif
VECTOR_OP vec smaller(vec a, vec b) { return X86(min, )(a, b); }
VECTOR_OP vec larger(vec a, vec b) { return X86(max, )(a, b); }
VECTOR_OP vec root(vec a) { return X86(sqrt, )(a); }
VECTOR_OP vec multiply_add(vec a, vec b, vec c) { return X86(fmadd, )(a, b, c); }
#endif

/* A mask holds a comparison's answer in each lane; with a NaN, that is no. */
#if KIMSIM_VECTOR_BYTES == 64
typedef __typeof__(X86(cmp, _mask)((vec){0}, (vec){0}, 0)) mask;
VECTOR_OP mask less(vec a, vec b) { return X86(cmp, _mask)(a, b, _CMP_LT_OQ); }
VECTOR_OP mask at_most(vec a, vec b) { return X86(cmp, _mask)(a, b, _CMP_LE_OQ); }
VECTOR_OP vec where(mask chosen, vec a, vec b) { return X86(mask_blend, )(chosen, b, a); }
VECTOR_OP int any_lane(mask chosen) { return chosen != 0; }
#else
typedef words mask;
VECTOR_OP mask less(vec a, vec b) { return a < b; }
VECTOR_OP mask at_most(vec a, vec b) { return a <= b; }
#if KIMSIM_VECTOR_BYTES == 32
VECTOR_OP vec where(mask chosen, vec a, vec b) { return X86(blendv, )(b, a, (vec)chosen); }
VECTOR_OP int any_lane(mask chosen) { return X86(movemask, )((vec)chosen) != 0; }
#else
VECTOR_OP vec where(mask chosen, vec a, vec b) { return (vec)(((words)a & chosen) | ((words)b & ~chosen)); }
VECTOR_OP int any_lane(mask chosen) { word any = 0; EACH_LANE any |= chosen[lane]; return any != 0; }
#endif
#endif

/* a b + c, of vectors or numbers, in one instruction where there is one. Left to choose for itself,
 * a compiler fuses a formula differently in different places, and rank counts would then differ. */
#define fused(a, b, c) multiply_add((a) - (vec){0}, (b) - (vec){0}, (c) - (vec){0})

VECTOR_OP int any_positive(vec a) { return any_lane(less(splat(0), a)); }
VECTOR_OP vec magnitude(vec a) { return (vec)((words)a & ~(words)splat(-0.0)); }
VECTOR_OP vec times_sign(vec a, vec of) { return (vec)((words)a ^ ((words)of & (words)splat(-0.0))); }
VECTOR_OP double lane_sum(vec a) { double sum = 0; EACH_LANE sum += a[lane]; return sum; }
VECTOR_OP real lane_max(vec a) { real top = a[0]; EACH_LANE top = a[lane] > top ? a[lane] : top; return top; }

/* Between 1 and 1.061 times the square root: halving a number's bits halves its exponent. */
VECTOR_OP vec root_bound(vec a) {
#if KIMSIM_REAL_BYTES == 8
    typedef uint64_t bits __attribute__((vector_size(KIMSIM_VECTOR_BYTES)));
#else
    typedef uint32_t bits __attribute__((vector_size(KIMSIM_VECTOR_BYTES)));
#endif
    return (vec)(((bits)a >> 1) + ((bits)splat(1) >> 1));
}

/* Between 1 and 1.125 times 1 / a, for positive a: negating its bits negates its exponent. */
VECTOR_OP vec reciprocal_bound(vec a) { return (vec)((words)splat(1) - (words)a + (words)splat(1)); }

/* Adding ROUNDER to a small number rounds it to an integer n, which lands in the lowest bits. */
#define ROUNDER ((real)((word)3 << (MANTISSA_BITS - 1)))
VECTOR_OP vec times_power_of_two(vec a, vec n_plus_rounder) {
    return (vec)((words)a + ((words)n_plus_rounder << MANTISSA_BITS));
}

#define LANES_2(f, n) f(n), f(n + 1)
#define LANES_4(f, n) LANES_2(f, n), LANES_2(f, n + 2)
#define LANES_8(f, n) LANES_4(f, n), LANES_4(f, n + 4)
#if LANES == 2
#define ALL_LANES(f) LANES_2(f, 0)
#elif LANES == 4
#define ALL_LANES(f) LANES_4(f, 0)
#elif LANES == 8
#define ALL_LANES(f) LANES_8(f, 0)
#else
#define ALL_LANES(f) LANES_8(f, 0), LANES_8(f, 8)
#endif
#ifdef __clang__
#define SHUFFLE(a, b, f) __builtin_shufflevector(a, b, ALL_LANES(f))
#else
#define SHUFFLE(a, b, f) __builtin_shuffle(a, b, (words){ALL_LANES(f)})
#endif

#define LANE_BEFORE(n) (LANES - 1 + (n))
#define LANE_PARTNER(n) ((n) ^ 1)
#define LANE_MIRRORED(n) ((LANES - 1 - (n)) ^ 1)
#define LANE_CONJUGATE(n) ((n) + LANES * ((n) & 1))

/* Each lane's left neighbour, where `before` is the vector to the left of `here`. */
VECTOR_OP vec left_of(vec before, vec here) { return SHUFFLE(before, here, LANE_BEFORE); }

/* On complex numbers stored as (real, imaginary) pairs. */
VECTOR_OP vec swap_parts(vec a) { return SHUFFLE(a, a, LANE_PARTNER); }
VECTOR_OP vec reverse_pairs(vec a) { return SHUFFLE(a, a, LANE_MIRRORED); }
VECTOR_OP vec conjugate(vec a) { return SHUFFLE(a, -a, LANE_CONJUGATE); }

/* A table has 2^TABLE_BITS segments in each octave, so a positive number's leading bits find its
 * own. `table` points to the first entry of the segment that starts at `lowest`; each has two. */
#define TABLE_BITS 8
#define TABLE_SHIFT (MANTISSA_BITS - TABLE_BITS)
VECTOR_OP vec segment_start(vec a) { return (vec)((words)a & -((word)1 << TABLE_SHIFT)); }
VECTOR_OP vec look_up(const real *table, vec a, real lowest) {
    words bits = (words)a - (words)splat(lowest);
#define LANE_ENTRY(n) table[2 * (bits[n] >> TABLE_SHIFT)]
    return (vec){ALL_LANES(LANE_ENTRY)};
}

/* Both entries. With AVX2 each lane's pair takes one load, and two shuffles sort them. */
typedef struct { vec value, slope; } Segment;
VECTOR_OP Segment segment_at(const real *table, vec a, real lowest) {
#if KIMSIM_VECTOR_BYTES == 32
    words entry = ((words)a - (words)splat(lowest)) >> TABLE_SHIFT;
#define PAIR(n) (table + 2 * (size_t)entry[n])
#if KIMSIM_REAL_BYTES == 8
    vec even = _mm256_loadu2_m128d(PAIR(2), PAIR(0)), odd = _mm256_loadu2_m128d(PAIR(3), PAIR(1));
    return (Segment){_mm256_unpacklo_pd(even, odd), _mm256_unpackhi_pd(even, odd)};
#else
#define PAIRS(n) _mm_loadh_pi((__m128)_mm_loadu_si64(PAIR(n)), (const __m64 *)PAIR(n + 1))
    vec first = _mm256_set_m128(PAIRS(4), PAIRS(0)), second = _mm256_set_m128(PAIRS(6), PAIRS(2));
    return (Segment){_mm256_shuffle_ps(first, second, 0x88), _mm256_shuffle_ps(first, second, 0xdd)};
#endif
#else
    return (Segment){look_up(table, a, lowest), look_up(table + 1, a, lowest)};
#endif
}
