"""Simulated annealing for timetables, routes and vehicles, and local search for lines."""
