"""The loops with a whole chain inlined, and the loops that prepare a sample. Built once for each instruction set."""

from cpython.pycapsule cimport PyCapsule_New
from libc cimport math

from rayfit._kernels.vector.specialise cimport specialise

include "record.pxi"
include "generators.pxi"
include "baselines.pxi"
include "outputs.pxi"
include "garima_chart.pxi"

cdef enum:
    PLAIN_RAYLEIGH
    PLAIN_WEIBULL
    RAYLEIGH_GEOMETRIC
    LINDLEY_RAYLEIGH
    SINE_WEIBULL
    APGIR
    GARIMA_RAYLEIGH
    CHAINS


cdef int find(const Chain* chain) noexcept nogil:
    cdef StageId base = chain.stage[0], last = chain.stage[chain.stages - 1]
    if chain.stages == 1:
        return PLAIN_RAYLEIGH if base == RAYLEIGH else PLAIN_WEIBULL if base == WEIBULL else -1
    if chain.stages == 2 and base == RAYLEIGH:
        if last == GEOMETRIC:
            return RAYLEIGH_GEOMETRIC
        return LINDLEY_RAYLEIGH if last == LINDLEY_GENERATOR else GARIMA_RAYLEIGH if last == POWER_GARIMA else -1
    if chain.stages == 2 and base == WEIBULL and last == SINE:
        return SINE_WEIBULL
    if chain.stages == 3 and base == INVERSE_RAYLEIGH and chain.stage[1] == PROPORTIONAL_HAZARDS:
        return APGIR if last == ALPHA_POWER else -1
    return -1


cdef inline int chain_size(int which) noexcept nogil:
    return 1 if which == PLAIN_RAYLEIGH else 3 if which == APGIR else 4 if which == GARIMA_RAYLEIGH else 2


cdef inline void run_chain(int which, num* d, num x, num logx, num* p) noexcept nogil:
    if which == PLAIN_WEIBULL or which == SINE_WEIBULL:
        weibull(d, logx, p[0], p[1])
    elif which == APGIR:
        inverse_rayleigh(d, x, logx, p[0])
    else:
        rayleigh(d, x, logx, p[0])
    if which == RAYLEIGH_GEOMETRIC:
        geometric(d, p[1])
    elif which == LINDLEY_RAYLEIGH:
        lindley_generator(d, p[1])
    elif which == SINE_WEIBULL:
        sine(d)
    elif which == APGIR:
        proportional_hazards(d, p[1])
        alpha_power(d, p[2])
    elif which == GARIMA_RAYLEIGH:
        power_garima(d, p[1], p[2], p[3])


cdef inline void invert_chain(int which, Value* d, Value* p) noexcept nogil:
    if which == RAYLEIGH_GEOMETRIC:
        geometric_quantile(d, p[1])
    elif which == LINDLEY_RAYLEIGH:
        lindley_generator_quantile(d, p[1])
    elif which == SINE_WEIBULL:
        sine_quantile(d)
    elif which == APGIR:
        alpha_power_quantile(d, p[2])
        proportional_hazards_quantile(d, p[1])
    elif which == GARIMA_RAYLEIGH:
        power_garima_quantile(d, p[1], p[2], p[3])
    if which == PLAIN_WEIBULL or which == SINE_WEIBULL:
        weibull_quantile(d, p[0], p[1])
    elif which == APGIR:
        inverse_rayleigh_quantile(d, p[0])
    else:
        rayleigh_quantile(d, p[0])


cdef inline void seed(num* p, const double* s) noexcept nogil:
    fill(p[0], s[0])
    fill(p[1], s[1])
    fill(p[2], s[2])
    fill(p[3], s[3])
    p[0], p[1], p[2], p[3] = variable(p[0], 0), variable(p[1], 1), variable(p[2], 2), variable(p[3], 3)


cdef inline void sum_chain(int which, bint survived, num* d, const double* s, const Terms* terms, Sum* out) noexcept nogil:
    """Unweighted log densities, or weighted log survival probabilities."""
    cdef num[4] p
    cdef num x, logx, weight, total, product, exponent
    cdef const double* xs = terms.x
    cdef const double* logs = terms.logx
    cdef const double* weights = terms.weight
    cdef Py_ssize_t i = 0, count = terms.count
    seed(&p[0], s)
    fill(product, 1.0)
    fill(exponent, 0.0)
    total = dense(exponent, chain_size(which))
    while i < count:
        read(x, xs + i)
        read(logx, logs + i)
        read(weight, weights + i)
        run_chain(which, d, x, logx, &p[0])
        total = dense(total, chain_size(which)) + weight * d[<int>(LOGSF if survived else LOGPDF)]
        if not survived:
            multiply_into(product, exponent, where(weight > 0.0, d[FACTOR], constant(x, 1.0)))
        i += lanes_of(x)
    total = dense(total, chain_size(which)) + (log(product) + exponent * M_LN2)
    add_lanes(total, &out.value, &out.g[0], &out.h[0])


