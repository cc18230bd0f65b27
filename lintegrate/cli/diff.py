"""`diff`: two plans for one network, or a day of two feeds, side by side."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from lintegrate.cli.day import scoring_options
from lintegrate.cli.options import dataset_options, load, passenger_options, weights_option
from lintegrate.cli.program import Reply, command, invocation
from lintegrate.cli.progress import showing_progress
from lintegrate.cli.replies import files_text
from lintegrate.cli.report import claim_page_folder
from lintegrate.cli.studies import figures_option
from lintegrate.errors import Fault, InputError

_FOR_FEEDS = ("date", "after_date", "recovery", "min_recovery", "routes", "modes", "demand", "depots")
_FOR_BOTH = ("before", "after", "out", "settings", "as_json", "quiet")


@command(
    "diff",
    "seq town --out today",
    "diff today plan",
    "diff today plan --out changes",
    "diff winter.zip summer.zip --date 2026-03-17 --after-date 2026-07-14",
)
@click.argument("before", type=click.Path(exists=True, path_type=Path))
@click.argument("after", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Also write a page with a map to this folder, with its tables and a page for each plan.",
)
@figures_option
@weights_option
@passenger_options
@dataset_options
@click.option("--date", metavar="YYYY-MM-DD", help="For feeds: the service day. Default: a usual weekday.")
@click.option("--after-date", metavar="YYYY-MM-DD", help="For feeds: another service day for AFTER.")
@scoring_options
def diff(before: Path, after: Path, out: Path | None, figures: str, **options: Any) -> Reply:
    """Show how two plans for one network, or two feeds, differ: figures, lines, and who gains and who loses.

    BEFORE and AFTER are datasets that hold a plan, or GTFS feeds, whoever made them. Neither is changed. Options apply
    to both. The options from --date on are for feeds, and so are --out and --set.
    """
    from lintegrate.diff_api import are_feeds, refuse_options

    context = click.get_current_context()
    given = {
        own.name: own.opts[0]
        for own in context.command.params
        if own.name not in _FOR_BOTH and context.get_parameter_source(str(own.name)) is ParameterSource.COMMANDLINE
    }
    if are_feeds(before, after):
        refuse_options([flag for name, flag in given.items() if name not in _FOR_FEEDS], "plans")
        return _of_feeds(before, after, out, {name: options[name] for name in (*_FOR_FEEDS, "settings")})
    refuse_options([flag for name, flag in given.items() if name in _FOR_FEEDS], "feeds")
    return _of_plans(before, after, out, figures, options)


def _of_feeds(before: Path, after: Path, out: Path | None, options: dict[str, Any]) -> Reply:
    with ExitStack() as stack:
        report = stack.enter_context(showing_progress(invocation(), None))
        from lintegrate.diff_api import diff_feeds
        from lintegrate.report.day.difference import difference_summary
        from lintegrate.report.day.files import difference_report_files
        from lintegrate.report.parts.page import PAGE

        if out is not None and any(feed.resolve().is_relative_to(out.resolve()) for feed in (before, after)):
            raise InputError(Fault("a feed lies in this folder, where it would be replaced", "Use another --out", out))
        folder = None if out is None else stack.enter_context(claim_page_folder(out))
        difference = diff_feeds(before, after, **options, on_progress=report)
        reply, text = difference.as_json() | {"page": None}, difference_summary(difference)
        if folder is not None:
            files = difference_report_files(difference, "Two feeds compared", xlsx=False)
            reply |= {"page": folder.path / PAGE, "files": folder.replace(files, restorable=False)}
            text += f"\n{files_text('Wrote', [folder.path / PAGE])}"
    return Reply(reply, text)


def _of_plans(before: Path, after: Path, out: Path | None, figures: str, options: dict[str, Any]) -> Reply:
    from lintegrate.report.difference.page import DifferenceReport
    from lintegrate.report.parts.looks import date_of, labels_of
    from lintegrate.report.parts.page import PAGE
    from lintegrate.report.plan.cautions import cautions
    from lintegrate.studies import stored_pair

    old, new = (load(options | {"dataset": path}, needs_pool=False) for path in (before, after))
    difference = stored_pair.diff(old, new)
    labels = labels_of(old), labels_of(new)
    report = DifferenceReport(difference, _titles(old.path, new.path), labels, (date_of(old), date_of(new)))
    reply: dict[str, Any] = difference.as_json() | {"page": None, "files": []}
    text = report.as_text()
    for name, outcome, own in zip(("before", "after"), (difference.before, difference.after), labels, strict=True):
        reply[name] |= {"files": [], "warnings": list(cautions(outcome, own))}  # Now it has all keys of `evaluate`.
    if out is not None:
        with claim_page_folder(out) as folder:
            reply |= {"page": folder.path / PAGE, "files": folder.replace(report.files(figures), restorable=False)}
        text += f"\n\n{files_text('Wrote', [folder.path / PAGE])}"
    return Reply(reply, text)


# BEFORE and AFTER take the place of the argument DATASET.
diff.params = [parameter for parameter in diff.params if parameter.name != "dataset"]


def _titles(before: Path, after: Path) -> tuple[str, str]:
    """The folders' names, with as many of their parents as it takes to tell them apart."""
    old, new = before.resolve().parts, after.resolve().parts
    count = next((count for count in range(1, len(old) + 1) if old[-count:] != new[-count:]), 1)
    return "/".join(old[-count:]), "/".join(new[-count:])
