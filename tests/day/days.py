"""Tiny days for the tests, and plain answers for them that share no code with the product."""

import datetime
import functools
import itertools
import math
import random

import numpy as np

from lintegrate.day.passengers.demand import CountedDemand
from lintegrate.day.problem import DayProblem
from lintegrate.day.rules import DayRules
from lintegrate.day.series import Series
from lintegrate.day.trips import Day
from lintegrate.formats.gtfs.feed import read_feed
from lintegrate.formats.gtfs.times import time_text
from tests.gtfs.feeds import DATE, feed_files, write_zip

STOPS = """stop_id,stop_name,stop_lat,stop_lon
A,Abbey,50.00,8.00
B,Bridge,50.01,8.00
C,Castle,50.02,8.00
D,Dock,50.01,8.02
E,Elm Park,50.01,7.98
F,Ferry Lane,50.0115,8.00
"""


def feed_of(folder, *trips, blocks=(), **files):
    """A feed with these trips, written as for `feed_files`. `blocks` has the block_id of each, or is shorter."""
    files = feed_files(*trips, **{"stops": STOPS} | files)
    if blocks:
        rows = itertools.zip_longest(trips, blocks, fillvalue="")
        rows = (f"{trip.split()[0]},week,t{number},{block}\n" for number, (trip, block) in enumerate(rows, 1))
        files["trips.txt"] = "route_id,service_id,trip_id,block_id\n" + "".join(rows)
    return write_zip(folder / "feed.zip", files)


def day_of(folder, *trips, rules=None, planned=None, **files):
    feed = read_feed(feed_of(folder, *trips, **files))
    return Day.of(feed, feed.day(datetime.date.fromisoformat(DATE)), rules or DayRules(), planned)


def number_of(day, trip_id):
    return [trip.id for trip in day.service.trips].index(trip_id)


def random_day(folder, seed, count=7, transfers=None, **rules):
    """A day with buses and a tram, some published blocks, dwells at the ends, and rules that vary."""
    draw, trips = random.Random(seed), []
    for _ in range(count):
        time, stops = 60 * draw.randint(420, draw.choice([470, 600])), draw.sample("ABCDEF", draw.randint(2, 3))
        calls = []
        for stop in stops:
            dwell = draw.choice([0, 0, 0, 30, 420])
            calls.append(f"{stop}@{time_text(time)}-{time_text(time + dwell)}")
            time += dwell + draw.choice([0, 200, 300, 600, 900])
        trips.append(" ".join([draw.choice("11223"), *calls]))
    choices = {"recovery": [0, 10, 40], "min_recovery": [0, 3, 3], "paid_wait": [5, 60], "vehicle_cost": [30, 300, 300]}
    choices |= {"route_change_cost": [0, 3, 20], "hour_cost": [0, 40, 40]}
    rules = DayRules(**{name: draw.choice(values) for name, values in choices.items()} | rules)
    routes = f"route_id,route_short_name,route_type\n1,1,3\n2,2,3\n3,3,{draw.choice([0, 3])}\n"
    blocks = [draw.choice(["", "", "x", "y"]) for _ in trips]
    return day_of(folder, *trips, rules=rules, blocks=blocks, routes=routes, transfers=transfers)


def plain_link_cost(day, earlier, later, shifts):
    """The cost of a link by the manual's rules, or `None` if it is not allowed."""
    rules, first, second = day.rules, day.service.trips[earlier], day.service.trips[later]
    calls, first_call = day.service.calls, day.service.first_call
    straight = math.dist(day.position[day.destination[earlier]], day.position[day.origin[later]])
    metres = 0 if straight <= rules.same_place else rules.detour * straight
    empty = metres / (rules.empty_speed / 3.6)
    gap = second.start - first.end + 60 * (shifts[later] - shifts[earlier])
    rest = max(60 * rules.min_recovery, rules.recovery / 100 * (first.end - first.start), 1 - (first.end - first.start))
    dwells = calls.departure[first_call[earlier + 1] - 1] - first.end + second.start - calls.arrival[first_call[later]]
    types = [day.feed.routes[trip.route].route_type for trip in (first, second)]
    is_usual = types[0] == types[1] and (types[0] == 3 or not metres) and gap >= max(rest + empty, dwells)
    is_published = day.published[earlier] == later and 0 <= second.start - first.end <= gap
    if not is_usual and not is_published:
        return None
    paid = min(gap, empty + 60 * rules.paid_wait)
    changes = first.route != second.route
    return rules.hour_cost * paid / 3600 + rules.empty_km_cost * metres / 1000 + rules.route_change_cost * changes


def cost_by_fleet(day, shifts):
    """The least cost of the day with each possible number of vehicles, by trying all links."""
    count = len(day)
    costs = [[plain_link_cost(day, i, j, shifts) if i != j else None for j in range(count)] for i in range(count)]

    @functools.cache
    def best(trip, taken):
        if trip == count:
            return {0: 0.0}
        found = {}
        free = [None, *(later for later in range(count) if later not in day.through)]
        for later in free if day.through[trip] < 0 else [int(day.through[trip])]:
            if later is None or (costs[trip][later] is not None and later not in taken):
                own = day.rules.vehicle_cost if later is None else costs[trip][later]
                for vehicles, cost in best(trip + 1, taken | {later} - {None}).items():
                    fleet = vehicles + (later is None)
                    found[fleet] = min(found.get(fleet, math.inf), cost + own)
        return found

    running = day.rules.hour_cost * float((day.end - day.start).sum()) / 3600
    return {vehicles: cost + running for vehicles, cost in best(0, frozenset()).items()}


def all_shifts(series):
    """Every way to shift the series of one day within their limits, as shifts of its trips."""
    for shifts in itertools.product(*map(range, series.earliest, series.latest + 1)):
        shifts = np.array(shifts)
        offset = shifts[series.connecting] - shifts[series.feeder]
        if ((-series.spare <= offset) & (offset <= 0)).all():
            yield shifts[series.of_trips[0]]


def random_rows(day, seed):
    """Rows of origin, destination, hour and passengers, for the hours in which a random day's trips run."""
    draw, pairs = random.Random(seed), itertools.permutations(range(len(day.position)), 2)
    return [(*pair, hour, draw.randint(1, 9)) for pair in pairs for hour in draw.sample(range(6, 10), 2)]


def counted(day, rows):
    origin, destination, hour, passengers = np.array(rows).T
    return CountedDemand(day.rules, origin, destination, hour, passengers.astype(float))


def problem_of(day, rows, **more):
    return DayProblem((day,), Series.of([day]), (counted(day, rows),), np.ones(1), **more)
