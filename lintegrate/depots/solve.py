"""The solver: a flow gives the bound, dives into the linear program give schedules, and HiGHS closes a small gap."""

from __future__ import annotations

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from lintegrate.depots.diving import ITERATIONS_PER_STEP, dive
from lintegrate.depots.flow import Relaxation, relax
from lintegrate.depots.network import DEPOT, Network, Schedule
from lintegrate.depots.obstacles import Names, local_obstacle, shortage
from lintegrate.depots.prices import least
from lintegrate.depots.program import Estimate, count_rows, rules, union
from lintegrate.depots.rounding import depots_for_paths, schedule_by_depot
from lintegrate.depots.shortcuts import with_shortcuts
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import PROOF_GAP, BlockResult, Status, relative_gap
from lintegrate.process.solvers.adapter import HIGHS, Solver
from lintegrate.process.solvers.call import SolverCall, SolverResult
from lintegrate.transit.arrays import Ints
from lintegrate.transit.plan import VEHICLES

_PRICING_ROUNDS = (5, 4, 3, *[2] * 12)
"""The moves that each round of the linear program takes, for each of its rows. Better prices need fewer."""
_SETTLED_ROUNDS, _PRICE_TOLERANCE = 3, 0.015
"""The rounds end once this many have left no reduced cost further below 0 than this share of `Estimate.weight`."""
_PRICING_ITERATIONS = 768
_PRICING_SHARE = 0.3
_WEIGHT = 4.0
"""`Estimate.weight`, as a multiple of what it costs to get from one trip to the next."""
_DIVING_MOVES_PER_ROW = 12
_OPEN_TOURS = (0.25, 0.8)
"""The least and the greatest share of the tours whose trips a dive may give to other depots."""
_PATIENCE = 12
"""After this many dives without a gain it is the integer program's turn."""
_LARGEST_PROGRAM = 25_000
_BRIEF_NODES = 200
_NO_WAY = "No schedule brings every vehicle back to its own depot within the depots' places."


def schedule_vehicles(
    network: Network, budget: Budget, start: Schedule = (), names: Names | None = None, solver: Solver = HIGHS
) -> BlockResult[Schedule]:
    """The cheapest schedule that was found and a proved bound, or the reason why there is no schedule.

    With one depot the result is optimal. It is never worse than a valid `start`. The first schedule is made even if
    the budget is spent.
    """
    began, names = time.monotonic(), names or Names()
    result: BlockResult[Schedule] = BlockResult(VEHICLES, VEHICLES, "depots", Status.INFEASIBLE)
    network = with_shortcuts(network)
    if (reason := local_obstacle(network, names)) or (relaxation := relax(network)) is None:
        reason = reason or shortage(network, np.ones(network.depots, dtype=bool), names) or _NO_WAY
        return replace(result, reason=reason, seconds=time.monotonic() - began)

    search = _Search(network, budget, solver, relaxation, flow_seconds=time.monotonic() - began)
    search.run(start)
    result = replace(result, seconds=time.monotonic() - began)
    if search.best is not None:
        schedule = network.schedule(search.best)
        return replace(result, solution=schedule, objective=search.objective, bound=search.bound).judged(budget.gap)
    if math.isinf(search.bound):
        return replace(result, reason=_NO_WAY)
    reason = "No schedule within the depots' places was found in time, though there may be one."
    return replace(result, status=Status.NO_SOLUTION, bound=search.bound, reason=reason)


