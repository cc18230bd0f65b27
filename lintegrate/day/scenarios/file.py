"""Reads a scenario file, and checks all that can be checked without the feed."""

from __future__ import annotations

import datetime
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from lintegrate.day.rules import HOUR, LAST_HOUR, MINUTE
from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.times import parse_time, short_time
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.text import read_lines

VERSION = 1
USUAL_SPEED = 20.0
END_OF_DAY = (LAST_HOUR + 1) * HOUR

_RUNNING_TIME = re.compile(r"([+-]) *(\d+(?:[.,]\d+)?) *(%|min|minutes?)")
_TOML_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_TOML_REMEDIES = {
    r"[“”„‘’]": 'Write plain quotes, as in "5"',
    r"^\s*\[\s*change": "Begin each change with [[change]]",
    r"=\s*[^\s\"'\[]": 'Put names and times in quotes, as in from = "07:00", and write true in small letters',
    r"": "Write each key once in a change, as key = value, and close all quotes and brackets",
}
"""The remedy for a line that is not TOML is that of the first pattern that fits the line."""


class Stretch(NamedTuple):
    """A change of running time: a trip takes `share` of its time longer, and so many `seconds`."""

    share: float = 0.0
    seconds: float = 0.0


@dataclass(frozen=True)
class Change:
    """One `[[change]]`. It holds for the trips that leave at `begin` or later, and before `end`. Times are in seconds.

    `lines` has the line of each key in the `file`, and under "" the line where the change begins.
    """

    file: Path
    lines: Mapping[str, int]
    route: str = ""
    route_id: str = ""
    remove: bool = False
    headway: int | None = None
    begin: int | None = None
    end: int | None = None
    running_time: Stretch | None = None
    stops: tuple[str, ...] = ()
    speed: float = USUAL_SPEED

    @property
    def sets_hours(self) -> bool:
        """Whether the change says only when the route runs."""
        return not (self.remove or self.headway or self.running_time)

    def covers(self, time: int) -> bool:
        """Whether a trip that leaves at this time lies between `begin` and `end`."""
        return (self.begin or 0) <= time and (self.end is None or time < self.end)

    def fault(self, key: str, cause: str, remedy: str) -> Fault:
        """A fault in the line of this key."""
        return Fault(cause, remedy, self.file, self.lines.get(key, self.lines.get("")))


def _name(value: Any) -> str | None:
    return str(value).strip() or None if type(value) in (str, int) else None


def _names(value: Any) -> tuple[str | None, ...] | None:
    return names if isinstance(value, list) and len(names := tuple(map(_name, value))) > 1 and all(names) else None


def _number(value: Any, least: float, most: float) -> float | None:
    if isinstance(value, str) and re.fullmatch(r"\s*\d+(\.\d+)?\s*", value):
        value = float(value)
    return value if type(value) in (int, float) and least <= value <= most else None


def _headway(value: Any) -> int | None:
    return None if (minutes := _number(value, 1, 1440)) is None else round(MINUTE * minutes)


def _time(value: Any) -> int | None:
    seconds = parse_time(str(value).strip()) if isinstance(value, str | datetime.time) else None
    return seconds if seconds is not None and seconds <= END_OF_DAY else None


def _stretch(value: Any) -> Stretch | None:
    if not (match := _RUNNING_TIME.fullmatch(str(value).strip().replace("−", "-").replace("–", "-"))):
        return None
    amount = float(match[1] + match[2].replace(",", "."))
    if match[3] == "%":
        return Stretch(share=amount / 100) if -90 <= amount <= 300 else None
    return Stretch(seconds=MINUTE * amount) if abs(amount) <= 180 else None


_KEYS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "route": (_name, 'a name, such as "5"'),
    "route_id": (_name, "a route_id of routes.txt"),
    "remove": (lambda value: value if isinstance(value, bool) else None, "true or false, without quotes"),
    "headway": (_headway, "the minutes between two trips, from 1 to 1440"),
    "from": (_time, 'a time, such as "07:00"'),
    "to": (_time, 'a time up to "48:00", such as "19:00"'),
    "running_time": (_stretch, 'a change with its sign, such as "+10%" or "-2 min", from -90% to +300% or 180 min'),
    "stops": (_names, 'two or more names or ids of stops, such as ["Harbour", "117"]'),
    "speed": (lambda value: _number(value, 1, 300), "km/h, from 1 to 300"),
}
"""Each key of a change, with the function that reads its value or returns `None`, and with what to write."""
_FIELDS = {"from": "begin", "to": "end"}


