"""Test the end of a user's notebook whose child processes are still running.

Plain papermill is no reference here, because it often loses the open files of such a notebook.
"""

import os

import psutil
import pytest
from small_notebooks import notebook

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="uses signals")]

LEAVE_OPEN = "file = open(out_dir + '/open.txt', 'w'); file.write('kept')"
# This child prints an empty line when it is ready. It needs half a second to save its result.
SAVER = """
import signal, sys, time
def save(*_):
    time.sleep(0.5)
    print("saved", file=open(sys.argv[1], "w"))
    sys.exit()
signal.signal(signal.SIGTERM, save)
print(flush=True)
time.sleep(600)
"""
POOLS = [
    "import multiprocessing\npool = multiprocessing.Pool(2)\npool.map(abs, [1, 2])",
    "spawned = multiprocessing.get_context('spawn').Pool(1)\nspawned.map(abs, [1])",
    "import concurrent.futures as futures\nexecutor = futures.ProcessPoolExecutor(1)\n"
    "executor.submit(abs, 1).result()",
    # With only one task, some of the workers are still starting when the notebook ends.
    "from joblib import Parallel, delayed\nParallel(3)([delayed(abs)(1)])",
]


@pytest.fixture
def run(command, tmp_path):
    """Return a function that runs the cells, and checks that an open file is not lost."""

    def run(*cells, warnings=0):
        notebook(tmp_path / "a.ipynb", LEAVE_OPEN, *cells)
        result = command("reproduce", "a.ipynb", "--out", "out", cwd=tmp_path)
        assert result.returncode == 0
        assert [line.split(":")[0] for line in result.stderr.splitlines()] == ["Warning"] * warnings
        assert (tmp_path / "out/open.txt").read_text() == "kept"

    return run


def test_pools_of_workers_that_stay_open(run):
    run(*POOLS)


def test_a_child_that_keeps_the_kernel_waiting_is_stopped_with_a_warning(run):
    start = "import multiprocessing as mp, time\nmp.Process(target=time.sleep, args=[600]).start()"
    run(start, warnings=1)


def test_a_child_can_save_its_result_and_a_detached_child_keeps_running(run, tmp_path):
    run(
        f"import sys; from subprocess import *\nwords = [sys.executable, '-c', {SAVER!r}]",
        "child = Popen([*words, out_dir + '/child.txt'], stdout=PIPE)\nchild.stdout.readline()",
        "job = Popen(['sleep', '60'], start_new_session=True, stdout=DEVNULL, stderr=DEVNULL)",
        "print(job.pid, file=open(out_dir + '/pid', 'w'))",
    )
    assert (tmp_path / "out/child.txt").read_text() == "saved\n"
    detached = psutil.Process(int((tmp_path / "out/pid").read_text()))
    assert detached.status() != psutil.STATUS_ZOMBIE
    detached.kill()


def test_the_children_of_a_crashed_kernel_are_stopped(command, tmp_path):
    start = "from subprocess import *\njob = Popen(['sleep', '60'], stdout=DEVNULL, stderr=DEVNULL)"
    crash = "import os; print(job.pid, file=open('pid', 'w'), flush=True); os._exit(1)"
    result = command("reproduce", notebook(tmp_path / "a.ipynb", start, crash), cwd=tmp_path)
    assert result.returncode == 1
    pid = int((tmp_path / "pid").read_text())
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
