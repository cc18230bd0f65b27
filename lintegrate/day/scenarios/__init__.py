"""What if? A scenario changes headways, hours, running times and routes, and is compared with today's timetable.

`file` reads the changes, and `names` finds the routes and stops that they mean. `edits` turns them into choices of
trips, `placing` picks among these, and `timetable` makes a day of the result. `planning` does all that in turn.
"""
