"""The cheapest tours of a day that has depots, for given times, with a proved bound on their cost."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from lintegrate.day.depot_runs import DepotRuns, places_of
from lintegrate.day.evaluation import operation
from lintegrate.day.plan import DayPlan
from lintegrate.day.rules import HOUR
from lintegrate.day.time_lines import LinkNetwork
from lintegrate.day.trips import NO_TRIP, Day, groups_of, links_of
from lintegrate.depots.capping import schedule_at_most
from lintegrate.depots.network import DEPOT, Network, Schedule, Tour
from lintegrate.depots.obstacles import Names
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import BlockResult, relative_gap
from lintegrate.transit.arrays import Flags, Floats, Ints

_ACTIVITY = "scheduling from the depots"
_Arcs = tuple[Ints, Ints, Floats]
"""Tails, heads, and a cost for each arc and depot."""


def tours_from_depots(
    day: Day, shifts: Ints, budget: Budget, max_vehicles: int | None = None, start: DayPlan | None = None
) -> BlockResult[DayPlan]:
    """The best plan found for these shifts, or the reason why there is none. Its objective is the day's whole cost.

    The bound holds for all tours at these times. `start` is a plan with depots, whose shifts may be others.
    """
    chains = _Chains(day, shifts)
    names = Names(
        lambda depot: repr(day.depots[depot].id), lambda chain: repr(day.service.trips[chains.first[chain]].id)
    )

    def report(news: Progress) -> None:
        if news.objective is not None and news.bound is not None:
            gap = relative_gap(news.objective + chains.fixed_cost, news.bound + chains.fixed_cost)
            budget.report(Progress("", f"{_ACTIVITY}: gap {gap:.2%}"))

    budget.report(Progress("", _ACTIVITY))
    tours = chains.schedule(start) if start else ()
    result = schedule_at_most(max_vehicles, chains.network(), replace(budget, report=report), tours, names)
    plan = None if result.solution is None else chains.plan(result.solution)
    cost = None if plan is None else operation(day, plan).cost
    bound = None if result.bound is None else result.bound + chains.fixed_cost
    whole = BlockResult(result.first, result.last, result.method, result.status, plan, cost, bound, result.seconds)
    return replace(whole, reason=result.reason).judged(budget.gap)


def with_cheapest_depots(day: Day, plan: DayPlan) -> DayPlan:
    """The same tours, each from the depot that suits it best. This is for scoring the operator's own blocks.

    They may be parts of a vehicle's day, or mix routes that no depot serves together. So places and routes are kept
    only as far as that is possible.
    """
    runs, tours, (earlier, later) = DepotRuns.of(day), plan.tours(day), links_of(plan.following)
    saved = np.zeros(runs.serves.shape)
    saved[earlier] = runs.savings(earlier, later, plan.shifts)
    first, last = [tour[0] for tour in tours], [tour[-1] for tour in tours]
    cost = runs.cost(runs.metres_out[first] + runs.metres_back[last]) - [saved[tour].sum(axis=0) for tour in tours]
    overfull = len(tours) * np.ptp(cost) + 1
    cost += len(tours) * overfull * np.array([~runs.serves[tour].all(axis=0) for tour in tours])
    depot, place = np.divmod(np.arange(len(day.depots) * len(tours)), len(tours))
    _, chosen = linear_sum_assignment(cost[:, depot] + overfull * (place >= places_of(day)[depot]))
    depots = np.full(len(day), -1)
    depots[np.concatenate(tours)] = np.repeat(depot[chosen], [len(tour) for tour in tours])
    return replace(plan, depots=depots)


class _Chains:
    """The day as the solver takes it. A *chain* of through-runs, or a trip without any, is one trip there."""

    def __init__(self, day: Day, shifts: Ints) -> None:
        self.day, self.shifts, self.runs = day, shifts, DepotRuns.of(day)
        self.through = np.where(day.is_planned, day.through, NO_TRIP)
        group = groups_of(len(day), *links_of(self.through))
        number = np.full(len(day), -1)
        number[group[day.open_starts]] = np.arange(len(day.open_starts))
        self.of_trip, self.first = number[group], day.open_starts
        self.last = day.open_ends[np.argsort(self.of_trip[day.open_ends])]
        running = day.rules.hour_cost / HOUR * (day.end - day.start)[day.is_planned].sum()
        self.fixed_cost = float(running + day.link_costs(*links_of(self.through), shifts).sum())

    def network(self) -> Network:
        """The day's links, the runs from and to the depots, and time lines in each depot for the returns."""
        day, runs, chains = self.day, self.runs, np.arange(len(self.first))
        links = LinkNetwork.of(day, self.shifts)
        node = np.concatenate([self.of_trip, self.of_trip, len(chains) + np.arange(links.node_count - 2 * len(day))])
        depot = np.full(len(chains), DEPOT)
        parts: list[_Arcs] = [
            (node[links.arcs.tail], node[links.arcs.head], np.tile(links.arcs.cost[:, None], len(day.depots))),
            (depot, chains, day.rules.vehicle_cost + runs.cost(runs.metres_out[self.first])),
            (chains, depot, runs.cost(runs.metres_back[self.last])),
        ]
        nodes = len(chains) + links.node_count - 2 * len(day)
        for group, extra in ((day.route, 0.0), (day.fleet, day.rules.route_change_cost)):
            for own in range(len(day.depots)):
                parts += self._stays(own, group, extra, nodes)
                nodes += len(chains)
        tail, head, cost = map(np.concatenate, zip(*parts, strict=True))
        is_closed: Flags = np.zeros((nodes + 1, len(day.depots)), dtype=bool)
        np.logical_or.at(is_closed, self.of_trip[day.is_planned], ~runs.serves[day.is_planned])
        cost[is_closed[tail] | is_closed[head]] = np.inf
        return Network(len(chains), nodes, tail, head, cost, places_of(day))

    def _stays(self, depot: int, group: Ints, extra: float, first_node: int) -> Iterator[_Arcs]:
        """A time line in this depot for each group of trips, with a node for each chain that a bus may leave for.

        As among the day's own time lines, one kind joins the trips of a route, and one charges `extra` for a change.
        """
        runs, is_bus = self.runs, self.day.is_bus
        ready, due = runs.ready(self.shifts)[self.last, depot], runs.due(self.shifts)[self.first, depot]

        def arcs(tail: Ints, head: Ints, cost: Floats | float) -> _Arcs:
            costs = np.full((len(tail), len(self.day.depots)), np.inf)
            costs[:, depot] = cost
            return tail, head, costs

        for own in np.unique(group[is_bus]):
            leaving, coming = (
                np.flatnonzero(is_bus[trips] & (group[trips] == own)) for trips in (self.first, self.last)
            )
            leaving = leaving[np.argsort(due[leaving], kind="stable")]
            line, reached = first_node + leaving, np.searchsorted(due[leaving], ready[coming])
            coming, reached = coming[reached < len(line)], reached[reached < len(line)]
            yield arcs(coming, line[reached], runs.cost(runs.metres_back[self.last[coming], depot]) + extra)
            yield arcs(line[:-1], line[1:], 0.0)
            yield arcs(line, leaving, runs.cost(runs.metres_out[self.first[leaving], depot]))

    def plan(self, schedule: Schedule) -> DayPlan:
        following, depots = self.through.copy(), np.full(len(self.first) + 1, -1)
        for tour in schedule:
            depots[list(tour.trips)] = tour.depot
            for earlier, later in pairwise(tour.trips):
                following[self.last[earlier]] = self.first[later]
        return DayPlan(self.shifts, following, depots[self.of_trip])

    def schedule(self, plan: DayPlan) -> Schedule:
        assert plan.depots is not None
        chains = ((tour[0], dict.fromkeys(self.of_trip[tour].tolist())) for tour in plan.tours(self.day))
        return tuple(Tour(int(plan.depots[first]), tuple(own)) for first, own in chains)
