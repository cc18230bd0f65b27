"""Stage 4: the trips of a timetable, what a fleet costs, and the cheapest vehicle schedule."""
