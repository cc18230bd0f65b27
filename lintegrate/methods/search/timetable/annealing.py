"""The cooling schedule, and how chains share the threads and the time."""

from __future__ import annotations

import math
import time
from concurrent.futures import ThreadPoolExecutor, wait

from lintegrate.methods.search.finishing import ProgressReporter
from lintegrate.methods.search.timetable.chain import Chain, Phase, Snapshot
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.methods.search.timetable.routing_chain import RoutingChain
from lintegrate.methods.search.timetable.waiting_chain import WaitingChain
from lintegrate.process.budget import Budget

_HOT, _COLD, _FROZEN = 5.0, 0.1, 1e-4
"""Temperatures at which passengers' routes and changes settle, in units of the problem's heat."""
_FLEET_HOT, _FLEET_COLD = 0.14, 0.04
"""Temperatures at which the fleet settles in a phase of its own, in units of a vehicle's price."""
_FLEET_MELTS = 0.6
"""The temperature, in the same units, at which the fleet must begin if it settles together with the routes."""
_MOVES_FOR_HOT, _MOVES_FOR_MELTING = 8000, 250
"""The moves for each service that it takes to cool down from `_HOT`, and from `_FLEET_MELTS`."""
_FLEET_SHARE, _FROZEN_SHARE = 0.5, 0.03
_CHECKED_SHARE, _CHECKED_HOT, _CHECKED_COLD = 0.7, 2.0, 0.03
_FEW_CHECKED_MOVES, _MANY_CHECKED_MOVES = 3, 100
"""For each service."""
_SCAN_WORK_PER_SECOND, _SCAN_WORK_PER_MOVE = 250_000_000, 100_000
_FIRST_PASS_BATCHES, _FIRST_PASS_SHARE, _PASS_GROWTH = 40, 0.03, 3
_GAIN_PER_SECOND = 0.001
"""Without a limit, a longer pass follows if the last one gained this share for each second that it would take."""


def new_chain(problem: TimetableProblem, seed: tuple[int, ...]) -> Chain:
    """A chain of the kind that suits the problem's passengers."""
    return (WaitingChain if problem.waiting else RoutingChain)(problem, seed)


def phases_of(problem: TimetableProblem) -> list[Phase]:
    """If a vehicle costs far more than passengers' times, the fleet settles first, at a heat that they cannot feel."""
    hot, cold, frozen = (problem.heat * scale for scale in (_HOT, _COLD, _FROZEN))
    fleet_hot, fleet_cold = (problem.vehicle_price * scale for scale in (_FLEET_HOT, _FLEET_COLD))
    if fleet_cold <= hot:
        return [
            Phase(1 - _FROZEN_SHARE, max(hot, _FLEET_MELTS * problem.vehicle_price), cold),
            Phase(_FROZEN_SHARE, frozen, frozen),
        ]
    fleet = Phase(_FLEET_SHARE, fleet_hot, fleet_cold, reroutes=False)
    return [fleet, Phase(1 - _FLEET_SHARE - _FROZEN_SHARE, hot, cold), Phase(_FROZEN_SHARE, frozen, frozen)]


def _with_checked_phases(phases: list[Phase], problem: TimetableProblem, seconds: float, moves: float) -> list[Phase]:
    """Where passengers wait at their origin, end on the true cost, if there is time for enough such moves."""
    if problem.waiting is None:
        return phases
    work = problem.waiting.work
    effort = 1 + work // _SCAN_WORK_PER_MOVE
    per_service = min(moves / effort, seconds * _SCAN_WORK_PER_SECOND / max(1, work)) / len(problem.graph.partner)
    if per_service < _FEW_CHECKED_MOVES:
        return phases
    # With few moves there is no time to cool down again, so the phase is shorter and begins colder.
    plenty = min(1.0, per_service / _MANY_CHECKED_MOVES)
    share, cold = _CHECKED_SHARE * max(0.5, plenty), _CHECKED_COLD * problem.heat
    hot, frozen = max(cold, _CHECKED_HOT * plenty * problem.heat), _FROZEN * problem.heat
    return [
        *(phase._replace(share=phase.share * (1 - share)) for phase in phases),
        Phase(share * (1 - _FROZEN_SHARE), hot, cold, is_checked=True, effort=effort),
        Phase(share * _FROZEN_SHARE, frozen, frozen, is_checked=True, effort=effort),
    ]


