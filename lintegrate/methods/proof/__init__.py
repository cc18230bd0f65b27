"""Proofs for small blocks: branch and bound over line concepts and fleet sizes, with CP-SAT for each case."""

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
    "The proof",
    ALL_STAGES - {(1, 1), (2, 2), (4, 4)},
    follows=PAPER_RULES | OWN_DWELLS | CALL_RULES | STOP_TURN_OVERS,
    declines=TIME_SLICES | WAIT_AND_CROWDING | NEW_LINES,
)
