"""The PTN as the moves see it: where a new line may go next. Stops and edges are their positions in the PTN."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lintegrate.blocks.new_lines import open_edges
from lintegrate.transit.arrays import Flags, Floats, Ints, group_starts
from lintegrate.transit.graphs import Digraph
from lintegrate.transit.instance import Instance

_MOST_TARGETS = 256
_MOST_STOPS = 250
"""The stops of a new line if the rules set no limit. Each row of the table of lines must have room for them."""
_LENGTH_NOISE = 0.05
"""The lengths vary a little from one target to the next, so that equally short paths all get their turn."""


class Streets(NamedTuple):
    """The edges that a new line may use, and the rules for its shape.

    A line grows at its end (side 0) or at its start (side 1). At the start it is drawn backwards, against the edges.
    So the first index of `first_arc`, `edge`, `head`, `towards` and `barred` is the side.

    Attributes
    ----------
    first_arc, edge, head
        The arcs that leave stop s are those from `first_arc[s]` up to `first_arc[s + 1]`.
    towards
        For each target and stop, the next stop on a shortest path there, or a negative number. The last target is
        the nearest terminal.
    target_of
        The target that each stop is, or −1. A large PTN has targets for a sample of its stops.
    barred
        For each edge, those that must not follow it. The rows are filled up with −1.
    full_edges
        A new line is lengthened until it has this many edges, or is stuck.
    """

    first_arc: Ints
    edge: Ints
    head: Ints
    towards: Ints
    target_of: Ints
    barred: Ints
    is_terminal: Flags
    least_edges: int
    most_edges: int
    full_edges: int
    directed: bool

    @staticmethod
    def of(instance: Instance, rng: Generator) -> Streets:
        """The streets of an instance."""
        ptn, rules, size = instance.ptn, instance.design_rules, len(instance.ptn.stops)
        arcs = ptn.arcs(open_edges(instance))
        lengths = arcs.values({edge.id: edge.lower for edge in ptn.edges.values()}) + instance.timetabling.dwell.lower
        is_terminal = np.array([rules.terminals is None or stop in rules.terminals for stop in ptn.stops], dtype=bool)
        targets, target_of = rng.permutation(size)[:_MOST_TARGETS], np.full(size, -1, dtype=np.int64)
        target_of[targets] = np.arange(len(targets))
        sides = [(arcs.tail, arcs.head), (arcs.head, arcs.tail)]
        orders = [np.argsort(tail, kind="stable") for tail, _ in sides]
        edges = np.searchsorted(list(ptn.edges), arcs.edge).astype(np.int64)
        return Streets(
            first_arc=np.array([group_starts(np.sort(tail), size) for tail, _ in sides], dtype=np.int64),
            edge=np.array([edges[order] for order in orders]),
            head=np.array([head[order] for (_, head), order in zip(sides, orders, strict=True)], dtype=np.int64),
            towards=np.array([_next_stops(tail, head, lengths, targets, is_terminal, rng) for tail, head in sides]),
            target_of=target_of,
            barred=_barred_turns(instance),
            is_terminal=is_terminal,
            least_edges=max(1, rules.least_stops - 1),
            most_edges=min(size, rules.most_stops or max(_MOST_STOPS, rules.least_stops)) - 1,
            full_edges=max(1, rules.least_stops - 1),
            directed=ptn.directed,
        )


def _next_stops(tail: Ints, head: Ints, lengths: Floats, targets: Ints, is_terminal: Flags, rng: Generator) -> Ints:
    """A search from the target against the arcs finds, as each stop's predecessor, its next stop on the way there."""
    size, terminals = len(is_terminal), np.flatnonzero(is_terminal)
    # One more node, with an arc to each terminal, stands for the nearest of them.
    graph = Digraph(np.append(head, np.full(len(terminals), size)), np.append(tail, terminals), size + 1)
    lengths = np.append(lengths + 1e-3, np.ones(len(terminals)))
    noisy = (lengths * rng.lognormal(0, _LENGTH_NOISE, len(lengths)) for _ in range(len(targets) + 1))
    return np.array([graph.predecessors(each, to)[:size] for each, to in zip(noisy, [*targets, size], strict=True)])


def _barred_turns(instance: Instance) -> Ints:
    position = {edge: place for place, edge in enumerate(instance.ptn.edges)}
    turns = {(position[first], position[second]) for first, second in instance.design_rules.restricted_turns}
    backwards = {(second, first) for first, second in turns}
    by_side = [turns, backwards] if instance.ptn.directed else [turns | backwards] * 2
    most = max(np.bincount([first for first, _ in each], minlength=1).max() for each in by_side) if turns else 0
    barred = np.full((2, len(position), most), -1, dtype=np.int64)
    for side, each in enumerate(by_side):
        for first, second in sorted(each):
            barred[side, first, np.argmin(barred[side, first])] = second
    return barred
