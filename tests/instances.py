"""Instances built in memory, for tests that need no files."""

from dataclasses import replace

import numpy as np
import pytest

from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line, trace_stops
from lintegrate.transit.ptn import Edge, Ptn, Stop
from lintegrate.transit.rules import (
    Bounds,
    ChangeRule,
    DesignRules,
    FleetRules,
    LineCosts,
    LineRules,
    PassengerRules,
    Perception,
    Rate,
    RouteEstimates,
    TimetableRules,
)

CROSSING_FREQUENCIES = {1: 2, 2: 1, 3: 3, 4: 1, 5: 1}


def seeds(usual, in_all):
    """Seeds for a slow test. `make test` takes the usual ones, and `make test-long` all."""
    return [pytest.param(seed, marks=[pytest.mark.long] * (seed >= usual)) for seed in range(in_all)]


def make_instance(edges, lines, demand=(), *, directed=False, costs=None, **rules):
    """Edges are (left, right, lower, upper[, min frequency[, max frequency]]) and one km per unit of lower bound.

    Lines are lists of edge ids, demand is (origin, destination, passengers), and ids count from 1.
    """
    by_id = {
        number: Edge(number, left, right, float(lower), lower, upper, *frequencies)
        for number, (left, right, lower, upper, *frequencies) in enumerate(edges, 1)
    }
    stop_ids = sorted({stop for row in (*edges, *demand) for stop in row[:2]})
    ptn = Ptn({stop: Stop(stop, str(stop)) for stop in stop_ids}, by_id, directed)
    pool = {
        number: Line(
            number,
            tuple(path),
            trace_stops([by_id[edge] for edge in path], directed),
            costs[number - 1] if costs else 1,
        )
        for number, path in enumerate(lines, 1)
    }
    rules.setdefault("perception", Perception(change_penalty=5))
    return Instance("test", ptn, pool, Demand.of(*zip(*demand, strict=True)), **rules)


def random_tiny_instance(seed):
    """Four stops, three pool lines and a period of 4 or 5: small enough to try every plan."""
    rng = np.random.default_rng(seed)
    period, directed = int(rng.integers(4, 6)), bool(rng.random() < 0.6)
    lowers = rng.integers(1, 4, size=4).tolist()
    ends = [(1, 2), (2, 3), (3, 4), (4, 1)] if directed else [(1, 2), (2, 3)]
    edges = [
        (left, right, lower, lower + int(rng.random() < 0.3), int(rng.random() < 0.7), 2)
        for (left, right), lower in zip(ends, lowers, strict=False)
    ]
    lines = [[1, 2], [3, 4], [2, 3]] if directed else [[1], [2], [1, 2]]
    stops = range(1, len(ends) + (1 if directed else 2))
    demand = [(u, v, int(rng.integers(1, 9))) for u in stops for v in stops if u != v and rng.random() < 0.5]
    return make_instance(
        edges,
        lines,
        demand,
        directed=directed,
        costs=rng.integers(1, 9, size=3).tolist(),
        line_rules=LineRules(max_frequency=2 if directed and rng.random() < 0.5 else 1),
        perception=Perception(change_penalty=int(rng.integers(0, 3))),
        timetabling=TimetableRules(period, dwell=Bounds(0, int(rng.integers(0, 2))), change=Bounds(1, period)),
        fleet=FleetRules(
            periods=int(rng.integers(1, 4)),
            vehicle_cost=int(rng.integers(5, 40)),
            service=Rate(0.5, 1.0),
            empty=Rate(float(rng.choice([0.25, 0.5, 1.0])), 1.0),
            turn_over=int(rng.integers(0, 2)),
            depot=1 if rng.random() < 0.3 else None,
        ),
    )


