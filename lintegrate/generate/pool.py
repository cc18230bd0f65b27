"""A line pool from the network, its frequency bounds and the demand. Its lines come from the search for new lines."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.blocks.new_lines import balanced_weight, open_edges
from lintegrate.formats.tables.text import listed
from lintegrate.methods.search.design.sketches import NEW, Path, Sketch
from lintegrate.methods.search.design.walks import Ground, Walk
from lintegrate.methods.search.lines.forecast import Assumptions
from lintegrate.process.budget import Budget
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, VEHICLES, Plan
from lintegrate.transit.rules import PassengerRules, Weights

logger = logging.getLogger(__name__)

Report = Callable[[str], None]
"""Takes a few words on what is being done."""

_TRAVEL_FACTORS = (0.03, 0.3, 1.5)
"""One line concept is designed at each of these multiples of the balanced weight of travel time."""
_FEW_EDGES = 100
"""Up to this size a network is quick to design for, and gets two concepts at each weight."""
_LONGEST_LINE = 1.5
"""Unless the rules limit its stops, a line has at most as many as average edges take in this many periods."""
_LEAST_MOVES, _MOVES_PER_EDGE = 5000, 250
_LEAST_WORK, _WORK_PER_EDGE = 2e10, 2e7
"""Where moves take much work, a walk makes only as many as the greater of these allows. The first takes some 8 s."""


def make_pool(instance: Instance, seed: int, report: Report) -> list[Path]:
    """New lines beside the instance's fixed ones: those of a cheap, a middling and a fast concept within the bounds.

    Every edge that may carry a line gets one.
    """
    instance = _for_design(instance)
    factors = _TRAVEL_FACTORS * (2 if len(instance.ptn.edges) <= _FEW_EDGES else 1)
    report(f"designing {len(factors)} sets of lines")
    weights = [Weights(0.0, factor * balanced_weight(instance), 1.0) for factor in factors]
    concepts = _designed([Block(instance, LINES, VEHICLES, each, Plan()) for each in weights], seed)
    _warn_of_shortfall(instance, concepts)
    pool = dict.fromkeys(_new_paths(concepts))
    if bare := set(open_edges(instance)).difference(*pool):
        report("covering the other edges")
        pool |= dict.fromkeys(_new_paths(_designed([_covering(instance, bare)], seed)))
    return list(pool)


def _for_design(instance: Instance) -> Instance:
    """A pool should suit any later run, so it is made without a cap on the fleet and for the paper's passengers."""
    rules, dwell = instance.design_rules, instance.timetabling.dwell.lower
    step = float(np.mean([edge.lower + dwell for edge in instance.ptn.edges.values()]))
    usual = max(rules.least_stops, 2 + int(_LONGEST_LINE * instance.period / max(step, 1e-3)))
    limit = rules.most_stops or (min(usual, len(instance.ptn.stops)) if rules.terminals is None else None)
    return replace(
        instance,
        design_rules=replace(rules, most_stops=limit),
        fleet=replace(instance.fleet, max_vehicles=None),
        passenger_rules=PassengerRules(),
    )


def _covering(instance: Instance, bare: set[int]) -> Block:
    """The block that runs a line along each of these edges at the least operating cost."""
    edges = {edge.id: replace(edge, min_frequency=int(edge.id in bare)) for edge in instance.ptn.edges.values()}
    ptn, rules = replace(instance.ptn, edges=edges), replace(instance.line_rules, max_lines=None)
    return Block(replace(instance, ptn=ptn, line_rules=rules, demand=None), LINES, VEHICLES, Weights(), Plan())


def _designed(blocks: Sequence[Block], seed: int) -> list[Sketch]:
    """A line concept for each block. The moves are counted, so that the same seed gives the same lines."""
    budget = Budget()

    def design(number: int) -> Sketch:
        rng = np.random.default_rng((seed, number))
        walk = Walk(Ground(blocks[number], rng), (), Assumptions.drawn(rng), rng)
        return walk.cool(budget, _moves_for(walk, len(blocks[number].instance.ptn.edges))).sketch

    with ThreadPoolExecutor(budget.threads) as threads:
        try:
            return list(threads.map(design, range(len(blocks))))
        finally:
            budget.interrupt.set()  # After Ctrl-C the other threads must not go on.


def _moves_for(walk: Walk, edges: int) -> float:
    affordable = max(_LEAST_WORK, _WORK_PER_EDGE * edges) / walk.work_per_move
    return min(_LEAST_MOVES + _MOVES_PER_EDGE * edges, affordable)


def _new_paths(concepts: Iterable[Sketch]) -> list[Path]:
    return [path for concept in concepts for path, _, number in concept if number == NEW]


def _warn_of_shortfall(instance: Instance, concepts: Sequence[Sketch]) -> None:
    def short_edges(concept: Sketch) -> list[int]:
        lacking = {edge.id: edge.min_frequency for edge in instance.ptn.edges.values()}
        for path, frequency, _ in concept:
            lacking.update({edge: lacking[edge] - frequency for edge in path})
        return [edge for edge, departures in lacking.items() if departures > 0]

    if short := min(map(short_edges, concepts), key=len):
        logger.warning(
            "Found no lines that give %d edges their lower frequency, among them %s. "
            "If no line concept exists, widen their bounds or allow higher frequencies per line.",
            len(short),
            listed(short),
        )
