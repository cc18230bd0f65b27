"""`lintegrate import-gtfs` and `lintegrate export-gtfs`: from a published timetable to a dataset, and back."""

from __future__ import annotations

import shlex
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lintegrate.cli.options import Number
from lintegrate.cli.program import Reply, command, invocation
from lintegrate.cli.progress import showing_progress
from lintegrate.report.terminal import WIDTH, fitted
from lintegrate.words import amount, counted

if TYPE_CHECKING:
    from lintegrate.gtfs.importing import Imported

MODES = "bus, tram, metro, rail, ferry, cable, trolleybus or a route_type"
_LABEL_WIDTH = 12
_FIGURES = ("served", "unserved", "f3_rerouted", "f4", "vehicles")


def _as_settings(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    if any("=" not in pair for pair in pairs):
        raise click.BadParameter("Write KEY=VALUE, as in vs_turn_over_time=5.")
    return {key.strip(): value.strip() for key, _, value in (pair.partition("=") for pair in pairs)}


def set_option(text: str) -> Any:
    """`--set KEY=VALUE` with this help."""
    return click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", callback=_as_settings, help=text)


def split_lists(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> list[str]:
    """The words of an option that may be repeated, and may hold several with commas between them."""
    return [word for value in values for word in value.split(",")]


def _split_position(context: click.Context, option: click.Parameter, value: str | None) -> tuple[float, float] | None:
    if value is None:
        return None
    try:
        latitude, longitude = map(float, value.split(","))
    except ValueError:
        raise click.BadParameter(f"{value!r} is not a latitude and a longitude, as in 52.52,13.40.") from None
    return latitude, longitude


@command(
    "import-gtfs",
    "import-gtfs feed.zip today --date 2026-03-17 --start 10:00",
    "import-gtfs feed.zip metro --modes metro --demand counts.csv --demand-factor 0.06",
)
@click.argument("feed", type=click.Path(path_type=Path))
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--date", metavar="YYYY-MM-DD", help="The service day. Default: a usual weekday.")
@click.option("--start", metavar="HH:MM", help="The start of the period. Default: the most regular full hour.")
@click.option("--period", type=int, metavar="MINUTES", help="The length of the period. Default: 60.")
@click.option(
    "--demand",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A table of from_stop_id, to_stop_id and passengers. Default: an estimate.",
)
@click.option("--demand-factor", type=Number(0), metavar="F", help="Scales the demand to one period. Default: 1.")
@click.option("--routes", multiple=True, callback=split_lists, metavar="A,B", help="Only these ids or short names.")
@click.option("--modes", multiple=True, callback=split_lists, metavar="A,B", help=f"Only these modes: {MODES}.")
@click.option(
    "--merge-distance",
    type=Number(0),
    metavar="METRES",
    help="Platforms without a common parent station become one stop within this distance. Default: 100.",
)
@click.option(
    "--extra-dwell",
    type=Number(0),
    metavar="MINUTES",
    help="How much longer than published a run may wait at each stop. Default: 2.",
)
@set_option("A setting of the new dataset, such as a cost. May be repeated.")
def import_gtfs(feed: Path, folder: Path, **options: Any) -> Reply:
    """Make a dataset of one period of a GTFS feed, with the published timetable as its plan.

    FEED is a zip file or a folder. FOLDER must be new or empty.
    """
    from lintegrate.gtfs import importing

    with showing_progress(invocation(), None) as report:
        done = importing.import_gtfs(feed, folder, **_given(options), on_progress=report)
    facts = {key: value for key, value in vars(done).items() if key != "evaluation"} | {"date": str(done.date)}
    figures = {key: getattr(done.evaluation, key) for key in _FIGURES} | {"f3_with_wait": _time_with_wait(done)}
    return Reply(facts | figures, _import_text(done))


@command("export-gtfs", "export-gtfs plan feed.zip", "export-gtfs plan feed.zip --start 06:00 --end 22:00")
@click.argument("dataset", type=click.Path(exists=True, path_type=Path))
@click.argument("feed", type=click.Path(path_type=Path), metavar="FEED.zip")
@click.option(
    "--start", metavar="HH:MM", help="The first time at which a trip starts. Default: the start of operation."
)
@click.option("--end", metavar="HH:MM", help="Trips start before this time. Default: after the periods of operation.")
@click.option("--first-date", metavar="YYYY-MM-DD", help="The first day. Default: the imported date, or today.")
@click.option("--last-date", metavar="YYYY-MM-DD", help="The last day. Default: a year ahead.")
@click.option("--days", metavar="DAYS", help="Such as mon-fri, sat,sun or daily. Default: as imported, or daily.")
@click.option("--agency", metavar="NAME", help="The operator. Default: the imported one, or the dataset's name.")
@click.option("--agency-url", metavar="URL", help="Its web address.")
@click.option("--timezone", metavar="ZONE", help="Such as Europe/Berlin. Default: the imported one, or UTC.")
@click.option(
    "--origin", callback=_split_position, metavar="LAT,LON", help="Where to put stops without real positions."
)
@click.option(
    "--mode",
    metavar="MODE",
    help=f"Of lines that were not imported: {MODES}. Default: the feed's most common one, or bus.",
)
@click.option("--force", is_flag=True, help="Replace FEED.zip even if it is not an earlier export.")
@set_option("One setting, which wins over the dataset's. May be repeated.")
def export_gtfs(dataset: Path, feed: Path, settings: dict[str, str], **options: Any) -> Reply:
    """Write the timetable of a dataset as a GTFS feed, with a block for each vehicle."""
    from lintegrate.formats.dataset import read_dataset
    from lintegrate.formats.gtfs.dates import WEEKDAYS
    from lintegrate.gtfs import exporting

    with showing_progress(invocation(), None) as report:
        source = read_dataset(dataset, overrides=settings, needs_pool=False)
        done = exporting.export_gtfs(source, feed, **_given(options), on_progress=report)
    days = "daily" if len(done.days) == len(WEEKDAYS) else "on " + ", ".join(done.days)
    text = (
        f"Wrote {feed}: {counted(done.trips, 'trip')} from {done.start} to {done.end} on "
        f"{counted(done.routes, 'route')}, with {counted(done.stops, 'stop')} and {counted(done.blocks, 'block')}. "
        f"They run {days} from {done.first_date} to {done.last_date}."
    )
    if done.scheduled_anew:
        text += "\nThe vehicles were scheduled anew for this feed, so its blocks are not the plan's vehicles."
    return Reply(vars(done) | {"first_date": str(done.first_date), "last_date": str(done.last_date)}, fitted(text))


def _given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user gave. The Python call has the defaults of the others."""
    return {name: value for name, value in options.items() if value is not None}


def _time_with_wait(done: Imported) -> float:
    journeys = done.evaluation.journeys
    return journeys.f3_with_wait if journeys else 0.0


def _import_text(done: Imported) -> str:
    figures, folder = done.evaluation, shlex.quote(str(done.folder))
    left_out = ", ".join(counted(count, part.removesuffix("s")) for part, count in done.left_out.items() if count)
    each = _time_with_wait(done) / (figures.served or 1) / done.time_units_per_minute
    rows = {
        "Period": f"{done.period} minutes from {done.start} on {done.date:%A} {done.date}",
        "Trips": f"{done.trips:,}, of {amount(done.trip_minutes)} minutes in all; "
        f"{done.twins:,} with a twin one period later",
        "Lines": f"{done.lines:,}, from {counted(done.routes, 'route')}",
        "Stops": f"{done.stops:,}, from {counted(done.platforms, 'platform')}",
        "Left out": left_out or "nothing",
        "Passengers": f"{figures.served or 0:,.0f} a period"
        + ", an estimate" * done.demand_is_estimate
        + f"; {figures.unserved or 0:,.0f} more have no route" * bool(figures.unserved),
        "Journeys": f"{each:,.2f} perceived minutes per passenger, with the wait at the origin",
        "Vehicles": f"{figures.vehicles:,}, in the best schedule for today's timetable",
        "Turn-over": f"{done.turn_over:g} minutes between two trips of a vehicle"
        + f"; less at {counted(done.stops_with_less_turn_over, 'stop')}, as in the feed's own links"
        * bool(done.stops_with_less_turn_over),
    }
    lines = [
        *(
            textwrap.fill(value, WIDTH, initial_indent=name.ljust(_LABEL_WIDTH), subsequent_indent=" " * _LABEL_WIDTH)
            for name, value in rows.items()
        ),
        "",
        "The model repeats this one period. It leaves out the other hours, drivers' duties and vehicle types.",
        f"Wrote {done.folder}. Check the costs in its basis/Config.cnf. "
        "Then look for a better timetable, and compare it with today's:",
    ]
    better = "improved" if done.folder.name == "better" else "better"
    next_commands = [  # These are not fitted, since a command that is broken could not be copied.
        f"  lintegrate int 2-4 {folder} --keep --warm-start --time-limit 60 --out {better}",
        f"  lintegrate diff {folder} {better} --out changes",
    ]
    return "\n".join([fitted("\n".join(lines)), *next_commands])
