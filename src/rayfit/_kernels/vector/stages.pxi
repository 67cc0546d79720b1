# Every stage by its number, forwards and backwards. A new stage gets one line in each direction.

ctypedef fused exact:
    Value
    Jet2

ctypedef fused walked:
    Value
    Jet2
    Jet4

include "special_baselines.pxi"
include "order_statistic.pxi"


cdef inline void narrow_stage(int stage, exact* d, exact* p, double logunit, bint tails) noexcept nogil:
    """The stages with at most two variables; a generator's first is the logit that it receives."""
    cdef exact x = d[X], logx = d[LOGX]
    if stage == RAYLEIGH:
        rayleigh(d, x, logx, p[0])
    elif stage == INVERSE_RAYLEIGH:
        inverse_rayleigh(d, x, logx, p[0])
    elif stage == EXPONENTIAL:
        exponential(d, x, logx, p[0])
    elif stage == WEIBULL:
        weibull(d, logx, p[0], p[1])
    elif stage == LOG_LOGISTIC:
        log_logistic(d, logx, p[0], p[1])
    elif stage == EXPONENTIAL_POWER:
        exponential_power(d, logx, p[0], p[1])
    elif stage == EXPONENTIAL_EXTENSION:
        generalized_weibull(d, logx, p[0], constant(x, 0.0), p[1])
    elif stage == GOMPERTZ:
        gompertz(d, x, logx, p[0], p[1])
    elif stage == LINDLEY:
        lindley(d, x, logx, p[0], logunit)
    elif stage == SHIFTED_RAYLEIGH:
        shifted_rayleigh(d, x, p[0], p[1])
    elif stage == MODIFIED_INVERSE_RAYLEIGH:
        modified_inverse_rayleigh(d, x, logx, p[0], p[1])
    elif stage == LOG_NORMAL:
        log_normal(d, logx, p[0], p[1], tails)
    elif stage == GAMMA:
        power_gamma(d, logx, p[0], p[1], 1.0, tails)
    elif stage == WEIGHTED_RAYLEIGH:
        power_gamma(d, logx, p[0], weighted_rayleigh_shape(p[1]), 2.0, tails)
    elif stage == PROPORTIONAL_HAZARDS:
        proportional_hazards(d, p[0])
    elif stage == EXPONENTIATED:
        exponentiated(d, p[0])
    elif stage == GEOMETRIC:
        geometric(d, p[0])
    elif stage == COMPLEMENTARY_GEOMETRIC:
        complementary_geometric(d, p[0])
    elif stage == HALF_LOGISTIC:
        half_logistic(d)
    elif stage == SINE:
        sine(d)
    elif stage == ALPHA_POWER:
        alpha_power(d, p[0])
    elif stage == TRANSMUTED:
        transmuted(d, p[0])
    elif stage == LINDLEY_GENERATOR:
        lindley_generator(d, p[0])


cdef inline void wide_stage(int stage, walked* d, walked* p) noexcept nogil:
    """The stages with three or four variables."""
    if stage == GENERALIZED_WEIBULL:
        generalized_weibull(d, d[LOGX], p[0], p[1], p[2])
    elif stage == WEIBULL_ODDS:
        weibull_odds(d, p[0], p[1])
    elif stage == POWER_GARIMA:
        power_garima(d, p[0], p[1], p[2])
    elif stage == ORDER_STATISTIC:
        order_statistic(d, p[0], p[1])


cdef inline void stage_quantile(int stage, Value* d, Value* p, double logunit) noexcept nogil:
    if stage == RAYLEIGH:
        rayleigh_quantile(d, p[0])
    elif stage == INVERSE_RAYLEIGH:
        inverse_rayleigh_quantile(d, p[0])
    elif stage == EXPONENTIAL:
        exponential_quantile(d, p[0])
    elif stage == WEIBULL:
        weibull_quantile(d, p[0], p[1])
    elif stage == LOG_LOGISTIC:
        log_logistic_quantile(d, p[0], p[1])
    elif stage == EXPONENTIAL_POWER:
        exponential_power_quantile(d, p[0], p[1])
    elif stage == EXPONENTIAL_EXTENSION:
        generalized_weibull_quantile(d, p[0], constant(p[0], 0.0), p[1])
    elif stage == GENERALIZED_WEIBULL:
        generalized_weibull_quantile(d, p[0], p[1], p[2])
    elif stage == GOMPERTZ:
        gompertz_quantile(d, p[0], p[1])
    elif stage == LINDLEY:
        lindley_quantile(d, p[0], logunit)
    elif stage == SHIFTED_RAYLEIGH:
        shifted_rayleigh_quantile(d, p[0], p[1])
    elif stage == MODIFIED_INVERSE_RAYLEIGH:
        modified_inverse_rayleigh_quantile(d, p[0], p[1])
    elif stage == LOG_NORMAL:
        log_normal_quantile(d, p[0], p[1])
    elif stage == GAMMA:
        power_gamma_quantile(d, p[0], p[1], 1.0)
    elif stage == WEIGHTED_RAYLEIGH:
        power_gamma_quantile(d, p[0], weighted_rayleigh_shape(p[1]), 2.0)
    elif stage == PROPORTIONAL_HAZARDS:
        proportional_hazards_quantile(d, p[0])
    elif stage == EXPONENTIATED:
        exponentiated_quantile(d, p[0])
    elif stage == GEOMETRIC:
        geometric_quantile(d, p[0])
    elif stage == COMPLEMENTARY_GEOMETRIC:
        complementary_geometric_quantile(d, p[0])
    elif stage == HALF_LOGISTIC:
        half_logistic_quantile(d)
    elif stage == SINE:
        sine_quantile(d)
    elif stage == ALPHA_POWER:
        alpha_power_quantile(d, p[0])
    elif stage == TRANSMUTED:
        transmuted_quantile(d, p[0])
    elif stage == WEIBULL_ODDS:
        weibull_odds_quantile(d, p[0], p[1])
    elif stage == LINDLEY_GENERATOR:
        lindley_generator_quantile(d, p[0])
    elif stage == POWER_GARIMA:
        power_garima_quantile(d, p[0], p[1], p[2])
    elif stage == ORDER_STATISTIC:
        order_statistic_quantile(d, p[0], p[1])
