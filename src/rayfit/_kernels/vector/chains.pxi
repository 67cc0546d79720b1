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


cdef inline bint has_factor(int which) noexcept nogil:
    """Whether any stage puts part of the density in FACTOR."""
    return which > PLAIN_WEIBULL and which != APGIR
