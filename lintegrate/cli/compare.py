"""`compare`: every pipeline, and the price of sequentiality."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import click

from lintegrate.cli.options import (
    StageRange,
    dataset_options,
    effort_options,
    open_request,
    out_option,
    weights_option,
)
from lintegrate.cli.program import Reply, command
from lintegrate.cli.studies import figures_option, open_study

_NAMED_RANGES = {"seq": "1-1", "full": "1-4"}
_STATISTIC = Path("statistic", "pos.sta")


def _ranges(context: click.Context, option: click.Parameter, lists: tuple[str, ...]) -> list[tuple[int, int]]:
    names = [re.sub(r"^int[\s-]*", "", name.strip().lower()) for names in lists for name in names.split(",")]
    return [StageRange().convert(_NAMED_RANGES.get(name, name), option, context) for name in names]


@command(
    "compare",
    "compare town --time-limit 60",
    "compare town --pipelines 2-3,full --weights 0,10,1 --single-objectives --out study",
)
@dataset_options
@click.option(
    "--pipelines",
    multiple=True,
    callback=_ranges,
    metavar="LIST",
    help="Which to run beside seq, with commas between them. Default: 2-3,1-3,3-4,2-4,full.",
)
@click.option(
    "--single-objectives",
    is_flag=True,
    help="Also give the prices for travel time alone and for cost alone, and their bound.",
)
@weights_option
@effort_options
@out_option
@figures_option
def compare(
    pipelines: list[tuple[int, int]], single_objectives: bool, out: Path | None, figures: str, **options: Any
) -> Reply:
    """Run every pipeline within one time limit, and give the price of sequentiality of each.

    The page, a CSV and each plan as a dataset go to compare/, and the prices to statistic/pos.sta.
    DATASET's own plan stays as it is.
    """
    from lintegrate.formats.storage.folders import claim_folder

    with (
        open_request(options) as request,
        open_study(request, "compare", out, figures) as study,
        claim_folder((out or request.dataset.path) / _STATISTIC.parent, is_output=False) as statistics,
    ):
        from lintegrate.report.comparison_page import comparison_page, price_statistics
        from lintegrate.studies import comparison

        statistics.check_writable([_STATISTIC.name])
        result = comparison.compare(
            study.instance,
            request.weights,
            study.budget,
            request.options,
            pipelines or comparison.USUAL_RANGES,
            single_objectives,
            on_outcome=lambda outcome: study.keep(outcome.pipeline.replace(" ", "-"), outcome),
        )
        if any(entry.outcome.plan for entry in result.entries):
            statistics.replace({Path(_STATISTIC.name): price_statistics(result)}, restorable=False)
        return study.finish(result.as_json(), comparison_page(study.instance, result), result.winner)
