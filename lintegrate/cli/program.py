"""What all commands share: how a reply, a warning or an error reaches the user, and the exit status."""

from __future__ import annotations

import gc
import io
import json
import logging
import math
import os
import shutil
import sys
import textwrap
import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any, NoReturn, TextIO

import click

from lintegrate.cli.signals import Signals
from lintegrate.errors import Fault, InputError
from lintegrate.report.terminal import WIDTH, fitted


class Exit(IntEnum):
    """The exit statuses of the program."""

    DONE = 0
    NO_PLAN = 1
    BAD_INPUT = 2
    DEFECT = 70
    INTERRUPTED = 130


@dataclass(frozen=True)
class Reply:
    """What a command returns: `data` is printed with `--json`, and otherwise `text`, which may be made on demand."""

    data: Mapping[str, Any]
    text: str | Callable[[], str] = ""
    exit: Exit = Exit.DONE


@dataclass
class Invocation:
    """One call of the program. `started` is a reading of `time.monotonic`."""

    started: float
    as_json: bool
    quiet: bool = False
    signals: Signals = field(default_factory=Signals)
    _uncounted: float = 0.0
    _paused_at: float | None = None

    @property
    def seconds(self) -> float:
        """The wall-clock time since the call began."""
        return time.monotonic() - self.started

    @property
    def counted_seconds(self) -> float:
        """The part of `seconds` that counts towards a time limit."""
        return (self.seconds if self._paused_at is None else self._paused_at) - self._uncounted

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        """Keep the time that passes meanwhile out of `counted_seconds`."""
        self._paused_at = paused_at = self.seconds
        try:
            yield
        finally:
            self._uncounted += self.seconds - paused_at
            self._paused_at = None


def invocation() -> Invocation:
    """The call that the running command belongs to."""
    return click.get_current_context().obj


def tell(line: str) -> None:
    """Write a line to standard error. A full disk or a closed terminal there must not cost the user the plan.

    For a terminal the line is broken at spaces. In a log it stays whole, so that it can be searched for.
    """
    if sys.stderr is not None:
        try:
            if sys.stderr.isatty() or "COLUMNS" in os.environ:
                line = fitted(line, shutil.get_terminal_size().columns)
            sys.stderr.write(line + "\n")
            sys.stderr.flush()
        except OSError:
            _discard(sys.stderr)


def examples(*lines: str) -> str:
    """The end of a help page, from command lines without the program's name."""
    room = WIDTH - len("    lintegrate  \\")  # click indents by two, and a continued line ends with a backslash.
    parts = (textwrap.wrap(line, room, break_on_hyphens=False, break_long_words=False) for line in lines)
    return "\b\nExamples:\n" + "\n".join("  lintegrate " + " \\\n    ".join(each) for each in parts)


def command(name: str, *example_lines: str) -> Callable[[Callable[..., Reply]], click.Command]:
    """Make a command, with `--json`, `--quiet` and these examples, of a function that returns a `Reply`."""

    def remember(context: click.Context, option: click.Parameter, value: bool) -> None:
        if not context.resilient_parsing:
            setattr(context.obj, str(option.name), value)

    def decorate(function: Callable[..., Reply]) -> click.Command:
        made = click.command(name, epilog=examples(*example_lines))(function)
        for names, text in (
            (["--json", "as_json"], "Print one JSON object on standard output."),
            (["--quiet", "-q"], "Show no progress."),
        ):
            made.params.append(click.Option(names, is_flag=True, expose_value=False, callback=remember, help=text))
        return made

    return decorate


