"""`import_gtfs`: one period of a feed as a dataset, with the operator's own plan in it."""

from __future__ import annotations

import datetime
import logging
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from lintegrate.blocks.evaluation import Evaluation
from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.catalogue import Agency, Route, chosen_routes, listed_words
from lintegrate.formats.gtfs.demand import read_demand_table
from lintegrate.formats.gtfs.feed import read_feed
from lintegrate.formats.gtfs.modes import BUS, Mode
from lintegrate.formats.gtfs.times import chosen_date, chosen_time, short_time
from lintegrate.formats.lintim.settings import Settings, gather_settings
from lintegrate.formats.storage.folders import is_new_or_empty
from lintegrate.formats.tables.faults import Faults
from lintegrate.generate.examples import write_new_dataset
from lintegrate.gtfs.basis import CHANGE_MINUTES, Basis, dataset_name
from lintegrate.gtfs.changes import change_rules, peculiarities, transfers_of_period
from lintegrate.gtfs.demand import estimated_demand, given_demand, other_routes_stops
from lintegrate.gtfs.draft import with_published_plan
from lintegrate.gtfs.export.keeping import with_details_for_export
from lintegrate.gtfs.labels import FeedLabels
from lintegrate.gtfs.lines import PublishedLine, closed_calls, published_lines, seconds_per_unit
from lintegrate.gtfs.links import published_links, through_runs, tight_turn_overs
from lintegrate.gtfs.period import Period, choose_period, warn_if_untypical
from lintegrate.gtfs.ptn import ptn_and_pool
from lintegrate.gtfs.stops import Stops, join_platforms, warn_of_pieces
from lintegrate.process.budget import Progress
from lintegrate.transit.instance import Instance
from lintegrate.transit.rules import TimetableRules

logger = logging.getLogger(__name__)

MAX_CALLS, MAX_CHANGES = 150_000, 5_000_000
"""The largest period that is imported. Both limits are about twice what all of Mexico City needs in an hour."""

_CHANGE_TIME = "ean_default_minimal_change_time"
_BOARDINGS_PER_PLACE_AND_HOUR = 0.4
"""The estimate lets a bus with 70 places take up 28 passengers in an hour of service."""


@dataclass(frozen=True)
class Imported:
    """What an import has written.

    Attributes
    ----------
    date, start, period
        The service day, the start of the period as HH:MM, and its length in minutes.
    trips, trip_minutes
        The trips that start in the period, and the sum of their durations.
    twins
        How many of those trips run again one period later.
    left_out
        The numbers of `trips`, `calls` and other `rows` of the feed that could not be understood.
    evaluation
        The figures of the published timetable with its best vehicle schedule. Its times are in time units.
    turn_over, stops_with_less_turn_over
        The least minutes between two trips of a vehicle, and at how many stops the feed's own links allow less.
    """

    folder: Path
    files: list[Path]
    date: datetime.date
    start: str
    period: int
    trips: int
    trip_minutes: float
    twins: int
    routes: int
    lines: int
    platforms: int
    stops: int
    time_units_per_minute: int
    demand_is_estimate: bool
    left_out: dict[str, int]
    evaluation: Evaluation
    turn_over: float = 0.0
    stops_with_less_turn_over: int = 0


