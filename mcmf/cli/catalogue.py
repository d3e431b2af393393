"""Finding notebooks, and checking the parameters given for them, without running anything."""

import difflib
import json
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from glob import glob
from pathlib import Path
from typing import Any

from mcmf.cli import parameters

_PACKAGE = Path(__file__).resolve().parents[1]
HOME = _PACKAGE if (_PACKAGE / "notebooks").is_dir() else _PACKAGE.parent  # a wheel or a checkout
GROUPS = ("course", "paper", "beyond")


@dataclass(frozen=True)
class Notebook:
    path: Path
    title: str
    defaults: dict[str, Any]  # what it runs with; for an executed copy, what it was run with
    kinds: dict[str, Any]  # the first default of each, which says how to read a new value
    comments: dict[str, str]
    inputs_of_derived: frozenset[str]  # names that the parameters cell itself computes with
    settings: dict[str, Any]  # metadata.mcmf: "order" to read in, "quick" values, usual "seconds"

    @property
    def stem(self) -> str:
        return self.path.stem

    @property
    def is_shipped(self) -> bool:
        return self.path.parent.parent == HOME / "notebooks"


def load(path: Path) -> Notebook:
    try:
        document = json.loads(path.read_text(encoding="utf-8-sig"))
        sources = ["".join(c["source"]) for c in parameters.value_cells(document["cells"])]
        settings = document["metadata"].get("mcmf", {})
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} is not a notebook: save it from Jupyter as .ipynb") from None
    try:
        found = parameters.read(sources)
    except SyntaxError as error:
        raise ValueError(
            f"{path}: line {error.lineno} of the parameters cell: {error.msg}"
        ) from None
    texts = ["".join(c["source"]) for c in document["cells"] if c.get("cell_type") == "markdown"]
    title = next((text.splitlines()[0][2:] for text in texts if text.startswith("# ")), path.stem)
    return Notebook(path.resolve(), title, *found, settings)


def shipped(groups: Sequence[str] = GROUPS) -> list[Notebook]:
    """The project's notebooks in reading order."""
    found = [[load(p) for p in sorted((HOME / "notebooks" / g).glob("*.ipynb"))] for g in groups]
    return [n for group in found for n in sorted(group, key=lambda n: n.settings.get("order", 99))]


def select(names: Sequence[str], everything: bool) -> list[Notebook]:
    """The notebooks named by stem or path; the paper's if there are no names."""
    known = {notebook.stem: notebook for notebook in shipped()}
    chosen = dict(known) if everything else {}
    for name in _expanded(names):
        if name not in known and Path(name).is_file():
            notebook = load(Path(name))
        elif not (notebook := known.get(name.removesuffix(".ipynb"))):  # type: ignore[assignment]
            raise ValueError(f"there is no notebook {name!r}. {_hint(Path(name).stem, known)}")
        if chosen.setdefault(notebook.stem, notebook).path != notebook.path:
            raise ValueError(f"two notebooks are called {notebook.stem}: run them one at a time")
    return list(chosen.values()) or shipped(["paper"])


def overrides(
    notebooks: Sequence[Notebook], pairs: Iterable[tuple[str, str]], quick: bool
) -> dict[str, dict[str, Any]]:
    """For each notebook's stem, the values that replace its defaults."""
    result = {n.stem: dict(n.settings.get("quick", {})) if quick else {} for n in notebooks}
    if quick and (slow := [n.stem for n in notebooks if "quick" not in n.settings]):
        warnings.warn(
            f"--quick does nothing for {', '.join(slow)}, whose metadata has no mcmf.quick. Set "
            "smaller values with -p.",
            stacklevel=2,
        )
    for name, text in pairs:
        if name == "out_dir":
            raise ValueError("set the output folder with --out, not with -p out_dir")
        takers = [n for n in notebooks if name in n.defaults]
        if not takers:
            known = {key for n in notebooks for key in n.defaults}
            hint = _hint(name, known) if known else "Tag the cell of defaults `parameters`."
            raise ValueError(f"no chosen notebook has a parameter {name!r}. {hint}")
        for notebook in takers:
            if name in notebook.inputs_of_derived:
                raise ValueError(
                    f"{notebook.stem} derives a value from {name} inside its parameters cell, "
                    "where it would keep the default: move that line to the next cell"
                )
            result[notebook.stem][name] = parameters.parse_value(name, text, notebook.kinds[name])
    return result


def _expanded(names: Sequence[str]) -> list[str]:
    """Windows' shells leave a pattern such as *.ipynb to the program."""
    return [path for name in names for path in ("*" in name and sorted(glob(name))) or [name]]


def _hint(name: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(name, sorted(known), n=1, cutoff=0)
    return f"Did you mean {nearest[0]!r}? `mcmf list` shows them all."
