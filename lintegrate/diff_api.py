"""The Python call that compares two stored plans, or two feeds."""

from __future__ import annotations

import datetime
import zipfile
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.members import REQUIRED_FILES
from lintegrate.formats.tables.text import entries
from lintegrate.process.budget import Budget, Progress

if TYPE_CHECKING:
    from lintegrate.day.difference import DayDifference
    from lintegrate.formats.dataset import Dataset
    from lintegrate.studies.difference import Difference


def diff(
    before: Dataset | str | PathLike[str],
    after: Dataset | str | PathLike[str],
    *,
    weights: Sequence[float] | None = None,
    **options: Any,
) -> Difference | DayDifference:
    """Compare the stored plans of two datasets for one network, or a service day of two feeds. No file is written.

    Parameters
    ----------
    before, after
        Loaded datasets or their paths; or two feeds, each a zip file or a folder.
    weights
        For plans: what line cost, travel time and operating cost count in both objectives. Default: each dataset's own.
    date, after_date
        For feeds: the day, and another one for the second feed. The default is a usual weekday.
    recovery, min_recovery, routes, modes, demand, depots, settings, on_progress
        For feeds: as in `plan_day`.
    """
    if are_feeds(before, after):
        refuse_options(["weights"] * (weights is not None), "plans")
        return diff_feeds(*(Path(own) for own in (before, after) if isinstance(own, str | PathLike)), **options)
    from lintegrate.studies import stored_pair

    refuse_options(list(options), "feeds")
    return stored_pair.diff(before, after, weights=weights)


def are_feeds(before: object, after: object) -> bool:
    """Whether two feeds are to be compared. Raises an `InputError` if only one of the two is a feed."""
    if _is_feed(before) == _is_feed(after):
        return _is_feed(before)
    other = after if _is_feed(before) else before
    path = Path(other) if isinstance(other, str | PathLike) else None
    remedy = "Give two feeds or two plan folders. `lintegrate export-gtfs` makes a feed of a plan"
    if path and (path / "feed.zip").is_file():
        remedy = f"Give {path / 'feed.zip'}"
    raise InputError(Fault("this is no feed, so it cannot be compared with one", remedy, path))


def refuse_options(names: Sequence[str], kind: str) -> None:
    """Raise an `InputError` if there are any of these options, which are only for another `kind` of input."""
    if names:
        raise InputError(*(Fault(f"{name} is only for comparing two {kind}", "Leave it out") for name in names))


def diff_feeds(
    before: Path,
    after: Path,
    *,
    date: datetime.date | str | None = None,
    after_date: datetime.date | str | None = None,
    recovery: float | None = None,
    min_recovery: float | None = None,
    routes: Sequence[str] = (),
    modes: Sequence[str] = (),
    demand: str | PathLike[str] | None = None,
    depots: str | PathLike[str] | None = None,
    settings: Mapping[str, object] | None = None,
    on_progress: Callable[[Progress], None] = lambda progress: None,
) -> DayDifference:
    """Score a day of each feed with its cheapest blocks, under the same rules and for the same passengers."""
    from lintegrate.day.comparison import DayComparison, Side
    from lintegrate.day.difference import DayDifference
    from lintegrate.day.rules import DayRules
    from lintegrate.day.two_feeds import paired_problems
    from lintegrate.formats.gtfs.catalogue import listed_words
    from lintegrate.formats.gtfs.feed import read_feed
    from lintegrate.formats.gtfs.times import chosen_date
    from lintegrate.kernels.compiling import ensure_compiled

    named = {"recovery": recovery, "min_recovery": min_recovery}
    given = {key: own for key, own in named.items() if own is not None}
    rules = DayRules().with_settings({**(settings or {}), **given})
    dates = {"--date": date, "--after-date": after_date}
    first, second = (None if own is None else chosen_date(own, option) for option, own in dates.items())
    old, new = (read_feed(path, lambda activity: on_progress(Progress("", activity))) for path in (before, after))
    problems = paired_problems(
        (old, new),
        rules,
        first,
        second,
        routes=listed_words(routes),
        modes=listed_words(modes),
        demand=None if demand is None else Path(demand),
        depots=None if depots is None else Path(depots),
    )
    ensure_compiled("lintegrate.day.exercises", ["journeys"], on_progress, None)
    # These load numba, for which bad input need not wait.
    from lintegrate.day.depot_planning import solve_day_with_depots
    from lintegrate.day.planning import solve_day

    sides = []
    for title, problem in zip(("Before", "After"), problems, strict=True):
        outcome = (solve_day if depots is None else solve_day_with_depots)(problem, Budget(report=on_progress))
        if outcome.refusal:
            cause = f"its day does not fit the depots: {outcome.refusal.partition('. ')[0].removesuffix('.')}"
            raise InputError(Fault(cause, "Give the depots more places or routes", problem.feed.files.path))
        own = outcome.days[0]
        dates_alike = outcome.kinds.dates_like(own.day.service.date)
        sides.append(Side.unwritten(title, own.day, own.today, own.published, dates_alike))
    return DayDifference((DayComparison(sides[0], sides[1], problems[0].demands[0]),))


def _is_feed(given: object) -> bool:
    if not isinstance(given, str | PathLike):
        return False
    if (path := Path(given)).is_dir():
        return any(name.lower() in REQUIRED_FILES for name in entries(path))
    return path.suffix.lower() == ".zip" or (path.is_file() and zipfile.is_zipfile(path))