class Program(click.Group):
    """Runs a command, prints its reply and exits. Whatever the user can put right ends without a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """The commands in the order in which they were added, which puts the planning commands first."""
        return list(self.commands)

    def main(self, args: Sequence[str] | None = None, *others: Any, **extra: Any) -> NoReturn:  # type: ignore[override]
        """Run the command that `args` name, or else the one on the command line."""
        start_up = time.process_time() if args is None else 0.0
        call = Invocation(time.monotonic() - start_up, as_json="--json" in (sys.argv[1:] if args is None else args))
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        with _messages() as warnings, call.signals.installed():
            try:
                extra |= {"standalone_mode": False, "obj": call}
                reply: Any = super().main(args, *others, **extra)
                if not isinstance(reply, Reply):  # help or the version has been shown
                    sys.exit(reply)
                text = "" if call.as_json else reply.text if isinstance(reply.text, str) else reply.text()
            except (Exception, KeyboardInterrupt) as error:
                reply, text = _explain(error), ""
            if call.as_json:
                text = json.dumps(_plain({**reply.data, "seconds": round(call.seconds, 3), "warnings": warnings}))
            status = reply.exit if _print(text) else Exit.BAD_INPUT
        if args is None:
            gc.freeze()  # the process ends here, and a last collection would only delay that
        sys.exit(int(Exit.INTERRUPTED if call.signals.interrupt.is_set() else status))


def _explain(error: BaseException) -> Reply:
    """Tell the user on standard error what went wrong, and return the same for `--json`."""
    if isinstance(error, click.Abort) and error.__cause__:  # click takes any file that ends early for Ctrl-D.
        error = error.__cause__
    if isinstance(error, KeyboardInterrupt):
        tell("Interrupted.")
        return Reply({"status": "error", "error": "Interrupted.", "faults": []}, exit=Exit.INTERRUPTED)
    if isinstance(error, click.ClickException):
        error.show()
        return Reply({"status": "error", "error": error.format_message(), "faults": []}, exit=Exit.BAD_INPUT)
    faults = _faults(error)
    if not faults:
        lines = "".join(traceback.format_exception(error))
        tell(f"{lines}This is a defect in lintegrate. Please report it with the lines above.")
        return Reply({"status": "error", "error": repr(error), "faults": []}, exit=Exit.DEFECT)
    for fault in faults:
        tell(f"Error: {fault}")
    data = {"status": "error", "error": "\n".join(map(str, faults)), "faults": [asdict(fault) for fault in faults]}
    return Reply(data, exit=Exit.BAD_INPUT)


def _faults(error: BaseException) -> Sequence[Fault]:
    if isinstance(error, InputError):
        return error.faults
    if isinstance(error, MemoryError):
        return [Fault("The memory ran out", "Use --method search, fewer --threads, or a machine with more memory")]
    if isinstance(error, OSError):
        file = Path(error.filename) if isinstance(error.filename, str | Path) else None
        return [Fault(error.strerror or str(error), "Check the path, its permissions and the free space", file)]
    return []


def _print(text: str) -> bool:
    """Print the reply, and return whether that went well. A reader that has left, as `head` does, is no error."""
    try:
        click.echo(text, nl=bool(text) and not text.endswith("\n"))
    except OSError as error:
        _discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            tell(f"Error: standard output cannot be written: {error.strerror}.")
            return False
    return True


def _discard(stream: TextIO) -> None:
    """Send the rest of a broken stream nowhere, or Python would try it again when it exits."""
    with suppress(OSError), Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _plain(value: Any) -> Any:
    """The value in JSON's own types. JSON has no infinity and no NaN, so they become null."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


class _Messages(logging.Handler):
    """Prints each warning and notice once, on whatever standard error is at that moment."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: set[str] = set()
        self.warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        message, is_warning = record.getMessage(), record.levelno >= logging.WARNING
        if message not in self.seen:
            self.seen.add(message)
            self.warnings += [message] * is_warning
            tell(f"{'Warning' if is_warning else 'Notice'}: {message}")


@contextmanager
def _messages() -> Iterator[list[str]]:
    """Show the package's log, and yield the list in which its warnings collect."""
    logger, handler = logging.getLogger("lintegrate"), _Messages()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield handler.warnings
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
