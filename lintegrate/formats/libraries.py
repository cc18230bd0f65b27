"""The benchmark libraries: TimPassLib folders and PESPlib files."""

from __future__ import annotations

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from lintegrate.errors import Fault, InputError
from lintegrate.formats.limits import MAX_EVENTS
from lintegrate.formats.lintim import layouts
from lintegrate.formats.lintim.config import Assignment
from lintegrate.formats.lintim.reading.events import Misfit, activities_of, check_activities, network_of, read_timetable
from lintegrate.formats.lintim.reading.ptn import demand_of
from lintegrate.formats.lintim.settings import Settings
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.table import parse_table, read_table
from lintegrate.formats.tables.text import exists, locate, read_lines, without_comment
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork, Events, Kind
from lintegrate.transit.plan import TIMETABLE, Plan

logger = logging.getLogger(__name__)

TIMPASSLIB_FILES = ("Events.csv", "Activities.csv", "OD.csv")
_SIZES = re.compile(r'[\s"]*' + r'[\s;,"]+'.join([r"(\d{1,15})(?:\.0+)?"] * 3) + r'[\s;,"]*')


def read_timpasslib(folder: Path, settings: Settings, faults: Faults) -> tuple[Plan, Demand]:
    """The event-activity network and the demand of a TimPassLib folder."""
    kinds = (layouts.TIMPASSLIB_EVENTS, layouts.TIMPASSLIB_ACTIVITIES, layouts.DEMAND)
    events, activities, od = (
        read_table(locate(folder, name), layout, faults, settings.text("lintegrate_encoding"))
        for name, layout in zip(TIMPASSLIB_FILES, kinds, strict=True)
    )
    demand = demand_of(od, None, settings)
    return Plan(network=network_of(events, activities, settings.integer("period_length"))), demand


class PesplibFile:
    """A PESPlib instance: rows of activities, and above them perhaps the numbers of activities and events and T."""

    def __init__(self, path: Path, faults: Faults) -> None:
        self.path = path
        self.settings = [Assignment("ptn_name", path.stem), Assignment("ean_change_penalty", "0")]
        self._sizes: tuple[int, int, int] | None = None
        lines = read_lines(path, faults, "Correct the path")
        first = next((n for n, line in enumerate(lines or ()) if line.lstrip(' \t"')[:1].isdigit()), None)
        if lines and first is not None and (sizes := _SIZES.fullmatch(without_comment(lines[first]))):
            self._sizes = int(sizes[1]), int(sizes[2]), first + 1
            self.settings.append(Assignment("period_length", sizes[3], path, first + 1))
            lines[first] = ""
        self._table = parse_table(lines, path, layouts.PESPLIB_ACTIVITIES, faults)

    def plan(self, period: int) -> Plan:
        """The network and its weights. Events have no stop or line, and activities no type."""
        table = self._table
        if not len(table):
            remedy = "Give a PESPlib file, a TimPassLib folder, or the folder that holds basis/"
            raise InputError(Fault("this file has no rows of `id; from; to; lower; upper; weight`", remedy, self.path))
        check_activities(table, None)
        table.faults.raise_any()
        ids = self._event_ids(np.union1d(table["tail-event-id"], table["head-event-id"]))
        nothing, everything = np.zeros(len(ids), dtype=np.int64), np.ones(len(ids), dtype=bool)
        events = Events(ids, everything, nothing, nothing, everything, nothing + 1)
        activities = activities_of(table, np.full(len(table), Kind.OTHER, dtype=np.int64), ids, {})
        return Plan(network=EventNetwork(period, events, activities, scores_slack=True), loads=table["weight"])

    def _event_ids(self, used: np.ndarray) -> np.ndarray:
        """The events of the activities, and those without any that the first line counts."""
        if self._sizes is None:
            return used
        activities, events, line = self._sizes
        if activities != len(self._table) or not len(used) <= events <= MAX_EVENTS:
            cause = (
                f"this line announces {activities:,} activities and {events:,} events, "
                f"but the file has {len(self._table):,} and {len(used):,}"
            )
            raise InputError(Fault(cause, "Check that the file is complete, or correct the line", self.path, line))
        return np.arange(1, events + 1) if used[0] >= 1 and used[-1] <= events else used


def with_library_timetable(given: Plan, path: Path | None, required: int) -> Plan:
    """A library's network with the timetable in this file, if it is there and fits."""
    assert given.network is not None
    if required > TIMETABLE:
        raise InputError(Fault("this kind of instance has no vehicles", "Give a LinTim dataset"))
    if path is None or not exists(path):
        if required == TIMETABLE:
            raise InputError(Fault("there is no timetable", "Run `lintegrate timetable`, or give --timetable", path))
        return given
    try:
        return replace(given, timetable=read_timetable(path, given.network))
    except Misfit as misfit:
        fault = Fault(f"the timetable does not fit the network: {misfit}", "Run `lintegrate timetable`", path)
        if required == TIMETABLE:
            raise InputError(fault) from None
        logger.warning("%s It is not read.", fault)
        return given
