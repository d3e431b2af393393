"""Move the files of finished notebooks into the results folder, and record them in run.json."""

import platform
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import click

from mcmf import __version__
from mcmf.cli import ledger
from mcmf.cli.folder import CHECKSUMS, Folder, changing
from mcmf.cli.job import Job
from mcmf.cli.record import OLDER, Record, as_json, for_json, read_record

# run.json records the versions of Python, of mcmf and of these packages.
RECORDED_PACKAGES = ["numpy", "scipy", "pandas", "matplotlib", "papermill"]
# `mcmf reproduce` writes these files itself. If a notebook writes a file with one of these names,
# the notebook's file gets another name.
RESERVED_NAMES = ("run.json", "claims.csv", CHECKSUMS)


class NewFile(NamedTuple):
    """A file for the results folder: the job that wrote it last, and where the file is now."""

    job: Job
    path: Path


def publish(jobs: list[Job], home: Path, out: Path) -> None:
    """Move the files that the `jobs` made into `out`, and update run.json and claims.csv.

    If one of mcmf's notebooks no longer makes one of its old files, that file is moved to the
    folder earlier/. The old files of a user's notebook stay, unless the notebook has deleted them.
    `home` is a temporary folder in which the new run.json and claims.csv are prepared.
    """
    made = _made(jobs)
    with changing(out) as folder:
        record = read_record(out)
        older = {}
        for job in jobs:
            folder.remove(f"notebooks/{job.notebook.stem}.failed.ipynb")
            entry = record.pop(job.notebook.stem, {})
            older[job.notebook.stem] = [*entry.get("files", []), *entry.get(OLDER, [])]
            stale = entry.get("files", []) if job.notebook.is_shipped else []
            deleted = job.deleted & job.stage.originals.keys()
            for name in sorted({*stale, *deleted} - set(made)):
                folder.set_aside(name)
        _hand_over(record, made, folder)
        for name, (job, path) in made.items():
            # The file exists, but was missing from the notebook's copy of the folder. A notebook
            # that appends to a log has then started an empty log, so keep the old one.
            if not job.notebook.is_shipped and _is_unseen(name, job, out):
                click.echo(f"{job.notebook.stem} wrote {name} without seeing its latest version.")
                folder.set_aside(name)
            folder.put(name, path)
        for job in jobs:
            record[job.notebook.stem] = _entry(job, made)
            if left := sorted(
                name for name in older[job.notebook.stem] - made.keys() if (out / name).exists()
            ):
                record[job.notebook.stem][OLDER] = left
        (home / "run.json").write_bytes(as_json(record))
        folder.put("run.json", home / "run.json")
        ledger.write(home / "claims.csv", ledger.collect(out))
        folder.put("claims.csv", home / "claims.csv")


def _is_unseen(name: str, job: Job, out: Path) -> bool:
    """Tell whether `out` holds a version of the file `name` that the job could not see."""
    if name in job.written:
        return job.stage.missed(name)
    # For example, the notebook opened ../runs.log, and so could not see renamed/runs.log.
    return name != job.notebook.executed_name and (out / name).exists()


def _made(jobs: list[Job]) -> dict[str, NewFile]:
    """Return the files that the `jobs` leave behind, by their names in the results folder."""
    written: dict[str, Job] = {}
    for job in jobs:
        written = {name: maker for name, maker in written.items() if name not in job.deleted}
        if again := [name for name in job.written if name in written]:
            click.echo(f"{job.notebook.stem} changed earlier files of this run: {', '.join(again)}")
        written |= dict.fromkeys(job.written, job)
    made = {job.notebook.executed_name: NewFile(job, job.copy) for job in jobs}
    reserved = [*RESERVED_NAMES, *made]
    for name, job in written.items():
        made[_allowed_name(name, job, reserved)] = NewFile(job, job.stage.path / name)
    return dict(sorted(made.items(), key=lambda item: Path(item[0])))


def _allowed_name(name: str, job: Job, reserved: list[str]) -> str:
    """Return the name under which a job's file is saved. Warn if it differs from `name`."""
    if name not in reserved and not name.startswith("../"):
        return name
    new = f"renamed/{job.notebook.stem}/{name.replace('../', 'up/')}"
    reason = "mcmf uses that name itself" if name in reserved else "it is outside `out_dir`"
    warnings.warn(f"the notebook's file {name} is saved as {new}, because {reason}", stacklevel=2)
    return new


def _hand_over(record: Record, made: dict[str, NewFile], folder: Folder) -> None:
    """If this run replaces another notebook's file, update that notebook's entry in `record`."""
    for stem, entry in list(record.items()):
        if taken := [name for name in entry["files"] if name in made]:
            maker = made[taken[0]].job.notebook.stem
            click.echo(f"{maker} replaces the following results of {stem}: {', '.join(taken)}")
            entry["files"] = [name for name in entry["files"] if name not in made]
            copy = f"notebooks/{stem}.ipynb"
            if set(entry["files"]) <= {copy} and OLDER not in entry:  # No result is left.
                folder.set_aside(copy)
                del record[stem]


def _entry(job: Job, made: dict[str, NewFile]) -> dict[str, Any]:
    """Return the job's entry in run.json."""
    versions = {"python": platform.python_version(), "mcmf": __version__}
    versions |= {package: version(package) for package in RECORDED_PACKAGES}
    values = job.notebook.defaults | job.values
    left_out = {"out_dir", *job.notebook.ignored}
    parameters = {name: for_json(value) for name, value in values.items() if name not in left_out}
    files = [name for name, new in made.items() if new.job is job]
    return {"versions": versions, "parameters": parameters, "files": files}
