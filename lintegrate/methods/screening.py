"""What can be said against a block before time is spent on it, or on the plan that it starts from."""

from __future__ import annotations

from collections import Counter

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.blocks.infeasibility import why_too_few_vehicles
from lintegrate.errors import Fault, InputError
from lintegrate.methods import milp, search
from lintegrate.methods.milp.solve import refuse_if_hopeless
from lintegrate.methods.options import SolveOptions
from lintegrate.methods.proof.solve import ProofSize, proof_size
from lintegrate.passengers.graph import network_without_frequencies
from lintegrate.process.budget import Budget, memory_limit
from lintegrate.process.result import BlockResult
from lintegrate.transit.events import Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Frequencies
from lintegrate.transit.plan import LINES, TIMETABLE, Plan

_HARMLESS_CHANGES = 1_000_000
_SECONDS_PER_CHANGE = 3e-6
_BYTES_PER_CHANGE = 500
"""What it takes to build a network, route through it, check it and write it, without any optimising."""
_TOLERATED_OVERRUN_SECONDS = 10.0


def require_support(block: Block, options: SolveOptions) -> None:
    """Raise an `InputError` if the method that the block relies on declines it."""
    if options.method == "milp":
        milp.SUPPORT.require(block)
    elif block.first < block.last and any(block.rates):  # A block without any weight runs as single stages.
        (search.DESIGN_SUPPORT if block.designs_lines else search.SUPPORT).require(block)


def needs_screening(block: Block, options: SolveOptions) -> bool:
    """Whether `screen` might turn the block down. This does not need the block's earlier stages."""
    is_integrated = block.first < block.last and block.holds(TIMETABLE) and any(block.rates)
    if block.designs_lines:  # These tests know only the lines of the pool.
        return False
    return is_integrated and (options.method == "milp" or block.instance.fleet.max_vehicles is not None)


def screen(block: Block, options: SolveOptions, budget: Budget) -> BlockResult[Plan] | None:
    """The proof that the fleet is too small for the block, if a bound gives one.

    An integer program that has no hope of fitting in memory is refused with an `InputError`. Small blocks are spared
    that, since their stages are soon solved in turn, and that plan may prove optimal without any program.
    """
    if reason := why_too_few_vehicles(block, budget):
        return block.infeasible("bound", reason)
    if options.method == "milp" and proof_size(block) is ProofSize.LARGE:
        refuse_if_hopeless(block, budget)
    return None


def refuse_unwieldy_network(block: Block, budget: Budget) -> None:
    """Raise an `InputError` if the network that the block has yet to build would exceed the memory or the time."""
    frequencies = block.earlier.frequencies
    if block.holds(LINES) or block.earlier.network is not None or not frequencies:
        return
    if _most_changes(block.instance, frequencies) <= _HARMLESS_CHANGES:
        return
    changes = count_changes(block.instance, frequencies)
    size = f"At frequencies of up to {max(frequencies.values()):,}, the lines have {changes:,} changes"
    needed, allowed = changes * _BYTES_PER_CHANGE, memory_limit()
    if needed > allowed:
        cause = f"{size}, which need about {needed / 2**30:.1f} GB, of {allowed / 2**30:.1f} GB that may be used"
        raise InputError(Fault(cause, "Lower the frequencies, or plan a part of the network"))
    seconds = changes * _SECONDS_PER_CHANGE
    if not budget.interrupt.is_set() and seconds > budget.extended().seconds_left + _TOLERATED_OVERRUN_SECONDS:
        cause = f"{size}. It takes about {seconds:.0f} s to build and write them, so the time limit cannot be kept"
        raise InputError(Fault(cause, "Give a longer --time-limit or none, or lower the frequencies"))


def count_changes(instance: Instance, frequencies: Frequencies) -> int:
    """The number of changes in the network of these lines, without building it.

    A change between two lines occurs once for each pair of their runs.
    """
    network = network_without_frequencies(instance, frequencies)
    runs = np.array([frequencies[line] for line in network.events.line.tolist()], dtype=np.int64)
    is_change = network.activities.kind == Kind.CHANGE
    return int(runs[network.activities.tail[is_change]] @ runs[network.activities.head[is_change]])


def _most_changes(instance: Instance, frequencies: Frequencies) -> int:
    """A rough upper bound that is quicker than counting: a change between any two calls at a stop."""
    calls = Counter[int]()
    for line, frequency in frequencies.items():
        for stop in instance.pool[line].stops:
            calls[stop] += frequency * len(instance.directions)
    return sum(count**2 for count in calls.values())
