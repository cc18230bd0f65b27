"""What an import keeps only for a later export: the weekdays, the times that are not exact, and the linked trips."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from lintegrate.formats.gtfs.dates import WEEK
from lintegrate.formats.gtfs.feed import Feed
from lintegrate.gtfs.labels import FeedLabels, LineLink
from lintegrate.gtfs.lines import PublishedLine
from lintegrate.gtfs.links import Link
from lintegrate.gtfs.period import Period


def with_details_for_export(
    labels: FeedLabels, feed: Feed, period: Period, lines: Mapping[int, PublishedLine], links: Iterable[Link]
) -> FeedLabels:
    """The labels of an import with these details. A call of a line is exact only if it is so on all its trips."""
    is_exact = {
        trip: calls.is_timepoint & trip.is_exact for trip, calls in zip(period.trips, period.calls, strict=True)
    }
    patterns = {}
    for number, line in lines.items():
        approximate = np.flatnonzero(~np.logical_and.reduce([is_exact[trip] for trip in line.trips]))
        patterns[number] = replace(line.pattern, approximate=tuple(approximate.tolist()))
    stated = list(dict.fromkeys(_line_links(feed, period, lines, links)))
    return replace(labels, patterns=patterns, weekdays=_weekdays(feed, period), links=stated)


def _weekdays(feed: Feed, period: Period) -> list[int]:
    """The weekdays on which all trips of the period run. Each occurs twice within a week, in case one is a holiday."""
    services, imported = {trip.service for trip in period.trips}, period.date.toordinal()
    near = range(max(imported - WEEK, 1), min(imported + WEEK, datetime.date.max.toordinal()) + 1)
    dates = map(datetime.date.fromordinal, near)
    return sorted({date.weekday() for date in dates if services <= feed.calendar.services_on(date)})


def _line_links(
    feed: Feed, period: Period, lines: Mapping[int, PublishedLine], links: Iterable[Link]
) -> Iterator[LineLink]:
    line_of = {trip: number for number, line in lines.items() for trip in line.trips}
    for link in links:
        row, twin = feed.transfers.links.get((link.earlier.id, link.later.id)), period.twin_of(link.later)
        if row and twin:
            yield LineLink(line_of[link.earlier], line_of[twin], link.layover, int(row.type))
