"""A batch of annealing moves at one temperature."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.jit import kernel
from lintegrate.methods.search.timetable.choices import Choices, add_rerouting_gains, reroute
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
    """Make this many moves for passengers who take the one best route of the period."""
    np.random.seed(seed)
    for _ in range(moves):
        kind = np.random.random()
        if kind < mix.tree:
            size, window = grow_tree(timing, selection, tree, mix.crossing), draw_window(timing.period)
            weigh_tree(timing, selection, size, tree, curve, window)
            retime_tree(timing, selection, size, tree, window, temperature)
        else:
            pushes, affected = kind < mix.tree + mix.push, 0
            size = select_for_shift(
                timing, services, terminals, selection, mix.most_services * (not pushes), temperature
            )
            count = weigh_shifts(timing, terminals, selection, size, curve, shifts, costs)
            if count > 1:
                if not pushes and np.random.random() < mix.rerouting:
                    affected = add_rerouting_gains(timing, legs, choices, selection, shifts, count, costs)
                make_shift(timing, terminals, selection, size, shifts[draw(costs, count, temperature)])
                if affected:
                    reroute(timing, legs, choices, affected)
        deselect(selection, size)
