"""Start a Jupyter kernel that reports every error of a cell. kernel.py runs this file as a script.

The first argument is the notebook's folder, and the others are for ipykernel. The script does not
import mcmf, which would slow down the start of the kernel.
"""

import gc
import sys
from collections.abc import Callable
from typing import Any

if __name__ == "__main__":
    sys.path.append(sys.argv.pop(1))  # last, so that a file there never hides an installed module
    if "--InteractiveShellApp.ignore_cwd=True" in sys.argv:  # true for mcmf's own notebooks
        # Block two modules that are slow to import, and that a run does not need.
        sys.modules["debugpy"] = sys.modules["jedi"] = None  # type: ignore[assignment]
        gc.set_threshold(200_000)  # Collect garbage rarely, since most objects stay in use.

from ipykernel.iostream import OutStream
from ipykernel.ipkernel import IPythonKernel
from ipykernel.kernelapp import launch_new_instance


class Strict(IPythonKernel):
    """A kernel that reports a cell as failed if IPython shows an error without raising it.

    IPython does so in %run, under %%capture and inside a widget, for example.
    """

    shown: BaseException | None  # the error that the current cell has shown

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        shell: Any = self.shell
        shell.showtraceback = self.watched(shell.showtraceback)
        shell.showsyntaxerror = self.watched(shell.showsyntaxerror)

    def watched(self, show: Callable) -> Callable:
        def note_and_show(*args: Any, **options: Any) -> Any:
            # If the user's own code catches an error and shows it, the cell has not failed.
            caller = sys._getframe(1).f_globals.get("__name__", "")
            if sys.exception() is not None and caller.startswith(("IPython.", "ipywidgets.")):
                self.shown = sys.exception()
            return show(*args, **options)

        return note_and_show

    async def do_execute(self, *args: Any, **options: Any) -> dict:
        self.shown = None
        reply = await super().do_execute(*args, **options)
        # For an error in an object's `_repr_html_`, ipykernel 7.4 replies with the name "NoneType".
        if self.shown is not None and reply.get("ename") in (None, "NoneType"):
            advice = "If you expect this error, give the cell the tag `raises-exception`."
            reply.update(status="error", ename=type(self.shown).__name__)
            reply.update(evalue=f"{self.shown}\n  {advice}")
        return reply

    def do_shutdown(self, restart: bool) -> Any:
        # At its end, a kernel may wait 10 s to send printed text, although the thread that sends
        # the text has already stopped. Nobody reads the text by then, so switch the sending off.
        OutStream.flush = lambda _: None  # type: ignore[method-assign, assignment]
        return super().do_shutdown(restart)

    async def _progressively_terminate_all_children(self) -> None:
        """Leave the child processes to `Kernel._let_end`, because ipykernel stops them too early.

        This overrides a private method. If a later ipykernel has no such method, nothing calls this
        one, and the kernel ends in its usual way.
        """


if __name__ == "__main__":
    launch_new_instance(kernel_class=Strict)
