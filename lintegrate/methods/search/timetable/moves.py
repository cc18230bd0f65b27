"""A batch of annealing moves at one temperature."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.jit import kernel
from lintegrate.methods.search.timetable.choices import Choices, add_rerouting_gains, reroute
from lintegrate.methods.search.timetable.shift_move import select_pushed, select_services, weigh_shifts
from lintegrate.methods.search.timetable.state import Curve, Selection, Services, Timing, draw
from lintegrate.methods.search.timetable.terminals import Terminals, add_idle_costs, rematch
from lintegrate.methods.search.timetable.tree_move import Tree, grow_tree, retime_tree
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
    np.random.seed(seed)
    for _ in range(moves):
        kind = np.random.random()
        if kind < mix.tree:
            size = grow_tree(timing, selection, tree, mix.crossing * (np.random.random() < 0.5))
            retime_tree(timing, selection, size, tree, curve, temperature)
        else:
            pushes, affected = kind < mix.tree + mix.push, 0
            if pushes:
                size = select_pushed(timing, selection, temperature)
            else:
                size = select_services(timing, services, selection, terminals.first_arc, mix.most_services)
            count = weigh_shifts(timing, terminals, selection, size, curve, shifts, costs)
            if count > 1:
                add_idle_costs(timing, terminals, selection, shifts, count, costs)
                if not pushes and np.random.random() < mix.rerouting:
                    affected = add_rerouting_gains(timing, legs, choices, selection, shifts, count, costs)
                shift = shifts[draw(costs, count, temperature)]
                rematch(timing, terminals, selection, shift)
                for rank in range(size):
                    time = timing.time[selection.nodes[rank]] + shift
                    timing.time[selection.nodes[rank]] = time - timing.period if time >= timing.period else time
                if affected:
                    reroute(timing, legs, choices, affected)
        for rank in range(size):
            selection.rank[selection.nodes[rank]] = -1
