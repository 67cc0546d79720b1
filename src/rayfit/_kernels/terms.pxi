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
        self.memory = <double*>PyMem_RawMalloc((4 * (TERM_KINDS + 1) * room + PADDING) * sizeof(double))
        if self.memory == NULL:
            raise MemoryError(f"no memory for a sample of {largest} values")
        for kind in range(TERM_KINDS + 1):
            terms = &self.data.groups[kind] if kind < TERM_KINDS else &self.data.typical
            terms.kind = <TermKind>kind
            terms.x = <double*>((<size_t>self.memory + 63) & ~<size_t>63) + 4 * kind * room
            terms.logx = terms.x + room
            terms.weight = terms.logx + room
            terms.target = terms.weight + room

    def __dealloc__(self):
        PyMem_RawFree(self.memory)


cdef inline void append(Terms* terms, double x, double weight, double target) noexcept nogil:
    terms.x[terms.count] = x
    terms.weight[terms.count] = weight
    if terms.kind >= FAILED_WITHIN:
        terms.target[terms.count] = target
    terms.count += 1


cdef inline Py_ssize_t pad(Terms* terms) noexcept nogil:
    cdef Py_ssize_t count = terms.count, padded
    while terms.count % PADDING:
        append(terms, terms.x[0], 0.0, terms.target[0] if FAILED_WITHIN <= terms.kind < TERM_KINDS else 0.0)
    padded, terms.count = terms.count, count
    return padded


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


cdef void copy_complete(Terms* terms, const Observations* sample) noexcept nogil:
    cdef Py_ssize_t i
    memcpy(terms.x, sample.x, sample.count * sizeof(double))
    for i in range(sample.count):
        terms.weight[i] = 1.0
    terms.count = sample.count


cdef double add_likelihood(Data* data, const Observations* sample, double floor) noexcept nogil:
    """Returns the share of the units that are not right-censored."""
    cdef double lower, upper, weight = 1.0, survivors = 0.0
    cdef Py_ssize_t i
    if sample.weight != NULL:
        data.mean_weight = 0.0
        for i in range(sample.count):
            data.mean_weight += sample.weight[i]
        data.mean_weight /= sample.count
        data.groups[<int>DENSITY].weighted = True
    for i in range(sample.count):
        lower = sample.x[i]
        upper = lower if sample.upper == NULL else sample.upper[i]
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


cdef void centre_group(Terms* terms, const Frame* frame) noexcept nogil:
    cdef Py_ssize_t i, padded = pad(terms)
    cdef double scale = exp(-frame.logunit), squares = 0.0
    for i in range(padded):
        terms.x[i] = (terms.x[i] - frame.origin) * scale
    inlined.take_logs(terms.x, terms.logx, padded)
    if terms.kind == FAILED_WITHIN:
        for i in range(padded):
            terms.target[i] *= scale
    elif terms.kind == QUANTILE_ERROR:
        for i in range(terms.count):
            squares += (terms.x[i] - 1.0) * (terms.x[i] - 1.0) / terms.count
        for i in range(terms.count):
            terms.weight[i] = 1.0 / max(squares, 1e-16)


cdef void prepare(Data* data, const Layout* layout, const Observations* sample, Method method) noexcept nogil:
    cdef double failed = 1.0, floor = -INFINITY if layout.shifted else 0.0
    cdef bint plain = (
        method == MLE and not layout.shifted and sample.upper == NULL and sample.weight == NULL and sample.entry == NULL
    )
    cdef Terms* typical = &data.groups[<int>DENSITY] if plain else &data.typical
    cdef int kind
    for kind in range(<int>TERM_KINDS):
        data.groups[kind].count = 0
        data.groups[kind].weighted = False
    data.typical.count = 0
    data.mean_weight = 1.0
    if plain or method != MLE:
        copy_complete(typical, sample)
        if method != MLE:
            add_distance(data, method, floor)
    else:
        failed = add_likelihood(data, sample, floor)
    data.frame.origin = choose_origin(typical) if layout.shifted else 0.0
    pad(typical)
    inlined.centre(typical, layout.power, &data.moments)
    data.frame.logunit = data.moments.mean
    if plain:
        return
    if failed < 1.0:
        # Survivors would have failed later and more spread out; this is about right for Weibull lifetimes.
        data.moments.spread /= max(failed, 0.05)
        data.frame.logunit -= 0.55 * min(data.moments.spread, 5.0) * log(max(failed, 0.05))
    for kind in range(<int>TERM_KINDS):
        if data.groups[kind].count:
            centre_group(&data.groups[kind], &data.frame)


def first_outside(const double[::1] x, double floor):
    """The position of the first value that is not finite and above `floor`, or -1."""
    cdef Py_ssize_t i, found = -1
    cdef double outside = 0.0
    with nogil:
        for i in range(x.shape[0]):
            outside = outside if (x[i] > floor) & (x[i] < INFINITY) else 1.0
        if outside:
            found = 0
            while floor < x[found] < INFINITY:
                found += 1
    return found
