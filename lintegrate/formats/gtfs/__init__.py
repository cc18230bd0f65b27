"""Reads a GTFS feed: its calendar, routes, stops and transfers, and the trips of a service day with all their calls.

To read a day::

    feed = read_feed(Path("feed.zip"))                  # From `feed`. It takes a zip file or a folder.
    day = feed.day(datetime.date(2026, 3, 17))          # A `ServiceDay`. Without a date it is a usual weekday.
    for number, trip in enumerate(day.trips):           # Each has its ids, its `platforms`, `start` and `end`.
        route = feed.routes[trip.route]                 # Its names, agency, route_type and mode.
        departures = day.calls.departure[day.calls_of(number)]
    row = feed.transfers.between(from_platform, to_platform, from_trip, to_trip)

`feed.day` may be called for several dates, and `feed.calendar` knows which services run when. Ids are the feed's own
texts, and times are seconds since the start of the service day. A flaw that can be passed over is logged as a warning
with its file and line, and any other raises an `InputError`.

`kinds.KindsOfDay` tells which dates have the same trips. `patching.patched_feed` writes the feed again with new times
and blocks, and `supplements.supplement_files` the runs without passengers that go beside it.

The steps below can be called by themselves: `members.find_members` finds the files in a zip or folder, and
`tables.Table.of` decodes one of them into its header and records.
"""
