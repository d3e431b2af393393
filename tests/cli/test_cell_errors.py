"""Test which cells make a run fail. Each test runs a small notebook in a real kernel."""

import time

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from mcmf.cli.catalogue import load
from mcmf.cli.job import Failure, Job
from mcmf.cli.staging import Stage

pytestmark = pytest.mark.slow

SCRIPTS = {
    "bad.py": "1 / 0",
    "outer.py": "get_ipython().run_line_magic('run', 'bad.py')",
    "exits.py": "raise SystemExit(3)",
    "ends.py": "raise SystemExit(0)",
}
# In these cells, IPython shows an error without raising it. Each cell's code maps to its error.
SHOWN = {
    "%run bad.py": "ZeroDivisionError: division by zero",
    "%run outer.py": "ZeroDivisionError",
    "%run exits.py": "SystemExit: 3",
    "%run bad.py\nfrom IPython.display import clear_output; clear_output()": "ZeroDivisionError",
    "%%capture\n1 / 0": "ZeroDivisionError",
    "%%capture kept\n1 / 0": "ZeroDivisionError",
    "%%capture\n1 +": "SyntaxError",
    "class A:\n    def _repr_html_(self): 1 / 0\nA()": "ZeroDivisionError",
    "%%capture\n%unknown": "UsageError: .*%unknown",
    "%%capture\nraise ExceptionGroup('two', [KeyError(), OSError()])": "ExceptionGroup: two",
    "import ipywidgets\nwith ipywidgets.Output(): 1 / 0": "ZeroDivisionError",
    "import ipywidgets\nipywidgets.interact(lambda x=0: 1 / x);": "ZeroDivisionError",
    "import ipywidgets\nw = ipywidgets.interactive(lambda x=1: 1 / x)\nw.children[0].value = 0": (
        "ZeroDivisionError"
    ),
}
UNKNOWN_MAGICS = {"%unknown": "UsageError: .*%unknown", "%%unknown\n1": "UsageError: .*%%unknown"}


@pytest.fixture
def run(tmp_path):
    """Return a function that runs the given cells as a notebook and returns the executed cells."""

    def run(*cells):
        for name, code in SCRIPTS.items():
            (tmp_path / name).write_text(code)
        nbformat.write(new_notebook(cells=list(cells)), tmp_path / "a.ipynb")
        job = Job(load(tmp_path / "a.ipynb"), {}, Stage(tmp_path / "home/0", tmp_path / "out"))
        job.run(timeout=120, cwd=tmp_path)
        return nbformat.read(job.copy, 4).cells

    return run


def allowed(source):
    return new_code_cell(source, metadata={"tags": ["raises-exception"]})


@pytest.mark.parametrize("source, error", (SHOWN | UNKNOWN_MAGICS).items())
def test_an_error_stops_the_run_and_is_named(source, error, run, tmp_path):
    with pytest.raises(Failure, match=rf"in cell \[2\]: .*{error}"):
        run(allowed("{}['other']"), new_code_cell(source), new_code_cell("open('later', 'w')"))
    assert not (tmp_path / "later").exists()


def test_the_message_for_an_error_that_is_only_shown_names_the_tag(run):
    with pytest.raises(Failure, match="raises-exception"):
        run(new_code_cell("%%capture\n1 / 0"))


def test_a_tag_allows_the_error_of_its_own_cell(run):
    cells = run(*map(allowed, SHOWN | UNKNOWN_MAGICS), new_code_cell("%tb"), new_code_cell("6 * 7"))
    assert cells[-1].outputs[0].data["text/plain"] == "42"


def test_an_error_that_the_code_handles_is_no_failure(run):
    sources = [
        "print('Traceback (most recent call last):\\nValueError: no')",
        "import traceback\ntry: 1 / 0\nexcept ZeroDivisionError: traceback.print_exc()",
        "%%capture\ntry: 1 / 0\nexcept ZeroDivisionError: pass",
        "%run ends.py",
        "try: 1 / 0\nexcept ZeroDivisionError: get_ipython().showtraceback()",
        "from mcmf.course import check",
        "def cancelling_weight(isi): 1 / 0\ncheck(cancelling_weight)",
    ]
    assert "ZeroDivisionError" in run(*map(new_code_cell, sources))[-1].outputs[0].text


def test_exit_in_the_last_cell_is_no_failure(run, tmp_path, recwarn):
    run(new_code_cell("file = open('x', 'w'); file.write('kept'); exit()"), new_code_cell(""))
    assert (tmp_path / "x").read_text() == "kept"
    assert not [warning for warning in recwarn if warning.category is UserWarning]


def test_a_kernel_that_does_not_end_is_stopped_with_a_warning(run, monkeypatch):
    monkeypatch.setattr("mcmf.cli.kernel.TIME_TO_END", 0.5)
    stubborn = "import atexit, signal, time; signal.signal(signal.SIGTERM, signal.SIG_IGN)"
    with pytest.warns(UserWarning, match="may be incomplete"):
        run(new_code_cell(stubborn), new_code_cell("atexit.register(time.sleep, 600)"))


def test_a_flood_of_output_arrives_whole(run, monkeypatch):
    """No output may be lost if the client reads the kernel's messages slowly.

    The client waits 5 s while the cell prints 5000 lines. With the default settings of nbclient and
    ZeroMQ, this wait would be too long and the messages would be too many.
    """
    process = NotebookClient.process_message

    def slowly(client, message, *args):
        if message["msg_type"] == "execute_input":
            time.sleep(5)
        time.sleep(0.001)
        return process(client, message, *args)

    monkeypatch.setattr(NotebookClient, "process_message", slowly)
    (cell,) = run(new_code_cell("for i in range(5000): print(i, 'x' * 200, flush=True)"))
    assert cell.outputs[0].text.split()[::2] == [str(i) for i in range(5000)]


def test_widgets_do_not_stall_a_run(run, tmp_path):
    """If the client misses a cell's reply, it notices the reply only at the time limit of 120 s."""
    sound = "interact(lambda n=441000: Audio([0, 1] * n, rate=44100));"
    sources = ["from IPython.display import Audio; from ipywidgets import interact", sound, sound]
    cells = run(*map(new_code_cell, sources + ["interact(lambda x=0: x);"] * 20))
    assert max(cell.metadata.papermill.duration for cell in cells) < 120
    assert "audio/wav" in (tmp_path / "home/a.ipynb").read_text("utf-8")
