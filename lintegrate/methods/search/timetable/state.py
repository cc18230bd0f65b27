"""The arrays that the compiled moves work on, and the smallest operations on them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.jit import inlined, inner
from lintegrate.transit.arrays import Flags, Floats, Ints

UNREACHABLE = 1e30
"""The cost of what is not feasible. It is finite so that sums of it can still be compared."""

MAX_CHOICES = 128
"""A move weighs at most this many shifts. Up to this period that is all of them."""


class Timing(NamedTuple):
    """A timetable under change. Each unit of an arc's slack costs its `weight`.

    The cost falls back to 0 after `cycle` units of slack. That is the period, or less for a change whose passengers
    would then catch an earlier repetition. The arcs that count at node n are
    `incident[first_incident[n]:first_incident[n + 1]]`.
    """

    period: int
    time: Ints
    tail: Ints
    head: Ints
    lower: Ints
    span: Ints
    cycle: Ints
    weight: Floats
    is_tight: Flags
    first_incident: Ints
    incident: Ints


class Services(NamedTuple):
    """The nodes of service s are `nodes[first_node[s]:first_node[s + 1]]`."""

    of_node: Ints
    first_node: Ints
    nodes: Ints
    partner: Ints
    attraction: Floats


class Selection(NamedTuple):
    """The nodes that a move changes. `rank` is a node's place in `nodes`, and −1 for the others."""

    nodes: Ints
    rank: Ints


class Curve(NamedTuple):
    """Cost as a function of a shift, gathered as the steps in it and in the number of violated arcs."""

    steps: Floats
    barriers: Ints


@inner
def slack_of(timing: Timing, arc: int) -> int:
    """The time that an arc takes above its lower bound. Two additions stand in for a slow division by the period."""
    slack = timing.time[timing.head[arc]] - timing.time[timing.tail[arc]] - timing.lower[arc]
    slack += timing.period if slack < 0 else 0
    return slack + timing.period if slack < 0 else slack


@inner
def matters(timing: Timing, arc: int) -> bool:
    """Whether the arc costs anything or forbids anything."""
    return timing.weight[arc] != 0.0 or timing.span[arc] < timing.period - 1


@inlined
def add_arc(curve: Curve, timing: Timing, arc: int, slack: int, stride: int, count: int) -> float:
    """Add an arc whose slack is `slack + k·stride` at shift k, modulo the period, and return its slope.

    The cost is a straight line with a step wherever the slack wraps. Where the slack is above the span there is a
    barrier. The curve holds only the steps and the ends of the barriers, so adding an arc takes constant time.
    """
    period, span, weight = timing.period, timing.span[arc], timing.weight[arc]
    pace, cycle = abs(stride), timing.cycle[arc]
    if cycle < period:  # Such an arc has no barrier.
        for to_wrap in range(cycle - slack % cycle if stride > 0 else slack % cycle + 1, period, cycle):
            curve.steps[min((to_wrap + pace - 1) // pace, count)] += -weight * cycle if stride > 0 else weight * cycle
        return weight * stride
    if stride > 0:
        to_wrap, to_barrier, barrier = period - slack, span + 1 - slack, period - 1 - span
    else:
        to_wrap, to_barrier, barrier = slack + 1, slack + 1, period - 1 - span
        to_barrier -= period if slack > span else 0
    wrap = to_wrap if pace == 1 else (to_wrap + pace - 1) // pace
    curve.steps[min(wrap, count)] += -weight * period if stride > 0 else weight * period
    while barrier > 0 and to_barrier < period:
        begin, end = max(to_barrier, 0), to_barrier + barrier
        if pace > 1:
            begin, end = (begin + pace - 1) // pace, (end + pace - 1) // pace
        curve.barriers[min(begin, count)] += 1
        curve.barriers[min(end, count)] -= 1
        to_barrier += period
    return weight * stride


@inner
def read_curve(curve: Curve, slope: float, count: int, costs: Floats) -> None:
    """Write the cost of each shift, up to a constant, and clear the curve."""
    cost, violated = 0.0, 0
    for shift in range(count):
        cost += curve.steps[shift]
        violated += curve.barriers[shift]
        costs[shift] = UNREACHABLE if violated else cost + slope * shift
        curve.steps[shift] = 0.0
        curve.barriers[shift] = 0


@inner
def draw(costs: Floats, count: int, temperature: float) -> int:
    """Pick an index with probability ∝ exp(−cost / temperature). Overwrites the costs."""
    return draw_with(np.random.random(), costs, count, temperature)


@inner
def draw_with(luck: float, costs: Floats, count: int, temperature: float) -> int:
    """`draw` for a given random number from 0 to 1. Similar costs then give the same index."""
    least = UNREACHABLE
    for index in range(count):
        least = min(least, costs[index])
    total = 0.0
    for index in range(count):
        excess = (costs[index] - least) / temperature
        if excess < 16.0:
            total += np.exp(-excess)
        costs[index] = total
    threshold = luck * total
    for index in range(count - 1):
        if costs[index] > threshold:
            return index
    return count - 1


@inner
def random_below(limit: int) -> int:
    """A random whole number from 0 to `limit` − 1."""
    return int(np.random.random() * limit)


@inner
def select(selection: Selection, size: int, node: int) -> int:
    """Add a node to a selection of this size, and return the new size."""
    selection.nodes[size] = node
    selection.rank[node] = size
    return size + 1


@inner
def select_any(timing: Timing, selection: Selection) -> int:
    """Begin a selection with a random node, and return its size."""
    return select(selection, 0, random_below(len(timing.time)))


@inner
def deselect(selection: Selection, size: int) -> None:
    """Empty the selection for the next move."""
    for rank in range(size):
        selection.rank[selection.nodes[rank]] = -1
