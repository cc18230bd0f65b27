"""Proofs for small blocks: branch and bound over line concepts and fleet sizes, with CP-SAT for each case."""

from lintegrate.methods.support import ALL_STAGES, PAPER_RULES, Support

SUPPORT = Support("The proof", ALL_STAGES - {(1, 1), (2, 2), (4, 4)}, PAPER_RULES)
