"""The Python calls for a whole service day of a GTFS feed."""

from __future__ import annotations

import datetime
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from os import PathLike
from pathlib import Path

from lintegrate.day.outcome import DayOutcome
from lintegrate.day.output import day_files, new_feed
from lintegrate.day.problem import day_problem
from lintegrate.day.rules import DayRules
from lintegrate.day.scenarios.file import read_scenario
from lintegrate.day.scenarios.outcome import ScenarioOutcome
from lintegrate.day.scenarios.planning import Scenario
from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.catalogue import listed_words
from lintegrate.formats.gtfs.feed import read_feed
from lintegrate.formats.storage.folders import Folder, claim_folder
from lintegrate.kernels.compiling import ensure_compiled
from lintegrate.planning.effort import Effort
from lintegrate.process.budget import Progress

Date = datetime.date | str
_MOST_VALUE_OF_TIME = 10**9


def plan_day(
    feed: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    effort: Effort | None = None,
    *,
    date: Date | Sequence[Date] | None = None,
    max_shift: int | None = None,
    recovery: float | None = None,
    min_recovery: float | None = None,
    keep_span: bool | None = None,
    lock: Sequence[str] = (),
    routes: Sequence[str] = (),
    modes: Sequence[str] = (),
    max_vehicles: int | None = None,
    demand: str | PathLike[str] | None = None,
    value_of_time: float | None = None,
    depots: str | PathLike[str] | None = None,
    scenario: str | PathLike[str] | None = None,
    settings: Mapping[str, object] | None = None,
    xlsx: bool = False,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    interrupt: threading.Event | None = None,
    while_compiling: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> DayOutcome | ScenarioOutcome:
    """Move the trips of a feed by a few minutes, so that it needs fewer vehicles and serves its passengers better.

    Bad input raises an `InputError`.

    Parameters
    ----------
    feed, out
        A zip file or a folder, and the folder for the new feed. Without `out` nothing is written.
    effort
        Its time limit, threads, seed and iterations count. The limit does not cover compiling.
    date
        A date, several dates, or "weekdays". The default is a usual weekday.
    max_shift, recovery, min_recovery, keep_span
        The most minutes by which a trip moves; the rest after a trip, in per cent of its running time and at least in
        minutes; and whether each route's first trip must get no later and its last no earlier.
    lock, routes, modes
        The routes that keep their times; and the only routes or modes that are planned at all.
    max_vehicles
        A cap on the fleet. To keep it, the result may be worse than today.
    demand, value_of_time
        A table of from_stop_id, to_stop_id, passengers and perhaps hour; and the money that a passenger hour is worth.
    depots
        A table of depot_id, name, lat, lon, places and routes. Each vehicle then begins and ends its day at one depot.
    scenario
        A TOML file of changes to headways, hours, running times and routes. The result compares them with today, and
        other trips move only if `max_shift` is given.
    settings
        Any other figure of the rules by name, such as `{"vehicle_cost": 450}`.
    xlsx
        Whether `out` also gets a workbook with the timetables, the departures of the stops and the blocks.
    on_progress, interrupt, while_compiling
        A function that hears the news, an event that ends the search with its best result, and a context that is
        entered while the clock stands still.
    """
    began, effort = time.monotonic(), effort or Effort()
    named = {"max_shift": max_shift, "recovery": recovery, "min_recovery": min_recovery, "keep_span": keep_span}
    rules = (DayRules() if scenario is None else DayRules(max_shift=0)).with_settings(
        {**(settings or {}), **{key: own for key, own in named.items() if own is not None}}
    )
    _check(Path(feed), out, max_vehicles, value_of_time)
    changes = [] if scenario is None else read_scenario(Path(scenario))
    table = None if demand is None else Path(demand)
    with ExitStack() as stack:
        folder = None if out is None else stack.enter_context(claim_folder(Path(out)))
        problem = day_problem(
            read_feed(Path(feed), lambda activity: on_progress(Progress("", activity))),
            rules,
            [date] if isinstance(date, datetime.date | str) else date or (),
            routes=listed_words(routes),
            modes=listed_words(modes),
            lock=listed_words(lock),
            demand=None if changes else table,  # A scenario may serve further stops, and so finds its own passengers.
            depots=None if depots is None else Path(depots),
            max_vehicles=max_vehicles,
            value_of_time=value_of_time,
        )
        applied = Scenario.of(problem, changes, listed_words(lock), table) if changes else None
        with while_compiling():
            parts = ["journeys", "search"] if problem.series.can_move or (applied and rules.max_shift) else ["journeys"]
            began += ensure_compiled("lintegrate.day.exercises", parts, on_progress, interrupt)
        # These load numba, for which bad input need not wait.
        from lintegrate.day.depot_planning import solve_day_with_depots
        from lintegrate.day.planning import solve_day
        from lintegrate.report.day.files import planned_report_files, report_seconds

        watching = {"report": on_progress, "interrupt": interrupt or threading.Event()}
        solve = solve_day if depots is None else solve_day_with_depots
        kept = 0 if folder is None else report_seconds(problem.days, xlsx)
        budget = effort.after(time.monotonic() - began + kept).budget(**watching)
        if applied:
            return _with_files(applied.solve(solve, budget), folder, xlsx, on_progress)
        outcome = solve(problem, budget)
        if folder is None or not outcome.has_plan:
            return outcome
        on_progress(Progress("", "writing"))
        patched = new_feed(outcome)
        files = {**day_files(outcome, patched), **planned_report_files(outcome, patched, xlsx)}
        return replace(outcome, files=tuple(folder.replace(files)))


def _with_files(
    outcome: ScenarioOutcome, folder: Folder | None, xlsx: bool, on_progress: Callable[[Progress], None]
) -> ScenarioOutcome:
    from lintegrate.report.day.files import difference_report_files

    if folder is None or not outcome.has_plan:
        return outcome
    on_progress(Progress("", "writing"))
    patched = new_feed(outcome.planned, outcome.revisions)
    outcome = outcome.named_as_in(patched)
    files = {**day_files(outcome.planned, patched, outcome), **difference_report_files(outcome, "A scenario", xlsx)}
    return replace(outcome, files=tuple(folder.replace(files)))


def _check(feed: Path, out: str | PathLike[str] | None, max_vehicles: int | None, value_of_time: float | None) -> None:
    faults = []
    if out is not None and feed.resolve().is_relative_to(Path(out).resolve()):
        faults.append(
            Fault("the feed lies in the output folder, where it would be replaced", "Use another --out", feed)
        )
    if max_vehicles is not None and not (max_vehicles >= 1 and max_vehicles % 1 == 0):
        faults.append(Fault(f"--max-vehicles cannot be {max_vehicles}", "Give a whole number from 1 on"))
    if value_of_time is not None and not 0 <= value_of_time <= _MOST_VALUE_OF_TIME:
        faults.append(Fault(f"The value of time cannot be {value_of_time:g}", f"Give 0 to {_MOST_VALUE_OF_TIME:,}"))
    if faults:
        raise InputError(*faults)
