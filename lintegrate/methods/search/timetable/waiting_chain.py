"""The annealing chain for passengers who wait at their origin and may find their vehicle full."""

from __future__ import annotations

import numpy as np

from lintegrate.methods.search.timetable.chain import Chain, Phase
from lintegrate.methods.search.timetable.moves import Mix
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.methods.search.timetable.scan import Scan, scanned_cost
from lintegrate.methods.search.timetable.spacing import SpacingEstimator
from lintegrate.methods.search.timetable.waiting_moves import Check, make_waiting_moves

_CHECKED_MIX = Mix(tree=0.5, push=0.2, rerouting=0.0, crossing=0.0, most_services=3)
_COLDEST_PROPOSALS, _PROPOSAL_RANGE = 0.3, 60.0
"""Proposals are drawn hotter than they are judged, by a random factor up to this range, since the estimate errs."""
_MOST_WORK_FOR_EVERY_SCORE = 1_000_000


class WaitingChain(Chain):
    """The moves weigh an estimate that is renewed at each routing. Every score comes from the exact scan."""

    def __init__(self, problem: TimetableProblem, seed: tuple[int, ...]) -> None:
        super().__init__(problem, seed)
        assert problem.waiting is not None
        self._waiting, self._scan = problem.waiting, Scan.for_drives(problem.waiting.drives)
        self._cycles = self._waiting.cycles
        self._estimator = SpacingEstimator(problem.network, problem.graph, self._waiting.wait_factor)
        self._has_estimate = self._wants_score = False

    def refresh(self, temperature: float, reroute: bool, grace: float = 0.0) -> None:
        """In a city a scan takes far longer than a step of moves, so there only a new routing is scored."""
        reroute = reroute or not self._has_estimate
        self._wants_score = reroute or self._waiting.work <= _MOST_WORK_FOR_EVERY_SCORE
        super().refresh(temperature, reroute, grace)

    def score_now(self) -> None:
        """Scan the present timetable, however long that takes."""
        self._wants_score = True
        super().score_now()

    def _reroute(self) -> None:
        event_times = (self._times[self.problem.graph.node] + self.problem.graph.offset) % self.problem.graph.period
        loads = self._waiting.assigner.assign(self._lengths(), event_times, self._estimator).loads
        self._passenger_weights = self._weights_of(loads)
        self._spacing, self._has_estimate = self._estimator.take(self.problem.block.rates.travel_time), True

    def _travel_time(self) -> float | None:
        if not self._wants_score:
            return None
        return scanned_cost(self._waiting.drives, self._scan, self._times, self._waiting.crowding)

    def _make_moves(self, mix: Mix, moves: int, temperature: float, phase: Phase) -> None:
        waiting, timing, terminals = self._waiting, self._timing, self._matching.terminals
        rides, turnarounds = np.flatnonzero(self.problem.runs_on), np.arange(terminals.first_arc, len(timing.tail))
        check = Check(
            drives=waiting.drives,
            scan=self._scan,
            crowding=waiting.crowding,
            weight=float(self.problem.block.rates.travel_time),
            vehicle_arcs=np.append(rides, turnarounds),
            vehicle_weight=np.append(self._vehicle_weights[rides], timing.weight[turnarounds]),
            temperature=temperature if phase.is_checked else 0.0,
            old_time=np.zeros_like(self._times),
            old_turnarounds=np.zeros((len(turnarounds), 3), dtype=np.int64),
        )
        if phase.is_checked:
            temperature = (
                max(temperature, _COLDEST_PROPOSALS * self.problem.heat) * _PROPOSAL_RANGE ** self._rng.random()
            )
            mix = _CHECKED_MIX._replace(crossing=mix.crossing)
        state = (timing, self._services, terminals, self._spacing, check)
        make_waiting_moves(*state, *self._workspace, mix, moves, temperature, int(self._rng.integers(2**31)))
