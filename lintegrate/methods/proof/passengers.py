"""Travel time for CP-SAT: on given routes, or as the shortest of each OD pair's paths."""

from __future__ import annotations

import math
from dataclasses import astuple

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.methods.proof.objective import Amount, Objective, rounded_down, whole_scale
from lintegrate.methods.proof.paths import TOLERANCE, Choice, Path
from lintegrate.methods.proof.times import Times
from lintegrate.passengers.estimates import least_lengths

_FINEST_TIME = 10**7


def charge_given_routes(block: Block, times: Times, objective: Objective) -> None:
    """Charge the travel time on fixed routes: each activity's lower bound and its slack, times its passengers."""
    loads, network = block.earlier.loads, block.network
    assert loads is not None
    objective.constant += block.rates.travel_time * float(loads @ least_lengths(block.instance, network))
    rates = block.rates.travel_time * loads * network.rates(block.instance.perception)
    for activity in np.flatnonzero(rates).tolist():
        objective.charge(rates[activity], times.slack(activity), times.span[activity])


def charge_shortest_route(block: Block, choice: Choice, times: Times, objective: Objective) -> None:
    """Charge one OD pair's travel time: that of its shortest path at lower bounds, plus the delay of its best path.

    A path whose least delay is no less than the greatest delay of an earlier one is never needed.
    """
    perception, (passengers, paths, others) = block.instance.perception, choice
    rates = block.network.rates(perception)
    scale = whole_scale(astuple(perception), _FINEST_TIME)
    rate, least = block.rates.travel_time * passengers, paths[0].least if paths else others
    objective.constant += rate * least
    delays: list[Amount] = []
    most = math.inf
    for length, activities in [*paths, Path(others, ())] if math.isfinite(others) else paths:
        detour = max(0, math.floor((length - least + TOLERANCE) * scale))
        if detour < most:
            whole = {activity: rounded_down(rates[activity] * scale) for activity in activities}
            most = min(most, detour + sum(whole[activity] * times.span[activity] for activity in activities))
            delays.append(detour + sum(whole[activity] * times.slack(activity) for activity in activities))
    if most > 0:
        delay = times.model.new_int_var(0, int(most), "")
        times.model.add_min_equality(delay, delays)
        objective.charge(rate / scale, delay, int(most))
