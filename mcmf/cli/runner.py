"""Running notebooks side by side, and publishing their results if all of them finish."""

import logging
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from mcmf.cli import results
from mcmf.cli.catalogue import Notebook
from mcmf.cli.folder import changing
from mcmf.cli.job import Failure, Job

TICK = 0.5  # seconds between two looks at the progress


def run(
    notebooks: Sequence[Notebook], overrides: dict[str, dict], out: Path, n_jobs: int, **how: Any
) -> list[str]:
    """Execute `notebooks`, passing `how` to each `Job.run`. Returns a message for each failure."""
    if any(n.path.parent == (out / "notebooks").resolve() for n in notebooks):
        raise ValueError(f"executed copies would replace the sources in {out}: change --out")
    out.mkdir(parents=True, exist_ok=True)
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # we word the errors ourselves
    with tempfile.TemporaryDirectory(prefix=".running-", dir=out) as staging:
        stage, failures = Path(staging).resolve(), []
        jobs = [Job(n, overrides[n.stem], stage / str(i)) for i, n in enumerate(notebooks)]
        with _started(jobs, n_jobs, how) as futures:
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
def _started(jobs: list[Job], n_jobs: int, how: dict) -> Iterator[dict[Future, Job]]:
    """Start the longest first, so that no core idles at the end. No kernel outlives the block."""
    futures = {}
    jobs = sorted(jobs, key=lambda job: -job.notebook.settings.get("seconds", 0))
    with ThreadPoolExecutor(n_jobs) as pool:
        try:
            for job in jobs:
                futures[pool.submit(job.run, **how)] = job
            yield futures
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            # After an interrupt. It repeats, because a kernel may be starting right now.
            while running := [future for future in futures if not future.done()]:
                for future in running:
                    futures[future].kill()
                wait(running, timeout=0.1)


def _as_they_finish(futures: dict[Future, Job]) -> Iterator[Future]:
    """Meanwhile, on a terminal, one line shows the running notebooks' progress."""
    pending = set(futures)
    with tqdm(bar_format="{elapsed} {desc}", leave=False, disable=None) as line:
        while pending:
            running = [job.progress() for future, job in futures.items() if future.running()]
            line.set_description_str("; ".join(running))
            finished, pending = wait(pending, TICK, FIRST_COMPLETED)
            yield from finished


def _explain(job: Job, error: BaseException, out: Path) -> str:
    cause = str(error) if isinstance(error, Failure) else f"with {type(error).__name__}: {error}"
    message, name = f"{job.notebook.stem} failed {cause}", f"{job.notebook.stem}.failed.ipynb"
    if not job.copy.exists():
        return message
    with changing(out) as folder:
        folder.put(f"notebooks/{name}", job.copy)
    return f"{message}\n  Executed copy: {out / 'notebooks' / name}"
