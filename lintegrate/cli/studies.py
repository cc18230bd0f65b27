"""What `compare` and `pareto` share: the folder that their plans and their page go to, and the time for that."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lintegrate.cli.options import Request, open_request
from lintegrate.cli.program import Exit, Reply, invocation
from lintegrate.cli.replies import files_text
from lintegrate.planning.pipeline import Pipeline
from lintegrate.report.terminal import fitted

if TYPE_CHECKING:
    from lintegrate.formats.output import Output
    from lintegrate.formats.storage.folders import Folder
    from lintegrate.planning.effort import Effort
    from lintegrate.planning.outcome import Outcome
    from lintegrate.report.parts.page import Page

_PLAN_FOLDER = re.compile(r"seq|seq-luckiest|full|full-on-the-pool|int-[\d+-]+|plan-\d+|\w+,\w+,\w+(-iterated)?")
_DRAWING_SECONDS = 1.0
"""Kept back for the page. On a slow machine it is the time that the drawing libraries took to load."""

figures_option = click.option(
    "--figures",
    type=click.Choice(["svg", "png"], case_sensitive=False),
    default="svg",
    show_default=True,
    help="The format of the figure files beside the page.",
)


class Study:
    """A running study. `top` is the dataset that `--out` names."""

    def __init__(self, request: Request, folder: Folder, top: Output | None, figures: str) -> None:
        began = time.monotonic()
        from lintegrate.report.parts.looks import labels_of

        self._drawing_seconds = max(_DRAWING_SECONDS, time.monotonic() - began)
        self.request, self.dataset, self.instance = request, request.dataset, request.dataset.instance_for(1, 4)
        self._folder, self._top, self._figures = folder, top, figures
        self._kept: set[str] = set()
        self._pages: dict[Path, str | bytes | None] = {}
        self.labels = labels_of(self.dataset)

    @property
    def effort(self) -> Effort:
        """The user's effort, with a time limit that starts now and ends early enough to draw the page."""
        return self.request.effort.after(invocation().counted_seconds + self._drawing_seconds)

    def keep(self, name: str, outcome: Outcome) -> None:
        """Write the plan, if there is one, as a whole dataset of this name."""
        from lintegrate.formats.output import open_output

        if outcome.plan is not None:
            with open_output(self.dataset, self._folder.path / name) as output:
                self._write(output, outcome)
            self._kept.add(name)

    def add(self, name: str, outcome: Outcome) -> None:
        """Keep a run's plan, and draw its page now, so that the drawing is not left until the time is up."""
        self.keep(name.replace(" ", "-"), outcome)
        self.draw(name, outcome)

    def draw(self, name: str, outcome: Outcome) -> None:
        """Make the page of a plan to which the study's page links, if there is a plan."""
        from lintegrate.report.parts.looks import labels_for
        from lintegrate.report.study.links import linked_page

        if outcome.plan is not None:
            self._pages |= linked_page(name, outcome, labels_for(outcome, self.instance, self.labels))

    def finish(self, data: Mapping[str, Any], page: Page, best: Outcome | None) -> Reply:
        """Write the page, and the best plan for `--out`. A study without any plan leaves earlier results alone."""
        from lintegrate.report.parts.page import PAGE
        from lintegrate.report.study.conditions import with_conditions

        conditions = self.request.effort.conditions()
        page = with_conditions(page, conditions)
        text, path = page.as_text(), None
        if self._kept:
            self._folder.replace(page.files(self._figures) | self._pages, restorable=False)
            self._clear_earlier_plans()
            path = self._folder.path / PAGE
            text += f"\n\n{files_text('Wrote', [path])}\nEach new plan is a dataset in a folder beside it."
        if self._top and best:
            self._write(self._top, best)
            text += fitted(f"\nThe best plan is also the dataset {self._top.folder}.")
        return Reply({**data, **conditions, "page": path}, text, Exit.DONE if best else Exit.NO_PLAN)

    def _write(self, output: Output, outcome: Outcome) -> None:
        assert outcome.plan is not None and outcome.evaluation is not None
        output.write(self.instance, outcome.plan, outcome.evaluation, range(1, 5), outcome.blocks, outcome.weights)

    def _clear_earlier_plans(self) -> None:
        """Take away the plans of an earlier study that the page does not show. `restore` brings each back."""
        from lintegrate.formats.storage.folders import claim_folder
        from lintegrate.formats.storage.journal import STATE_FOLDER

        for path in self._folder.path.iterdir():
            if _PLAN_FOLDER.fullmatch(path.name) and path.name not in self._kept and (path / STATE_FOLDER).is_dir():
                with claim_folder(path) as earlier:
                    earlier.replace({})


@contextmanager
def open_study(
    options: dict[str, Any], name: str, out: Path | None, figures: str, orders: bool = False
) -> Iterator[Study]:
    """Read the dataset, and lock the folder of this name in it, or in `out`, before anything is solved."""
    from lintegrate.formats.output import open_output
    from lintegrate.formats.storage.folders import claim_folder

    with ExitStack() as stack:
        request = stack.enter_context(open_request(options, pipeline=Pipeline.of_study(orders)))
        top = stack.enter_context(open_output(request.dataset, out, keep_studies=True)) if out else None
        yield Study(request, stack.enter_context(claim_folder((out or request.dataset.path) / name)), top, figures)
