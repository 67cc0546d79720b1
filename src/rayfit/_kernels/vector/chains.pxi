# The chains that are inlined: those of the five headline models, the Rayleigh and the Weibull.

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


cdef inline bint free_power(int which) noexcept nogil:
    return which == PLAIN_WEIBULL or which == SINE_WEIBULL


cdef inline num along(num f, num predictor) noexcept nogil:
    """A function of the predictor, given as a jet in c alone."""
    return chain(predictor, value_of(f).v, slope_of(f, 0).v, curvature_of(f, 0).v)


cdef inline void run_chain(int which, num* d, num x, num logx, num* p) noexcept nogil:
    if free_power(which):
        # All depends on k log x + c, so derivatives in c are enough until the end.
        weibull(d, logx, p[0], value_of(p[1]))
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
    if free_power(which):
        d[LOGSF] = along(d[LOGSF], exp(p[1]) * logx + p[0])
        d[LOGPDF] = revalued(along(d[LOGPDF], exp(p[1]) * logx + p[0]) + p[1], d[LOGPDF])


cdef inline void invert_chain(int which, plain* d, plain* p) noexcept nogil:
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
    if free_power(which):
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


cdef inline bint has_factor(int which) noexcept nogil:
    """Whether any stage puts part of the density in FACTOR."""
    return which > PLAIN_WEIBULL and which != APGIR
