"""What a page about several plans says of each: where its own page is, and which of its lines differ."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lintegrate.planning.outcome import Outcome
from lintegrate.report.parts.looks import Labels, labels_for, line_names
from lintegrate.report.parts.page import PAGE, Column, Section, Table
from lintegrate.report.plan.page import quick_plan_page
from lintegrate.report.plan.tables import stop_names
from lintegrate.studies.difference import LineChange, line_changes
from lintegrate.transit.instance import Instance
from lintegrate.words import noun_for


def _page_path(name: str) -> Path:
    """Where the page of the plan with this name lies, seen from the page that links to it."""
    return Path("pages", f"{name.replace(' ', '-')}.html")


def links_to(outcomes: Mapping[str, Outcome]) -> dict[str, str]:
    """The address of the page of each of these runs that has a plan."""
    return {name: _page_path(name).as_posix() for name, outcome in outcomes.items() if outcome.plan is not None}


def linked_page(name: str, outcome: Outcome, labels: Labels) -> dict[Path, str | bytes | None]:
    """The file that `links_to` names for this plan."""
    assert outcome.instance is not None
    page = replace(quick_plan_page(outcome.instance, outcome, labels, name), overview=f"../{PAGE}")
    return {_page_path(name): page.files()[PAGE]}


def change_names(changes: Sequence[LineChange], before: Labels, after: Labels) -> list[str]:
    """The name of each line that differs, as in the later plan if that has it."""
    old = line_names({change.line_before for change in changes if change.line_before is not None}, before)
    new = line_names({change.line_after for change in changes if change.line_after is not None}, after)
    return [old[change.line_before or 0] if change.line_after is None else new[change.line_after] for change in changes]


def differing_lines(instance: Instance, outcomes: Mapping[str, Outcome], labels: Labels) -> Iterator[Section]:
    """A row for each plan, with the lines in which it differs from the first."""
    plans = {name: outcome for name, outcome in outcomes.items() if outcome.plan is not None}
    if len(plans) < 2:
        return
    first, rows = next(iter(plans)), []
    for name, outcome in plans.items():
        assert outcome.plan is not None
        changes = [change for change in line_changes(plans[first], outcome) if change.change != "times"]
        names = change_names(changes, *(labels_for(each, instance, labels) for each in (plans[first], outcome)))
        cells: dict[str, list[str]] = {"added": [], "dropped": [], "changed": []}
        for change, line in zip(changes, names, strict=True):
            cells.get(change.change, cells["changed"]).append(line + _remark(change, instance))
        listed = {key: _listed(lines) for key, lines in cells.items()}
        rows.append({"name": name, "lines": len(outcome.plan.frequencies or ()), **listed})
    table = pd.DataFrame(rows)
    headings = {"added": "Added", "dropped": "Dropped", "changed": "Other frequency or stops"}
    columns = [Column(key, heading, kind="prose") for key, heading in headings.items() if table[key].notna().any()]
    text = f"Each plan beside {first}." if columns else "All plans run the same lines at the same frequencies."
    text += " For any two plans' folders, the command diff shows who gains and who loses."
    parts = [Table(table, [Column("name", "Plan", kind="plan"), Column("lines", "Lines"), *columns])] * bool(columns)
    yield Section("Lines that differ", [text], parts, page_only=True)


def _listed(lines: Sequence[str]) -> str | None:
    """The names after the word "line", since a bare 7 under "Added" reads as seven lines."""
    return f"{noun_for(len(lines), 'line')} {', '.join(lines)}" if lines else None


def _remark(change: LineChange, instance: Instance) -> str:
    """Its spaces do not break, so that a remark stays beside its line. Ids of new lines differ between plans."""
    if change.is_new:
        first, last = stop_names(instance, (change.stops_after[0], change.stops_after[-1]))
        return f"\N{NO-BREAK SPACE}(new: {first} – {last})"
    remarks = {"stops": " (other stops)", "frequency": f" ({change.frequency_before} → {change.frequency_after})"}
    return remarks.get(change.change, "").replace(" ", "\N{NO-BREAK SPACE}")
