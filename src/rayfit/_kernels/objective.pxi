# The criterion of one sample as a function of the search's coordinates.

# A power Garima likelihood grows without bound towards a spike at min(x); the search keeps log alpha below this.
cdef double SPIKE_BOUND = 40.0

cdef struct Objective:
    const Layout* layout
    const Data* data
    int size
    bint charted  # the coordinates are those of garima_chart.pxi
    # With the scale parameter fixed, coordinate 0 is level + per_power k.
    bint tied
    double level
    double per_power
    bint within_doubles  # points whose parameters overflow are out of bounds
    bint rough  # single precision will do
    double noise  # what rounding may do to the criterion
    int passes
    const volatile unsigned char* stop

cdef struct Point:
    double w[MAX_PARAMETERS]
    Sum f

cdef enum Evaluation:
    VALID
    INVALID
    ON_SPIKE


cdef inline void clear_sum(Sum* f, int size) noexcept nogil:
    f.value = 0.0
    if size <= 4:
        memset(f.g, 0, 4 * sizeof(double))
        memset(f.h, 0, 10 * sizeof(double))
    else:
        memset(f, 0, sizeof(Sum))


cdef inline bint is_finite(const Sum* f, int size) noexcept nogil:
    cdef double total = f.value
    cdef int i
    for i in range(size):
        total += f.g[i] + f.h[pair(i, i)]
    return isfinite(total)


cdef void sum_terms(const Layout* layout, const Data* data, const double* s, bint rough, bint walk, Sum* f) noexcept nogil:
    cdef Coordinates at = Coordinates(s, 0, data.frame.logunit)
    cdef const Terms* terms
    cdef int kind
    clear_sum(f, layout.chain.size)
    for kind in range(<int>TERM_KINDS):
        terms = &data.groups[kind]
        if terms.count == 0:
            continue
        if not walk and layout.chain.inlined >= 0 and kind <= SURVIVED and not terms.weighted:
            inlined.add_terms(layout.chain.inlined, s, terms, rough, f)
        else:
            walked.add_terms(&layout.chain, &at, terms, f)


cdef inline double steepness(const Data* data) noexcept nogil:
    """The slope of a Weibull's log cumulative hazard in log x, at this spread."""
    return 1.28 / max(data.moments.spread, 1e-4)


cdef inline void stage_coordinates(const Objective* o, const double* w, double* s, Sum* chart) noexcept nogil:
    cdef int j
    memcpy(s, w, MAX_PARAMETERS * sizeof(double))
    if o.charted:
        inlined.garima_chart(o.layout.chain.stage[0], w, o.data.frame.logunit, steepness(o.data), chart)
        for j in range(4):
            s[j] = chart[j].value
    elif o.tied:
        s[0] = o.level + o.per_power * exp(w[1])


cdef void pull_back(const Sum* inner, const Sum* chart, Sum* f) noexcept nogil:
    cdef double[4][4] half
    cdef int i, j, a
    clear_sum(f, 4)
    f.value = inner.value
    for a in range(4):
        for j in range(4):
            half[a][j] = 0.0
            for i in range(4):
                half[a][j] += inner.h[pair(a, i)] * chart[i].g[j]
    for a in range(4):
        for i in range(4):
            f.g[i] += inner.g[a] * chart[a].g[i]
            for j in range(i + 1):
                f.h[pair(i, j)] += inner.g[a] * chart[a].h[pair(i, j)] + chart[a].g[i] * half[a][j]


cdef Evaluation measure(Objective* o, Point* at) noexcept nogil:
    cdef double[MAX_PARAMETERS] s
    cdef Sum[4] chart
    cdef Sum inner
    stage_coordinates(o, &at.w[0], &s[0], &chart[0])
    at.f.value = -INFINITY
    if o.charted and s[1] > SPIKE_BOUND:
        return ON_SPIKE
    if o.stop[0] or (o.within_doubles and not representable(o.layout, &o.data.frame, &s[0])):
        return INVALID
    o.passes += 1
    sum_terms(o.layout, o.data, &s[0], o.rough, False, &inner if o.charted else &at.f)
    if o.charted:
        pull_back(&inner, &chart[0], &at.f)
    elif o.tied:
        follow_power(&at.f.g[0], &at.f.h[0], o.size, s[0] - o.level)
    if is_finite(&at.f, o.size):
        return VALID
    at.f.value = -INFINITY
    return INVALID
