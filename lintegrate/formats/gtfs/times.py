"""Dates and times as GTFS writes them. A time is seconds since the start of the service day, and may pass 24:00."""

from __future__ import annotations

import datetime
import re
from contextlib import suppress
from functools import lru_cache

from lintegrate.errors import Fault, InputError

DAY = 86_400
_TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d)(?:\.0+)?)?")
_DATE = re.compile(r"\d{8}|\d{4}-\d\d-\d\d")


@lru_cache(maxsize=2 * DAY)
def parse_time(text: str) -> int | None:
    """The seconds of H:MM or H:MM:SS, or `None` if the text is neither."""
    match = _TIME.fullmatch(text)
    return None if match is None else 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)


def time_text(seconds: int) -> str:
    """HH:MM:SS, as in a feed."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def short_time(seconds: int) -> str:
    """The time for a sentence, without seconds if they are 0."""
    return time_text(seconds).removesuffix(":00")


def parse_date(text: str) -> datetime.date | None:
    """The date of YYYYMMDD or YYYY-MM-DD, or `None` if the text is neither."""
    text = text.removesuffix(".0")
    with suppress(ValueError):
        return datetime.date.fromisoformat(text) if _DATE.fullmatch(text) else None
    return None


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
