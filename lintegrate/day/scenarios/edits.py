"""What the changes of a scenario do to the trips of a route, and which choices they leave."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from lintegrate.day.rules import HOUR, MINUTE, DayRules
from lintegrate.day.scenarios.directions import Departure, Direction, directions_of
from lintegrate.day.scenarios.file import Change
from lintegrate.day.scenarios.timetable import Run, Stock
from lintegrate.errors import InputError

_FARTHEST_MOVE = 30 * MINUTE
"""A published trip that is to move further than this is removed, and a copy is added."""


@dataclass(frozen=True, eq=False)
class Choice:
    """Some trips of one direction, which can be placed in several ways.

    Attributes
    ----------
    change, way
        What asks for the trips, and the usual stops of their direction.
    options
        The departures for each placing. For a headway its key is the minute of the clock at which the rhythm would
        begin after midnight, and for new running times it is the shift. So a key means the same on every kind of day.
        The first option is the nearest to today's timetable.
    """

    change: Change
    way: tuple[str, ...]
    options: dict[int, list[Departure]]

    def runs(self, key: int | None) -> list[Run]:
        """The runs of an option, or of the first one if this day lacks that key."""
        return [own.run for own in self.departures(key)]

    def departures(self, key: int | None = None) -> list[Departure]:
        """As `runs`, with their times."""
        return next(iter(self.options.values())) if key is None or key not in self.options else self.options[key]


@dataclass(eq=False)
class RouteEdit:
    """The new trips of a route on one day: the `fixed` runs, and one option of each of the `choices`.

    `effective` has the changes that met a trip or made one.
    """

    stock: Stock
    changes: Sequence[Change]
    fixed: list[Run] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)
    effective: list[Change] = field(default_factory=list)

    @classmethod
    def of(cls, stock: Stock, route: str, changes: Sequence[Change]) -> RouteEdit:
        """Where two changes hold for the same hours, the later one wins."""
        edit = cls(stock, changes)
        for direction in directions_of(stock, route):
            edit._edit(direction, is_new=route in stock.new_routes)
        return edit

    def _edit(self, direction: Direction, is_new: bool) -> None:
        published, choices = direction.departures, list[Choice]()
        left = [] if is_new else published
        for number, change in enumerate(self.changes):
            if change.remove:
                self.effective += [change] * (bool(choices) or any(change.covers(own.time) for own in left))
                left = [own for own in left if not change.covers(own.time)]
            elif change.sets_hours:
                self.effective.append(change)
                longer = () if direction.is_minor or is_new else _longer_hours(published, change)
                known = {own.time for own in left}
                left = [*left, *(own for own in longer if own.time not in known and self._is_in_the_day(own))]
                left = sorted((own for own in left if change.covers(own.time)), key=lambda own: own.time)
            elif change.headway and not direction.is_minor:
                span = [own.time for own in left] + [own.time for each in choices for own in each.departures()]
                if options := self._even_options(published, span or [own.time for own in published], number):
                    self.effective.append(change)
                    choices.append(Choice(change, direction.way, options))
                    left = [own for own in left if not change.covers(own.time)]
        left, rules = [self._stretched(own) for own in left], self.stock.today.rules
        is_all_retimed = left and all(own.run[0].stretch for own in left)
        # With a --max-shift the search for the whole day moves them, and they must not move twice.
        if is_all_retimed and not choices and not rules.max_shift and not rules.keep_span:
            change = next(own for own in self.changes if own.running_time)
            choices.append(Choice(change, direction.way, self._shifted_options(left)))
        else:
            self.fixed += [own.run for own in left]
        self.choices += choices

    def _even_options(self, published: list[Departure], span: list[int], number: int) -> dict[int, list[Departure]]:
        """The ways to run at the headway of the change with this number. `span` has the departures so far."""
        change, later = self.changes[number], self.changes[number + 1 :]
        headway = change.headway or 0
        margin = headway - 1 if self.stock.today.rules.keep_span else headway // 2
        begin = max(0, min(span) - margin) if change.begin is None else change.begin
        end = max(span) + margin + 1 if change.end is None else change.end
        regular, options = [own for own in published if own.is_regular], {}

        def holds_at(time: int) -> bool:
            return change.covers(time) and not _is_overruled(time, later)

        # A rare run keeps a place if it serves stops of its own, or if it runs before or after all regular ones.
        between = range(regular[0].time, regular[-1].time + 1)
        movable = [own for own in published if own.is_regular or own.has_own_stops or own.time not in between]
        movable = [own for own in movable if holds_at(own.time)]
        # A feed whose trips leave at half past the minute keeps that.
        seconds = regular[0].time % MINUTE
        for minute in range(-(-headway // MINUTE)):
            times = range(begin + (MINUTE * minute + seconds - begin) % headway, end, headway)
            found = (_departure_at(time, headway, movable, regular) for time in times if holds_at(time))
            options[minute] = [self._stretched(own) for own in found if self._is_in_the_day(own)]
        if not (options := {key: own for key, own in options.items() if own}):
            return {}
        ranked = sorted(options, key=lambda key: (-sum(map(_stays, options[key])), options[key][0].time))
        # An option with a trip fewer would seem the cheapest, though it is another service.
        count, first = len(options[ranked[0]]), options[ranked[0]][0].time
        return {key: own for key in ranked if len(own := options[key]) == count and abs(own[0].time - first) < HOUR}

    def _shifted_options(self, departures: list[Departure]) -> dict[int, list[Departure]]:
        limit = DayRules().max_shift
        shifts = sorted(range(-limit, limit + 1), key=abs)
        options = {shift: [own.at(own.time + MINUTE * shift, is_copy=False) for own in departures] for shift in shifts}
        return {shift: own for shift, own in options.items() if not shift or all(map(self._is_in_the_day, own))}

    def _stretched(self, departure: Departure) -> Departure:
        """With its new running times. The trips of a run go on running through, so the later ones move."""
        changes = [own for own in self.changes if own.running_time and own.covers(departure.time)]
        if not changes:
            return departure
        self.effective += [own for own in changes if own not in self.effective]
        run, longer = [], 0
        for trip in departure.run:
            run.append(trip._replace(shift=trip.shift + longer, stretch=changes[-1].running_time))
            longer += self.stock.retiming(trip.source, changes[-1].running_time).later[-1]
        return departure._replace(run=tuple(run))

    def _is_in_the_day(self, departure: Departure) -> bool:
        """Whether it is at its first stop after midnight, since GTFS has no earlier times."""
        service, trip = self.stock.service, departure.run[0]
        return bool(service.calls.arrival[service.first_call[trip.source]] + trip.shift >= 0)


def _is_overruled(time: int, later: Sequence[Change]) -> bool:
    return any(
        not own.covers(time) if own.sets_hours else (own.remove or own.headway) and own.covers(time) for own in later
    )


def _stays(departure: Departure) -> bool:
    return not (departure.run[0].shift or departure.run[0].is_copy)


def _departure_at(time: int, headway: int, movable: list[Departure], regular: list[Departure]) -> Departure:
    """The published run that moves to this time since no other time is nearer, or a copy of the nearest regular one."""
    if movable:
        away = (nearest := _nearest(movable, time)).time - time
        if -headway <= 2 * away < headway and abs(away) <= _FARTHEST_MOVE:
            return nearest.at(time, is_copy=False)
    return _nearest(regular, time).at(time, is_copy=True)


def _nearest(departures: list[Departure], time: int) -> Departure:
    place = bisect_left(departures, time, key=lambda own: own.time)
    return min(departures[max(0, place - 1) : place + 1], key=lambda own: abs(own.time - time))


def _longer_hours(published: list[Departure], change: Change) -> Iterator[Departure]:
    """Copies of the first and the last regular run, at the headway with which today's service begins and ends."""
    regular = [own for own in published if own.is_regular]
    times = sorted({own.time for own in regular})
    begin = times[0] if change.begin is None else change.begin
    end = times[-1] if change.end is None else change.end
    if len(times) > 1:
        earlier = range(times[0], begin - 1, times[0] - times[1])
        yield from (regular[0].at(time, is_copy=True) for time in earlier if time < published[0].time)
        later = range(times[-1], end, times[-1] - times[-2])
        yield from (regular[-1].at(time, is_copy=True) for time in later if time > published[-1].time)
    elif begin < times[0] - HOUR or end > times[0] + HOUR:
        raise InputError(change.fault("", "one trip a day has no headway at which to go on", "Give a headway"))
