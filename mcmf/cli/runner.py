"""Run notebooks in the order given, and save their results only if all of them succeed.

mcmf's own notebooks do not depend on each other, so those that follow each other run in parallel.
"""

import logging
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from mcmf.cli import results
from mcmf.cli.catalogue import Notebook
from mcmf.cli.folder import changing, workspace
from mcmf.cli.job import Failure, Job
from mcmf.cli.staging import Stage

PROGRESS_INTERVAL = 0.5  # seconds between two updates of the progress line
# Print at most this many warnings per notebook. A parameter sweep can give many similar warnings.
MAX_WARNINGS = 5


def run(
    notebooks: Sequence[Notebook], values: dict[str, dict], out: Path, n_jobs: int, **options: Any
) -> list[str]:
    """Run the notebooks, and return one message for each notebook that failed.

    At most `n_jobs` notebooks run at the same time. `values` maps each notebook's name to its
    parameter values. `out` is the results folder. `options` are passed to `Job.run`.
    """
    if any(n.path.parent == (out / "notebooks").resolve() for n in notebooks):
        raise ValueError(
            f"saving the results in {out} would overwrite a notebook that you asked to run. Use "
            "--out to choose a different folder."
        )
    # Silence the error logs of papermill and asyncio, because `_explain` reports each failure.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    with workspace(out.resolve()) as home:
        shared = Stage(home / "shared", out)
        is_read = any(n.needs_copy_of_results for n in notebooks)
        if is_read:
            shared.fill(outdated=[n.executed_name for n in notebooks])
        jobs = [
            Job(n, values[n.stem], Stage(home / str(i), out) if n.is_shipped else shared)
            for i, n in enumerate(notebooks)
        ]
        done = 0
        # Each of the user's notebooks has its own key, so it forms a batch by itself.
        for _, batch in groupby(jobs, key=lambda job: "ours" if job.notebook.is_shipped else job):
            failures = []
            with _started(batch, n_jobs, options) as futures:
                for future in _as_they_finish(futures):
                    job = futures[future]
                    done += 1
                    _print_outcome(job, future, place=f"[{done}/{len(jobs)}]")
                    if error := future.exception():
                        failures.append(_explain(job, error, out))
                    elif is_read and job.stage is not shared:
                        for name in job.written:
                            shared.add(name, job.stage.path / name)
            if failures:
                return failures + [f"{job.notebook.stem} was not run." for job in jobs[done:]]
        results.publish(jobs, home, out)
    return []


def _print_outcome(job: Job, future: Future, place: str) -> None:
    outcome = "FAILED" if future.exception() else f"{future.result():.1f} s"
    with tqdm.external_write_mode():
        click.echo(f"{place} {job.notebook.stem}: {outcome}")
        for headline in job.headlines():
            click.echo(headline)
        warnings = job.warnings()
        for warning in warnings[:MAX_WARNINGS]:
            click.echo(f"Warning: {warning}", err=True)
        if len(warnings) > MAX_WARNINGS:
            click.echo(f"More warnings are in {job.notebook.executed_name}.", err=True)


@contextmanager
def _started(jobs: Iterable[Job], n_jobs: int, options: dict) -> Iterator[dict[Future, Job]]:
    """Start the jobs, and kill any that are still running when the `with` block ends.

    The slowest notebooks start first, so that the cores finish at about the same time.
    """
    futures = {}
    jobs = sorted(jobs, key=lambda job: -job.notebook.settings.get("seconds", 0))
    with ThreadPoolExecutor(n_jobs) as pool:
        try:
            for job in jobs:
                futures[pool.submit(job.run, **options)] = job
            yield futures
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            # After an interrupt such as Ctrl-C, some jobs may still be running. Kill them
            # repeatedly, because a single attempt can miss a kernel that is still starting.
            while running := [future for future in futures if not future.done()]:
                for future in running:
                    futures[future].kill()
                wait(running, timeout=0.1)


def _as_they_finish(futures: dict[Future, Job]) -> Iterator[Future]:
    """Yield each future when it finishes. On a terminal, show a progress line while waiting."""
    pending = set(futures)
    with tqdm(bar_format="{elapsed} {desc}", leave=False, disable=None) as line:
        while pending:
            running = [job.progress() for future, job in futures.items() if future.running()]
            line.set_description_str("; ".join(running))
            finished, pending = wait(pending, PROGRESS_INTERVAL, FIRST_COMPLETED)
            yield from finished


def _explain(job: Job, error: BaseException, out: Path) -> str:
    """Return the message for a failed job, and save its partly executed notebook in `out`."""
    cause = str(error) if isinstance(error, Failure) else f"with {type(error).__name__}: {error}"
    message = f"{job.notebook.stem} failed {cause}"
    if not job.copy.exists():
        return message
    name = f"notebooks/{job.notebook.stem}.failed.ipynb"
    with changing(out) as folder:
        folder.put(name, job.copy)
    return f"{message}\n  Executed copy: {out / name}"
