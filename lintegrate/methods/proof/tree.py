"""Branch and bound: over line concepts, then fleet sizes, and always on with the lowest bound."""

from __future__ import annotations

import heapq
import itertools
import math
import threading
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import NamedTuple

from lintegrate.blocks.block import Block
from lintegrate.blocks.bounds import travel_time_floor
from lintegrate.blocks.completion import with_routes
from lintegrate.blocks.infeasibility import depot_serves, why_no_plan
from lintegrate.methods.proof.branching import Branching, Concepts
from lintegrate.methods.proof.cases import Case, CaseResult, examine
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import PROOF_GAP, BlockResult, relative_gap
from lintegrate.process.solvers.cpsat import POLL_SECONDS
from lintegrate.transit.plan import LINES, ROUTES, VEHICLES, Plan
from lintegrate.vehicles.workload import Workload

METHOD = "proof"

_SINGLE_FLEET_SIZES = 2
_MOST_EVENTS = 2000
_MOST_TRIPS = 600
_MOST_NODES = 500_000
_LEAST_IMPROVEMENT = 1e-9

# Counted work is in CP-SAT's deterministic seconds.
_WORK_PER_ITERATION = 1e-4
_LEAST_WORK = 3.0
_WORK_PER_BRANCH = 1e-4
_WORK_PER_MODEL = 1e-2


class _Node(NamedTuple):
    """A set of plans with its bound.

    Among equal bounds the least tried comes first, and then the newest, which leads to a plan soonest.
    """

    bound: float
    attempts: int
    age: int
    plans: Concepts | Case


class _RunningCase(NamedTuple):
    node: _Node
    result: Future[CaseResult]
    stop: threading.Event


