# Turns a sample and an estimator into groups of centred terms.

METHODS = ("mle", "lse", "wlse", "cvm", "ad", "mps", "percentile")

cdef enum Method:
    MLE
    LSE
    WLSE
    CVM
    AD
    MPS
    PERCENTILE

# Unit i failed between x[i] and upper[i], and could only be seen between entry[i] and exit[i]. Any array but x may
# be NULL.
cdef struct Observations:
    Py_ssize_t count
    const double* x
    const double* upper
    const double* weight
    const double* entry
    const double* exit
    const unsigned char* censored  # the quick way to say that upper[i] is infinity or else x[i]; it overrides `upper`

cdef struct Data:
    Terms groups[<int>TERM_KINDS]
    Terms typical  # one value for each unit, to centre and start from
    Frame frame
    Moments moments
    double mean_weight  # weights are divided by it, so that tolerances mean the same for any


@cython.final
cdef class Workspace:
    """Room for the terms of one sample. Pages of a kind that the sample does not use are never touched."""
    cdef Data data
    cdef double* memory

    def __cinit__(self, Py_ssize_t largest):
        # A unit adds at most two terms of one kind: its own and its truncation's.
        cdef Py_ssize_t room = (2 * largest // PADDING + 3) * PADDING
        cdef Terms* terms
        cdef int kind
        self.memory = <double*>PyMem_RawMalloc((5 * (TERM_KINDS + 1) * room + PADDING) * sizeof(double))
        if self.memory == NULL:
            raise MemoryError(f"no memory for a sample of {largest} values")
        for kind in range(TERM_KINDS + 1):
            terms = &self.data.groups[kind] if kind < TERM_KINDS else &self.data.typical
            terms.kind = <TermKind>kind
            terms.x = <double*>((<size_t>self.memory + 63) & ~<size_t>63) + 5 * kind * room
            terms.logx = terms.x + room
            terms.weight = terms.logx + room
            terms.target = terms.weight + room
            terms.rough_x = <float*>(terms.target + room)
            terms.rough_logx = terms.rough_x + room

    def __dealloc__(self):
        PyMem_RawFree(self.memory)


cdef inline void append(Terms* terms, double x, double weight, double target) noexcept nogil:
    terms.x[terms.count] = x
    terms.weight[terms.count] = weight
    terms.weighted |= weight != 1.0
    if terms.kind >= FAILED_WITHIN:
        terms.target[terms.count] = target
    terms.count += 1


cdef inline void pad(Terms* terms) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(terms.count, (terms.count + PADDING - 1) & -PADDING):
        terms.x[i], terms.weight[i] = terms.x[0], 0.0
        if FAILED_WITHIN <= terms.kind < TERM_KINDS:
            terms.target[i] = terms.target[0]


cdef inline void add_probability(Data* data, double lower, double upper, double floor, double weight) noexcept nogil:
    """The logarithm of the probability of (lower, upper], or of the density where they are equal."""
    if lower == upper:
        append(&data.groups[<int>DENSITY], lower, weight, 0.0)
    elif upper == INFINITY:
        if lower > floor:
            append(&data.groups[<int>SURVIVED], lower, weight, 0.0)
    elif lower <= floor:
        append(&data.groups[<int>FAILED_BY], upper, weight, 0.0)
    else:
        append(&data.groups[<int>FAILED_WITHIN], lower, weight, upper - lower)


cdef inline const double* first_or_null(const double[::1] values) noexcept nogil:
    if values is None:
        return NULL
    return &values[0]


cdef Observations observations_of(sample) except *:
    """The arrays must outlive the result."""
    cdef const double[::1] x, upper, weight, entry, exit
    cdef const unsigned char[::1] censored
    x, upper, weight, entry, exit, flags = sample
    cdef Observations result = Observations(
        x.shape[0], &x[0], first_or_null(upper), first_or_null(weight), first_or_null(entry), first_or_null(exit), NULL
    )
    if flags is not None:
        censored = flags.view(np.uint8)
        result.censored = &censored[0]
    return result


cdef inline Py_ssize_t count_survivors(const unsigned char* censored, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, total = 0
    for i in range(count if censored != NULL else 0):
        total += censored[i] != 0
    return total


cdef double add_right_censored(Data* data, const Observations* sample) noexcept nogil:
    """The common case of `add_likelihood`, without a branch for each unit."""
    cdef double* failures = data.groups[<int>DENSITY].x
    cdef double* survivors = data.groups[<int>SURVIVED].x
    cdef Py_ssize_t i, survived = 0
    for i in range(sample.count):
        failures[i - survived] = survivors[survived] = sample.x[i]
        survived += sample.censored[i] != 0
    data.groups[<int>DENSITY].count, data.groups[<int>SURVIVED].count = sample.count - survived, survived
    return 1.0 - survived / <double>sample.count


cdef double add_likelihood(Data* data, const Observations* sample, double floor) noexcept nogil:
    """Returns the share of the units that are not right-censored."""
    cdef double lower, upper, weight = 1.0, survivors = 0.0
    cdef Py_ssize_t i
    if sample.weight != NULL:
        data.mean_weight = 0.0
        for i in range(sample.count):
            data.mean_weight += sample.weight[i]
        data.mean_weight /= sample.count
    for i in range(sample.count):
        lower = sample.x[i]
        upper = lower if sample.upper == NULL else sample.upper[i]
        if sample.censored != NULL and sample.censored[i]:
            upper = INFINITY
        if sample.weight != NULL:
            weight = sample.weight[i] / data.mean_weight
            if weight == 0.0:
                continue
        if upper == INFINITY:
            survivors += weight
            if lower > floor:
                append(&data.typical, lower, weight, 0.0)
        else:
            append(&data.typical, upper if lower == -INFINITY else 0.5 * lower + 0.5 * upper, weight, 0.0)
        if sample.entry != NULL:
            # A censored unit is known to have failed inside its window too.
            lower, upper = max(lower, sample.entry[i]), min(upper, sample.exit[i])
            add_probability(data, sample.entry[i], sample.exit[i], floor, -weight)
        add_probability(data, lower, upper, floor, weight)
    weight = 0.0
    for i in range(data.typical.count):
        weight += data.typical.weight[i]
    for i in range(data.typical.count):
        data.typical.weight[i] *= data.typical.count / weight
    return 1.0 - survivors / sample.count


cdef void add_distance(Data* data, Method method, double floor) noexcept nogil:
    """The criteria are scaled to curve about as much as a log-likelihood, so that the same tolerances serve."""
    cdef double* x = data.typical.x
    cdef Py_ssize_t i, n = data.typical.count
    cdef double p
    sort(x, x + n)
    for i in range(n):
        p = (i + 1.0) / (n + 1.0)
        if method == LSE or method == CVM:
            append(&data.groups[<int>CDF_ERROR], x[i], 6.0, p if method == LSE else (i + 0.5) / n)
        elif method == WLSE:
            append(&data.groups[<int>CDF_ERROR], x[i], 1.0 / (p * (1.0 - p)), p)
        elif method == AD:
            append(&data.groups[<int>FAILED_BY], x[i], (2.0 * i + 1.0) / n, 0.0)
            append(&data.groups[<int>SURVIVED], x[i], (2.0 * (n - i) - 1.0) / n, 0.0)
        elif method == MPS:
            add_probability(data, x[i - 1] if i else floor, x[i], floor, 1.0)
        else:
            append(&data.groups[<int>QUANTILE_ERROR], x[i], 1.0, p)
    if method == MPS:
        add_probability(data, x[n - 1], INFINITY, floor, 1.0)


cdef double choose_origin(Terms* typical) noexcept nogil:
    """Moves the values to a little above 0, where a baseline with a location starts as its positive twin would."""
    cdef double least = typical.x[0], excess = 0.0, origin
    cdef Py_ssize_t i
    for i in range(typical.count):
        least = min(least, typical.x[i])
    for i in range(typical.count):
        excess += (typical.x[i] - least) / typical.count
    origin = least - max(0.15 * excess, 1e-15 * fabs(least)) if excess else least - max(fabs(least), 1.0)
    for i in range(typical.count):
        typical.x[i] -= origin
    return origin


cdef void centre_group(Terms* terms, const Frame* frame, double scale) noexcept nogil:
    cdef double squares = 0.0
    cdef Py_ssize_t i
    if terms.kind == FAILED_WITHIN:
        for i in range(terms.count):
            terms.target[i] *= scale
    pad(terms)
    inlined.rescale(terms, frame.origin, scale)
    if terms.kind == QUANTILE_ERROR:
        for i in range(terms.count):
            squares += (terms.x[i] - 1.0) * (terms.x[i] - 1.0) / terms.count
        for i in range(terms.count):
            terms.weight[i] = 1.0 / max(squares, 1e-16)


cdef void prepare_groups(Data* data, const Layout* layout, const Observations* sample, Method method) noexcept nogil:
    cdef double failed = -1.0, floor = -INFINITY if layout.shifted else 0.0
    cdef Terms* typical = &data.typical
    cdef int kind
    typical.count, typical.weighted = 0, False
    if method == MLE and sample.censored != NULL and sample.weight == NULL and sample.entry == NULL:
        failed = add_right_censored(data, sample)
    if method == MLE and failed < 0.0:
        failed = add_likelihood(data, sample, floor)
    else:
        memcpy(typical.x, sample.x, sample.count * sizeof(double))
        typical.count = sample.count
        if method != MLE:
            add_distance(data, method, floor)
    if typical.count == 0:
        append(typical, 1.0, 1.0, 0.0)
    if layout.shifted:
        data.frame.origin = choose_origin(typical)
    if typical.weighted:
        pad(typical)
    inlined.centre(typical.x, typical, layout.power, &data.moments)
    data.frame.logunit = data.moments.mean
    if 0.0 <= failed < 1.0:
        # Survivors would have failed later and more spread out; this is about right for Weibull lifetimes.
        failed = max(failed, 0.05)
        data.moments.spread /= sqrt(failed)
        data.frame.logunit -= min(data.moments.spread, 5.0) * log(failed)
    cdef double scale = exp(-data.frame.logunit)
    for kind in range(<int>TERM_KINDS):
        if data.groups[kind].count:
            centre_group(&data.groups[kind], &data.frame, scale)


cdef inline void prepare(Data* data, const Layout* layout, const Observations* sample, Method method) noexcept nogil:
    cdef int kind
    for kind in range(<int>TERM_KINDS):
        data.groups[kind].count = 0
        data.groups[kind].weighted = False
    data.mean_weight, data.frame.origin = 1.0, 0.0
    cdef bint censored = count_survivors(sample.censored, sample.count) or (
        sample.censored == NULL and sample.upper != NULL)
    if method != MLE or layout.shifted or censored or sample.weight != NULL or sample.entry != NULL:
        prepare_groups(data, layout, sample, method)
        return
    data.groups[<int>DENSITY].count = sample.count
    inlined.centre(sample.x, &data.groups[<int>DENSITY], layout.power, &data.moments)
    data.frame.logunit = data.moments.mean


def first_outside(const double[::1] x, double floor):
    """The position of the first value that is not finite and above `floor`, or -1."""
    cdef Py_ssize_t found = -1
    with nogil:
        if inlined.count_outside(&x[0], x.shape[0], floor, INFINITY):
            found = 0
            while floor < x[found] < INFINITY:
                found += 1
    return found
