# logpdf, cdf and ppf of the inlined chains, in the body of a distribution.


cdef inline plain output_of(int number, plain given, const double* s) noexcept nogil:
    """The number holds the chain and one of the three outputs."""
    cdef plain[FIELDS] d
    cdef plain[4] p
    seed(&p[0], s)
    if number % 3 == 2:
        set_probability(&d[0], given, OUT_PPF)
        invert_chain(number // 3, &d[0], &p[0])
        return d[<int>X]
    run_chain(number // 3, &d[0], given, log(given), &p[0])
    return d[<int>CDF] if number % 3 else log_density(&d[0])


cdef inline void evaluate_variant(
    int number, const double* coordinates, const double* x, double* out, Py_ssize_t count
) noexcept nogil:
    cdef double[4] s = [coordinates[0], coordinates[1], coordinates[2], coordinates[3]]
    cdef BraidedValue given
    cdef Py_ssize_t i = 0
    while i < count:
        read(given, x + i)
        store(out + i, output_of(number, given, &s[0]).v)
        i += lanes_of(given)


cdef Py_ssize_t evaluate(
    int which, const double* s, Output output, const double* x, double* out, Py_ssize_t count, double low, double high
) noexcept nogil:
    """logpdf, cdf or ppf, right only for arguments between `low` and `high`. Returns how many were not.

    `count` is a multiple of RUN, and `out` is not `x`.
    """
    cdef int number = 3 * which + (output == OUT_CDF) + 2 * (output == OUT_PPF)
    specialise(3 * CHAINS, evaluate_variant, number, s, x, out, count)
    return count_outside(x, count, low, high)
