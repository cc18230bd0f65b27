"""The rules that a line concept must keep. Each check yields one sentence per breach."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from lintegrate.transit.events import EventNetwork, direction_sign
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Frequencies, Line, trace_stops


def check_lines(instance: Instance, frequencies: Frequencies) -> Iterator[str]:
    """Each line runs at a frequency that it may have, and each edge is served within its bounds."""
    for unknown in frequencies.keys() - instance.pool.keys():
        yield f"Line {unknown} is not in the pool."
    if len(frequencies) > (most := instance.line_rules.max_lines or len(frequencies)):
        yield f"{len(frequencies)} lines are operated, but at most {most} may be."
    for line in instance.pool.values():
        frequency, options = frequencies.get(line.id, 0), instance.frequency_options(line)
        if frequency not in options:
            steps = f" in steps of {options.step}" if options.step > 1 else ""
            allowed = f"only {options[0]}" if len(options) == 1 else f"{options[0]} to {options[-1]}{steps}"
            yield f"Line {line.id} has frequency {frequency}, but may have {allowed}."
    for edge in instance.ptn.edges.values():
        served = sum(frequencies.get(line, 0) for line in instance.lines_on_edge[edge.id])
        if served < edge.min_frequency:
            yield f"Edge {edge.id} is served {served} times a period, but needs at least {edge.min_frequency}."
        if served > edge.max_frequency:
            yield f"Edge {edge.id} is served {served} times a period, but takes at most {edge.max_frequency:g}."


def check_new_lines(instance: Instance, lines: Iterable[Line]) -> Iterator[str]:
    """Each new line follows the edges, visits no stop twice, and keeps the rules for its stops, ends and turns."""
    rules, ptn = instance.design_rules, instance.ptn
    for line in lines:
        name, edges = f"The new line {line.id}", [ptn.edges[edge] for edge in line.edges if edge in ptn.edges]
        if not edges or len(line.stops) != len(line.edges) + 1 or trace_stops(edges, ptn.directed) != line.stops:
            yield f"{name} does not follow the edges."
        if len(set(line.stops)) < len(line.stops):
            yield f"{name} visits a stop twice."
        if not rules.least_stops <= len(line.stops) <= (rules.most_stops or len(line.stops)):
            yield f"{name} has {len(line.stops)} stops, which the limits on a line's stops do not allow."
        for stop in (line.stops[0], line.stops[-1]):
            if rules.terminals is not None and stop not in rules.terminals:
                yield f"{name} ends at stop {ptn.stop_name(stop)}, which is no terminal."
        turns = (turn for forward in instance.directions for turn in pairwise(line.edges[:: 1 if forward else -1]))
        for first, second in rules.restricted_turns.intersection(turns):
            yield f"{name} turns from edge {first} to edge {second}, which is restricted."


def check_runs(instance: Instance, frequencies: Frequencies, network: EventNetwork) -> Iterator[str]:
    """The event-activity network has the runs of the line concept, and no others."""
    counts = Counter((run.line, run.forward) for run in network.runs)
    wanted = {(line, forward): count for line, count in frequencies.items() for forward in instance.directions}
    for line, forward in sorted(counts.keys() | wanted.keys()):
        if counts[line, forward] != wanted.get((line, forward), 0):
            yield (
                f"Line {line} has {counts[line, forward]} runs in direction {direction_sign(forward)}, "
                f"but the line concept gives it {wanted.get((line, forward), 0)}."
            )
    for run in network.runs:
        if run.line in instance.pool:
            stops = np.repeat(instance.pool[run.line].stops[:: 1 if run.forward else -1], 2)[1:-1]
            if not np.array_equal(network.events.stop[run.events], stops):
                yield f"{run.name} does not call at the stops of its line."
