"""The annealing chain for the paper's passengers, who take the one best route of the period or keep a given one."""

from __future__ import annotations

from lintegrate.methods.search.timetable.chain import Chain, Phase
from lintegrate.methods.search.timetable.known_routes import KnownRoutes
from lintegrate.methods.search.timetable.moves import Mix, make_moves
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.process.budget import Budget
from lintegrate.transit.arrays import Floats, weighted_sum

_REACH = 0.2
"""How much longer than the route taken another may be at best, as a share of the period, and still be offered."""
_IMAGINED_SHARE = 0.3
_SCOUTINGS_PER_SLOT, _SCOUTED_SLACK = 1.7, 0.4
"""Changes in a random timetable have far more slack than in a good one, so scouting counts only this share of it."""


class RoutingChain(Chain):
    """Between two routings of all passengers, the moves let groups of them switch among their known routes."""

    def __init__(self, problem: TimetableProblem, seed: tuple[int, ...]) -> None:
        super().__init__(problem, seed)
        self._known_routes = KnownRoutes(problem.router.copy(), problem.graph, problem.block.rates.travel_time)
        self._loads: Floats | None = problem.loads

    def scout(self, budget: Budget) -> None:
        """Get to know the routes of random timetables. Otherwise the first moves would favour the present one."""
        graph, legs, known = self.problem.graph, self.problem.router.legs, self._known_routes
        share = _SCOUTED_SLACK * ~graph.is_tight[: len(legs.rate)]
        count = round(_SCOUTINGS_PER_SLOT * known.slots_per_pair) * self.problem.reroutes
        if budget.iterations is not None:  # A counted pass routes twice in a batch, and scouting takes half of that.
            count = min(count, budget.iterations // self.problem.batch_moves)
        for _ in range(count):
            if not budget.spent:
                shifts = self._rng.integers(graph.period, size=len(graph.partner))
                known.route(legs.least + legs.rate * share * self._slack(self._times + shifts[graph.service]))

    def score_now(self) -> None:
        """Route everyone first, so that the score is exact."""
        if self.problem.reroutes:
            self._route()
        super().score_now()

    def _reroute(self) -> None:
        self._known_routes.route(self._imagined_lengths())
        self._route()
        self._known_routes.gather_choices(self._lengths(), _REACH * self.problem.graph.period, self._rng)

    def _travel_time(self) -> float | None:
        return None if self._loads is None else weighted_sum(self._loads, self._lengths())

    def _make_moves(self, mix: Mix, moves: int, temperature: float, phase: Phase) -> None:
        known = self._known_routes
        state = (self._timing, self._services, self._matching.terminals, known.router.legs, known.choices)
        make_moves(*state, *self._workspace, mix, moves, temperature, int(self._rng.integers(2**31)))
        if mix.rerouting:  # Groups that switch routes move their weight only roughly, so the loads are now unknown.
            self._passenger_weights = self._timing.weight[: len(self.problem.loads)] - self._vehicle_weights
            self._loads = None

    def _route(self) -> None:
        self._loads = self._known_routes.route(self._lengths())
        self._passenger_weights = self._weights_of(self._loads)

    def _imagined_lengths(self) -> Floats:
        """Lengths under which the routes are found that another timetable would open.

        Either some services are shifted at random, or every change loses a random part of its slack.
        """
        graph, legs, rng = self.problem.graph, self.problem.router.legs, self._rng
        services = len(graph.partner)
        if rng.random() < 0.5:
            shifts = rng.integers(graph.period, size=services) * (rng.random(services) < _IMAGINED_SHARE)
            slack = self._slack(self._times + shifts[graph.service]).astype(float)
        else:
            slack = self._slack(self._times).astype(float)
            slack[legs.link_activity] *= rng.random(len(legs.link_activity))
        return legs.least + legs.rate * slack
