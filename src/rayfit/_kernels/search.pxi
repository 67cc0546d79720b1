# Climbs from every start, keeps the best end, and says what kind of end it is.

STATUSES = ("converged", "boundary", "limit", "unidentified", "failed")
# A start is tabulated at these values of log(spread), and interpolated.
SPREAD_GRID = np.linspace(-10.0, 4.0, 113)

cdef enum Status:
    CONVERGED
    BOUNDARY
    LIMIT
    UNIDENTIFIED
    FAILED

cdef struct Starts:
    int count
    const double* table  # [start][spread][coordinate]
    # For each start: the coordinates held throughout, those held for a first climb, and whether it is charted.
    const int* options
    bint redundant  # the model has more parameters than any data could identify

cdef struct Path:
    Point end
    Outcome outcome
    unsigned held
    int start

cdef struct Verdict:
    Path best
    Status status
    bint unbounded
    bint overflows  # in the user's unit only
    double drift[MAX_PARAMETERS]  # the direction of a limit or a ridge, in the search's coordinates

# What the user asked for, in the model's order and unit; NaN where nothing.
cdef struct Request:
    const double* fixed
    const double* start
    bint start_only


cdef unsigned place_start(
    Objective* o, const Starts* starts, const Request* request, int number, Point* at
) noexcept nogil:
    """Start number `starts.count` is the user's. Returns the coordinates that stay fixed."""
    cdef const Layout* layout = o.layout
    cdef const Moments* moments = &o.data.moments
    cdef int j, row = number if number < starts.count else 0
    cdef double place = (min(max(log(moments.spread), -10.0), 3.999) + 10.0) * 8.0
    cdef const double* below = starts.table + (row * 113 + <int>place) * o.size
    cdef double[MAX_PARAMETERS] s
    cdef Sum[4] chart
    cdef unsigned held = starts.options[3 * row]
    memset(at.w, 0, sizeof(at.w))
    for j in range(o.size):
        at.w[j] = below[j] + (place - <int>place) * (below[o.size + j] - below[j])
    o.charted = starts.options[3 * row + 2]
    if layout.scaled and not o.charted:
        at.w[0] -= moments.gap if layout.power > 0 else -moments.gap
    if number == starts.count:
        stage_coordinates(o, &at.w[0], &s[0], &chart[0])
        memcpy(at.w, s, sizeof(s))
        o.charted = False
        to_coordinates(layout, &o.data.frame, request.start, &at.w[0])
        for j in range(o.size):
            at.w[j] = min(max(at.w[j], layout.slot[j].lower), layout.slot[j].upper)
    if request.fixed != NULL:
        to_coordinates(layout, &o.data.frame, request.fixed, &at.w[0])
        for j in range(o.size):
            held |= (not isnan(request.fixed[layout.slot[j].position])) << j
    return held


cdef bint pull_inside(Objective* o, Point* at, unsigned held) noexcept nogil:
    """Moves a start at which the criterion overflows towards a wide, unremarkable distribution."""
    cdef int j
    for _ in range(40):
        for j in range(o.size):
            if held >> j & 1:
                continue
            if j == 1 and has_free_power(o.layout):
                at.w[j] -= 0.7
            elif j == 0 and o.layout.scaled and not has_free_power(o.layout) and not o.charted:
                at.w[j] -= 1.0 if o.layout.power > 0 else -1.0
            elif j == 3 and o.charted:
                at.w[j] -= 0.7
            else:
                at.w[j] *= 0.5
        if measure(o, at) == VALID:
            return True
    return False


cdef void follow(
    Objective* o, const Starts* starts, const Request* request, int number, double rival, Path* path
) noexcept nogil:
    cdef unsigned fixed = place_start(o, starts, request, number, &path.end)
    cdef unsigned first = starts.options[3 * number + 1] if number < starts.count else 0
    path.start = number
    for _ in range(2):
        if first & ~fixed:
            path.held = fixed | first
            climb(o, &path.end, &path.held, -INFINITY, 1e-2)
        path.held = fixed
        path.outcome = climb(o, &path.end, &path.held, rival, CONVERGED_GAIN)
        if path.end.f.value > -INFINITY or path.outcome == SPIKED or not pull_inside(o, &path.end, fixed):
            break
    if not o.charted and path.held != fixed and presses_on_spike(o, &path.end, path.held & ~fixed):
        path.outcome = SPIKED
    path.held &= ~fixed


cdef bint presses_on_spike(const Objective* o, const Point* at, unsigned active) noexcept nogil:
    """With a steady scale the likelihood is level long before the bound; on the spike it still rises there."""
    cdef int i, j
    for i in range(1, o.layout.chain.stages):
        j = o.layout.chain.first[i]
        if o.layout.chain.stage[i] == POWER_GARIMA and active >> j & 1 and at.w[j] > 0.0 and at.f.g[j] > 1e-4:
            return True
    return False


cdef unsigned on_edges(const Objective* o, const Path* path) noexcept nogil:
    """Of the coordinates that ended against a bound, those whose bound belongs to the model."""
    cdef const Slot* slot
    cdef unsigned result = 0
    cdef int j
    for j in range(o.size):
        slot = &o.layout.slot[j]
        if path.held >> j & 1 and not o.charted:
            result |= (slot.closed_lower if path.end.w[j] <= slot.lower else slot.closed_upper) << j
    return result


