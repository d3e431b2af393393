"""Find the notebooks to run, and check the user's parameter values before the run starts."""

import difflib
import json
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from glob import glob
from pathlib import Path
from typing import Any

from mcmf.cli import parameters
from mcmf.paper.channel import DiffusionChannel
from mcmf.paper.sampling import Sampling

_PACKAGE = Path(__file__).resolve().parents[1]
# The folder that holds notebooks/, docs/ and figures/. If mcmf was installed from a wheel, this is
# the package's folder. In a git clone, it is the root of the repository.
HOME = _PACKAGE if (_PACKAGE / "notebooks").is_dir() else _PACKAGE.parent
GROUPS = ("course", "paper", "beyond")  # the subfolders of notebooks/, in reading order
# The parameters that lose their effect if a user replaces a notebook's `channel` or `sampling`.
LINK_PARAMETERS = {*vars(DiffusionChannel()), *vars(Sampling())}
# These parameters change only how the figures look, so they do not mark a run as changed.
LOOKS = {"figure_style", "figure_formats"}


@dataclass(frozen=True)
class Notebook(parameters.Parameters):
    """A notebook file and its parameters.

    `settings` is the dict under the key "mcmf" in the notebook's metadata. Its keys are optional:

    order      the notebook's position in the reading order
    quick      the parameter values that --quick sets
    seconds    the notebook's usual running time
    """

    path: Path
    title: str
    settings: dict[str, Any]
    code: list[str]  # the source of each code cell

    @cached_property
    def ignored(self) -> set[str]:
        """Return the parameters of the channel and the sampling that the code never uses."""
        try:
            used = parameters.used_names(self.code)
        except SyntaxError:
            return set()
        # Code such as globals()["n_tx"] or %run other.py can read a parameter in a way that we
        # cannot see.
        return (
            set()
            if used & {"globals", "locals", "vars", "eval", "exec", "run"}
            else LINK_PARAMETERS - used
        )

    @property
    def stem(self) -> str:
        return self.path.stem

    @property
    def executed_name(self) -> str:
        """Return the name of the notebook's executed copy in the results folder."""
        return f"notebooks/{self.stem}.ipynb"

    @property
    def is_shipped(self) -> bool:
        """Tell whether the notebook comes with mcmf. A user's copy of one does not count."""
        return self.path.parent.parent == HOME / "notebooks"

    @property
    def needs_copy_of_results(self) -> bool:
        """Tell whether the notebook may read from `out_dir`. Only a user's notebook does that."""
        return "out_dir" in self.defaults and not self.is_shipped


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
        place = f"line {error.lineno} of the parameters cell"
        raise ValueError(f"{path} has a syntax error in {place}: {error.msg}") from None
    texts = ["".join(c["source"]) for c in document["cells"] if c.get("cell_type") == "markdown"]
    title = next((text.splitlines()[0][2:] for text in texts if text.startswith("# ")), path.stem)
    code = ["".join(c["source"]) for c in document["cells"] if c.get("cell_type") == "code"]
    return Notebook(path=path.resolve(), title=title, settings=settings, code=code, **vars(found))


def shipped(groups: Sequence[str] = GROUPS) -> list[Notebook]:
    """Return the notebooks that come with mcmf, in reading order."""
    found = [[load(p) for p in sorted((HOME / "notebooks" / g).glob("*.ipynb"))] for g in groups]
    return [n for group in found for n in sorted(group, key=lambda n: n.settings.get("order", 99))]


def select(names: Sequence[str], everything: bool) -> list[Notebook]:
    """Return the notebooks with the given names or paths. The default is the paper's notebooks."""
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
    """Map each notebook's name to the parameter values that --quick and -p set for it."""
    result = {n.stem: dict(n.settings.get("quick", {})) if quick else {} for n in notebooks}
    if quick and (slow := [n.stem for n in notebooks if "quick" not in n.settings]):
        warnings.warn(
            f"--quick does nothing for {', '.join(slow)}. This option needs a notebook whose "
            "metadata lists faster parameter values under `mcmf.quick`. Use -p to set such values.",
            stacklevel=2,
        )
    for name, text in pairs:
        if name == "out_dir":
            raise ValueError("set the output folder with --out, not with -p out_dir")
        affected = [n for n in notebooks if name in n.defaults]
        if not affected:
            known = {key for n in notebooks for key in n.defaults}
            hint = (
                _hint(name, known)
                if known
                else "Tag the cell that sets the default values. The tag must be `parameters`."
            )
            raise ValueError(f"none of the chosen notebooks has a parameter {name!r}. {hint}")
        for notebook in affected:
            if name in notebook.inputs_of_derived:
                raise ValueError(
                    f"the parameters cell of {notebook.stem} uses `{name}` in a computation, "
                    f"which would ignore -p {name}. Move the computation to the next cell."
                )
            if name in notebook.ignored:
                warnings.warn(
                    f"-p {name} has no effect on {notebook.stem}, whose code does not use "
                    f"`{name}`. Set the value where you define `channel` and `sampling`.",
                    stacklevel=2,
                )
            example = notebook.first_values[name]
            result[notebook.stem][name] = parameters.parse_value(name, text, example)
    return result


def _expanded(names: Sequence[str]) -> list[str]:
    """Expand patterns such as *.ipynb, because the shells of Windows do not expand them."""
    return [path for name in names for path in ("*" in name and sorted(glob(name))) or [name]]


def _hint(name: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(name, sorted(known), n=1, cutoff=0)
    return f"Did you mean {nearest[0]!r}? `mcmf list` shows the notebooks and their parameters."
