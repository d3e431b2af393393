"""Run one notebook through papermill. The run succeeds only if no cell shows an error."""

import os
import re
import time
import warnings
from itertools import groupby
from pathlib import Path
from typing import Any, NoReturn

import nbformat
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_code_cell, new_markdown_cell
from papermill.engines import papermill_engines

from mcmf.cli import kernel, staging
from mcmf.cli.catalogue import LOOKS, Notebook, shipped
from mcmf.cli.parameters import HEADING, value_cells

# Printed lines that are also shown in the terminal, together with any indented lines below them.
HEADLINE = re.compile(r"(?m)^(?:Timing:|Result:|Response:|Marking:|Read ).*(?:\n  .*)*")
NOTICE = "changed-run"  # the id of the cell which says that a run differs from the notebook's text


class Failure(Exception):
    """Raised if a notebook does not finish. The error message is shown to the user."""


class Job:
    """One run of `notebook`. `values` maps parameter names to the values for this run.

    The notebook writes its results to `stage`. Its executed copy is saved as the file `copy`.
    """

    def __init__(self, notebook: Notebook, values: dict[str, Any], stage: staging.Stage) -> None:
        self.notebook = notebook
        self.values = values
        self.stage = stage
        self.copy = stage.home.with_name(f"{notebook.stem}.ipynb")
        # The names of the files in the stage that the notebook has written, and has deleted.
        self.written: list[str] = []
        self.deleted: set[str] = set()
        self.document = _read(notebook.path)
        self.document.cells[:0] = _notice(notebook, values)
        self.kernels: list[kernel.Kernel] = []

    def run(self, timeout: int, cwd: Path | None) -> float:
        """Run the notebook in the folder `cwd`, and return the running time in seconds.

        Raise `Failure` if a cell fails or takes longer than `timeout` seconds.
        """
        start = time.perf_counter()
        cells = self.document.cells = _injected(self.document.cells, self.values)
        sources = [cell.source for cell in cells]
        for cell in value_cells(cells) if "out_dir" in self.notebook.defaults else []:
            cell["source"] = staging.redirected(cell["source"], self.stage.path)
        before = self.stage.listing()
        try:
            self._execute(timeout, cwd)
        finally:
            for cell, source in zip(cells, sources):
                cell.source = source  # Do not save the path of the stage, which is only temporary.
            for cell in self._code():
                cell.outputs = _joined(cell.outputs)
            text = nbformat.writes(self.document)
            self.copy.write_text(text + "\n", "utf-8", errors="backslashreplace")
        after = self.stage.listing()
        self.written = [name for name, stamp in after.items() if stamp != before.get(name)]
        self.deleted = before.keys() - after.keys()
        return time.perf_counter() - start

    def progress(self) -> str:
        """Return a text with the number of finished cells and any progress bar's percentage."""
        started = self._started()
        text = "".join(o.get("text", "")[-300:] for c in started[-1:] for o in c.outputs[-1:])
        inner = [f", this cell {share}" for share in re.findall(r"(\d+%)\|", text)]
        done = max(len(started) - 1, 0)
        return f"{self.notebook.stem}: {done}/{len(self._code())} cells{''.join(inner[-1:])}"

    def warnings(self) -> list[str]:
        """Return the text of each UserWarning that the notebook showed, without repeats."""
        return list(dict.fromkeys(re.findall(r"\d: UserWarning: (.*)", self._printed("stderr"))))

    def headlines(self) -> list[str]:
        """Return what the notebook says about its input and timing, unless nothing was changed."""
        is_changed = self.values.keys() - LOOKS or not self.notebook.is_shipped
        return HEADLINE.findall(self._printed("stdout")) if is_changed else []

    def kill(self) -> None:
        for one in self.kernels:
            one.kill()

    def _execute(self, timeout: int, cwd: Path | None) -> None:
        errors: list[dict] = []  # the kernel's reply for each cell that had an error
        with kernel.private_folder() as private:
            manager = kernel.manager_class(self.notebook, Path(private), self.kernels)
            try:
                papermill_engines.execute_notebook_with_engine(
                    None,  # selects papermill's default engine
                    self.document,
                    kernel_name="python3",
                    progress_bar=False,
                    execution_timeout=timeout,
                    start_timeout=max(timeout, 60),  # A kernel starts slowly on a busy machine.
                    iopub_timeout=timeout,  # the time limit for receiving a cell's output
                    on_cell_executed=self._refuse_early_exit,
                    on_cell_error=lambda execute_reply, **_: errors.append(execute_reply),
                    kernel_manager_class=manager,
                    resources={"metadata": {"path": cwd and str(cwd)}},
                )
            except TimeoutError:
                self._fail("the cell took too long. Increase --timeout to give it more time.")
            except DeadKernelError:
                self._fail("the kernel died. It may have run out of memory.")
            finally:
                self.kill()  # nbclient does not stop the children of a kernel that has died.
        # Check that every cell ran, because papermill reports success if one calls `sys.exit(0)`.
        if any(cell.metadata.papermill["status"] != "completed" for cell in self.document.cells):
            self._fail(self._explain(errors[-1]["content"]))
        if not all(one.ended_normally for one in self.kernels):
            warnings.warn(
                f"the kernel of {self.notebook.stem} crashed after the last cell, or did not end "
                f"within {kernel.TIME_TO_END} s. A file that was still open may be incomplete. "
                "In the last cell, close your files and wait for your threads and processes.",
                stacklevel=1,
            )

    def _refuse_early_exit(self, cell_index: int, execute_reply: dict, **_: Any) -> None:
        """Raise `Failure` if a cell has called `exit()` or `quit()` and more code follows."""
        requests = [item["source"] for item in execute_reply["content"].get("payload", [])]
        later = [c for c in self.document.cells[cell_index + 1 :] if c.cell_type == "code"]
        if "ask_exit" in requests and any(cell.source.strip() for cell in later):
            self._fail("the notebook exits early with exit() or quit(), but every cell must run.")

    def _code(self) -> list:
        return [cell for cell in self.document.cells if cell.cell_type == "code"]

    def _printed(self, stream: str) -> str:
        return "".join(o.text for c in self._code() for o in c.outputs if o.get("name") == stream)

    def _started(self) -> list:
        return [c for c in self._code() if c.metadata.get("papermill", {}).get("start_time")]

    def _fail(self, cause: str) -> NoReturn:
        """Raise `Failure` for the last cell that started.

        Also mark that cell as failed and the later cells as pending, because papermill may have
        marked them as completed.
        """
        number = max(len(self._started()), 1)
        for i, cell in enumerate(self._code()[number - 1 :]):
            cell.metadata.papermill["status"] = "pending" if i else "failed"
        raise Failure(f"in cell [{number}]: {cause}")

    def _explain(self, error: dict) -> str:
        """Describe a cell's error. Suggest --cwd if a missing file is in the notebook's folder."""
        kind, message = error["ename"], error["evalue"]
        if kind == "SystemExit":
            return f"the notebook exits early (SystemExit: {message}), but every cell must run."
        folder = self.notebook.path.parent
        names = [*re.findall("'([^']+)'", message), message.removesuffix(" not found.")]
        for name in names if kind in ("FileNotFoundError", "OSError") else []:
            if not os.path.isabs(name) and os.path.exists(folder / name):
                advice = f"{name} is in the notebook's folder. Use --cwd '{folder}' to find it."
                return f"{kind}: {message}\n  {advice}"
        return f"{kind}: {message}"


