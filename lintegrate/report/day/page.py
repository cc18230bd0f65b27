"""The page of a day before and a day after. It serves a planned day, a scenario and two feeds alike."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lintegrate.day.comparison import DayComparison, Side
from lintegrate.formats.gtfs.kinds import KindsOfDay
from lintegrate.report.day.data import page_data
from lintegrate.report.day.summary import figure_rows
from lintegrate.report.day.year import Year
from lintegrate.report.parts.page import Column, Explorer, Page, Panel, Section, Table
from lintegrate.words import amount, counted

_SCRIPTS = ("timetable", "router", "vehicles", "changes", "journeys", "paper", "explorer")
_MOST_AGENCIES = 2
_MINUTES = "Minutes per journey"


def day_page(comparisons: Sequence[DayComparison], remarks: Sequence[str], kind: str) -> Page:
    """The page for one comparison of each kind of day. `remarks` follow the figures, and `kind` heads the page."""
    after = comparisons[0].after
    year = Year.of(KindsOfDay(after.day.feed), after.day.service.date, [own.after.dates for own in comparisons])
    figures = [_figure_table(own, count) for own, count in zip(comparisons, year.counts, strict=True)]
    explorer = Explorer(
        "day/panels/journeys.html",
        [f"day/scripts/{name}.js" for name in _SCRIPTS],
        "Click two stops for the journeys between them.",
        page_data(comparisons),
    )
    in_service = "A vehicle counts while its time is paid: on a trip, on an empty run, and in a layover."
    effects = (
        "The minutes are those of a mean journey before, with the wait at the start. Each bar is the passengers times "
        "their change: a gain to the left, and a loss to the right."
    )
    sections = [
        Section("Figures", [], [figures[0], _assumptions(comparisons[0], year), *figures[1:]]),
        Section("Remarks", remarks, []),
        Section("Vehicles in service", [in_service], [Panel("day/panels/in_service.html")]),
        Section("Blocks", [], [Panel("day/panels/blocks.html")]),
        Section("Trips that change", [], [Panel("day/panels/changed.html")]),
        Section("Who gains and who loses", [effects], [Panel("day/panels/effects.html")]),
        Section("Map and journeys", [], [explorer]),
        Section("Paper", [], [Panel("day/panels/paper.html")]),
    ]
    return Page(
        kind,
        _operators(after),
        " ".join(map(_lead, comparisons)),
        _key_figures(comparisons, year),
        sections,
        footer="This page is one file, and works offline.",
        styles=["day/day.css"],
    )


def _operators(side: Side) -> str:
    feed = side.day.feed
    keys = dict.fromkeys(feed.routes[trip.route].agency for trip in side.day.service.trips)
    names = list(dict.fromkeys(feed.agencies[key].name for key in keys if key in feed.agencies))
    others = f" and {len(names) - _MOST_AGENCIES} more" * (len(names) > _MOST_AGENCIES)
    return ", ".join(filter(None, names[:_MOST_AGENCIES])) + others or feed.files.path.stem


def _lead(comparison: DayComparison) -> str:
    day, counts = comparison.after.day, {"moved": comparison.moved, "new": comparison.added}
    changes = [f"{len(trips):,} {name}" for name, trips in counts.items() if len(trips)] or ["none moved"]
    removed = f", and {len(comparison.removed):,} removed" * bool(len(comparison.removed))
    return f"{day.service.date:%A} {day.service.date}: {counted(len(day), 'trip')}, {', '.join(changes)}{removed}."


def _key_figures(comparisons: Sequence[DayComparison], year: Year) -> list[tuple[str, str]]:
    """With several kinds of day, the fleet is that of the fullest, and a mean counts each by its dates."""
    names = ("Vehicles on the fullest day", "Mean cost per day") if comparisons[1:] else ("Vehicles", "Cost per day")

    def figures(sides: Sequence[Side]) -> dict[str, float]:
        scores = [side.scored.score for side in sides]
        costs, minutes = [own.operation.cost for own in scores], [own.minutes for own in scores]
        cost, mean = (float(np.average(values, weights=year.counts)) for values in (costs, minutes))
        vehicles = max(own.operation.vehicles for own in scores)
        return {names[0]: vehicles, names[1]: cost, **year.totals(costs), _MINUTES: mean}

    def shown(name: str, old: float, new: float) -> tuple[str, str]:
        digits = 2 if name == _MINUTES else 0
        change = round(new, digits) - round(old, digits)
        difference = f"{change:+,.{digits}f}".replace("-", "−") if change else "the same"
        return f"{name}: {difference}", f"{old:,.{digits}f} → {new:,.{digits}f}"

    before, after = figures([own.before for own in comparisons]), figures([own.after for own in comparisons])
    return [shown(name, before[name], after[name]) for name in before]


def _figure_table(comparison: DayComparison, dates: int) -> Table:
    before, after = comparison.before, comparison.after
    if after.published:
        plans = {f"{side.title}, own blocks": side.published for side in (before, after)}
    else:
        plans = {"Published blocks": before.published}
    headings, rows = figure_rows(plans | {side.title: side.scored for side in (before, after)})
    columns = [Column(str(place), text, kind="number" if place else "text") for place, text in enumerate(headings)]
    date = after.day.service.date
    note = f"{counted(dates, 'date')} of this kind. “{before.title}” has the cheapest blocks for its times."
    data = pd.DataFrame(rows, columns=[column.name for column in columns])
    return Table(data, columns, note, wide=False, title=f"{date:%A} {date}")


def _assumptions(comparison: DayComparison, year: Year) -> Table:
    rules = comparison.after.day.rules
    demand = f"{comparison.demand.total:,.0f} a day, from the demand file."
    if comparison.demand_is_estimate:
        demand = "An estimate from a sample of the stops, so the minutes are only a guide."
    rows = {
        "Year": year.explanation,
        "Cost": f"{amount(rules.vehicle_cost)} a vehicle and day, {amount(rules.hour_cost)} an hour, "
        f"{amount(rules.empty_km_cost)} per empty km and {amount(rules.route_change_cost)} per change of route. "
        f"A gap is paid for up to {rules.paid_wait:g} minutes.",
        "Recovery": f"{rules.recovery:g}% of the running time, and at least {rules.min_recovery:g} minutes. "
        "Tighter published links may stay.",
        "Empty runs": f"{rules.detour:g} times the straight line, at {rules.empty_speed:g} km/h.",
        "Passengers": demand,
        "Minutes": f"From the moment when a passenger wants to leave. A change needs {rules.change_time:g} and counts "
        f"{rules.change_penalty:g} more. Passengers walk up to {rules.walk_distance:g} m, and no journey counts more "
        f"than {rules.longest_journey:g}.",
    }
    data = pd.DataFrame(rows.items(), columns=["name", "text"])
    return Table(
        data, [Column("name", "", kind="text"), Column("text", "", kind="prose")], wide=False, title="Assumptions"
    )
