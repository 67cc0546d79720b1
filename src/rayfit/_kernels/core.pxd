from rayfit._kernels.types cimport *

# How a parameter v becomes a number u that is free, or free up to a closed edge at 0.
cdef enum Link:
    IDENTITY
    LOG
    LOG1P        # v >= 0
    UNIT         # 0 <= v < 1: u = -log(1 - v)
    ASINH_LOG
    LOCATION     # as IDENTITY, but in the unit and origin of the data

# One parameter. Its stage's coordinate is offset + factor u, times the baseline's power k if it is `tied`.
cdef struct Slot:
    Link link
    double offset
    double factor
    bint tied
    int dimension  # v unit^dimension does not depend on the unit; for LOG1P and LOCATION only
    int position   # in the model's own order of parameters
    double lower   # the search keeps the coordinate between these
    double upper
    bint closed_lower  # whether that end is an edge of the model, not just of the search
    bint closed_upper

cdef struct Layout:
    Chain chain
    Slot slot[MAX_PARAMETERS]
    bint scaled  # coordinate 0 is the c of k log x + c
    int power    # that k, or 0 if log k is coordinate 1; negative if the baseline is a law for 1 / x
    bint shifted


cdef class Model:
    cdef Layout layout
    cdef Chain unshifted  # the chain for x - mu, which keeps its digits near the start of the support
    cdef void locate(self, const double* params, double* s) noexcept nogil
    cdef void apply(self, const double* s, Output output, const double* x, double* out, Py_ssize_t count) noexcept nogil
