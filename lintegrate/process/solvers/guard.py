"""Runs a command for as long as its own standard input stays open: `python guard.py COMMAND...`.

A line on standard input asks the command to stop, on POSIX. The end of the input, which also comes when the process
that holds the other end is killed, kills it. So a solver never outlives the run that started it.
"""

import os
import signal
import subprocess
import sys
import threading


def _follow_input(child: "subprocess.Popen[bytes]") -> None:
    while os.read(0, 1):
        child.send_signal(signal.SIGINT)
    child.kill()


if __name__ == "__main__":
    command = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL)
    signal.signal(signal.SIGTERM, lambda *_: command.kill())
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Windows, Ctrl-C reaches every process of the console.
    threading.Thread(target=_follow_input, args=(command,), daemon=True).start()
    sys.exit(command.wait())