def _read(path: Path) -> nbformat.NotebookNode:
    document = nbformat.v4.upgrade(nbformat.reads(path.read_text("utf-8-sig"), as_version=4))
    # `mcmf site` uses this path to find the images that the notebook links to.
    document.metadata.papermill = {"input_path": str(path)}
    document.cells = [cell for cell in document.cells if cell.get("id") != NOTICE]
    for cell in document.cells:
        cell.metadata.pop("papermill", None)
        if cell.cell_type == "code" and "skip-execution" in cell.metadata.get("tags", []):
            raise ValueError(
                f"{path}: the cell {cell.source[:40]!r} is tagged skip-execution, but every cell "
                "must run. Remove the tag, or make the cell a raw cell."
            )
    return document


def _notice(notebook: Notebook, values: dict[str, Any]) -> list:
    """Return a cell that warns the reader if the run differs from what mcmf's text describes."""
    original = notebook if notebook.is_shipped else _original(notebook)
    applied = [name for name in values if name not in notebook.ignored | LOOKS]
    changes = [f"`{name}`" for name in applied if values[name] != notebook.defaults.get(name)]
    if original and original.code != notebook.code:
        changes.append("the code")
    text = (
        f"> **This run differs from the defaults. Changed: {', '.join(changes)}.** The figures and "
        "tables show this run, but the text still describes the results for the defaults."
    )
    return [new_markdown_cell(text, id=NOTICE)] if original and changes else []


def _original(copy: Notebook) -> Notebook | None:
    """Return the notebook of mcmf that has the same title or file name as the user's `copy`."""
    return next((n for n in shipped() if n.title == copy.title or n.stem == copy.stem), None)


def _joined(outputs: list) -> list:
    """Join neighbouring pieces of printed text, because the kernel splits the text at random."""
    result = []
    for stream, group in groupby(outputs, key=lambda output: output.get("name")):
        pieces = list(group)
        if stream:
            pieces[0].text = "".join(piece.text for piece in pieces)
        result += pieces[:1] if stream else pieces
    return result


def _injected(cells: list, values: dict[str, Any]) -> list:
    """Return a copy of `cells` in which each parameters cell is followed by one that sets `values`.

    Setting the values only once is not enough, because a later parameters cell could reset them.
    """
    if not values:
        return cells
    source = "\n".join([HEADING, *(f"{name} = {value!r}" for name, value in values.items()), ""])
    targets = value_cells(cells)
    result = []
    for cell in cells:
        result.append(cell)
        if any(cell is target for target in targets):
            result.append(new_code_cell(source, metadata={"tags": ["injected-parameters"]}))
    return result
