"""Stage 3: the rules of a periodic timetable, a first one that keeps them, and rotating it round the clock."""
