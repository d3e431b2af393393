"""Make sure that .venv belongs to this folder, and to the Python that runs this script.

`make` runs the script before every command. A virtual environment holds absolute paths. So in a
copied or renamed folder, it would still run the package and the notebooks of the original folder.

The script must also start on an old Python, so that it can say which version is needed.
"""

import importlib.util
import shutil
import subprocess
import sys
import venv
from pathlib import Path
from urllib.parse import unquote

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
# Only an environment that this script made has this file. No other environment is ever removed.
MARK = VENV / ".made-by-make"
# The environment's Python runs this code. It fails if the environment is damaged. Otherwise it
# prints which Python it is, and then the address of the folder from which mcmf was installed.
PROBE = """
import importlib.metadata, json, os, sys
assert sys.prefix != sys.base_prefix
print(ascii([os.path.realpath(sys.base_prefix), sys.version_info[:2]]))
for package in importlib.metadata.distributions(name="mcmf"):
    origin = json.loads(package.read_text("direct_url.json") or "{}")
    if origin.get("dir_info", {}).get("editable"):
        print(origin["url"])
"""


def mismatch() -> str:
    """Say why the existing environment cannot be used. Return "" if it can."""
    try:
        probe = [VENV / "bin/python", "-I", "-c", PROBE]
        answer = subprocess.check_output(probe, text=True, stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return "does not work"
    python, *folders = answer.splitlines()
    if any(Path(unquote(url.removeprefix("file://"))).resolve() != ROOT for url in folders):
        return "was made for another folder"
    if python != ascii([str(Path(sys.base_prefix).resolve()), sys.version_info[:2]]):
        return "was made with another Python"
    return ""


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("mcmf needs Python 3.11 or later. Name one, as in: make figures PYTHON=python3.11")
    exists = VENV.exists() or VENV.is_symlink()
    problem = mismatch() if exists else ""
    if exists and not problem:
        return
    if exists and (VENV.is_symlink() or not MARK.exists()):
        sys.exit(
            f"The environment .venv {problem}. It may hold your own packages, so make does not "
            f"remove it. Delete {VENV}, and run make again."
        )
    if not importlib.util.find_spec("ensurepip"):
        sys.exit(f"{sys.executable} cannot install pip. On Debian or Ubuntu, install python3-venv.")
    if exists:
        print(f"The environment .venv {problem}, so it is rebuilt.", flush=True)
        shutil.rmtree(VENV)
    try:
        # If this script runs in the old environment, `venv` still uses the Python behind it.
        venv.create(VENV, symlinks=True, with_pip=True)
        MARK.touch()
    except BaseException:
        shutil.rmtree(VENV, ignore_errors=True)
        raise


if __name__ == "__main__":
    main()
