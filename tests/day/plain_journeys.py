"""A plain router for tiny days, which tries every journey forwards. It shares no code with the connection scan."""

import functools
import math

from lintegrate.formats.gtfs.transfers import TransferType


def plain_minutes(day, shifts, rows):
    """The mean perceived journey of rows of origin, destination, hour and passengers."""
    rules, service, calls = day.rules, day.service, day.service.calls
    of_trip = [range(service.first_call[trip], service.first_call[trip + 1]) for trip in range(len(day))]
    boardings = [(trip, call) for trip, own in enumerate(of_trip) for call in own[:-1] if calls.may_board[call]]

    def walk(stop, other, limit=rules.walk_distance):
        metres = math.dist(day.position[stop], day.position[other])
        return math.ceil(metres / (rules.walk_speed / 3.6)) if metres <= limit else math.inf

    def change_time(trip, call, other, boarding):
        stops = calls.platform[call], calls.platform[boarding]
        row = day.feed.transfers.between(
            *(service.platforms[stop] for stop in stops), service.trips[trip], service.trips[other]
        )
        if row is None or row.is_link:
            return max(60 * rules.change_time, walk(*stops))
        if row.type == TransferType.FORBIDDEN:
            return math.inf
        return max(60 * rules.change_time, walk(*stops, math.inf)) if row.seconds is None else row.seconds

    @functools.cache
    def arrival(trip, boarding, destination, changes_left=4):
        best = math.inf
        for call in range(boarding + 1, of_trip[trip].stop):
            if calls.may_alight[call]:
                now = calls.arrival[call] + 60 * shifts[trip]
                best = min(best, now + walk(calls.platform[call], destination))
                for other, onward in boardings if changes_left else ():
                    if calls.departure[onward] + 60 * shifts[other] >= now + change_time(trip, call, other, onward):
                        best = min(
                            best, 60 * rules.change_penalty + arrival(other, onward, destination, changes_left - 1)
                        )
        if (later := day.through[trip]) >= 0:
            best = min(best, arrival(later, of_trip[later][0], destination, changes_left))
        return best

    total = 0.0
    for origin, destination, hour, passengers in rows:
        options = [
            (
                calls.departure[call] + 60 * shifts[trip] - walk(origin, calls.platform[call]),
                arrival(trip, call, destination),
            )
            for trip, call in boardings
        ]
        for now in range(3600 * hour + 30, 3600 * hour + 3600, 60):
            by_vehicle = (arrives - now for latest, arrives in options if latest >= now)
            total += passengers / 60 * min(60 * rules.longest_journey, walk(origin, destination), *by_vehicle)
    return total / 60 / sum(row[3] for row in rows)
