"""The ends of Wald intervals."""

from libc.math cimport INFINITY

import numpy as np

from rayfit._kernels.core cimport exponentiate

cdef enum:
    CHUNK = 256


cdef void transformed_ends(
    const double* estimates, const double* errors, Py_ssize_t stride, Py_ssize_t count, double z, double least,
    double most, double* low, double* high,
) noexcept nogil:
    """Symmetric in the log or, if the range has an upper end, in the logit."""
    cdef double[CHUNK] above, below, stretch
    cdef double width = most - least
    cdef Py_ssize_t i
    for i in range(count):
        above[i], below[i] = estimates[i * stride] - least, most - estimates[i * stride]
        stretch[i] = z * errors[i * stride]
    for i in range(count):
        stretch[i] /= above[i] if most == INFINITY else above[i] * below[i] * (1.0 / width)
    exponentiate(stretch, count)
    for i in range(count):
        if most == INFINITY:
            low[i], high[i] = least + above[i] / stretch[i], least + above[i] * stretch[i]
        else:
            low[i] = least + width * above[i] / (above[i] + below[i] * stretch[i])
            high[i] = least + width * above[i] / (above[i] + below[i] / stretch[i])


def ends(const double[:, ::1] rows, const double[:, ::1] ranges, double z):
    """An array [low or high][parameter][row], for rows that start with the estimates and then their SEs.

    `ranges` has the two ends of each parameter's range. Over the whole line, an interval is the plain one.
    """
    cdef Py_ssize_t i, j, chunk, size = ranges.shape[0], count = rows.shape[0]
    result = np.empty((2, size, count))
    cdef double[:, :, ::1] out = result
    with nogil:
        for j in range(size):
            if ranges[j, 0] == -INFINITY:
                for i in range(count):
                    out[0, j, i], out[1, j, i] = rows[i, j] - z * rows[i, size + j], rows[i, j] + z * rows[i, size + j]
                continue
            for chunk in range((count + CHUNK - 1) // CHUNK):
                i = chunk * CHUNK
                transformed_ends(
                    &rows[i, j], &rows[i, size + j], rows.shape[1], min(count - i, <Py_ssize_t>CHUNK), z,
                    ranges[j, 0], ranges[j, 1], &out[0, j, i], &out[1, j, i],
                )
    return result
