"""One notebook's run through papermill. It counts only if every cell ran."""

import os
import re
import time
from pathlib import Path
from typing import Any, NoReturn

import nbformat
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_code_cell
from papermill.engines import papermill_engines

from mcmf.cli import kernel
from mcmf.cli.catalogue import Notebook
from mcmf.cli.parameters import HEADING, value_cells


class Failure(Exception):
    """The notebook did not finish. The message is for the user."""


class Job:
    """Runs `notebook` with `values`. All that it makes lands in `stage`, which is its alone."""

    def __init__(self, notebook: Notebook, values: dict[str, Any], stage: Path) -> None:
        self.notebook, self.values, self.stage = notebook, values, stage
        self.copy = stage / "notebooks" / f"{notebook.stem}.ipynb"
        self.document = _read(notebook.path)
        self.kernels: list[kernel.Kernel] = []

    def run(self, timeout: int, cwd: Path | None) -> float:
        """Returns the seconds that it took."""
        start, cells = time.perf_counter(), self.document.cells
        self.copy.parent.mkdir(parents=True)
        self.document.cells = _injected(cells, self.values)
        # The staging folder is set in a cell of its own, which the executed copy does not keep.
        staging = {"out_dir": str(self.stage)} if "out_dir" in self.notebook.defaults else {}
        kept = self.document.cells
        self.document.cells = _injected(kept, staging)
        try:
            self._execute(timeout, cwd)
        finally:
            text = nbformat.writes(nbformat.NotebookNode(self.document, cells=kept))
            self.copy.write_text(text + "\n", "utf-8", errors="backslashreplace")
        return time.perf_counter() - start

    def progress(self) -> str:
        """The cells that are done, and how far the running cell's own progress bar is."""
        started = self._started()
        text = "".join(o.get("text", "")[-300:] for c in started[-1:] for o in c.outputs[-1:])
        inner = [f", this cell {share}" for share in re.findall(r"(\d+%)\|", text)]
        done = max(len(started) - 1, 0)
        return f"{self.notebook.stem}: {done}/{len(self._code())} cells{''.join(inner[-1:])}"

    def kill(self) -> None:
        for one in self.kernels:
            one.kill()

    def _execute(self, timeout: int, cwd: Path | None) -> None:
        with kernel.private_folder() as private:
            manager = kernel.manager_class(self.notebook, Path(private), self.kernels)
            try:
                papermill_engines.execute_notebook_with_engine(
                    None,
                    self.document,
                    kernel_name="python3",
                    progress_bar=False,
                    execution_timeout=timeout,
                    kernel_manager_class=manager,
                    resources={"metadata": {"path": cwd and str(cwd)}},
                    coalesce_streams=True,
                    shutdown_kernel="immediate",
                )
            except TimeoutError:
                self._fail("it ran out of time. Raise --timeout if it needs longer.")
            except DeadKernelError:
                self._fail("the kernel died. It may have run out of memory.")
        # papermill stops at an error, but would call `sys.exit(0)` a success.
        if any(cell.metadata.papermill["status"] != "completed" for cell in self.document.cells):
            errors = [o for o in self._started()[-1].outputs if o.output_type == "error"]
            self._fail(self._explain(errors[-1]) if errors else "it stopped")

    def _code(self) -> list:
        return [cell for cell in self.document.cells if cell.cell_type == "code"]

    def _started(self) -> list:
        return [c for c in self._code() if c.metadata.get("papermill", {}).get("start_time")]

    def _fail(self, cause: str) -> NoReturn:
        """Blame the last cell that started. papermill may mark it and the later ones completed."""
        number = max(len(self._started()), 1)
        for i, cell in enumerate(self._code()[number - 1 :]):
            cell.metadata.papermill["status"] = "pending" if i else "failed"
        raise Failure(f"in cell [{number}]: {cause}")

    def _explain(self, error: Any) -> str:
        kind, message = error.ename, error.evalue
        if kind == "SystemExit":
            return f"it exits early (SystemExit: {message}). A run counts only if every cell ran."
        folder = self.notebook.path.parent
        names = [*re.findall("'([^']+)'", message), message.removesuffix(" not found.")]
        for name in names if kind in ("FileNotFoundError", "OSError") else []:
            if not os.path.isabs(name) and os.path.exists(folder / name):
                return f"{kind}: {message}\n  {name} lies beside the notebook: add --cwd '{folder}'"
        return f"{kind}: {message}"


def _read(path: Path) -> nbformat.NotebookNode:
    document = nbformat.v4.upgrade(nbformat.reads(path.read_text("utf-8-sig"), as_version=4))
    document.metadata.papermill = {"input_path": str(path)}  # the site finds its images by this
    for cell in document.cells:
        cell.metadata.pop("papermill", None)
        if cell.cell_type == "code" and "skip-execution" in cell.metadata.get("tags", []):
            raise ValueError(
                f"{path}: the cell {cell.source[:40]!r} is tagged skip-execution, but a run counts "
                "only if every cell ran. Remove the tag, or make it a raw cell."
            )
    return document


def _injected(cells: list, values: dict[str, Any]) -> list:
    """`cells` with `values` set after every cell of parameters, so that none undoes them."""
    if not values:
        return cells
    source = "\n".join([HEADING, *(f"{name} = {value!r}" for name, value in values.items()), ""])
    targets, result = value_cells(cells), []
    for cell in cells:
        result.append(cell)
        if any(cell is target for target in targets):
            result.append(new_code_cell(source, metadata={"tags": ["injected-parameters"]}))
    return result
