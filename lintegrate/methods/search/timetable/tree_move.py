"""The tree move: the best times for a set of nodes whose arcs form a tree, by dynamic programming."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.jit import inner
from lintegrate.methods.search.timetable.state import (
    MAX_CHOICES,
    UNREACHABLE,
    Curve,
    Selection,
    Timing,
    add_arc,
    draw,
    matters,
    random_below,
    read_curve,
    select,
    select_any,
    slack_of,
)
from lintegrate.transit.arrays import Floats, Ints

MAX_TREE = 256
_WINDOW = MAX_CHOICES // 2


class Window(NamedTuple):
    """The shifts that a node may take: `size` of them, `stride` apart, from `least` on."""

    least: int
    stride: int
    size: int


class Tree(NamedTuple):
    """Working space by rank in the selection: a subtree's cost by shift, and its link's by difference in shift.

    Adding `zero`, which the compiler cannot see through, keeps it from turning a minimum into a slow masked store.
    """

    parent: Ints
    choice: Ints
    subtree_cost: Floats
    link_cost: Floats
    padded: Floats
    message: Floats
    zero: float = 0.0

    @staticmethod
    def empty() -> Tree:
        """Working space for the largest tree."""
        parent, choice = np.zeros((2, MAX_TREE), dtype=np.int64)
        subtree_cost, link_cost = np.zeros((2, MAX_TREE, MAX_CHOICES))
        return Tree(parent, choice, subtree_cost, link_cost, np.zeros(3 * MAX_CHOICES), np.zeros(MAX_CHOICES))


@inner
def grow_tree(timing: Timing, selection: Selection, tree: Tree, crossing: float) -> int:
    """Select a random tree along tight arcs. Every other tree also crosses other arcs, the heavy ones more often."""
    crossing *= np.random.random() < 0.5
    size, rank = select_any(timing, selection), 0
    limit = 2 + random_below(MAX_TREE - 1) if crossing > 0 else MAX_TREE
    while rank < size:
        node = selection.nodes[rank]
        for entry in range(timing.first_incident[node], timing.first_incident[node + 1]):
            arc = timing.incident[entry]
            other = timing.tail[arc] + timing.head[arc] - node
            if size == limit or selection.rank[other] >= 0:
                continue
            if not timing.is_tight[arc]:
                pull = timing.weight[arc] * crossing / (1.0 + slack_of(timing, arc) * 60.0 / timing.period)
                if np.random.random() >= pull:
                    continue
            closes_cycle = False
            for other_entry in range(timing.first_incident[other], timing.first_incident[other + 1]):
                other_arc = timing.incident[other_entry]
                third = timing.tail[other_arc] + timing.head[other_arc] - other
                if third != node and selection.rank[third] >= 0 and matters(timing, other_arc):
                    closes_cycle = True
            if not closes_cycle:
                tree.parent[size] = rank
                size = select(selection, size, other)
        rank += 1
    return size


@inner
def draw_window(period: int) -> Window:
    """A short period is covered whole. In a long one each node may move within a window of evenly spaced shifts."""
    if period <= MAX_CHOICES:
        return Window(0, 1, period)
    stride = max(1, min(int((period // MAX_CHOICES + 1.0) ** (np.random.random() ** 2)), period // MAX_CHOICES))
    return Window(-stride * (_WINDOW // 2), stride, _WINDOW)


@inner
def weigh_tree(timing: Timing, selection: Selection, size: int, tree: Tree, curve: Curve, window: Window) -> None:
    """Write each node's cost by shift on the arcs that leave the tree, and by difference on those to its parent."""
    period, (least_shift, stride, count) = timing.period, window
    cyclic = period <= MAX_CHOICES
    differences = count if cyclic else 2 * count - 1
    least_difference = 0 if cyclic else -stride * (count - 1)
    for rank in range(size):
        node = selection.nodes[rank]
        for link in range(2 if rank else 1):
            other_rank = tree.parent[rank] if link else -1
            least, length = (least_difference, differences) if link else (least_shift, count)
            slope = 0.0
            for entry in range(timing.first_incident[node], timing.first_incident[node + 1]):
                arc = timing.incident[entry]
                if selection.rank[timing.tail[arc] + timing.head[arc] - node] == other_rank:
                    sign = 1 if timing.head[arc] == node else -1
                    slack = slack_of(timing, arc) if cyclic else (slack_of(timing, arc) + sign * least) % period
                    slope += add_arc(curve, timing, arc, slack, sign * stride, length)
            read_curve(curve, slope, length, tree.link_cost[rank] if link else tree.subtree_cost[rank])
            curve.steps[length] = 0.0
            curve.barriers[length] = 0


@inner
def retime_tree(
    timing: Timing, selection: Selection, size: int, tree: Tree, window: Window, temperature: float
) -> None:
    """Draw the root's time by the cost of the best tree for it, and give the other nodes those best times.

    Each node, from the leaves up, sends its parent a message: its subtree's least cost for each shift of the parent.
    """
    period, (least_shift, stride, count) = timing.period, window
    cyclic = period <= MAX_CHOICES
    differences = count if cyclic else 2 * count - 1
    padded, message = tree.padded, tree.message
    for rank in range(size - 1, 0, -1):
        own, parents = tree.subtree_cost[rank], tree.subtree_cost[tree.parent[rank]]
        for shift in range(count):
            message[shift] = UNREACHABLE
            padded[shift] = own[shift] if cyclic else UNREACHABLE
            padded[count + shift] = own[shift]
            padded[2 * count + shift] = UNREACHABLE
        for difference in range(differences):
            cost = tree.link_cost[rank, difference]
            if cost < UNREACHABLE:
                reached = padded[difference if cyclic else difference + 1 :]
                for shift in range(count):
                    message[shift] = min(message[shift], cost + reached[shift]) + tree.zero
        for shift in range(count):
            parents[shift] += message[shift]

    tree.choice[0] = draw(tree.subtree_cost[0], count, temperature)
    for rank in range(size):
        if rank:
            best, above = UNREACHABLE, tree.choice[tree.parent[rank]]
            for shift in range(count):
                difference = shift - above + (0 if cyclic else count - 1)
                cost = tree.subtree_cost[rank, shift] + tree.link_cost[rank, difference + count * (difference < 0)]
                if cost < best:
                    best, tree.choice[rank] = cost, shift
        node = selection.nodes[rank]
        timing.time[node] = (timing.time[node] + least_shift + stride * tree.choice[rank]) % period