def cool(chain: Chain, budget: Budget, moves: float = math.inf, target: float = -math.inf, checks: bool = True) -> None:
    """One pass from hot to frozen. It ends after `moves`, at the budget's deadline, or on reaching `target`.

    Without `checks`, every move is judged by its estimate alone, which is faster and rougher.
    """
    phases = phases_of(chain.problem)
    if checks:
        seconds = budget.seconds_left if budget.iterations is None else math.inf
        phases = _with_checked_phases(phases, chain.problem, seconds, moves)
    for done, phase in enumerate(phases):
        share = phase.share / sum(later.share for later in phases[done:])
        _run_phase(chain, phase, budget.paced(share * budget.seconds_left), phase.share * moves, target)
        chain.return_to_best()


def _run_phase(chain: Chain, phase: Phase, budget: Budget, moves: float, target: float) -> None:
    problem, span, done, next_routing = chain.problem, budget.seconds_left, 0, 0
    is_timed = budget.iterations is None and math.isfinite(span)
    lists_anew = problem.has_vehicles or (problem.reroutes and not problem.waiting)
    while done < moves and not (budget.spent or chain.has_reached(target)):
        progress = max(done / moves, 1 - budget.seconds_left / span if is_timed else 0.0)
        hot = _affordable_heat(problem, phase, done / max(progress, 1e-9) if is_timed else moves)
        temperature = hot * (phase.cold / hot) ** progress
        if done >= next_routing:
            chain.refresh(temperature, reroute=phase.reroutes)
            next_routing = done + problem.routing_moves
        elif lists_anew:
            chain.refresh(temperature, reroute=False)
        step = math.ceil(min(problem.step_moves, moves / 10))
        chain.move(math.ceil(step / phase.effort), temperature, phase)
        done += step
    if done or chain.best.plan is None:
        chain.score_now()


def _affordable_heat(problem: TimetableProblem, phase: Phase, moves: float) -> float:
    """The first temperature for a phase of this many moves. Few moves could not mend what more heat would break."""
    if not (phase.reroutes and problem.reroutes) or phase.is_checked:
        return phase.hot
    each = moves / max(1, len(problem.graph.partner))
    for_routes = _HOT * problem.heat * (1.0 if problem.waiting else math.sqrt(each / _MOVES_FOR_HOT))
    for_fleet = _FLEET_MELTS * problem.vehicle_price * each / _MOVES_FOR_MELTING
    return max(phase.cold, min(phase.hot, max(for_routes, min(for_fleet, _FLEET_MELTS * problem.vehicle_price))))


def anneal(problem: TimetableProblem, budget: Budget, target: float, report: ProgressReporter) -> Snapshot:
    """Cool one chain on each thread, and return the best that any of them met.

    A quick pass comes first, so that there is a good plan early. One slow pass then fills the time limit; without
    one, ever slower passes follow until one gains next to nothing.
    """
    chains = [new_chain(problem, (budget.seed, thread)) for thread in range(budget.threads)]

    def leader() -> Chain:
        return min(chains, key=lambda chain: chain.best.score)

    def cool_all(share: Budget, moves: float) -> None:
        with ThreadPoolExecutor(len(chains)) as threads:
            passes = [threads.submit(cool, chain, share, moves, target) for chain in chains]
            while wait(passes, timeout=0.5).not_done:
                report("annealing", leader().best)
        for finished in passes:
            finished.result()

    moves, before = _FIRST_PASS_BATCHES * problem.batch_moves, math.inf
    if budget.iterations is not None:
        cool_all(budget, budget.iterations)
    elif budget.use_up:
        cool_all(budget.share(_FIRST_PASS_SHARE), moves)
        cool_all(budget, math.inf)
    else:
        while not (budget.spent or leader().has_reached(target)):
            began = time.monotonic()
            cool_all(budget, moves)
            cost, next_seconds = leader().best.score.cost, _PASS_GROWTH * (time.monotonic() - began)
            if before - cost <= cost * _GAIN_PER_SECOND * next_seconds:
                break
            moves, before = moves * _PASS_GROWTH, cost
    return leader().best
