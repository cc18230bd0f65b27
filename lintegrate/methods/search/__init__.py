"""The heuristic: simulated annealing for timetables, routes and vehicles, and local search for lines."""

from lintegrate.blocks.support import (
    ALL_STAGES,
    CALL_RULES,
    NEW_LINES,
    OWN_DWELLS,
    PAPER_RULES,
    STOP_TURN_OVERS,
    TIME_SLICES,
    WAIT_AND_CROWDING,
    Support,
)

SUPPORT = Support(
    "The search",
    ALL_STAGES - {(1, 1), (2, 2), (4, 4)},
    follows=PAPER_RULES | OWN_DWELLS | CALL_RULES | STOP_TURN_OVERS | TIME_SLICES | WAIT_AND_CROWDING,
    declines=NEW_LINES,
)
DESIGN_SUPPORT = Support(
    "The search for new lines",
    frozenset((1, last) for last in range(1, 5)),
    follows=PAPER_RULES | OWN_DWELLS | CALL_RULES | STOP_TURN_OVERS | TIME_SLICES | WAIT_AND_CROWDING | NEW_LINES,
)
