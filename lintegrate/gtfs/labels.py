"""What a dataset knows beyond the model: the ids, names, colours and positions that people see.

An import keeps them in `basis/Feed.json`. Any dataset may name its lines in LinTim's `Line-Names.lin`.
"""

from __future__ import annotations

import json
import logging
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset
from lintegrate.formats.destinations import FEED_FILE, LINE_NAMES_FILE
from lintegrate.formats.gtfs.catalogue import Agency, Place, Route
from lintegrate.formats.gtfs.dates import WEEK
from lintegrate.formats.lintim.layouts import Column, Layout
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.table import read_table
from lintegrate.formats.tables.text import exists
from lintegrate.transit.lines import Line

logger = logging.getLogger(__name__)

_VERSION = 1
_LINE_NAMES = Layout((Column("line-id"), Column("line-name", str, default="")))


@dataclass(frozen=True)
class Pattern:
    """What the trips of one line have in common in a feed.

    `platforms`, `pickup` and `drop_off` have an entry for each call. `approximate` has the positions of the calls whose
    times the feed does not promise.
    """

    route: str
    direction: str
    headsign: str
    platforms: tuple[str, ...]
    pickup: tuple[str, ...]
    drop_off: tuple[str, ...]
    approximate: tuple[int, ...] = ()


@dataclass(frozen=True)
class LineLink:
    """The feed's transfers.txt says that the vehicle of one line goes on as another, after this many seconds."""

    from_line: int
    to_line: int
    layover: int
    transfer_type: int


@dataclass(frozen=True)
class FeedLabels:
    """What an import keeps of its feed.

    Attributes
    ----------
    date
        The service day, as YYYY-MM-DD.
    agencies, routes, places
        By their ids in the feed.
    stops
        The platforms of each stop of the dataset.
    patterns
        By the id of the line.
    weekdays
        The days of the week on which the imported trips run. Monday is 0.
    """

    date: str = ""
    agencies: dict[str, Agency] = field(default_factory=dict)
    routes: dict[str, Route] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)
    stops: dict[int, list[str]] = field(default_factory=dict)
    patterns: dict[int, Pattern] = field(default_factory=dict)
    weekdays: list[int] = field(default_factory=list)
    links: list[LineLink] = field(default_factory=list)

    def pattern_of(self, line: Line) -> Pattern | None:
        """The pattern of a line, unless the line was added or got other stops after the import."""
        pattern = self.patterns.get(line.id)
        if pattern is None or len(pattern.platforms) != len(line.stops):
            return None
        calls = zip(pattern.platforms, line.stops, strict=True)
        return pattern if all(platform in self.stops.get(stop, ()) for platform, stop in calls) else None

    def text(self) -> str:
        """The content of Feed.json."""
        return json.dumps({"version": _VERSION, **vars(self)}, default=vars, ensure_ascii=False, indent=1) + "\n"


class LineLabel(NamedTuple):
    """How a line is shown. `colour` is `#RRGGBB`, and `route` the route's id; both are `None` without a feed."""

    name: str
    colour: str | None = None
    route: str | None = None


def read_line_labels(dataset: Dataset) -> dict[int, LineLabel]:
    """A label for every line of the pool. A name in Line-Names.lin wins; a line without any is named by its id."""
    feed, names, labels = read_feed_labels(dataset), _line_names(dataset), {}
    for line in dataset.instance.pool.values():
        if pattern := feed.pattern_of(line):
            colour = feed.routes[pattern.route].colour
            name = names.get(line.id) or line_name(feed, pattern)
            labels[line.id] = LineLabel(name, f"#{colour}" if colour else None, pattern.route)
        else:
            is_replaced = line.id in feed.patterns  # Then the stored name is that of the imported line.
            labels[line.id] = LineLabel((not is_replaced and names.get(line.id)) or str(line.id))
    return labels


def line_name(feed: FeedLabels, pattern: Pattern) -> str:
    """The name of an imported line: its route, and where it goes."""
    route = feed.routes[pattern.route]
    return f"{route.short_name or route.long_name} to {pattern.headsign or feed.places[pattern.platforms[-1]].name}"


def read_feed_labels(dataset: Dataset) -> FeedLabels:
    """The content of the dataset's Feed.json. It is empty if the dataset was not imported."""
    path = dataset.settings.file(FEED_FILE)
    if not exists(path):
        return FeedLabels()
    try:
        record = json.loads(path.read_bytes())
        if record["version"] > _VERSION:
            raise InputError(Fault("a later version of lintegrate wrote this file", "Update lintegrate", path))
        return _checked(record)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        remedy = "Import the feed again, or delete the file to do without the feed's ids and colours"
        raise InputError(Fault(f"the file is damaged ({error})", remedy, path)) from None


def _checked(record: dict[str, Any]) -> FeedLabels:
    feed = FeedLabels(
        record["date"],
        {key: Agency(**row) for key, row in record["agencies"].items()},
        {key: Route(**row) for key, row in record["routes"].items()},
        {key: Place(**row) for key, row in record["places"].items()},
        {int(stop): platforms for stop, platforms in record["stops"].items()},
        {int(line): Pattern(**row) for line, row in record["patterns"].items()},
        [range(WEEK).index(day) for day in record.get("weekdays", ())],
        [LineLink(**{name: int(value) for name, value in row.items()}) for row in record.get("links", ())],
    )
    unknown = {pattern.route for pattern in feed.patterns.values()} - feed.routes.keys()
    unknown |= {route.agency for route in feed.routes.values()} - feed.agencies.keys()
    unknown |= {platform for platforms in feed.stops.values() for platform in platforms} - feed.places.keys()
    if unknown:
        raise ValueError(f"it does not describe {min(unknown)!r}")
    return feed


def _line_names(dataset: Dataset) -> dict[int, str]:
    """No plan depends on the names, so a faulty row only costs its line the name."""
    path, faults = dataset.settings.file(LINE_NAMES_FILE), Faults()
    if not exists(path):
        return {}
    table = read_table(path, _LINE_NAMES, faults, dataset.settings.text("lintegrate_encoding"))
    table.sort_unique("line {line-id}")
    try:
        faults.raise_any()
    except InputError as error:
        logger.warning("Some line names are not read: %s", error)
    return dict(table.rows())
