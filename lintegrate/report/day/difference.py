"""A day before and a day after in a few lines for the terminal."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial import KDTree

from lintegrate.day.changes import timed_transfers
from lintegrate.day.comparison import DayComparison, Side
from lintegrate.day.difference import DayDifference, stops_only_in
from lintegrate.day.rules import HOUR, MINUTE
from lintegrate.day.scenarios.outcome import ScenarioOutcome
from lintegrate.day.tables import route_name
from lintegrate.day.trips import NO_TRIP, links_of
from lintegrate.formats.gtfs.times import short_time
from lintegrate.report.day.summary import figures_table, rules_remark
from lintegrate.report.terminal import fitted, text_table
from lintegrate.words import counted, set_off

_LISTED_ROUTES, _NAMED_STOPS = 20, 3


def difference_summary(difference: DayDifference) -> str:
    """For each kind of day the figures, the routes that differ and what to know of them; then what holds for all."""
    if isinstance(difference, ScenarioOutcome) and difference.planned.refusal:
        return fitted(difference.planned.refusal)
    parts = []
    for own in difference.days:
        sides = own.before, own.after
        plans = {f"{side.title}, own blocks": side.published for side in sides}
        plans |= {f"{side.title}, best blocks": side.scored for side in sides}
        parts += [fitted(_heading(own)), figures_table(plans), _routes_table(own), fitted(" ".join(differences(own)))]
    return "\n\n".join([*filter(None, parts), "\n".join(map(fitted, difference_remarks(difference)))])


def differences(comparison: DayComparison) -> list[str]:
    """Sentences on how two timetables differ, and on what a reader could misread in their figures."""
    counts = {"added": comparison.added, "removed": comparison.removed, "moved": comparison.moved}
    changed = [f"{counted(len(trips), 'trip')} {verb}" for verb, trips in counts.items() if len(trips)]
    return [
        f"{', '.join(changed)}." if changed else "Both have the same departures.",
        *_on_stops(comparison),
        *_on_promises(comparison),
        *_on_the_fleet(comparison),
    ]


def difference_remarks(difference: DayDifference) -> list[str]:
    """Sentences on what the figures rest on."""
    estimate = (
        "The demand is an estimate from the stops of both timetables alike, so the minutes are only a guide. "
        "Give counts with --demand."
    )
    own = _on_the_scenario(difference) if isinstance(difference, ScenarioOutcome) else ()
    return [*own, *[estimate] * difference.days[0].demand_is_estimate, rules_remark(difference.after.day.rules)]


def _on_the_scenario(outcome: ScenarioOutcome) -> Iterator[str]:
    problem = outcome.planned.problem
    for route, stop, first, last, headway in outcome.placings:
        times = f"every {headway / MINUTE:g} minutes from {short_time(first)} to {short_time(last)}"
        yield f"{set_off(route)} leaves {set_off(stop)} {times if first < last else f'at {short_time(first)}'}."
    if problem.rules.max_shift:
        unmoved = outcome.planned.days[0].today.score
        yield (
            f"Other trips may move too, so the difference is not the scenario's alone. Without --max-shift it has "
            f"{counted(unmoved.operation.vehicles, 'vehicle')}, a cost of {unmoved.operation.cost:,.0f} and "
            f"{unmoved.minutes:.2f} minutes."
        )
    else:
        yield "All other trips stay, so the difference is the scenario's own. --max-shift lets them move too."
    if not outcome.has_plan:
        yield f"No plan was found that keeps to --max-vehicles {problem.max_vehicles}, so nothing is written."
    if any(
        problem.feed.frequencies.keys() & {source.trip for source in own.sources.values()} & own.removed
        for own in outcome.revisions
    ):
        yield "Rows of frequencies.txt that the scenario changes have become trips with exact times."
    if left := outcome.planned.weekdays_left:
        yield f"Left as they were, since other trips run then: {', '.join(left)}. --date weekdays changes them too."


def _heading(comparison: DayComparison) -> str:
    def day_of(side: Side) -> str:
        date, dates = side.day.service.date, side.dates
        return f"{date:%A} {date}. Its trips run on {counted(len(dates), 'date')}, from {dates.first} to {dates.last}."

    old, new = comparison.before, comparison.after
    return day_of(old) if day_of(old) == day_of(new) else f"{old.title}: {day_of(old)}\n{new.title}: {day_of(new)}"


def _routes_table(comparison: DayComparison) -> str:
    """The routes whose trips differ, those with the greatest change in hours first."""
    sides = comparison.before, comparison.after
    names = [np.array([route_name(side.day, trip) for trip in range(len(side.day))]) for side in sides]
    trips, moved = [Counter(own.tolist()) for own in names], Counter(names[1][comparison.moved].tolist())
    hours = [
        {name: (side.day.end - side.day.start)[own == name].sum() / HOUR for name in trips[0] | trips[1]}
        for side, own in zip(sides, names, strict=True)
    ]
    changed = {*moved, *names[0][comparison.removed].tolist(), *names[1][comparison.added].tolist()}
    routes = [name for name in hours[0] if name in changed or hours[0][name] != hours[1][name]]
    routes.sort(key=lambda name: (-abs(hours[1][name] - hours[0][name]), -moved[name], name))
    rows = [
        [name, *(f"{own[name]:,}" for own in (*trips, moved)), *(f"{own[name]:,.1f}" for own in hours)]
        for name in routes[:_LISTED_ROUTES]
    ]
    headings = ["Route", "Trips before", "Trips after", "Trips moved", "Running hours before", "Running hours after"]
    more = f"\nand {counted(len(routes) - len(rows), 'more route')}" * (len(routes) > len(rows))
    return text_table(rows, headings, ["left", *["right"] * 5]) + more if rows else ""


def _on_stops(comparison: DayComparison) -> Iterator[str]:
    old, new = comparison.before, comparison.after
    for side, other, when in ((old, new, "no longer served"), (new, old, "newly served")):
        if keys := stops_only_in(side, other):
            day, rules = other.day, other.day.rules
            served = KDTree(day.position[np.unique(day.service.calls.platform)])
            position = day.position[np.isin(day.service.platforms, keys)]
            far = int((served.query(position)[0] > rules.walk_distance).sum())
            names = list(dict.fromkeys(set_off(day.service.places[key].name) for key in keys))[:_NAMED_STOPS]
            yield f"Stops that are {when}: {len(keys):,}, such as {', '.join(names)}."
            yield "While they are not served, their passengers walk to a stop nearby" + (
                f"; from {far:,} of them that is over {rules.walk_distance:g} m, and a journey counts "
                f"{rules.longest_journey:g} minutes."
                if far
                else "."
            )


def _on_promises(comparison: DayComparison) -> Iterator[str]:
    """What trips that still run have lost."""
    formerly, old, new = comparison.formerly, comparison.before.day, comparison.after.day
    if old is new:
        return
    still_run = set(formerly.tolist())

    def lost(before: Iterable[np.ndarray], after: Iterable[np.ndarray]) -> int:
        kept = set(zip(*(formerly[trips].tolist() for trips in after), strict=True))
        return sum(not still_run.isdisjoint(pair) for pair in set(zip(*before, strict=True)) - kept)

    if cut := lost(links_of(old.through), links_of(new.through)):
        yield f"Through-runs that are cut, so that passengers cannot stay on board: {cut:,}."
    if broken := lost(timed_transfers(old)[:2], timed_transfers(new)[:2]):
        yield f"Timed transfers that no longer hold: {broken:,}."


def _on_the_fleet(comparison: DayComparison) -> Iterator[str]:
    old, new = comparison.before, comparison.after
    if (tight := (_tight_links(old), _tight_links(new)))[0] != tight[1]:
        yield "Published links that are tighter than the rules, and stay allowed: {:,} before and {:,} after.".format(
            *tight
        )
    if (stranded := _stranded(new)) > _stranded(old):
        yield (
            f"Only buses run empty, so the vehicles of {counted(stranded, 'trip')} cannot go on: no trip of their "
            f"fleet begins within {new.day.rules.same_place:g} m of their end. --set same_place=METRES widens that."
        )
    running = [(side.day.end - side.day.start)[side.day.is_planned].sum() for side in (old, new)]
    if running[1] > running[0] and new.scored.score.operation.vehicles < old.scored.score.operation.vehicles:
        reasons = {
            "trips that moved fit together better": len(comparison.moved),
            "trips were removed where vehicles were short": len(comparison.removed),
            "more tight links are allowed": tight[1] > tight[0],
        }
        found = " or ".join(reason for reason, holds in reasons.items() if holds)
        yield f"More service needs fewer vehicles here, because {found or 'the trips now form other cheapest blocks'}."
        if len(comparison.moved):
            yield "Moving trips may save them without more service, too: try `lintegrate day` on the earlier feed."
    for side in (old, new):
        if side.published and (own := side.published.score.operation).at_once < own.vehicles:
            yield f"{side.title}, at most {own.at_once:,} of the {own.vehicles:,} own blocks are under way at once."


def _stranded(side: Side) -> int:
    """The trips, other than a bus's, that end a block at a stop near which no trip of their fleet ever begins."""
    day = side.day
    last = np.flatnonzero(day.is_planned & ~day.is_bus & (side.scored.plan.following == NO_TRIP))
    origins = {fleet: np.unique(day.origin[day.fleet == fleet]) for fleet in set(day.fleet[last].tolist())}
    return sum(bool(day.empty_metres(int(day.destination[trip]), origins[day.fleet[trip]]).all()) for trip in last)


def _tight_links(side: Side) -> int:
    """The links of the plan, other than through-runs, that leave no time for the rest and the empty run."""
    day, plan = side.day, side.scored.plan
    earlier, later = links_of(np.where(day.through == NO_TRIP, plan.following, NO_TRIP))
    needed = day.rest[earlier] + day.empty_seconds(day.empty_metres(day.destination[earlier], day.origin[later]))
    return int((day.gaps(earlier, later, plan.shifts) < needed).sum())
