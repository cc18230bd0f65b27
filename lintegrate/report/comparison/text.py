"""What a comparison found, in sentences and key figures. They lead with the price after rerouting."""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil

from lintegrate.passengers.figures import JourneyFigures
from lintegrate.planning.outcome import Outcome
from lintegrate.process.result import Status
from lintegrate.report.plan.cautions import value_of_time_text
from lintegrate.report.plan.summary import objective_formula, travel_time_terms
from lintegrate.report.plan.terms import MINUTES_WITH_WAIT, Terms
from lintegrate.report.study.figures import price_text, signed
from lintegrate.report.study.tables import minutes_per_journey, why_no_plan
from lintegrate.studies.pricing import Comparison, Entry
from lintegrate.transit.instance import Instance
from lintegrate.words import counted


def lead(comparison: Comparison) -> str:
    """What planning in turn costs, where that comes from, and what is proved about it."""
    best, seq, optimum = comparison.reference, comparison.entries[0], comparison.rerouted_optimum
    if best is None:
        return why_no_plan(
            [entry.outcome for entry in comparison.entries if entry is not comparison.baseline], "pipeline"
        )
    target = f"the optimum ({name_of(comparison, best)})"
    if not optimum.proved:
        target = f"the best plan found ({name_of(comparison, best)})"
    lower, upper = seq.rerouted_price
    if lower is None or seq.parts is None:
        return f"Planning in turn has no price here. The objective of {target} is {optimum.best:,.0f}."
    opening = "After rerouting, planning" if Terms.of(best.instance).rerouted else "Planning"
    sentences = [f"{opening} in turn costs {lower:.1%} more than {target}{_parts(seq)}."]
    if best is not seq.outcome:
        sentences.append(f"That plan {_gains(seq.outcome, best)}.")
    if gains := comparison.gains:
        sentences.append(
            f"Integration on the pool's lines accounts for {100 * gains.integration:.1f} percentage points of that "
            f"price, and {100 * gains.new_lines:.1f} come from new lines."
        )
    elif seq.outcome.plan and seq.outcome.plan.new_lines:
        sentences.append("There is no pool and every pipeline designs its lines, so all of it comes from integration.")
    if upper is not None and upper > lower:
        sentences.append(f"The price of this sequential plan is proved to be at most {ceil(upper * 1e3) / 1e3:.1%}.")
    if seq.outcome.status is not Status.OPTIMAL:
        sentences.append("The stages of seq are not all proved optimal, so another run of it may cost more or less.")
    elif upper is not None and upper > lower:
        sentences.append("A sequential plan that breaks ties differently may cost more or less.")
    return " ".join(sentences)


def key_figures(comparison: Comparison) -> Iterator[tuple[str, str]]:
    """The price, and the minutes, the vehicles and the cost of `seq` beside those of the best plan."""
    seq, best = comparison.entries[0], comparison.reference
    if best is None or best.evaluation is None or seq.outcome.evaluation is None:
        return
    if (price := seq.rerouted_price[0]) is not None:
        against = "" if comparison.rerouted_optimum.proved else ", against the best plan found"
        yield f"Price of planning in turn{against}", f"{price:.1%}"
    if gains := comparison.gains:
        yield "Of that, from integration and from new lines", f"{gains.integration:.1%} + {gains.new_lines:.1%}"
    if len(comparison.ties.outcomes) > 1 and (price := comparison.luckiest_price[0]) is not None:
        yield f"Price of the luckiest of {len(comparison.ties.outcomes)} sequential plans", f"{price:.1%}"
    if comparison.baseline and (price := comparison.baseline.rerouted_price[0]) is not None:
        yield "Price of the baseline", f"{price:.1%}".replace("-", "−")
    before, after, change = seq.outcome.evaluation, best.evaluation, f"seq → {name_of(comparison, best)}"
    yield f"{Terms.of(best.instance).minutes}, {change}", f"{minutes(seq.outcome):,.2f} → {minutes(best):,.2f}"
    yield f"Vehicles, {change}", f"{before.vehicles:,} → {after.vehicles:,}"
    if (first := _crowded_journeys(seq.outcome)) and (second := _crowded_journeys(best)):
        yield f"Fullest vehicle, {change}", f"{first.highest_load_factor:.0%} → {second.highest_load_factor:.0%}"
    if before.f4 and after.f4 is not None:
        yield f"Operating cost, {change}", signed(after.f4 / before.f4 - 1)


