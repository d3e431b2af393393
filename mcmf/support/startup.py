"""Let Ctrl-C end the `mcmf` command without a traceback while Python still imports the package.

The command cannot catch Ctrl-C in its first second, because Python imports mcmf, NumPy and SciPy
before any code of the command runs. No file has been written by then, so Ctrl-C may simply end the
process. Importing this module changes nothing in any other program that uses mcmf.
"""

import signal
import sys
from pathlib import Path

# While `python -m mcmf` imports the package, sys.argv holds "-m" in place of the module's name.
_WORDS = sys.orig_argv[-len(sys.argv) :] if sys.argv[:1] == ["-m"] else sys.argv
_IS_COMMAND = [Path(word).stem for word in _WORDS[:1]] == ["mcmf"]
# A command that a shell script starts in the background ignores Ctrl-C, and must continue to do so.
_IS_QUIET = _IS_COMMAND and signal.getsignal(signal.SIGINT) != signal.SIG_IGN
if _IS_QUIET:
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def finish() -> None:
    """Let Ctrl-C raise KeyboardInterrupt again, so that the command can clean up."""
    if _IS_QUIET:
        signal.signal(signal.SIGINT, signal.default_int_handler)
