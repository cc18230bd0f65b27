"""A batch of annealing moves for passengers who wait at their origin.

A move is drawn from an estimate of the cost: the arcs' weights, and the spacing of the departures. In a *checked*
batch that is only a proposal, which the true cost then accepts or rejects by the rule of Metropolis.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.jit import NO, YES, inner, kernel
from lintegrate.methods.search.timetable.moves import Mix
from lintegrate.methods.search.timetable.scan import Drives, Scan, scanned_cost
from lintegrate.methods.search.timetable.shift_move import make_shift, select_for_shift, weigh_shifts
from lintegrate.methods.search.timetable.spacing import Spacing, add_spacing_costs
from lintegrate.methods.search.timetable.state import Curve, Selection, Services, Timing, deselect, draw, slack_of
from lintegrate.methods.search.timetable.terminals import Terminals
from lintegrate.methods.search.timetable.tree_move import Tree, draw_window, grow_tree, retime_tree, weigh_tree
from lintegrate.transit.arrays import Floats, Ints


class Check(NamedTuple):
    """The true cost: `weight` times the passengers' cost, and `vehicle_weight` per unit of slack on `vehicle_arcs`.

    Moves are not checked if the `temperature` is 0. The last two arrays keep what a rejected move must restore.
    """

    drives: Drives
    scan: Scan
    crowding: float
    weight: float
    vehicle_arcs: Ints
    vehicle_weight: Floats
    temperature: float
    old_time: Ints
    old_turnarounds: Ints


@kernel
def make_waiting_moves(
    timing: Timing,
    services: Services,
    terminals: Terminals,
    spacing: Spacing,
    check: Check,
    selection: Selection,
    tree: Tree,
    curve: Curve,
    shifts: Ints,
    costs: Floats,
    mix: Mix,
    moves: int,
    temperature: float,
    seed: int,
) -> None:
    """Make this many moves, drawn at `temperature`."""
    np.random.seed(seed)
    is_checked = check.temperature > 0
    current = _true_cost(timing, check) if is_checked else 0.0
    for node in range(len(timing.time)):
        check.old_time[node] = timing.time[node]
    for _ in range(moves):
        if is_checked:
            _copy_turnarounds(timing, terminals, check.old_turnarounds, NO)
        kind = np.random.random()
        if kind < mix.tree:
            size, window = grow_tree(timing, selection, tree, mix.crossing), draw_window(timing.period)
            weigh_tree(timing, selection, size, tree, curve, window)
            for choice in range(window.size):
                shifts[choice] = (window.least + choice * window.stride) % timing.period
            for rank in range(size):
                own_costs = tree.subtree_cost[rank]
                add_spacing_costs(timing, spacing, selection, selection.nodes[rank], shifts, window.size, own_costs)
            retime_tree(timing, selection, size, tree, window, temperature)
        else:
            most_services = mix.most_services * (kind >= mix.tree + mix.push)
            size = select_for_shift(timing, services, terminals, selection, most_services, temperature)
            count = weigh_shifts(timing, terminals, selection, size, curve, shifts, costs)
            if count > 1:
                for rank in range(size):
                    add_spacing_costs(timing, spacing, selection, selection.nodes[rank], shifts, count, costs)
                make_shift(timing, terminals, selection, size, shifts[draw(costs, count, temperature)])
        if is_checked:
            current = _accept_or_undo(timing, terminals, check, selection, size, current)
        deselect(selection, size)


@inner
def _accept_or_undo(
    timing: Timing, terminals: Terminals, check: Check, selection: Selection, size: int, current: float
) -> float:
    """Judge the move that was just made, and return the cost of the timetable that results."""
    has_moved = False
    for node in selection.nodes[:size]:
        has_moved |= timing.time[node] != check.old_time[node]
    cost = _true_cost(timing, check) if has_moved else current
    if has_moved and cost <= current - check.temperature * np.log(1 - np.random.random()):
        for node in selection.nodes[:size]:
            check.old_time[node] = timing.time[node]
        return cost
    for node in selection.nodes[:size]:
        timing.time[node] = check.old_time[node]
    _copy_turnarounds(timing, terminals, check.old_turnarounds, YES)
    return current


@inner
def _true_cost(timing: Timing, check: Check) -> float:
    cost = check.weight * scanned_cost(check.drives, check.scan, timing.time, check.crowding)
    for index in range(len(check.vehicle_arcs)):
        cost += check.vehicle_weight[index] * slack_of(timing, check.vehicle_arcs[index])
    return cost


@inner
def _copy_turnarounds(timing: Timing, terminals: Terminals, kept: Ints, restores: bool) -> None:
    """Keep all that `rematch` may change, or restore it."""
    for start in range(len(kept)):
        arc, entry, row = terminals.first_arc + start, terminals.end_entry[start], kept[start]
        if restores:
            timing.tail[arc], timing.lower[arc], timing.incident[entry] = row[0], row[1], row[2]
        else:
            row[0], row[1], row[2] = timing.tail[arc], timing.lower[arc], timing.incident[entry]
