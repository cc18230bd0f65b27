"""The dates on which an export runs."""

from __future__ import annotations

import datetime
import logging
from typing import NamedTuple

from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.dates import WEEK, WEEKDAYS
from lintegrate.formats.gtfs.times import chosen_date
from lintegrate.formats.tables.text import shown
from lintegrate.gtfs.labels import FeedLabels

logger = logging.getLogger(__name__)

_DAYS_OF_SERVICE = 365
_DAILY, _WORKING_DAYS = tuple(range(WEEK)), tuple(range(5))
_SHORT_NAMES = [name[:3].lower() for name in WEEKDAYS]


class Service(NamedTuple):
    """The trips run between two dates, on these weekdays. Monday is 0."""

    first: datetime.date
    last: datetime.date
    weekdays: tuple[int, ...]

    @property
    def id(self) -> str:
        """The service_id."""
        return "daily" if self.weekdays == _DAILY else "-".join(_SHORT_NAMES[day] for day in self.weekdays)

    @property
    def dates(self) -> int:
        """On how many dates it runs."""
        days = range(self.first.toordinal(), self.last.toordinal() + 1)
        return sum(len(days[(weekday - self.first.weekday()) % WEEK :: WEEK]) for weekday in self.weekdays)


def chosen_service(
    labels: FeedLabels, first_date: datetime.date | str | None, last_date: datetime.date | str | None, days: str | None
) -> Service:
    """The service that the options ask for. What they leave open follows the imported day, and is not over yet."""
    today = datetime.date.today()
    imported = chosen_date(labels.date, "The date in Feed.json") if labels.date else None
    first = chosen_date(first_date, "--first-date") if first_date else imported or today
    year_later = (first if first_date else max(first, today)).toordinal() + _DAYS_OF_SERVICE - 1
    last = datetime.date.fromordinal(min(year_later, datetime.date.max.toordinal()))
    last = last if last_date is None else chosen_date(last_date, "--last-date")
    if last < first:
        cause = f"The last date {last} is before the first date {first}"
        raise InputError(Fault(cause, "Give an earlier --first-date"))
    if last < today:
        logger.warning("The feed's last date %s is over. --last-date gives a later one.", last)
    if days is None:
        service = Service(first, last, _imported_weekdays(labels, imported))
        return service if service.dates else service._replace(weekdays=_DAILY)
    if not (service := Service(first, last, _named_weekdays(days))).dates:
        raise InputError(Fault(f"No date from {first} to {last} is one of --days {days}", "Give a later --last-date"))
    return service


def _imported_weekdays(labels: FeedLabels, imported: datetime.date | None) -> tuple[int, ...]:
    """A Feed.json without weekdays has only its date to go by."""
    if labels.weekdays or imported is None:
        return tuple(labels.weekdays) or _DAILY
    return _WORKING_DAYS if imported.weekday() in _WORKING_DAYS else (imported.weekday(),)


def _named_weekdays(days: str) -> tuple[int, ...]:
    """The weekdays in a text such as "daily", "mon-fri" or "fri,sat"."""
    numbers = {name: day for day, full in enumerate(WEEKDAYS) for name in (full.lower(), _SHORT_NAMES[day])}
    weekdays: set[int] = set()
    for part in days.lower().replace("daily", "mon-sun").split(","):
        ends = [name.strip() for name in part.split("-", 1)]
        if not numbers.keys() >= set(ends):
            raise InputError(Fault(f"--days {shown(days)} names no weekdays", "Write daily, mon-fri or sat,sun"))
        first, last = numbers[ends[0]], numbers[ends[-1]]
        weekdays |= {(first + step) % WEEK for step in range((last - first) % WEEK + 1)}
    return tuple(sorted(weekdays))
