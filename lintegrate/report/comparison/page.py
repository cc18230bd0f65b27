"""The table, the statistics and the page of a comparison of pipelines."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from lintegrate.report.comparison import text
from lintegrate.report.parts.looks import Labels, labels_for
from lintegrate.report.parts.page import Column, Page, Picture, Section, Table
from lintegrate.report.plan.cautions import cautions
from lintegrate.report.plan.terms import Terms
from lintegrate.report.study.figures import price_figure, price_text, signed, trade_off_figure
from lintegrate.report.study.links import differing_lines, links_to
from lintegrate.report.study.tables import COST_COLUMNS, journey_table, no_plan_warnings, run_table, travel_time_column
from lintegrate.studies.optimum import has_price
from lintegrate.studies.pricing import Comparison
from lintegrate.transit.instance import Instance
from lintegrate.words import counted

_PRICES = (
    "seq plans lines (stage 1), routes (2), timetable (3) and vehicles (4) in turn. int K-L plans stages K to L at "
    "once, and full all four. A price is how far a plan's objective lies above the optimum. A range runs from the "
    "price against the best plan found, which the two parts add up to, to the price against a proved bound."
)
_PIPELINE = Column("pipeline", "Pipeline", kind="plan")


def price_statistics(comparison: Comparison) -> str:
    """The text of pos.sta: LinTim's sorted `key; value` rows. A price has a key of its own only if it is proved."""
    values: dict[str, Any] = {**comparison.optimum._asdict(), "advance_bound": comparison.advance_bound.price}
    values["single_objective_bound"] = comparison.single_objective_bound
    prices = {f"single_{name}": single.price for name, single in comparison.single_objectives.items()}
    for entry in comparison.entries:
        name, figures = re.sub(r"\W", "_", entry.outcome.pipeline), entry.as_json()
        values |= {f"{name}_{key}": figures[key] for key in ("objective", "f3", "f3_rerouted", "f4", "vehicles", "gap")}
        prices |= {name: entry.price, f"{name}_rerouted": entry.rerouted_price}
    if len(comparison.ties.outcomes) > 1:
        values |= {f"seq_ties_{key}": comparison.ties.as_json()[key] for key in ("runs", "best", "worst")}
    for name, (lower, upper) in prices.items():
        values |= {f"{name}_lower": lower, f"{name}_upper": upper, name: lower if lower == upper else None}
    return "".join(f"pos_{key}; {value:.12g}\n" for key, value in sorted(values.items()) if value is not None)


def comparison_page(instance: Instance, comparison: Comparison, labels: Labels | None = None) -> Page:
    """The prices of sequentiality as tables and as bars, travel time against cost, the ties and the bounds."""
    table = run_table([entry.as_json() for entry in comparison.entries])
    outcomes = {entry.outcome.pipeline: entry.outcome for entry in comparison.entries}
    terms = Terms.of(instance)
    prices: list[Table | Picture] = [_price_table(comparison, table, terms)]
    if comparison.winner:
        note = "A bar is the price against the best plan found; a whisker reaches to that against the proved bound."
        prices.append(Picture("prices", "Price of sequentiality", note, price_figure(table)))
        note = "Lower left is better."
        note += " After rerouting, everyone takes a shortest route in the finished timetable." * bool(terms.rerouted)
        figure = trade_off_figure(table[~table["strands_passengers"]])
        prices.append(Picture("trade-off", f"{terms.passengers.capitalize()} against operating cost", note, figure))
    details = [_planned_route_table(instance, comparison, table), *journey_table(outcomes, "Pipeline")]
    marks = "Pipelines marked * are guaranteed to be no worse than seq."
    sections = [
        Section("Prices", list(text.readings(instance, comparison)), prices),
        Section("Plans", [marks], details),
        *differing_lines(instance, outcomes, labels or {}),
    ]
    exports = {"pos": table}
    if len(comparison.ties.outcomes) > 1:
        exports["ties"] = _tie_data(comparison)
        sections.append(Section("Sequential plans", [], [_tie_table(exports["ties"], terms)]))
    if bounds := list(text.bounds(comparison)):
        sections.append(Section("Bounds on the price", bounds, []))
    best = comparison.reference
    advice = cautions(best, labels_for(best, instance, labels or {}), "the best plan") if best else ()
    return Page(
        "What integration is worth",
        instance.name,
        text.lead(comparison),
        list(text.key_figures(comparison)),
        sections,
        [*no_plan_warnings(outcomes), *_unpriced(comparison), *comparison.weak_figures()],
        exports,
        cautions=list(advice),
        links=links_to(outcomes),
    )


