"""Keeps an object in a process of its own, under caps on memory and time.

A reader that is written in Rust or C aborts its whole process when memory runs out, and cannot be interrupted.
"""

import os
import pickle
import resource
import signal
import subprocess
import sys
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from fleet.common.errors import InputError

CHILD = f"from {__name__} import serve; serve()"


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(BrokenPipeError):
        process.__exit__(None, None, None)


class Confined:
    def __init__(self, most_bytes: int, most_seconds: int) -> None:
        """The seconds are for each call."""
        self._caps = most_bytes, most_seconds
        # NumPy would reserve memory for a thread on every core.
        environment = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", CHILD],
            env=os.environ | environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        weakref.finalize(self, _end, self._process)

    def make(self, kind: type, *arguments: Any) -> None:
        self._ask(kind, arguments)

    def call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        return self._ask(method, arguments)

    def _ask(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        assert self._process.stdin
        assert self._process.stdout
        try:
            pickle.dump((self._caps, function, arguments), self._process.stdin)
            self._process.stdin.flush()
            fault, answer = pickle.load(self._process.stdout)
        except (BrokenPipeError, EOFError, pickle.UnpicklingError) as error:
            raise InputError(self._why_it_ended()) from error
        if fault:
            raise InputError(fault)
        return answer

    def _why_it_ended(self) -> str:
        most_bytes, most_seconds = self._caps
        is_late = self._process.wait() == -signal.SIGALRM
        need = f"{most_seconds} seconds" if is_late else f"{most_bytes >> 20:,} MB of memory"
        return f"The file takes more than {need} to read. Delete any cells far from its table, or save it as CSV."


def _cap(most_bytes: int, most_seconds: int) -> None:
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(most_seconds)
    # This fails where a lower cap is in force already, and on a system that has none.
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def serve() -> None:
    """The other side of `Confined`. It ends when its parent does, which closes its input."""
    # If the whole machine runs short of memory, Linux is to end this process before the server.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    held: list[Any] = []
    while True:
        try:
            caps, function, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        _cap(*caps)
        fault, answer = "", None
        try:
            if held:
                answer = function(*held, *arguments)
            else:
                held.append(function(*arguments))
        except InputError as error:
            fault = str(error)
        except MemoryError:
            return
        # A panic in Rust arrives as a BaseException.
        except BaseException as error:
            fault = f"The file cannot be read ({type(error).__name__}). It may be damaged."
        signal.alarm(0)
        pickle.dump((fault, answer), replies)
        replies.flush()