cdef inline void sum_variant(int number, const double* s, const Terms* terms, Sum* out) noexcept nogil:
    cdef LeanJet2[FIELDS] narrow
    cdef LeanJet4[FIELDS] wide
    if chain_size(number // 2) <= 2:
        sum_chain(number // 2, number % 2, &narrow[0], s, terms, out)
    else:
        sum_chain(number // 2, number % 2, &wide[0], s, terms, out)


cdef inline void rough_sum_variant(int which, const double* s, const Terms* terms, Sum* out) noexcept nogil:
    cdef RoughJet2[FIELDS] narrow
    cdef RoughJet4[FIELDS] wide
    if chain_size(which) <= 2:
        sum_chain(which, False, &narrow[0], s, terms, out)
    else:
        sum_chain(which, False, &wide[0], s, terms, out)


cdef void add_terms(int which, const double* s, const Terms* terms, bint rough, Sum* out) noexcept nogil:
    if rough and terms.kind == DENSITY:
        specialise(CHAINS, rough_sum_variant, which, s, terms, out)
    else:
        specialise(2 * CHAINS, sum_variant, 2 * which + (terms.kind == SURVIVED), s, terms, out)


cdef inline void evaluate_variant(int number, const double* s, const double* x, double* out, Py_ssize_t count) noexcept nogil:
    cdef Value[FIELDS] d
    cdef Value[4] p
    cdef Value given, result
    cdef Py_ssize_t i = 0
    seed(&p[0], s)
    while i < count:
        given = read_some(x + i, count - i)
        if number % 3 == 2:
            set_probability(&d[0], given, OUT_PPF)
            invert_chain(number // 3, &d[0], &p[0])
            result = quantile_with_edges(d[<int>X], given, OUT_PPF)
        else:
            run_chain(number // 3, &d[0], given, log(given), &p[0])
            if number % 3 == 1:
                result = tail_output(&d[0], given, OUT_CDF)
            else:
                result = density_output(log_density(&d[0]), given, OUT_LOGPDF)
        write_some(out + i, result, count - i)
        i += LANES


cdef bint evaluate(int which, const double* s, Output output, const double* x, double* out, Py_ssize_t count) noexcept nogil:
    """False if this output has no inlined loop."""
    cdef int variant = 0 if output == OUT_LOGPDF else 1 if output == OUT_CDF else 2 if output == OUT_PPF else -1
    if variant >= 0:
        specialise(3 * CHAINS, evaluate_variant, 3 * which + variant, s, x, out, count)
    return variant >= 0


cdef void take_logs(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    """`count` is padded."""
    cdef Value a
    cdef Py_ssize_t i
    for i in range((count + LANES - 1) // LANES):
        read(a, x + i * LANES)
        store(out + i * LANES, log(a).v)


cdef void centre(Terms* terms, int power, Moments* moments) noexcept nogil:
    """Divides the terms by their geometric mean. The spread is that of log x, or, if the baseline is a law for a fixed
    power of x, the nearly sufficient statistic that compares the mean of that power with its geometric mean."""
    cdef Value x, logx, weight, total, mass, squares
    cdef double scale, count
    cdef Py_ssize_t i, packs = (terms.count + PADDING - 1) // PADDING * (PADDING // LANES)
    fill(total, 0.0)
    mass = squares = total
    for i in range(packs):
        read(x, terms.x + i * LANES)
        read(weight, terms.weight + i * LANES)
        logx = log(x)
        store(terms.logx + i * LANES, logx.v)
        total = total + weight * logx
        mass = mass + weight
    count = sum_lanes(mass.v)
    moments.mean = math.fmax(sum_lanes(total.v) / count, -700.0)
    scale = math.exp(-moments.mean)
    for i in range(packs):
        read(x, terms.x + i * LANES)
        read(logx, terms.logx + i * LANES)
        read(weight, terms.weight + i * LANES)
        x, logx = x * scale, logx - moments.mean
        store(terms.x + i * LANES, x.v)
        store(terms.logx + i * LANES, logx.v)
        if power < 0:
            x = constant(x, 1.0) / x
        squares = squares + weight * (logx * logx if power == 0 else x if power == 1 else x * x)
    if power == 0:
        moments.gap = 0.0
        moments.spread = math.sqrt(sum_lanes(squares.v) / count)
    else:
        moments.gap = math.fmin(math.fmax(math.log(sum_lanes(squares.v) / count), 0.0), 700.0)
        moments.spread = math.sqrt(2.0 * moments.gap) / abs(power)


cdef InlinedLoops table = InlinedLoops(find, add_terms, evaluate, take_logs, centre, garima_chart)
loops = PyCapsule_New(&table, "rayfit.InlinedLoops", NULL)
