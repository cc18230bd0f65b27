"""A whole service day of a GTFS feed: its rules, its vehicles, its passengers, and the search for a better timetable.

The trips that one vehicle runs on a day are a *tour* here, as in the periodic model, because "block" already names a
range of planning stages. GTFS, and all that a planner reads, say "block". Times are in seconds, and shifts in minutes.
"""