def random_mixed_instance(seed):
    """A tiny instance that draws the awkward features together.

    Its lines may be rings or repeat a stop or an edge. It may have headways, a depot, frequencies above 1, narrow
    changes, and rates or factors of 0.
    """
    rng = np.random.default_rng((1, seed))

    def one_of(*options):
        return options[rng.integers(len(options))]

    period, directed = one_of(3, 4), rng.random() < 0.65
    ends = [(1, 2), (2, 3), (3, 1), (2, 1)] if directed else [(1, 2), (2, 3), (3, 1)]
    stretchable = rng.integers(len(ends) + 2)
    edges = [
        (left, right, lower, lower + (place == stretchable), one_of(0, 0, 1), 2)
        for place, ((left, right), lower) in enumerate(zip(ends, rng.integers(1, 4, size=4).tolist(), strict=False))
    ]
    ring = [1, 2, 3]
    awkward = [ring, [1, 4], [1, 4, 1], [4, 1, 2]] if directed else [ring, [1, 1], [1, 1, 2]]
    lines = [one_of(*awkward), one_of([2, 3], [2]), one_of([3, 1], [4] if directed else [3])][: 3 if directed else 2]
    used = {edge for line in lines for edge in line}
    edges = [(*edge[:4], edge[4] * (number in used), 2) for number, edge in enumerate(edges, 1)]
    demand = [(u, v, int(rng.integers(1, 9))) for u in (1, 2, 3) for v in (1, 2, 3) if rng.random() < 0.7]
    instance = make_instance(
        edges,
        lines,
        demand or [(1, 2, 1)],
        directed=directed,
        costs=rng.integers(0, 6, size=3).tolist(),
        line_rules=LineRules(max_frequency=2 if directed else 1),
        perception=Perception(one_of(0, 1, 2), *(one_of(0, 1, 1, 1, 2) for _ in range(3))),
        timetabling=TimetableRules(
            period, dwell=Bounds(0, one_of(0, 0, 1)), change=Bounds(1, period - one_of(0, 0, 0, 1))
        ),
        fleet=FleetRules(
            periods=one_of(1, 2, 3),
            vehicle_cost=one_of(0, 5, 30),
            service=Rate(one_of(0, 0.5), one_of(0, 1)),
            empty=Rate(one_of(0, 0.5, 1), one_of(0, 1)),
            turn_over=one_of(0, 1),
            depot=one_of(None, 1, 3),
        ),
    )
    guarded = {number: replace(edge, headway=one_of(None, 1, 2)) for number, edge in instance.ptn.edges.items()}
    return replace(instance, ptn=replace(instance.ptn, edges=guarded)) if rng.random() < 0.5 else instance


