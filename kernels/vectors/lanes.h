/* What chemistry and rays need beyond simd.h: logarithms, wide tables and whole numbers. */

#if KIMSIM_REAL_BYTES == 8
typedef uint64_t unsigned_words __attribute__((vector_size(KIMSIM_VECTOR_BYTES)));
#else
typedef uint32_t unsigned_words __attribute__((vector_size(KIMSIM_VECTOR_BYTES)));
#endif
typedef int32_t wholes __attribute__((vector_size(4 * LANES), aligned(4)));
#define BITS_OF(number) ((unsigned_words)splat(number))

VECTOR_OP vec nearest_whole(vec a) { return (a + ROUNDER) - ROUNDER; }
VECTOR_OP void store_wholes(int32_t *places, vec a) {
    *(wholes *)places = __builtin_convertvector(a, wholes);
}

/* The whole n that is nearest to log2 a, for positive a. */
VECTOR_OP vec nearest_octave(vec a) {
    unsigned_words biased = ((unsigned_words)a + BITS_OF(1) - BITS_OF(0.70710678)) >> MANTISSA_BITS;
    return (vec)(biased - (BITS_OF(1) >> MANTISSA_BITS) + BITS_OF(ROUNDER)) - ROUNDER;
}

/* Swap the squares of this side that lie off the diagonal, in each square of twice the side. */
#define KEPT(n, side) ((n) & (side) ? LANES + (n) - (side) : (n))
#define MOVED(n, side) ((n) & (side) ? LANES + (n) : (n) + (side))
#define SWAP_SQUARES(rows, side)                                                        \
    _Pragma("GCC unroll 16") EACH_LANE if (!(lane & side)) {                            \
        vec upper = rows[lane], lower = rows[lane + side];                              \
        rows[lane] = SHUFFLE(upper, lower, KEPT_##side);                                \
        rows[lane + side] = SHUFFLE(upper, lower, MOVED_##side);                        \
    }
#define KEPT_1(n) KEPT(n, 1)
#define KEPT_2(n) KEPT(n, 2)
#define KEPT_4(n) KEPT(n, 4)
#define KEPT_8(n) KEPT(n, 8)
#define MOVED_1(n) MOVED(n, 1)
#define MOVED_2(n) MOVED(n, 2)
#define MOVED_4(n) MOVED(n, 4)
#define MOVED_8(n) MOVED(n, 8)

VECTOR_OP void transpose(vec *rows) {
    SWAP_SQUARES(rows, 1)
#if LANES > 2
    SWAP_SQUARES(rows, 2)
#endif
#if LANES > 4
    SWAP_SQUARES(rows, 4)
#endif
#if LANES > 8
    SWAP_SQUARES(rows, 8)
#endif
}

/* A wide table has 2^ROW_BITS rows of ROW_LENGTH values in each octave from 1 on. This interpolates
 * its columns from `first` to `last`, rounded up to whole vectors, at each lane's own `place`.
 * Reading a row at once and transposing is several times faster than gathering each column. */
#define ROW_BITS 6
#define ROW_LENGTH 64
VECTOR_OP void look_up_rows(const real *table, vec place, int first, int last, vec *columns) {
    unsigned_words row = ((unsigned_words)place - BITS_OF(1)) >> (MANTISSA_BITS - ROW_BITS);
    unsigned_words digits = ((unsigned_words)place << ROW_BITS) & (BITS_OF(2) - BITS_OF(1) - 1);
    vec share = (vec)(digits | BITS_OF(1)) - 1, rows[LANES];
    for (int column = first; column < last; column += LANES) {
        _Pragma("GCC unroll 16") EACH_LANE {
            const real *below = table + row[lane] * ROW_LENGTH + column;
            rows[lane] = fused(share[lane], load(below + ROW_LENGTH) - load(below), load(below));
        }
        transpose(rows);
        _Pragma("GCC unroll 16") EACH_LANE columns[column + lane] = rows[lane];
    }
}
