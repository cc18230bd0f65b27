"""`seq` with one of its stages replaced by the user's."""

from __future__ import annotations

import time
from dataclasses import replace

from lintegrate.blocks.block import Block
from lintegrate.blocks.evaluation import evaluate
from lintegrate.methods.options import SolveOptions
from lintegrate.planning.outcome import Outcome
from lintegrate.planning.own_stage import OwnStage
from lintegrate.planning.planner import Planner
from lintegrate.process.budget import Budget
from lintegrate.process.result import BlockResult, Status
from lintegrate.transit.plan import VEHICLES, Plan


def run_own_stage(own: OwnStage, seq: Outcome, options: SolveOptions | None, budget: Budget) -> Outcome:
    """The earlier stages of `seq`, then the user's if the evaluator passes it, and then the later ones in turn."""
    assert seq.instance is not None
    began, stage, before = time.monotonic(), own.number, seq.blocks[: own.number - 1]
    earlier = before[-1].solution if before else Plan()
    if earlier is None:
        return replace(seq, pipeline=own.name, seconds=0.0)
    instance = seq.instance
    plan = own.applied(instance, earlier)
    if violations := evaluate(instance, plan).violations:
        blocks = (*before, BlockResult[Plan](stage, stage, own.name, Status.NO_SOLUTION))
        reason = f"The evaluator refused the {own.stage} of {own.name!r}: {violations[0].text}"
        return Outcome(own.name, Status.NO_SOLUTION, seq.weights, blocks=blocks, reason=reason, instance=instance)

    result = Block(instance, stage, stage, seq.weights, earlier).result(own.name, plan)
    blocks = (*before, replace(result, seconds=time.monotonic() - began))
    if stage < VEHICLES:
        rest = Planner(instance, seq.weights, options, plan, stage + 1).run(stage + 1, stage + 1, budget)
        blocks += rest.blocks
        if rest.plan is None:
            return replace(rest, pipeline=own.name, blocks=blocks, seconds=time.monotonic() - began)
        plan = rest.plan
    whole = Planner(instance, seq.weights).complete(plan)  # This scores it as a plan whose stages were all open.
    return replace(whole, pipeline=own.name, blocks=blocks, seconds=time.monotonic() - began)
