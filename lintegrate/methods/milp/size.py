"""How large a block's program is: estimated before it is built, and counted afterwards."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.errors import Fault, InputError
from lintegrate.methods.milp import SUPPORT
from lintegrate.methods.milp.corridors import corridors, passenger_groups
from lintegrate.methods.milp.model import Model
from lintegrate.methods.milp.scope import Scope
from lintegrate.process.budget import Budget, memory_limit
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES

_BYTES_PER_VARIABLE_OR_ROW = 2000  # in PuLP, as arrays and in the solver
_SAMPLED_GROUPS = 24
_ACTIVITIES_TO_SAMPLE = 1_000_000


class Size(NamedTuple):
    """The numbers of variables and of rows of a program, or of one of its stages."""

    variables: int
    rows: int


Sizes = dict[int, Size]
"""By stage. A row that couples stages, and a variable for a product, belong to the latest of them."""


class TooLarge(InputError):
    """The program would not fit in memory."""


def whole_model(block: Block, budget: Budget | None = None) -> Model:
    """The program with all frequencies and routes, as it is when no plan is known."""
    SUPPORT.require(block)
    scope = Scope(block)
    refuse_if_too_large(scope)
    return Model(scope, budget)


def counted_sizes(model: Model) -> Sizes:
    """The true sizes of a program that has been built."""
    variables, rows = model.program.variables, model.program.rows
    return {stage: Size(len(variables.get(stage, ())), len(rows.get(stage, ()))) for stage in model.stages}


def estimated_total(scope: Scope) -> int:
    """About how many variables and rows the program would have together."""
    return sum(map(sum, estimated_sizes(scope).values()))


def is_too_large(scope: Scope) -> bool:
    """Whether the program would need more memory than it may use."""
    return _BYTES_PER_VARIABLE_OR_ROW * estimated_total(scope) > memory_limit()


def refuse_if_too_large(scope: Scope) -> None:
    """Raise `TooLarge`, with the estimated size, if the program would need more memory than it may use."""
    sizes = estimated_sizes(scope)
    variables, rows = map(sum, zip(*sizes.values(), strict=True))
    needed, allowed = _BYTES_PER_VARIABLE_OR_ROW * (variables + rows), memory_limit()
    if needed > allowed:
        cause = (
            f"the integer program of block {scope.block.stages} would have about {variables:,} variables and "
            f"{rows:,} rows and need about {needed / 2**30:,.1f} GB, of {allowed / 2**30:.1f} GB that it may use"
        )
        raise TooLarge(Fault(cause, "Take fewer stages or a lower --max-frequency, or solve with --method auto"))


def estimated_sizes(scope: Scope) -> Sizes:
    """About how large each stage of the program would be. Nothing is built for this but the network."""
    block, instance = scope.block, scope.block.instance
    sizes: dict[int, tuple[float, float]] = {}
    if block.holds(LINES):
        candidates = len(scope.candidates) * block.holds(ROUTES)
        sizes[LINES] = len(instance.pool) + candidates, 2 * len(instance.ptn.edges) + 2 * len(instance.pool)
    if block.holds(ROUTES) or block.holds(TIMETABLE):
        counts = _count_network(scope)
        sizes[ROUTES] = scope.slices * counts.flows, scope.slices * counts.flow_events * (1 + block.holds(LINES) / 2)
        products = scope.slices * counts.flows * (block.rates.travel_time > 0)
        if scope.slices > 1:  # Each group has a variable and a row for each of its departures in each slice.
            products += scope.slices * min(scope.slices, instance.period) * counts.boardings
        sizes[TIMETABLE] = 2 * counts.timed + products, counts.timed + products
    if block.holds(VEHICLES) and block.holds(TIMETABLE):
        pairs, periods = counts.runs**2, instance.fleet.periods
        sizes[VEHICLES] = pairs * (periods**2 / 2 + 2) + 4 * counts.runs * periods, pairs * (1.5 * periods + 2)
    elif block.holds(VEHICLES):
        trips = len(scope.given_trips)
        sizes[VEHICLES] = trips**2 / 2 + 2 * trips, 2 * trips
    return {stage: Size(*map(int, size)) for stage, size in sizes.items() if block.holds(stage)}


class _Counts(NamedTuple):
    runs: int
    timed: float  # activities with a slack
    flows: float  # activities in all corridors
    flow_events: float  # events in all corridors
    boardings: float  # departures from the origins of all corridors


def _count_network(scope: Scope) -> _Counts:
    """From a sample of the corridors. A network of candidates that is too large for that is not even built."""
    block, groups = scope.block, passenger_groups(scope)
    if block.holds(LINES):
        runs, events, changes = _count_candidates(scope)
        if changes > _ACTIVITIES_TO_SAMPLE:
            return _Counts(runs, events + changes, len(groups) * (events + changes), len(groups) * events, 0)
    network = scope.network
    sample = [corridor.activities for corridor in corridors(scope, groups[:: len(groups) // _SAMPLED_GROUPS + 1])]
    scale = len(groups) / max(1, len(sample))
    flows = scale * sum(map(len, sample))
    flow_events = scale * sum(len(np.unique(network.activities.head[corridor])) for corridor in sample)
    loaded = 0 if block.holds(ROUTES) or block.earlier.loads is None else np.count_nonzero(block.earlier.loads)
    timed = min(len(network.activities), np.count_nonzero(scope.restrictive) + flows + loaded)
    origins = scope.graph.access.stop
    boardings = np.sum(
        np.searchsorted(origins, scope.demand.origin, "right") - origins.searchsorted(scope.demand.origin)
    )
    return _Counts(len(network.runs), timed, flows, flow_events, float(boardings))


def _count_candidates(scope: Scope) -> tuple[int, int, int]:
    """Runs, events and at most how many changes."""
    instance, frequencies, calls = scope.block.instance, Counter[int](), Counter[int]()
    for line, frequency in scope.candidates:
        frequencies[line] += frequency * len(instance.directions)
    for line, runs in frequencies.items():
        for stop in instance.pool[line].stops[1:]:
            calls[stop] += runs
    return frequencies.total(), 2 * calls.total(), sum(count**2 for count in calls.values())
