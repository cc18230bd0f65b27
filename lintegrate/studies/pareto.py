"""Travel time against operating cost: plans at several weights and fleet caps, each run starting from the last."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf

from lintegrate.blocks.block import Block
from lintegrate.blocks.new_lines import balanced_weight
from lintegrate.methods.options import SolveOptions
from lintegrate.methods.proof.solve import ProofSize, proof_size
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.pipelines import Stages
from lintegrate.process.result import Status
from lintegrate.studies import aims
from lintegrate.studies.comparison import FULL, SEQ
from lintegrate.studies.front import Front, Point
from lintegrate.studies.optimum import leaves_passengers_out
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, TIMETABLE, Plan
from lintegrate.transit.rules import COST_ALONE, TRAVEL_TIME_ALONE, Weights

_WITHOUT_VEHICLES = (LINES, TIMETABLE)
_LINE_COST_FACTORS = (1.0, 0.25)
_CLAIM_OF_SEQ, _CLAIM_OF_END = 0.3, 0.4
"""The time of these runs, beside 1 for a run in the middle of the front."""
_USUAL_POINTS, _MOST_DESIGNS, _SECONDS_PER_DESIGN = 3, 20, 20.0
_SPREAD = (1.0, 0.25, 4.0, 0.03, 16.0, 100.0)
"""Factors on the weight of travel time in the first runs with new lines."""
_STARTS_OF_DESIGN = 3
_SHORTEST_RUN = 2.0
"""Time that is left in the end goes to one more weighted sum, unless it is fewer seconds than this."""
_OVERHEADS_PER_RUN = 2.5
"""A run is worth making if it has this many times as long as it takes to check its plan and to hand it over."""

_Run = tuple[Stages, Weights]
_Pick = Callable[[Front], aims.Aim]
"""Picks the aim of a run of `full` from the plans that there are when its turn comes."""


def pareto(
    instance: Instance,
    budget: Budget,
    options: SolveOptions | None = None,
    weights: Sequence[Weights] = (),
    caps: Sequence[int] = (),
    points: int | None = None,
    tolerance: float = 0.0,
    on_point: Callable[[Point], object] = lambda point: None,
    *,
    start: Plan | None = None,
) -> Front:
    """Run `seq`, both ends of the front, weighted sums, and the fastest plans under fleet caps.

    Given `weights` run as `full`, and also as `int 1-3` if they count line cost. Without `weights`, or without
    `caps`, up to `points` of them are picked from the plans so far. The default is 3, and with new lines as many
    weights as the time allows. Every run starts from the earlier plans, and all but `seq` also from `start`. Where
    the time is too short for all runs to search, fewer are picked.
    `tolerance` is the front's. `on_point` hears of each run as it ends; the time that it takes comes out of the budget.
    """
    Planner(instance, COST_ALONE, options).screen([FULL], budget)
    study = _Study(instance, options or SolveOptions(), budget, on_point, Front(tolerance=tolerance), start)
    given = [(FULL, each._replace(line_cost=0.0)) for each in weights]
    given += [(_WITHOUT_VEHICLES, each) for each in weights if each.line_cost]
    given = list(dict.fromkeys(given))
    if instance.line_rules.new_lines:
        _run_with_new_lines(study, given, caps, points)
    else:
        _run_on_pool(study, given, caps, _USUAL_POINTS if points is None else points)
    unproved = [point.outcome for point in study.front.rivals if point.outcome.status is not Status.OPTIMAL]
    has_time = budget.use_up and budget.seconds_left > _SHORTEST_RUN and study.runs_that_fit(1)
    if has_time and any(each.pipeline == "full" for each in unproved):
        study.run(FULL, aims.balance(study.front, 1.0))
    return study.front


def _run_on_pool(study: _Study, given: list[_Run], caps: Sequence[int], points: int) -> None:
    """The ends of the front are of little use to a planner, so they get less time unless they may be proved."""
    ends = [(FULL, COST_ALONE), (FULL, TRAVEL_TIME_ALONE)]
    middle = [run for run in given if run not in ends]
    is_large = proof_size(Block(study.instance, *FULL, COST_ALONE, Plan())) is ProofSize.LARGE
    end_claim = _CLAIM_OF_END if is_large else 1.0
    sums, line_costs = (0, ()) if given else (points, _LINE_COST_FACTORS[:points])
    lesser_runs = len(ends) + len(aims.TIE_BREAKS) + len(line_costs)
    usual_runs = len(middle) + sums + (len(caps) or points)
    study.runs_left = _CLAIM_OF_SEQ + end_claim * lesser_runs + usual_runs

    study.run(SEQ, Weights(), claim=_CLAIM_OF_SEQ)
    if is_large and study.runs_that_fit(lesser_runs + usual_runs) < lesser_runs + usual_runs:
        _run_in_short_time(study, given, caps, sums, points)
        return
    for stages, each in (*ends, *middle):
        study.run(stages, each, claim=end_claim if (stages, each) in ends else 1.0)
    for factor in aims.TIE_BREAKS:  # An end that gives the other objective no weight may be needlessly bad in it.
        study.run(FULL, None if study.front.ideal_is_proved else aims.balance(study.front, factor), claim=end_claim)
    for _ in range(sums):
        study.run(FULL, *aims.aim_at_untried_balance(study.front))
    for factor in line_costs:
        study.run(_WITHOUT_VEHICLES, aims.line_cost_weights(study.front, factor), claim=end_claim)
    study.run_under_caps(sorted(set(caps)) or aims.missing_caps(study.front, points))


def _run_in_short_time(study: _Study, given: list[_Run], caps: Sequence[int], sums: int, points: int) -> None:
    """The given weights or else the middle of the front come first, then its ends, and then what lies between."""
    factors = (1.0, *aims.TIE_BREAKS) if sums else aims.TIE_BREAKS
    picks: list[_Pick] = [partial(aims.aim_at_slope, factor=factor) for factor in factors]
    picks += [aims.aim_at_untried_balance] * (sums - 1)
    picks += [partial(aims.aim_at_missing_cap, count=points)] * (0 if caps else points)
    study.run_in_order(given, picks, caps)


def _run_with_new_lines(study: _Study, given: list[_Run], caps: Sequence[int], points: int | None) -> None:
    """Begin in the middle and work outwards, since each run takes over the lines of its neighbours.

    Nothing can be proved about the very ends, where one objective does not count at all, so they are left out.
    """
    if points is None:
        fitting = study.budget.seconds_left / _SECONDS_PER_DESIGN if study.budget.use_up else 0
        points = int(min(max(fitting - len(_SPREAD), _USUAL_POINTS), _MOST_DESIGNS))
    middle = balanced_weight(study.instance)
    spread = [_always(aims.Aim(aims.weights_at(factor * middle))) for factor in _SPREAD]
    picks = [] if given else [*spread, *[aims.aim_at_widest_gap] * points]
    if study.instance.pool:
        study.runs_left = _CLAIM_OF_SEQ + len(given) + len(picks) + len(caps)
        study.run(SEQ, Weights(), claim=_CLAIM_OF_SEQ)
    study.run_in_order(given, picks, caps)


def _always(aim: aims.Aim) -> _Pick:
    return lambda front: aim


@dataclass
class _Study:
    """The runs so far, and how the next ones share the time.

    `runs_left` are those that still share the budget. `overhead` is the seconds that it takes to check a plan and
    to hand it over. It is the least that any run with a plan has spent outside its blocks.
    """

    instance: Instance
    options: SolveOptions
    budget: Budget
    on_point: Callable[[Point], object]
    front: Front
    start: Plan | None = None
    runs_left: float = 0.0
    overhead: float = 0.0

    def run(self, stages: Stages, weights: Weights | None, cap: int | None = None, claim: float = 1.0) -> None:
        """One more run, with its share of the time. It is left out without weights, or with a plan and no time."""
        share = claim / max(claim, self.runs_left)
        self.runs_left -= claim
        if weights is None:
            return
        if self.budget.spent and self.front.rivals:
            self._note_lack_of_time()
            return
        instance, number = self.instance, len(self.front.points) + 1
        if cap is not None:
            cap = min(cap, instance.fleet.max_vehicles or cap)
            instance = replace(instance, fleet=replace(instance.fleet, max_vehicles=cap))
        self.budget.report(Progress("", f"plan {number}"))
        budget = self.budget.reserving(self.overhead / 2).share(share)  # The blocks keep back the rest themselves.
        earlier, options = self.front.efficient, self.options
        if instance.line_rules.new_lines:
            budget = replace(budget, seed=budget.seed + number)  # Otherwise all runs would make the same guesses.
            earlier.sort(key=lambda point: (point.figure("vehicles") > (cap or inf), point.value_at(weights)))
            has_designed = any(point.outcome.plan and point.outcome.plan.new_lines for point in earlier)
            earlier, options = earlier[:_STARTS_OF_DESIGN], replace(options, searches_pool=not has_designed)
        starts = [point.outcome.plan for point in earlier if point.outcome.plan]
        starts += [self.start] if self.start and stages != SEQ else []
        if self.front.rivals:  # A cap that no plan meets must not use up the time of the other runs.
            budget = replace(budget, last_deadline=budget.deadline)
        began = time.monotonic()
        outcome = Planner(instance, weights, options, starts=starts).run(*stages, budget)
        point = Point(number, outcome, cap, leaves_passengers_out(outcome))
        self.front = replace(self.front, points=(*self.front.points, point))
        self.on_point(point)
        if outcome.plan is not None:
            outside = time.monotonic() - began - sum(block.seconds for block in outcome.blocks)
            self.overhead = min(outside, self.overhead or inf)

    def _note_lack_of_time(self) -> None:
        if not self.budget.interrupt.is_set():
            self.front = replace(self.front, is_cut_short=True)

    def runs_that_fit(self, wanted: int) -> int:
        """How many of these runs would have time to search. All do if work is counted instead of timed."""
        if not self.budget.use_up or self.budget.iterations is not None or self.overhead <= 0:
            return wanted
        return int(min(wanted, self.budget.seconds_left / (_OVERHEADS_PER_RUN * self.overhead)))

    def run_in_order(self, given: Sequence[_Run], picks: Sequence[_Pick], caps: Sequence[int]) -> None:
        """The user's runs and caps, and between them the first picks, as many as leave each run time to search."""
        for done, (stages, weights) in enumerate(given):
            asked = len(given) - done + len(caps)
            self.runs_left = max(asked, self.runs_that_fit(asked + len(picks)))
            self.run(stages, weights)
        for done, pick in enumerate(picks):
            is_needed = not (self.front.rivals and (done or given or caps))  # No study ends without an integrated plan.
            self.runs_left = max(is_needed + len(caps), self.runs_that_fit(len(picks) - done + len(caps)))
            if self.runs_left == len(caps):
                self._note_lack_of_time()
                break
            self.run(FULL, *pick(self.front))
        self.run_under_caps(sorted(set(caps)))

    def run_under_caps(self, caps: Sequence[int]) -> None:
        """The last runs: the fastest plan with at most so many vehicles."""
        self.runs_left = len(caps)
        for cap in caps:
            self.run(FULL, *aims.aim_under_cap(self.front, cap))
