"""A timetable as passengers meet it: every run with its times and its load, and the gaps between departures."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lintegrate.passengers.figures import journey_figures
from lintegrate.report.plan.tables import destination_signs, drive_table, stop_names
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.events import Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import Plan
from lintegrate.transit.repetitions import with_all_repetitions

OVERFULL = 1 + 1e-6
"""A load factor above this is more than a rounding error over the capacity."""
LONG_GAP, UNEVEN_GAP, UNEVEN_FACTOR = 30, 15, 1.5
"""A gap is long above 30 minutes, and from 15 minutes if it is 1.5 times what evenly spread departures would leave."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """The runs of one line along one sequence of stops, as a timetable sheet shows them.

    The arrays have a row for each run, earliest first, and a column for each drive. Times are minutes. They go on past
    the end of the period, so they never fall along a run. `events` holds the positions of all events of the runs.
    `towards` says for each drive where the line goes.
    """

    line: int
    stops: tuple[int, ...]
    towards: list[str]
    departures: Floats
    arrivals: Floats
    loads: Floats
    events: Ints


class Service:
    """The runs of a plan that has a timetable. `network` has events for every run, even if frequency is an attribute.

    `loads` are those of the evaluator, in which passengers reach their origin evenly over the period.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        assert plan.network is not None and plan.timetable is not None
        self.instance = instance
        self.network, self.timetable, _ = with_all_repetitions(plan.network, plan.timetable)
        self.period = self.network.period / instance.timetabling.units_per_minute
        self.loads = np.zeros(len(self.network.activities))
        if instance.demand is not None:
            self.loads = journey_figures(instance, self.network, self.timetable).loads

    @cached_property
    def drives(self) -> pd.DataFrame:
        """The rows of `drive_table`, with the `places` in the vehicle and their `load_factor`."""
        drives = drive_table(self.instance, Plan(network=self.network, loads=self.loads, timetable=self.timetable))
        places = drives["line"].map(self.instance.capacity_of)
        return drives.assign(places=places, load_factor=drives["passengers"] / places)

    def fullest_drives(self, *keys: str) -> pd.DataFrame:
        """The fullest drive among those that agree in these columns, fullest first, with stop names `from` and `to`."""
        drives = self.drives.sort_values("load_factor", ascending=False, kind="stable").drop_duplicates(list(keys))
        return self._named(drives)

    @cached_property
    def gaps(self) -> pd.DataFrame:
        """A row per stretch from one stop to the next, with the longest `gap` between departures of any of its lines.

        The gap begins at minute `start`. The stretches with the most passengers times minutes of gap come first.
        """
        ends = ["origin", "destination"]
        drives = self.drives.sort_values("departure", kind="stable")
        stretch = drives.groupby(ends)
        following = stretch["departure"].shift(-1).fillna(stretch["departure"].transform("first") + self.period)
        gaps = drives[ends].assign(
            start=drives["departure"],
            gap=(following - drives["departure"]).round(6),
            departures=stretch["departure"].transform("size"),
            passengers=stretch["passengers"].transform("sum"),
        )
        gaps = gaps.sort_values("gap", ascending=False, kind="stable").drop_duplicates(ends)
        is_uneven = (gaps["gap"] >= UNEVEN_GAP) & (gaps["gap"] >= UNEVEN_FACTOR * self.period / gaps["departures"])
        gaps["is_long"] = (gaps["gap"] > LONG_GAP) | is_uneven
        return self._named(gaps.iloc[np.argsort(-(gaps["gap"] * gaps["passengers"]).to_numpy(), kind="stable")])

    @cached_property
    def sheets(self) -> list[Sheet]:
        """A sheet for each line and direction, in the order of the lines."""
        network, per_minute = self.network, self.instance.timetabling.units_per_minute
        durations, stop = network.durations(self.timetable), network.events.stop
        runs: dict[tuple[int, tuple[int, ...]], list[tuple[Floats, Floats, Floats, Ints]]] = {}
        for run in sorted(network.runs, key=lambda run: (run.line, not run.forward, self.timetable[run.events[0]])):
            drives = np.flatnonzero(network.activities.kind[run.activities] == Kind.DRIVE)
            if len(drives):
                times = np.cumsum([self.timetable[run.events[0]], *durations[run.activities]]) / per_minute
                stops = tuple(stop[run.events[[*drives, drives[-1] + 1]]].tolist())
                row = times[drives], times[drives + 1], self.loads[run.activities[drives]], run.events
                runs.setdefault((run.line, stops), []).append(row)
        sheets = []
        for (line, stops), rows in runs.items():
            departures, arrivals, loads, events = zip(*rows, strict=True)
            arrays = np.array(departures), np.array(arrivals), np.array(loads), np.concatenate(events)
            sheets.append(Sheet(line, stops, destination_signs(self.instance, stops), *arrays))
        return sheets

    def _named(self, rows: pd.DataFrame) -> pd.DataFrame:
        names = {
            "from": stop_names(self.instance, rows["origin"]),
            "to": stop_names(self.instance, rows["destination"]),
        }
        return rows.assign(**names).reset_index(drop=True)
