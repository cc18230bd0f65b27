"""The table and the page of a study of travel time against cost."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from lintegrate.report.pareto.cautions import overfull_plans
from lintegrate.report.parts.looks import Labels
from lintegrate.report.parts.page import Column, Page, Picture, Section, Table
from lintegrate.report.plan.summary import travel_time_terms
from lintegrate.report.plan.terms import COST_PER_JOURNEY, MINUTES_PLANNED, Terms
from lintegrate.report.study.figures import trade_off_figure
from lintegrate.report.study.links import differing_lines, links_to
from lintegrate.report.study.tables import (
    COST_COLUMNS,
    journey_table,
    no_plan_warnings,
    run_table,
    travel_time_column,
    why_no_plan,
)
from lintegrate.studies.front import Front, Point
from lintegrate.studies.optimum import had_no_time
from lintegrate.transit.instance import Instance
from lintegrate.transit.rules import Weights
from lintegrate.words import amount, counted

_TERMS = (
    "Weights are those of line cost, travel time and operating cost. A plan is dominated if another is better in "
    "travel time or cost, and worse in neither. A status of optimal holds for the run's own weights and the vehicles "
    "that it allowed."
)


def pareto_page(instance: Instance, front: Front, weights: Weights, labels: Labels | None = None) -> Page:
    """Every run as a row, and the plans as points with their front. It names the plan that is best at `weights`."""
    runs = front.as_json()["plans"]
    table = run_table([run | dict(zip(_weight_columns(), run["weights"], strict=True)) for run in runs])
    table = table.astype({"max_vehicles": "Int64"})
    shown = table.assign(
        weights=[None if run["pipeline"] == "seq" else ",".join(f"{w:.12g}" for w in run["weights"]) for run in runs],
        value_of_time=[None if run["pipeline"] == "seq" else run["value_of_time"] for run in runs],
        rank=None if front.rivals and _has_only_seq(front) else [_rank(run, front) for run in runs],
    )
    columns = [
        Column("name", "Plan", kind="plan"),
        Column("pipeline", "Pipeline", kind="text"),
        Column("weights", "Weights", kind="text"),
        Column("value_of_time", "Value of time", amount, page_only=True),
        Column("max_vehicles", "Vehicles allowed", ",.0f"),
        travel_time_column(instance),
        *COST_COLUMNS,
        Column("status", "Status", lambda status: status.replace("_", " "), "text"),
        Column("rank", "Rank", kind="text"),
    ]
    is_first = table["same_as"].isna()
    found_by = table.groupby("same_as")["name"].agg(", ".join)
    repeats = "".join(f" {name} was found again by {others}." for name, others in found_by.items())
    parts: list[Table | Picture] = [Table(shown[is_first], columns, _TERMS + repeats)]
    if front.rivals:
        points = table.assign(number=[point.number for point in front.points]).drop(columns="f3_rerouted")
        drawn = is_first & ~table["strands_passengers"]
        far = drawn & table["name"].isin([point.name for point in front.rivals if _is_far_from(front, point)])
        note = "Numbers name the plans."
        note += f" Too far from the front to be shown: {', '.join(table['name'][far])}." if far.any() else ""
        figure = trade_off_figure(points[drawn & ~far], "number")
        parts.insert(0, Picture("trade-off", "Travel time against cost", note, figure))
        note = "The plans that are not dominated, fastest first. Minutes are as passengers perceive them."
        if crowding := instance.passenger_rules.crowding:
            note += f" They include {crowding:g} × the time above capacity."
        efficient = shown.iloc[[point.number - 1 for point in front.efficient]]
        minutes = efficient[travel_time_column(instance).name] / _passenger_minutes(instance, front)
        choices = [columns[0], Column("minutes", _minutes_name(instance), ",.2f"), *COST_COLUMNS]
        parts.insert(1, Table(efficient.assign(minutes=minutes), choices, note, wide=False))
        parts += journey_table({point.name: point.outcome for point in front.efficient}, "Plan")
    outcomes = {point.name: point.outcome for point in front.points if front.first_with(point) is point}
    sections = [
        Section("Plans", list(_choice(instance, front, weights)), parts),
        *differing_lines(instance, outcomes, labels or {}),
    ]
    return Page(
        "Travel time against cost",
        instance.name,
        _lead(front),
        list(_key_figures(instance, front)),
        sections,
        [*no_plan_warnings(outcomes), *_short_of_time(front)],
        {"pareto": table},
        cautions=list(overfull_plans(front, labels or {})),
        links=links_to(outcomes),
    )


def _is_far_from(front: Front, point: Point) -> bool:
    """Whether the point would squeeze the front into less than half of an axis. A single plan cannot be squeezed."""
    for name in ("f3", "f4"):
        values = [each.figure(name) for each in front.efficient]
        if 0 < max(values) - min(values) < point.figure(name) - max(values):
            return True
    return False


def _has_only_seq(front: Front) -> bool:
    """Whether the study ended after its first run, so that there is nothing to rank that plan against."""
    return all(point.outcome.pipeline == "seq" for point in front.points)


def _was_hurried(front: Front) -> bool:
    """Whether the time may be the reason that one plan is best in both figures. The page then calls none ideal."""
    lacked_time = front.is_cut_short or any(had_no_time(point.outcome) for point in front.points)
    return lacked_time and not front.ideal_is_proved


def _short_of_time(front: Front) -> Iterator[str]:
    if front.rivals and _has_only_seq(front):
        yield "The study ended after its first run, so the whole front is missing. Allow more time."
    elif count := sum(had_no_time(point.outcome) for point in front.points):
        yield (
            f"The time ran out before the search began in {count} of {counted(len(front.points), 'run')}, "
            "so much of the front may be missing. Allow more time."
        )
    elif front.is_cut_short:
        yield "The time was too short for all the usual runs, so parts of the front may be missing. Allow more time."


def _choice(instance: Instance, front: Front, weights: Weights) -> Iterator[str]:
    if best := front.best_at(weights):
        worth = replace(best.outcome, weights=weights).value_of_time
        case = "only travel time counts" if worth is None else f"a passenger's hour is worth {amount(worth)}"
        yield (
            f"If {case}, {best.name} is best. That value follows from the dataset's settings, unless --value-of-time "
            f"or --weights gives another. {travel_time_terms(instance)}"
        )


def _weight_columns() -> list[str]:
    return [f"weight_{name}" for name in Weights._fields]


def _minutes_name(instance: Instance) -> str:
    """What the mean of the figure that the study minimises is called."""
    rules = instance.passenger_rules
    if not rules.departure_times_count:
        return MINUTES_PLANNED
    return COST_PER_JOURNEY if rules.crowding else Terms.of(instance).minutes


def _passenger_minutes(instance: Instance, front: Front) -> float:
    """The travel time of one minute for every passenger. All plans that compete serve the same ones."""
    return (front.rivals[0].figure("served") or 1) * instance.timetabling.units_per_minute


def _rank(run: dict[str, Any], front: Front) -> str:
    words = {"strands_passengers": "leaves some unserved", "dominated": "dominated"}
    words |= {} if _was_hurried(front) else {"ideal": "ideal"}
    marks = (word for key, word in words.items() if run[key])
    return next(marks, "no plan" if run["f3"] is None else "on the front")


def _lead(front: Front) -> str:
    if not front.rivals:
        return why_no_plan([point.outcome for point in front.points], "run")
    if _has_only_seq(front):
        return f"{front.rivals[0].name} is the sequential plan. No other plan was made to compare it with."
    if ideal := front.ideal:
        if _was_hurried(front):
            return f"{ideal.name} is the best plan found. The time was too short to tell what less travel time costs."
        proof = "This is proved" if front.ideal_is_proved else "This is not proved"
        proof += f" for all plans, at a tolerance of {100 * front.tolerance:g}%." if front.tolerance else "."
        proof += "" if front.ideal_is_proved else " A longer run may find better ones."
        savings = [
            f"{other.name} saves {1 - other.figure(name) / ideal.figure(name):.3%} of its {words}"
            for other, name, words in ((front.efficient[0], "f3", "travel time"), (front.efficient[-1], "f4", "cost"))
            if other is not ideal
        ]
        if savings:
            return f"{ideal.name} is ideal to within the tolerance: at best, {' and '.join(savings)}. {proof}"
        return f"{ideal.name} is ideal: no plan that was found has less travel time, and none costs less. {proof}"
    found = f"{len(front.efficient)} different plans are not dominated: among them, less travel time costs more."
    proved = all(optimum.proved for optimum in front.optima.values())
    return f"{found} {'Both ends are proved optimal.' if proved else 'A longer run may find better ones.'}"


def _key_figures(instance: Instance, front: Front) -> Iterator[tuple[str, str]]:
    yield "Runs", str(len(front.points))
    if efficient := front.efficient:
        fastest, cheapest = efficient[0], efficient[-1]
        minutes = fastest.figure("f3") / _passenger_minutes(instance, front)
        yield f"Least {_minutes_name(instance).lower()}: {fastest.name}", f"{minutes:,.2f}"
        yield f"Least operating cost: {cheapest.name}", f"{cheapest.figure('f4'):,.0f}"
        fleets = sorted(point.figure("vehicles") for point in efficient)
        yield "Vehicles on the front", " to ".join(map(str, dict.fromkeys((fleets[0], fleets[-1]))))
