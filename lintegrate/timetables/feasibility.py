"""A first feasible timetable, or the reason why there is none."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lintegrate.process.budget import Budget
from lintegrate.timetables.windows import Windows
from lintegrate.transit.arrays import Ints
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance

_NAMED_WINDOWS = 12


class FirstTimetable(NamedTuple):
    """Without a timetable, `conflict` says why none exists. If it is empty too, the time ran out."""

    timetable: Ints | None
    conflict: str = ""


def first_timetable(instance: Instance, network: EventNetwork, budget: Budget) -> FirstTimetable:
    """Put every activity at its lower bound if that fits, and else ask CP-SAT until `budget.deadline`."""
    windows = Windows.of(instance, network)
    if (windows.span < 0).any():  # Bounds that allow no time conflict by themselves, even outside any cycle.
        return FirstTimetable(None, _explain(instance, network, windows, np.flatnonzero(windows.span < 0)[:1]))
    times = windows.propagate()
    if (windows.slack(times) <= windows.span).all():
        return FirstTimetable(times[:-1])

    from lintegrate.timetables.conflicts import fit_windows, narrow_conflict

    cyclic = windows.on_cycles()
    result = fit_windows(windows, np.flatnonzero(cyclic), budget)
    if result.times is not None:
        return FirstTimetable(windows.propagate(np.where(cyclic, windows.slack(result.times), 0))[:-1])
    if result.conflict is None:
        return FirstTimetable(None)
    return FirstTimetable(None, _explain(instance, network, windows, narrow_conflict(windows, result.conflict, budget)))


def _explain(instance: Instance, network: EventNetwork, windows: Windows, conflict: Ints) -> str:
    names = [_describe(instance, network, windows, window) for window in conflict[:_NAMED_WINDOWS]]
    if len(conflict) > _NAMED_WINDOWS:
        names.append(f"and {len(conflict) - _NAMED_WINDOWS} more")
    return (
        f"No timetable with a period of {network.period} keeps all of these at once: {'; '.join(names)}. "
        "Widen the bounds of one of them, or run fewer lines there."
    )


def _describe(instance: Instance, network: EventNetwork, windows: Windows, window: int) -> str:
    activity, lower = windows.activity[window], windows.lower[window]
    bounds = f"{lower} to {lower + windows.span[window]}" if windows.span[window] else f"exactly {lower}"
    head = _event(instance, network, windows.head[window])
    if activity < 0:
        return f"{head} fixed at {bounds}"
    name = f"{network.activities.name(activity)} activity {network.activities.id[activity]}"
    return f"{name} of {bounds} from {_event(instance, network, windows.tail[window])} to {head}"


def _event(instance: Instance, network: EventNetwork, event: int) -> str:
    events = network.events
    if network.scores_slack:  # such a network knows no lines or stops
        return f"event {events.id[event]}"
    verb = "leaving" if events.is_departure[event] else "reaching"
    stop = instance.ptn.stop_name(int(events.stop[event]))
    return f"event {events.id[event]} (line {events.line[event]} {verb} stop {stop})"
