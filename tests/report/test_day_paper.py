"""What the day's page is made from: the year, the layout of timetables, and the effects of a change."""

import datetime
import random
from dataclasses import replace

import numpy as np
import pytest

from lintegrate.day.comparison import DayComparison
from lintegrate.day.output import new_feed
from lintegrate.day_api import plan_day
from lintegrate.formats.gtfs.feed import read_feed
from lintegrate.formats.gtfs.kinds import KindsOfDay
from lintegrate.planning.effort import Effort
from lintegrate.report.day.effects import Effects, vehicles_in_service
from lintegrate.report.day.paper import route_timetables
from lintegrate.report.day.routes import Routes
from lintegrate.report.day.year import Year
from tests.day.days import feed_of
from tests.gtfs.feeds import DATE, feed_files, shifted, with_column, write_zip
from tests.report.day_pages import town

CALENDAR = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"


def compared(feed, **options):
    outcome = plan_day(feed, None, Effort(iterations=2000, threads=1), date=DATE, **{"max_shift": 0} | options)
    return DayComparison.of(outcome.days[0], outcome.problem.demands[0], new_feed(outcome).days[0])


def timetables(feed):
    side = compared(feed).after
    found = route_timetables(side, Routes([side.day]).of_trips(side.day))
    return [("".join(own.stops), [side.trip_ids[trip] for trip in own.trips]) for own in found]


@pytest.mark.parametrize(
    ("first", "last", "totals", "words"),
    [
        ("20260101", "20261231", {"Cost per year, on 261 dates": 261}, "from 2026-01-01 to 2026-12-31."),
        ("20000101", "99991231", {"Cost per year, on 261 dates": 261}, "from 2026-03-17 to 2027-03-16."),
        ("20200101", "20260331", {"Cost per year, on 261 dates": 261}, "from 2025-04-01 to 2026-03-31."),
        ("20260302", "20260426", {"Cost on the feed's 40 dates": 40, "Per year at that rate": 5 * 365 / 7}, "8 weeks"),
        ("20260317", "20260317", {"Cost on the feed's 1 date": 1}, "covers 1 day, too few to tell a year"),
    ],
)
def test_the_year_counts_the_feeds_own_dates_within_twelve_months(tmp_path, first, last, totals, words):
    feed = read_feed(feed_of(tmp_path, "1 A@8:00 B@8:10", calendar=f"{CALENDAR}week,1,1,1,1,1,0,0,{first},{last}\n"))
    kinds, date = KindsOfDay(feed), datetime.date.fromisoformat(DATE)
    year = Year.of(kinds, date, [kinds.dates_like(date)])
    assert year.totals([1]) == pytest.approx(totals)
    assert words in year.explanation


def test_without_directions_the_stops_tell_them_apart_and_short_trips_stand_in_their_place(tmp_path):
    trips = [
        "1 A@8:00 B@8:10 C@8:20 D@8:30",
        "1 C@8:10 D@8:20",
        "1 A@8:30 B@8:40 E@8:45 C@8:55",
        "1 D@9:00 C@9:10 A@9:30",
    ]
    assert timetables(feed_of(tmp_path, *trips)) == [("ABECD", ["t2", "t1", "t3"]), ("DCA", ["t4"])]


def test_a_direction_of_the_feed_has_one_timetable_and_a_ring_has_its_stop_twice(tmp_path):
    files = feed_files("1 A@8:00 B@8:10 A@8:20", "1 D@9:00 E@9:10", "1 B@8:30 A@8:40")
    feed = write_zip(tmp_path / "feed.zip", with_column(files, "trips.txt", "direction_id", "0 0 1"))
    assert timetables(feed) == [("ABADE", ["t1", "t2"]), ("BA", ["t3"])]


@pytest.mark.parametrize("seed", range(5))
def test_every_call_has_a_row_of_its_own_in_the_order_of_its_trip(tmp_path, seed):
    draw, trips = random.Random(seed), []
    for number in range(25):
        stops = [
            *draw.sample("ABC", draw.randint(1, 3)),
            *draw.sample("DEF", 2),
            *draw.sample("ABC", draw.randint(0, 2)),
        ]
        trips.append(shifted("1 " + " ".join(f"{stop}@8:{5 * call:02}" for call, stop in enumerate(stops)), 7 * number))
    side = compared(feed_of(tmp_path, *trips)).after
    found = route_timetables(side, np.zeros(len(trips), dtype=int))
    assert sorted(trip for own in found for trip in own.trips) == list(range(len(trips)))
    for own in found:
        assert {row for rows in own.rows for row in rows} == set(range(len(own.stops)))
        for trip, rows in zip(own.trips, own.rows, strict=True):
            assert rows == sorted(set(rows))
            assert tuple(own.stops[row] for row in rows) == side.day.service.trips[trip].platforms


def test_routes_are_in_natural_order_and_a_mode_tells_namesakes_apart(tmp_path):
    routes = "route_id,route_short_name,route_long_name,route_type\na,10,,3\nb,2,Dock,3\nc,2,,0\nd,10,,3\n"
    day = compared(feed_of(tmp_path, *(f"{key} A@8:00 B@8:10" for key in "abcd"), routes=routes)).after.day
    assert Routes([day]).titles == ["2 Dock (bus)", "10", "2 (tram)"]


def test_the_effects_add_up_to_the_minutes_and_follow_who_is_there(tmp_path):
    (demand := tmp_path / "demand.csv").write_text("from_stop_id,to_stop_id,passengers,hour\nA,D,30,7\nD,A,10,8\n")
    comparison = compared(write_zip(tmp_path / "feed.zip", town()), demand=demand, max_shift=5)
    sides, routes = (comparison.before, comparison.after), Routes([comparison.after.day])
    effects, minutes = Effects.of(comparison, routes), [side.scored.score.minutes for side in sides]
    assert minutes[1] < minutes[0]
    for parts in (effects.by_stop, effects.by_hour, effects.by_route):
        assert parts.sum(axis=1) == pytest.approx([1, *minutes])
    assert effects.by_hour[0, 7:9] == pytest.approx([0.75, 0.25])
    assert sorted(effects.by_route[0]) == pytest.approx([0, 0.25, 0.75])

    score = replace(comparison.after.scored.score, minutes_by_start=None)
    routed_again = replace(comparison, after=replace(sides[1], scored=replace(sides[1].scored, score=score)))
    assert Effects.of(routed_again, routes).by_stop == pytest.approx(effects.by_stop)


@pytest.mark.parametrize("has_depot", [False, True])
def test_the_vehicles_in_service_add_up_to_the_paid_hours(tmp_path, has_depot):
    (depots := tmp_path / "depots.csv").write_text("depot_id,name,lat,lon\nY,Yard,50.03,8.02\n")
    side = compared(write_zip(tmp_path / "feed.zip", town()), depots=depots if has_depot else None).after
    counts, operation = vehicles_in_service(side, 26 * 60), side.scored.score.operation
    assert counts.sum() == pytest.approx(60 * operation.hours, abs=4)  # Each minute counts whole or not at all.
    assert counts.max() == operation.vehicles
