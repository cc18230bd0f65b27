"""Small calls that make numba compile every kernel of the search. `compilation.py` says which parts a run needs."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.lines.construction import build_event_network
from lintegrate.methods.search.design.walks import Ground, Walk
from lintegrate.methods.search.lines.forecast import Assumptions, Forecaster
from lintegrate.methods.search.timetable.annealing import new_chain
from lintegrate.methods.search.timetable.chain import Phase
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.methods.search.timetable.tight_fleet import Runs, Space, tighten
from lintegrate.passengers.assignment import Assigner
from lintegrate.passengers.departures import EvenArrivals
from lintegrate.passengers.line_sweep import times_on_lines
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, Plan
from lintegrate.transit.ptn import Edge, Ptn, Stop
from lintegrate.transit.rules import PassengerRules, Weights

_LINE, _DEMAND = Line(1, (1,), (1, 2)), Demand.of([1], [2], [1])


def _instance(origin_wait: float = 0.0) -> Instance:
    """A PTN of one edge."""
    ptn = Ptn({1: Stop(1, ""), 2: Stop(2, "")}, {1: Edge(1, 1, 2, 1.0, 0, 1)})
    return Instance("", ptn, {1: _LINE}, _DEMAND, passenger_rules=PassengerRules(origin_wait))


def _make_a_move(first: int, origin_wait: float = 0.0) -> None:
    """In the block from this stage to the timetable."""
    instance = _instance(origin_wait)
    network = build_event_network(instance, {1: 1})
    plan = Plan({1: 1}, network, np.zeros(len(network.activities)), np.zeros(len(network.events), dtype=np.int64))
    chain = new_chain(TimetableProblem(Block(instance, first, TIMETABLE, Weights(), plan), plan), (0,))
    chain.refresh(1.0, reroute=True)
    chain.move(1, 1.0, Phase(1.0, 1.0, 1.0))


def _forecast_lines() -> None:
    instance = _instance()
    forecaster = Forecaster(Block(instance, LINES, TIMETABLE, Weights(), Plan()), [_LINE])
    forecaster.forecast(np.ones(1, np.int64), Assumptions())
    times_on_lines(instance, [_LINE], _DEMAND)


def _tighten_a_fleet() -> None:
    zero, square = np.zeros(1, dtype=np.int64), np.zeros((1, 1), dtype=np.int64)
    tighten(Runs(1, zero, zero, zero, zero, square, square, 1), Space.empty(1, 1), 1, 1.0, 0)


def _assign_passengers() -> None:
    instance = _instance()
    network = build_event_network(instance, {1: 1})
    lengths, times = np.ones(len(network.activities)), np.zeros(len(network.events), dtype=np.int64)
    Assigner(network, _DEMAND, instance.perception, compiled=True).assign(lengths, times, EvenArrivals(1.0, 1))


def _design_lines() -> None:
    rng = np.random.default_rng(0)
    Walk(Ground(Block(_instance(), LINES, TIMETABLE, Weights(), Plan()), rng), (), Assumptions(), rng)


EXERCISES: dict[str, Callable[[], None]] = {
    "design": _design_lines,
    "waiting": lambda: _make_a_move(ROUTES, origin_wait=1.0),
    "timetable": lambda: _make_a_move(TIMETABLE),
    "lines": _forecast_lines,
    "rerouting": lambda: _make_a_move(ROUTES),
    "fleet": _tighten_a_fleet,
    "assignment": _assign_passengers,
}