cdef inline double merit(const Path* path) noexcept nogil:
    """Between ends that are as good as equal, the one with the firmer evidence wins."""
    if path.outcome == OPTIMUM:
        return path.end.f.value
    if path.outcome == LEVELLED:
        return path.end.f.value - 1e-7
    return path.end.f.value - 1e-4 if path.outcome == STALLED else -INFINITY


cdef int find_drift(const Objective* o, const Point* end, const Point* origin, unsigned held, double* drift) noexcept nogil:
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
        if fabs(bowl.a[i][i]) > max(flattest, 10.0 * FLAT_CURVATURE):
            continue
        along = 1e-9
        for j in range(bowl.size):
            along += axes[i][j] * (end.w[bowl.index[j]] - origin.w[bowl.index[j]])
        for j in range(bowl.size):
            drift[bowl.index[j]] += along * axes[i][j]
    for j in range(o.size):
        if fabs(drift[j]) > fabs(drift[leader]):
            leader = j
    return leader


cdef bint is_ridge(Objective* o, const Point* end, const Point* origin, unsigned fixed, int leader) noexcept nogil:
    """A limit is approached from below. A ridge is just as high back among ordinary values of its leading coordinate."""
    cdef Point probe
    cdef unsigned held
    cdef int side
    for side in range(-1, 2, 2):
        probe = origin[0]
        probe.w[leader] = min(max(probe.w[leader] + 0.5 * side, lower_bound(o, leader)), upper_bound(o, leader))
        held = fixed | 1u << leader
        if climb(o, &probe, &held, end.f.value, CONVERGED_GAIN) > LEVELLED or probe.f.value < end.f.value - 1e-7:
            return False
    return True


cdef void search(Objective* o, const Starts* starts, const Request* request, Verdict* verdict) noexcept nogil:
    cdef Path path, attained
    cdef Path* best = &verdict.best
    cdef int number, first = starts.count if request.start_only else 0
    follow(o, starts, request, first, -INFINITY, best)
    attained.end.f.value = -INFINITY
    for number in range(first + 1, starts.count + (request.start != NULL)):
        follow(o, starts, request, number, merit(best), &path)
        if merit(&path) > merit(best):
            if best.outcome == OPTIMUM:
                attained = best[0]
            best[0] = path
        elif path.outcome == OPTIMUM and path.end.f.value > attained.end.f.value:
            attained = path
    diagnose(o, starts, request, verdict)
    if verdict.status == LIMIT and attained.end.f.value > best.end.f.value and holds_in_doubles(o, starts, &attained):
        best[0] = attained
    o.charted = is_charted(starts, best)


cdef inline bint is_charted(const Starts* starts, const Path* path) noexcept nogil:
    return path.start < starts.count and starts.options[3 * path.start + 2]


cdef inline bint holds_in_doubles(Objective* o, const Starts* starts, const Path* path, bint centred=False) noexcept nogil:
    cdef double[MAX_PARAMETERS] s
    cdef Sum[4] chart
    o.charted = is_charted(starts, path)
    stage_coordinates(o, &path.end.w[0], &s[0], &chart[0])
    cdef Frame frame = USER_FRAME if centred else o.data.frame
    return representable(o.layout, &frame, &s[0])


cdef void diagnose(Objective* o, const Starts* starts, const Request* request, Verdict* verdict) noexcept nogil:
    cdef Path* best = &verdict.best
    cdef bint fits = holds_in_doubles(o, starts, best)
    cdef unsigned fixed, edges = on_edges(o, best)
    cdef bint settled = best.outcome == OPTIMUM and best.held == edges
    cdef Point origin
    cdef int j, leader
    verdict.unbounded = verdict.overflows = False
    memset(verdict.drift, 0, sizeof(verdict.drift))
    if settled and fits:
        verdict.status = UNIDENTIFIED if starts.redundant else BOUNDARY if edges else CONVERGED
        return
    # Without any spread, a model that can narrow at all can do so for ever.
    verdict.unbounded = not settled and o.data.moments.spread < 1e-7 and o.data.groups[<int>DENSITY].count > 0 and (
        best.outcome != LEVELLED or best.end.f.value > 5.0 * o.data.groups[<int>DENSITY].count)
    verdict.overflows = settled and holds_in_doubles(o, starts, best, True)
    if verdict.overflows or best.end.f.value == -INFINITY or (best.outcome > LEVELLED and not verdict.unbounded):
        verdict.status = FAILED
        return
    for j in range(o.size):
        verdict.unbounded |= (best.held & ~edges) >> j & 1 != 0 and fabs(best.end.f.g[j]) > 0.1
    fixed = place_start(o, starts, request, 0 if best.start < starts.count else best.start, &origin)
    if o.charted != is_charted(starts, best):
        fixed = place_start(o, starts, request, best.start, &origin)
    leader = find_drift(o, &best.end, &origin, fixed | edges, &verdict.drift[0])
    if fits and not verdict.unbounded and is_ridge(o, &best.end, &origin, fixed, leader):
        verdict.status = UNIDENTIFIED
        return
    verdict.status = LIMIT
    if not fits:
        o.within_doubles = True
        follow(o, starts, request, best.start, -INFINITY, best)
        o.within_doubles = False
        if best.end.f.value == -INFINITY:
            verdict.status, verdict.overflows = FAILED, True
