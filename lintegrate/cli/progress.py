"""Progress on standard error: a live line on a terminal, plain timed lines anywhere else."""

from __future__ import annotations

import json
import logging
import math
import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from lintegrate.cli.program import Invocation, tell
from lintegrate.process.budget import Progress
from lintegrate.process.result import relative_gap

_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 60.0
_SPINNER_WIDTH = 3


class Ticker:
    """The latest news of a run, as one line. A block keeps its best value and bound until the next one begins."""

    def __init__(self, call: Invocation, time_limit: float | None, trace: BinaryIO | None = None) -> None:
        self.call, self.time_limit, self._trace = call, time_limit, trace
        self.news = Progress("", "reading")

    def hear(self, progress: Progress) -> None:
        """Take in the news, and add a line to the trace if it holds a new best value or bound."""
        known = self.news if progress.stages == self.news.stages else progress
        best = min(_finite(known.objective, progress.objective), default=None)
        bound = max(_finite(known.bound, progress.bound), default=None)
        is_new = (progress.stages, best, bound) != (self.news.stages, self.news.objective, self.news.bound)
        self.news = replace(progress, objective=best, bound=bound, solution=None)
        if is_new and self._trace:
            row = {"seconds": round(self.call.seconds, 3), "stages": progress.stages, "activity": progress.activity}
            try:
                self._trace.write(json.dumps(row | {"objective": best, "bound": bound}).encode() + b"\n")
            except OSError as error:
                logging.getLogger(__name__).warning("The trace is incomplete: %s.", error.strerror)

    def line(self) -> str:
        """The news in one line. Where the terminal is too narrow, the bound is left out, and then the best value."""
        news = self.news
        stages = f"stage{'s' * ('-' in news.stages)} {news.stages}: " if news.stages else ""
        parts = {"time": f"{self.call.seconds:6.1f} s", "activity": stages + news.activity}
        for name, value in (("best", news.objective), ("bound", news.bound)):
            if value:
                parts[name] = f"{name} {value:,.{2 if abs(value) < 1e4 else 0}f}"
        if news.objective and news.bound:
            parts["gap"] = f"gap {relative_gap(news.objective, news.bound):.2%}"
        if self.time_limit is not None:
            parts["left"] = f"{max(0.0, self.time_limit - self.call.counted_seconds):.0f} s left"
        room = shutil.get_terminal_size().columns - _SPINNER_WIDTH
        for name in ("bound", "gap", "best"):
            if len("  ".join(parts.values())) > room:
                parts.pop(name, None)
        return "  ".join(parts.values())[:room]


def _finite(*values: float | None) -> list[float]:
    return [float(value) for value in values if value is not None and math.isfinite(value)]


@contextmanager
def showing_progress(
    call: Invocation, time_limit: float | None, trace: Path | None = None
) -> Iterator[Callable[[Progress], None]]:
    """Yield the function that takes the news. It may be called from any thread, and returns at once."""
    with ExitStack() as stack:
        log = stack.enter_context(trace.open("wb", buffering=0)) if trace else None
        ticker = Ticker(call, time_limit, log)
        display = _live_line if sys.stderr and sys.stderr.isatty() else _timed_lines
        yield ticker.hear if call.quiet else stack.enter_context(display(ticker))


@contextmanager
def _live_line(ticker: Ticker) -> Iterator[Callable[[Progress], None]]:
    """One line that is redrawn in place, and is gone when the run ends."""
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner = Spinner("dots")

    def draw() -> Spinner:
        spinner.update(text=Text(ticker.line()))
        return spinner

    console = Console(stderr=True, soft_wrap=True)
    with Live(console=console, get_renderable=draw, transient=True, refresh_per_second=5, redirect_stdout=False):
        yield ticker.hear


@contextmanager
def _timed_lines(ticker: Ticker) -> Iterator[Callable[[Progress], None]]:
    """A line when a block begins, and then at pauses that grow, so that the log of a long run stays short."""
    done = threading.Event()

    def show() -> None:
        tell(ticker.line())

    def hear(progress: Progress) -> None:
        begins = progress.stages != ticker.news.stages
        ticker.hear(progress)
        if begins:
            show()

    def repeat() -> None:
        while not done.wait(min(max(_FIRST_PAUSE, ticker.call.seconds / 5), _LONGEST_PAUSE)):
            show()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield hear
    finally:
        done.set()
        thread.join()