def _price_table(comparison: Comparison, table: pd.DataFrame, terms: Terms) -> Table:
    shown = table.assign(
        price=[price_text(*entry.rerouted_price) for entry in comparison.entries],
        minutes=[text.minutes(entry.outcome) if entry.outcome.plan else None for entry in comparison.entries],
    )
    columns = [
        _PIPELINE,
        Column("price", f"Price{terms.rerouted}"),
        Column("pos_rerouted_travel_time", f"From {terms.passengers}", signed),
        Column("pos_rerouted_operating_cost", "From operating cost", signed),
        Column("minutes", terms.minutes, ",.2f"),
        COST_COLUMNS[1],
    ]
    return Table(shown, columns, _PRICES)


def _planned_route_table(instance: Instance, comparison: Comparison, table: pd.DataFrame) -> Table:
    entries = comparison.entries
    shown = table.assign(
        pipeline=[e.outcome.pipeline + " *" * (e.no_worse_than_seq and e is not entries[0]) for e in entries],
        price=[price_text(*entry.price) for entry in entries],
    )
    columns = [
        _PIPELINE._replace(kind="text"),
        Column("price", "Price on planned routes"),
        Column("objective", "Objective", ",.0f"),
        travel_time_column(instance),
        COST_COLUMNS[0],
        Column("gap", "Gap", ".2%"),
        Column("seconds", "Seconds", ",.1f", page_only=True),
    ]
    if instance.passenger_rules.departure_times_count:  # Passengers then choose their routes in every plan.
        del columns[1]
    return Table(shown, columns, "The gap is what remains unproved in the stages that were solved at once.")


def _tie_data(comparison: Comparison) -> pd.DataFrame:
    rows = []
    for outcome in comparison.ties.outcomes:
        objective = outcome.rerouted_objective if has_price(outcome) else None
        lower, upper = comparison.rerouted_optimum.price(objective)
        prices = {"objective_rerouted": objective, "pos_rerouted_lower": lower, "pos_rerouted_upper": upper}
        rows.append({"name": text.name_of(comparison, outcome), **outcome.as_json(), **prices})
    return run_table(rows)


def _tie_table(ties: pd.DataFrame, terms: Terms) -> Table:
    ties = ties.assign(price=list(map(price_text, ties["pos_rerouted_lower"], ties["pos_rerouted_upper"])))
    columns = [
        Column("name", "Plan", kind="text"),
        Column("price", f"Price{terms.rerouted}"),
        Column("objective_rerouted", f"Objective{terms.rerouted}", ",.0f"),
        Column("f1", "Line cost, f1", ",.2f", page_only=True),
        Column("f2", "f2", ",.0f"),
        COST_COLUMNS[1],
    ]
    return Table(
        ties, columns, "seq 2 has the stage-1 optimum with the least f2. The later ones draw theirs at random."
    )


def _unpriced(comparison: Comparison) -> Iterator[str]:
    """Plans without a price, and a baseline whose price is not that of a permitted plan."""
    if names := [entry.outcome.pipeline for entry in comparison.entries if entry.strands_passengers]:
        yield f"No price for {', '.join(names)}: the lines leave passengers unserved whom other lines can serve."
    evaluation = comparison.baseline and comparison.baseline.outcome.evaluation
    if evaluation and evaluation.violations:
        broken = counted(len(evaluation.violations), "rule")
        yield f"The baseline breaks {broken} that the other plans keep. First: {evaluation.violations[0].text}"
