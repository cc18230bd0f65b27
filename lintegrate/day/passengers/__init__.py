"""The passengers of a day: their demand, and their journeys through a timetable."""