class ProofTree:
    """The state of a proof.

    Every plan of the block belongs to a node that is open, running or closed. So the least of their bounds holds at
    any moment, and the proof may be stopped whenever the budget ends.
    """

    def __init__(self, block: Block, start: Plan | None, budget: Budget) -> None:
        self._block, self._budget = block, budget
        self._best, self._objective = start, math.inf if start is None else block.objective(start)
        self._open: list[_Node] = []
        self._running: list[_RunningCase] = []
        self._closed = math.inf
        self._ages = itertools.count(0, -1)
        self._reported = -math.inf
        self._counted = budget.iterations is not None
        self._work = math.inf if budget.iterations is None else _LEAST_WORK + budget.iterations * _WORK_PER_ITERATION
        if block.holds(LINES):
            self._branching = Branching(block)
            self._add(self._branching.bound(self._branching.all), self._branching.all)
        else:
            self._add_cases(block, 0.0)

    def run(self) -> BlockResult[Plan]:
        """Work on the open nodes until none can hold a better plan, or the budget is spent."""
        with ThreadPoolExecutor(self._budget.threads) as threads:
            try:
                while (self._has_next() or self._running) and not self._budget.spent and self._work > 0:
                    if self._has_next() and len(self._running) < self._budget.threads:
                        self._take_up(heapq.heappop(self._open), threads)
                    else:
                        self._collect()
                    self._report_bound()
            finally:
                for running in self._running:
                    if not self._counted or self._work > 0:
                        running.stop.set()
            while self._running:
                self._collect()
        if math.isinf(self._bound) and self._best is None:
            return self._block.infeasible(METHOD, why_no_plan(self._block, self._budget))
        return self._block.result(METHOD, self._best, self._bound, self._budget.gap)

    @property
    def _bound(self) -> float:
        """The least bound of all nodes. It is not capped at the best plan, so that a wrong bound comes to light."""
        nodes = [*self._open[:1], *(running.node for running in self._running)]
        return min([self._closed, *(node.bound for node in nodes)])

    def _matters(self, bound: float) -> bool:
        """Whether a node with this bound stands in the way of the proof."""
        if math.isinf(self._objective):
            return math.isfinite(bound)
        return relative_gap(self._objective, bound) > max(self._budget.gap, PROOF_GAP)

    def _has_next(self) -> bool:
        return 0 < len(self._open) < _MOST_NODES and self._matters(self._open[0].bound)

    def _add(self, bound: float, plans: Concepts | Case | None) -> None:
        """Open a node for these plans. It is closed at once if its bound is enough, or if nothing is left to try."""
        if plans is not None and self._matters(bound):
            attempts = plans.attempts if isinstance(plans, Case) else 0
            heapq.heappush(self._open, _Node(bound, attempts, next(self._ages), plans))
        else:
            self._closed = min(self._closed, bound)

    def _take_up(self, node: _Node, threads: ThreadPoolExecutor) -> None:
        """Split a set of line concepts, or start the solver on a case. A case that is alone gets all threads."""
        if not isinstance(node.plans, Case):
            self._branch(node.bound, node.plans)
            return
        alone = not (self._counted or self._running or self._has_next())
        budget = replace(self._budget, threads=self._budget.threads if alone else 1, interrupt=threading.Event())
        cutoff = self._objective * (1 - max(_LEAST_IMPROVEMENT, self._budget.gap - _LEAST_IMPROVEMENT))
        self._running.append(
            _RunningCase(node, threads.submit(examine, node.plans, cutoff, budget, self._work), budget.interrupt)
        )

    def _branch(self, bound: float, concepts: Concepts) -> None:
        self._work -= _WORK_PER_BRANCH
        block, concept = self._block, self._branching.only(concepts)
        if concept is None:
            for part in reversed(list(self._branching.split(concepts))):
                self._add(max(bound, self._branching.bound(part)), part)
        elif block.last == ROUTES:
            plan = with_routes(block, Plan(concept))
            self._offer(plan)
            self._add(block.objective(plan), None)
        else:
            self._add_cases(block.with_lines(concept), block.line_cost(concept))

    def _add_cases(self, block: Block, line_cost: float) -> None:
        """The least fleet sizes one by one, and the rest together. A case too large for a model keeps its bound."""
        instance, rates, network = block.instance, block.rates, block.network
        bound = line_cost + travel_time_floor(block)
        trips = len(network.runs) * instance.fleet.periods if block.holds(VEHICLES) else 0
        fits = len(network.events) <= _MOST_EVENTS
        most = trips if instance.fleet.max_vehicles is None else min(trips, instance.fleet.max_vehicles)
        if (network.span < 0).any() or (trips and not depot_serves(instance, network)):
            return
        if not trips or (most == trips and not rates.operating_cost):
            self._add(bound, Case(block, line_cost, None) if fits else None)
            return
        workload = Workload.of_network(instance, network)
        sizes = range(max(1, workload.least_fleet(instance)), most + 1)
        single = _SINGLE_FLEET_SIZES if rates.operating_cost * instance.fleet.vehicle_cost else 0
        parts = [sizes[place : place + 1] for place in range(single)] + [sizes[single:]]
        for part in filter(None, parts):
            case = Case(block, line_cost, part) if fits and trips <= _MOST_TRIPS else None
            self._add(bound + rates.operating_cost * workload.least_cost(instance, part[0]), case)

    def _collect(self) -> None:
        """Take in what has been found. Counted work is taken in the order in which it began."""
        awaited = self._running[:1] if self._counted else list(self._running)
        done = wait([running.result for running in awaited], POLL_SECONDS, FIRST_COMPLETED).done
        for running in awaited:
            if running.result in done:
                result = running.result.result()
                self._work -= result.work + _WORK_PER_MODEL
                if result.plan is not None:
                    self._offer(result.plan)
                self._add(max(running.node.bound, result.bound), result.rest)
                self._running.remove(running)
        for running in self._running:
            if self._budget.spent or not (self._counted or self._matters(running.node.bound)):
                running.stop.set()

    def _offer(self, plan: Plan) -> None:
        objective = self._block.objective(plan)
        if objective < self._objective:
            self._best, self._objective = plan, objective
            self._budget.report(Progress(self._block.stages, "proving", objective, solution=plan))

    def _report_bound(self) -> None:
        if self._reported < self._bound < math.inf:
            self._reported = self._bound
            self._budget.report(Progress(self._block.stages, "proving", bound=self._bound))
