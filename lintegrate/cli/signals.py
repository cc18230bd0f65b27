"""Ctrl-C and SIGTERM: an orderly stop while a plan is being made, and an immediate one otherwise."""

from __future__ import annotations

import logging
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_ECHO_SECONDS = 2.0
"""`timeout` and `make` pass on a signal that their whole group gets, so a quick repeat is the same request."""


class Signals:
    """Both signals raise `KeyboardInterrupt`, until `defer` is called.

    From then on they set `interrupt`, so that the best plan can be completed and written. A later Ctrl-C gives that up.
    """

    def __init__(self) -> None:
        self.interrupt = threading.Event()
        self._deferred = False
        self.notice = "Stopping with the best plan so far. Ctrl-C again gives it up."
        self._first_signal: float | None = None

    def defer(self) -> threading.Event:
        """From now on a signal only sets the event that this returns."""
        self._deferred = True
        return self.interrupt

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Python runs handlers only when the main thread leaves a solver's C code, so a thread listens as well."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        receiver, sender = socket.socketpair()
        sender.setblocking(False)
        threading.Thread(target=self._listen, args=(receiver,), daemon=True).start()
        wakeup = signal.set_wakeup_fd(sender.fileno())
        handlers = {number: signal.signal(number, self._handle) for number in _STOP_SIGNALS}
        try:
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
            signal.set_wakeup_fd(wakeup)
            sender.close()

    def _listen(self, receiver: socket.socket) -> None:
        with receiver:
            while number := receiver.recv(1):
                if number[0] in _STOP_SIGNALS and self._deferred and not self.interrupt.is_set():
                    self.interrupt.set()
                    logging.getLogger(__name__).info(self.notice)

    def _handle(self, number: int, frame: object) -> None:
        if self._first_signal is None:
            self._first_signal = time.monotonic()
        insists = number == signal.SIGINT and time.monotonic() - self._first_signal > _ECHO_SECONDS
        if insists or not self._deferred:
            raise KeyboardInterrupt
