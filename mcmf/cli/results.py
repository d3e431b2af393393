"""Publishing finished runs into the results folder, whose run.json names each file's run."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import click

from mcmf.cli import ledger
from mcmf.cli.folder import Folder, changing
from mcmf.cli.job import Job
from mcmf.cli.record import Record, read_record

RECORDED = ["mcmf", "numpy", "scipy", "pandas", "matplotlib", "papermill"]
OURS = ("run.json", "claims.csv")


def publish(jobs: list[Job], stage: Path, out: Path) -> None:
    """Move what the jobs made into `out`, and set aside what only their earlier runs made."""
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
        text = json.dumps(record, indent=1, sort_keys=True) + "\n"
        (stage / "run.json").write_text(text, encoding="utf-8")
        folder.put("run.json", stage / "run.json")
        ledger.write(stage / "claims.csv", ledger.collect(out))
        folder.put("claims.csv", stage / "claims.csv")


def _made(jobs: list[Job]) -> dict[str, Job]:
    made: dict[str, Job] = {}
    for job in jobs:
        for path in sorted(job.stage.rglob("*")):
            name = path.relative_to(job.stage).as_posix()
            if path.is_file() and name not in OURS and made.setdefault(name, job) is not job:
                raise ValueError(
                    f"{made[name].notebook.stem} and {job.notebook.stem} both write {name}, so "
                    "nothing was changed: give each its own name, or its own --out"
                )
    return made


def _hand_over(record: Record, made: dict[str, Job], folder: Folder) -> None:
    """Strike from other notebooks' entries the files that this run replaces."""
    for stem, entry in list(record.items()):
        if taken := [name for name in entry["files"] if name in made]:
            maker = made[taken[0]].notebook.stem
            click.echo(f"{maker} replaces files of {stem}: {', '.join(taken)}")
            entry["files"] = [name for name in entry["files"] if name not in made]
            copy = f"notebooks/{stem}.ipynb"
            if set(entry["files"]) <= {copy}:  # none of its results is left
                folder.set_aside(copy)
                del record[stem]


def _entry(job: Job, made: dict[str, Job]) -> dict[str, Any]:
    versions = {"python": platform.python_version()} | {name: version(name) for name in RECORDED}
    values = job.notebook.defaults | job.values
    parameters = {name: _for_json(value) for name, value in values.items() if name != "out_dir"}
    files = [name for name, maker in made.items() if maker is job]
    return {"versions": versions, "parameters": parameters, "files": files}


def _for_json(value: Any) -> Any:
    """What JSON cannot hold, such as a dict whose keys are numbers, is written as in Python."""
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _for_json(item) for key, item in value.items()}
    return value if isinstance(value, str | int | float | None) else repr(value)
