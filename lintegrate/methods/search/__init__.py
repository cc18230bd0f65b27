"""The heuristic: simulated annealing for timetables, routes and vehicles, and local search for lines."""

from lintegrate.methods.support import ALL_STAGES, PAPER_RULES, Support

SUPPORT = Support(
    "The search", ALL_STAGES - {(1, 1), (2, 2), (4, 4)}, PAPER_RULES | {"origin_wait", "crowding", "time_slices"}
)
DESIGN_SUPPORT = Support(
    "The search for new lines", frozenset((1, last) for last in range(1, 5)), SUPPORT.rules | {"new_lines"}
)
