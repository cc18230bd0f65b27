"""Every rule that a plan must keep, stage by stage. Each check yields one sentence per breach."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.events import EventNetwork, Run
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Frequencies
from lintegrate.transit.trips import TIME_TOLERANCE, Tours, Trip, depot_runs, linking_runs, links_of, roll_out


def check_lines(instance: Instance, frequencies: Frequencies) -> Iterator[str]:
    for unknown in frequencies.keys() - instance.pool.keys():
        yield f"Line {unknown} is not in the pool."
    for line in instance.pool.values():
        frequency, options = frequencies.get(line.id, 0), instance.frequency_options(line)
        if frequency not in options:
            steps = f" in steps of {options.step}" if options.step > 1 else ""
            allowed = f"only {options[0]}" if len(options) == 1 else f"{options[0]} to {options[-1]}{steps}"
            yield f"Line {line.id} has frequency {frequency}, but may have {allowed}."
    for edge in instance.network.edges.values():
        served = sum(frequencies.get(line, 0) for line in instance.lines_on_edge[edge.id])
        if served < edge.min_frequency:
            yield f"Edge {edge.id} is served {served} times a period, but needs at least {edge.min_frequency}."
        if served > edge.max_frequency:
            yield f"Edge {edge.id} is served {served} times a period, but takes at most {edge.max_frequency:g}."


def check_runs(instance: Instance, frequencies: Frequencies, network: EventNetwork) -> Iterator[str]:
    """The event-activity network has the runs of the line concept, and no others."""
    counts = Counter((run.line, run.forward) for run in network.runs)
    wanted = {(line, forward): count for line, count in frequencies.items() for forward in instance.directions}
    for line, forward in sorted(counts.keys() | wanted.keys()):
        if counts[line, forward] != wanted.get((line, forward), 0):
            yield (
                f"Line {line} has {counts[line, forward]} runs in direction {_arrow(forward)}, "
                f"but the line concept gives it {wanted.get((line, forward), 0)}."
            )
    for run in network.runs:
        if run.line in instance.pool:
            stops = np.repeat(instance.pool[run.line].stops[:: 1 if run.forward else -1], 2)[1:-1]
            if not np.array_equal(network.events.stop[run.events], stops):
                yield f"{_name(run)} does not call at the stops of its line."


def check_loads(instance: Instance, network: EventNetwork, loads: Floats, served: Demand) -> Iterator[str]:
    """Passengers board where they start, alight where they end, and neither appear nor vanish on the way."""
    events, activities = network.events, network.activities
    tolerance = 1e-6 * served.total + 0.05  # files round their loads
    for activity in np.flatnonzero((loads < 0) | ((loads > 0) & ~network.carries_passengers)).tolist():
        yield f"Activity {activities.id[activity]} ({activities.name(activity)}) cannot carry {loads[activity]:g}."
    gained = np.bincount(activities.tail, loads, len(events)) - np.bincount(activities.head, loads, len(events))
    exchanged = np.where(events.is_departure, gained, -gained)
    for event in np.flatnonzero(exchanged < -tolerance):
        yield f"The loads at event {events.id[event]} do not add up, by {-exchanged[event]:g} passengers."
    sides = (("board", events.is_departure, served.origin), ("alight", ~events.is_departure, served.destination))
    for verb, side, wanted_at in sides:
        stops, slot = np.unique(np.concatenate([events.stop[side], wanted_at]), return_inverse=True)
        carried = np.bincount(slot[: side.sum()], exchanged[side], len(stops))
        wanted = np.bincount(slot[side.sum() :], served.passengers, len(stops))
        for stop in np.flatnonzero(abs(carried - wanted) > tolerance):
            name = instance.network.stop_name(int(stops[stop]))
            yield f"At stop {name} {carried[stop]:g} passengers {verb}, but the demand is {wanted[stop]:g}."


def check_timetable(instance: Instance, network: EventNetwork, timetable: Ints) -> Iterator[str]:
    events, activities, period = network.events, network.activities, network.period
    for event in np.flatnonzero((timetable < 0) | (timetable >= period)):
        yield f"Event {events.id[event]} is at {timetable[event]}, outside 0 to {period - 1}."
    durations = network.durations(timetable)
    for activity in np.flatnonzero(durations > activities.upper).tolist():
        tail, head = events.id[[activities.tail[activity], activities.head[activity]]]
        yield (
            f"Activity {activities.id[activity]} ({activities.name(activity)} from event {tail} to {head}) lasts "
            f"{durations[activity]}, outside {activities.lower[activity]} to {activities.upper[activity]}."
        )
    for event_id, (earliest, latest) in instance.timetabling.fixed_times.items():
        position = network.position(event_id)
        if position is not None and (timetable[position] - earliest) % period > latest - earliest:
            yield f"Event {event_id} is at {timetable[position]}, but is fixed to {earliest} to {latest}."


def check_running_times(instance: Instance, network: EventNetwork, timetable: Ints) -> Iterator[str]:
    """Runs keep the dataset's own bounds and are evenly spaced, whatever their activities allow.

    Fixed lines are exempt: they are another operator's, with times of their own.
    """
    durations = network.durations(timetable)
    services: dict[tuple[int, bool], list[Run]] = {}
    for run in network.runs:
        if instance.pool[run.line].fixed_frequency is not None:
            continue
        services.setdefault((run.line, run.forward), []).append(run)
        edges = instance.pool[run.line].edges[:: 1 if run.forward else -1]
        stops = network.events.stop[run.events].tolist()
        for place, duration in enumerate(durations[run.activities].tolist()):
            edge = instance.network.edges[edges[place // 2]]
            lower, upper = instance.timetabling.dwell_at(stops[place]) if place % 2 else (edge.lower, edge.upper)
            if not lower <= duration <= upper:
                where = f"at stop {stops[place]}" if place % 2 else f"on edge {edge.id}"
                yield f"{_name(run)} takes {duration} {where}, outside {lower} to {upper}."
    for runs in services.values():
        runs.sort(key=lambda run: run.repetition)
        departures = np.array([timetable[run.events[::2]] + run.offset for run in runs])
        for run, gaps in zip(runs[1:], np.diff(departures, axis=0) % network.period, strict=True):
            if np.ptp(gaps) or abs(gaps[0] - network.period / len(runs)) >= 1:
                yield f"{_name(run)} is not evenly spaced after the repetition before it."


def check_trips(instance: Instance, network: EventNetwork, timetable: Ints, trips: Sequence[Trip]) -> Iterator[str]:
    """The trips are those of the timetable over the periods of operation."""
    wanted = Counter(roll_out(instance, network, timetable))
    found = Counter(replace(trip, expanded_events=None) for trip in trips)
    for trip in wanted - found:
        yield f"{_describe(trip)} is missing."
    for trip in found - wanted:
        yield f"{_describe(trip)} is not in the timetable."


def check_tours(instance: Instance, trips: Sequence[Trip], tours: Tours) -> Iterator[str]:
    covered = Counter(trip for tour in tours for trip in tour)
    for position, trip in enumerate(trips):
        if covered[position] != 1:
            yield f"{_describe(trip)} has {covered[position]} vehicles instead of one."
    needed = linking_runs(instance, trips, tours)[0] + instance.fleet.turn_over
    for (earlier, later), time in zip(links_of(tours), needed, strict=True):
        gap = trips[later].start - trips[earlier].end
        if gap < time - TIME_TOLERANCE:
            need = f"needs {time:g} time units and has {gap:g}" if np.isfinite(time) else "has no way there"
            yield f"{_describe(trips[later])} cannot be reached: its vehicle {need}."
    pull_out = depot_runs(instance, [trips[tour[0]].origin for tour in tours], outward=True)[0]
    pull_in = depot_runs(instance, [trips[tour[-1]].destination for tour in tours], outward=False)[0]
    for vehicle in np.flatnonzero(np.isinf(pull_out + pull_in)):
        yield f"Vehicle {vehicle + 1} has no way from or to the depot."
    cap = instance.fleet.max_vehicles
    if cap is not None and len(tours) > cap:
        yield f"The schedule needs {len(tours)} vehicles, but at most {cap} are allowed."


def _arrow(forward: bool) -> str:
    return ">" if forward else "<"


def _name(run: Run) -> str:
    return f"Repetition {run.repetition} of line {run.line} in direction {_arrow(run.forward)}"


def _describe(trip: Trip) -> str:
    return f"The trip of line {trip.line} from stop {trip.origin} at time {trip.start:g}"
