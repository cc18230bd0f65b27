"""One annealing pass: its phases, and how each of them cools."""

from __future__ import annotations

import math

from lintegrate.methods.search.timetable.chain import Chain, Phase
from lintegrate.methods.search.timetable.problem import TimetableProblem
from lintegrate.methods.search.timetable.routing_chain import RoutingChain
from lintegrate.methods.search.timetable.waiting_chain import WaitingChain
from lintegrate.process.budget import Budget

_HOT, _RIGID_HOT, _WARM, _COLD, _FROZEN = 5.0, 3.0, 0.5, 0.1, 1e-4
"""Temperatures at which passengers' routes and changes settle, in units of the problem's heat."""
_FLEET_MELTS, _FLEET_HOT, _FLEET_COLD = 0.25, 0.08, 0.025
"""Temperatures in units of a vehicle's price. The fleet begins at the first if it settles together with the routes."""
_FLEET_FIRST = 4.0
"""If the fleet freezes above this temperature, in units of the problem's heat, it settles before the routes do."""
_GRACE_WITH_ROUTES = 0.6
_MOVES_FOR_HOT, _MOVES_FOR_RIGID_HOT = 8000, 60
"""The moves for each service that it takes to cool down from these temperatures."""
_RIGID_SHARE, _RIGID_FLEET_SHARE, _FLEET_SHARE, _FROZEN_SHARE = 0.7, 0.4, 0.1, 0.03
_TIGHTENING_STEP = 200
"""Such moves match the turnarounds themselves, so a step only has to be short enough to follow the clock."""
_CHECKED_SHARE, _CHECKED_HOT, _CHECKED_COLD = 0.7, 2.0, 0.03
_FEW_CHECKED_MOVES, _MANY_CHECKED_MOVES = 3, 100
"""For each service."""
_SCAN_WORK_PER_SECOND, _SCAN_WORK_PER_MOVE = 250_000_000, 100_000


def new_chain(problem: TimetableProblem, seed: tuple[int, ...]) -> Chain:
    """A chain of the kind that suits the problem's passengers."""
    return (WaitingChain if problem.waiting else RoutingChain)(problem, seed)


def phases_of(problem: TimetableProblem) -> list[Phase]:
    """The phases of a pass.

    If a vehicle costs far more than passengers' times, the fleet settles first, at a heat that they cannot feel.

    Slack that a service has taken on to suit its neighbours ties it to them, and hides a vehicle's idle time. So where
    there are vehicles, or passengers who may find another route, the pass begins with a rigid phase.
    """
    heat, price = problem.heat, problem.vehicle_price
    if _FLEET_COLD * price > _FLEET_FIRST * heat:
        cold = _FLEET_COLD * price
        return [
            Phase(_RIGID_FLEET_SHARE, _FLEET_HOT * price, cold, reroutes=False, is_rigid=True, grace=1.0),
            Phase(_FLEET_SHARE, cold, cold, reroutes=False),
            *_cooling(problem, 1 - _RIGID_FLEET_SHARE - _FLEET_SHARE, _HOT * heat),
        ]
    if problem.has_vehicles or (problem.reroutes and not problem.waiting):
        hot, warm = max(_RIGID_HOT * heat, _FLEET_MELTS * price), max(_WARM * heat, _FLEET_COLD * price)
        rigid = Phase(_RIGID_SHARE, hot, warm, is_rigid=True, grace=_GRACE_WITH_ROUTES)
        return [rigid, *_cooling(problem, 1 - _RIGID_SHARE, warm)]
    return _cooling(problem, 1.0, _HOT * heat)


def _cooling(problem: TimetableProblem, share: float, hot: float) -> list[Phase]:
    """The phases that lead from this temperature to a frozen timetable, with all moves."""
    cold, frozen = _COLD * problem.heat, _FROZEN * problem.heat
    return [Phase(share - _FROZEN_SHARE, hot, cold), Phase(_FROZEN_SHARE, frozen, frozen)]


def _with_checked_phases(phases: list[Phase], problem: TimetableProblem, seconds: float, moves: float) -> list[Phase]:
    """Where passengers wait at their origin, end on the true cost, if there is time for enough such moves."""
    if problem.waiting is None:
        return phases
    work = problem.waiting.work
    effort = 1 + work // _SCAN_WORK_PER_MOVE
    affordable = min(moves / effort, seconds * _SCAN_WORK_PER_SECOND / max(1, work))
    per_service = affordable / max(1, len(problem.graph.partner))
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
    _run_phases(chain, phases, budget, moves, target)


def settle_fleet(chain: Chain, budget: Budget, moves: float) -> None:
    """Of a pass of this many moves, only those phases in which the fleet settles by itself."""
    _run_phases(chain, [phase for phase in phases_of(chain.problem) if not phase.reroutes], budget, moves, -math.inf)


def reheat(chain: Chain, temperature: float, budget: Budget, moves: float, target: float) -> None:
    """A pass that begins at a lower temperature, and so keeps the outline of the chain's timetable."""
    _run_phases(chain, _cooling(chain.problem, 1.0, temperature), budget, moves, target)


def _run_phases(chain: Chain, phases: list[Phase], budget: Budget, moves: float, target: float) -> None:
    for done, phase in enumerate(phases):
        share = phase.share / sum(later.share for later in phases[done:])
        _run_phase(chain, phase, budget.paced(share * budget.seconds_left), phase.share * moves, target)
        if not (phase.is_rigid and phase.reroutes):  # Such a phase ends too warm to be judged by its cost.
            chain.return_to_best()


def _run_phase(chain: Chain, phase: Phase, budget: Budget, moves: float, target: float) -> None:
    problem, done, next_routing = chain.problem, 0, 0
    if phase.is_rigid and moves and not budget.spent:
        chain.straighten()
    span = budget.seconds_left
    is_timed = budget.iterations is None and math.isfinite(span)
    lists_anew = problem.has_vehicles or (problem.reroutes and not problem.waiting)
    most = _TIGHTENING_STEP if phase.tightens(problem) else problem.step_moves / (1 if phase.reroutes else 2)
    step = math.ceil(min(most, moves / 10))
    while done < moves and not (budget.spent or chain.has_reached(target)):
        progress = max(done / moves, 1 - budget.seconds_left / span if is_timed else 0.0)
        hot = _affordable_heat(problem, phase, done / max(progress, 1e-9) if is_timed else moves)
        temperature, grace = hot * (phase.cold / hot) ** progress, phase.grace_at(progress)
        if done >= next_routing:
            chain.refresh(temperature, phase.reroutes, grace)
            next_routing = done + problem.routing_moves
        elif lists_anew:
            chain.refresh(temperature, False, grace)
        chain.move(math.ceil(step / phase.effort), temperature, phase)
        done += step
    if done or chain.best.plan is None:
        chain.score_now()


def _affordable_heat(problem: TimetableProblem, phase: Phase, moves: float) -> float:
    """The first temperature for a phase of this many moves. Few moves could not mend what more heat would break."""
    if not (phase.reroutes and problem.reroutes) or phase.is_checked:
        return phase.hot
    each = moves / max(1, len(problem.graph.partner))
    if phase.is_rigid:
        affordable = phase.hot * math.sqrt(each / _MOVES_FOR_RIGID_HOT)
    else:
        affordable = _HOT * problem.heat * (1.0 if problem.waiting else math.sqrt(each / _MOVES_FOR_HOT))
    return max(phase.cold, min(phase.hot, affordable))
