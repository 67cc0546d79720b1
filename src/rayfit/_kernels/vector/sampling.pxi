# From random words to lifetimes, through a table of quantiles.

cdef extern from "segments.hpp" namespace "rf" nogil:
    void locate_segments(const uint64_t*, uint64_t*, double*)


cdef bint advance_draws(
    SFC64* source, Draws* empty, Draws* drawn, const Draws* located, const double* table, double* out
) noexcept nogil:
    """Takes three sets of draws one step each: to their words, to their segments, and to their quantiles.

    The generator is scalar work and the rest is vector work, so in one loop they run side by side. Where the table has
    a gap the quantile is NaN, and the result is true.
    """
    cdef Pack[COEFFICIENTS] c
    cdef Pack x, offset, total = splat(0.0)
    cdef SFC64 state = source[0]
    # Without this the compiler would gather the words into a pack first, on the busy vector units.
    cdef volatile uint64_t* words = empty.words
    cdef Py_ssize_t j, i = 0
    while i < DRAWS:
        read_rows(table, &located.starts[i], &c[0])
        x, offset = c[COEFFICIENTS - 1], load(&located.offsets[i])
        for j in reversed(range(COEFFICIENTS - 1)):
            x = x * offset + c[j]
        store(out + i, x)
        total = total + x
        locate_segments(&drawn.words[i], &drawn.starts[i], &drawn.offsets[i])
        for j in range(LANES):
            words[i + j] = next_word(&state)
        i += LANES
    source[0] = state
    return math.isnan(sum_lanes(total))
