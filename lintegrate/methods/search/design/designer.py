"""The search for a block with new lines: walks on the forecast propose line concepts, and timetables judge them."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from numpy.random import Generator

from lintegrate.blocks.block import Block
from lintegrate.blocks.completion import completed
from lintegrate.blocks.new_lines import reachable_demand
from lintegrate.lines.cheapest import cheapest_concept
from lintegrate.lines.program import line_costs
from lintegrate.methods.search.compilation import await_kernels
from lintegrate.methods.search.design.sketches import NEW, Sketch, plan_of, sketch_of_plan
from lintegrate.methods.search.design.walks import Ground, Proposal, Walk
from lintegrate.methods.search.finishing import ProgressReporter
from lintegrate.methods.search.lines.forecast import Assumptions
from lintegrate.methods.search.lines.trials import SECONDS_IF_UNLIMITED, TRIAL_BATCHES, Trials, can_afford_trials
from lintegrate.methods.search.solve import best_plans
from lintegrate.methods.search.timetable.chain import Snapshot
from lintegrate.process.budget import Budget, Progress
from lintegrate.transit.demand import Demand
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, Plan

_WALKS = 2
"""In a generation, or one for each thread if there are more."""
_MOVES_PER_EDGE, _LEAST_MOVES = 150, 5000
"""The length of a walk if nothing else limits it."""
_ROUNDS, _SECOND_HEAT = (0.8, 1.0), 0.25
"""Without a timetable the forecast is exact, so one long walk pays best. If lines have costs, a cooler one follows."""
_EXPLORING_SHARE, _RACING_SHARE, _FORECASTING_SHARE = 0.65, 0.45, 0.4
_FIRST_WALK_SHARE, _LATER_WALK_SHARE, _TRIAL_SHARE = 0.25, 0.1, 0.15
"""Of the time for exploring."""
_LEAST_HEAT = 0.05
_PARENTS = 4
_HOPEFUL_SLACK, _SLACK_NOISE = 0.12, 0.35
"""Half of the walks from a start guess that changes will be well timed. Each walk varies its parent's guess."""
_FORECAST_ROUNDING = 1.01
_FEWER_TRIALS = 8
"""New concepts differ more than those of one pool, so trials are worth while even if there is time for only a few."""
_LONGER_FIRST_WALK = 5
_MOVES_PER_GENERATION = 50_000
_WORTH_ANOTHER_GENERATION, _PATIENCE = 0.002, 3


class _Origin(NamedTuple):
    """The concept at which a walk begins, its guesses, and its share of the usual heat."""

    sketch: Sketch
    assumptions: Assumptions = Assumptions()
    heat: float = 1.0


def design_lines(block: Block, starts: Sequence[Plan], budget: Budget) -> Plan | None:
    """The best plan that the search finds for the block, with any lines. `starts` keep its rules; the best is first."""
    if not await_kernels(block, budget if starts else budget.extended()):
        return None
    designer = _Designer(block, starts, budget)
    if not block.holds(TIMETABLE):
        proposals = designer.walk_on(budget.share(0.8 if block.last == LINES else 0.97))
        sketch = _recombined(block, proposals, budget) if block.last == LINES else proposals[0].sketch
        plan = plan_of(block.instance, sketch)
        return (
            None if proposals[0].shortfall and sketch == proposals[0].sketch else completed(block.including(plan), plan)
        )
    designer.explore(budget)
    winner = designer.trials.best.plan
    if winner is None:
        return None
    block = block.including(winner)
    return block.best(*best_plans(block, [winner], budget, None, ProgressReporter(block, budget)))


