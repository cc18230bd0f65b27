"""Small feeds written for the tests, and a plain reader of exported ones."""

import csv
import io
import zipfile
from collections import defaultdict

from lintegrate.formats.gtfs.times import time_text

DATE = "2026-03-17"
STOPS = """stop_id,stop_name,stop_lat,stop_lon
A,Abbey,50.00,8.00
B,Bridge,50.01,8.00
C,Castle,50.02,8.00
D,Dock,50.01,8.02
E,Elm Park,50.01,7.98
"""


def feed_files(*trips, **replaced):
    """A feed with these trips, each given as "route stop@time ...". A time is H:MM, arrival-departure, or blank.

    The trips are called t1, t2 and so on. Keyword arguments replace whole files; `None` removes one.
    """
    routes = dict.fromkeys(trip.split()[0] for trip in trips)
    files = {
        "agency": "agency_name,agency_url,agency_timezone\nValley Buses,https://example.org,Europe/Berlin\n",
        "stops": STOPS,
        "routes": "route_id,route_short_name,route_type\n" + "".join(f"{route},{route},3\n" for route in routes),
        "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
        "week,1,1,1,1,1,0,0,20260101,20261231\n",
        "trips": "route_id,service_id,trip_id\n",
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n",
    }
    for number, trip in enumerate(trips, 1):
        route, *calls = trip.split()
        files["trips"] += f"{route},week,t{number}\n"
        for place, call in enumerate(calls, 1):
            stop, _, times = call.partition("@")
            arrival, _, departure = times.partition("-")
            files["stop_times"] += f"t{number},{arrival},{departure or arrival},{stop},{10 * place}\n"
    return {f"{name}.txt": text for name, text in (files | replaced).items() if text is not None}


def with_column(files, name, column, cells):
    """The feed with one more column in a file. Its cells are given between spaces, with a dash for an empty one."""
    rows = zip(files[name].splitlines(), [column, *cells.split()], strict=True)
    return files | {name: "".join(f"{row},{cell.strip('-')}\n" for row, cell in rows)}


def shifted(trip, minutes):
    """The same trip, later."""

    def later(call):
        stop, _, times = call.partition("@")
        clocks = (time.split(":") for time in times.split("-") if time)
        return f"{stop}@" + "-".join(time_text(60 * (60 * int(h) + int(m) + minutes)) for h, m, *_ in clocks)

    route, *calls = trip.split()
    return " ".join([route, *map(later, calls)])


def write_zip(path, files, folder=""):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(folder + name, text)
    return path


def table(feed, name):
    with zipfile.ZipFile(feed) as archive:
        return list(csv.DictReader(io.StringIO(archive.read(name).decode())))


def timetable(feed):
    """The trips of an export in the form that `feed_files` takes, sorted."""
    calls = defaultdict(list)
    for row in table(feed, "stop_times.txt"):
        times = dict.fromkeys(row[column].removesuffix(":00") for column in ("arrival_time", "departure_time"))
        calls[row["trip_id"]].append(f"{row['stop_id']}@{'-'.join(times)}")
    return sorted(" ".join([trip["route_id"], *calls[trip["trip_id"]]]) for trip in table(feed, "trips.txt"))
