"""What a command shows of its progress, and how its output shares the terminal with that."""

import math
import shutil
import time
from typing import Any, TextIO

from fleet.common.wording import printable

# A command that ends sooner than this shows no progress.
QUIET_SECONDS = 1.0
REDRAW_SECONDS = 0.1
LOG_SECONDS = 1.0
BAR_CELLS = 20


class ProgressLine:
    """One line that is rewritten on a terminal. Elsewhere it is silent, or with `log` gives a line for each step."""

    def __init__(self, stream: TextIO, *, log: bool = False) -> None:
        self.stream = stream
        self.log = log
        self.started = time.monotonic()
        self.shown_at = -math.inf
        self.shown = ""

    def __call__(self, share: float, step: str) -> None:
        now = time.monotonic()
        share = min(max(share, 0), 1)
        step = " ".join(printable(step).split())
        if self.stream.isatty():
            if now - self.started >= QUIET_SECONDS and now - self.shown_at >= REDRAW_SECONDS:
                bar = "#" * round(share * BAR_CELLS)
                line = f"[{bar:<{BAR_CELLS}}] {share:4.0%} {step}"[: shutil.get_terminal_size().columns - 1]
                self._show(f"\r{line:<{len(self.shown)}}", line, now)
        elif self.log and step != self.shown and now - self.shown_at >= LOG_SECONDS:
            self._show(f"{share:4.0%} {step}\n", step, now)

    def _show(self, written: str, shown: str, now: float) -> None:
        self.stream.write(written)
        self.stream.flush()
        self.shown = shown
        self.shown_at = now

    def clear(self) -> None:
        if self.shown and self.stream.isatty():
            self._show(f"\r{' ' * len(self.shown)}\r", "", self.shown_at)


class CommandOutput:
    """A stream that makes way on the terminal before it writes, and keeps users' text from steering that terminal."""

    def __init__(self, stream: TextIO, progress: ProgressLine) -> None:
        self.stream = stream
        self.progress = progress

    def write(self, text: str) -> None:
        self.progress.clear()
        self.stream.write(printable(text))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)
