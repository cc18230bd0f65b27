"""The event-activity network as the moves see it: nodes that move as one, and arcs with slack."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from lintegrate.timetables.clock import may_rotate
from lintegrate.timetables.windows import Windows
from lintegrate.transit.arrays import Flags, Ints
from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.instance import Instance


@dataclass(frozen=True, eq=False)
class ShiftGraph:
    """Events that keep a fixed distance share a node; an event's time is its node's plus its offset.

    Arc a is activity a, with the offsets folded into `lower`. Fixed event times follow as arcs from a clock: one
    more event, whose time counts as 0. A service is a set of nodes joined by tight arcs, such as one direction of
    a line with all its repetitions. Its partner is the opposite direction, or itself.
    """

    period: int
    node: Ints
    offset: Ints
    start_times: Ints
    tail: Ints
    head: Ints
    lower: Ints
    span: Ints
    is_tight: Flags
    service: Ints
    partner: Ints
    has_clock: bool

    @cached_property
    def shifts_freely(self) -> bool:
        """Whether every shift of whole services is feasible, as it is without headways and fixed times."""
        is_bounded = self.span < self.period - 1
        return bool((self.service[self.tail] == self.service[self.head])[is_bounded].all())

    def timetable(self, times: Ints) -> Ints:
        """The events' times, given those of the nodes."""
        timetable = times[self.node] + self.offset
        return (timetable[:-1] - timetable[-1] if self.has_clock else timetable) % self.period


def contract(instance: Instance, network: EventNetwork, timetable: Ints) -> ShiftGraph:
    """The graph of a network, with the offsets of a feasible timetable."""
    period, activities = network.period, network.activities
    fixed = Windows.of_fixed_times(instance, network)
    tail, head = np.append(activities.tail, fixed.tail), np.append(activities.head, fixed.head)
    lower, span = np.append(activities.lower, fixed.lower), np.append(network.span, fixed.span)
    is_ride = np.append(activities.kind <= Kind.WAIT, np.zeros(len(fixed.head), dtype=bool))
    has_clock = not may_rotate(instance, network)
    times = np.append(timetable, 0) if has_clock else timetable.copy()

    node = _components(len(times), tail[span == 0], head[span == 0])
    bound_otherwise = np.concatenate([ends[~is_ride & (span < period - 1)] for ends in (tail, head)])
    twins, models = _tie_arrivals(network, node, times, bound_otherwise)
    node = _components(len(times), np.append(tail[span == 0], twins), np.append(head[span == 0], models))
    start_times = times[np.unique(node, return_index=True)[1]]
    offset = (times - start_times[node]) % period

    is_tight = is_ride if is_ride.any() else span < period // 2
    service = _components(len(start_times), node[tail[is_tight]], node[head[is_tight]])
    partner = _partners(network, service[node], int(service.max(initial=-1)) + 1)
    lower = (lower + offset[tail] - offset[head]) % period
    return ShiftGraph(
        period,
        node,
        offset,
        start_times,
        node[tail],
        node[head],
        lower,
        span,
        is_tight,
        service,
        partner,
        has_clock,
    )


def _components(count: int, tails: Ints, heads: Ints) -> Ints:
    graph = csr_matrix((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _tie_arrivals(network: EventNetwork, node: Ints, times: Ints, bound_otherwise: Ints) -> tuple[Ints, Ints]:
    """Give the repetitions of a drive the same duration, and return the pairs of arrivals that are now tied.

    Only departures are synchronised. But between the same two departures the earliest arrival is best for all
    repetitions alike, and tying them makes a line a path, which the tree move solves exactly.
    """
    activities, period = network.activities, network.period
    excluded = set(bound_otherwise.tolist())
    models: dict[tuple[int, ...], tuple[int, int]] = {}
    ties = []
    nodes, lower, span = node.tolist(), activities.lower.tolist(), network.span.tolist()
    sizes = np.bincount(node).tolist()
    for run in network.runs:
        events, arcs = run.events.tolist(), run.activities.tolist()
        for place in range(1, len(events), 2):
            departure, arrival, drive = events[place - 1], events[place], arcs[place - 1]
            if arrival in excluded or sizes[nodes[arrival]] > 1:
                continue
            key: tuple[int, ...] = (nodes[departure], lower[drive], span[drive])
            if place + 1 < len(events):
                onward, wait = events[place + 1], arcs[place]
                key += (nodes[onward], lower[wait], span[wait], int(times[onward] - times[departure]) % period)
            model, duration = models.setdefault(key, (arrival, int(times[arrival] - times[departure])))
            times[arrival] = (times[departure] + duration) % period
            ties.append((arrival, model))
    twins, their_models = np.array(ties, dtype=np.int64).reshape(-1, 2).T
    return twins, their_models


def _partners(network: EventNetwork, service_of_event: Ints, count: int) -> Ints:
    services = {(run.line, run.forward): service_of_event[run.events[0]] for run in network.runs}
    partner = np.arange(count)
    for (line, forward), service in services.items():
        partner[service] = services.get((line, not forward), service)
    return partner
