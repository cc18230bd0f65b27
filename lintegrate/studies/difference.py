"""How two plans for one network differ: in their lines, and in the journeys of their passengers."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from lintegrate.passengers.figures import journey_figures
from lintegrate.planning.outcome import Outcome
from lintegrate.transit.arrays import Floats
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line

_SAME_MINUTES = 1e-6


class LineChange(NamedTuple):
    """One line that differs. The id, the frequency and the stops are `None`, 0 and empty in a plan that lacks the line.

    `change` is the first that applies of "added", "dropped", "stops", "frequency" and "times".
    `is_new` says that the line was added, and that no line of the earlier plan's pool has its stops.
    """

    change: Literal["added", "dropped", "stops", "frequency", "times"]
    line_before: int | None
    line_after: int | None
    frequency_before: int
    frequency_after: int
    stops_before: tuple[int, ...]
    stops_after: tuple[int, ...]
    is_new: bool


class _Operated(NamedTuple):
    """A line as a plan runs it. `times` has the stop and minute of each event of each run, if there is a timetable."""

    id: int | None = None
    frequency: int = 0
    stops: tuple[int, ...] = ()
    times: frozenset[tuple[tuple[int, float], ...]] | None = None


@dataclass(frozen=True, eq=False)
class Difference:
    """The result of `diff`. Each of the two outcomes is scored by the settings of its own dataset."""

    before: Outcome
    after: Outcome

    def __repr__(self) -> str:
        counts = self.passengers
        moved = f"; {counts['gain']:,.6g} passengers gain and {counts['lose']:,.6g} lose" if counts else ""
        return f"<Difference: {len(self.lines):,} lines differ{moved}>"

    @cached_property
    def lines(self) -> list[LineChange]:
        """The lines that were added, dropped or changed."""
        return line_changes(self.before, self.after)

    @cached_property
    def journeys(self) -> pd.DataFrame | None:
        """A row per OD pair, with those who lose most first. It is `None` unless both plans have a timetable.

        `before` and `after` are one passenger's mean perceived minutes, with the wait at the origin. They are missing
        where a plan has no route. `change` is their difference, and `wait_change` that of the wait alone.
        Both plans carry the later plan's demand and are perceived by its rules, so that only the plans differ.
        """
        rules = self.after.instance
        assert rules is not None
        before, after = (_journey_minutes(outcome, rules) for outcome in (self.before, self.after))
        if before is None or after is None or rules.demand is None:
            return None
        table = pd.DataFrame({key: getattr(rules.demand, key) for key in ("origin", "destination", "passengers")})
        table["before"], table["after"] = before[0], after[0]
        change, wait_change = (np.where(abs(each) < _SAME_MINUTES, 0.0, each) for each in after - before)
        table = table.assign(change=change, wait_change=wait_change, passenger_minutes=change * table["passengers"])
        has_route = table[["before", "after"]].notna()
        cases = {
            "lose": change > 0,
            "gain": change < 0,
            "unchanged": change == 0,
            "lose_route": has_route["before"],
            "gain_route": has_route["after"],
        }
        table["effect"] = np.select(list(cases.values()), list(cases), "no_route")
        cut_off = table["passengers"] * (table["effect"] == "lose_route")
        return table.iloc[np.lexsort((-table["passenger_minutes"].fillna(0), -cut_off))].reset_index(drop=True)

    @cached_property
    def passengers(self) -> dict[str, float] | None:
        """The passengers per period by their `effect` in `journeys`, and the passenger minutes gained and lost."""
        if (table := self.journeys) is None:
            return None
        effects = ("gain", "lose", "unchanged", "gain_route", "lose_route", "no_route")
        minutes = table["passenger_minutes"]
        return {effect: float(table["passengers"][table["effect"] == effect].sum()) for effect in effects} | {
            "minutes_gained": abs(float(minutes[minutes < 0].sum())),
            "minutes_lost": float(minutes[minutes > 0].sum()),
        }

    def losers(self, count: int = 10) -> pd.DataFrame | None:
        """The rows of `journeys` that lose most: those that lose their route, and then by passenger minutes."""
        table = self.journeys
        return None if table is None else table[table["effect"].isin(["lose", "lose_route"])].head(count)

    def as_json(self) -> dict[str, Any]:
        """The keys that `diff --json` prints."""
        losers = self.losers()
        return {
            "before": self.before.as_json(),
            "after": self.after.as_json(),
            "lines": [line._asdict() for line in self.lines],
            "passengers": self.passengers,
            "losers": None if losers is None else losers.astype(object).where(losers.notna(), None).to_dict("records"),
        }


def line_changes(before: Outcome, after: Outcome) -> list[LineChange]:
    """The lines that differ between two plans.

    Two pools may number their lines differently. So lines are first paired by their stops, and those that are left by
    their ids, if they still share an edge. An id that both plans gave to a new line means nothing.
    """
    old, new = _operated_lines(before), _operated_lines(after)
    assert before.instance is not None and after.instance is not None
    is_directed = before.instance.ptn.directed or after.instance.ptn.directed

    def way(line: _Operated | Line) -> tuple[int, ...]:
        return line.stops if is_directed else min(line.stops, line.stops[::-1])

    def edges(line: _Operated) -> set[frozenset[int]]:
        return set(map(frozenset, pairwise(line.stops)))

    pairs: list[tuple[_Operated, _Operated]] = []
    chance_ids = {line.id for line in before.new_lines} & {line.id for line in after.new_lines}
    for key in (lambda line: (way(line), line.id), way, lambda line: way(line) if line.id in chance_ids else line.id):
        waiting: dict[Any, list[_Operated]] = {}
        for line in old.values():
            waiting.setdefault(key(line), []).append(line)
        for line in list(new.values()):
            if (rivals := waiting.get(key(line))) and edges(rivals[0]) & edges(line):
                pairs.append((old.pop(rivals.pop(0).id), new.pop(line.id)))
    pairs = [*((_Operated(), line) for line in new.values()), *((line, _Operated()) for line in old.values()), *pairs]

    changes, known = [], set(map(way, before.instance.pool.values()))
    for one, other in pairs:
        tests: dict[Any, bool] = {
            "added": one.id is None,
            "dropped": other.id is None,
            "stops": way(one) != way(other),
            "frequency": one.frequency != other.frequency,
            "times": None not in (one.times, other.times) and one.times != other.times,
        }
        if change := next((name for name, holds in tests.items() if holds), None):
            both = one.id, other.id, one.frequency, other.frequency, one.stops, other.stops
            is_new = change == "added" and bool(known) and way(other) not in known
            changes.append((list(tests).index(change), LineChange(change, *both, is_new)))
    return [change for _, change in sorted(changes, key=lambda ranked: ranked[0])]


def _operated_lines(outcome: Outcome) -> dict[int | None, _Operated]:
    """The lines by id. A plan without a line concept, as in TimPassLib, has only the runs of its network to go by."""
    instance, plan = outcome.instance, outcome.plan
    assert instance is not None and plan is not None
    lines: dict[int | None, _Operated] = {
        line.id: _Operated(line.id, frequency, line.stops)
        for number, frequency in sorted((plan.frequencies or {}).items())
        if frequency and (line := instance.pool.get(number))
    }
    if (network := plan.network) is None:
        return lines
    events, per_minute = network.events, instance.timetabling.units_per_minute
    runs_per_direction = Counter((run.line, run.forward) for run in network.runs)
    for run in network.runs:
        calls = events.stop[run.events]
        stops = (int(calls[0]), *calls[~events.is_departure[run.events]].tolist())
        own = lines.setdefault(run.line, _Operated(run.line, runs_per_direction[run.line, run.forward], stops))
        if plan.timetable is not None:
            minutes = ((plan.timetable[run.events] + run.offset) % network.period / per_minute).round(6)
            times = tuple(zip(calls.tolist(), minutes.tolist(), strict=True))
            lines[run.line] = own._replace(times=(own.times or frozenset()) | {times})
    return lines


def _journey_minutes(outcome: Outcome, rules: Instance) -> Floats | None:
    """Two rows for the OD pairs of `rules`: the perceived minutes and the minutes of wait, or NaN without a route."""
    instance, plan = outcome.instance, outcome.plan
    if instance is None or plan is None or plan.network is None or plan.timetable is None or rules.demand is None:
        return None
    per_minute = instance.timetabling.units_per_minute
    if instance is not rules:
        penalty = rules.perception.change_penalty * per_minute / rules.timetabling.units_per_minute
        perception = replace(rules.perception, change_penalty=penalty)
        instance = replace(instance, demand=rules.demand, perception=perception, passenger_rules=rules.passenger_rules)
    figures = journey_figures(instance, plan.network, plan.timetable)
    minutes = np.array([figures.times, figures.waits]) / per_minute
    return np.where(np.isfinite(minutes), minutes, np.nan)
