"""Small calls of the day's kernels, with the argument types of a real run, so that they are compiled beforehand."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path

from lintegrate.day.passengers.router import Router
from lintegrate.day.plan import DayPlan, no_shifts
from lintegrate.day.problem import DayProblem, day_problem
from lintegrate.day.rules import DayRules
from lintegrate.day.search.annealing import search
from lintegrate.day.tours import cheapest_tours
from lintegrate.formats.gtfs.feed import read_feed
from lintegrate.process.budget import Budget

_FEED = {
    "agency.txt": "agency_name,agency_url,agency_timezone\nAgency,https://example.org,UTC\n",
    "stops.txt": "stop_id,stop_lat,stop_lon\nA,50,8\nB,50.1,8\n",
    "routes.txt": "route_id,route_type\n1,3\n",
    "calendar_dates.txt": "service_id,date,exception_type\nday,20260105,1\n",
    "trips.txt": "route_id,service_id,trip_id\n1,day,out\n",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "out,08:00:00,08:00:00,A,1\nout,08:30:00,08:30:00,B,2\n",
}


def _problem() -> DayProblem:
    """A day of one trip."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in _FEED.items():
            Path(folder, name).write_text(text, encoding="ascii")
        return day_problem(read_feed(Path(folder)), DayRules())


def _route() -> None:
    problem = _problem()
    router = Router(problem.days[0])
    router.minutes(no_shifts(problem.days[0]), router.sample(problem.demands[0].for_scoring()))


def _search() -> None:
    problem = _problem()
    day = problem.days[0]
    today = DayPlan(no_shifts(day), cheapest_tours(day, no_shifts(day)))
    search(problem, [today], [Router(day)], Budget(threads=1, iterations=1))


EXERCISES: dict[str, Callable[[], None]] = {"journeys": _route, "search": _search}
