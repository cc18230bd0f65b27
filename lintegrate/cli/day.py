"""`lintegrate day`: a whole service day of a feed, planned and handed back."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from lintegrate.cli.gtfs import MODES, set_option, split_lists
from lintegrate.cli.options import Number, limit_option, repeatable_options, together
from lintegrate.cli.program import Exit, Reply, command, invocation
from lintegrate.cli.progress import showing_progress
from lintegrate.cli.replies import files_text
from lintegrate.planning.effort import Effort

_EFFORT = ("time_limit", "threads", "seed", "iterations")

scoring_options = together(
    click.option(
        "--recovery", type=Number(0), metavar="PERCENT", help="The rest after a trip, of its time. Default: 10."
    ),
    click.option("--min-recovery", type=Number(0), metavar="MINUTES", help="The least rest after a trip. Default: 3."),
    click.option("--routes", multiple=True, callback=split_lists, metavar="A,B", help="Plan only these routes."),
    click.option(
        "--modes", multiple=True, callback=split_lists, metavar="A,B", help=f"Plan only these modes: {MODES}."
    ),
    click.option(
        "--demand",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="A table of from_stop_id, to_stop_id, passengers and perhaps hour. Default: an estimate.",
    ),
    click.option(
        "--depots",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="A table of depot_id, name, lat, lon, places and routes. Default: vehicles need no depot.",
    ),
)
"""The options that say how a day is scored. `diff` has them too."""


@command(
    "day",
    "day feed.zip --out better",
    "day feed.zip --date weekdays --max-shift 3 --lock 1,2 --out better",
    "day feed.zip --max-shift 0 --set vehicle_cost=450 --out blocks",
    "day feed.zip --scenario changes.toml --out what-if",
)
@click.argument("feed", type=click.Path(path_type=Path))
@click.option(
    "--out", required=True, type=click.Path(file_okay=False, path_type=Path), metavar="DIR", help="For the new feed."
)
@click.option(
    "--date",
    multiple=True,
    callback=split_lists,
    metavar="YYYY-MM-DD",
    help="The service day. Repeat it, or say `weekdays`, to plan several together. Default: a usual weekday.",
)
@click.option("--max-shift", type=int, metavar="MINUTES", help="How far a trip may move. Default: 5.")
@click.option("--keep-span", is_flag=True, default=None, help="No first trip gets later, and no last trip earlier.")
@click.option("--lock", multiple=True, callback=split_lists, metavar="A,B", help="These routes keep their times.")
@click.option("--max-vehicles", type=click.IntRange(1), metavar="N", help="A cap on the fleet. The cost may then rise.")
@scoring_options
@click.option(
    "--value-of-time",
    type=Number(0),
    metavar="V",
    help="Money per passenger hour. Default: a per cent of the minutes counts as one of the cost.",
)
@click.option(
    "--scenario",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="What if? A TOML file of changes. Other trips then move only with --max-shift.",
)
@set_option("A figure of the rules, such as vehicle_cost=450. May be repeated.")
@click.option("--xlsx", is_flag=True, help="Also write the timetables, stop departures and blocks as a workbook.")
@limit_option("--time-limit", float, "SECONDS", "For the whole command. Default: up to a minute for a city.")
@limit_option("--threads", int, "N", "Default: all cores.")
@repeatable_options
def day(feed: Path, out: Path, **options: Any) -> Reply:
    """Move a feed's trips by a few minutes, to save vehicles and travel time, and hand the feed back with blocks.

    FEED is a zip file or a folder. The result is never worse than today in vehicles, cost or minutes, unless
    a scenario changes the service.
    """
    call, effort = invocation(), Effort(**{name: options.pop(name) for name in _EFFORT})
    with showing_progress(call, effort.time_limit) as report:
        from lintegrate.day.outcome import DayOutcome
        from lintegrate.day_api import plan_day
        from lintegrate.report.day.difference import difference_summary
        from lintegrate.report.day.summary import day_summary

        options |= {"on_progress": report, "interrupt": call.signals.defer(), "while_compiling": call.clock_stopped}
        outcome = plan_day(feed, out, effort.after(call.counted_seconds), **options)
    summary = day_summary(outcome) if isinstance(outcome, DayOutcome) else difference_summary(outcome)
    text = f"{summary}\n{files_text('Wrote', outcome.files)}"
    return Reply(outcome.as_json(), text, Exit.DONE if outcome.has_plan else Exit.NO_PLAN)
