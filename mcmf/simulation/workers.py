"""Seeded work in chunks, on whichever joblib backend is active."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from mcmf.support import checks
from mcmf.support.checks import Seed

T = TypeVar("T")


def run_chunks(
    task: Callable[[int, np.random.Generator], T],
    total: int,
    chunk: int,
    seed: Seed,
    workers: int | None,
    progress: bool,
) -> Iterator[T]:
    """Yield `task(size, rng)` in order, for sizes of at most `chunk` that add up to `total`.

    A chunk's generator depends on the seed and on its place alone. That is what makes results
    the same for any number of workers and any backend.
    """
    from joblib import Parallel, delayed  # imported late to keep `import mcmf` quick
    from tqdm import tqdm

    n_jobs = -1 if workers in (None, -1) else checks.whole("workers", workers, 1, 4096)
    entropy = checks.generator(seed).integers(2**63, size=2).tolist()
    starts = range(0, total, chunk)
    jobs = (
        delayed(task)(min(chunk, total - start), np.random.default_rng([*entropy, start]))
        for start in starts
    )
    results = Parallel(n_jobs, prefer="threads", return_as="generator")(jobs)
    return iter(tqdm(results, total=len(starts), unit="chunk") if progress else results)
