"""The few lines of a very large pool that a cheap concept is likely to use.

A solver may spend many seconds on such a pool before it has any solution. The linear relaxation takes a moment, and
its reduced costs show which lines matter. In set covering, these columns are called the core problem.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, vstack

from lintegrate.transit.instance import Instance

_LARGE_POOL = 1000
_LINES_PER_EDGE, _FEWEST_LINES = 4, 200


class Shortlist(NamedTuple):
    """The instance with only the promising lines in its pool, and a lower bound on the cost for the whole pool."""

    instance: Instance
    bound: float


def shortlist(instance: Instance, costs: Mapping[int, float]) -> Shortlist | None:
    """The shortlist at these costs. It is `None` if the pool is not large, or if even the relaxation is infeasible."""
    size = max(_FEWEST_LINES, _LINES_PER_EDGE * len(instance.ptn.edges))
    if len(instance.pool) < max(_LARGE_POOL, 2 * size):
        return None
    from scipy.optimize import linprog  # This is slow to load, and most pools do without it.

    lines, edges = list(instance.pool.values()), instance.ptn.edges.values()
    column = {line.id: place for place, line in enumerate(lines)}
    users = [[column[line] for line in instance.lines_on_edge[edge.id]] for edge in edges]
    columns, begins = [place for row in users for place in row], np.cumsum([0, *map(len, users)])
    service = csr_matrix((np.ones(len(columns)), columns, begins), shape=(len(edges), len(lines)))
    least, most = np.array([(edge.min_frequency, edge.max_frequency) for edge in edges], dtype=float).T
    is_capped = np.isfinite(most)
    relaxed = linprog(
        [costs[line.id] for line in lines],
        vstack([-service, service[is_capped]]),
        np.append(-least, most[is_capped]),
        bounds=[(allowed[0], allowed[-1]) for allowed in map(instance.frequency_options, lines)],
        options={"presolve": False},
    )
    if not relaxed.success:
        return None
    # The lines that the relaxation uses are all kept. The fixed lines are among them.
    is_kept = relaxed.x > 0
    can_run = np.array([instance.frequency_options(line)[-1] > 0 for line in lines])
    is_kept[np.argsort(np.where(can_run, relaxed.lower.marginals, np.inf), kind="stable")[:size]] = True
    pool = {line.id: line for line, kept in zip(lines, is_kept, strict=True) if kept}
    return Shortlist(replace(instance, pool=pool), float(relaxed.fun))
