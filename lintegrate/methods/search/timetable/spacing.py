"""An estimate of what bunched departures cost, as a sum over pairs of nodes, so that the moves can weigh it.

An OD pair costs least if each of its departures j has its ideal gap h_j, and w/(2T) · Σ (gap − h_j)² more otherwise.
The gaps depend on the order of the departures, which a move may change. So the estimate charges every two departures
instead: if j follows i after δ < h_j, it adds w/T · min(h_j − δ, h_i)² for each passenger. That is exact for ideal
gaps, for two departures, and for equal ones that all leave together. The cap at h_i is where everybody lets i pass.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lintegrate.jit import inner, kernel
from lintegrate.methods.search.timetable.graph import ShiftGraph
from lintegrate.methods.search.timetable.state import Selection, Timing
from lintegrate.passengers.assignment import Options
from lintegrate.passengers.departures import EvenArrivals, ideal_gaps
from lintegrate.transit.arrays import Floats, Ints, group_starts, matching_pairs
from lintegrate.transit.events import EventNetwork

_MOST_BINS = 120
"""A longer period is divided into this many bins, between which the cost is interpolated."""


class Spacing(NamedTuple):
    """Node n is coupled with the nodes `other[first[n]:first[n + 1]]`, whose departures serve the same OD pairs.

    Each coupling has a row of `costs`, by the time from the other node to this one. A row goes round the clock twice
    and one bin further, so that a shift can be added to the time without a division.
    """

    first: Ints
    other: Ints
    costs: NDArray[np.float32]


class SpacingEstimator:
    """A `Choice` that divides passengers as `EvenArrivals` does, and gathers the estimate while it does so."""

    def __init__(self, network: EventNetwork, graph: ShiftGraph, wait_factor: float) -> None:
        self.rate, self._graph = wait_factor, graph
        departures, nodes = np.flatnonzero(network.events.is_departure), len(graph.start_times)
        # A platform is a node's departures from one stop. There is a row of costs for every two platforms of a stop.
        stop = np.unique(network.events.stop[departures], return_inverse=True)[1]
        keys, platform = np.unique(stop * nodes + graph.node[departures], return_inverse=True)
        earlier, later = matching_pairs(keys // max(1, nodes), keys // max(1, nodes))
        first_row = group_starts(earlier, len(keys))[:-1]
        self._row, self._column = np.zeros((2, len(network.events)), dtype=np.int64)
        self._row[departures], self._column[departures] = first_row[platform], platform - later[first_row[platform]]
        self._reverse = first_row[later] + earlier - later[first_row[later]]
        self._earlier_node, self._later_node = keys[earlier] % max(1, nodes), keys[later] % max(1, nodes)
        self._costs = np.zeros((len(earlier), min(graph.period, _MOST_BINS)), dtype=np.float32)

    def divide(self, options: Options, compiled: bool) -> tuple[Floats, Floats]:
        """A departure counts if somebody takes it, or if it needs no change and so could be worth taking."""
        graph = self._graph
        share, wait = EvenArrivals(self.rate, graph.period).divide(options, compiled)
        lengths = np.where((share > 0) | (options.changes == 0), options.lengths, np.inf)
        gaps = ideal_gaps(options.pair, lengths / self.rate, np.ones(len(lengths)), graph.period)
        used = np.flatnonzero(gaps)
        first, event = group_starts(options.pair[used], len(options.passengers)), options.event[used]
        departures = (graph.node[event], graph.offset[event], self._row[event], self._column[event], gaps[used])
        _add_costs(first, self.rate * options.passengers / graph.period, *departures, graph.period, self._costs)
        return share, wait

    def take(self, weight: float) -> Spacing:
        """The estimate that was gathered since the last call, times a weight."""
        costs, bins = self._costs, self._costs.shape[1]
        is_used = costs.max(axis=1) > 0
        rows = np.flatnonzero(is_used | is_used[self._reverse])
        rows = rows[np.argsort(self._later_node[rows], kind="stable")]
        both_orders = np.float32(weight) * (costs[rows] + costs[self._reverse[rows]][:, -np.arange(bins)])
        costs[is_used] = 0
        first = group_starts(self._later_node[rows], len(self._graph.start_times))
        return Spacing(first, self._earlier_node[rows], np.hstack([both_orders, both_orders, both_orders[:, :1]]))


@kernel
def _add_costs(
    first: Ints,
    weight: Floats,
    node: Ints,
    offset: Ints,
    row: Ints,
    column: Ints,
    gap: Floats,
    period: int,
    costs: NDArray[np.float32],
) -> None:
    """Add the cost of every two departures of each OD pair, by the time from the earlier one's node to the later's."""
    bins = costs.shape[1]
    width = period / bins
    for pair in range(len(weight)):
        for earlier in range(first[pair], first[pair + 1]):
            for later in range(first[pair], first[pair + 1]):
                if node[earlier] == node[later]:
                    continue
                together = offset[earlier] - offset[later]
                together += period if together < 0 else 0
                index, curve = int(np.ceil(together / width)), costs[row[earlier] + column[later]]
                delay = index * width - together
                while delay < gap[later]:
                    index -= bins if index >= bins else 0
                    # Two departures at the same time are met in both orders, so each order counts half.
                    curve[index] += weight[pair] * min(gap[later] - delay, gap[earlier]) ** 2 * (1 if delay else 0.5)
                    index, delay = index + 1, delay + width


@inner
def add_spacing_costs(
    timing: Timing, spacing: Spacing, selection: Selection, node: int, shifts: Ints, count: int, costs: Floats
) -> None:
    """Add what each shift of a selected node costs against the nodes that stay. The shifts lie in 0..T−1."""
    bins = spacing.costs.shape[1] // 2
    for coupling in range(spacing.first[node], spacing.first[node + 1]):
        other, curve = spacing.other[coupling], spacing.costs[coupling]
        if selection.rank[other] >= 0:
            continue
        distance = timing.time[node] - timing.time[other]
        distance += timing.period if distance < 0 else 0
        if bins == timing.period:
            for choice in range(count):
                costs[choice] += curve[np.uint32(distance + shifts[choice])]
        else:
            for choice in range(count):
                position = (distance + shifts[choice]) * (bins / timing.period)
                below = np.uint32(position)
                costs[choice] += curve[below] + (position - below) * (curve[below + 1] - curve[below])
