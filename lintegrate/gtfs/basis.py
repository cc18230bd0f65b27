"""The input files of an imported dataset, with a comment on each of its settings."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from lintegrate.errors import Fault, InputError
from lintegrate.formats.destinations import FEED_FILE, LINE_NAMES_FILE, POSITIONS_FILE
from lintegrate.formats.gtfs.geography import degrees_of
from lintegrate.formats.gtfs.modes import Mode
from lintegrate.formats.gtfs.times import short_time
from lintegrate.formats.lintim.keys import KEYS
from lintegrate.formats.lintim.layouts import STATION_LIMITS
from lintegrate.formats.lintim.reading.dwells import LINE_DWELLS, LINE_DWELLS_FILE
from lintegrate.formats.lintim.reading.exceptions import (
    CHANGES,
    RESTRICTIONS,
    TURN_OVERS,
    VERSION_LINE,
    ExceptionsFile,
    change_rows,
)
from lintegrate.formats.lintim.settings import CONFIG_FILE
from lintegrate.formats.lintim.writing.result_files import table_text
from lintegrate.generate.basis import dataset_files
from lintegrate.gtfs.changes import ChangeRules
from lintegrate.gtfs.labels import FeedLabels, line_name
from lintegrate.gtfs.lines import PublishedLine
from lintegrate.gtfs.period import Period
from lintegrate.gtfs.stops import Stops
from lintegrate.transit.instance import Instance

_HOURS_OF_OPERATION = 8
CHANGE_MINUTES, _CHANGE_PENALTY_MINUTES = 2, 5
_VALUE_OF_TIME = 10
_BUS_COST, _BUS_COST_PER_HOUR, _BUS_COST_PER_KM = 150, 40, 1
_LATER_CONFIGS = ("State-Config.cnf", "Private-Config.cnf", "After-Config.cnf")

_Setting = tuple[str, object, str]
"""A key, its value and a comment."""


@dataclass(frozen=True, eq=False)
class Basis:
    """What an import has found out, from which the input files follow.

    Attributes
    ----------
    unit
        The seconds in a time unit.
    mode
        The mode with the most trips. It gives all vehicles their capacity and costs.
    extra_dwell
        The time units that a run may wait longer than published at each stop.
    changes, turn_overs
        The feed's rules for changes, and the stops at which its vehicles turn more quickly than usual.
    """

    period: Period
    unit: int
    stops: Stops
    lines: Mapping[int, PublishedLine]
    labels: FeedLabels
    mode: Mode
    extra_dwell: int
    changes: ChangeRules
    turn_overs: Mapping[int, int]
    demand_is_estimate: bool

    def files(self, instance: Instance, overrides: Mapping[str, str]) -> dict[Path, str]:
        """The files for the PTN, the pool and the demand of this instance. `overrides` replace default settings."""
        codes = {stop: platforms[0] for stop, platforms in self.stops.platforms.items()}
        stops = (
            (stop.id, _cell(codes[stop.id]), _cell(stop.name), *(f"{km:.4f}" for km in stop.position or ()))
            for stop in instance.ptn.stops.values()
        )
        positions = (
            (stop, *degrees) for stop, degrees in enumerate(degrees_of(self.stops.points).round(6).tolist(), 1)
        )
        names = ((number, _cell(line_name(self.labels, line.pattern))) for number, line in self.lines.items())
        texts = {
            KEYS["default_stops_file"].default: table_text(KEYS["stops_header"].default, stops),
            POSITIONS_FILE: _plain_decimals(table_text("stop-id; latitude; longitude", positions)),
            LINE_NAMES_FILE: table_text("line-id; name", names),
            FEED_FILE: self.labels.text(),
        }
        if self._longest_dwell:
            dwells = (
                (number, place, instance.pool[number].stops[place], dwell, dwell + self.extra_dwell)
                for number, line in self.lines.items()
                for place, dwell in enumerate(line.dwells, 1)
            )
            texts[LINE_DWELLS_FILE] = table_text(LINE_DWELLS.names, dwells)
        exceptions = {file: rows for file, rows in self._exceptions(instance).items() if rows}
        texts |= {file.name: VERSION_LINE + table_text(file.layout.names, rows) for file, rows in exceptions.items()}
        texts[CONFIG_FILE] = self._config(instance.name, exceptions.keys(), overrides)
        if least := self.changes.by_stop:
            limits = ((stop, -1, -1, time, time + self.period.seconds // self.unit - 1) for stop, time in least.items())
            texts[KEYS["filename_station_limit_file"].default] = table_text(STATION_LIMITS.names, limits)
        usual = dataset_files(instance, dict.fromkeys(instance.ptn.edges, 0), {})
        return {name: _plain_decimals(text) for name, text in usual.items()} | {
            Path(name): text for name, text in texts.items()
        }

    @property
    def _longest_dwell(self) -> int:
        return max((dwell for line in self.lines.values() for dwell in line.dwells), default=0)

    def _exceptions(self, instance: Instance) -> dict[ExceptionsFile, list[tuple[int, ...]]]:
        """The rows of each file of exceptions."""
        pool, boarding, alighting = instance.pool, instance.timetabling.no_boarding, instance.timetabling.no_alighting
        return {
            CHANGES: list(change_rows(self.changes.by_calls, pool)),
            RESTRICTIONS: [
                (*call, pool[call[0]].stops[call[1]], int(call not in boarding), int(call not in alighting))
                for call in sorted(boarding | alighting)
            ],
            TURN_OVERS: sorted(self.turn_overs.items()),
        }

    def _config(self, name: str, exceptions: Iterable[ExceptionsFile], overrides: Mapping[str, str]) -> str:
        facts = self._facts()
        fixed = {key.lower() for key, _, _ in facts} | {key for key in KEYS if KEYS[key].type == "file"}
        if clashing := [key for key in overrides if key.strip().lower() in fixed]:
            remedy = "Leave it out; --period, --start and --extra-dwell are options of their own"
            raise InputError(*(Fault(f"The import sets {key} itself", remedy) for key in clashing))
        span = f"{self.period.date}, from {short_time(self.period.start)}"
        title = name + " (estimated demand)" * self.demand_is_estimate
        sections: dict[str, Sequence[_Setting]] = {
            f"The published timetable of {span}": [("ptn_name", f'"{title}"', "The name on pages"), *facts],
            "The feed's exceptions": [(file.key, True, f"Whether {file.name} holds") for file in exceptions],
            "Passengers. These are plausible values, and not from the feed": self._passenger_settings(),
            f"Vehicles. These are plausible values for the mode {self.mode.name}": self._vehicle_settings(),
            "Chosen for the import": [(key, f'"{value}"', "") for key, value in overrides.items()],
        }
        text = ["setting-name; setting-value", 'include_if_exists; "../../Global-Config.cnf"']
        for heading, settings in sections.items():
            text += ["", f"# --- {heading} ---"] * bool(settings)
            for key, value, comment in settings:
                text += [f"# {comment}."] * bool(comment)
                text.append(f"{key}; {str(value).lower() if isinstance(value, bool) else value}")
        return "\n".join([*text, "", *(f'include_if_exists; "{file}"' for file in _LATER_CONFIGS), ""])

    def _facts(self) -> list[_Setting]:
        return [
            ("ptn_is_undirected", False, "Each direction of a route is a line of its own"),
            ("time_units_per_minute", 60 // self.unit, "The coarsest unit in which every published time is whole"),
            ("period_length", self.period.seconds // self.unit, "The period, in time units"),
            ("DM_earliest_time", self.period.start, "Time 0 of the timetable, in seconds after midnight"),
            ("gen_conversion_length", 1, "Lengths are straight kilometres between stops"),
            ("ean_default_minimal_waiting_time", 0, "The shortest dwell"),
            ("ean_default_maximal_waiting_time", self._longest_dwell + self.extra_dwell, "The longest dwell"),
            ("lintegrate_line_dwells", self._longest_dwell > 0, "Whether Line-Dwells.giv has each line's own dwells"),
            ("ean_individual_station_limits", bool(self.changes.by_stop), "Whether transfers.txt gave change times"),
        ]

    def _passenger_settings(self) -> list[_Setting]:
        minute = 60 // self.unit
        return [
            ("lintegrate_demand_is_estimate", self.demand_is_estimate, "Set it to false if OD.giv is counted demand"),
            ("lintegrate_origin_wait_factor", 1, "A minute of waiting at the origin counts like a minute on board"),
            ("lintegrate_value_of_time", _VALUE_OF_TIME, "Money per passenger hour, to weigh time against cost"),
            ("ean_default_minimal_change_time", CHANGE_MINUTES * minute, "The time units that a change needs"),
            ("ean_change_penalty", _CHANGE_PENALTY_MINUTES * minute, "What a change counts beyond its duration"),
        ]

    def _vehicle_settings(self) -> list[_Setting]:
        periods, factor = math.ceil(3600 * _HOURS_OF_OPERATION / self.period.seconds), self.mode.cost_factor
        rates = (("duration", _BUS_COST_PER_HOUR, "hour"), ("length", _BUS_COST_PER_KM, "kilometre"))
        return [
            ("gen_passengers_per_vehicle", self.mode.capacity, "The capacity of a vehicle"),
            (
                "int_number_of_periods",
                periods,
                "Vehicles run this many periods, so that the first and last count little",
            ),
            ("DM_latest_time", self.period.start + periods * self.period.seconds, "The end of those periods"),
            ("vs_turn_over_time", 60 * self.mode.turn_over // self.unit, "The least time units between two trips"),
            ("vs_vehicle_costs", factor * _BUS_COST, "The cost of having a vehicle for those periods"),
            *(
                (f"vs_eval_cost_factor_{kind}_trips_{measure}", factor * cost, f"The cost per {unit} {what}")
                for kind, what in (("full", "in service"), ("empty", "between trips"))
                for measure, cost, unit in rates
            ),
        ]


def dataset_name(feed: Path) -> str:
    """The name of a feed, without the characters that a setting cannot hold."""
    return re.sub(r"[^\w .-]", "_", feed.resolve().stem) or "feed"


def _plain_decimals(table: str) -> str:
    """A table of numbers with 1.2340 for 1.234, whose point a reader could take for a thousands separator."""
    return re.sub(r"(\.\d{3})\b", r"\g<1>0", table)


def _cell(text: str) -> str:
    """A name for one of LinTim's tables, in quotes if it could be taken for anything but one cell."""
    return '"' + text.replace('"', '""') + '"' if re.search(r'[;#"]', text) else text
