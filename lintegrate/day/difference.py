"""What `diff` of two feeds and a scenario return, with its figures as plain data."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from lintegrate.day.comparison import DayComparison, Side
from lintegrate.day.pairing import served_places


@dataclass(frozen=True, eq=False)
class DayDifference:
    """One of the `days` for each kind of day that was compared, and the `files` that were written."""

    days: tuple[DayComparison, ...]
    files: tuple[Path, ...] = ()

    @property
    def before(self) -> Side:
        """The earlier timetable of the first day."""
        return self.days[0].before

    @property
    def after(self) -> Side:
        """The later timetable of the first day."""
        return self.days[0].after

    def as_json(self) -> dict[str, Any]:
        """What `--json` prints. The figures of the first day are on top, and `days` has those of all."""
        days = [self._day_as_json(number) for number in range(len(self.days))]
        return days[0] | {
            "days": days,
            "demand_is_estimate": self.days[0].demand_is_estimate,
            "rules": asdict(self.after.day.rules),
            "files": list(map(str, self.files)),
        }

    def _day_as_json(self, number: int) -> dict[str, Any]:
        own = self.days[number]
        return {
            "date": str(own.before.day.service.date),
            "before": _side_as_json(own.before),
            "after": _side_as_json(own.after),
            "trips_added": len(own.added),
            "trips_removed": len(own.removed),
            "trips_moved": len(own.moved),
            "stops_added": stops_only_in(own.after, own.before),
            "stops_removed": stops_only_in(own.before, own.after),
        }


def stops_only_in(side: Side, other: Side) -> list[str]:
    """The ids of the stops that one side serves, and the other does not."""
    return sorted(served_places(side.day).keys() - served_places(other.day))


def _side_as_json(side: Side) -> dict[str, Any]:
    counts = {"date": str(side.day.service.date), "dates": len(side.dates), "trips": int(side.day.is_planned.sum())}
    return side.scored.as_json() | counts | ({"published": side.published.as_json()} if side.published else {})
