# From random words to lifetimes, through a table of quantiles.

cdef extern from "segments.hpp" namespace "rf" nogil:
    void locate_segments(const uint64_t*, uint64_t*, double*)
    Pack evaluate_segments(const double*, const uint64_t*, const double*)


cdef bint interpolate(
    const double* table, const uint64_t* words, double* out, SFC64* source, uint64_t* next_words
) noexcept nogil:
    """DRAWS quantiles; NaN where the table has a gap. Returns whether there was one.

    The generator is scalar work and the polynomials are vector work, so the next words come free in the same loop.
    The segments are found apart: a loop that did all three made a Xeon lower its clock, and the fits with it.
    """
    cdef uint64_t[DRAWS] starts
    cdef double[DRAWS] offsets
    cdef Pack x, total = splat(0.0)
    cdef SFC64 state = source[0]
    # Without this the compiler would gather the words into a pack first, on the busy vector units.
    cdef volatile uint64_t* ahead = next_words
    cdef int i, j
    for i in range(DRAWS // LANES):
        locate_segments(words + i * LANES, &starts[i * LANES], &offsets[i * LANES])
    for i in range(DRAWS // LANES):
        x = evaluate_segments(table, &starts[i * LANES], &offsets[i * LANES])
        store(out + i * LANES, x)
        total = total + x
        for j in range(LANES):
            ahead[i * LANES + j] = next_word(&state)
    source[0] = state
    return math.isnan(sum_lanes(total))
