"""The table, the statistics and the page of a comparison of pipelines."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from math import ceil
from typing import Any

import pandas as pd

from lintegrate.planning.outcome import JOURNEY_FIGURES, Outcome
from lintegrate.process.result import Status
from lintegrate.report.page import Column, Page, Picture, Section, Table
from lintegrate.report.study_figures import price_figure, price_text, trade_off_figure
from lintegrate.studies.comparison import Comparison
from lintegrate.transit.instance import Instance

FIGURE_COLUMNS = (
    Column("f3", "Travel time, f3", ",.0f"),
    Column("f4", "Cost, f4", ",.0f"),
    Column("vehicles", "Vehicles", ",.0f"),
)
_PIPELINES = (
    "seq plans lines (stage 1), routes (2), timetable (3) and vehicles (4) in turn. int K-L plans stages K to L at "
    "once, and full all four. The gap is what remains unproved in the stages that were solved at once."
)


def run_table(runs: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """A row per run of a study, with a column for each of its JSON keys that holds a single value."""
    table = pd.DataFrame({key: value for key, value in run.items() if not isinstance(value, list)} for run in runs)
    later = [name for name in (*JOURNEY_FIGURES, "f3_with_slices") if name in table]
    table = table[[*table.columns.drop(["weighted_slack", *later]), *later]]
    return table.astype({"vehicles": "Int64", "status": str})


def no_plan_warnings(outcomes: Mapping[str, Outcome]) -> Iterator[str]:
    """Why runs, given by name, ended without a plan."""
    names_by_reason: dict[str, list[str]] = {}
    for name, outcome in outcomes.items():
        if outcome.plan is None:
            names_by_reason.setdefault(outcome.reason, []).append(name)
    yield from (f"No plan for {', '.join(names)}. {reason}" for reason, names in names_by_reason.items())


def price_statistics(comparison: Comparison) -> str:
    """The text of pos.sta: LinTim's sorted `key; value` rows. A price has a key of its own only if it is proved."""
    values: dict[str, Any] = {**comparison.optimum._asdict(), "advance_bound": comparison.advance_bound.price}
    values["single_objective_bound"] = comparison.single_objective_bound
    prices = {f"single_{name}": single.price for name, single in comparison.single_objectives.items()}
    for entry in comparison.entries:
        name, figures = re.sub("[ -]", "_", entry.outcome.pipeline), entry.as_json()
        values |= {f"{name}_{key}": figures[key] for key in ("objective", "f3", "f3_rerouted", "f4", "vehicles", "gap")}
        prices |= {name: entry.price, f"{name}_rerouted": entry.rerouted_price}
    for name, (lower, upper) in prices.items():
        values |= {f"{name}_lower": lower, f"{name}_upper": upper, name: lower if lower == upper else None}
    return "".join(f"pos_{key}; {value:.12g}\n" for key, value in sorted(values.items()) if value is not None)


