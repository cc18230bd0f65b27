"""A plan in a few lines of text: its figures in the planner's units, and what was proved."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import pandas as pd
from tabulate import tabulate

from lintegrate.blocks.evaluation import Evaluation
from lintegrate.planning.outcome import Outcome
from lintegrate.process.result import BlockResult, Status
from lintegrate.report.parts.looks import Labels, line_in_words
from lintegrate.report.plan.tables import cost_table
from lintegrate.report.terminal import WIDTH, fitted, text_table
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import id_ranges
from lintegrate.transit.plan import LINES, STAGE_NAMES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.rules import Weights
from lintegrate.words import amount, counted, noun_for

_MOST_VIOLATIONS = 20
_NOT_FOUND = "No plan was found"

Row = tuple[str, float | None, str]


def summary(instance: Instance, outcome: Outcome, labels: Labels) -> str:
    """The figures, the solved blocks and what is proved, as paragraphs that fit a terminal."""
    paragraphs = []
    if outcome.plan is not None and outcome.evaluation is not None:
        paragraphs.append(_figures_as_text(figure_table(instance, outcome, labels)))
        if outcome.evaluation.f2 is not None:
            paragraphs += map(fitted, figure_notes(instance, outcome.evaluation))
        if outcome.new_lines:
            paragraphs.append(fitted(new_lines_text(outcome)))
    if outcome.blocks:
        table = block_table(outcome.blocks)
        paragraphs.append(text_table(table.to_numpy().tolist(), list(table), ("left",) * 3 + ("right",) * 4))
    return "\n\n".join([*paragraphs, fitted(_conclusion(instance, outcome))])


def figure_table(instance: Instance, outcome: Outcome, labels: Labels) -> pd.DataFrame:
    """A row per figure that the plan's stages give: its `name`, its `value` as text, and a `note`."""
    plan, figures, weights = outcome.plan, outcome.evaluation, outcome.weights
    assert plan is not None and figures is not None
    formula = "" if figures.travel_time() is None else objective_formula(instance, weights)
    rows = [
        *_line_rows(instance, plan, figures),
        *_passenger_rows(instance, figures),
        *_journey_rows(instance, figures, labels),
        *_vehicle_rows(instance, figures),
        ("Objective", outcome.objective, formula),
    ]
    if outcome.objective is not None:
        rows.append(("Value of time", outcome.value_of_time, "per passenger hour"))
    known = [(name, amount(value), note) for name, value, note in rows if value is not None]
    return pd.DataFrame(known, columns=["name", "value", "note"])


def block_table(blocks: Sequence[BlockResult[Plan]]) -> pd.DataFrame:
    """A row per solved block, with its own objective and the proved bound on it."""
    return pd.DataFrame(
        {
            "Stages": f"{block.stages} {STAGE_NAMES[block.first]}" if block.first == block.last else block.stages,
            "Method": block.method,
            "Status": block.status.replace("_", " "),
            "Value": _number(block.objective),
            "Bound": _number(block.bound),
            "Gap": "" if block.gap is None else f"{block.gap:.2%}",
            "Seconds": f"{block.seconds:.1f}",
        }
        for block in blocks
    )


def new_lines_text(outcome: Outcome) -> str:
    """Which of the plan's lines were designed here, in a sentence. Ids that follow one another form a range."""
    ids, operated = [line.id for line in outcome.new_lines], len((outcome.plan and outcome.plan.frequencies) or ())
    spans = (f"{first} to {last}" if last > first else str(first) for first, last in id_ranges(ids))
    others = f"{operated - len(ids):,} of the pool's lines run too" if operated > len(ids) else "No other line runs"
    return f"New lines: {', '.join(spans)}. {others}."


def objective_formula(instance: Instance, weights: Weights) -> str:
    """The objective with its weights, such as "0.25 × f3 + 1 × f4"."""
    travel_time = "passenger cost" if instance.passenger_rules.departure_times_count else "f3"
    return f"{weights.travel_time:g} × {travel_time} + {weights.operating_cost:g} × f4"


def travel_time_terms(instance: Instance) -> str:
    """What the objective counts as travel time, in a sentence or two."""
    rules, penalty = instance.passenger_rules, instance.perception.change_penalty
    minutes = penalty / instance.timetabling.units_per_minute
    text = f"Travel time includes a penalty of {minutes:.4g} {noun_for(minutes, 'minute')} per change."
    text = text if penalty else "Travel time includes no penalty for a change."
    if rules.time_slices > 1:
        return (
            f"{text} The passenger cost adds a penalty for leaving in another of the {rules.time_slices} time slices."
        )
    if not rules.origin_wait:
        return text
    crowding = f" and {rules.crowding:g} × the time above capacity" * bool(rules.crowding)
    return f"{text} The passenger cost adds {rules.origin_wait:g} × the wait at the origin{crowding}."


def figure_notes(instance: Instance, figures: Evaluation) -> Iterator[str]:
    """The paragraphs that go with the table of figures: what travel time counts, and which of its rows add up."""
    yield travel_time_terms(instance)
    if _time_after_wait(instance, figures) is not None:
        yield (
            "The figures on the wait and on loads are for passengers who reach their origin at any time and take the "
            "best journey from then. Their routes are not those of f3, so the wait adds up only with the travel time "
            "after it."
        )