def read_scenario(path: Path) -> list[Change]:
    """The changes in the order of the file. Raises an `InputError` with all its faults."""
    unread = Faults()
    lines = read_lines(path, unread, "Correct the path of --scenario") or []
    unread.raise_any()
    table, (top, *sections) = _parsed(lines, path), _lines_of_keys(lines)
    faults, changes = list(_faults_on_top(table, top, path)), []
    written = table.get("change", [])
    for number, keys in enumerate(written if _are_changes(written) else ()):
        change = _change(keys, path, sections[number] if len(sections) == len(written) else {}, faults)
        changes += [change] if change else []
    if faults:
        raise InputError(*faults)
    return changes


def _parsed(lines: list[str], path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(lines))
    except RecursionError:
        raise InputError(Fault("this is not a scenario: its brackets lie too deep", "Remove them", path)) from None
    except ValueError as error:
        place = _TOML_PLACE.search(str(error))
        line = int(place[1]) if place and place[1] else len("\n".join(lines).rstrip().split("\n"))
        cause = _TOML_PLACE.sub("", str(error))
        patterns = [""] if "overwrite" in cause and "[" not in lines[line - 1] else _TOML_REMEDIES
        remedy = next(_TOML_REMEDIES[pattern] for pattern in patterns if re.search(pattern, lines[line - 1]))
        raise InputError(Fault(f"this is not TOML ({cause})", remedy, path, line)) from None


def _lines_of_keys(lines: list[str]) -> list[dict[str, int]]:
    """The line of each key: first of those on top, and then of those in each change. tomllib keeps no lines."""
    sections: list[dict[str, int]] = [{}]
    for number, line in enumerate(lines, 1):
        if match := re.match(r"""\s*(\[*)[\s"']*([\w-]+)[\s"']*[=\]]""", line):
            (sections[0] if match[1] else sections[-1]).setdefault(match[2], number)
            sections += [{"": number}] * (match[1] == "[[" and match[2] == "change")
    return sections


def _are_changes(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(own, dict) for own in value)


def _faults_on_top(table: Mapping[str, Any], lines: Mapping[str, int], path: Path) -> Iterator[Fault]:
    if "version" not in table:
        yield Fault("version is missing", f"Begin the file with version = {VERSION}", path, 1)
    elif str(version := table["version"]) != str(VERSION):
        yield Fault(
            f"version cannot be {version!r}", f"This release reads version {VERSION}", path, lines.get("version")
        )
    remedy = "Begin each change with [[change]], and write its keys below that"
    if unknown := [key for key in table if key not in ("version", "change")]:
        yield from (Fault(f"a scenario has no key {key!r}", remedy, path, lines.get(key)) for key in unknown)
    elif not _are_changes(table.get("change")):
        yield Fault("there is no list of changes", remedy, path, lines.get("change"))


def _change(keys: Mapping[str, Any], path: Path, lines: Mapping[str, int], faults: list[Fault]) -> Change | None:
    """The change, or `None` after adding its faults."""
    blank, values, known_faults = Change(path, lines), {}, len(faults)
    for key, written in keys.items():
        if key not in _KEYS:
            nearest = get_close_matches(key.lower(), _KEYS, 1) or _KEYS
            faults.append(blank.fault(key, f"a change has no key {key!r}", f"Write {' or '.join(nearest)}"))
        elif (value := _KEYS[key][0](written)) is None:
            faults.append(blank.fault(key, f"{key} cannot be {written!r}", f"Write {_KEYS[key][1]}"))
        else:
            values[_FIELDS.get(key, key)] = value
    if len(faults) > known_faults:
        return None
    change = Change(path, lines, **values)
    faults += _contradictions(change, keys)
    return change


def _contradictions(change: Change, keys: Mapping[str, Any]) -> Iterator[Fault]:
    if bool(change.route) == bool(change.route_id):
        yield change.fault("route_id", "a change must name one route", "Give either route or route_id")
    if change.end is not None and change.end <= (change.begin or 0):
        cause = f"to is {short_time(change.end)}, which is not after {short_time(change.begin or 0)}"
        yield change.fault("to", cause, 'Write a time after midnight as in "25:30"')
    if change.remove and (others := [key for key in ("headway", "running_time", "stops") if key in keys]):
        yield change.fault(others[0], f"trips that are removed have no {others[0]}", "Keep one of the two")
    if change.stops and (missing := [key for key in ("headway", "from", "to") if key not in keys]):
        yield change.fault("stops", f"the new route lacks {' and '.join(missing)}", "Give it headway, from and to")
    elif change.sets_hours and (change.begin is change.end is None or "remove" in keys):
        remedy = "Give headway, from or to, running_time, remove = true, or the stops of a new route"
        yield change.fault("", "the change changes nothing", remedy)
    if "speed" in keys and not change.stops:
        yield change.fault("speed", "only a new route has a speed", "Give its stops, or use running_time")
