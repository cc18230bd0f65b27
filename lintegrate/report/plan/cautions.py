"""What a planner should know about a plan even though it keeps every rule, in sentences for warnings and pages."""

from __future__ import annotations

from collections.abc import Iterator

from lintegrate.lines.calls import broken_promises
from lintegrate.planning.outcome import Outcome
from lintegrate.report.parts.looks import Labels, line_in_words
from lintegrate.words import amount, counted

_LEAST_SHARE = 0.02
"""A term below this share of the objective hardly affects the plan."""
_IMPLAUSIBLE_LOAD_FACTOR = 3.0
"""At this mean load factor the demand is more likely to be misread than the vehicles are to be too few."""


def cautions(outcome: Outcome, labels: Labels, name: str = "") -> Iterator[str]:
    """Warnings about the service, and of weights that drown one term."""
    yield from service_cautions(outcome, labels, name)
    yield from _lopsided(outcome)


def service_cautions(outcome: Outcome, labels: Labels, name: str = "") -> Iterator[str]:
    """Warnings of overfull vehicles, implausible demand and broken connections."""
    yield from overfull(outcome, labels, name)
    yield from _broken_promises(outcome, labels)


def value_of_time_text(outcome: Outcome) -> str:
    """What the weights imply that an hour of a passenger's time is worth, as a sentence."""
    if outcome.value_of_time is None:
        return "Operating cost has no weight, so the weights imply no value of time."
    return f"The weights value a passenger's hour at {amount(outcome.value_of_time)}, in the money of the costs."


def implausible_demand(outcome: Outcome) -> str:
    """The sentences that say so if the demand is more likely misread than the vehicles are too few, or else nothing."""
    journeys = outcome.evaluation.journeys if outcome.evaluation else None
    has_vehicles = outcome.instance is not None and bool(outcome.instance.pool)
    if journeys is None or not has_vehicles or journeys.mean_load_factor < _IMPLAUSIBLE_LOAD_FACTOR:
        return ""
    return (
        f"The demand is {journeys.mean_load_factor:,.1f} times all the places on offer, so OD.giv may not be per "
        "period. If it counts a whole day, scale it with the setting lintegrate_demand_factor."
    )


def overfull(outcome: Outcome, labels: Labels, name: str = "", planner: str = "full and int 1-3") -> Iterator[str]:
    """The worst overfull drive and what helps. `name` is the plan of a study, and `planner` the command to repeat."""
    instance, journeys = outcome.instance, outcome.evaluation.journeys if outcome.evaluation else None
    if instance is None or not instance.pool or journeys is None:  # Timetabling libraries have no vehicles.
        return
    fullest, count = journeys.fullest, journeys.overfull_drives
    if fullest is None or not count:
        return
    vehicles = f"In {name}, vehicles" if name else "Vehicles"
    origin, destination = map(instance.ptn.stop_name, (fullest.origin, fullest.destination))
    line = line_in_words(fullest.line, labels)
    minute = fullest.departure / instance.timetabling.units_per_minute
    option = "A higher --crowding" if instance.passenger_rules.crowding else "--crowding 10"
    advice = f" {option} makes {planner} plan more places, as far as --max-frequency and Load.giv allow."
    if likely_cause := implausible_demand(outcome):
        yield likely_cause
    yield (
        f"{vehicles} are overfull on {counted(count, 'drive')} a period. The worst is {line} "
        f"from stop {origin} to {destination} at minute {minute:.4g}, with {round(fullest.load, 1):,g} passengers in "
        f"{fullest.capacity:,g} places ({journeys.highest_load_factor:,.0%}).{'' if likely_cause else advice}"
    )


def _broken_promises(outcome: Outcome, labels: Labels) -> Iterator[str]:
    """The timed transfers and through-runs of an imported feed that have become longer, with the worst of them."""
    instance, plan = outcome.instance, outcome.plan
    if instance is None or plan is None or plan.network is None or plan.timetable is None:
        return
    if broken := broken_promises(instance, plan.network, plan.timetable):
        worst, events = max(broken, key=lambda change: broken[change][0] - broken[change][1]), plan.network.events
        ends = plan.network.activities.tail[worst], plan.network.activities.head[worst]
        feeder, onward = (line_in_words(int(events.line[event]), labels) for event in ends)
        now, promised = (time / instance.timetabling.units_per_minute for time in broken[worst])
        yield (
            f"Broken: {counted(len(broken), 'connection')} that the feed guarantees, as a timed transfer or a "
            f"through-run. At stop {instance.ptn.stop_name(int(events.stop[ends[0]]))}, the one from {feeder} to "
            f"{onward} takes {now:.4g} minutes instead of {promised:.4g}."
        )


def _lopsided(outcome: Outcome) -> Iterator[str]:
    """A weight of 0 is taken to be meant, so it gets no warning."""
    terms = outcome.terms(rerouted=True)
    if terms is None or min(terms) <= 0 or (share := min(terms) / sum(terms)) >= _LEAST_SHARE:
        return
    name, change = ("Travel time", "higher") if terms[0] < terms[1] else ("Operating cost", "lower")
    yield (
        f"{name} is only {share:.1%} of the objective, so it hardly counts. {value_of_time_text(outcome)} "
        f"If that is not meant, give a {change} --value-of-time."
    )
