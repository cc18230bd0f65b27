"""The map of two plans: where journeys get shorter or longer, and where there are more or fewer departures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lintegrate.planning.outcome import Outcome
from lintegrate.report.parts.page import Explorer, Picture, Section
from lintegrate.report.plan.maps import NetworkMap
from lintegrate.report.plan.tables import drive_table, load_table
from lintegrate.studies.difference import Difference
from lintegrate.transit.instance import Instance

_MOST_PAIRS = 100_000
"""The OD pairs that the page's script gets. They take about 2 MB."""
_COLOUR_RANGES = (0.5, 1, 2, 5, 10, 20, 30)


def map_section(instance: Instance, difference: Difference) -> Iterator[Section]:
    """The map to explore, and a figure for readers without scripts. There is none unless journeys were compared."""
    if (journeys := difference.journeys) is None:
        return
    before, after = _drives(difference.before), _drives(difference.after)
    pairs = journeys[journeys["effect"] != "no_route"]
    if pairs.empty or before.empty or after.empty:
        return
    drawn = NetworkMap(instance, load_table(pd.concat([before, after])))
    pairs = pairs.assign(
        cut_off=pairs["passengers"] * (pairs["effect"] == "lose_route"),
        compared=pairs["passengers"] * pairs["change"].notna(),
    )
    origins = pairs.groupby("origin")[["passengers", "passenger_minutes", "compared", "cut_off"]].sum()
    origins = origins.assign(change=origins["passenger_minutes"] / origins["compared"]).reset_index()
    usual = origins["change"].abs().quantile(0.9)
    full_colour = next((minutes for minutes in _COLOUR_RANGES if not minutes < usual), _COLOUR_RANGES[-1])

    kept = pairs.loc[pairs["passenger_minutes"].abs().fillna(np.inf).nlargest(_MOST_PAIRS).index]
    position = drawn.position_of_stop
    more = _departures(after).sub(_departures(before), fill_value=0).round(6)
    data = drawn.as_json() | {
        "origins": _rows(origins, origins["origin"].map(position)),
        "pairs": {position[stop]: _rows(own, own["destination"].map(position)) for stop, own in kept.groupby("origin")},
        "links": [{"ends": [position[a], position[b]], "isMore": by > 0} for (a, b), by in more.items() if by],
        "isCut": len(kept) < len(pairs),
        "fullColour": full_colour,
    }
    text = (
        "Each circle is an origin, and a larger one has more passengers. "
        "Its colour shows how their mean journey changes."
    )
    note = "The stops have no coordinates, so this is a diagram. " * drawn.is_schematic
    figure = Picture("journeys", "Mean change by origin", note, drawn.change_figure(origins, full_colour), True)
    hint = f"{note}Click a stop for the journeys from there."
    explorer = Explorer("difference/controls.html", ["difference/explorer.js"], hint, data)
    yield Section("Where journeys change", [text], [explorer, figure], page_only=True)


def _drives(outcome: Outcome) -> pd.DataFrame:
    """The plan's drives, each with how often it is made in an hour, because two plans may differ in their periods."""
    instance, plan = outcome.instance, outcome.plan
    assert instance is not None and plan is not None
    return drive_table(instance, plan).assign(per_hour=60 * instance.timetabling.units_per_minute / instance.period)


def _departures(drives: pd.DataFrame) -> pd.Series:
    """The departures in an hour between each two neighbouring stops, in both directions together."""
    ends = drives[["origin", "destination"]]
    return drives.groupby([ends.min(axis=1), ends.max(axis=1)])["per_hour"].sum()


def _rows(table: pd.DataFrame, positions: pd.Series) -> list[list[Any]]:
    """The rows as explorer.js reads them."""
    cells = table[["passengers", "change", "cut_off"]].map(lambda value: float(f"{value:.7g}")).round({"change": 3})
    cells = cells.astype(object)
    values = cells.where(cells.notna(), None).to_numpy().tolist()
    return [[position, *row] for position, row in zip(positions.tolist(), values, strict=True)]
