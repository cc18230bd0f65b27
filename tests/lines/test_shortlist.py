"""Stage 1 on a pool that is large enough to be solved on a shortlist first."""

from dataclasses import replace

import numpy as np
import pytest

from lintegrate.lines import cheapest
from lintegrate.lines.cheapest import cheapest_concept
from lintegrate.lines.program import line_costs
from lintegrate.lines.shortlist import shortlist
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status
from lintegrate.transit.instance import Instance
from tests.instances import make_instance


def corridor(least: int = 2, most: int = 4) -> Instance:
    """Twelve edges in a row, with 1,200 lines along random parts of them. The last line is dear, but fixed."""
    rng = np.random.default_rng(0)
    edges = [(stop, stop + 1, 2, 2, least + stop % 2, most) for stop in range(1, 13)]
    lines = [list(range(first, last)) for first, last in (sorted(rng.choice(13, 2, False) + 1) for _ in range(1200))]
    costs = [len(line) + int(rng.integers(5, 30)) for line in lines]
    instance = make_instance(edges, lines, [(1, 13, 1)], costs=costs)
    return replace(instance, pool={**instance.pool, 1200: replace(instance.pool[1200], cost=500, fixed_frequency=1)})


def test_the_shortlist_changes_neither_the_optimum_nor_its_proof(monkeypatch):
    instance = corridor()
    costs = line_costs(instance)
    short, found = shortlist(instance, costs), cheapest_concept(instance, costs, Budget(threads=1))
    monkeypatch.setattr(cheapest, "shortlist", lambda *_: None)
    plain = cheapest_concept(instance, costs, Budget(threads=1))
    assert len(short.instance.pool) < 300 and 1200 in short.instance.pool
    assert found.status is plain.status is Status.OPTIMAL
    assert found.objective == pytest.approx(plain.objective)
    assert short.bound <= plain.objective + 1e-6


def test_there_is_a_concept_without_time_for_the_whole_pool(monkeypatch):
    instance = corridor()
    monkeypatch.setattr(cheapest, "_SECONDS_PER_LINE", 1e6)
    found = cheapest_concept(instance, line_costs(instance), Budget.of(60, threads=1))
    assert found.solution[1200] == 1
    assert found.bound == pytest.approx(shortlist(instance, line_costs(instance)).bound)
    for edge in instance.ptn.edges.values():
        service = sum(found.solution.get(line, 0) for line in instance.lines_on_edge[edge.id])
        assert edge.min_frequency <= service <= edge.max_frequency


def test_a_large_pool_without_a_concept_is_still_explained():
    instance = corridor(least=4)
    found = cheapest_concept(instance, line_costs(instance), Budget(threads=1))
    assert found.status is Status.INFEASIBLE
    assert "needs a frequency of 5, but takes at most 4" in found.reason
