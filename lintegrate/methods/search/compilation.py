"""Compiles the kernels on their first use, in child processes, so that limits and Ctrl-C hold meanwhile."""

from __future__ import annotations

import logging
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.jit import EDITION
from lintegrate.lines.construction import build_event_network
from lintegrate.methods.search.timetable.chain import Chain
from lintegrate.methods.search.timetable.moves import make_moves
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.process.budget import Budget
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.transit.plan import ROUTES, TIMETABLE, Plan
from lintegrate.transit.ptn import Edge, Ptn, Stop
from lintegrate.transit.rules import Weights

log = logging.getLogger(__name__)

_PARTS = ("moves", "routes")


def await_kernels(budget: Budget) -> bool:
    """Whether the kernels are ready before the budget ends.

    Compiling goes on in the background when the time is up, for the next step or the next run. It ends by itself.
    """
    if budget.spent:
        return False
    waiting = budget if budget.iterations is None else budget.extended()
    while any(child.poll() is None for child in _compilers()):
        if waiting.spent:
            for child in _compilers() if budget.interrupt.is_set() else ():
                child.kill()
                child.wait()
            return False
        time.sleep(0.05)
    return True


@cache
def _compilers() -> list[subprocess.Popen[bytes]]:
    """The children that fill numba's cache; none if it is filled, or if there is no place for it."""
    dispatcher: Any = make_moves
    folder = dispatcher.stats.cache_path
    index = f"*make_moves_{EDITION}*.py{sys.version_info.major}{sys.version_info.minor}*.nbi"
    if folder is None or dispatcher.signatures or any(Path(folder).glob(index)):
        return []
    log.info("Compiling the search, once after installing. It takes about 10 s, which count towards a time limit.")
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    return [subprocess.Popen([sys.executable, "-m", __name__, part], **quiet) for part in _PARTS]


def _exercise(part: str) -> None:
    """Call the kernels of one part, on a network of one edge."""
    network = Ptn({1: Stop(1, ""), 2: Stop(2, "")}, {1: Edge(1, 1, 2, 1.0, 0, 1)})
    instance = Instance("", network, {1: Line(1, (1,), (1, 2))}, Demand.of([1], [2], [1]))
    events = build_event_network(instance, {1: 1})
    plan = Plan({1: 1}, events, np.zeros(len(events.activities)), np.zeros(len(events.events), dtype=np.int64))
    block = Block(instance, ROUTES if part == "routes" else TIMETABLE, TIMETABLE, Weights(), plan)
    chain = Chain(TimetableProblem(block, plan), (0,))
    chain.refresh(1.0, reroute=True)
    if part == "moves":
        chain.move(1, 1.0, reroute=True)


if __name__ == "__main__":
    _exercise(sys.argv[1])
