"""A pipeline on a dataset: which stages are solved, and which are taken from its files."""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

from lintegrate.errors import Fault, InputError

if TYPE_CHECKING:
    from lintegrate.formats.dataset import Dataset
    from lintegrate.process.pipelines import Blocks
    from lintegrate.transit.instance import Instance
    from lintegrate.transit.plan import Plan

logger = logging.getLogger(__name__)

ORDERS = ("lines,timetable,vehicles", "lines,vehicles,timetable", "vehicles,lines,timetable")
"""The orders in which `seq` can plan. The first is the paper's, and the default."""
_SINGLE_STAGES = {"lines": 1, "route": 2, "timetable": 3, "vehicles": 4}
_LIBRARIES = {
    "timpasslib": (
        2,
        3,
        "A TimPassLib folder has no lines to choose and no vehicles",
        "timetable, int 2-3 or evaluate",
    ),
    "pesplib": (3, 3, "A PESPlib file holds a timetabling problem alone", "timetable or evaluate"),
    "mdvsp": (4, 4, "An .inp file holds a vehicle scheduling problem alone", "vehicles or evaluate"),
}
"""The first and the last stage of each kind of library instance, and what to say if others are asked for."""


def stage_range(text: str) -> tuple[int, int] | None:
    """The first and last stage of "2-3" or "3"; `None` if the text is no range of the four stages."""
    match = re.fullmatch(r"([1-4])(?:[-–]([1-4]))?", text)
    if match is None or match[1] > (match[2] or match[1]):
        return None
    return int(match[1]), int(match[2] or match[1])


def stage_ranges(text: str) -> Blocks | None:
    """The blocks of "2-3" or "1-2+3-4"; `None` unless they are ranges that follow one another."""
    parts = [stage_range(part.strip()) for part in text.split("+")]
    blocks = tuple(filter(None, parts))
    if len(blocks) < len(parts) or any(earlier[1] >= later[0] for earlier, later in pairwise(blocks)):
        return None
    return blocks


def ranges_text(blocks: Blocks) -> str:
    """The text that `stage_ranges` reads."""
    return "+".join(f"{first}-{last}" for first, last in blocks)


def pipeline_name(blocks: Blocks) -> str:
    """The command that solves each of these blocks at once, and the other stages in turn."""
    text = ranges_text(tuple((first, last) for first, last in blocks if first < last))
    return {"": "seq", "1-4": "full"}.get(text, f"int {text}")


def order_name(order: str, iterates: bool) -> str:
    """The name of `seq` in this order, with or without the inner circle."""
    return f"{order} iterated" if iterates else "seq" if order == ORDERS[0] else order


