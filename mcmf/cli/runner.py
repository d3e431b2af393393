"""Running notebooks side by side, and publishing their results if all of them finish."""

import logging
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from mcmf.cli import results
from mcmf.cli.catalogue import Notebook
from mcmf.cli.folder import changing
from mcmf.cli.job import Failure, Job

TICK = 0.5  # seconds between two looks at the progress
BAR = "{desc}: {n}/{total} cells |{bar:12}| {elapsed}{postfix}"


@dataclass(frozen=True)
class Options:
    out: Path
    jobs: int
    timeout: int
    cwd: Path | None


def run(
    notebooks: Sequence[Notebook],
    overrides: dict[str, dict[str, Any]],
    options: Options,
) -> list[str]:
    """Execute `notebooks` and publish their results. Returns a message for each failure."""
    out = options.out
    if any(n.path.parent == (out / "notebooks").resolve() for n in notebooks):
        raise ValueError(
            f"executed copies would replace the sources in {out}: choose another --out"
        )
    out.mkdir(parents=True, exist_ok=True)
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # we word the errors ourselves
    with tempfile.TemporaryDirectory(prefix=".running-", dir=out) as staging:
        stage, failures = Path(staging).resolve(), []
        jobs = [Job(n, overrides[n.stem], stage / str(i)) for i, n in enumerate(notebooks)]
        with _started(jobs, options) as futures:
            for done, future in enumerate(_as_they_finish(futures), 1):
                job, error = futures[future], future.exception()
                outcome = "FAILED" if error else f"{future.result():.1f} s"
                with tqdm.external_write_mode():
                    click.echo(f"[{done}/{len(jobs)}] {job.notebook.stem}: {outcome}")
                    if error:
                        failures.append(_explain(job, error, out))
        if not failures:
            results.publish(jobs, stage, out)
    return failures


@contextmanager
def _started(jobs: list[Job], options: Options) -> Iterator[dict[Future, Job]]:
    """Start the longest first, so that no core idles at the end. No kernel outlives the block."""
    futures = {}
    if options.jobs > 1:
        jobs = sorted(jobs, key=lambda job: -job.notebook.settings.get("seconds", 0))
    with ThreadPoolExecutor(options.jobs) as pool:
        try:
            for job in jobs:
                futures[pool.submit(job.run, options.timeout, options.cwd)] = job
            yield futures
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            # After an interrupt. It repeats, because a kernel may be starting right now.
            while running := [future for future in futures if not future.done()]:
                for future in running:
                    futures[future].kill()
                wait(running, timeout=0.1)


def _as_they_finish(futures: dict[Future, Job]) -> Iterator[Future]:
    """Meanwhile, on a terminal, a bar shows each running notebook's progress."""
    pending, bars = set(futures), {}
    try:
        while pending:
            for future in filter(Future.running, pending):
                if future not in bars:
                    stem = futures[future].notebook.stem
                    bars[future] = tqdm(
                        desc=stem, total=1, bar_format=BAR, leave=False, disable=None
                    )
                bars[future].n, bars[future].total, inner = futures[future].progress()
                bars[future].set_postfix_str(inner)
            finished, pending = wait(pending, TICK, FIRST_COMPLETED)
            for future in finished:
                if future in bars:
                    bars.pop(future).close()
                yield future
    finally:
        for bar in bars.values():
            bar.close()


def _explain(job: Job, error: BaseException, out: Path) -> str:
    cause = str(error) if isinstance(error, Failure) else f"with {type(error).__name__}: {error}"
    message, name = f"{job.notebook.stem} failed {cause}", f"{job.notebook.stem}.failed.ipynb"
    if not job.copy.exists():
        return message
    with changing(out) as folder:
        folder.put(f"notebooks/{name}", job.copy)
    return f"{message}\n  Executed copy: {out / 'notebooks' / name}"
