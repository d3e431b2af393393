"""Reading run.json: for each notebook that ran into a folder, its parameters and its files."""

import json
from pathlib import Path, PurePosixPath
from typing import Any

Record = dict[str, dict[str, Any]]
RESULTS = ("*.pdf", "*.tex", "data/*.csv")


def read_record(folder: Path) -> Record:
    """Every entry has its `files`, guessed if the run that wrote it did not list them."""
    try:
        entries = dict(json.loads((folder / "run.json").read_text(encoding="utf-8-sig")))
    except (OSError, ValueError, TypeError):
        return {}
    record = {stem: entry for stem, entry in entries.items() if _is_run(entry)}
    listed = {name for entry in record.values() for name in entry.get("files", [])}
    for stem, entry in record.items():
        if "files" not in entry:
            names = [
                name for name in _named_after(stem, list(record), folder) if name not in listed
            ]
            entry["files"] = [*names, f"notebooks/{stem}.ipynb"]
        entry["files"] = [name for name in entry["files"] if _is_inside(name)]
    return record


def current_results(*folders: Path) -> dict[str, tuple[str | None, Path]]:
    """Each result's notebook and path. A later folder's run replaces all of an earlier one."""
    found: dict[str, tuple[str | None, Path]] = {}
    for folder in folders:
        record = read_record(folder)
        found = {name: result for name, result in found.items() if result[0] not in record}
        makers = {name: stem for stem, entry in record.items() for name in entry["files"]}
        for path in sorted(path for pattern in RESULTS for path in folder.glob(pattern)):
            name = path.relative_to(folder).as_posix()
            found[name] = makers.get(name), path
    return found


def _is_run(entry: Any) -> bool:
    """Other programs write a run.json too."""
    return isinstance(entry, dict) and {"versions", "parameters"} <= set(entry)


def _named_after(stem: str, stems: list[str], folder: Path) -> list[str]:
    """The results whose names begin with `stem`, and with no longer one of `stems`."""
    names = []
    for path in sorted(path for pattern in RESULTS for path in folder.glob(pattern)):
        fitting = [other for other in stems if f"{path.stem}_".startswith(f"{other}_")]
        if max(fitting, key=len, default=None) == stem:
            names.append(path.relative_to(folder).as_posix())
    return names


def _is_inside(name: str) -> bool:
    """A later run moves these files, so an edited record must not lead out of its folder."""
    return not Path(name).anchor and ".." not in PurePosixPath(name.replace("\\", "/")).parts
