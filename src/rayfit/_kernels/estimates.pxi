# From the end of a search to a row of results.

# A row holds the parameters, their standard errors, the fields below, and then the correlations, row by row
# below the diagonal.
ROW_FIELDS = ("loglik", "status", "detail", "passes")
# `detail` has bit j set if parameter j rises towards a limit or along a ridge, bit 8 + j if it falls, and these two.
UNBOUNDED = 1 << 16
OVERFLOWS = 1 << 17


cdef inline double linked_change(
    const Objective* o, const Linked* at, const double* s, const Sum* chart, const double* change, int j
) noexcept nogil:
    """How linked parameter j responds to a change in the search's coordinates."""
    cdef double moved = change[j]
    cdef int i
    if o.charted:
        moved = 0.0
        for i in range(4):
            moved += chart[j].g[i] * change[i]
    elif j == 0 and o.tied:
        return 0.0
    return at.diagonal[j] * moved + (at.scale_on_power * change[1] if j == 0 else 0.0)


cdef int describe_drift(
    const Objective* o, const Linked* at, const double* s, const Sum* chart, const double* drift
) noexcept nogil:
    cdef double[MAX_PARAMETERS] pace
    cdef double fastest = 0.0
    cdef int j, bits = 0
    for j in range(o.size):
        pace[j] = linked_change(o, at, s, chart, drift, j) / (1.0 + fabs(at.u[j]))
        fastest = max(fastest, fabs(pace[j]))
    for j in range(o.size):
        if fabs(pace[j]) > 0.03 * fastest:
            bits |= 1 << (o.layout.slot[j].position + (0 if pace[j] > 0.0 else 8))
    return bits


cdef void write_errors(
    const Objective* o, const Path* best, unsigned held, const Linked* at, const double* s, const Sum* chart,
    const double* slope, double* se, double* correlations
) noexcept nogil:
    """With -H = L D L', the covariance is R' R for R = D^(-1/2) L^-1 J', so its diagonal cannot come out negative."""
    cdef Bowl bowl
    cdef double[MAX_PARAMETERS][MAX_PARAMETERS] root
    cdef double[MAX_PARAMETERS] change, spread
    cdef double total
    cdef int i, j, m, a, b
    gather(&bowl, &best.end.f, o.size, held)
    if not factorise(&bowl, 0.0):
        return
    for m in range(bowl.size):
        memset(change, 0, sizeof(change))
        change[bowl.index[m]] = 1.0
        for j in range(o.size):
            root[m][j] = linked_change(o, at, s, chart, &change[0], j)
            for i in range(m):
                root[m][j] -= bowl.a[m][i] * root[i][j]
    for i in range(o.size):
        a = o.layout.slot[i].position
        for j in reversed(range(i + 1)):
            b = o.layout.slot[j].position
            total = 0.0
            for m in range(bowl.size):
                total += root[m][i] * root[m][j] * bowl.a[m][m]
            if i == j:
                spread[i] = sqrt(total)
                se[a] = NAN if best.held >> i & 1 else spread[i] * slope[i] / sqrt(o.data.mean_weight)
            else:
                correlations[pair(max(a, b) - 1, min(a, b))] = total / (spread[i] * spread[j]) if total else 0.0


cdef void write_row(Objective* o, const Verdict* verdict, const Request* request, bint errors, double* row) noexcept nogil:
    """Everything but the log-likelihood."""
    cdef double[MAX_PARAMETERS] s, slope
    cdef Sum[4] chart
    cdef Linked at
    cdef const Slot* slot
    cdef int j, detail = verdict.unbounded << 16 | verdict.overflows << 17, size = o.size
    cdef unsigned held = verdict.best.held
    stage_coordinates(o, &verdict.best.end.w[0], &s[0], &chart[0])
    to_linked(o.layout, &o.data.frame, &s[0], &at)
    for j in range(size, 2 * size + 4 + pair(size - 1, 0)):
        row[j] = NAN
    for j in range(size):
        slot = &o.layout.slot[j]
        row[slot.position] = unlinked(slot, &o.data.frame, at.u[j], &slope[j])
        if verdict.status == FAILED and (slot.link == LOG or slot.link == ASINH_LOG):
            row[slot.position] = min(max(row[slot.position], exp(-LOG_LIMIT)), exp(LOG_LIMIT))
        if request.fixed != NULL and not isnan(request.fixed[slot.position]):
            row[slot.position] = request.fixed[slot.position]
            held |= 1u << j
    if verdict.status >= LIMIT:
        detail |= describe_drift(o, &at, &s[0], &chart[0], &verdict.drift[0])
    elif errors:
        write_errors(o, &verdict.best, held, &at, &s[0], &chart[0], &slope[0], row + size, row + 2 * size + 4)
    row[2 * size + 1] = <int>verdict.status
    row[2 * size + 2] = detail
    row[2 * size + 3] = o.passes
