"""Runs an `onwing` command in a process group that ends with its parent, however the parent ends.

The parent holds the writing end of the child's standard input. The system closes that even after SIGKILL.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

from onwing import cli


def start(*arguments: str) -> subprocess.Popen[bytes]:
    # This very code, whether it is installed or a checkout, and whatever the working folder holds.
    path = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", "-m", __name__, *arguments]
    return subprocess.Popen(command, env=os.environ | path, stdin=subprocess.PIPE, start_new_session=True)


def stop(child: subprocess.Popen[bytes]) -> None:
    """With all that it has started."""
    with suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGKILL)
    child.wait()
    assert child.stdin
    child.stdin.close()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    # The group that `start` made bears this process's id.
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    cli.main()
