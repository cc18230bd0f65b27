"""Dates and times as GTFS writes them. A time is seconds since the start of the service day, and may pass 24:00."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection
from contextlib import suppress
from functools import lru_cache

from lintegrate.errors import Fault, InputError

DAY = 86_400
_TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d)(?:\.0+)?)?(?: ?([ap])\.? ?m\.?)?", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0)?|(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T]00:00(?::00)?)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")


@lru_cache(maxsize=2 * DAY)
def parse_time(text: str) -> int | None:
    """The seconds of H:MM or H:MM:SS, also with AM or PM, or `None` if the text is no such time."""
    if (match := _TIME.fullmatch(text)) is None or (match[4] and int(match[1]) > 12):
        return None
    hours = int(match[1]) % 12 + 12 * (match[4] in "pP") if match[4] else int(match[1])
    return 3600 * hours + 60 * int(match[2]) + int(match[3] or 0)


def is_twelve_hour_time(text: str) -> bool:
    """Whether a time that can be read has AM or PM."""
    return text.endswith(("m", "M", "."))


def time_text(seconds: int) -> str:
    """HH:MM:SS, as in a feed."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def short_time(seconds: int) -> str:
    """The time for a sentence, without seconds if they are 0."""
    return time_text(seconds).removesuffix(":00")


def parse_date(text: str, month_first: bool | None = None) -> datetime.date | None:
    """The date of YYYYMMDD, YYYY-MM-DD or D.M.YYYY, or `None` if the text is no date whose reading is certain.

    A date such as 5/6/2026 has two readings, unless `month_first` says which of them holds.
    """
    readings = []
    if match := _YEAR_FIRST.fullmatch(text):
        readings = [[part for part in match.groups() if part]]
    elif match := _YEAR_LAST.fullmatch(text):
        first, mark, second, year = match.groups()
        readings = [[year, second, first]] * (not month_first or mark == ".")
        readings += [[year, first, second]] * (month_first is not False and mark != ".")
    dates = set()
    for reading in readings:
        with suppress(ValueError):
            dates.add(datetime.date(*map(int, reading)))
    return dates.pop() if len(dates) == 1 else None


def is_month_first(texts: Collection[str]) -> bool | None:
    """Whether these dates have the month before the day, as 6/30/2026 shows. It is `None` if they do not show it."""
    only_day_first = any(parse_date(text, False) and not parse_date(text, True) for text in texts)
    only_month_first = any(parse_date(text, True) and not parse_date(text, False) for text in texts)
    return only_month_first if only_day_first != only_month_first else None


def chosen_time(value: str | datetime.time, option: str) -> int:
    """The time that the user gave for an option."""
    if (seconds := parse_time(str(value).strip())) is None:
        raise InputError(Fault(f"{option} {value!r} is no time", "Write HH:MM, such as 07:30 or 25:00"))
    return seconds


def chosen_date(value: str | datetime.date, option: str) -> datetime.date:
    """The date that the user gave for an option."""
    if (day := parse_date(f"{value:%Y%m%d}" if isinstance(value, datetime.date) else str(value).strip())) is None:
        raise InputError(Fault(f"{option} {value!r} is no date", "Write YYYY-MM-DD, such as 2026-03-17"))
    return day
