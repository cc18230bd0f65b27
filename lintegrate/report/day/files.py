"""The page and the workbook of a day before and a day after, as files of an output folder."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from lintegrate.day.comparison import DayComparison
from lintegrate.day.difference import DayDifference
from lintegrate.day.outcome import DayOutcome
from lintegrate.day.trips import Day
from lintegrate.formats.gtfs.patching import PatchedFeed
from lintegrate.report.day.difference import difference_remarks, differences
from lintegrate.report.day.page import day_page
from lintegrate.report.day.summary import day_remarks, remarks
from lintegrate.report.day.workbook import day_workbook
from lintegrate.report.parts.workbook import WORKBOOK

Files = dict[Path, str | bytes | None]

_PAGE_SECONDS, _WORKBOOK_SECONDS = 4e-6, 20e-6
"""About how long each takes for one call of a trip at a stop."""


def report_files(comparisons: Sequence[DayComparison], sentences: Sequence[str], kind: str, xlsx: bool) -> Files:
    """The page of a comparison for each kind of day, and with `xlsx` the workbook. `day_page` explains the rest."""
    page = day_page(comparisons, sentences, kind)
    return page.files() | ({WORKBOOK: day_workbook([own.after for own in comparisons], page)} if xlsx else {})


def planned_report_files(outcome: DayOutcome, patched: PatchedFeed, xlsx: bool) -> Files:
    """The same for planned days, with the names that their trips and blocks have in the new feed."""
    comparisons = list(map(DayComparison.of, outcome.days, outcome.problem.demands, patched.days))
    each_day = (f"{own.day.service.date:%A}: {' '.join(day_remarks(own))}" for own in outcome.days)
    return report_files(comparisons, [*each_day, *remarks(outcome)], "A whole day", xlsx)


def difference_report_files(difference: DayDifference, kind: str, xlsx: bool) -> Files:
    """The same for a scenario, or for two feeds."""
    each_day = (f"{own.after.day.service.date:%A}: {' '.join(differences(own))}" for own in difference.days)
    return report_files(difference.days, [*each_day, *difference_remarks(difference)], kind, xlsx)


def report_seconds(days: Sequence[Day], xlsx: bool) -> float:
    """How much of a time limit to keep for these files."""
    return sum(len(day.service.calls) for day in days) * (_PAGE_SECONDS + xlsx * _WORKBOOK_SECONDS)
