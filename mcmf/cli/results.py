"""Move the files of finished notebooks into the results folder, and record them in run.json."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import click

from mcmf import __version__
from mcmf.cli import ledger
from mcmf.cli.folder import Folder, changing
from mcmf.cli.job import Job
from mcmf.cli.record import Record, as_json, for_json, read_record

# run.json records the versions of Python, of mcmf and of these packages.
RECORDED_PACKAGES = ["numpy", "scipy", "pandas", "matplotlib", "papermill"]
# `mcmf reproduce` writes these files itself. If a notebook writes a file with one of these names,
# the notebook's file is ignored.
RESERVED_NAMES = ("run.json", "claims.csv")


def publish(jobs: list[Job], stage: Path, out: Path) -> None:
    """Move the files that the `jobs` made into `out`, and update run.json and claims.csv.

    If a notebook no longer makes one of its old files, that file is moved to the folder earlier/.
    `stage` is a temporary folder in which the new run.json and claims.csv are prepared.
    """
    made = _made(jobs)
    with changing(out) as folder:
        record = read_record(out)
        for job in jobs:
            folder.remove(f"notebooks/{job.notebook.stem}.failed.ipynb")
            earlier = record.pop(job.notebook.stem, {}).get("files", [])
            for name in sorted(set(earlier) - set(made)):
                folder.set_aside(name)
        _hand_over(record, made, folder)
        for name, job in made.items():
            folder.put(name, job.stage / name)
        record |= {job.notebook.stem: _entry(job, made) for job in jobs}
        (stage / "run.json").write_bytes(as_json(record))
        folder.put("run.json", stage / "run.json")
        ledger.write(stage / "claims.csv", ledger.collect(out))
        folder.put("claims.csv", stage / "claims.csv")


def _made(jobs: list[Job]) -> dict[str, Job]:
    """Map the name of each new file to the job that made it."""
    made: dict[str, Job] = {}
    for job in jobs:
        for path in sorted(job.stage.rglob("*")):
            name = path.relative_to(job.stage).as_posix()
            is_result = path.is_file() and name not in RESERVED_NAMES
            if is_result and made.setdefault(name, job) is not job:
                raise ValueError(
                    f"{made[name].notebook.stem} and {job.notebook.stem} both write {name}, so no "
                    "results were saved. Change the file name in one of the notebooks, or run "
                    "each notebook with a different --out folder."
                )
    return made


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