@dataclass(frozen=True)
class Pipeline:
    """Stages `first` to `last` at once, and the others from `first_open` to `until` in turn.

    Before that block, the `earlier_blocks` are also solved at once. Only `seq` can have another `order`, and only it
    `iterates`.
    """

    first: int
    last: int
    first_open: int = 1
    until: int = 4
    earlier_blocks: Blocks = ()
    order: str = ORDERS[0]
    iterates: bool = False

    @classmethod
    def named(cls, pipeline: str, keep: bool = False, only: bool = False) -> Pipeline:
        """The pipeline of a command: "seq", "int K-L", "int 1-2+3-4", "full", or a single stage.

        A single stage implies `keep` and `only`.
        """
        if stage := _SINGLE_STAGES.get(pipeline):
            return cls(stage, stage, stage, stage)
        blocks = stage_ranges({"seq": "1", "full": "1-4"}.get(pipeline, pipeline.removeprefix("int")))
        if blocks is None:
            remedy = f"Choose seq, int K-L with 1 <= K <= L <= 4, int 1-2+3-4, full, {', '.join(_SINGLE_STAGES)}"
            raise InputError(Fault(f"There is no pipeline {pipeline!r}", remedy))
        *earlier, (first, last) = [(first, last) for first, last in blocks if first < last] or blocks[-1:]
        return cls(first, last, blocks[0][0] if keep else 1, blocks[-1][1] if only else 4, tuple(earlier))

    @classmethod
    def of_study(cls, orders: bool = False) -> Pipeline:
        """The pipeline that needs all that a study does: `full`, and with `orders` their searches too."""
        return cls(1, 4, order=ORDERS[2], iterates=True) if orders else cls(1, 4)

    def in_order(self, order: str | None, iterates: bool) -> Pipeline:
        """The pipeline in this order of planning, or in the usual one. Raises an `InputError` if it cannot be."""
        order = ORDERS[0] if order is None else order
        if order not in ORDERS:
            raise InputError(Fault(f"There is no order {order!r}", f"Choose {' or '.join(ORDERS)}"))
        ordered = replace(self, order=order, iterates=iterates)
        if ordered.has_circulations and self != Pipeline.named("seq"):
            raise InputError(Fault("Only seq has an order and an inner circle", 'Use the pipeline "seq"'))
        return ordered

    @property
    def has_circulations(self) -> bool:
        """Whether a timetable is made for given circulations, as in the other orders and in the inner circle."""
        return self.iterates or self.order != ORDERS[0]

    @property
    def blocks(self) -> Blocks:
        """The blocks that name the pipeline."""
        return (*self.earlier_blocks, (self.first, self.last))

    def instance(self, dataset: Dataset) -> Instance:
        """The dataset's instance under the settings that hold only for these blocks."""
        from lintegrate.formats.lintim.reading.rules import pipeline_instance

        instance = dataset.instance
        for first, last in self.blocks:
            instance = pipeline_instance(instance, dataset.settings, first, last)
        return instance

    def on(self, dataset: Dataset) -> Pipeline:
        """The pipeline on this kind of dataset. A library instance has only its own stages, which are all open."""
        if dataset.kind not in _LIBRARIES:
            return self
        first_open, until, cause, commands = _LIBRARIES[dataset.kind]
        if self.last != until or self.blocks[0][0] < first_open:
            raise InputError(Fault(cause, f"Use {commands}", dataset.path))
        return replace(self, first_open=first_open, until=until)

    @property
    def warm_block(self) -> tuple[int, int]:
        """The block for which a start is meant: the one that makes the timetable, if any does."""
        is_timed_in_turn = self.first_open <= 3 <= self.until and not self.first <= 3 <= self.last
        return (3, 3) if is_timed_in_turn else (self.first, self.last)

    def search_parts(self, dataset: Dataset, method: str) -> set[str]:
        """The parts of the search that must be compiled before the clock starts."""
        from lintegrate.methods.search.compilation import parts_for

        if not self._may_search(dataset, method):
            return set()
        alone = [(stage, stage) for stage in range(self.first_open, self.until + 1)]  # They make the start.
        blocks = [(dataset.instance, stages) for stages in (*self.blocks, *alone, *[(2, 3)] * self.iterates)]
        if self.order != ORDERS[0]:  # Such an order has a block for operating cost alone.
            blocks.append((dataset.instance.without_departure_times(), (1 if self.order == ORDERS[2] else 3, 4)))
        return {part for instance, stages in blocks for part in parts_for(instance, *stages)}

    def _may_search(self, dataset: Dataset, method: str) -> bool:
        """Whether the compiled search may be needed. It is not for a dataset so small that proofs solve it at once."""
        if method != "milp" and (self.iterates or (self.first_open == 1 and dataset.instance.line_rules.new_lines)):
            return True
        if method == "milp" or not (self.first < self.last or self.first_open <= 3 <= self.until):
            return False
        if method == "search" or not dataset.instance.pool:
            return True
        from lintegrate.blocks.block import Block
        from lintegrate.methods.proof import SUPPORT
        from lintegrate.methods.proof.solve import ProofSize, proof_size
        from lintegrate.transit.plan import Plan

        whole = Block(dataset.instance, 1, 4, dataset.weights, Plan())
        return not SUPPORT.takes(whole) or proof_size(whole) is not ProofSize.TINY

    def given(self, dataset: Dataset) -> Plan:
        """The stages before the open ones, from the files.

        Routing alone builds a new network from the lines. So does a run whose settings ask for other activities.
        """
        from lintegrate.formats.lintim.reading.stored_networks import KEYS_OF_STRUCTURE
        from lintegrate.formats.lintim.writing.rollout import window_trips
        from lintegrate.transit.plan import LINES, ROUTES, VEHICLES, Plan

        kept = self.first_open - 1
        if not kept:
            return Plan()
        keys = dataset.settings.overridden(("period_length", *KEYS_OF_STRUCTURE))
        if dataset.kind == "lintim" and self.first_open == ROUTES and (self.last == ROUTES or keys):
            if self.last > ROUTES:
                logger.info("The event-activity network is built anew, to follow %s.", " and ".join(keys))
            return Plan(dataset.read_plan(up_to=LINES, required=LINES).frequencies)
        plan = dataset.read_plan(up_to=max(kept, ROUTES), required=kept).up_to(kept)
        source = dataset.settings.text("lintegrate_trips")
        if self.first_open == VEHICLES and source == "window":
            return replace(plan, trips=window_trips(dataset, plan), trips_given=True)
        if plan.trips and plan.trips_given and source == "auto":
            file = dataset.settings.path("default_trips_file")
            logger.info("Scheduling the %d trips of %s; --trips periods makes new ones.", len(plan.trips), file)
        return plan
