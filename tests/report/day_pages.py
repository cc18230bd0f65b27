"""A small town whose names try to become markup or formulas, and the days that are planned for it."""

import csv
import io

from tests.gtfs.feeds import feed_files, shifted, with_column

A, B, C = "</script><script>alert(1)</script>", "<img src=x onerror=alert(2)>", "=HYPERLINK(1) __proto__"
D, PIER = "{{7*7}} ${x} <!-- 東京", "<r>Old Pier</r>"
RED, BLUE, GREEN, DEPOT = "<b>R</b>", "</style>[*]'/", "007", "<u>Yard</u>"
PLACES = {
    "A": (A, 50, 8),
    "B": (B, 50.01, 8),
    "C": (C, 50.02, 8),
    "D": (D, 50.01, 8.02),
    "E": (PIER, 50.01, 7.98),
    "F": (PIER, 50.0115, 8),
}
"""F is a short walk from B, and has the name of E."""

HOURLY = ["R A@7:00 B@7:10-7:11 C@7:20", "R C@7:22 B@7:31 A@7:42", "S D@7:05 F@7:30", "S F@7:11 D@7:20"]
OTHERS = ["G E@7:02:30 B@7:09:45", "G E@9:02 B@9:09 C@9:18", "R A@23:55 B@24:05 C@24:15", "G B@8:14 E@9:40"]
TRIPS = [*(shifted(trip, 60 * hour) for hour in range(3) for trip in HOURLY), *OTHERS]


def csv_of(*rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def town(trips=TRIPS, **more):
    """The files of the town's feed. Its last trip runs only on Fridays."""
    routes = [("R", RED, "=1+1", 3, "AA0000"), ("S", BLUE, "", 3, "x;}<"), ("G", GREEN, "", 3, "")]
    files = {
        "agency": csv_of(("agency_name", "agency_url", "agency_timezone"), (A, "https://example.org", "Europe/Berlin")),
        "stops": csv_of(
            ("stop_id", "stop_name", "stop_lat", "stop_lon"), *((key, *own) for key, own in PLACES.items())
        ),
        "routes": csv_of(("route_id", "route_short_name", "route_long_name", "route_type", "route_color"), *routes),
    }
    files = feed_files(*trips, **files | more)
    files["calendar.txt"] += "friday,0,0,0,0,1,0,0,20260101,20261231\n"
    files["trips.txt"] = files["trips.txt"].replace(f"week,t{len(trips)}\n", f"friday,t{len(trips)}\n")
    return with_column(files, "trips.txt", "trip_headsign", " ".join(["<s>Sign</s>", *"-" * (len(trips) - 1)]))
