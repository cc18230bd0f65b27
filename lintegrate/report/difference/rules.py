"""What two plans are compared under: the day, the hours and the rules."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from lintegrate.planning.outcome import Outcome
from lintegrate.report.parts.page import Column, Section, Table
from lintegrate.report.plan.summary import objective_formula, travel_time_terms
from lintegrate.report.plan.terms import hours_of_operation
from lintegrate.words import amount


def rules_section(before: Outcome, after: Outcome, dates: Sequence[str]) -> Section:
    """A row per rule. It has a column for each plan only if they differ in any."""
    rules = {"before": _rules(before, dates[0]), "after": _rules(after, dates[1])}
    table = pd.DataFrame(rules).dropna(how="all").rename_axis("rule").reset_index()
    headings = {"after": "Both plans"} if rules["before"] == rules["after"] else {"before": "Before", "after": "After"}
    columns = [Column(key, heading, kind="prose") for key, heading in {"rule": "Rule", **headings}.items()]
    return Section("Day, hours and rules", [], [Table(table, columns)])


def _rules(outcome: Outcome, date: str) -> dict[str, str | None]:
    instance = outcome.instance
    assert instance is not None and outcome.plan is not None
    fleet, per_minute = instance.fleet, instance.timetabling.units_per_minute
    demand = "An estimate" if instance.demand_is_estimate else "As given"
    rules = {
        "Service day of the feed": date or None,
        "The timetable repeats every": f"{instance.period / per_minute:g} minutes",
        "Demand": None if instance.demand is None else f"{demand}, for one period",
        "Travel time": None if instance.demand is None else travel_time_terms(instance),
    }
    if not outcome.plan.tours:
        return rules
    covered = "The trips of Trips.giv" if outcome.plan.trips_given else hours_of_operation(instance)
    return rules | {
        "Vehicles and operating cost cover": covered,
        "Least time between two trips": f"{fleet.turn_over / per_minute:.4g} minutes",
        "Empty runs between trips": "Allowed" if fleet.empty_runs else "Not allowed",
        "Depot": "None" if fleet.depot is None else f"Stop {instance.ptn.stop_name(fleet.depot)}",
        "Places in a vehicle": amount(instance.passenger_rules.capacity),
        "Cost of a vehicle": amount(fleet.vehicle_cost),
        "Objective": objective_formula(instance, outcome.weights),
    }