class _Search:
    """The best schedule and the best bound so far, and the steps that improve them.

    `current` is where the next dive begins. It is `best`, or while there is none, a schedule that leaves trips out.
    """

    def __init__(
        self, network: Network, budget: Budget, solver: Solver, relaxation: Relaxation, flow_seconds: float
    ) -> None:
        self.network, self.budget, self.solver, self.relaxation = network, budget, solver, relaxation
        self.flow_seconds = flow_seconds
        self.best: Ints | None = None
        self.current, self.rank = np.zeros(0, dtype=np.int64), (math.inf, math.inf)
        self.objective, self.bound = math.inf, 0.0
        self.iterations = 0
        self.random = np.random.default_rng(budget.seed)
        self.has_whole_costs = bool(np.all(network.cost == np.floor(network.cost)))
        self.rows = count_rows(network, network.moves)

    def run(self, start: Schedule) -> None:
        self._raise_bound(self.relaxation.bound)
        if start:
            depots = np.full(self.network.trips, -1)
            for tour in start:
                depots[list(tour.trips)] = tour.depot
            self._offer(schedule_by_depot(self.network, depots))
        self._round_relaxation()
        if self._is_over():
            return
        estimate = self._relax_again(self._solve_linear_program())
        if not self._is_over():  # On a large network a dive may not end in time, and this is often nearly as good.
            self._offer(schedule_by_depot(self.network, estimate.shares(self.network).argmax(axis=1)))
        promising = least(estimate.prices.reduced_costs(self.network), _DIVING_MOVES_PER_ROW * self.rows)
        if not self._is_over():
            self._dive(estimate, promising, open_share=1.0)
        while not self._is_over():
            failures = 0
            while failures < _PATIENCE and not self._is_over():
                failures = 0 if self._dive(estimate, promising) else failures + 1
            self._close_gap(estimate, promising)
            if not self.budget.use_up and self.budget.iterations is None:
                break

    @property
    def _time(self) -> Budget:
        """Without any schedule, the search may take all the time of the run."""
        return self.budget.extended() if self.best is None else self.budget

    def _is_over(self) -> bool:
        if self.best is None:
            is_settled = math.isinf(self.bound)
        else:
            is_settled = relative_gap(self.objective, self.bound) <= max(self.budget.gap, PROOF_GAP)
        return is_settled or self._time.spent or self.iterations > (self.budget.iterations or math.inf)

    def _offer(self, moves: Ints) -> bool:
        """Keep these moves if they leave out fewer trips than `current` does, or as many at a lower cost."""
        missing, cost = int((self.network.depot_of_trips(moves) < 0).sum()), math.fsum(self.network.cost.take(moves))
        if (missing, cost * (1 + 1e-12)) >= self.rank:
            return False
        self.current, self.rank = moves, (missing, cost)
        if not missing:
            self.best, self.objective = moves, cost
            self.budget.report(Progress(str(VEHICLES), "depots", cost, self.bound, self.network.schedule(moves)))
        return True

    def _raise_bound(self, bound: float) -> None:
        if self.has_whole_costs and math.isfinite(bound):
            bound = math.ceil(bound - 1e-9 * abs(bound) - 1e-6)
        self.bound = max(self.bound, float(bound))
        self.budget.report(Progress(str(VEHICLES), "depots", bound=min(self.bound, self.objective)))

    def _round_relaxation(self) -> None:
        network, moves = self.network, self.relaxation.moves
        self._offer(moves if network.depots == 1 else schedule_by_depot(network, depots_for_paths(network, moves)))

    def _solve_linear_program(self) -> Estimate:
        """Solve it on the moves that look best, in rounds that choose those anew."""
        network, time_for_rounds = self.network, self._time.share(_PRICING_SHARE)
        if self.budget.iterations is not None:
            time_for_rounds = self._time
        tail, head, _ = network.ends(self.current)
        cost = network.cost.take(self.current)
        between_trips = cost[(tail != DEPOT) & (head != DEPOT)].sum() or cost.sum() or 1.0
        moves, amount = np.unique(self.current, return_counts=True)
        weight = _WEIGHT * between_trips / network.trips
        estimate, settled_rounds = Estimate(moves, amount.astype(float), self.relaxation.prices, weight), 0
        for moves_per_row in _PRICING_ROUNDS:
            if time_for_rounds.spent or settled_rounds == _SETTLED_ROUNDS:
                break
            count = moves_per_row * self.rows
            estimate = estimate.refined(network, network.moves, count, _PRICING_ITERATIONS, time_for_rounds)
            settled_rounds += estimate.prices.reduced_costs(network).min() > -_PRICE_TOLERANCE * weight
        return estimate

    def _relax_again(self, estimate: Estimate) -> Estimate:
        """Raise the bound with the estimate's prices. If they cannot, the dives begin with the old prices instead."""
        if self._time.seconds_left < 2 * self.flow_seconds and self.budget.iterations is None:
            return estimate  # A flow cannot be stopped, so it is begun only if it will end in time.
        tighter = relax(self.network, estimate.prices.potential)
        if tighter is None or tighter.bound <= self.relaxation.bound:
            return replace(estimate, prices=self.relaxation.prices)
        self.relaxation = tighter
        self._raise_bound(tighter.bound)
        self._round_relaxation()
        return estimate

    def _dive(self, estimate: Estimate, promising: Ints, open_share: float | None = None) -> bool:
        """Dive from `current`, and return whether that gained.

        Where places are tight, a dive may leave out a trip. A second, small dive from its result often mends that.
        """
        found = self._dived(self.current, open_share or self.random.uniform(*_OPEN_TOURS), estimate, promising)
        if (self.network.depot_of_trips(found) < 0).any() and not self._is_over():
            found = self._dived(found, _OPEN_TOURS[0], estimate, promising)
        return self._offer(found)

    def _dived(self, start: Ints, open_share: float, estimate: Estimate, promising: Ints) -> Ints:
        """The result of a dive in which the trips of some of the start's tours are open, and the others settled."""
        network, settled = self.network, np.full(self.network.trips, -1)
        for tour in network.schedule(start):
            if self.random.random() >= open_share:
                settled[list(tour.trips)] = tour.depot
        budget = self._time if self.budget.iterations is not None else self._time.reserving(self.flow_seconds)
        depots, steps = dive(network, estimate, union(promising, estimate.moves, start), settled, self.random, budget)
        self.iterations += steps * ITERATIONS_PER_STEP
        return schedule_by_depot(network, depots)

    def _close_gap(self, estimate: Estimate, promising: Ints) -> None:
        """Solve the integer program on all the moves that a better schedule could use, if those are few.

        With a second thread the dives go on meanwhile.
        """
        reduced = self.relaxation.prices.reduced_costs(self.network)
        room = self.objective * (1 + 1e-9) - self.relaxation.bound
        moves = union(np.flatnonzero(reduced < room), self.current)
        if self._is_over() or (len(moves) > _LARGEST_PROGRAM and self.best is not None):
            return
        start = None
        if self.best is not None:
            start = np.bincount(np.searchsorted(moves, self.best), minlength=len(moves)).astype(float)
        call = SolverCall(rules(self.network, moves)[0], replace(self._time, threads=1), start)
        if self.budget.use_up and self.budget.threads > 1 and self.budget.iterations is None:
            result = self._solve_while_diving(call, estimate, promising)
        else:
            result = self.solver.run(replace(call, nodes=None if start is None else _BRIEF_NODES))
        ceiling = self.objective
        if result.values is not None and call.matrix.admits(result.values):
            self._offer(np.repeat(moves, np.rint(result.values).astype(np.int64)))
        if result.infeasible and self.best is None:
            self.bound = math.inf
        elif result.bound is not None:
            self._raise_bound(min(result.bound, ceiling))

    def _solve_while_diving(self, call: SolverCall, estimate: Estimate, promising: Ints) -> SolverResult:
        stop = threading.Event()
        with ThreadPoolExecutor(1) as threads:
            running = threads.submit(self.solver.run, replace(call, budget=replace(call.budget, interrupt=stop)))
            try:
                while not (running.done() or self._is_over()):
                    self._dive(estimate, promising)
            finally:
                stop.set()
            return running.result()
