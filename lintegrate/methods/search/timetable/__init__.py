"""Simulated annealing of the timetable on fixed lines, with the passengers and vehicles that follow it."""
