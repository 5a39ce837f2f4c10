/* ---- Arithmetic: the only roundings and saturations that the data paths use ---- */

/* C leaves this to the compiler too. */
typedef char conversions_wrap_round[(int32_t)UINT32_MAX == -1 ? 1 : -1];

/* value / 2^shift, to nearest, with ties going up. A macro, since sums come in two widths.
 * A long shift is made in two steps, which keeps the half small enough to lie within an instruction. */
#define ROUND_SHIFT(value, shift) \
    ROUND_IN_STEPS(value, (shift) > 8 ? (shift) - 1 : 0, (shift) > 8 ? 1 : (shift))
#define ROUND_IN_STEPS(value, first, second) ((((value) >> (first)) + ((1 << (second)) >> 1)) >> (second))

/* The nearest value that a signed word of this length, 16 at most, holds. The sign picks the end. */
static INLINE int16_t saturate(int32_t value, int bits)
{
    if (bits == 16 ? (int16_t)value != value : value >> (bits - 1) != value >> 31)
        value = value >> 31 ^ ((INT32_C(1) << (bits - 1)) - 1);
    return (int16_t)value;
}

/* The same, moved up to the top of 16 bits. So a word's binary point does not depend on its length. */
static INLINE int16_t as_word(int32_t value, int bits)
{
    return (int16_t)(saturate(value, bits) * (1 << (16 - bits)));
}

/* The quotient with `bits` fraction bits, rounded down, for a numerator from 0 to 2^29. */
static INLINE int32_t divide(int32_t numerator, int32_t denominator, int bits)
{
    int32_t whole = 0;
    int bit = 0;
    while (denominator << bit <= numerator)
        bit++;
    while (bit-- > 0) {
        if (numerator >= denominator << bit) {
            numerator -= denominator << bit;
            whole += INT32_C(1) << bit;
        }
    }
    return (whole << bits) + fraction(numerator, denominator, bits);
}
