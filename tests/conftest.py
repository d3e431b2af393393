import contextlib
import io
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from unittest import mock

import pytest

from mcmf.cli.catalogue import select, shipped
from mcmf.cli.main import skip_slow_import

skip_slow_import()


def pytest_configure(config):
    marker = "middle_release: runs the notebooks of a release between the oldest and the newest"
    config.addinivalue_line("markers", marker)


def pytest_generate_tests(metafunc):
    """Repeat each test that has a `notebook` argument for every notebook that comes with mcmf.

    Tests of the same notebook share an xdist worker, so that the notebook is executed only once.
    """
    if "notebook" in metafunc.fixturenames:
        slowest_first = sorted(shipped(), key=lambda n: -n.settings.get("seconds", 0))
        marks = {n.stem: pytest.mark.xdist_group(n.stem) for n in slowest_first}
        cases = [pytest.param(n, id=n.stem, marks=marks[n.stem]) for n in slowest_first]
        metafunc.parametrize("notebook", cases)


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("MCMF_TEST_DATA")
    if not folder:
        pytest.skip("set MCMF_TEST_DATA to the folder with the recorded traces")
    return Path(folder)


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def command():
    """Return a function that runs the `mcmf` command in a subprocess."""

    def run(*args, cwd, env=None):
        return subprocess.run(
            [sys.executable, "-m", "mcmf", *map(str, args)],
            cwd=cwd,
            env=os.environ | (env or {}),
            capture_output=True,
            text=True,
            timeout=1500,
        )

    return run


@pytest.fixture(scope="module")
def chromium():
    """Start Chromium once for a file of tests, or skip the test if Chromium is not installed."""
    api = pytest.importorskip("playwright.sync_api")
    binary = shutil.which("chromium") or shutil.which("chromium-browser")
    if not binary:
        pytest.skip("Chromium is not on the PATH")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=binary)
        yield browser
        browser.close()


@pytest.fixture
def browser(chromium):
    """Return Chromium. The test's pages are closed afterwards, with their cookies and history."""
    yield chromium
    for context in chromium.contexts:
        context.close()


def run_cells(notebook, values, until=None, variables=None):
    """Run a notebook's cells in this process, and return the notebook's variables.

    The dictionary `values` overrides the notebook's parameters. If `until` names a variable, the
    run stops after the cell that defines that variable.
    """
    import matplotlib.pyplot as plt
    import nbformat

    plt.switch_backend("agg")
    variables = variables or {}
    with plt.rc_context(), contextlib.redirect_stdout(io.StringIO()):
        for cell in nbformat.read(notebook.path, 4).cells:
            if cell.cell_type == "code" and until not in variables:
                exec(cell.source, variables)
            if "parameters" in cell.metadata.get("tags", []):
                variables |= values
    plt.close("all")
    return variables


@pytest.fixture(scope="session")
def ran(tmp_path_factory):
    """Return a function that runs a notebook with its default parameters and returns its variables.

    The variables are cached, so a second call does not run the notebook again.
    """

    @cache
    def run(stem):
        (notebook,) = select([stem], everything=False)
        return run_cells(notebook, {"out_dir": tmp_path_factory.mktemp(stem)})

    return run


@pytest.fixture
def execute(tmp_path):
    """Return a function that runs a notebook with the parameter values of the option --quick.

    Keyword arguments set further parameters, or override those values. The function returns the
    notebook's variables. To save time, the figures are not rendered.
    """

    def run(name, until=None, variables=None, **values):
        (notebook,) = select([str(name)], everything=False)
        values = notebook.settings.get("quick", {}) | values | {"out_dir": tmp_path}
        with (
            mock.patch("matplotlib.figure.Figure.savefig", unsaved),
            mock.patch("matplotlib.backends.backend_agg.FigureCanvasAgg.print_png"),
        ):
            return run_cells(notebook, values, until, variables)

    def unsaved(figure, *_, **__):
        for ax in figure.axes:  # Computing the ticks raises an error if an axis cannot be drawn.
            ax.get_xticks(), ax.get_yticks()

    return run