def _time_after_wait(instance: Instance, figures: Evaluation) -> float | None:
    """The part of `f3_with_wait` that is not the wait. It is `None` where f3 says the same."""
    if (journeys := figures.journeys) is None:
        return None
    time = journeys.f3_with_wait - (instance.passenger_rules.origin_wait or 1.0) * journeys.origin_wait
    return None if figures.f3 is not None and math.isclose(time, figures.f3, rel_tol=1e-6) else time


def _line_rows(instance: Instance, plan: Plan, figures: Evaluation) -> Iterator[Row]:
    if plan.frequencies is not None:
        departures = sum(plan.frequencies.values())
        leaving = f"{counted(departures, 'departure')} a period"
        yield "Lines", len(plan.frequencies), f"of {len(instance.pool):,}; {leaving}"
    yield "Line cost (f1)", figures.f1, ""


def _passenger_rows(instance: Instance, figures: Evaluation) -> Iterator[Row]:
    if instance.demand is None:
        yield "Weighted slack", figures.weighted_slack, ""
        return
    served = figures.served
    yield "Passengers", served, "a period, an estimate" if instance.demand_is_estimate else "a period"
    yield "Unserved passengers", figures.unserved or None, f"in {len(figures.unserved_pairs):,} OD pairs"
    times = (("at lower bounds (f2)", figures.f2), ("(f3)", figures.f3), ("after rerouting", figures.f3_rerouted))
    for name, time in times:
        yield _time_row(f"Travel time {name}", time, instance, figures)
    changes = figures.changes
    yield "Changes", changes, f"{changes / served:.2f} per passenger" if changes is not None and served else ""


def _journey_rows(instance: Instance, figures: Evaluation, labels: Labels) -> Iterator[Row]:
    if (journeys := figures.journeys) is None:
        return
    yield _time_row("Wait at the origin", journeys.origin_wait, instance, figures)
    yield _time_row("Travel time after the wait", _time_after_wait(instance, figures), instance, figures)
    yield _time_row("Travel time with the wait", journeys.f3_with_wait, instance, figures)
    if fullest := journeys.fullest:
        places = f"{journeys.highest_load_factor:,.0%} of {fullest.capacity:,g} places"
        yield "Load of the fullest vehicle", fullest.load, f"{places}, {line_in_words(fullest.line, labels)}"
    yield _time_row("Time above capacity", journeys.excess_time, instance, figures)
    yield _time_row("Passenger cost", figures.passenger_cost, instance, figures)


def _time_row(name: str, time: float | None, instance: Instance, figures: Evaluation) -> Row:
    if time is None or not figures.served:
        return name, time, ""
    return name, time, f"{time / figures.served / instance.timetabling.units_per_minute:,.2f} minutes per passenger"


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


def _conclusion(instance: Instance, outcome: Outcome) -> str:
    if outcome.plan is None or outcome.evaluation is None:
        opening = "No plan exists." if outcome.status is Status.INFEASIBLE else f"{_NOT_FOUND}."
        return outcome.reason if outcome.reason.startswith(_NOT_FOUND) else f"{opening} {outcome.reason}".strip()
    if violations := outcome.evaluation.violations:
        lines = [f"- {violation.text}" for violation in violations[:_MOST_VIOLATIONS]]
        more = [f"- and {len(violations) - len(lines):,} more; --json lists all."] * (len(violations) > len(lines))
        return "\n".join([f"The plan has {counted(len(violations), 'violation')}:", *lines, *more])
    has_lines, last = bool(instance.pool), outcome.plan.last_stage
    if outcome.blocks:
        return "\n".join(["The plan keeps every rule.", *_proofs(outcome.blocks, has_lines), *_scope(outcome)])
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


def _scope(outcome: Outcome) -> Iterator[str]:
    """Say so if the value and the bound of the block with the timetable are not those of the plan's objective."""
    block = next((block for block in outcome.blocks if block.first <= TIMETABLE <= block.last), None)
    if block is None or outcome.evaluation is None or outcome.objective is None:
        return
    has_passenger_cost = outcome.evaluation.passenger_cost is not None
    misses_passenger_cost = has_passenger_cost and block.first == TIMETABLE
    if not (misses_passenger_cost or block.first < block.last < VEHICLES):
        return
    terms = {
        "line cost": block.first == LINES,
        "travel time on the routes of stage 2": block.first == TIMETABLE,
        "passenger cost" if has_passenger_cost else "travel time": block.first < TIMETABLE,
        "operating cost": block.last == VEHICLES,
    }
    counted_terms = " and ".join(term for term, counts in terms.items() if counts)
    yield (
        f"What is proved of block {block.stages} concerns its value of {_number(block.objective)}, which counts only "
        f"{counted_terms}. Nothing is proved of the objective of {amount(outcome.objective)}."
    )
    if misses_passenger_cost:
        yield "To plan for the whole passenger cost, use int 2-4 or full."


def _number(value: float | None) -> str:
    """Large values go without decimals, so that the table of blocks fits a terminal."""
    return "" if value is None else amount(value) if abs(value) < 1e5 else f"{value:,.0f}"


def _figures_as_text(table: pd.DataFrame) -> str:
    """Names, values and notes in columns. The notes wrap where the terminal ends."""
    if table.empty:
        return ""
    room = WIDTH - sum(table[column].str.len().max() + 2 for column in ("name", "value"))
    rows = [(name, value, fitted(note, room)) for name, value, note in table.itertuples(index=False)]
    return tabulate(rows, tablefmt="plain", disable_numparse=True, colalign=("left", "right", "left"))
