"""Vehicle scheduling with several depots, on any acyclic network. `solve.schedule_vehicles` is the entry."""
