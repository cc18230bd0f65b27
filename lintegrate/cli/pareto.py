"""`pareto`: travel time against cost."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from lintegrate.cli.options import (
    Number,
    WeightList,
    dataset_options,
    effort_options,
    line_options,
    max_vehicles_option,
    out_option,
    passenger_options,
    value_of_time_option,
)
from lintegrate.cli.program import Reply, command
from lintegrate.cli.studies import figures_option, open_study
from lintegrate.planning.effort import settings_of


def _caps(context: click.Context, option: click.Parameter, lists: tuple[str, ...]) -> list[int]:
    whole: click.ParamType = click.IntRange(1)
    return [whole.convert(cap, option, context) for caps in lists for cap in caps.split(",")]


@command(
    "pareto",
    "pareto town --time-limit 120",
    "pareto town --weights 0,1,1 --weights 5,0.5,1 --caps 24,28 --out study",
)
@dataset_options
@click.option(
    "--weights",
    "weightings",
    type=WeightList(),
    multiple=True,
    help="Run full at these weights, and also int 1-3 if A is not 0. May be repeated. Default: picked as it goes.",
)
@click.option(
    "--caps",
    multiple=True,
    callback=_caps,
    metavar="N,N,...",
    help="Find the fastest plan with at most this many vehicles. Default: picked as it goes.",
)
@click.option(
    "--points",
    type=click.IntRange(0, 100),
    metavar="N",
    help="How many weights, and how many caps, to pick at most. Default: 3, and with new lines what the time allows.",
)
@click.option(
    "--tolerance",
    type=Number(0, 1),
    default=0.001,
    show_default=True,
    metavar="SHARE",
    help="A plan is ideal if no other saves more than this share of its travel time or cost.",
)
@value_of_time_option
@passenger_options
@line_options
@max_vehicles_option
@effort_options
@out_option
@figures_option
def pareto(
    weightings: tuple[tuple[float, ...], ...],
    caps: list[int],
    points: int | None,
    tolerance: float,
    out: Path | None,
    figures: str,
    **options: Any,
) -> Reply:
    """Find the plans between the least travel time and the least cost, within one time limit.

    The page, a CSV and each plan as a dataset go to pareto/. DATASET's own plan stays as it is.
    With --out, DIR holds the plan that is best at the first --weights or at --value-of-time.
    """
    settings_of(options | {"weights": next(iter(weightings), None)})  # This refuses both kinds of weights at once.
    with open_study(options, "pareto", out, figures) as study:
        from lintegrate import api
        from lintegrate.report.pareto.page import pareto_page
        from lintegrate.transit.rules import Weights

        front = api.pareto(
            study.dataset,
            study.effort,
            weights=weightings,
            caps=caps,
            points=points,
            tolerance=tolerance,
            on_progress=study.request.budget.report,
            on_point=lambda point: study.add(point.name, point.outcome),
            interrupt=study.request.budget.interrupt,
        )
        weights = Weights(*weightings[0]) if weightings else study.dataset.weights
        best = front.best_at(weights)
        chosen = replace(best.outcome, weights=weights) if best else None
        return study.finish(front.as_json(), pareto_page(study.instance, front, weights, study.labels), chosen)
