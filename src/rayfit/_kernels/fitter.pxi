# Fits a batch of samples without the GIL.

cdef unsigned char NEVER = 0


cdef double loglik_at(const Layout* layout, const Data* data, const double* params) noexcept nogil:
    cdef double[MAX_PARAMETERS] s
    cdef Sum f
    memset(s, 0, sizeof(s))
    to_coordinates(layout, &data.frame, params, &s[0])
    sum_terms(layout, data, &s[0], False, True, &f)
    return in_user_unit(data, f.value) if f.value > -1e280 else -INFINITY


cdef int fit_sample(
    const Layout* layout, const Starts* starts, const Request* request, const Observations* sample, Method method,
    const unsigned char* stop, Data* data, double* row
) noexcept nogil:
    """Returns the number of passes."""
    cdef Objective o
    cdef Verdict verdict
    prepare(data, layout, sample, method)
    memset(&o, 0, sizeof(o))
    o.layout, o.data, o.size, o.stop = layout, data, layout.chain.size, stop
    o.count = sample.count
    o.noise = 2e-14 * (sample.count + 10.0) * (1.0 + fabs(log(max(data.moments.spread, 1e-7))))
    find_verdict(&o, starts, request, &verdict)
    write_row(&o, &verdict, request, method == MLE, row)
    if method == MLE and verdict.status < LIMIT:
        row[2 * o.size] = in_user_unit(data, verdict.best.end.f.value)
    else:
        # Far out, rounding the parameters can change the likelihood, so it is taken at exactly those reported.
        if method != MLE:
            prepare(data, layout, sample, MLE)
        row[2 * o.size] = loglik_at(layout, data, row)
    return o.passes


cdef inline const double* shifted_or_null(const double* values, Py_ssize_t start) noexcept nogil:
    return values if values == NULL else values + start


@cython.final
cdef class Fitter:
    """A model with its starts; `Starts` describes the arguments."""
    cdef Model model
    cdef Starts starts
    cdef object arrays

    def __init__(self, Model model, const double[:, :, ::1] table, const int[:, ::1] options):
        self.model = model
        self.arrays = table, options
        self.starts = Starts(table.shape[0], &table[0, 0, 0], <const StartOptions*>&options[0, 0])

    def fit(
        self, sample, const Py_ssize_t[::1] bounds=None, str method="mle", const double[::1] fixed=None,
        const double[::1] start=None, bint start_only=False, const unsigned char[::1] stop=None,
    ):
        """A row of results for each sample.

        `sample` is (x, upper, weight, entry, exit), already checked. Sample i is bounds[i]:bounds[i + 1] of these, and
        without `bounds` they are one sample. Another thread may set stop[0], which makes the rows meaningless.
        """
        cdef const double[::1] x, upper, weight, entry, exit
        x, upper, weight, entry, exit = sample
        cdef Py_ssize_t i, first = 0, count = 1, largest = x.shape[0]
        cdef int size = self.model.layout.chain.size
        cdef Method estimator = <Method><int>METHODS.index(method)
        cdef Request request = Request(first_or_null(fixed), first_or_null(start), start_only)
        cdef const unsigned char* flag = &NEVER
        cdef Observations whole = Observations(
            largest, &x[0], first_or_null(upper), first_or_null(weight), first_or_null(entry), first_or_null(exit)
        )
        cdef Observations one = whole
        cdef double work = 0.0
        if stop is not None:
            flag = &stop[0]
        if bounds is not None:
            count, largest = bounds.shape[0] - 1, 0
            for i in range(count):
                largest = max(largest, bounds[i + 1] - bounds[i])
        cdef Workspace room = Workspace(largest)
        result = np.empty((count, 2 * size + 4 + pair(size - 1, 0)))
        cdef double[:, ::1] rows = result
        with nogil:
            for i in range(count):
                if bounds is not None:
                    first = bounds[i]
                    one = Observations(
                        bounds[i + 1] - first, whole.x + first, shifted_or_null(whole.upper, first),
                        shifted_or_null(whole.weight, first), shifted_or_null(whole.entry, first),
                        shifted_or_null(whole.exit, first),
                    )
                work += (one.count + 50.0) * fit_sample(
                    &self.model.layout, &self.starts, &request, &one, estimator, flag, &room.data, &rows[i, 0]
                )
                if flag[0]:
                    break
                if work > 2e6:
                    work = 0.0
                    with gil:
                        PyErr_CheckSignals()
        return result
