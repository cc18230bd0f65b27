"""A batch of annealing moves at one temperature."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.jit import kernel
from lintegrate.methods.search.timetable.choices import (
    Choices,
    draw_with_rerouting,
    measure_cut_links,
    measure_routes,
    switch_routes,
)
from lintegrate.methods.search.timetable.shift_move import make_shift, select_for_shift, weigh_shifts
from lintegrate.methods.search.timetable.state import Curve, Selection, Services, Timing, deselect, draw
from lintegrate.methods.search.timetable.terminals import Terminals
from lintegrate.methods.search.timetable.tree_move import Tree, draw_window, grow_tree, retime_tree, weigh_tree
from lintegrate.passengers.legs import Legs
from lintegrate.transit.arrays import Floats, Ints


class Mix(NamedTuple):
    """The shares of the moves; shifts of whole services make up the rest. `rerouting` is a share of those.

    `crossing` is the chance per unit of weight that a tree grows across an arc without slack.
    A shift takes up to `most_services` along.
    """

    tree: float
    push: float
    rerouting: float
    crossing: float
    most_services: int


@kernel
def make_moves(
    timing: Timing,
    services: Services,
    terminals: Terminals,
    legs: Legs,
    choices: Choices,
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
    """Make this many moves for passengers who take the one best route of the period.

    The shifts that reroute come last. They may put weight on arcs that `timing` does not list, so list them anew.
    """
    np.random.seed(seed)
    rerouting_share = (1 - mix.tree - mix.push) * mix.rerouting
    first_rerouting = moves - int(moves * rerouting_share + np.random.random())
    for move in range(moves):
        if move == first_rerouting:
            measure_routes(timing, legs, choices)
        kind = 1.0 if move >= first_rerouting else np.random.random() * (1 - rerouting_share)
        if kind < mix.tree:
            size, window = grow_tree(timing, selection, tree, mix.crossing), draw_window(timing.period)
            weigh_tree(timing, selection, size, tree, curve, window)
            retime_tree(timing, selection, size, tree, window, temperature)
        else:
            most_services = mix.most_services * (kind >= mix.tree + mix.push)
            size = select_for_shift(timing, services, terminals, selection, most_services, temperature)
            count = weigh_shifts(timing, terminals, selection, size, curve, shifts, costs)
            if count > 1 and move >= first_rerouting:
                drawn = draw_with_rerouting(
                    timing, services, legs, choices, selection, size, shifts, count, costs, temperature
                )
                make_shift(timing, terminals, selection, size, shifts[drawn])
                measure_cut_links(timing, legs, choices)
            elif count > 1:
                make_shift(timing, terminals, selection, size, shifts[draw(costs, count, temperature)])
        deselect(selection, size)
    if first_rerouting < moves:
        switch_routes(timing, legs, choices)
