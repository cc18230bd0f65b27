"""`diff`: two plans for one network side by side."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from lintegrate.cli.options import dataset_options, load, passenger_options, weights_option
from lintegrate.cli.program import Reply, command
from lintegrate.cli.replies import files_text
from lintegrate.cli.report import claim_page_folder
from lintegrate.cli.studies import figures_option


@command("diff", "seq town --out today", "diff today plan", "diff today plan --out changes")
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
def diff(before: Path, after: Path, out: Path | None, figures: str, **options: Any) -> Reply:
    """Show how two plans for one network differ: figures, lines, and who gains and who loses.

    BEFORE and AFTER are datasets that hold a plan, whoever made it. Neither is changed. Options apply to both.
    """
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
