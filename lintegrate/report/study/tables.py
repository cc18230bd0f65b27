"""The tables that the pages of `compare` and `pareto` have in common."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from lintegrate.planning.outcome import JOURNEY_FIGURES, Outcome
from lintegrate.report.parts.page import Column, Table
from lintegrate.report.plan.terms import MINUTES_WITH_WAIT
from lintegrate.transit.instance import Instance

COST_COLUMNS = (Column("f4", "Cost, f4", ",.0f"), Column("vehicles", "Vehicles", ",.0f"))
_LATER_COLUMNS = (
    *JOURNEY_FIGURES,
    *("passenger_cost", "value_of_time", "objective_rerouted"),
    *("pos_rerouted_travel_time", "pos_rerouted_operating_cost", "f3_with_slices", "same_as"),
)
"""These follow all columns of the first release, which programs may read by position."""


def run_table(runs: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """A row per run of a study, with a column for each of its JSON keys that holds a single value."""
    table = pd.DataFrame({key: value for key, value in run.items() if not isinstance(value, list)} for run in runs)
    later = [name for name in (*_LATER_COLUMNS, "reason") if name in table]
    table = table[[*table.columns.drop(["weighted_slack", *later]), *later]]
    return table.astype({"vehicles": "Int64", "status": str})


def travel_time_column(instance: Instance) -> Column:
    """The column with the figure that the weight of travel time multiplies."""
    if instance.passenger_rules.departure_times_count:
        return Column("passenger_cost", "Passenger cost", ",.0f")
    return Column("f3", "Travel time, f3", ",.0f")


def minutes_per_journey(outcome: Outcome, total: float | None) -> float | None:
    """A sum of the outcome's passenger time units, as minutes for each passenger who is served."""
    if total is None or outcome.instance is None or outcome.evaluation is None or not outcome.evaluation.served:
        return None
    return total / outcome.evaluation.served / outcome.instance.timetabling.units_per_minute


def journey_table(outcomes: Mapping[str, Outcome], heading: str) -> Iterator[Table]:
    """The wait at the origin and the vehicles' loads of these runs, given by name. It is left out if none has any."""
    rows = [
        {
            "name": name,
            "wait": minutes_per_journey(outcome, journeys.origin_wait),
            "journey": minutes_per_journey(outcome, journeys.f3_with_wait),
            "excess": minutes_per_journey(outcome, journeys.excess_time),
            "fullest": journeys.highest_load_factor,
        }
        for name, outcome in outcomes.items()
        if outcome.evaluation is not None and (journeys := outcome.evaluation.journeys) is not None
    ]
    columns = [
        Column("name", heading, kind="plan"),
        Column("wait", "Minutes of wait at the origin", ",.2f"),
        Column("journey", MINUTES_WITH_WAIT, ",.2f"),
        Column("excess", "Minutes above capacity", ",.2f"),
        Column("fullest", "Fullest vehicle", ",.0%"),
    ]
    if rows:
        note = "Means per passenger, when passengers reach their origin evenly over the period."
        yield Table(pd.DataFrame(rows), columns, note)


def no_plan_warnings(outcomes: Mapping[str, Outcome]) -> Iterator[str]:
    """Why runs, given by name, ended without a plan."""
    names_by_reason: dict[str, list[str]] = {}
    for name, outcome in outcomes.items():
        if outcome.plan is None:
            names_by_reason.setdefault(outcome.reason, []).append(name)
    yield from (f"No plan for {', '.join(names)}. {reason}" for reason, names in names_by_reason.items())


def why_no_plan(outcomes: Sequence[Outcome], noun: str) -> str:
    """The lead of a study without a usable plan. It names the last cause, since the widest run comes last."""
    reason = next((outcome.reason for outcome in reversed(outcomes) if outcome.reason), "")
    wanted = "a plan that serves all passengers" if any(outcome.plan for outcome in outcomes) else "a plan"
    return f"No {noun} found {wanted}. {reason}".strip()