def import_gtfs(
    feed: str | PathLike[str],
    folder: str | PathLike[str],
    *,
    date: datetime.date | str | None = None,
    start: datetime.time | str | None = None,
    period: int = 60,
    demand: str | PathLike[str] | None = None,
    demand_factor: float = 1.0,
    routes: Sequence[str] = (),
    modes: Sequence[str] = (),
    merge_distance: float = 100.0,
    extra_dwell: float = 2.0,
    settings: Mapping[str, object] | None = None,
    on_progress: Callable[[Progress], None] = lambda progress: None,
) -> Imported:
    """Write one period of a GTFS feed as a dataset, with the published timetable and its best vehicle schedule.

    Rows that cannot be understood are named in warnings and left out. Other faults raise an `InputError`.

    Parameters
    ----------
    feed, folder
        A zip file or a folder, and the new or empty folder for the dataset.
    date, start, period
        The trips of this service day are taken that start in the `period` minutes from `start`, given as HH:MM.
        The defaults are a usual weekday and its most regular full hour.
    demand, demand_factor
        A table of from_stop_id, to_stop_id and passengers, and the factor that scales it to one period.
        Without a table the demand is estimated, and the factor scales the estimate.
    routes, modes
        Take only the routes with these ids or short names, and of these modes, such as "bus" or "metro".
    merge_distance
        Platforms without a common parent station become one stop within this many metres.
    extra_dwell
        The minutes that a new timetable may add to the published dwell at each stop.
    settings
        Values for the dataset's settings, in place of the plausible ones that the import writes.
    """

    def report(activity: str) -> None:
        on_progress(Progress("", activity))

    day = None if date is None else chosen_date(date, "--date")
    begin = None if start is None else chosen_time(start, "--start")
    overrides = {key: str(value) for key, value in (settings or {}).items()}
    given = _checked_options(Path(folder), period, demand_factor, merge_distance, extra_dwell, overrides)
    source = read_feed(Path(feed), report)
    wanted = chosen_routes(source.routes, listed_words(routes), listed_words(modes))
    table = None if demand is None else read_demand_table(Path(demand), source.places)
    chosen = choose_period(source, wanted, source.day(day, wanted), begin, 60 * int(period))
    report("joining platforms into stops")
    paths = list(dict.fromkeys(trip.platforms for trip in chosen.trips))
    stops = join_platforms(chosen.day, paths, merge_distance)
    _refuse_if_huge(chosen, stops)
    warn_if_untypical(chosen)
    warn_of_pieces(stops, paths)
    unit = seconds_per_unit(chosen)
    transfers, links = transfers_of_period(source.transfers, chosen), published_links(chosen, source.transfers)
    through = through_runs(links, chosen, stops)
    lines = published_lines(chosen, stops, unit, peculiarities(chosen, transfers, through))
    labels = _labels(chosen, source.agencies, source.routes, stops, lines)
    labels = with_details_for_export(labels, source, chosen, lines, links)
    mode_by_route = {key: route.mode for key, route in labels.routes.items()}
    mode = _main_mode(chosen, mode_by_route)
    extra = math.floor(60 * extra_dwell / unit + 1e-9)
    buses = {key for key, each in mode_by_route.items() if each is BUS}
    no_boarding, no_alighting = closed_calls(lines)
    rules = TimetableRules(no_boarding=no_boarding, no_alighting=no_alighting)
    instance = Instance(dataset_name(Path(feed)), *ptn_and_pool(lines, stops, unit, buses), timetabling=rules)
    usual_change = given.integer(_CHANGE_TIME) if given.is_chosen(_CHANGE_TIME) else 60 * CHANGE_MINUTES // unit
    changes = change_rules(transfers, through, lines, stops, chosen.seconds // unit, unit, usual_change)
    turn_overs = tight_turn_overs(links, 60 * mode.turn_over // unit, stops, instance.ptn, unit)
    turn_overs = {} if given.is_chosen("vs_turn_over_time") else turn_overs
    basis = Basis(chosen, unit, stops, lines, labels, mode, extra, changes, turn_overs, table is None)
    if table is None:
        report("estimating the demand")
        total = demand_factor * _usual_boardings(chosen, mode_by_route)
        instance = replace(instance, demand=estimated_demand(instance, stops, unit, total))
    else:
        elsewhere = other_routes_stops(source, wanted)
        instance = replace(instance, demand=given_demand(table, chosen, stops, elsewhere, demand_factor))
    files, evaluation, fleet = with_published_plan(basis.files(instance, overrides), lines, report)
    return Imported(
        folder=Path(folder),
        files=write_new_dataset(files, Path(folder)),
        date=chosen.date,
        start=short_time(chosen.start),
        period=int(period),
        trips=len(chosen.trips),
        trip_minutes=sum(trip.end - trip.start for trip in chosen.trips) / 60,
        twins=chosen.twins,
        routes=len(labels.routes),
        lines=len(lines),
        platforms=sum(map(len, stops.platforms.values())),
        stops=len(stops.platforms),
        time_units_per_minute=60 // unit,
        demand_is_estimate=table is None,
        left_out={part: source.files.left_out[part] for part in ("trips", "calls", "rows")},
        evaluation=evaluation,
        turn_over=fleet.turn_over * unit / 60,
        stops_with_less_turn_over=len(fleet.turn_over_by_stop),
    )


def _checked_options(
    folder: Path, period: int, factor: float, metres: float, extra_dwell: float, overrides: Mapping[str, str]
) -> Settings:
    """The settings that the user gave. Raises an `InputError` with all faults of the options."""
    faults = Faults()
    for option, value, least, most in (
        ("--period", period, 1, 1440),
        ("--demand-factor", factor, 1e-9, 1e9),
        ("--merge-distance", metres, 0, 2000),
        ("--extra-dwell", extra_dwell, 0, 60),
    ):
        if not least <= value <= most:
            faults.add(f"{option} cannot be {value:g}", f"Give a value from {least:g} to {most:g}")
    if period % 1:
        faults.add(f"--period cannot be {period:g}", "Give whole minutes")
    if not is_new_or_empty(folder):
        faults.add("this is not a new or empty folder", "Name a new folder for the dataset", folder)
    given = gather_settings(folder, None, None, overrides, faults)
    faults.raise_any()
    return given


def _refuse_if_huge(period: Period, stops: Stops) -> None:
    """There is a change from nearly every arrival to every departure at a stop, so busy stops decide the size."""
    calls = Counter(stops.stop_of[platform] for trip in period.trips for platform in trip.platforms)
    changes = sum(count**2 for count in calls.values())
    if calls.total() > MAX_CALLS or changes > MAX_CHANGES:
        cause = (
            f"The {len(period.trips):,} trips of the period make {calls.total():,} calls and about {changes:,} "
            f"changes, and the limits are {MAX_CALLS:,} and {MAX_CHANGES:,}"
        )
        raise InputError(Fault(cause, "Choose a part with --modes or --routes, or a shorter --period"))


def _labels(
    period: Period,
    agencies: Mapping[str, Agency],
    routes: Mapping[str, Route],
    stops: Stops,
    lines: Mapping[int, PublishedLine],
) -> FeedLabels:
    """The part of the feed that the lines refer to."""
    used = {line.pattern.route: routes[line.pattern.route] for line in lines.values()}
    places = {key: stops.places[key] for platforms in stops.platforms.values() for key in platforms}
    for key, platform in list(places.items()):
        if platform.station not in stops.places:
            places[key] = replace(platform, station="")
        elif platform.station not in places:
            station = stops.places[platform.station]
            position = platform if math.isnan(station.latitude) else station
            places[platform.station] = replace(position, name=station.name, station="")
    operators = {route.agency: agencies[route.agency] for route in used.values()}
    patterns = {number: line.pattern for number, line in lines.items()}
    return FeedLabels(period.date.isoformat(), operators, used, places, stops.platforms, patterns)


def _main_mode(period: Period, modes: Mapping[str, Mode]) -> Mode:
    """The mode with the most trips."""
    ranked = [mode for mode, _ in Counter(modes[trip.route] for trip in period.trips).most_common()]
    if len(ranked) > 1:
        logger.warning(
            "The trips are of several modes (%s), but the model has one kind of vehicle, which can run them all. "
            "It gets the capacity and costs of the mode %s. For a true count of vehicles, choose one with --modes.",
            ", ".join(mode.name for mode in ranked),
            ranked[0].name,
        )
    return ranked[0]


def _usual_boardings(period: Period, modes: Mapping[str, Mode]) -> float:
    """The passengers that the period's trips would carry at a usual occupancy."""
    place_hours = sum(modes[trip.route].capacity * (trip.end - trip.start) / 3600 for trip in period.trips)
    return _BOARDINGS_PER_PLACE_AND_HOUR * place_hours
