"""A thread pool that Ctrl-C can stop while its kernels run."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager


@contextmanager
def stoppable_pool(workers: int) -> Iterator[tuple[ThreadPoolExecutor, bytearray]]:
    """Yield a pool and the flag to give to its kernels. No thread outlives the block, so forking afterwards is safe."""
    stop = bytearray(1)
    pool = ThreadPoolExecutor(workers, thread_name_prefix="rayfit")
    try:
        yield pool, stop
    finally:
        stop[0] = 1
        pool.shutdown(cancel_futures=True)
