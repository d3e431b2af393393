"""Move the files of finished notebooks into the results folder, and record them in run.json."""

import os
import platform
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

import click

from mcmf import __version__
from mcmf.cli import ledger, staging
from mcmf.cli.folder import CHECKSUMS, Folder, changing
from mcmf.cli.job import Job
from mcmf.cli.record import RESULTS, Record, as_json, for_json, read_record

# run.json records the versions of Python, of mcmf and of these packages.
RECORDED_PACKAGES = ["numpy", "scipy", "pandas", "matplotlib", "papermill"]
# `mcmf reproduce` writes these files itself. If a notebook writes a file with one of these names,
# the notebook's file gets another name.
RESERVED_NAMES = ("run.json", "claims.csv", CHECKSUMS)


def publish(jobs: list[Job], stage: Path, out: Path) -> None:
    """Move the files that the `jobs` made into `out`, and update run.json and claims.csv.

    If a notebook no longer makes one of its old figures or tables, that file is moved to the folder
    earlier/. A file that the notebook deleted is also moved there.
    `stage` is a temporary folder in which the new run.json and claims.csv are prepared.
    """
    made = _made(jobs)
    with changing(out) as folder:
        record = read_record(out)
        for job in jobs:
            folder.remove(f"notebooks/{job.notebook.stem}.failed.ipynb")
            earlier = record.pop(job.notebook.stem, {}).get("files", [])
            stale = [name for name in earlier if _is_stale(name, job)]
            deleted = [p.relative_to(job.stage).as_posix() for p in job.found if not p.exists()]
            for name in sorted({*stale, *deleted} - set(made)):
                folder.set_aside(name)
        _hand_over(record, made, folder)
        for name, job in made.items():
            # If a user's notebook could not see the old file, it may have meant to append to it.
            unseen = job.stage / name not in job.found and not name.startswith("notebooks/")
            if unseen and job.notebook.needs_copy_of_results:
                folder.set_aside(name)
            folder.put(name, job.stage / name)
        record |= {job.notebook.stem: _entry(job, made) for job in jobs}
        (stage / "run.json").write_bytes(as_json(record))
        folder.put("run.json", stage / "run.json")
        ledger.write(stage / "claims.csv", ledger.collect(out))
        folder.put("claims.csv", stage / "claims.csv")


def _is_stale(name: str, job: Job) -> bool:
    """Tell whether the job's old file `name` must go if the job did not write it again.

    A file that was copied to the stage is kept, because the notebook may use it as a cache or an
    input. But an old figure or table must go, or the site would show it as a current result.
    """
    return job.stage / name not in job.found or any(map(Path(name).match, RESULTS))


def _made(jobs: list[Job]) -> dict[str, Job]:
    """Map the name of each new or changed file to the job that wrote it."""
    made: dict[str, Job] = {}
    for job in jobs:
        for path, _ in sorted(staging.listing(job.home).items() - job.found.items()):
            name = _allowed_name(path, job)
            if made.setdefault(name, job) is not job:
                raise ValueError(
                    f"{made[name].notebook.stem} and {job.notebook.stem} both write {name}, so no "
                    "results were saved. Change the file name in one of the notebooks, or run "
                    "each notebook with a different --out folder."
                )
    return made


def _allowed_name(path: Path, job: Job) -> str:
    """Return the name of a job's file in its stage. Rename the file if that name is not allowed."""
    name = Path(os.path.relpath(path, job.stage)).as_posix()
    if name not in RESERVED_NAMES and not name.startswith("../"):
        return name
    new = f"renamed/{job.notebook.stem}/{name.replace('../', 'up/')}"
    (job.stage / new).parent.mkdir(parents=True, exist_ok=True)
    path.replace(job.stage / new)
    reason = "mcmf uses that name itself" if name in RESERVED_NAMES else "it is outside `out_dir`"
    warnings.warn(f"the notebook's file {name} is saved as {new}, because {reason}", stacklevel=2)
    return new


def _hand_over(record: Record, made: dict[str, Job], folder: Folder) -> None:
    """If this run replaces another notebook's file, update that notebook's entry in `record`."""
    for stem, entry in list(record.items()):
        if taken := [name for name in entry["files"] if name in made]:
            maker = made[taken[0]].notebook.stem
            click.echo(f"{maker} replaces the following results of {stem}: {', '.join(taken)}")
            entry["files"] = [name for name in entry["files"] if name not in made]
            copy = f"notebooks/{stem}.ipynb"
            if set(entry["files"]) <= {copy}:  # No result of this notebook is left.
                folder.set_aside(copy)
                del record[stem]


def _entry(job: Job, made: dict[str, Job]) -> dict[str, Any]:
    """Return the job's entry in run.json."""
    versions = {"python": platform.python_version(), "mcmf": __version__}
    versions |= {package: version(package) for package in RECORDED_PACKAGES}
    values = job.notebook.defaults | job.values
    parameters = {name: for_json(value) for name, value in values.items() if name != "out_dir"}
    files = [name for name, maker in made.items() if maker is job]
    return {"versions": versions, "parameters": parameters, "files": files}
