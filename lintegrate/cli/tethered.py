"""The command line for one run of a batch. It stops, as on SIGTERM, once its standard input closes."""

import os
import signal
import threading

from lintegrate.cli import main


def _stop_when_let_go() -> None:
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_stop_when_let_go, daemon=True).start()
    main(prog_name="lintegrate")
