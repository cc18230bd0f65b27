"""Turns known plans into the plan that a block starts from. The methods trust that start to be feasible."""

from __future__ import annotations

import logging
from collections.abc import Sequence

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.blocks.completion import completed, serves_demand
from lintegrate.lines.checks import check_lines, check_new_lines
from lintegrate.lines.construction import build_event_network
from lintegrate.timetables.carrying import same_times
from lintegrate.timetables.checks import check_timetable
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan

log = logging.getLogger(__name__)


def best_start(
    block: Block, fitting: Sequence[Plan], foreign: Sequence[Plan], is_expected: bool = False
) -> Plan | None:
    """The best feasible plan for the block that these give.

    `fitting` plans agree with the block's earlier stages. Of the `foreign` ones only the lines and the timetable
    are taken, and only where they fit. If the user expects one of them to fit and none does, a warning says so.
    """
    distinct = {(id(plan.network), id(plan.timetable) if block.last >= TIMETABLE else 0): plan for plan in fitting}
    usable = [adopted(block, plan) for plan in foreign]
    if is_expected and foreign and not any(usable):
        _warn_of_unused(block, foreign[0])
    starts = [completed(block, plan) for plan in (*distinct.values(), *usable) if plan is not None]
    return block.best(*(plan for plan in starts if plan and serves_demand(block, plan)))


def _warn_of_unused(block: Block, plan: Plan) -> None:
    """A stage that is solved exactly needs no start, which is worth a word only if the start is another plan."""
    earlier = block.earlier
    if block.holds(TIMETABLE) or block.holds(LINES):
        lacking = "timetable that fits" if block.holds(TIMETABLE) else "lines that fit"
        log.warning("The plan to start from has no %s stage %s, which starts afresh.", lacking, block.stages)
    elif plan.frequencies != earlier.frequencies or (
        plan.timetable is not None
        and earlier.timetable is not None
        and not np.array_equal(plan.timetable, earlier.timetable)
    ):
        log.warning(
            "The plan to start from is not used: stage %s builds on the dataset's own earlier stages, and that plan "
            "has others. To go on from it, write it to a folder and plan there.",
            block.stages,
        )


def adopted(block: Block, plan: Plan) -> Plan | None:
    """The lines and the timetable of a foreign plan, or `None` if they break a rule of the block."""
    instance, earlier = block.instance, block.earlier
    if block.first == VEHICLES or block.first == block.last == ROUTES:
        return None  # These blocks are solved exactly at once.
    if block.holds(LINES):
        if plan.frequencies is None or any(check_lines(instance, plan.frequencies)):
            return None
        if any(check_new_lines(instance, plan.new_lines)):
            return None
        earlier = Plan(plan.frequencies, build_event_network(instance, plan.frequencies), new_lines=plan.new_lines)
        if block.last <= ROUTES:
            return earlier
    network = earlier.network or block.network
    if plan.network is None or plan.timetable is None:
        return None
    is_numbered_alike = np.array_equal(plan.network.events.stop, network.events.stop)
    timetable = plan.timetable if is_numbered_alike else same_times(plan.network, plan.timetable, network)
    if timetable is None or any(check_timetable(instance, network, timetable)):
        return None
    return Plan(earlier.frequencies, network, earlier.loads, timetable, new_lines=earlier.new_lines)
