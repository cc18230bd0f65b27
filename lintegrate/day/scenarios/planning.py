"""Applies a scenario to the days of a problem, places its trips, and scores the timetables before and after."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from lintegrate.day.outcome import DayOutcome
from lintegrate.day.pairing import shared_demand
from lintegrate.day.problem import MOST_TRIPS, DayProblem
from lintegrate.day.scenarios.edits import RouteEdit
from lintegrate.day.scenarios.file import Change
from lintegrate.day.scenarios.names import Names, full_name
from lintegrate.day.scenarios.new_routes import new_route
from lintegrate.day.scenarios.outcome import Placing, ScenarioOutcome
from lintegrate.day.scenarios.timetable import Model, Run, Stock, Trip
from lintegrate.day.series import Series
from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.catalogue import Route, chosen_routes
from lintegrate.formats.gtfs.demand import read_demand_table
from lintegrate.formats.gtfs.editing import NewIds
from lintegrate.formats.tables.table import Table
from lintegrate.formats.tables.text import shown
from lintegrate.process.budget import Budget, Progress

_PLACING_SHARE, _TODAY_SHARE = 0.4, 0.3
"""What each step gets of the time that is left, at most."""

_Name = tuple[str, int, tuple[str, ...]]
"""What tells a choice apart on every kind of day: its route, the place of its change among that route's, its way."""
_Picked = Mapping[_Name, int]
"""The key of the option that a choice takes. One that is missing takes its first option."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """The changes of a file as they apply to a problem. For each day, `edits` has the edit of each route by its id."""

    problem: DayProblem
    stocks: Sequence[Stock]
    edits: Sequence[Mapping[str, RouteEdit]]
    locked: Collection[str]
    table: Table | None

    @classmethod
    def of(cls, problem: DayProblem, changes: Sequence[Change], lock: Sequence[str], demand: Path | None) -> Scenario:
        """Raises an `InputError` with every change that does not fit the feed."""
        feed, names = problem.feed, Names(problem.days)
        by_route, routes, models = _by_route(problem, changes, names)
        stocks = [Stock.of(day, routes, models, names.places) for day in problem.days]
        edits = [{key: RouteEdit.of(stock, key, own) for key, own in by_route.items()} for stock in stocks]
        effective = [change for each in edits for edit in each.values() for change in edit.effective]
        remedy = "Check from and to, and the other changes of this route"
        if faults := [own.fault("", "the change meets no trip", remedy) for own in changes if own not in effective]:
            raise InputError(*faults)
        table = None if demand is None else read_demand_table(demand, feed.places)
        scenario = cls(problem, stocks, edits, chosen_routes(feed.routes, lock, ()) if lock else (), table)
        for number in range(len(stocks)):
            scenario._check_size(number, changes[0].file)
        return scenario

    def solve(self, solve: Callable[[DayProblem, Budget], DayOutcome], budget: Budget) -> ScenarioOutcome:
        """`solve` plans days as they are given. The trips are placed for the first day, and the others follow it."""
        picked = self._placed(budget.share(_PLACING_SHARE))
        edited = [stock.edited_day(self._runs(number, picked)) for number, stock in enumerate(self.stocks)]
        days, problem = tuple(own.day for own in edited), self.problem
        demands = tuple(shared_demand(own.today, day, self.table) for own, day in zip(self.stocks, days, strict=True))
        after = replace(problem, days=days, series=Series.of(days, self.locked), demands=demands)
        old_days = tuple(own.today for own in self.stocks)
        unmoved = replace(problem.series, earliest=0 * problem.series.earliest, latest=0 * problem.series.latest)
        before = replace(problem, days=old_days, series=unmoved, demands=demands, max_vehicles=None)
        today = solve(before, budget.share(_TODAY_SHARE))
        new = today if today.refusal else solve(after, budget)
        return ScenarioOutcome.of(today, new, [own.revision for own in edited], self._placings(picked))

    def _placed(self, budget: Budget) -> _Picked:
        from lintegrate.day.scenarios.placing import best_options  # This loads numba.

        stock, picked = self.stocks[0], dict[_Name, int]()
        demand = shared_demand(stock.today, stock.edited_day(self._runs(0, picked)).day, self.table)
        for route, edit in self.edits[0].items():
            if route not in self.locked:
                budget.report(Progress("", f"placing the trips of {self._name(route)}"))
                others = self._runs(0, picked, without_choices_of=route)
                keys = best_options(replace(self.problem, demands=(demand,)), stock, others, edit.choices, budget)
                picked |= zip(_choice_names(route, edit), keys, strict=True)
        return picked

    def _runs(self, day: int, picked: _Picked, without_choices_of: str = "") -> list[Run]:
        edits, trips = self.edits[day], self.stocks[day].today.service.trips
        runs: list[Run] = [(Trip(number),) for number, trip in enumerate(trips) if trip.route not in edits]
        for route, edit in edits.items():
            runs += edit.fixed
            for name, choice in zip(_choice_names(route, edit), edit.choices, strict=True):
                runs += choice.runs(picked.get(name)) if route != without_choices_of else []
        return runs

    def _placings(self, picked: _Picked) -> list[Placing]:
        found = []
        for route, edit in self.edits[0].items():
            for name, choice in zip(_choice_names(route, edit), edit.choices, strict=True):
                times, stop = [own.time for own in choice.departures(picked.get(name))], choice.way[0]
                if choice.change.headway:
                    place = edit.stock.service.places[stop]
                    found.append(Placing(self._name(route), place.name, times[0], times[-1], choice.change.headway))
        return found

    def _name(self, route: str) -> str:
        return full_name({**self.problem.feed.routes, **self.stocks[0].new_routes}[route])

    def _check_size(self, day: int, file: Path) -> None:
        today = self.stocks[day].today
        trips = [trip.source for run in self._runs(day, {}) for trip in run]
        if not any(trip >= len(today) or today.is_planned[trip] for trip in trips):
            raise InputError(Fault(f"no trip is left to plan on {today.service.date}", "Remove fewer trips", file))
        if len(trips) > MOST_TRIPS:
            cause = f"the day would have {len(trips):,} trips, and the limit is {MOST_TRIPS:,}"
            raise InputError(Fault(cause, "Choose longer headways", file))


def _choice_names(route: str, edit: RouteEdit) -> list[_Name]:
    return [(route, edit.changes.index(own.change), own.way) for own in edit.choices]


def _by_route(
    problem: DayProblem, changes: Sequence[Change], names: Names
) -> tuple[dict[str, list[Change]], dict[str, Route], list[Model]]:
    """The changes by the id of their route, and the new routes with their models."""
    feed, by_route, faults = problem.feed, defaultdict(list), list[Fault]()
    planned = {
        trip.route for day in problem.days for trip, own in zip(day.service.trips, day.is_planned, strict=True) if own
    }
    ids, new_ids, routes, models = NewIds(feed.files.lines["routes.txt"]), dict[str, str](), {}, []
    for change in changes:
        name = change.route or change.route_id
        try:
            if change.stops:
                if name.casefold() in new_ids or names.routes_called(name):
                    remedy = "Give the new route another name. To change the stops of a route, remove it and add one"
                    raise InputError(change.fault("stops", f"there is a route {shown(name)} already", remedy))
                key = new_ids[name.casefold()] = ids.like(name)
                routes[key], own_models = new_route(change, key, problem.days[0], names)
                models += own_models
            elif not (key := new_ids.get(name.casefold(), "")) and (key := names.route(change)) not in planned:
                cause = f"route {shown(name)} is not planned, so its vehicles would not count"
                raise InputError(change.fault("route", cause, "Add it to --routes or --modes"))
            by_route[key].append(change)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return by_route, routes, models
