"""Running summaries of a study's estimates, which can be merged without keeping them."""

from libc.math cimport fabs, isnan
from libc.string cimport memset

import numpy as np

# A tally has a row for each parameter, with these columns. All but the mean and the sum of squares about it are sums.
COLUMNS = (
    "count", "mean", "squares", "absolute_error", "squared_error", "fourth_power_error", "se_count", "se",
    "intervals", "covered", "length", "converged", "boundary", "limit", "unidentified", "failed",
)

cdef enum:
    COUNT
    MEAN
    SQUARES
    ABSOLUTE_ERROR
    SQUARED_ERROR
    FOURTH_POWER_ERROR
    SE_COUNT
    SE
    INTERVALS
    COVERED
    LENGTH
    CONVERGED
    BOUNDARY

cdef enum:
    STATUSES = 5
    STATUS_FIELD = 1  # in core.ROW_FIELDS


cdef inline double or_zero(double value, bint wanted) noexcept nogil:
    """Without a branch, which could not be predicted where a good share of the fits end on an edge."""
    cdef double[2] choices = [0.0, value]
    return choices[wanted]


cdef void tally_parameter(
    const double* estimate, const double* se, const double* status, const double* low, const double* high,
    Py_ssize_t count, double truth, double* out,
) noexcept nogil:
    """`out` already has the counts of the statuses."""
    cdef double error, mean = 0.0, squares = 0.0, absolute = 0.0, squared = 0.0, fourth = 0.0
    cdef double se_total = 0.0, length = 0.0
    cdef Py_ssize_t i, se_count = 0, intervals = 0, covered = 0
    for i in range(count):
        if status[i] <= BOUNDARY - CONVERGED:
            mean += estimate[i]
    out[COUNT] = out[CONVERGED] + out[BOUNDARY]
    mean /= max(out[COUNT], 1.0)
    for i in range(count):
        if status[i] > BOUNDARY - CONVERGED:
            continue
        error = estimate[i] - truth
        squares += (estimate[i] - mean) * (estimate[i] - mean)
        absolute += fabs(error)
        squared += error * error
        fourth += (error * error) * (error * error)
        se_count += not isnan(se[i])
        se_total += or_zero(se[i], not isnan(se[i]))
        intervals += low[i] <= high[i]
        covered += (low[i] <= truth) & (truth <= high[i])
        length += or_zero(high[i] - low[i], low[i] <= high[i])
    out[MEAN], out[SQUARES] = mean, squares
    out[ABSOLUTE_ERROR], out[SQUARED_ERROR], out[FOURTH_POWER_ERROR] = absolute, squared, fourth
    out[SE_COUNT], out[SE], out[INTERVALS], out[COVERED], out[LENGTH] = se_count, se_total, intervals, covered, length


def tally(const double[:, ::1] rows, const double[:, :, ::1] ends, const double[::1] truth):
    """Summarise a block's rows of fits, with their intervals as [low or high][parameter][row].

    Returns the tally, and the estimates: the parameters, their SEs and the status. Only converged and boundary fits
    count as having an estimate; the others are just counted.
    """
    cdef Py_ssize_t i, j, count = rows.shape[0], size = truth.shape[0], status = 2 * size + STATUS_FIELD
    cdef Py_ssize_t[STATUSES] counts
    result, columns = np.empty((size, len(COLUMNS))), np.empty((2 * size + 1, count))
    cdef double[:, ::1] out = result, kept = columns
    with nogil:
        memset(counts, 0, sizeof(counts))
        for i in range(count):
            for j in range(2 * size):
                kept[j, i] = rows[i, j]
            kept[2 * size, i] = rows[i, status]
            counts[<int>rows[i, status]] += 1
        for j in range(size):
            for i in range(STATUSES):
                out[j, CONVERGED + i] = counts[i]
            tally_parameter(
                &kept[j, 0], &kept[size + j, 0], &kept[2 * size, 0], &ends[0, j, 0], &ends[1, j, 0], count, truth[j],
                &out[j, 0],
            )
    return result, columns.T


def merge(double[:, ::1] total, const double[:, ::1] part):
    """Add `part` to `total`, by the update of Chan, Golub and LeVeque (1983)."""
    cdef double shift, share
    cdef Py_ssize_t j, column
    for j in range(total.shape[0]):
        if part[j, <int>COUNT]:
            shift = part[j, <int>MEAN] - total[j, <int>MEAN]
            share = part[j, <int>COUNT] / (total[j, <int>COUNT] + part[j, <int>COUNT])
            total[j, <int>MEAN] += shift * share
            total[j, <int>SQUARES] += shift * share * total[j, <int>COUNT] * shift
        for column in range(total.shape[1]):
            if column != MEAN:
                total[j, column] += part[j, column]
