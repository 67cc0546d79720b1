"""Running summaries of a study's estimates, which can be merged without keeping them."""

from libc.math cimport fabs, isnan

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


def tally(
    const double[:, :] params, const double[:, :] se, const double[:] status, const double[:, :] low,
    const double[:, :] high, const double[:] truth,
):
    """Summarise a block. Only converged and boundary fits have an estimate; the others are just counted."""
    result = np.zeros((params.shape[1], len(COLUMNS)))
    cdef double[:, ::1] out = result
    cdef double* row
    cdef double error
    cdef Py_ssize_t i, j
    with nogil:
        for j in range(params.shape[1]):
            row = &out[j, 0]
            for i in range(params.shape[0]):
                row[CONVERGED + <int>status[i]] += 1.0
                if status[i] <= BOUNDARY - CONVERGED:
                    row[MEAN] += params[i, j]
            row[COUNT] = row[CONVERGED] + row[BOUNDARY]
            row[MEAN] /= max(row[COUNT], 1.0)
            for i in range(params.shape[0]):
                if status[i] > BOUNDARY - CONVERGED:
                    continue
                error = params[i, j] - truth[j]
                row[SQUARES] += (params[i, j] - row[MEAN]) * (params[i, j] - row[MEAN])
                row[ABSOLUTE_ERROR] += fabs(error)
                row[SQUARED_ERROR] += error * error
                row[FOURTH_POWER_ERROR] += (error * error) * (error * error)
                if not isnan(se[i, j]):
                    row[SE_COUNT] += 1.0
                    row[SE] += se[i, j]
                if low[i, j] <= high[i, j]:
                    row[INTERVALS] += 1.0
                    row[COVERED] += low[i, j] <= truth[j] <= high[i, j]
                    row[LENGTH] += high[i, j] - low[i, j]
    return result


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
