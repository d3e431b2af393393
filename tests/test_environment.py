"""Test that `make` uses only an environment that belongs to its own folder and Python.

To keep the tests short, a stand-in for pip only records the folder, as an editable install does.
"""

import os
import shutil
import subprocess
import sys

import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("make") or os.name != "posix", reason="needs make"),
    pytest.mark.xdist_group("make"),
]

INSTALL = """
import json, pathlib, sys, sysconfig
info = pathlib.Path(sysconfig.get_path("purelib"), "mcmf-1.dist-info")
info.mkdir(exist_ok=True)
(info / "METADATA").write_text("Name: mcmf")
origin = {"url": pathlib.Path.cwd().as_uri(), "dir_info": {"editable": True}}
(info / "direct_url.json").write_text(json.dumps(origin))
print("installed")
"""


def make(folder, *settings, **env):
    words = ["make", ".venv/.run", "INSTALL=.venv/bin/python install.py", *settings]
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("MAKE", "PYTHON"))}
    return subprocess.run(words, cwd=folder, env=clean | env, capture_output=True, text=True)


def installs(result):
    assert result.returncode == 0, result.stderr
    return "installed" in result.stdout


@pytest.fixture(scope="module")
def original(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("my clone é")
    shutil.copytree(root / "tools", folder / "tools")
    for name in "Makefile", "pyproject.toml", "constraints.txt":
        shutil.copy(root / name, folder)
    (folder / "install.py").write_text(INSTALL)
    assert installs(make(folder, f"PYTHON={sys.executable}"))
    (folder / ".venv/sign").touch()
    return folder


@pytest.fixture
def copy(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy", symlinks=True)


def test_the_right_environment_is_kept(original):
    assert not installs(make(original))
    assert not installs(make(original, f"PYTHON={sys.executable}"))
    assert (original / ".venv/sign").exists()


def test_a_copy_gets_its_own_environment_even_if_the_old_one_is_active(original, copy):
    active = f"{copy / '.venv/bin'}{os.pathsep}{os.environ['PATH']}"
    assert installs(make(copy, "PYTHON=python", PATH=active))
    assert not installs(make(copy))
    assert not (copy / ".venv/sign").exists() and (original / ".venv/sign").exists()
    assert str(copy) in (copy / ".venv/bin/activate").read_text()


def test_an_environment_that_make_did_not_create_is_never_removed(copy):
    (copy / ".venv/.made-by-make").unlink()
    result = make(copy)
    assert result.returncode and str(copy / ".venv") in result.stderr
    assert (copy / ".venv/sign").exists()


def test_nothing_is_removed_for_a_python_that_does_not_exist(copy):
    assert make(copy, "PYTHON=python0.1").returncode and (copy / ".venv/sign").exists()


def test_the_python_path_of_another_tool_is_ignored(original, tmp_path):
    (tmp_path / "sysconfig.py").write_text("raise ImportError('the wrong module')")
    (original / ".venv/.run").unlink()
    assert installs(make(original, PYTHONPATH=str(tmp_path)))
