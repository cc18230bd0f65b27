"""A plan's outcome as a command's reply."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lintegrate.cli.program import Exit, Reply
from lintegrate.process.result import Status
from lintegrate.report.terminal import fitted

if TYPE_CHECKING:
    from lintegrate.formats.dataset import Dataset
    from lintegrate.planning.outcome import Outcome


def outcome_reply(dataset: Dataset, outcome: Outcome, files: Sequence[Path]) -> Reply:
    """The figures, what was proved, and where the files are."""

    def text() -> str:
        from lintegrate.report.parts.looks import labels_of
        from lintegrate.report.plan.summary import summary

        figures = summary(outcome.instance or dataset.instance, outcome, labels_of(dataset))
        return f"{figures}\n{files_text('Wrote', files)}"

    has_plan = outcome.status in (Status.OPTIMAL, Status.FEASIBLE)
    return Reply(outcome.as_json() | {"files": files}, text, Exit.DONE if has_plan else Exit.NO_PLAN)


def files_text(verb: str, files: Sequence[Path]) -> str:
    """One sentence that says where these files are."""
    paths = [_short(file) for file in files]
    if len(paths) <= 2:
        return fitted(f"{verb} {' and '.join(map(str, paths)) or 'no file'}.")
    folders = sorted({path.parent for path in paths})
    return fitted(f"{verb} {len(paths)} files in {_listed(folders)}.")


def _listed(folders: Sequence[Path]) -> str:
    if len(folders) == 1 or len({folder.is_absolute() for folder in folders}) > 1:
        return ", ".join(map(str, folders))
    common = Path(os.path.commonpath(folders))
    inside = ", ".join(f"{folder.relative_to(common)}/" for folder in folders if folder != common)
    return f"{common} ({inside})" if common.name else inside


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