class _Designer:
    """Sends out walks, generation by generation. Each begins at one of the best concepts so far."""

    def __init__(self, block: Block, starts: Sequence[Plan], budget: Budget) -> None:
        instance, self._report = block.instance, ProgressReporter(block, budget)
        self._block, self._starts = block, dict[Sketch, Plan]()
        for plan in starts:
            self._starts.setdefault(sketch_of_plan(instance, plan), plan)
        self._unreachable = (instance.demand or Demand.of()).total - reachable_demand(instance).total
        self.trials = Trials[Sketch](block, self._lines_of, math.inf, budget.seed, self._report)
        self._ground = Ground(block, self.trials.rng())
        self._moves = budget.iterations or max(_LEAST_MOVES, _MOVES_PER_EDGE * len(instance.ptn.edges))
        self._slack_of = dict[Sketch, float]()

    def walk_on(self, budget: Budget) -> list[Proposal]:
        """For a block without a timetable: what the walks find, best first. Later walks go on from the best."""
        is_timed = budget.use_up and budget.iterations is None
        budget = budget if budget.use_up else budget.paced(SECONDS_IF_UNLIMITED)
        found, origin = list[Proposal](), _Origin(next(iter(self._starts), ()))
        for share in _ROUNDS if is_timed and not self._ground.lines_are_free else (1.0,):
            budget.report(Progress(self._block.stages, "designing lines"))
            origins = [origin] * max(1 if is_timed and self._block.holds(ROUTES) else _WALKS, budget.threads)
            walked = self._walks(origins, math.inf if is_timed else self._moves, budget.share(share), math.inf)
            found = sorted({*found, *walked})
            origin = _Origin(found[0].sketch, heat=_SECOND_HEAT)
        return found

    def explore(self, budget: Budget) -> None:
        """For a block with a timetable: leave the winner as the best of the trials."""
        start = next(iter(self._starts), ())
        lines = len(start) or 2 + len(self._block.instance.ptn.stops) // 6
        if can_afford_trials(self._block, math.ceil(lines / _FEWER_TRIALS), budget):
            self._generations(budget.share(_EXPLORING_SHARE))
            self.trials.race(budget.share(_RACING_SHARE))
            return
        share = budget.share(_FORECASTING_SHARE) if budget.use_up else budget.paced(SECONDS_IF_UNLIMITED / 2)
        origins = [_Origin(start, heat=heat) for heat in (1.0, 0.2 if start else 1.0)]
        moves = math.inf if budget.use_up and budget.iterations is None else self._moves
        for sketch in [*self._worth_trying(sorted(self._walks(origins, moves, share, math.inf))), *self._starts]:
            if self.trials.best.plan is None and not (budget.extended().spent and self.trials.results):
                self.trials.try_all([sketch], 0, budget.extended(), math.inf)

    def _generations(self, budget: Budget) -> None:
        generations = math.inf if budget.iterations is None else 1 + budget.iterations // _MOVES_PER_GENERATION
        budget = budget if budget.use_up else budget.paced(SECONDS_IF_UNLIMITED)
        span, generation, idle, trials = budget.seconds_left, 0, 0, self.trials
        while generation < generations and (budget.use_up or idle < _PATIENCE) and not (budget.spent and generation):
            before = trials.best.score.cost
            origins = [self._origin(generation, number) for number in range(max(_WALKS, budget.threads))]
            seconds = span * (_LATER_WALK_SHARE if generation else _FIRST_WALK_SHARE)
            moves = self._moves * (_LONGER_FIRST_WALK if budget.use_up and not generation else 1)
            moves = min(self._moves, _MOVES_PER_GENERATION) if budget.iterations else moves
            proposals = self._walks(origins, moves, budget, seconds)
            for proposal, origin in zip(proposals, origins, strict=True):
                self._slack_of.setdefault(proposal.sketch, origin.assumptions.guesses.slack)
            sketches = self._worth_trying([*proposals, *([] if generation else self._judged_starts())])
            trials.try_all(list(dict.fromkeys(sketches)), TRIAL_BATCHES, budget, _TRIAL_SHARE * span)
            self._spare_more_vehicles(proposals)
            idle = 0 if trials.best.score.cost < before * (1 - _WORTH_ANOTHER_GENERATION) else idle + 1
            generation += 1

    def _origin(self, generation: int, number: int) -> _Origin:
        """Where this walk of a generation begins: mostly at the best concept, with guesses like those behind it.

        Every other walk overlooks the cap on the fleet in that choice, since a concept may miss it only narrowly.
        """
        trials, rng = self.trials, self.trials.rng()
        leaders = trials.leaders(len(trials.results))
        if number % 2:
            leaders.sort(key=lambda sketch: trials.results[sketch].score.cost)
        leaders = leaders[:_PARENTS] or list(self._starts) or [()]
        sketch, drawn = leaders[min(rng.geometric(0.5), len(leaders)) - 1], Assumptions.drawn(rng)
        slack = self._slack_of.get(sketch, drawn.guesses.slack if number % 2 else _HOPEFUL_SLACK)
        guesses = drawn.guesses._replace(slack=min(1.0, slack * rng.lognormal(0, _SLACK_NOISE)))
        # Nobody knows in advance how much of a good concept is worth keeping, so the heat is drawn too.
        heat = _LEAST_HEAT ** rng.random() if sketch and generation + number else 1.0
        return _Origin(sketch, drawn._replace(guesses=guesses), heat)

    def _spare_more_vehicles(self, proposals: list[Proposal]) -> None:
        """If timetables broke the cap on the fleet although the forecast kept it, later walks stay further below it."""
        within = (proposal.sketch for proposal in proposals if not proposal.excess_vehicles)
        trials = (self.trials.results.get(sketch, Snapshot()) for sketch in within)
        if excesses := [trial.score.excess for trial in trials if trial.plan is not None]:
            self._ground.most_vehicles -= statistics.median(excesses)

    def _judged_starts(self) -> list[Proposal]:
        """The forecast for the best starts, which may serve fewer passengers than new lines do."""
        walks = (Walk(self._ground, sketch, Assumptions(), self.trials.rng()) for sketch in list(self._starts)[:_WALKS])
        return [walk.best for walk in walks]

    def _worth_trying(self, proposals: list[Proposal]) -> list[Sketch]:
        """Those that keep the edges' bounds and serve as many passengers as any has. Trials that serve fewer go."""
        sound = [proposal for proposal in proposals if not proposal.shortfall]
        unserved = [self._unreachable + _FORECAST_ROUNDING * proposal.unserved for proposal in sound]
        if (fewest := min(unserved, default=math.inf)) < self.trials.unservable:
            self.trials.unservable, self.trials.results = fewest, dict[Sketch, Snapshot]()
        return [each.sketch for each, missed in zip(sound, unserved, strict=True) if missed <= self.trials.unservable]

    def _walks(self, origins: list[_Origin], moves: float, budget: Budget, seconds: float) -> list[Proposal]:
        seconds = min(seconds, budget.seconds_left)
        return self.trials.in_parallel(partial(self._walk, moves), origins, budget, seconds)

    def _walk(self, moves: float, origin: _Origin, budget: Budget, rng: Generator) -> Proposal:
        walk = Walk(self._ground, origin.sketch, origin.assumptions, rng)
        return walk.cool(budget, moves, origin.heat, self._show)

    def _show(self, walk: Walk) -> None:
        """Without a timetable a walk's concept is a plan already, so it is reported now and then, to be saved."""
        if self._block.holds(TIMETABLE) or not self._report.is_due:
            return
        if not ((proposal := walk.best).shortfall or proposal.unserved):
            self._report.complete("designing lines", plan_of(self._block.instance, proposal.sketch))

    def _lines_of(self, sketch: Sketch) -> Plan:
        return (
            self._starts[sketch].up_to(TIMETABLE) if sketch in self._starts else plan_of(self._block.instance, sketch)
        )


def _recombined(block: Block, proposals: list[Proposal], budget: Budget) -> Sketch:
    """For stage 1 by itself: the cheapest concept from the pool and the lines of all walks, by the integer program."""
    instance, best = block.instance, proposals[0]
    paths = {path for proposal in proposals[:20] for path, _, number in proposal.sketch if number == NEW}
    every = plan_of(instance, tuple((path, 1, NEW) for path in sorted(paths))).new_lines
    larger, number_of = instance.including(every), {line.edges: line.id for line in every}
    start = {number_of[path] if number == NEW else number: frequency for path, frequency, number in best.sketch}
    budget = replace(budget.share(0.8).paced(SECONDS_IF_UNLIMITED / 6), last_deadline=budget.deadline)
    found = cheapest_concept(larger, line_costs(larger), budget, start=None if best.shortfall else start).solution
    return best.sketch if found is None else sketch_of_plan(instance, Plan(found, new_lines=every))
