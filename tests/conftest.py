import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("MCMF_TEST_DATA")
    if not folder:
        pytest.skip("set MCMF_TEST_DATA to the folder of outside reference data")
    return Path(folder)


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def command():
    """Runs `mcmf ...` in a process of its own."""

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
