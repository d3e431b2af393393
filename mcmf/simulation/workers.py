"""Run a random experiment in parallel chunks, with reproducible results."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

import numpy as np

from mcmf.support import checks
from mcmf.support.checks import Seed

T = TypeVar("T")

# How many chunks per thread are prepared at once. The limit keeps the memory of a long run small.
CHUNKS_PER_THREAD = 16


def run_chunks(
    task: Callable[[int, np.random.Generator], T],
    total: int,
    chunk: int,
    seed: Seed,
    workers: int | None,
    progress: bool,
) -> Iterator[T]:
    """Split `total` trials into chunks, and yield `task(size, rng)` for each chunk in order.

    Each chunk has at most `chunk` trials. Its random generator `rng` depends only on `seed` and on
    the position of the chunk. The results are therefore the same for any number of `workers` and
    for any joblib backend. If `progress` is True, a progress bar is shown.
    """
    # These imports are inside the function to keep `import mcmf` fast.
    from joblib import Parallel, delayed
    from tqdm import tqdm

    n_jobs = -1 if workers in (None, -1) else checks.whole("workers", workers, 1, 4096)
    entropy = checks.generator(seed).integers(2**63, size=2).tolist()
    starts = range(0, total, chunk)
    jobs = ((min(chunk, total - s), np.random.default_rng([*entropy, s])) for s in starts)
    n_threads = _count_threads(n_jobs)
    if n_threads > 1:
        results = _in_threads(task, jobs, n_threads)
    else:
        parallel = Parallel(n_jobs, prefer="threads", return_as="generator")
        results = parallel(delayed(task)(*job) for job in jobs)
    return iter(tqdm(results, total=len(starts), unit="chunk") if progress else results)


def _count_threads(n_jobs: int) -> int:
    """Return the number of threads that joblib would start, or 0 if it would not use threads."""
    try:
        from joblib.parallel import ThreadingBackend, get_active_backend
    except ImportError:  # These names are not public. Without them, joblib runs the chunks.
        return 0
    backend, _ = get_active_backend(prefer="threads")
    return backend.effective_n_jobs(n_jobs) if isinstance(backend, ThreadingBackend) else 0


def _in_threads(task: Callable[..., T], jobs: Iterator[tuple], n_threads: int) -> Iterator[T]:
    """Yield `task(*job)` for each job in order.

    joblib could run these threads too, but it looks for results only every 10 ms. That wait would
    add a third to the time of a simulation with a million symbols.
    """
    with ThreadPoolExecutor(n_threads) as pool:
        while batch := list(islice(jobs, CHUNKS_PER_THREAD * n_threads)):
            yield from pool.map(lambda job: task(*job), batch)