def readings(instance: Instance, comparison: Comparison) -> Iterator[str]:
    """The paragraphs that follow the lead: other prices of `seq`, that of the baseline, and the objective."""
    seq, ties, baseline = comparison.entries[0], comparison.ties, comparison.baseline
    rerouted = Terms.of(instance).rerouted
    if seq.price[0] is not None and price_text(*seq.price) != price_text(*seq.rerouted_price):
        yield (
            f"On the planned routes, as in the paper, the price is {price_text(*seq.price)}. It differs because "
            "stage 2 chooses routes before there is a timetable, and this figure keeps passengers on them even where "
            "the timetable offers faster ones."
        )
    if len(ties.outcomes) > 1 and (ranked := ties.ranked):
        low, high = ranked[0].rerouted_objective, ranked[-1].rerouted_objective
        yield (
            f"{len(ties.outcomes)} sequential plans broke ties differently. Their objectives{rerouted} range "
            f"from {low:,.0f} to {high:,.0f}. The price of the luckiest is {price_text(*comparison.luckiest_price)}."
        )
    if baseline and baseline.parts and comparison.reference:
        yield (
            f"The price of the baseline{rerouted} is {price_text(*baseline.rerouted_price)}{_parts(baseline)}. "
            f"Against it, the best plan {_gains(baseline.outcome, comparison.reference)}."
        )
    if comparison.designs_after_pool:
        yield "Only full designs new lines. The other pipelines keep to the pool, and every bound holds for all lines."
    formula = objective_formula(instance, comparison.weights)
    yield f"The objective is {formula}. {value_of_time_text(seq.outcome)} {travel_time_terms(instance)}"


def bounds(comparison: Comparison) -> Iterator[str]:
    """The bounds in advance where they apply. With the single objectives, also why they do not."""
    price, failed = comparison.advance_bound
    if price is not None:
        proviso = "" if comparison.entries[0].outcome.status is Status.OPTIMAL else ", once its stages are optimal"
        yield f"By the bound in advance of Schiewe and Schöbel, the price of seq is at most {price:,.0%}{proviso}."
    if singles := comparison.single_objectives:
        if price is None:
            yield f"The bounds in advance of Schiewe and Schöbel do not apply here: {'; '.join(failed)}."
        prices = f"{price_text(*singles['f3'].price)} for travel time, {price_text(*singles['f4'].price)} for cost"
        bound = comparison.single_objective_bound
        limit = "They give no bound" if bound is None else f"So its price is at most {ceil(bound * 1e4) / 1e4:.2%}"
        yield f"The single-objective prices of seq: {prices}. {limit}."


def name_of(comparison: Comparison, outcome: Outcome) -> str:
    """The name of the pipeline. The other sequential plans are numbered from "seq 2"."""
    numbers = (number for number, tied in enumerate(comparison.ties.outcomes[1:], 2) if tied is outcome)
    return next((f"seq {number}" for number in numbers), outcome.pipeline)


def minutes(outcome: Outcome) -> float:
    """The mean minutes per journey after rerouting, as the objective counts them but without a charge for crowding."""
    total = outcome.evaluation.travel_time(rerouted=True) if outcome.evaluation else None
    if journeys := _crowded_journeys(outcome):
        total = journeys.f3_with_wait
    return minutes_per_journey(outcome, total) or 0.0


def _crowded_journeys(outcome: Outcome) -> JourneyFigures | None:
    """The figures of the journeys, if the objective charges for crowding."""
    counts = outcome.instance is not None and outcome.instance.passenger_rules.crowding
    return outcome.evaluation.journeys if counts and outcome.evaluation else None


def _parts(entry: Entry) -> str:
    if entry.parts is None or not any(entry.parts):
        return ""
    passengers = Terms.of(entry.outcome.instance).passengers
    cost = "cost" if passengers == "travel time" else "operating cost"
    return f": {signed(entry.parts.travel_time)} from {passengers} and {signed(entry.parts.operating_cost)} from {cost}"


def _gains(before: Outcome, after: Outcome) -> str:
    """What the second plan changes for passengers and for the fleet, to follow "That plan"."""
    assert before.evaluation is not None and after.evaluation is not None
    saved, fewer = (
        minutes(before) - minutes(after),
        (before.evaluation.vehicles or 0) - (after.evaluation.vehicles or 0),
    )
    mean = "the mean journey" + ", with the wait," * (Terms.of(after.instance).minutes == MINUTES_WITH_WAIT)
    journey = f"makes {mean} {abs(saved):,.2f} minutes {'shorter' if saved > 0 else 'longer'}"
    fleet = f"{counted(abs(fewer), 'vehicle')} {'fewer' if fewer > 0 else 'more'}" if fewer else "as many vehicles"
    return f"{journey if abs(saved) >= 0.005 else f'leaves {mean} as it is'} and needs {fleet}"
