"""The search for new lines: annealing on the lines themselves, judged by a forecast and then by real timetables."""
