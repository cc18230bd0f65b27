"""`compare`: every pipeline, and the price of sequentiality."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import click

from lintegrate.cli.options import (
    StageRanges,
    dataset_options,
    effort_options,
    line_options,
    out_option,
    passenger_options,
    weights_option,
)
from lintegrate.cli.program import Reply, command
from lintegrate.cli.studies import figures_option, open_study

_NAMED_RANGES = {"seq": "1-1", "full": "1-4"}
_STATISTIC = Path("statistic", "pos.sta")


def _ranges(context: click.Context, option: click.Parameter, lists: tuple[str, ...]) -> list[str]:
    names = [re.sub(r"^int[\s-]*", "", name.strip().lower()) for names in lists for name in names.split(",")]
    return ["int " + StageRanges().convert(_NAMED_RANGES.get(name, name), option, context) for name in names]


@command(
    "compare",
    "compare town --time-limit 60",
    "compare town --ties 8 --baseline plan --value-of-time 10 --time-limit 90",
    "compare town --pipelines 2-3,full --weights 0,10,1 --single-objectives --out study",
)
@dataset_options
@click.option(
    "--pipelines",
    multiple=True,
    callback=_ranges,
    metavar="LIST",
    help="Which to run beside seq, with commas between them, such as 1-2+3-4. Default: 2-3,1-3,3-4,2-4,full.",
)
@click.option("--orders", is_flag=True, help="Also price the other orders of planning, and each order iterated.")
@click.option(
    "--single-objectives",
    is_flag=True,
    help="Also give the prices for travel time alone and for cost alone, and their bound.",
)
@click.option(
    "--ties",
    type=click.IntRange(1, 1000),
    metavar="N",
    help="Make N sequential plans that break ties differently, and give the price of the luckiest.",
)
@click.option(
    "--baseline",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    metavar="DATASET",
    help="Also price the plan that is stored in this dataset, whoever made it.",
)
@weights_option
@passenger_options
@line_options
@effort_options
@out_option
@figures_option
def compare(
    pipelines: list[str], orders: bool, single_objectives: bool, out: Path | None, figures: str, **options: Any
) -> Reply:
    """Run every pipeline within one time limit, and give the price of sequentiality of each.

    The page, a CSV and each plan as a dataset go to compare/, and the prices to statistic/pos.sta.
    DATASET's own plan stays as it is.
    """
    from lintegrate.formats.storage.folders import claim_folder

    with (
        open_study(options, "compare", out, figures, orders) as study,
        claim_folder((out or study.dataset.path) / _STATISTIC.parent, is_output=False) as statistics,
    ):
        from lintegrate import api
        from lintegrate.report.comparison.page import comparison_page, price_statistics

        statistics.check_writable([_STATISTIC.name])
        result = api.compare(
            study.dataset,
            study.effort,
            pipelines=pipelines,
            orders=orders,
            single_objectives=single_objectives,
            on_progress=study.request.budget.report,
            on_outcome=lambda outcome: study.add(outcome.pipeline, outcome),
            interrupt=study.request.budget.interrupt,
        )
        if len(result.ties.outcomes) > 1 and result.ties.ranked:
            study.keep("seq-luckiest", result.ties.ranked[0])
        if result.baseline:
            study.draw(result.baseline.outcome.pipeline, result.baseline.outcome)
        if any(entry.outcome.plan for entry in result.entries):
            statistics.replace({Path(_STATISTIC.name): price_statistics(result)}, restorable=False)
        return study.finish(result.as_json(), comparison_page(study.instance, result, study.labels), result.winner)
