"""Start and stop Jupyter kernels.

The kernels use the Python that runs mcmf. Kernels that the user registered in Jupyter are ignored.
"""

import contextlib
import os
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.channels import AsyncZMQSocketChannel
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from mcmf.cli.catalogue import HOME, Notebook

# The maximum length, in bytes, of the path of the system's temporary folder. macOS limits the path
# of a Unix socket to 103 bytes, and mcmf needs the rest for a subfolder and the socket's name.
MAX_SOCKET_FOLDER = 60
# The seconds that a kernel gets to end by itself after the last cell. In this time, Python writes
# the files that are still open and runs the `atexit` functions. papermill allows 2.5 s.
TIME_TO_END = 10
LAUNCH = Path(__file__).with_name("launch.py")  # the script that starts a kernel


class ShellChannel(AsyncZMQSocketChannel):
    """The connection on which the client sends code to the kernel, and waits for each reply."""

    def send(self, msg: dict[str, Any]) -> None:
        # While the client waits for a cell's reply, it also sends messages to widgets. ZeroMQ may
        # then miss the arrival of the reply, and the run would wait for ever. Reading `events`
        # makes ZeroMQ check again.
        super().send(msg)
        _ = self.socket and self.socket.events


class Kernel(AsyncKernelManager):
    """The kernel for one notebook. `private` is an empty folder for its sockets and settings."""

    def __init__(self, notebook: Notebook, private: Path, **options: Any) -> None:
        super().__init__(**options)
        self._notebook, self._private = notebook, private
        self.ended_normally = True
        if os.name == "posix":  # use private socket files instead of TCP ports
            self.transport, self.ip = "ipc", str(private / "s")

    @property
    def kernel_spec(self) -> KernelSpec:
        argv = [sys.executable, "-P", str(LAUNCH), str(self._notebook.path.parent)]
        argv += ["-f", "{connection_file}", "--log-level=ERROR", "--HistoryManager.enabled=False"]
        env = {"PYDEVD_DISABLE_FILE_VALIDATION": "1"}  # avoids a warning in older kernels
        if sys.getfilesystemencoding() == "ascii":
            env["PYTHONUTF8"] = "1"
        if self._notebook.is_shipped:  # mcmf's own notebooks must ignore the user's settings
            argv += ["--InteractiveShellApp.ignore_cwd=True"]
            argv += ["--InteractiveShellApp.exec_PYTHONSTARTUP=False"]
            env |= _isolation(self._private)
            # Use one thread for linear algebra (BLAS). These notebooks run in parallel, so more
            # threads would compete for the cores.
            env["OPENBLAS_NUM_THREADS"] = "1"
        # Write $ as $$, or Jupyter would replace $NAME by the environment variable NAME.
        env = {name: value.replace("$", "$$") for name, value in env.items()}
        return KernelSpec(argv=argv, language="python", env=env)

    def client(self, **options: Any) -> Any:
        """Return a client that never drops a message from the kernel, unlike the default client."""
        client = super().client(shell_channel_class=ShellChannel, **options)
        client.context.rcvhwm = 0  # 0 removes the limit on the number of waiting messages
        return client

    async def shutdown_kernel(self, *args: Any, **options: Any) -> None:  # type: ignore[override]
        """End the kernel. A user's kernel may first finish writing its files."""
        process = self.provisioner.process  # type: ignore[union-attr]
        # mcmf's own notebooks leave no file open, so their kernels are killed to save time.
        if not self._notebook.is_shipped:
            with contextlib.suppress(psutil.NoSuchProcess):  # `exit()` may have ended the kernel
                await self._let_end(psutil.Process(process.pid))
        self.kill()
        await super().shutdown_kernel(now=True)
        self.ended_normally &= self._notebook.is_shipped or process.returncode == 0

    async def _let_end(self, kernel: psutil.Process) -> None:
        """Let the kernel end like a Python script, and then stop the processes that it has left.

        The usual shutdown signals the child processes first. They then print tracebacks, and an
        open `multiprocessing.Pool` blocks the kernel before it writes its open files.
        """
        children = list(_attached_children(kernel))
        await self.request_shutdown()
        self.ended_normally = _wait_for([kernel], TIME_TO_END)
        for child in children:
            with contextlib.suppress(psutil.Error):
                child.terminate()
        # A process that the notebook started, such as a worker of multiprocessing, may still save
        # its results now. The kernel may be waiting for that process to end.
        if children:
            _wait_for([*children, kernel], TIME_TO_END)

    def kill(self) -> None:
        """End the kernel, and every process that its cells started."""
        process = getattr(self.provisioner, "process", None)
        if process is None:
            return
        with contextlib.suppress(psutil.Error):
            for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                with contextlib.suppress(psutil.Error):
                    member.kill()
        # Also kill the process group, because the loop above misses a process whose parent exited.
        if os.name == "posix":
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)


def manager_class(notebook: Notebook, private: Path, started: list[Kernel]) -> type[Kernel]:
    """Return a kernel manager class for `notebook`. Each new instance is added to `started`.

    The library nbclient shuts a kernel down only if nbclient itself created the kernel's manager.
    So we must give it a class, not an instance.
    """

    class Started(Kernel):
        def __init__(self, **options: Any) -> None:
            super().__init__(notebook, private, **options)
            started.append(self)

    return Started


def private_folder() -> tempfile.TemporaryDirectory:
    """Return a temporary folder for the kernel's Unix sockets, which need a short path."""
    fits = os.name != "posix" or len(os.fsencode(tempfile.gettempdir())) <= MAX_SOCKET_FOLDER
    return tempfile.TemporaryDirectory(dir=None if fits else "/tmp", ignore_cleanup_errors=True)


def _attached_children(kernel: psutil.Process) -> Iterator[psutil.Process]:
    """Yield the processes that `kernel` started, except those that were detached to outlive it."""
    for child in kernel.children(recursive=True):
        with contextlib.suppress(ProcessLookupError):
            if os.name != "posix" or os.getpgid(child.pid) == kernel.pid:
                yield child


def _wait_for(processes: list[psutil.Process], seconds: float) -> bool:
    """Wait at most `seconds` for all `processes` to end. Return whether they ended in time.

    `psutil.wait_procs` cannot be used, because it would discard the kernel's exit status.
    """
    deadline = time.monotonic() + seconds
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.02)
    return time.monotonic() < deadline


def _isolation(private: Path) -> dict[str, str]:
    """Return environment variables that hide the user's IPython profile and matplotlib backend."""
    env = {"IPYTHONDIR": str(private), "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    # Drop the empty and relative entries of PYTHONPATH, because they would let the notebook import
    # modules from the working folder.
    paths = [p for p in os.environ.get("PYTHONPATH", "").split(os.pathsep) if os.path.isabs(p)]
    checkout = [str(HOME)] if (HOME / "mcmf").is_dir() else []
    return env | {"PYTHONPATH": os.pathsep.join(checkout + paths)}
