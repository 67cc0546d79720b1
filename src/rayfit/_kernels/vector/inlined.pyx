"""The loops with a whole chain inlined, and the loops that prepare a sample. Built once for each instruction set."""

from cpython.pycapsule cimport PyCapsule_New

from rayfit._kernels.vector.specialise cimport specialise

include "record.pxi"
include "generators.pxi"
include "baselines.pxi"
include "outputs.pxi"
include "centring.pxi"
include "garima_chart.pxi"
include "chains.pxi"
include "side_by_side.pxi"


cdef inline void sum_chain(
    int which, bint survived, num* d, const double* s, const Terms* terms, Sum* out
) noexcept nogil:
    """Log densities or log survival probabilities, without weights."""
    cdef num[4] p
    cdef num x, logx, counted, total, product, exponent
    cdef Terms arrays = terms[0]
    cdef Py_ssize_t i = 0
    seed(&p[0], s)
    fill(product, 1.0)
    fill(exponent, 0.0)
    total = dense(exponent, chain_size(which))
    while i < arrays.count:
        read_either(x, arrays.x + i, arrays.rough_x + i)
        read_either(logx, arrays.logx + i, arrays.rough_logx + i)
        fill_leading(counted, arrays.count - i)
        run_chain(which, d, x, logx, &p[0])
        total = dense(total, chain_size(which)) + counted * d[<int>(LOGSF if survived else LOGPDF)]
        if not survived and has_factor(which):
            multiply_into(product, exponent, counted * d[FACTOR] + (-counted + 1.0))
        i += lanes_of(x)
    total = dense(total, chain_size(which))
    if not survived and has_factor(which):
        total = total + (log(product) + exponent * M_LN2)
    add_lanes(total, &out.value, &out.g[0], &out.h[0])


cdef inline void sum_variant(int number, const double* s, const Terms* terms, Sum* out) noexcept nogil:
    """The number holds the chain, whether the terms are survivors', and whether single precision will do."""
    cdef LeanJet2[FIELDS] narrow
    cdef LeanJet4[FIELDS] wide
    cdef RoughJet2[FIELDS] rough_narrow
    cdef RoughJet4[FIELDS] rough_wide
    cdef int which = number // 4
    if number % 2 and chain_size(which) <= 2:
        sum_chain(which, number & 2, &rough_narrow[0], s, terms, out)
    elif number % 2:
        sum_chain(which, number & 2, &rough_wide[0], s, terms, out)
    elif chain_size(which) <= 2:
        sum_chain(which, number & 2, &narrow[0], s, terms, out)
    else:
        sum_chain(which, number & 2, &wide[0], s, terms, out)


cdef void add_terms(int which, const double* s, const Terms* terms, bint rough, Sum* out) noexcept nogil:
    cdef int number = 4 * which + 2 * (terms.kind == SURVIVED) + rough
    cdef Terms piece = terms[0]
    cdef Py_ssize_t left = terms.count
    # Short sums keep rounding errors from growing with the sample.
    while left > 0:
        piece.count = min(left, 2048)
        specialise(4 * CHAINS, sum_variant, number, s, &piece, out)
        piece.x, piece.logx = piece.x + piece.count, piece.logx + piece.count
        piece.rough_x, piece.rough_logx = piece.rough_x + piece.count, piece.rough_logx + piece.count
        left -= piece.count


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
    """Each result is one long chain of dependent operations. Reading four packs first lets their chains interleave."""
    cdef double[4] s = [coordinates[0], coordinates[1], coordinates[2], coordinates[3]]
    cdef LeanValue a, b, c, d
    cdef Py_ssize_t i = 0
    while i < count:
        read(a, x + i)
        read(b, x + i + LANES)
        read(c, x + i + 2 * LANES)
        read(d, x + i + 3 * LANES)
        store(out + i, output_of(number, a, &s[0]).v)
        store(out + i + LANES, output_of(number, b, &s[0]).v)
        store(out + i + 2 * LANES, output_of(number, c, &s[0]).v)
        store(out + i + 3 * LANES, output_of(number, d, &s[0]).v)
        i += 4 * LANES


cdef Py_ssize_t evaluate(
    int which, const double* s, Output output, const double* x, double* out, Py_ssize_t count, double low, double high
) noexcept nogil:
    """logpdf, cdf or ppf, right only for arguments between `low` and `high`. Returns how many were not.

    `count` is a multiple of RUN, and `out` is not `x`.
    """
    cdef Value given, outside, one
    cdef Py_ssize_t i
    cdef int number = 3 * which + (output == OUT_CDF) + 2 * (output == OUT_PPF)
    specialise(3 * CHAINS, evaluate_variant, number, s, x, out, count)
    fill(outside, 0.0)
    fill(one, 1.0)
    for i in range(count // LANES):
        read(given, x + i * LANES)
        outside = outside + where(given > low, where(given < high, one - 1.0, one), one)
    return <Py_ssize_t>sum_lanes(outside.v)


cdef InlinedLoops table = InlinedLoops(
    find, add_terms, evaluate, rescale, centre, all_between, fit_side_by_side, 2 * LANES, garima_chart
)
loops = PyCapsule_New(&table, "rayfit.InlinedLoops", NULL)
