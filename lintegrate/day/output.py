"""The files of a planned day: the feed that goes back, and what lies beside it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from itertools import repeat
from pathlib import Path

import pandas as pd

from lintegrate.day.comparison import DayComparison
from lintegrate.day.difference import DayDifference
from lintegrate.day.outcome import FEED_FILE, DayOutcome
from lintegrate.day.rules import MINUTE
from lintegrate.day.tables import blocks_table, moved_trips_table, movements
from lintegrate.formats.gtfs.patching import DayChange, PatchedFeed, patched_feed
from lintegrate.formats.gtfs.revision import Revision
from lintegrate.formats.gtfs.supplements import EmptyRun, supplement_files
from lintegrate.formats.tables.csv_files import csv_bytes

_RESULT_VERSION = 1


def new_feed(outcome: DayOutcome, revisions: Sequence[Revision] = ()) -> PatchedFeed:
    """The user's feed with the new times and blocks. A scenario has a revision for each day."""
    changes = [
        DayChange(own.day.service, MINUTE * own.new.plan.shifts, own.new.plan.tours(own.day), revision)
        for own, revision in zip(outcome.days, revisions or repeat(Revision()), strict=False)
    ]
    return patched_feed(outcome.problem.feed, changes)


def day_files(outcome: DayOutcome, patched: PatchedFeed, scenario: DayDifference | None = None) -> dict[Path, bytes]:
    """The content of each file, by its name in the output folder. A scenario says itself how it differs from today."""
    compared = scenario.days if scenario else map(DayComparison.of, outcome.days, outcome.problem.demands, patched.days)
    each_day = list(zip(outcome.days, patched.days, strict=True))
    runs = [
        EmptyRun(block, written.service_id, run.kind, *run[2:6], own.day.service.trips[run.trip].route)
        for own, written in each_day
        for block, tour in zip(written.block_ids, own.new.plan.tours(own.day), strict=True)
        for run in movements(own.day, own.new.plan, tour)
        if run.kind
    ]
    figures = {key: value for key, value in (scenario or outcome).as_json().items() if key not in ("feed", "files")}
    files = {
        FEED_FILE: patched.content,
        **supplement_files(outcome.problem.feed, patched, runs),
        "blocks.csv": csv_bytes(pd.concat(blocks_table(*own) for own in each_day)),
        "moved-trips.csv": csv_bytes(pd.concat(map(moved_trips_table, compared))),
        "day.json": json.dumps({"version": _RESULT_VERSION} | figures, indent=2).encode() + b"\n",
    }
    return {Path(name): content for name, content in files.items()}
