"""The integer program of the paper: one PuLP part per stage, and the rows that couple them."""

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
    "The integer program",
    ALL_STAGES,
    follows=PAPER_RULES | OWN_DWELLS | CALL_RULES | STOP_TURN_OVERS | TIME_SLICES,
    declines=WAIT_AND_CROWDING | NEW_LINES,
)
