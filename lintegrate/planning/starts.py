"""Turns known plans into the plan that a block starts from."""

from __future__ import annotations

import logging
from collections.abc import Sequence

import numpy as np

from lintegrate.exact.completion import plan_of_lines, plan_of_timetable, serves_demand
from lintegrate.transit import checks
from lintegrate.transit.block import Block
from lintegrate.transit.construction import build_event_network
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan

log = logging.getLogger(__name__)


def best_start(block: Block, fitting: Sequence[Plan], foreign: Sequence[Plan]) -> Plan | None:
    """The best feasible plan for the block that these give.

    `fitting` plans agree with the block's earlier stages. Of the `foreign` ones only the lines and the timetable
    are taken, and only where they fit.
    """
    distinct = {(id(plan.network), id(plan.timetable) if block.last >= TIMETABLE else 0): plan for plan in fitting}
    adopted = [_adopted(block, plan) for plan in foreign]
    if foreign and block.holds(TIMETABLE) and not any(adopted):
        log.info("The plan to start from has no timetable that fits stage %s, which starts afresh.", block.stages)
    starts = [_cut_to(block, plan) for plan in distinct.values()] + adopted
    return min((plan for plan in starts if plan and serves_demand(block, plan)), key=block.objective, default=None)


def _cut_to(block: Block, plan: Plan) -> Plan | None:
    if block.last == LINES:
        return plan.up_to(LINES)
    if block.last == ROUTES:
        return plan_of_lines(block, plan.up_to(LINES))
    if block.first == VEHICLES:
        return plan
    assert plan.timetable is not None
    return plan_of_timetable(block, plan.up_to(ROUTES), plan.timetable)


def _adopted(block: Block, plan: Plan) -> Plan | None:
    instance, earlier = block.instance, block.earlier
    if block.first == VEHICLES or block.first == block.last == ROUTES:
        return None  # these are solved exactly at once
    if block.holds(LINES):
        if plan.frequencies is None or any(checks.check_lines(instance, plan.frequencies)):
            return None
        earlier = Plan(plan.frequencies, build_event_network(instance, plan.frequencies))
        if block.last <= ROUTES:
            return _cut_to(block, earlier)
    network = earlier.network or block.network
    if plan.network is None or plan.timetable is None:
        return None
    if not np.array_equal(plan.network.events.stop, network.events.stop):
        return None
    if any(checks.check_timetable(instance, network, plan.timetable)):
        return None
    return plan_of_timetable(block, Plan(earlier.frequencies, network, earlier.loads), plan.timetable)
