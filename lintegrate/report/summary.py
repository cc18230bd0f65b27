"""A plan in a few lines of text: its figures in the planner's units, and what was proved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd
from tabulate import tabulate

from lintegrate.blocks.evaluation import Evaluation
from lintegrate.planning.outcome import Outcome
from lintegrate.process.result import BlockResult, Status
from lintegrate.report.tables import cost_table
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import STAGE_NAMES, VEHICLES, Plan

_MOST_VIOLATIONS = 20
_NOT_FOUND = "No plan was found"

Row = tuple[str, float | None, str]


def summary(instance: Instance, outcome: Outcome) -> str:
    """The figures, the solved blocks and a verdict, as paragraphs."""
    paragraphs = []
    if outcome.plan is not None and outcome.evaluation is not None:
        paragraphs.append(_as_text(figure_table(instance, outcome), ("left", "right", "left"), headers=()))
    if outcome.blocks:
        paragraphs.append(_as_text(block_table(outcome.blocks), ("left",) * 3 + ("right",) * 4, headers="keys"))
    return "\n\n".join([*paragraphs, _verdict(instance, outcome)])


def figure_table(instance: Instance, outcome: Outcome) -> pd.DataFrame:
    """A row per figure that the plan's stages give: its `name`, its `value` as text, and a `note`."""
    plan, figures, weights = outcome.plan, outcome.evaluation, outcome.weights
    assert plan is not None and figures is not None
    rows = [
        *_line_rows(instance, plan, figures),
        *_passenger_rows(instance, figures),
        *_vehicle_rows(instance, figures),
        ("Objective", outcome.objective, f"{weights.travel_time:g} × f3 + {weights.operating_cost:g} × f4"),
    ]
    known = [(name, _number(value), note) for name, value, note in rows if value is not None]
    return pd.DataFrame(known, columns=["name", "value", "note"])


def block_table(blocks: Sequence[BlockResult[Plan]]) -> pd.DataFrame:
    """A row per solved block, with its own objective and the proved bound on it."""
    return pd.DataFrame(
        {
            "Stages": f"{block.stages} {', '.join(STAGE_NAMES[stage] for stage in range(block.first, block.last + 1))}",
            "Method": block.method,
            "Status": block.status.replace("_", " "),
            "Value": _number(block.objective),
            "Bound": _number(block.bound),
            "Gap": "" if block.gap is None else f"{block.gap:.2%}",
            "Seconds": f"{block.seconds:.1f}",
        }
        for block in blocks
    )


def _line_rows(instance: Instance, plan: Plan, figures: Evaluation) -> Iterator[Row]:
    if plan.frequencies is not None:
        departures = sum(plan.frequencies.values())
        yield "Lines", len(plan.frequencies), f"of {len(instance.pool):,}, with {departures:,} departures a period"
    yield "Line cost (f1)", figures.f1, ""


def _passenger_rows(instance: Instance, figures: Evaluation) -> Iterator[Row]:
    if instance.demand is None:
        yield "Weighted slack", figures.weighted_slack, ""
        return
    served, per_minute = figures.served, instance.timetabling.units_per_minute
    yield "Passengers", served, "a period, an estimate" if instance.demand_is_estimate else "a period"
    yield "Unserved passengers", figures.unserved or None, f"in {len(figures.unserved_pairs):,} OD pairs"
    times = (("at lower bounds (f2)", figures.f2), ("(f3)", figures.f3), ("after rerouting", figures.f3_rerouted))
    for name, time in times:
        each = f"{time / served / per_minute:,.2f} minutes per passenger" if time is not None and served else ""
        yield f"Travel time {name}", time, each
    changes = figures.changes
    yield "Changes", changes, f"{changes / served:.2f} per passenger" if changes is not None and served else ""


def _vehicle_rows(instance: Instance, figures: Evaluation) -> Iterator[Row]:
    yield "Vehicles", figures.vehicles, ""
    if figures.mileage is None or figures.costs is None:
        return
    used, per_hour = figures.mileage, 60 * instance.timetabling.units_per_minute
    yield "Kilometres in service", used.service_km, f"in {used.service_time / per_hour:,.1f} hours"
    yield "Empty kilometres", used.empty_km, f"{used.empty_time / per_hour:,.1f} hours empty or standing"
    yield "Operating cost (f4)", figures.f4, ""
    for part, cost, share in cost_table(figures.costs).itertuples(index=False):
        yield f"- {part.lower()}", cost or None, f"{share:.1%}"


def _verdict(instance: Instance, outcome: Outcome) -> str:
    if outcome.plan is None or outcome.evaluation is None:
        opening = "No plan exists." if outcome.status is Status.INFEASIBLE else f"{_NOT_FOUND}."
        return outcome.reason if outcome.reason.startswith(_NOT_FOUND) else f"{opening} {outcome.reason}".strip()
    if violations := outcome.evaluation.violations:
        lines = [f"- {violation.text}" for violation in violations[:_MOST_VIOLATIONS]]
        more = [f"- and {len(violations) - len(lines):,} more; --json lists all."] * (len(violations) > len(lines))
        return "\n".join([f"The plan has {len(violations):,} violation{'s' * (len(violations) > 1)}:", *lines, *more])
    has_lines, last = bool(instance.pool), outcome.plan.last_stage
    if outcome.blocks:
        return " ".join(["The plan keeps every rule.", *_proofs(outcome.blocks, has_lines)])
    if has_lines and last < VEHICLES:
        return f"The plan keeps every rule up to stage {last} ({STAGE_NAMES[last]}). Later stages were not checked."
    return "The plan keeps every rule."


def _proofs(blocks: Sequence[BlockResult[Plan]], has_lines: bool) -> Iterator[str]:
    open_blocks = [block for block in blocks if block.status is not Status.OPTIMAL]
    if not open_blocks:
        widest = max(block.gap or 0.0 for block in blocks)
        within = f" to within {widest:.2%}" if widest >= 5e-5 else ""
        given = ", given the stages before it" if len(blocks) > 1 or (has_lines and blocks[0].first > 1) else ""
        yield f"{'Each block' if len(blocks) > 1 else 'It'} is proved optimal{within}{given}."
    for block in open_blocks:
        name = f"Stage {block.stages} is" if block.first == block.last else f"Stages {block.stages} are"
        reach = f": at most {block.gap:.2%} could be gained" if block.gap is not None and block.gap < 1 else ""
        yield f"{name} not proved optimal{reach}."


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:,.2f}".removesuffix(".00")


def _as_text(table: pd.DataFrame, alignment: Sequence[str], headers: str | tuple[()]) -> str:
    style = "simple" if headers else "plain"
    return tabulate(table, headers, style, showindex=False, disable_numparse=True, colalign=alignment)
