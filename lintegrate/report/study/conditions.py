"""What a study was made with: the release, the seed, the limits and the threads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lintegrate.report.parts.page import Page, Section
from lintegrate.words import counted

_LIMITS = {
    "time_limit": "a time limit of {:,.10g} s",
    "iterations": "{:,} iterations",
    "gap_limit": "an allowed gap of {:g}",
}


def with_conditions(page: Page, conditions: Mapping[str, Any]) -> Page:
    """The page with the values of `Effort.conditions` in a last section, and in the last columns of its CSV files."""
    limits = [text.format(conditions[key]) for key, text in _LIMITS.items() if conditions[key] is not None]
    *first, last = (
        f"the method {conditions['method']}",
        f"seed {conditions['seed']}",
        counted(conditions["threads"], "thread"),
        *(limits or ["no limit but the dataset's own"]),
    )
    sentence = f"Made by lintegrate {conditions['release']}, with {', '.join(first)} and {last}."
    exports = {name: table.assign(**conditions) for name, table in page.exports.items()}
    return replace(page, sections=[*page.sections, Section("How this was made", [sentence], [])], exports=exports)
