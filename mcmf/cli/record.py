"""Read run.json, the record of each notebook's parameters and files in a results folder."""

import json
from pathlib import Path, PurePosixPath
from typing import Any

Record = dict[str, dict[str, Any]]
RESULTS = ("*.pdf", "*.tex", "data/*.csv")
# In a notebook's entry, this key lists the files that are left from its runs before the last one.
OLDER = "older_files"


def read_record(folder: Path) -> Record:
    """Map each notebook's name to its entry in run.json. Return {} if run.json cannot be read.

    Early releases of mcmf did not record which files a notebook made. For their entries, this
    function guesses the files from the file names in `folder`.
    """
    try:
        entries = dict(json.loads((folder / "run.json").read_text(encoding="utf-8-sig")))
        record = {stem: entry for stem, entry in entries.items() if _is_run(entry)}
        listed = {name for entry in record.values() for name in entry.get("files", [])}
    except (OSError, ValueError, TypeError):
        return {}
    for stem, entry in record.items():
        if "files" not in entry:
            unlisted = [n for n in _named_after(stem, list(record), folder) if n not in listed]
            entry["files"] = [*unlisted, f"notebooks/{stem}.ipynb"]
        entry["files"] = [name for name in entry["files"] if _is_inside(name)]
    return record


def current_results(*folders: Path) -> dict[str, tuple[str | None, Path]]:
    """Map the name of each result file to a pair: the notebook that made it, and the file's path.

    If run.json does not list a file, the pair has None in place of the notebook. If a notebook has
    results in several of the `folders`, only the results in the last of those folders count. Files
    that a notebook did not write in its last run are left out.
    """
    found: dict[str, tuple[str | None, Path]] = {}
    for folder in folders:
        record = read_record(folder)
        found = {name: result for name, result in found.items() if result[0] not in record}
        makers = {name: stem for stem, entry in record.items() for name in entry["files"]}
        older = {name for entry in record.values() for name in entry.get(OLDER, [])}
        for path in sorted(path for pattern in RESULTS for path in folder.glob(pattern)):
            name = path.relative_to(folder).as_posix()
            if name in makers or name not in older:
                found[name] = makers.get(name), path
    return found


def as_json(content: dict) -> bytes:
    """Return `content` as JSON that is identical on every system, to avoid false changes in git."""
    return json.dumps(content, indent=1, sort_keys=True).encode() + b"\n"


def for_json(value: Any) -> Any:
    """Replace each value that JSON cannot store, such as a dict with numeric keys, by its repr."""
    if isinstance(value, list | tuple):
        return [for_json(item) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: for_json(item) for key, item in value.items()}
    return value if isinstance(value, str | int | float | None) else repr(value)


def _is_run(entry: Any) -> bool:
    """Tell whether mcmf wrote this entry of run.json. Other programs use the same file name."""
    return isinstance(entry, dict) and {"versions", "parameters"} <= set(entry)


def _named_after(stem: str, stems: list[str], folder: Path) -> list[str]:
    """Return the result files whose names begin with the notebook name `stem`.

    `stems` holds the names of all notebooks. If several names fit a file, the longest one wins. For
    example, fig_copy.pdf belongs to the notebook fig_copy, not to the notebook fig.
    """
    names = []
    for path in sorted(path for pattern in RESULTS for path in folder.glob(pattern)):
        fitting = [other for other in stems if f"{path.stem}_".startswith(f"{other}_")]
        if max(fitting, key=len, default=None) == stem:
            names.append(path.relative_to(folder).as_posix())
    return names


def _is_inside(name: str) -> bool:
    """Tell whether the path `name` stays inside the results folder.

    A run may move the files that run.json lists. Without this check, an edited run.json could make
    the run move a file that is outside the results folder.
    """
    return not Path(name).anchor and ".." not in PurePosixPath(name.replace("\\", "/")).parts
