"""A planned day in a few lines for the terminal."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from lintegrate.day.outcome import DayOutcome, PlannedDay, ScoredPlan
from lintegrate.day.rules import DayRules
from lintegrate.day.tracks import CLOSE_MINUTES, trains_brought_close
from lintegrate.day.trips import Day, links_of
from lintegrate.formats.tables.text import shown
from lintegrate.process.result import PROOF_GAP
from lintegrate.report.terminal import fitted, text_table
from lintegrate.words import counted, noun_for, set_off

_FIGURES: dict[str, tuple[Callable[[ScoredPlan], float | None], str]] = {
    "Vehicles": (lambda own: own.score.operation.vehicles, ",.0f"),
    "Cost per day": (lambda own: own.score.operation.cost, ",.0f"),
    "Minutes per journey": (lambda own: own.score.minutes, ".2f"),
    "Paid hours": (lambda own: own.score.operation.hours, ",.1f"),
    "Empty km": (lambda own: own.score.operation.empty_km, ",.0f"),
    "Changes of route": (lambda own: own.score.operation.route_changes, ",.0f"),
    "Least layover, minutes": (lambda own: own.score.operation.least_layover, ".1f"),
    "Median layover, minutes": (lambda own: own.score.operation.median_layover, ".1f"),
    "Late trips, per cent": (lambda own: own.score.late_percent, ".1f"),
    "Fleet at half the recovery": (lambda own: (own.fleet_by_recovery and own.fleet_by_recovery[0]) or None, ",.0f"),
    "Fleet at 1.5 times": (lambda own: (own.fleet_by_recovery and own.fleet_by_recovery[-1]) or None, ",.0f"),
}
_WITH_CHANGE = 3
"""So many of the first figures are also shown as a change in per cent."""


def day_summary(outcome: DayOutcome) -> str:
    """A table for each kind of day, and then what holds for all."""
    if outcome.refusal:
        return fitted(outcome.refusal)
    days = (
        f"{fitted(_heading(outcome, own))}\n\n{_table(own)}\n\n{fitted(' '.join(day_remarks(own)))}\n"
        for own in outcome.days
    )
    return "\n".join([*days, *map(fitted, remarks(outcome))])


def day_remarks(planned: PlannedDay) -> list[str]:
    """Sentences on what moved on one day, and on its fleet."""
    shifts, vehicles = np.abs(planned.new.plan.shifts), planned.new.score.operation.vehicles
    found = ["No trip moves."]
    if planned.trips_moved:
        mean, moved = round(float(shifts[shifts > 0].mean()), 1), planned.trips_moved
        trips = f"{moved:,} of {counted(planned.trips, 'trip')} {'moves' if moved == 1 else 'move'}"
        found = [f"{trips}, by {mean:g} {noun_for(mean, 'minute')} on average."]
    if planned.vehicles_bound == vehicles:
        found.append("It is proved that no plan under these rules has fewer vehicles.")
    else:
        found.append(f"It is proved that no plan under these rules has fewer than {planned.vehicles_bound:,} vehicles.")
    found += _published_remarks(planned.day, planned.published)
    if close := trains_brought_close(planned.day, planned.new.plan.shifts):
        found.append(
            f"Check the tracks: {counted(close, 'time')} a day, one train now follows another by less "
            f"than {CLOSE_MINUTES} minutes, and more closely than today. --lock keeps a route as it is."
        )
    return found + _depot_remarks(planned)


def _published_remarks(day: Day, published: ScoredPlan | None) -> list[str]:
    if published is None:
        return []
    found, own, (earlier, later) = [], published.score.operation, links_of(published.plan.following)
    if own.at_once < own.vehicles:
        found.append(f"The published column counts blocks, of which at most {own.at_once:,} are under way at once.")
    if overlaps := later[day.gaps(earlier, later, published.plan.shifts) < 0].tolist():
        trip = day.service.trips[overlaps[0]]
        found.append(
            f"The published blocks cannot be run as they are. They have {counted(len(overlaps), 'trip')} "
            f"leaving before the previous one arrives, such as {shown(trip.id)} in block {shown(trip.block)}."
        )
    return found


def _depot_remarks(planned: PlannedDay) -> list[str]:
    if not planned.day.depots:
        return []
    used = (
        f"{set_off(own['name'])} {own['new']:,}" + ("" if own["places"] is None else f" of {own['places']:,}")
        for own in planned.depots
    )
    found = [f"Vehicles by depot: {', '.join(used)}."]
    if (gap := planned.new.gap) is not None:
        saving = (
            "no blocks are cheaper" if gap <= PROOF_GAP else f"other blocks could save at most {max(gap, 1e-4):.2%}"
        )
        found.append(f"It is proved that at these times {saving}.")
    if any(own["places"] is not None and own["today"] > own["places"] for own in planned.depots):
        found.append("Today's times need more places than there are, so they are scored without that limit.")
    return found


def remarks(outcome: DayOutcome) -> list[str]:
    """Sentences on the result as a whole, and on what it rests on."""
    problem, rules = outcome.problem, outcome.problem.rules
    found = [_cap_remark(outcome)] if problem.max_vehicles is not None else []
    if outcome.has_plan and (price := math.floor(1000 * outcome.price) / 1000) > 0:
        found.append(f"The price of sequentiality is at least {price:.1%}: today's plan is that much worse.")
    if problem.demand_is_estimate:
        is_unseen = problem.demand_is_drawn and problem.series.can_move
        unseen = "They are scored on a sample that the search has not seen. " * is_unseen
        found.append(f"The demand is an estimate, so the minutes are only a guide. {unseen}Give counts with --demand.")
    if left := outcome.weekdays_left:
        found.append(
            f"Left as they were, since other trips run then: {', '.join(left)}. --date weekdays plans them too."
        )
    return [remark for remark in (*found, rules_remark(rules)) if remark]


def rules_remark(rules: DayRules) -> str:
    """The rest after a trip, and what the figures leave out."""
    return (
        f"After a trip its vehicle rests for {rules.recovery:g}% of the running time, and at least "
        f"{rules.min_recovery:g} minutes; tighter published links may stay. Late trips are a yardstick, "
        "not a forecast. Drivers' duties, vehicle types and track capacity are left out."
    )


def _cap_remark(outcome: DayOutcome) -> str:
    cap = f"--max-vehicles {outcome.problem.max_vehicles}"
    if not outcome.has_plan:
        is_proved = max(own.vehicles_bound for own in outcome.days) > (outcome.problem.max_vehicles or 0)
        if is_proved:
            return f"No plan can keep to {cap}. Allow more vehicles, a greater --max-shift or less recovery."
        return f"No plan was found that keeps to {cap}; the table shows the nearest. Allow more vehicles or more time."
    cost, minutes, late = outcome.goal.changes([own.new.score for own in outcome.days])
    rises = [f"the {name} by {change:.2%}" for name, change in (("cost", cost), ("minutes", minutes)) if change > 1e-9]
    rises += [f"the late trips by {late:.1f} points"] * (late > outcome.problem.rules.more_late)
    return f"Keeping to {cap} raises {' and '.join(rises)}." if rises else ""


def _heading(outcome: DayOutcome, planned: PlannedDay) -> str:
    date = planned.day.service.date
    dates = outcome.kinds.dates_like(date)
    return f"{date:%A} {date}. Its trips run on {counted(len(dates), 'date')}, from {dates.first} to {dates.last}."


def _table(planned: PlannedDay) -> str:
    plans = {"Published blocks": planned.published, "Today, best blocks": planned.today, "New": planned.new}
    return figures_table(plans)


def figures_table(plans: Mapping[str, ScoredPlan | None]) -> str:
    """The `figure_rows` for a terminal."""
    headings, rows = figure_rows(plans)
    return text_table(rows, headings, ["left", *["right"] * (len(headings) - 1)])


def figure_rows(plans: Mapping[str, ScoredPlan | None]) -> tuple[list[str], list[list[str]]]:
    """Headings and rows, with a column for each plan that is there and one for the change between the last two."""
    shown, rows = {name: own for name, own in plans.items() if own}, []
    for number, (name, (figure, form)) in enumerate(_FIGURES.items()):
        values = [figure(own) for own in shown.values()]
        old, new = values[-2:]
        change = f"{new / old - 1:+.1%}" if number < _WITH_CHANGE and old and new is not None else ""
        rows.append([name, *("" if value is None else format(value, form) for value in values), change])
    return ["", *shown, "Change"], rows
