# A chain of stages with its parameters, as Python sees it.

COORDINATES = MAX_PARAMETERS
STAGE_LIMIT = MAX_STAGES
# Each in the order of its enumeration.
STAGES = (
    "rayleigh", "inverse_rayleigh", "exponential", "weibull", "log_logistic", "exponential_power",
    "exponential_extension", "generalized_weibull", "gompertz", "lindley_baseline", "shifted_rayleigh",
    "modified_inverse_rayleigh", "log_normal", "gamma", "weighted_rayleigh", "proportional_hazards", "exponentiated",
    "geometric", "complementary_geometric", "half_logistic", "sine", "alpha_power", "transmuted", "weibull_odds",
    "lindley", "power_garima", "order_statistic",
)
LINKS = ("identity", "log", "log1p", "unit", "asinh_log", "location")
OUTPUTS = (
    "pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard", "reversed_hazard", "logit", "logcdf_at_log",
    "ppf", "isf", "logit_quantile", "log_quantile", "quantile_logslope",
)


cdef inline const double* first_or_null(const double[::1] values) noexcept nogil:
    if values is None:
        return NULL
    return &values[0]


cdef class Model:
    """`stages` holds (name, number of parameters), innermost first, and `slots` a `Slot`'s fields for each parameter."""

    def __init__(self, stages, slots, bint scaled, int power, bint walk=False):
        cdef Chain* chain = &self.layout.chain
        chain.stages = len(stages)
        chain.size = len(slots)
        if chain.stages > MAX_STAGES or chain.size > MAX_PARAMETERS:
            raise ValueError("the chain is too long")
        for i, (name, count) in enumerate(stages):
            chain.stage[i] = <StageId><int>STAGES.index(name)
            chain.first[i + 1] = chain.first[i] + count
        chain.inlined = -1 if walk else inlined.find(chain)
        for i, slot in enumerate(slots):
            self.layout.slot[i] = {**slot, "link": LINKS.index(slot["link"])}
        self.layout.scaled = scaled
        self.layout.power = power
        self.layout.shifted = chain.stage[0] == SHIFTED_RAYLEIGH

    cdef void locate(self, const double* params, double* s) noexcept nogil:
        """The coordinates in the user's unit, with any location left out: callers work in x - mu."""
        memset(s, 0, MAX_PARAMETERS * sizeof(double))
        to_coordinates(&self.layout, &USER_FRAME, params, s)
        if self.layout.shifted:
            s[1] = 0.0

    cdef void apply(self, const double* s, Output output, const double* x, double* out, Py_ssize_t count) noexcept nogil:
        cdef Coordinates at = Coordinates(s, 0, 0.0)
        if self.layout.chain.inlined < 0 or not inlined.evaluate(self.layout.chain.inlined, s, output, x, out, count):
            walked.evaluate(&self.layout.chain, &at, output, x, out, count)

    def evaluate(self, str name, const double[:, ::1] params, const double[::1] x, double[::1] out):
        """Fills `out`, which may be `x`. Each row of `params` serves an equal run of `x`."""
        cdef Output output = <Output><int>OUTPUTS.index(name)
        cdef double[MAX_PARAMETERS] s
        cdef double[MAX_PARAMETERS][64] columns
        cdef Coordinates at = Coordinates(&columns[0][0], 64, 0.0)
        cdef Py_ssize_t i, j, count = x.shape[0], run = count // params.shape[0]
        with nogil:
            if run > 1 or count == 1:
                for i in range(params.shape[0]):
                    self.locate(&params[i, 0], &s[0])
                    self.apply(&s[0], output, &x[i * run], &out[i * run], run)
            else:
                for i in range(count):
                    self.locate(&params[i, 0], &s[0])
                    for j in range(params.shape[1]):
                        columns[j][i % 64] = s[j]
                    if i % 64 == 63 or i == count - 1:
                        j = i - i % 64
                        walked.evaluate(&self.layout.chain, &at, output, &x[j], &out[j], i + 1 - j)

    def log_quantiles(self, const double[:, ::1] coordinates, const double[::1] logits):
        """log x at each logit, a row for each row of stage coordinates (padded to COORDINATES)."""
        result = np.empty((coordinates.shape[0], logits.shape[0]))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t i
        for i in range(coordinates.shape[0]):
            self.apply(&coordinates[i, 0], OUT_LOG_QUANTILE, &logits[0], &out[i, 0], logits.shape[0])
        return result

    def likelihood(self, const double[::1] params, sample):
        """The log-likelihood, the score and the Hessian of a sample in the form that `Fitter.fit` takes."""
        cdef const double[::1] x, upper, weight, entry, exit
        x, upper, weight, entry, exit = sample
        cdef Observations observed = Observations(
            x.shape[0], &x[0], first_or_null(upper), first_or_null(weight), first_or_null(entry), first_or_null(exit)
        )
        cdef Workspace room = Workspace(x.shape[0])
        cdef double[MAX_PARAMETERS] s
        cdef Sum f
        cdef int size = self.layout.chain.size
        score, hessian = np.empty(size), np.empty((size, size))
        cdef double[::1] g = score
        cdef double[:, ::1] h = hessian
        with nogil:
            memset(s, 0, sizeof(s))
            prepare(&room.data, &self.layout, &observed, MLE)
            to_coordinates(&self.layout, &room.data.frame, &params[0], &s[0])
            sum_terms(&self.layout, &room.data, &s[0], False, False, &f)
            if not (is_finite(&f, size) and f.value > -1e280):
                # The inlined loops saturate where the true value overflows.
                sum_terms(&self.layout, &room.data, &s[0], False, True, &f)
            to_natural_derivatives(&self.layout, &room.data.frame, &s[0], &f, &g[0], &h[0, 0])
        return in_user_unit(&room.data, f.value), score * room.data.mean_weight, hessian * room.data.mean_weight


cdef inline double in_user_unit(const Data* data, double loglik) noexcept nogil:
    cdef const Terms* exact = &data.groups[<int>DENSITY]
    cdef double failures = exact.count
    cdef Py_ssize_t i
    if exact.weighted:
        failures = 0.0
        for i in range(exact.count):
            failures += exact.weight[i]
    return (loglik - failures * data.frame.logunit) * data.mean_weight
