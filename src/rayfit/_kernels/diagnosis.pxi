# Says what kind of end the best climb came to.

STATUSES = ("converged", "boundary", "limit", "unidentified", "failed")

cdef enum Status:
    CONVERGED
    BOUNDARY
    LIMIT
    UNIDENTIFIED
    FAILED

cdef struct Verdict:
    Path best
    Status status
    bint unbounded
    bint overflows  # in the user's unit only
    int drift  # bit j if parameter j rises towards a limit or along a ridge, bit 8 + j if it falls


cdef inline unsigned on_edges(const Objective* o, const Path* path) noexcept nogil:
    """Of the coordinates that ended against a bound, those whose bound belongs to the model."""
    cdef const Slot* slot
    cdef unsigned result = 0
    cdef int j
    for j in range(o.size):
        slot = &o.layout.slot[j]
        if path.active >> j & 1 and path.chart != GARIMA:
            result |= (slot.closed_lower if path.end.w[j] <= slot.lower else slot.closed_upper) << j
    return result


cdef int find_drift(
    const Objective* o, const Point* end, const double* origin, unsigned held, double* drift
) noexcept nogil:
    """The part of the way from `origin` that lies along the flattest axes. Returns the coordinate that leads."""
    cdef Bowl bowl
    cdef double[MAX_PARAMETERS][MAX_PARAMETERS] axes
    cdef double along, flattest = INFINITY
    cdef int i, j, leader = 0
    gather(&bowl, &end.f, o.size, held)
    diagonalise(&bowl, axes)
    memset(drift, 0, MAX_PARAMETERS * sizeof(double))
    for i in range(bowl.size):
        flattest = min(flattest, fabs(bowl.a[i][i]))
    for i in range(bowl.size):
        if fabs(bowl.a[i][i]) > max(flattest, 1e3 * FLAT_CURVATURE):
            continue
        along = 1e-9
        for j in range(bowl.size):
            along += axes[i][j] * (end.w[bowl.index[j]] - origin[bowl.index[j]])
        for j in range(bowl.size):
            drift[bowl.index[j]] += along * axes[i][j]
    for j in range(o.size):
        if fabs(drift[j]) > fabs(drift[leader]):
            leader = j
    return leader


cdef int name_drift(const Objective* o, const Point* end, const double* drift) noexcept nogil:
    cdef double[MAX_PARAMETERS] pace
    cdef Translation at
    cdef double fastest = 0.0
    cdef int j, bits = 0
    translate(o, &end.w[0], &at)
    for j in range(o.size):
        pace[j] = response(o, &at, drift, j) / (1.0 + fabs(at.linked.u[j]))
        fastest = max(fastest, fabs(pace[j]))
    for j in range(o.size):
        if fabs(pace[j]) > 0.03 * fastest:
            bits |= 1 << (o.layout.slot[j].position + (0 if pace[j] > 0.0 else 8))
    return bits


cdef bint is_ridge(Objective* o, const Path* best, const Point* origin, int leader) noexcept nogil:
    """A limit is approached from below. A ridge is found among ordinary values, and is as high on either side."""
    cdef Point probe
    cdef unsigned held
    cdef int side
    # The model's own ridges are held before the search, so only a sample with next to no exact failures has others.
    if o.data.groups[<int>DENSITY].count > o.size:
        return False
    if fabs(best.end.w[leader] - origin.w[leader]) > 4.0:
        return False
    for side in range(-1, 2, 2):
        probe = best.end
        probe.w[leader] = min(max(probe.w[leader] + 0.1 * side, lower_bound(o, leader)), upper_bound(o, leader))
        held = best.fixed | 1u << leader
        if climb(o, &probe, &held, NULL, CONVERGED_GAIN) > LEVELLED or probe.f.value < best.end.f.value - 1e-8:
            return False
    # A probability of 1 is always a limit, however many ways lead to it.
    return best.end.f.value < -1e-6 or o.data.groups[<int>DENSITY].count or o.data.groups[<int>CDF_ERROR].count


