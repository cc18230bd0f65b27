"""Among the line concepts that tie in stage 1, the one with the least travel time at lower bounds (f2)."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from lintegrate.lines.cheapest import TIE_NODES, tied_program
from lintegrate.passengers.estimates import least_travel_times
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status
from lintegrate.process.solvers.adapter import solve_program
from lintegrate.process.solvers.call import strict
from lintegrate.process.solvers.program import weighted_sum
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Frequencies

_MOST_ROUNDS = 100
_WORTH_OF_AN_UNSEEN_LINE = 10.0


class LeastF2(NamedTuple):
    """The best concept that was found, and whether it is proved that no tied concept has less f2."""

    concept: Frequencies
    proved: bool


def least_f2_concept(instance: Instance, concept: Frequencies, budget: Budget) -> LeastF2:
    """Of the concepts that cost no more than this one, that which serves the most passengers, with the least f2.

    f2 depends only on which lines run, and one more line never raises it. So if a set of lines does not beat the best
    concept, none of its subsets does, and a better concept must run a line outside the set. Each round adds such a
    row (a combinatorial Benders cut) and asks for another concept. When none is left, the best one is proved.
    """
    program, lines = tied_program(instance, concept)
    operated, problem = lines.add_operated(), program.finished()
    best, least, seen = concept, _score(instance, concept), set(concept)
    for _ in range(_MOST_ROUNDS):
        if (score := _score(instance, concept)) < least:
            best, least = concept, score
        beaten = set(concept)
        for line in sorted(seen - beaten):  # The larger the set is, the more concepts its row rules out.
            if not budget.spent and _score(instance, beaten | {line}) >= least:
                beaten.add(line)
        outside = [runs for (line, _), runs in operated.items() if line not in beaten]
        if not outside:
            return LeastF2(best, True)
        if budget.spent:
            break
        program.require("other_line", weighted_sum((1.0, runs) for runs in outside) >= 1)
        worth = {line: 1.0 if line in seen else _WORTH_OF_AN_UNSEEN_LINE for line, _ in operated}
        problem.setObjective(weighted_sum((-worth[line], runs) for (line, _), runs in operated.items()))
        result = solve_program(problem, strict(budget), nodes=TIE_NODES)
        if result.objective is None:
            return LeastF2(best, result.status is Status.INFEASIBLE)
        concept = lines.read(result)
        seen |= concept.keys()
    return LeastF2(best, False)


def _score(instance: Instance, lines: Collection[int]) -> tuple[float, float]:
    """The passengers that these lines leave unserved, and the f2 of the others."""
    demand = instance.demand or Demand.of()
    times = least_travel_times(instance, sorted(lines), demand)
    return demand.where(np.isinf(times)).total, demand.total_time(times)
