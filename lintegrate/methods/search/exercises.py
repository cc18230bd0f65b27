"""Small calls that make numba compile every kernel. `python -m` this module with the name of a part runs that part.

Each part is compiled in a process of its own, so two parts should not call the same kernel.
"""

from __future__ import annotations

import sys
from collections.abc import Callable

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.lines.construction import build_event_network
from lintegrate.methods.search.timetable.chain import Chain
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.passengers.assignment import Assigner
from lintegrate.passengers.departures import EvenArrivals
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.transit.plan import ROUTES, TIMETABLE, Plan
from lintegrate.transit.ptn import Edge, Ptn, Stop
from lintegrate.transit.rules import Weights


def _refreshed_chain(first_stage: int) -> Chain:
    """A chain that is ready to move, on a PTN of one edge."""
    ptn = Ptn({1: Stop(1, ""), 2: Stop(2, "")}, {1: Edge(1, 1, 2, 1.0, 0, 1)})
    instance = Instance("", ptn, {1: Line(1, (1,), (1, 2))}, Demand.of([1], [2], [1]))
    network = build_event_network(instance, {1: 1})
    plan = Plan({1: 1}, network, np.zeros(len(network.activities)), np.zeros(len(network.events), dtype=np.int64))
    chain = Chain(TimetableProblem(Block(instance, first_stage, TIMETABLE, Weights(), plan), plan), (0,))
    chain.refresh(1.0, reroute=True)
    return chain


def _make_moves() -> None:
    _refreshed_chain(TIMETABLE).move(1, 1.0, reroute=True)


def _find_routes() -> None:
    problem = _refreshed_chain(ROUTES).problem
    network, instance = problem.network, problem.block.instance
    assigner = Assigner(network, instance.demand or Demand.of(), instance.perception, compiled=True)
    assigner.assign(np.ones(len(network.activities)), np.zeros(len(network.events), np.int64), EvenArrivals(1.0, 1))


EXERCISES: dict[str, Callable[[], None]] = {"moves": _make_moves, "routes": _find_routes}

if __name__ == "__main__":
    EXERCISES[sys.argv[1]]()
