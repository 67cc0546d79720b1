# Many blocks of a study in one call.
#
# A block's samples push the interpreter out of the caches, so even a few lines of Python between two blocks cost a
# tenth as much as the fits, and hold the GIL.


def run_complete_blocks(
    Sampler sampler not None, uint64_t[:, ::1] states, Py_ssize_t count, Py_ssize_t n, Fitter fitter not None,
    str method, const double[:, ::1] ranges, double z, const double[::1] truth, bint keep,
    const unsigned char[::1] stop,
):
    """For each state of a stream: draws `count` complete samples, fits them, and tallies them with Wald intervals.

    Returns the tallies and, with `keep`, the columns of each block.
    """
    cdef Py_ssize_t block, size = truth.shape[0], blocks = states.shape[0]
    tallies, columns = np.empty((blocks, size, TALLY_WIDTH)), np.empty((blocks if keep else 1, 2 * size + 1, count))
    cdef double[:, :, ::1] out = tallies, kept = columns, ends = np.empty((2, size, count))
    cdef double[::1] x = np.empty(count * n)
    cdef const Py_ssize_t[::1] bounds = np.arange(0, count * n + 1, n, dtype=np.intp)
    cdef Workspace room = Workspace(n)
    cdef Batch batch = fitter.batch_for(method, Observations(count * n, &x[0], NULL, NULL, NULL, NULL, NULL))
    cdef double[:, ::1] rows = np.empty((count, batch.width))
    cdef double* own
    batch.bounds, batch.stop, batch.data, batch.rows = &bounds[0], &stop[0], &room.data, &rows[0, 0]
    with nogil:
        for block in range(blocks):
            sampler.fill(<SFC64*>&states[block, 0], &x[0], count * n)
            fit_batch(&batch, count)
            if stop[0]:
                break
            own = &kept[block if keep else 0, 0, 0]
            write_columns(rows, size, count, own)
            write_ends(own, count, ranges, z, &ends[0, 0, 0])
            write_tally(own, &ends[0, 0, 0], count, truth, &out[block, 0, 0])
    return tallies, columns if keep else None
