"""`report`: one HTML page for the plan in the files."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lintegrate.cli.options import dataset_options, load, passenger_options, weights_option
from lintegrate.cli.program import Reply, command
from lintegrate.cli.replies import files_text
from lintegrate.cli.studies import figures_option
from lintegrate.errors import Fault, InputError
from lintegrate.words import counted

if TYPE_CHECKING:
    from lintegrate.formats.storage.folders import Folder

logger = logging.getLogger(__name__)


@command("report", "report plan", "report plan --out page --figures png --xlsx")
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
    help="Time-distance diagrams as figures for this many of the busiest lines.",
)
@click.option("--xlsx", is_flag=True, help="Also write the tables and each line's timetable as one workbook.")
def report(out: Path | None, figures: str, diagrams: int, xlsx: bool, **options: Any) -> Reply:
    """Make one HTML page of the plan in the files, whoever made it.

    The page works offline. It shows as many stages as the files hold, and names the rules that the plan breaks.
    The exit status is 0 for such a plan too; use `evaluate` to check a plan in a script.
    """
    from lintegrate.api import evaluate

    dataset = load(options, needs_pool=False)
    dataset.require_stops("show")
    outcome = evaluate(dataset)
    with claim_page_folder(out or dataset.path / "report") as folder:
        from lintegrate.report.parts.looks import labels_of
        from lintegrate.report.parts.page import PAGE
        from lintegrate.report.parts.workbook import WORKBOOK
        from lintegrate.report.plan.page import plan_page
        from lintegrate.report.plan.workbook import plan_workbook

        labels = labels_of(dataset)
        page = plan_page(dataset.instance, outcome, diagrams, labels)
        workbook = {WORKBOOK: plan_workbook(dataset.instance, outcome, page, labels)} if xlsx else {}
        files = folder.replace({**page.files(figures), **workbook}, restorable=False)
    written = files_text("Wrote", [folder.path / name for name in (PAGE, *workbook)])
    if outcome.evaluation and (count := len(outcome.evaluation.violations)):
        logger.warning("The plan has %s. See the top of the page.", counted(count, "violation"))
    reply = {**outcome.as_json(), "page": folder.path / PAGE, "files": files}
    return Reply(reply, f"{written}\nThe page's figures and tables are beside it.")


@contextmanager
def claim_page_folder(path: Path) -> Iterator[Folder]:
    """Lock the folder for a page. One that holds other results is refused, because the page would replace them."""
    from lintegrate.formats.storage.folders import claim_folder
    from lintegrate.report.parts.page import PAGE

    with claim_folder(path) as folder:
        holds_only_a_page = (folder.path / PAGE).exists() and not any(folder.path.glob("*.zip"))  # A day has its feed.
        if not holds_only_a_page and any(folder.path.glob("[!.]*")):
            raise InputError(Fault("this folder holds other results", "Give --out a new or empty folder", folder.path))
        yield folder