def comparison_page(instance: Instance, comparison: Comparison) -> Page:
    """The prices of sequentiality as a table and as bars, travel time against cost, and the bounds."""
    entries, weights = comparison.entries, comparison.weights
    table = run_table([entry.as_json() for entry in entries])
    shown = table.assign(
        pipeline=[e.outcome.pipeline + " *" * (e.no_worse_than_seq and e is not entries[0]) for e in entries],
        price=[price_text(*entry.price) for entry in entries],
        rerouted_price=[price_text(*entry.rerouted_price) for entry in entries],
    )
    columns = [
        Column("pipeline", "Pipeline", kind="text"),
        Column("price", "Price, planned routes"),
        Column("rerouted_price", "Price, after rerouting"),
        *FIGURE_COLUMNS,
        Column("objective", "Objective", ",.0f"),
        Column("seconds", "Seconds", ",.1f"),
        Column("gap", "Gap", ".2%"),
    ]
    text = (
        f"The objective is {weights.travel_time:g} × f3 + {weights.operating_cost:g} × f4. A plan's price of "
        "sequentiality is how far it lies above the optimum. Pipelines marked * are guaranteed to be no worse than seq."
    )
    parts: list[Table | Picture] = [Table(shown, columns, _PIPELINES)]
    if comparison.winner:
        note = "A bar is the price against the best plan found; a whisker reaches to that against the proved bound."
        parts.append(Picture("prices", "Price of sequentiality", note, price_figure(table)))
        note = "Lower left is better. After rerouting, everyone takes a shortest route in the finished timetable."
        figure = trade_off_figure(table[~table["strands_passengers"]])
        parts.append(Picture("trade-off", "Travel time against cost", note, figure))
    sections = [Section("Pipelines", [text], parts), Section("Bounds on the price", list(_bounds(comparison)), [])]
    warnings = list(no_plan_warnings({entry.outcome.pipeline: entry.outcome for entry in entries}))
    if stranding := [entry.outcome.pipeline for entry in entries if entry.strands_passengers]:
        warnings.append(f"No price for {', '.join(stranding)}: their lines strand passengers whom the pool can serve.")
    key_figures, lead = list(_key_figures(instance, comparison)), _lead(comparison)
    return Page("What integration is worth", instance.name, lead, key_figures, sections, warnings, {"pos": table})


def _lead(comparison: Comparison) -> str:
    winner, (best, bound) = comparison.winner, comparison.optimum
    if winner is None:
        return "No pipeline found a plan that serves all passengers."
    if comparison.optimum.proved:
        proof = "which is proved optimal"
    else:
        proof = "which is not proved optimal" + (f"; no plan is below {int(bound):,}" if bound else "")
    found = f"The best plan comes from {winner.pipeline}, with an objective of {best:,.0f}, {proof}."
    price = comparison.entries[0].price
    if price[0] is None:
        return found
    found += f" The objective of planning in turn is {price_text(*price)} above the optimum."
    if comparison.entries[0].outcome.status is not Status.OPTIMAL:
        found += " Its own stages are not all proved optimal, so more time may change that."
    return found


def _key_figures(instance: Instance, comparison: Comparison) -> Iterator[tuple[str, str]]:
    seq, winner = comparison.entries[0], comparison.winner
    if winner is None or winner.evaluation is None or seq.outcome.evaluation is None:
        return
    yield "Price of planning in turn", price_text(*seq.price)
    figures = seq.outcome.evaluation, winner.evaluation
    per_minute = instance.timetabling.units_per_minute
    minutes = [(each.f3_rerouted or 0) / (each.served or 1) / per_minute for each in figures]
    change = f"seq → {winner.pipeline}"
    yield f"Minutes per journey after rerouting, {change}", " → ".join(f"{each:,.1f}" for each in minutes)
    yield f"Vehicles, {change}", " → ".join(f"{each.vehicles:,}" for each in figures)
    if figures[0].f4 and figures[1].f4 is not None:
        yield f"Operating cost, {change}", f"{figures[1].f4 / figures[0].f4 - 1:+.1%}".replace("-", "−")


def _bounds(comparison: Comparison) -> Iterator[str]:
    price, failed = comparison.advance_bound
    if price is None:
        yield f"The bounds in advance of Schiewe and Schöbel do not apply here: {'; '.join(failed)}."
    else:
        proviso = "" if comparison.entries[0].outcome.status is Status.OPTIMAL else ", once its stages are optimal"
        yield f"By the bound in advance of Schiewe and Schöbel, the price of seq is at most {price:,.0%}{proviso}."
    if singles := comparison.single_objectives:
        prices = f"{price_text(*singles['f3'].price)} for travel time, {price_text(*singles['f4'].price)} for cost"
        bound = comparison.single_objective_bound
        limit = "They give no bound" if bound is None else f"So its price is at most {ceil(bound * 1e4) / 1e4:.2%}"
        yield f"The single-objective prices of seq: {prices}. {limit}."
