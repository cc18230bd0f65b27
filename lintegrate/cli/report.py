"""`report`: one HTML page for the plan in the files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from lintegrate.cli.options import dataset_options, load, passenger_options, weights_option
from lintegrate.cli.program import Reply, command
from lintegrate.cli.replies import files_text
from lintegrate.cli.studies import figures_option
from lintegrate.errors import Fault, InputError


@command("report", "report plan", "report plan --out page --figures png")
@dataset_options
@weights_option
@passenger_options
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder for the page, its figures and its tables. Default: DATASET/report.",
)
@figures_option
@click.option(
    "--diagrams",
    type=click.IntRange(0),
    default=8,
    show_default=True,
    metavar="N",
    help="Time-distance diagrams for this many of the busiest lines.",
)
def report(out: Path | None, figures: str, diagrams: int, **options: Any) -> Reply:
    """Make one HTML page of the plan in the files, whoever made it.

    The page works offline. It shows as many stages as the files hold, and names the rules that the plan breaks.
    """
    from lintegrate.api import evaluate
    from lintegrate.formats.storage.folders import claim_folder

    dataset = load(options, needs_pool=False)
    if dataset.kind == "pesplib":
        raise InputError(Fault("a PESPlib file has no stops or lines to show", "Use `evaluate`", dataset.path))
    outcome = evaluate(dataset)
    with claim_folder(out or dataset.path / "report") as folder:
        from lintegrate.report.page import PAGE
        from lintegrate.report.plan_page import plan_page

        if not (folder.path / PAGE).exists() and any(folder.path.glob("[!.]*")):  # or it would replace a plan
            raise InputError(Fault("this folder holds other results", "Give --out a new or empty folder", folder.path))
        files = folder.replace(plan_page(dataset.instance, outcome, diagrams).files(figures), restorable=False)
    page = folder.path / PAGE
    text = f"{files_text('Wrote', [page])}\nIts figures and tables are beside it."
    return Reply({**outcome.as_json(), "page": page, "files": files}, text)
