# Between a model's parameters in the user's unit, and its stages' coordinates for centred data.

# Centred data are (x - origin) / exp(logunit).
cdef struct Frame:
    double origin
    double logunit

cdef Frame USER_FRAME = Frame(0.0, 0.0)

# The largest logarithm of a parameter that is reported: doubles end at 709.
cdef double LOG_LIMIT = 700.0


cdef inline double in_unit(const Slot* slot, const Frame* frame) noexcept nogil:
    return exp(slot.dimension * frame.logunit) if slot.dimension else 1.0


cdef double linked(const Slot* slot, const Frame* frame, double v) noexcept nogil:
    if slot.link == LOG:
        return log(v)
    if slot.link == LOG1P:
        return log1p(v * in_unit(slot, frame))
    if slot.link == UNIT:
        return -log1p(-v)
    if slot.link == ASINH_LOG:
        return asinh(log(v))
    return (v - frame.origin) * in_unit(slot, frame) if slot.link == LOCATION else v


cdef inline double unlinked(const Slot* slot, const Frame* frame, double u, double* slope) noexcept nogil:
    """The parameter, and in `slope` its derivative in u."""
    cdef double v
    if slot.link == LOG:
        v = slope[0] = exp(u)
    elif slot.link == UNIT:
        v = 0.0 - expm1(-u)
        slope[0] = 1.0 - v
    elif slot.link == LOG1P:
        v = expm1(u) / in_unit(slot, frame)
        slope[0] = v + 1.0 / in_unit(slot, frame)
    elif slot.link == ASINH_LOG:
        v = exp(sinh(u))
        slope[0] = v * sqrt(1.0 + sinh(u) * sinh(u))
    else:
        slope[0] = 1.0 / in_unit(slot, frame)
        v = u * slope[0] + (frame.origin if slot.link == LOCATION else 0.0)
    return v


cdef double link_bend(const Slot* slot, const Frame* frame, double u) noexcept nogil:
    """v'' / v', as a function of u."""
    if slot.link == ASINH_LOG:
        return (1.0 + sinh(u) * sinh(u) + sinh(u)) / sqrt(1.0 + sinh(u) * sinh(u))
    return 1.0 if slot.link == LOG or slot.link == LOG1P else -1.0 if slot.link == UNIT else 0.0


cdef inline bint has_free_power(const Layout* layout) noexcept nogil:
    return layout.scaled and layout.power == 0


cdef inline double power_at(const Layout* layout, const double* s) noexcept nogil:
    return exp(s[1]) if has_free_power(layout) else abs(layout.power)


cdef void scale_line(
    const Layout* layout, const Frame* frame, double v, double* level, double* per_power
) noexcept nogil:
    """With the scale parameter at v, coordinate 0 is level + per_power k."""
    cdef const Slot* slot = &layout.slot[0]
    cdef double own = slot.offset + slot.factor * linked(slot, frame, v)
    level[0] = 0.0 if slot.tied else own
    per_power[0] = frame.logunit + (own if slot.tied else 0.0)


cdef void to_coordinates(const Layout* layout, const Frame* frame, const double* params, double* s) noexcept nogil:
    """A NaN parameter leaves its coordinate as it is."""
    cdef const Slot* slot
    cdef double level, per_power
    cdef int j
    for j in reversed(range(layout.chain.size)):
        slot = &layout.slot[j]
        if isnan(params[slot.position]):
            continue
        if j == 0 and layout.scaled:
            scale_line(layout, frame, params[slot.position], &level, &per_power)
            s[0] = level + per_power * power_at(layout, s)
        else:
            s[j] = slot.offset + slot.factor * linked(slot, frame, params[slot.position])


# The linked parameters u at some coordinates s, with du/ds: a diagonal, and one more entry for the scale's
# dependence on the power.
cdef struct Linked:
    double u[MAX_PARAMETERS]
    double diagonal[MAX_PARAMETERS]
    double scale_on_power


cdef inline void to_linked(const Layout* layout, const Frame* frame, const double* s, Linked* out) noexcept nogil:
    cdef const Slot* slot
    cdef double own, k
    cdef int j
    out.scale_on_power = 0.0
    for j in range(layout.chain.size):
        slot = &layout.slot[j]
        own = s[j]
        out.diagonal[j] = 1.0 / slot.factor
        if j == 0 and layout.scaled:
            k = power_at(layout, s)
            if slot.tied:
                out.diagonal[0] /= k
                out.scale_on_power = -own * out.diagonal[0]
                own = own / k - frame.logunit
            else:
                own -= k * frame.logunit
                if layout.power == 0:
                    out.scale_on_power = -k * frame.logunit * out.diagonal[0]
        out.u[j] = (own - slot.offset) / slot.factor


cdef inline double log_size(const Slot* slot, const Frame* frame, double u) noexcept nogil:
    """How far a parameter's logarithm is from 0, if it is one that can overflow."""
    if slot.link == LOG1P and u > 0.0:
        return fabs(u - slot.dimension * frame.logunit)
    return fabs(sinh(u) if slot.link == ASINH_LOG else u if slot.link == LOG else 0.0)


cdef inline bint representable(const Layout* layout, const Frame* frame, const double* s) noexcept nogil:
    """Whether doubles can hold every parameter."""
    cdef Linked at
    cdef int j
    to_linked(layout, frame, s, &at)
    for j in range(layout.chain.size):
        if not log_size(&layout.slot[j], frame, at.u[j]) <= LOG_LIMIT:
            return False
    return True


cdef void to_natural_derivatives(
    const Layout* layout, const Frame* frame, const double* s, const Sum* f, double* score, double* hessian
) noexcept nogil:
    """The gradient and the full Hessian in the model's own parameters and order."""
    cdef Linked at
    cdef double[MAX_PARAMETERS] slope, g
    cdef double[MAX_PAIRS] h
    cdef double cross = 0.0
    cdef int i, j, size = layout.chain.size
    to_linked(layout, frame, s, &at)
    for i in range(size):
        unlinked(&layout.slot[i], frame, at.u[i], &slope[i])
        g[i] = f.g[i]
    memcpy(h, f.h, sizeof(h))
    if has_free_power(layout):
        # First make coordinate 1 move c along with k, at a constant scale parameter.
        cross = -at.scale_on_power / at.diagonal[0]
        follow_power(&g[0], &h[0], size, cross)
        if layout.slot[0].tied:
            h[pair(1, 0)] += f.g[0]
    for i in range(size):
        score[layout.slot[i].position] = g[i] / at.diagonal[i] / slope[i]
        for j in range(size):
            cross = h[pair(i, j)] / (at.diagonal[i] * at.diagonal[j])
            if i == j:
                cross -= g[i] / at.diagonal[i] * link_bend(&layout.slot[i], frame, at.u[i])
            hessian[layout.slot[i].position * size + layout.slot[j].position] = cross / slope[i] / slope[j]


cdef void follow_power(double* g, double* h, int size, double cross) noexcept nogil:
    """Updates derivatives for a coordinate 0 that is a constant plus a multiple of exp(coordinate 1), here `cross`."""
    cdef int j
    h[pair(1, 1)] += cross * (2.0 * h[pair(1, 0)] + cross * h[0] + g[0])
    for j in range(size):
        if j != 1:
            h[pair(1, j)] += cross * h[pair(0, j)]
    g[1] += cross * g[0]
