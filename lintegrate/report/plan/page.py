"""The page of one plan. It has a section for each stage that the plan holds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import pandas as pd

from lintegrate.planning.outcome import Outcome, rerouted
from lintegrate.report.parts.looks import Labels, line_looks
from lintegrate.report.parts.page import Column, Departures, Explorer, Page, Part, Picture, Section, Table
from lintegrate.report.plan import tables
from lintegrate.report.plan.cautions import cautions, implausible_demand, service_cautions
from lintegrate.report.plan.data import plan_data
from lintegrate.report.plan.figures import cost_figure, time_distance_figure, vehicle_figure
from lintegrate.report.plan.maps import NetworkMap
from lintegrate.report.plan.service import LONG_GAP, OVERFULL, UNEVEN_FACTOR, UNEVEN_GAP, Service
from lintegrate.report.plan.summary import figure_notes, figure_table, new_lines_text
from lintegrate.report.plan.terms import MINUTES_PLANNED, MINUTES_REROUTED, MINUTES_WITH_WAIT, hours_of_operation
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import STAGE_NAMES, Plan
from lintegrate.words import counted, passenger_count, set_off

_SCRIPTS = ("plan/journeys.js", "plan/line.js", "plan/explorer.js")
_MOST_CHANGES = 12
_MOST_STRETCHES = 10
_MOST_VIOLATIONS = 10
_MOST_SERVICES = 8000
"""Rows of departures on the page, each a line at a stop in one direction. The CSV file has all."""


def plan_page(instance: Instance, outcome: Outcome, diagrams: int, labels: Labels | None = None) -> Page:
    """The page of an evaluated plan, with printed time-distance diagrams of this many of its busiest lines."""
    return _PlanPage(instance, outcome, labels or {}).page(diagrams)


def quick_plan_page(instance: Instance, outcome: Outcome, labels: Labels, name: str) -> Page:
    """The page with its explorer and its tables, but without the figures and the worst changes, which are slow.

    It gives no advice on the weights, since a study may have chosen them itself.
    """
    footer = "The command report makes a fuller page of a stored plan, with its worst changes and its vehicles."
    page = _PlanPage(instance, outcome, labels, is_whole=False).page(0)
    advice = list(service_cautions(outcome, labels))
    return replace(page, title=f"{page.title}: {name}", exports={}, footer=footer, cautions=advice)


def _with_real_loads(instance: Instance, outcome: Outcome) -> Plan:
    """The plan with the routes that passengers take once they know its timetable, if it has one."""
    plan, figures = outcome.plan, outcome.evaluation
    assert plan is not None and figures is not None
    if plan.network is None or plan.timetable is None or instance.demand is None:
        return plan
    if instance.passenger_rules.origin_wait and figures.journeys is not None:
        return replace(plan, loads=figures.journeys.loads)
    return rerouted(instance, plan)


class _PlanPage:
    """Builds the page. Each method that yields sections yields none if the plan lacks their stage."""

    def __init__(self, instance: Instance, outcome: Outcome, labels: Labels, is_whole: bool = True) -> None:
        assert outcome.plan is not None and outcome.evaluation is not None
        self.instance, self.outcome, self.figures, self.labels = instance, outcome, outcome.evaluation, labels
        # TimPassLib stores no routes.
        self.plan = _with_real_loads(instance, outcome) if outcome.plan.loads is None else outcome.plan
        self.drives = tables.drive_table(instance, self.plan)
        self.looks, self.is_whole = line_looks(set(self.drives["line"].tolist()), labels), is_whole
        self.service = None if self.plan.timetable is None or self.drives.empty else Service(instance, self.plan)
        self.fullest = None  # Each line's fullest drive, fullest first.
        if self.service and self.service.loads.any():
            self.fullest = self.service.fullest_drives("line")
        self.rerouting_pays = (self.figures.f3 or 0) > 1.001 * (self.figures.f3_rerouted or 0)
        self.exports: dict[str, pd.DataFrame] = {}

    def page(self, diagrams: int) -> Page:
        sections = [*self.network(), *self.weak_spots()]
        if self.is_whole:
            sections += [*self.timetable(diagrams), *self.changes(), *self.vehicles()]
        sections += [self.all_figures(), *self.departures()]
        key_figures, warnings = list(self.key_figures()), list(self.warnings())
        heading = "Public transport plan", self.instance.name, self.lead()
        advice = [caution for caution in cautions(self.outcome, self.labels) if caution not in self.lead()]
        return Page(*heading, key_figures, sections, warnings, self.exports, self.looks, advice)

    def lead(self) -> str:
        minutes = self.instance.period / self.instance.timetabling.units_per_minute
        stops = counted(len({*self.drives["origin"], *self.drives["destination"]}), "stop")
        service = f"{counted(len(self.looks), 'line')} at {stops}, with" if self.looks else "A plan with"
        likely_cause = implausible_demand(self.outcome)
        return " ".join(
            [
                *self.faults(),
                *[likely_cause] * bool(likely_cause),
                f"{service} a period of {minutes:g} minutes.",
                *[new_lines_text(self.outcome)] * bool(self.outcome.new_lines),
                *(() if likely_cause else self.fullest_line()),
                *["The plan was checked, and keeps every rule."] * (not self.figures.violations),
                *self.missing_stages(),
            ]
        )

    def faults(self) -> Iterator[str]:
        """What is wrong with the plan comes before all that is said about it."""
        if self.plan.damage is not None:
            stage = self.plan.damage[0]
            yield f"The plan is damaged: a file of stage {stage} ({STAGE_NAMES[stage]}) does not fit the others."
            yield "Only the stages before it are shown."
        elif self.figures.violations:
            yield f"The plan breaks {counted(len(self.figures.violations), 'rule')}."

    def missing_stages(self) -> Iterator[str]:
        missing = ", ".join(name for stage, name in STAGE_NAMES.items() if stage > self.plan.last_stage)
        if missing and self.plan.is_outdated:
            yield f"Not shown, as the stored files do not fit the stages before them: {missing}."
        elif missing and self.instance.pool and not self.plan.damage:
            yield f"Not planned yet: {missing}."

    def fullest_line(self) -> Iterator[str]:
        if self.fullest is not None:
            drive = self.fullest.iloc[0]
            yield (
                f"Line {self.looks[drive['line']].name} is the fullest: it fills {drive['load_factor']:,.0%} of its "
                f"places between {set_off(drive['from'])} and {set_off(drive['to'])}."
            )

    def key_figures(self) -> Iterator[tuple[str, str]]:
        figures, served = self.figures, self.figures.served
        yield from [("Lines", f"{len(self.looks):,}")] * bool(self.looks)
        if served:
            passenger_minute = served * self.instance.timetabling.units_per_minute
            yield "Passengers per period", f"{served:,.0f}"
            times = {MINUTES_PLANNED: figures.f3, MINUTES_REROUTED: figures.f3_rerouted}
            if not self.rerouting_pays:
                times = {MINUTES_REROUTED: figures.f3_rerouted}
            if self.instance.passenger_rules.origin_wait and figures.journeys is not None:
                times = {MINUTES_WITH_WAIT: figures.journeys.f3_with_wait}
            if figures.f3_rerouted is None:
                times = {"Least minutes per journey": figures.f2}
            for label, time in times.items():
                yield label, f"{(time or 0) / passenger_minute:,.1f}"
            if figures.changes is not None:
                yield "Changes per journey", f"{figures.changes / served:.2f}"
            if figures.journeys is not None:
                apart = "" if self.instance.passenger_rules.origin_wait else ", not included"
                yield f"Minutes of wait at the origin{apart}", f"{figures.journeys.origin_wait / passenger_minute:,.1f}"
                yield "Fullest vehicle", f"{figures.journeys.highest_load_factor:,.0%}"
        others = {"Vehicles": figures.vehicles, "Operating cost": figures.f4}
        others |= {"Line cost": figures.f1} if figures.f4 is None else {}
        yield from ((label, f"{value:,.0f}") for label, value in others.items() if value is not None)

    def warnings(self) -> Iterator[str]:
        violations, missed = self.figures.violations, self.figures.unserved_pairs
        yield from (violation.text for violation in violations[:_MOST_VIOLATIONS])
        if len(violations) > _MOST_VIOLATIONS:
            yield f"The plan breaks {len(violations):,} rules in all; `lintegrate evaluate --json` lists them."
        if len(missed):
            worst = missed.passengers.argmax()
            ends = tables.stop_names(self.instance, (int(missed.origin[worst]), int(missed.destination[worst])))
            yield (
                f"{missed.total:,g} passengers in {counted(len(missed), 'OD pair')} have no route, most of them "
                f"from {set_off(ends[0])} to {set_off(ends[1])}. The travel times leave them out."
            )

    def network(self) -> Iterator[Section]:
        if self.drives.empty:
            return
        loads = tables.load_table(self.drives)
        drawn = NetworkMap(self.instance, loads)
        schematic = "The stops have no coordinates, so this is a diagram. " * drawn.is_schematic
        hint = f"{schematic}Click a line, a stop, or two stops in turn."
        data = plan_data(self.instance, drawn, self.drives, self.looks, self.service)
        parts: list[Part] = [Explorer("plan/controls.html", _SCRIPTS, hint, data)]
        if self.is_whole:
            note = f"{schematic}Lines that share an edge run side by side."
            parts.append(Picture("lines", "Lines", note, drawn.lines_figure(self.looks), stands_in=True))
        if self.is_whole and self.plan.loads is not None:
            note = "Passengers per period, both directions together."
            parts.append(Picture("loads", "Loads", note, drawn.loads_figure(), stands_in=self.fullest is not None))
        yield Section("Network", [], [*parts, *self.line_table()])

    def line_table(self) -> Iterator[Table]:
        lines = tables.line_table(self.instance, self.plan, self.drives)
        if lines.empty:
            return
        lines["line_name"] = lines["line"].map({line: look.name for line, look in self.looks.items()})
        fullest = {} if self.fullest is None else self.fullest.set_index("line")["load_factor"]
        lines["highest_load_factor"] = lines["line"].map(fullest)
        if new := [line.id for line in self.outcome.new_lines]:
            lines["is_new"] = lines["line"].isin(new)
        self.exports["lines"] = lines
        columns = [
            Column("line", "Line", kind="line"),
            *[Column("line", "Id")] * any(look.name != str(line) for line, look in self.looks.items()),
            *[Column("is_new", "New", lambda is_new: "new" * is_new, "text")] * bool(new),
            Column("from", "From", kind="prose"),
            Column("to", "To", kind="prose"),
            Column("stops", "Stops"),
            Column("km", "km", ",.1f"),
            Column("frequency", "Departures per period"),
            Column("cost", "Line cost", ",.1f"),
            Column("peak_load", "Planned peak load" if len(fullest) else "Peak load per period", ",.0f"),
            *[Column("highest_load_factor", "Fullest vehicle", ",.0%", alert=_is_overfull)] * bool(len(fullest)),
        ]
        note = (
            "The planned peak load is that of a period, on the routes of stage 2. The fullest vehicle is what results "
            "when passengers reach their origin evenly over the period and take the best journey."
        )
        yield Table(lines, columns, note * bool(len(fullest)), title="All lines")

    def weak_spots(self) -> Iterator[Section]:
        """The stretches on which vehicles are overfull, and those on which departures are far apart."""
        if self.service is None:
            return
        ends, text, parts = [Column("from", "From", kind="prose"), Column("to", "To", kind="prose")], [], []
        loads = self.service.fullest_drives("line", "origin", "destination")
        if self.fullest is not None:
            kept = ["line", "from", "to", "departure", "passengers", "places", "load_factor"]
            self.exports["loads"] = loads[kept]
            overfull = loads[loads["load_factor"] > OVERFULL]
            counts = f"Vehicles are overfull on {len(overfull):,} of the lines' {len(loads):,} stretches."
            text.append(counts if len(overfull) else "No vehicle is overfull.")
            columns = [
                Column("line", "Line", kind="line"),
                *ends,
                Column("load_factor", "Load", ",.0%", alert=_is_overfull),
                Column("departure", "Leaves", _minute),
                Column("passengers", "Passengers", passenger_count),
                Column("places", "Places", passenger_count),
            ]
            note = "The fullest run on each, when passengers reach their origin evenly over the period."
            if len(overfull):
                parts.append(Table(overfull.head(_MOST_STRETCHES), columns, note, title="Overfull stretches"))
        gaps = self.service.gaps
        self.exports["gaps"] = gaps[["from", "to", "departures", "start", "gap", "is_long", "passengers"]]
        text.append(
            f"There is a long gap between departures on {gaps['is_long'].sum():,} of {len(gaps):,} stretches from one "
            f"stop to the next, with all lines taken together. A gap is long above {LONG_GAP} minutes, and from "
            f"{UNEVEN_GAP} minutes if it is {UNEVEN_FACTOR} times what evenly spread departures would leave."
        )
        if gaps["is_long"].any():
            columns = [
                *ends,
                Column("gap", "Minutes", ".3g"),
                Column("start", "Gap begins", _minute),
                Column("departures", "Departures per period"),
                Column("passengers", "Passengers per period", passenger_count),
            ]
            note = "Those with the most passengers times minutes."
            parts.append(Table(gaps[gaps["is_long"]].head(_MOST_STRETCHES), columns, note, title="Long gaps"))
        yield Section("Crowding and gaps", text, parts)

    def timetable(self, diagrams: int) -> Iterator[Section]:
        if self.plan.timetable is None or self.drives.empty or not diagrams:
            return
        use = (self.drives["passengers"].fillna(1) * self.drives["minutes"]).groupby(self.drives["line"]).sum()
        pictures = []
        for line in sorted(use.nlargest(diagrams).index):
            own = self.drives[self.drives["line"] == line]
            ends = tables.stop_names(self.instance, own.iloc[0][["origin", "terminus"]])
            figure = time_distance_figure(self.instance, self.drives, line, self.looks[line].colour)
            pictures.append(Picture(f"line-{line}", f"Line {self.looks[line].name}", " – ".join(ends), figure))
        which = f"the {len(pictures)} busiest of {len(use)} lines" if len(pictures) < len(use) else "each line"
        text = f"Time against distance for {which}. Other lines on the same edges are grey."
        yield Section("Timetable", [text], pictures)

    def changes(self) -> Iterator[Section]:
        plan = _with_real_loads(self.instance, self.outcome)
        if plan.network is None or plan.timetable is None or plan.loads is None or self.drives.empty:
            return
        changes = self.exports["changes"] = tables.change_table(self.instance, plan.network, plan)
        worst = changes[changes["lost"] > 0].head(_MOST_CHANGES)
        if worst.empty:
            text = "No change that passengers use takes longer than it must." if len(changes) else "Nobody changes."
            yield Section("Worst changes", [text], [])
            return
        total = changes["lost"].sum()
        text = (
            f"Waiting beyond the least change time costs {total:,.0f} passenger minutes per period. "
            f"{worst['lost'].sum() / total:.0%} of that is lost here."
        )
        if self.rerouting_pays and not self.instance.passenger_rules.origin_wait:
            text += " Passengers take their best routes in this timetable, which differ from the planned ones."
        columns = [
            Column("stop", "Stop", kind="prose"),
            Column("from_line", "From", kind="line"),
            Column("to_line", "To", kind="line"),
            Column("minutes", "Minutes", ".3g"),
            Column("arrival", "Arrives", _minute),
            Column("departure", "Leaves", _minute),
            Column("passengers", "Passengers", passenger_count),
            Column("lost", "Passenger minutes lost", ",.0f"),
        ]
        yield Section("Worst changes", [text], [Table(worst, columns)])

    def vehicles(self) -> Iterator[Section]:
        if not (self.plan.trips and self.plan.tours):
            return
        trips = self.exports["vehicles"] = tables.vehicle_table(self.instance, self.plan)
        note = f"{counted(len(self.plan.tours), 'vehicle')} for {counted(len(trips), 'trip')}."
        figure = vehicle_figure(trips, self.looks, self.instance.fleet.start_of_operation / 60)
        yield Section("Vehicles", [], [Picture("vehicles", "Schedule", note, figure)])

    def all_figures(self) -> Section:
        columns = [Column("name", "", kind="text"), Column("value", ""), Column("note", "", kind="text")]
        figures = figure_table(self.instance, self.outcome, self.labels)
        parts: list[Picture | Table] = [Table(figures, columns, wide=False)]
        if self.figures.costs is not None and self.is_whole:
            costs = self.exports["costs"] = tables.cost_table(self.figures.costs)
            covered = "the trips of Trips.giv" if self.plan.trips_given else hours_of_operation(self.instance)
            parts.append(Picture("costs", "Operating cost by part", f"For {covered}.", cost_figure(costs)))
        text = [] if self.figures.f2 is None else list(figure_notes(self.instance, self.figures))
        return Section("Figures and cost" if self.figures.costs else "Figures", text, parts)

    def departures(self) -> Iterator[Section]:
        if self.plan.timetable is None or self.drives.empty:
            return
        departures = self.exports["departures"] = tables.departure_table(self.instance, self.drives)
        stops = []
        for (_, name), rows in groupby(departures.itertuples(), lambda row: (row.stop_id, row.stop)):
            services = groupby(rows, lambda row: (row.line, row.towards))
            stops.append((name, [(*service, [_minute(row.minute) for row in own]) for service, own in services]))
        shown, room = [], _MOST_SERVICES
        for stop in sorted(stops, key=lambda stop: -len(stop[1])):
            room -= len(stop[1])
            shown += [stop] * (room >= 0)
        text = "Minutes of the period at which each line leaves."
        if len(shown) < len(stops):
            text += f" These are the {len(shown):,} stops with the most lines; departures.csv has all {len(stops):,}."
        shown.sort(key=lambda stop: stop[0].casefold().zfill(12 * stop[0].isdigit()))
        yield Section("Departures", [text], [Departures(shown)])


def _is_overfull(load_factor: float) -> bool:
    return load_factor > OVERFULL


def _minute(minute: float) -> str:
    """As on a timetable poster, with a decimal only where the time is no whole minute."""
    return ":" + f"{minute:04.1f}".removesuffix(".0")