def random_whole_instance(seed):
    """A mixed instance that draws every other field too. tests/blocks/test_support.py fails if one is never drawn."""
    rng, instance = np.random.default_rng((2, seed)), random_mixed_instance(seed)
    period, ptn = instance.period, instance.ptn

    def one_of(*options):
        return options[rng.integers(len(options))]

    def with_some(part, chance=0.25, **options):
        return replace(part, **{name: value for name, value in options.items() if rng.random() < chance})

    def dwell():
        return one_of(Bounds(0, 0), Bounds(0, 0), Bounds(1, 1), Bounds(3, 3))

    pool = {
        number: with_some(with_some(line, 0.08, fixed_frequency=1), capacity=one_of(2, 6), is_new=True)
        for number, line in instance.pool.items()
    }
    ptn = replace(
        with_some(ptn, empty_slowness=one_of(0.5, 1.0)),
        stops={number: with_some(stop, position=(number, 0)) for number, stop in ptn.stops.items()},
        edges={
            number: with_some(edge, 0.1 * (not edge.min_frequency), forbidden=True)
            for number, edge in ptn.edges.items()
        },
    )
    dwells = {(line.id, place): dwell() for line in pool.values() for place in range(1, len(line.edges))}
    timetabling = with_some(
        with_some(instance.timetabling, 0.6, dwell=Bounds(2, 2), dwell_by_line=dwells),
        units_per_minute=2.0,
        dwell_by_stop={one_of(1, 2, 3): dwell()},
        change_by_stop={one_of(1, 2, 3): one_of(Bounds(0, period - 1), Bounds(3, period + 2), Bounds(2, period))},
        change_stops=frozenset({one_of(1, 2, 3), one_of(1, 2, 3)}),
        fixed_times={1: Bounds(1, 2), 4: Bounds(period - 1, period + 1)},
    )
    fleet = with_some(instance.fleet, empty_runs=False, max_vehicles=one_of(1, 2, 4), start_of_operation=0)
    departures = one_of(
        *[PassengerRules()] * 4,
        PassengerRules(one_of(0.5, 2)),
        PassengerRules(1, 2, capacity=4),
        PassengerRules(time_slices=2, slice_penalty=one_of(0.5, 3)),
    )
    estimates = RouteEstimates("EDGE_LENGTH", "MAXIMAL_WAITING_TIME", "FORMULA_3", km_per_length_unit=0.5)
    design = DesignRules(3, 3, frozenset({1, 3}), frozenset({(1, 2)}), LineCosts(2, 0.5, 1, 1, estimates))
    drawn = replace(
        with_some(
            instance, route_estimates=estimates, demand_is_estimate=True, ptn_of_stage_1=ptn, design_rules=design
        ),
        ptn=ptn,
        pool=pool,
        line_rules=with_some(
            with_some(instance.line_rules, 0.15 * ptn.directed, frequency_step=2), max_lines=2, new_lines=True
        ),
        passenger_rules=departures,
        timetabling=timetabling,
        fleet=with_some(fleet, 0.5 * fleet.turn_over, turn_over_rounding=0.5),
    )
    return with_exceptions(drawn, seed) if rng.random() < 0.4 else drawn


def with_exceptions(instance, seed):
    """The instance with rules for single changes, closed calls, and stops with a shorter turn-over."""
    rng = np.random.default_rng((3, seed))
    stop_of = {(line.id, place): stop for line in instance.pool.values() for place, stop in enumerate(line.stops)}
    rules = [ChangeRule(None), ChangeRule(0), ChangeRule(3), ChangeRule(0, stays_on_board=True, promised=1)]
    changes = [(first, second) for first in stop_of for second in stop_of if stop_of[first] == stop_of[second]]
    timetabling = replace(
        instance.timetabling,
        change_by_calls={calls: rules[rng.integers(len(rules))] for calls in changes if rng.random() < 0.5},
        no_boarding=frozenset(call for call in stop_of if rng.random() < 0.15),
        no_alighting=frozenset(call for call in stop_of if rng.random() < 0.15),
    )
    by_stop = {stop: int(rng.integers(2)) for stop in instance.ptn.stops if rng.random() < 0.5}
    fleet = replace(instance.fleet, turn_over=instance.fleet.turn_over + 1, turn_over_by_stop=by_stop)
    return replace(instance, timetabling=timetabling, fleet=fleet)


def crossing_lines(seed, period=60, headway=None, **rules):
    """Five lines on eight stops, with random running times and demand, in units that suit the period."""
    lines = [[1, 2, 3], [4, 5], [6, 2, 7], [8, 5, 3], [1, 4]]
    pairs = [(1, 2), (2, 3), (3, 4), (2, 5), (5, 3), (6, 2), (3, 7), (8, 5)]
    rng, unit = np.random.default_rng(seed), max(1, period // 60)
    lowers = (unit * rng.integers(2, 9, len(pairs))).tolist()
    edges = [(*ends, lower, lower + unit * int(rng.integers(3))) for ends, lower in zip(pairs, lowers, strict=True)]
    demand = [(u, v, rng.integers(1, 40) / 2) for u in range(1, 9) for v in range(1, 9)]
    timetabling = TimetableRules(period, unit, Bounds(unit, 3 * unit), Bounds(2 * unit, 2 * unit + period - 1))
    instance = make_instance(edges, lines, demand, timetabling=timetabling, **rules)
    guarded = {number: replace(edge, headway=headway) for number, edge in instance.ptn.edges.items()}
    return replace(instance, ptn=replace(instance.ptn, edges=guarded))
