import importlib
import pydoc
import re
import subprocess
import sys
import tomllib

import pytest
import yaml
from click.testing import CliRunner

import mcmf
from mcmf.cli.main import main
from mcmf.cli.record import read_record


def test_environment_agrees_with_pyproject(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((root / "environment.yml").read_text())["dependencies"]
    (extras,) = re.findall(r'-e "\.\[(.*)\]"', (root / "docs/development.md").read_text())
    needed = [d for extra in extras.split(",") for d in project["optional-dependencies"][extra]]
    expected = {*project["dependencies"], *needed, "python" + project["requires-python"]}
    assert {*conda, *pip["pip"]} - {"pip", "-e ."} == expected

    pinned = re.findall(r"(?m)^([\w-]+)==", (root / "constraints.txt").read_text())
    wanted = project["dependencies"] + sum(project["optional-dependencies"].values(), [])
    assert {re.match(r"[\w-]+", d)[0].replace("_", "-") for d in wanted} <= set(pinned)


def test_every_imported_package_is_declared_with_a_lower_bound(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["matlab"]
    declared = {name.split(">=")[0].replace("-", "_") for name in wanted if ">=" in name}
    paths = [*root.glob("mcmf/**/*.py"), *root.glob("notebooks/*/*.ipynb")]
    text = "".join(path.read_text("utf-8") for path in paths)
    found = re.findall(r'(?m)^[ "]*(?:import (\w+)|from (\w+)\S* import )', text)
    imported = {"".join(names) for names in found} - {"mcmf", *sys.stdlib_module_names}
    assert {name.lower().replace("pil", "pillow") for name in imported} - declared == set()


def test_the_site_gets_the_mistune_that_it_needs(root):
    """nbconvert accepts mistune 2, and mcmf uses mistune only through nbconvert."""
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    (bound,) = re.findall(r"mistune>=(\d+)", " ".join(project["dependencies"]))
    assert int(bound) >= 3


def test_the_version_is_the_same_everywhere(root):
    """If this test fails after a change of the version, run `make refresh`."""
    assert yaml.safe_load((root / "CITATION.cff").read_text())["version"] == mcmf.__version__
    assert CliRunner().invoke(main, ["--version"]).output.split()[-1] == mcmf.__version__
    recorded = {run["versions"]["mcmf"] for run in read_record(root / "figures").values()}
    assert recorded == {mcmf.__version__}


def test_every_public_name_is_in_the_docs(root):
    text = (root / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in mcmf.__all__ if f"`{name}" not in text] == []


@pytest.mark.slow
def test_a_wheel_works_outside_the_checkout(root, command, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=root, check=True)
    assert (tmp_path / f"mcmf-{mcmf.__version__}-py3-none-any.whl").exists()
    install = ["install", "--quiet", "--no-deps", "--no-index", "--target", tmp_path / "lib"]
    subprocess.run([sys.executable, "-m", "pip", *install, *tmp_path.glob("*.whl")], check=True)
    # Change a phrase in the notebook that the wheel installed. The output then shows whether the
    # command ran this notebook or the one in the repository.
    copy = tmp_path / "lib/mcmf/notebooks/paper/fig4_filter.ipynb"
    copy.write_bytes(copy.read_bytes().replace(b"The first two weights", b"Wheel weights"))
    env = {"PYTHONPATH": str(tmp_path / "lib")}
    assert command("reproduce", "fig4_filter", cwd=tmp_path, env=env).returncode == 0
    assert "Wheel weights" in (tmp_path / "figures/claims.csv").read_text("utf-8")
    assert command("site", "--out", "site", cwd=tmp_path, env=env).returncode == 0
    assert (tmp_path / "site/figures/fig3_ber.pdf").exists()
    assert (tmp_path / "site/docs_symbols.html").exists()
    assert not (tmp_path / "lib/mcmf/figures/notebooks").exists()


@pytest.mark.parametrize("module", ["mcmf", "mcmf.files", "mcmf.report", "mcmf.course"])
def test_help_shows_no_expanded_array_type(module):
    module = importlib.import_module(module)
    for value in filter(callable, map(vars(module).get, module.__all__)):
        assert not re.search("_Supports|_Nested|numpy.dtype", pydoc.render_doc(value)), value


@pytest.mark.slow
def test_plain_pytest_collects_without_xdist_or_what_windows_lacks(root):
    code = (
        "import signal, sys, pytest; vars(signal).pop('SIGHUP', None);"
        "sys.modules.update(pty=None, termios=None);"
        "sys.exit(pytest.main(['--collect-only', '-q', '-p', 'no:xdist', 'tests/cli']))"
    )
    result = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def test_import_is_light():
    code = "import mcmf, sys; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "numpy" in loaded
    assert not loaded & {"matplotlib", "IPython", "papermill", "pandas", "jupyter_client", "click"}