cdef bint is_unbounded(const Objective* o, const Path* best, unsigned walls) noexcept nogil:
    cdef Py_ssize_t failures = o.data.groups[<int>DENSITY].count
    cdef int j
    # Without any spread, a model that can narrow at all can do so for ever.
    if failures and o.data.moments.spread < 1e-7 and (best.outcome != LEVELLED or best.end.f.value > 5.0 * failures):
        return True
    for j in range(o.size):
        if walls >> j & 1 and fabs(best.end.f.g[j]) > 0.1:
            return True
    return False


cdef void explain(Objective* o, const Starts* starts, const Request* request, Verdict* verdict) noexcept nogil:
    """For an end that is no optimum that doubles can hold."""
    cdef Path* best = &verdict.best
    cdef bint fits = holds_in_doubles(o, &best.end)
    cdef unsigned edges = on_edges(o, best)
    cdef bint settled = best.outcome == OPTIMUM and best.active == edges
    cdef double[MAX_PARAMETERS] drift
    cdef Point origin
    cdef int leader
    verdict.status = FAILED
    verdict.unbounded = not settled and is_unbounded(o, best, best.active & ~edges)
    verdict.overflows = settled and holds_in_doubles(o, &best.end, True)
    if verdict.overflows or best.end.f.value == -INFINITY or (best.outcome == STALLED and not verdict.unbounded):
        return
    place_start(o, starts, request, 0 if starts.options[0].chart == best.chart else best.start, &origin)
    if o.chart != best.chart:
        make_plain(o, &origin)
    adopt_chart(o, best)
    leader = find_drift(o, &best.end, &origin.w[0], best.fixed | edges, &drift[0])
    verdict.drift = name_drift(o, &best.end, &drift[0])
    verdict.status = UNIDENTIFIED if fits and not verdict.unbounded and is_ridge(o, best, &origin, leader) else LIMIT
    if not fits:
        retreat(o, starts, request, best)


cdef void retreat(Objective* o, const Starts* starts, const Request* request, Path* best) noexcept nogil:
    """Replaces an end beyond the range of doubles with the best point within it."""
    cdef Path other, unused
    cdef double supremum = best.end.f.value
    o.within_doubles = True
    follow(o, starts, request, best.start, NULL, best)
    if best.end.f.value < supremum - 0.01:
        search(o, starts, request, &other, &unused)
        if other.end.f.value > best.end.f.value:
            best[0] = other
    o.within_doubles = False


cdef void polish(Objective* o, Path* best) noexcept nogil:
    """Along a curved ridge even a tiny last step changes the Hessian, and with it the standard errors."""
    cdef Point at = best.end
    cdef unsigned held = best.fixed
    if climb(o, &at, &held, NULL, 1e-14) == OPTIMUM and held == best.fixed | best.active:
        best.end = at


cdef inline void find_verdict(
    Objective* o, const Starts* starts, const Request* request, Verdict* verdict
) noexcept nogil:
    cdef Path second
    cdef Path* best = &verdict.best
    search(o, starts, request, best, &second)
    adopt_chart(o, best)
    verdict.unbounded = verdict.overflows = verdict.drift = 0
    if best.outcome == ABANDONED:
        verdict.status, verdict.unbounded = LIMIT, True
        return
    if best.outcome == OPTIMUM and best.active == on_edges(o, best) and holds_in_doubles(o, &best.end):
        verdict.status = UNIDENTIFIED if starts.options[0].held else BOUNDARY if best.active else CONVERGED
        if o.size > 2:
            polish(o, best)
        return
    explain(o, starts, request, verdict)
    if verdict.status == LIMIT and merit(&second) > best.end.f.value:
        best[0] = second
    if verdict.status == LIMIT and best.end.f.value == -INFINITY:
        verdict.status, verdict.overflows = FAILED, True
    adopt_chart(o, best)
