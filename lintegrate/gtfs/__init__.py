"""GTFS in and out: a period of a published timetable as a dataset, and a plan as a feed."""
