"""The integer program of the paper: one PuLP part per stage, and the rows that couple them."""

from lintegrate.methods.support import ALL_STAGES, PAPER_RULES, Support

SUPPORT = Support("The integer program", ALL_STAGES, PAPER_RULES | {"time_slices"})
