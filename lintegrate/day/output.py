"""The files of a planned day: the feed that goes back, and what lies beside it."""

from __future__ import annotations

import json
from pathlib import Path

import pandas as pd

from lintegrate.day.outcome import FEED_FILE, DayOutcome
from lintegrate.day.rules import MINUTE
from lintegrate.day.tables import blocks_table, moved_trips_table, movements
from lintegrate.formats.gtfs.patching import DayChange, PatchedFeed, patched_feed
from lintegrate.formats.gtfs.supplements import EmptyRun, supplement_files
from lintegrate.formats.tables.csv_files import csv_bytes

_RESULT_VERSION = 1


def new_feed(outcome: DayOutcome) -> PatchedFeed:
    """The user's feed with the new times and blocks."""
    changes = [
        DayChange(own.day.service, MINUTE * own.new.plan.shifts, own.new.plan.tours(own.day)) for own in outcome.days
    ]
    return patched_feed(outcome.problem.feed, changes)


def day_files(outcome: DayOutcome, patched: PatchedFeed) -> dict[Path, bytes]:
    """The content of each file, by its name in the output folder."""
    each_day = list(zip(outcome.days, patched.days, strict=True))
    runs = [
        EmptyRun(block, written.service_id, run.kind, *run[2:6], own.day.service.trips[run.trip].route)
        for own, written in each_day
        for block, tour in zip(written.block_ids, own.new.plan.tours(own.day), strict=True)
        for run in movements(own.day, own.new.plan, tour)
        if run.kind
    ]
    figures = {key: value for key, value in outcome.as_json().items() if key not in ("feed", "files")}
    files = {
        FEED_FILE: patched.content,
        **supplement_files(outcome.problem.feed, patched, runs),
        "blocks.csv": csv_bytes(pd.concat(blocks_table(*own) for own in each_day)),
        "moved-trips.csv": csv_bytes(pd.concat(moved_trips_table(*own) for own in each_day)),
        "day.json": json.dumps({"version": _RESULT_VERSION} | figures, indent=2).encode() + b"\n",
    }
    return {Path(name): content for name, content in files.items()}
