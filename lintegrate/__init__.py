"""Integrated planning of lines, passenger routes, timetables and vehicle schedules."""
