"""Sets of dates that stay small even if they reach the year 9999, and the calendar rows that state them."""

from __future__ import annotations

import datetime
import heapq
from collections.abc import Iterator
from dataclasses import dataclass

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
WEEK = len(WEEKDAYS)


@dataclass(frozen=True)
class Dates:
    """Some dates, which can be counted, searched and listed in order.

    Each of the `weekly` ranges has the ordinals of one weekday in successive weeks. No date is in two of them.
    """

    weekly: tuple[range, ...]

    def __len__(self) -> int:
        return sum(map(len, self.weekly))

    def __contains__(self, date: datetime.date) -> bool:
        return any(date.toordinal() in days for days in self.weekly)

    def __iter__(self) -> Iterator[datetime.date]:
        return map(datetime.date.fromordinal, heapq.merge(*self.weekly))

    @property
    def first(self) -> datetime.date:
        """The earliest date."""
        return datetime.date.fromordinal(min(days[0] for days in self.weekly))

    @property
    def last(self) -> datetime.date:
        """The latest date."""
        return datetime.date.fromordinal(max(days[-1] for days in self.weekly))

    def calendar_rows(self, service: str, *, by_week: bool = True) -> dict[str, list[dict[str, str]]]:
        """The rows of calendar.txt and calendar_dates.txt for a service with these dates, each by its columns.

        A weekday is marked in calendar.txt if that saves exceptions. Without `by_week` every date is listed.
        """
        first, last = self.first.toordinal(), self.last.toordinal()
        flags, exceptions = {}, []
        for weekday, name in enumerate(WEEKDAYS):
            every = range(first + (weekday - self.first.weekday()) % WEEK, last + 1, WEEK)
            running = sorted((days for days in self.weekly if days[0] in every), key=lambda days: days[0])
            is_marked = by_week and 2 * sum(map(len, running)) > len(every)
            flags[name.lower()] = str(int(is_marked))
            if is_marked:
                begins = [every.start, *(days[-1] + WEEK for days in running)]
                gaps = zip(begins, [*(days[0] for days in running), every.stop], strict=True)
                exceptions += [(day, "2") for begin, end in gaps for day in range(begin, end, WEEK)]
            else:
                exceptions += [(day, "1") for days in running for day in days]
        week = {"service_id": service, **flags, "start_date": _text(first), "end_date": _text(last)}
        return {
            "calendar.txt": [week] if "1" in flags.values() else [],
            "calendar_dates.txt": [
                {"service_id": service, "date": _text(day), "exception_type": kind} for day, kind in sorted(exceptions)
            ],
        }


def _text(ordinal: int) -> str:
    return datetime.date.fromordinal(ordinal).isoformat().replace("-", "")
