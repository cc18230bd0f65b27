"""The tables that put two plans side by side: their figures, their lines, and the passengers who gain and lose."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lintegrate.planning.outcome import Outcome
from lintegrate.report.parts.drawing import shortened
from lintegrate.report.parts.page import Column, Table
from lintegrate.report.plan.tables import stop_names
from lintegrate.report.study.figures import signed
from lintegrate.report.study.tables import minutes_per_journey
from lintegrate.studies.difference import Difference, LineChange
from lintegrate.transit.instance import Instance
from lintegrate.words import passenger_count

CHANGE_WORDS = {
    "added": "added",
    "dropped": "dropped",
    "stops": "with other stops",
    "frequency": "with another frequency",
    "times": "with other times only",
}
_BANDS = {"Up to 1": 1, "1 to 5": 5, "5 to 15": 15, "Over 15": np.inf}
_LONGEST_NAME_IN_TERMINAL = 17


def with_sign(value: float, digits: int = 1) -> str:
    """A change with its sign, unless it rounds to 0."""
    return f"{value:+,.{digits}f}".replace("-", "−") if round(value, digits) else f"{0:.{digits}f}"


def figure_data(difference: Difference) -> pd.DataFrame:
    """A row for each `figure` that either plan has, with its `change`, and that as a `share` of the earlier value."""
    figures = {"before": _figures_of(difference.before), "after": _figures_of(difference.after)}
    table = pd.DataFrame(figures, dtype=float).dropna(how="all").rename_axis("figure").reset_index()
    change = table["after"] - table["before"]
    return table.assign(change=change, share=change / table["before"].where(table["before"] != 0))


def figure_table(figures: pd.DataFrame) -> Table:
    """Shows `figure_data`. The numbers of one row have as many decimals as each other."""
    values = figures[["before", "after"]].fillna(0)
    digits = np.where((values.round(6) % 1 == 0).all(axis=1) | (values.abs().max(axis=1) >= 1000), 0, 2)
    shown = figures.copy()
    for key in ("before", "after", "change"):
        shown[key] = [
            None if np.isnan(value) else with_sign(value, count) if key == "change" else f"{value:,.{count}f}"
            for value, count in zip(figures[key], digits.tolist(), strict=True)
        ]
    columns = [Column(key, key.capitalize()) for key in ("before", "after", "change")]
    return Table(shown, [Column("figure", "Figure", kind="prose"), *columns, Column("share", "In %", signed)])


def band_table(journeys: pd.DataFrame) -> Table:
    """How many passengers gain and lose, by the minutes that their journey changes."""
    band = pd.cut(journeys["change"].abs().round(9), [0, *_BANDS.values()], labels=list(_BANDS))
    sums = {
        effect: journeys["passengers"].where(journeys["effect"] == effect, 0).groupby(band, observed=False).sum()
        for effect in ("gain", "lose")
    }
    columns = [
        Column("band", "Minutes per journey", kind="text"),
        Column("gain", "Passengers who gain", passenger_count),
        Column("lose", "Passengers who lose", passenger_count),
    ]
    return Table(pd.DataFrame(sums).rename_axis("band").reset_index(), columns, title="By how much")


def pair_table(pairs: pd.DataFrame, title: str, in_terminal: bool = False) -> Table:
    """Shows rows of `Difference.journeys` that have the stops' names as `from` and `to`."""
    minutes = {
        key: [f"{each:,.1f}" if pd.notna(each) else "none" for each in pairs[key]] for key in ("before", "after")
    }
    name_of = (lambda name: shortened(name, _LONGEST_NAME_IN_TERMINAL)) if in_terminal else str
    columns = [
        Column("from", "From", name_of, "prose"),
        Column("to", "To", name_of, "prose"),
        Column("change", "Change", with_sign, alert=lambda change: change > 0),
        Column("passengers", "Passengers", passenger_count),
        Column("before", "Before"),
        Column("after", "After"),
        Column("wait_change", "Change in the wait", with_sign, page_only=True),
        Column("passenger_minutes", "Minutes of all passengers", with_sign, page_only=True),
    ]
    return Table(pairs.assign(**minutes), columns, title=title)


def line_data(instance: Instance, changes: Sequence[LineChange], names: Sequence[str]) -> pd.DataFrame:
    """A row for each line that differs, with its name and its ends."""
    rows = []
    for change, name in zip(changes, names, strict=True):
        stops = change.stops_after or change.stops_before
        start, end = stop_names(instance, (stops[0], stops[-1]))
        rows.append({"line": name, "from": start, "to": end, **change._asdict(), "stops": _stops(instance, change)})
    kept = [key for key in LineChange._fields if not key.startswith("stops_")]
    table = pd.DataFrame(rows, columns=["line", "from", "to", *kept, "stops"])
    return table.astype({"line_before": "Int64", "line_after": "Int64"})


def line_table(lines: pd.DataFrame) -> Iterator[Table]:
    """Shows `line_data`, if it has any rows."""
    if lines.empty:
        return
    rows = list(lines.itertuples())
    words = ["added, new" if row.is_new else CHANGE_WORDS[row.change].removeprefix("with ") for row in rows]
    runs = [" → ".join(map(str, dict.fromkeys((row.frequency_before, row.frequency_after)))) for row in rows]
    columns = [
        Column("line", "Line", kind="prose" if lines["line"].str.len().max() > 12 else "text"),
        Column("words", "Change", kind="text"),
        Column("runs", "Departures per period"),
        Column("from", "From", kind="prose", page_only=True),
        Column("to", "To", kind="prose", page_only=True),
        *[Column("stops", "Stops", kind="prose", page_only=True)] * any(lines["stops"]),
    ]
    note = "A new line is one that the earlier plan's pool lacks." * any(lines["is_new"])
    yield Table(lines.assign(words=words, runs=runs), columns, note)


def _stops(instance: Instance, change: LineChange) -> str:
    """The stops between the ends of a new line, or those that a changed line gains and loses."""
    old, new = change.stops_before, change.stops_after
    lists = {"via": list(new[1:-1])} if change.is_new else {}
    if change.change == "stops":
        lists["now serves"] = [stop for stop in new if stop not in old]
        lists["leaves out"] = [stop for stop in old if stop not in new]
    return "; ".join(f"{words} {', '.join(stop_names(instance, stops))}" for words, stops in lists.items() if stops)


def _figures_of(outcome: Outcome) -> dict[str, float | None]:
    figures, frequencies = outcome.evaluation, outcome.plan.frequencies if outcome.plan else None
    assert figures is not None
    journeys = figures.journeys
    return {
        "Lines": None if frequencies is None else len(frequencies),
        "Departures per period": None if frequencies is None else sum(frequencies.values()),
        "Line cost (f1)": figures.f1,
        "Passengers": figures.served,
        "Unserved passengers": figures.unserved,
        "Minutes at lower bounds": minutes_per_journey(outcome, figures.f2),
        "Minutes on planned routes": minutes_per_journey(outcome, figures.f3),
        "Minutes after rerouting": minutes_per_journey(outcome, figures.f3_rerouted),
        "Minutes of wait": minutes_per_journey(outcome, journeys.origin_wait if journeys else None),
        "Minutes with the wait": minutes_per_journey(outcome, journeys.f3_with_wait if journeys else None),
        "Fullest vehicle, in %": round(100 * journeys.highest_load_factor) if journeys else None,
        "Overfull drives": journeys.overfull_drives if journeys else None,
        "Vehicles": figures.vehicles,
        "Operating cost (f4)": figures.f4,
        "Objective": outcome.objective,
        "Objective after rerouting": outcome.rerouted_objective,
    }
