"""`export_gtfs`: the timetable of a dataset as a feed, with the vehicle schedule as blocks."""

from __future__ import annotations

import datetime
import logging
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from lintegrate.blocks.evaluation import evaluate
from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset, read_dataset
from lintegrate.formats.gtfs.archive import write_zip, zip_bytes
from lintegrate.formats.gtfs.catalogue import Agency
from lintegrate.formats.gtfs.dates import WEEKDAYS
from lintegrate.formats.gtfs.members import find_members
from lintegrate.formats.gtfs.modes import route_types
from lintegrate.formats.gtfs.times import DAY, chosen_time, short_time
from lintegrate.formats.lintim.writing.rollout import Clock
from lintegrate.gtfs.export.blocks import blocks_of
from lintegrate.gtfs.export.calendar import chosen_service
from lintegrate.gtfs.export.description import describe, valid_agencies
from lintegrate.gtfs.export.tables import feed_files
from lintegrate.gtfs.export.trips import trips_between
from lintegrate.gtfs.positions import Position
from lintegrate.process.budget import Progress
from lintegrate.transit.plan import TIMETABLE, VEHICLES, Plan

logger = logging.getLogger(__name__)

_MARK = b"Written by lintegrate"
"""The comment of the zip file, by which a later export knows that it may replace the file."""


@dataclass(frozen=True)
class Exported:
    """What an export has written. The trips start from `start` until before `end`, and each block is one vehicle.

    `days` names the weekdays on which they run. If the blocks are `scheduled_anew`, they are not the plan's vehicles.
    """

    feed: Path
    start: str
    end: str
    first_date: datetime.date
    last_date: datetime.date
    routes: int
    stops: int
    trips: int
    blocks: int
    days: tuple[str, ...] = WEEKDAYS
    scheduled_anew: bool = False


def export_gtfs(
    dataset: Dataset | str | PathLike[str],
    feed: str | PathLike[str],
    *,
    plan: Plan | None = None,
    start: datetime.time | str | None = None,
    end: datetime.time | str | None = None,
    first_date: datetime.date | str | None = None,
    last_date: datetime.date | str | None = None,
    days: str | None = None,
    agency: str | None = None,
    agency_url: str | None = None,
    timezone: str | None = None,
    origin: Position | None = None,
    mode: str | None = None,
    force: bool = False,
    on_progress: Callable[[Progress], None] = lambda progress: None,
) -> Exported:
    """Write a timetable as a GTFS zip file, with a block for each vehicle. Raises an `InputError` for bad input.

    Parameters
    ----------
    plan
        The plan to export. The default is the one in the dataset's files.
    start, end
        The trips that start in this span, given as HH:MM, for at most 24 hours. The default is the periods of
        operation.
    first_date, last_date
        The trips run between these. The default is from the imported date, or else from today, until a year from now.
    days
        The weekdays on which they run, such as "mon-fri", "sat,sun" or "daily". The default is those on which the
        imported trips ran, or else daily.
    agency, agency_url, timezone
        In place of those of the imported feed.
    origin
        The latitude and longitude around which stops without real positions are laid out.
    mode
        The mode of the lines that were not imported, such as "bus" or "metro". The default is the most common mode
        of the imported routes, or else bus.
    force
        Whether to replace a file that is not an earlier export.
    """
    target, route_type = Path(feed), None if mode is None else route_types(mode)[0]
    _check_target(target, force)
    if origin is not None and not (len(origin) == 2 and abs(origin[0]) <= 90 and abs(origin[1]) <= 180):
        raise InputError(Fault(f"--origin {origin} is no position", "Give a latitude and a longitude in degrees"))
    if not isinstance(dataset, Dataset):
        dataset = read_dataset(Path(dataset), needs_pool=False)
    plan = _checked_plan(dataset, plan)
    instance, clock = dataset.instance, Clock.of(dataset)
    begin = clock.start if start is None else chosen_time(start, "--start")
    operation = int(clock.seconds(instance.fleet.periods * instance.period))
    finish = begin + operation if end is None else chosen_time(end, "--end")
    assert plan.network is not None
    services = dict.fromkeys((run.line, run.forward) for run in plan.network.runs)
    labels, patterns = describe(dataset, services, route_type, origin)
    chosen = Agency(*(" ".join((text or "").split()) for text in (agency, agency_url, timezone)))
    labels = replace(labels, agencies=valid_agencies(labels.agencies, chosen))
    service = chosen_service(labels, first_date, last_date, days)
    if finish > begin + DAY and service.dates > 1:
        finish = begin + DAY
        logger.warning("The trips end at %s, since later ones would double those of the next day.", short_time(finish))
    trips = trips_between(instance, plan, clock, begin, finish, patterns)
    on_progress(Progress("", f"scheduling vehicles for {len(trips):,} trips"))
    blocks = blocks_of(instance, plan, trips, labels)
    on_progress(Progress("", "writing the feed"))
    write_zip(target, zip_bytes(feed_files(trips, blocks, service, labels), _MARK))
    return Exported(
        feed=target,
        start=short_time(begin),
        end=short_time(finish),
        first_date=service.first,
        last_date=service.last,
        routes=len({each.pattern.route for each in trips}),
        stops=len({platform for each in trips for platform in each.pattern.platforms}),
        trips=len(trips),
        blocks=len(blocks.tours),
        days=tuple(WEEKDAYS[weekday] for weekday in service.weekdays),
        scheduled_anew=blocks.is_scheduled_anew,
    )


def _checked_plan(dataset: Dataset, plan: Plan | None) -> Plan:
    """The plan, if its timetable keeps the rules. A vehicle schedule that does not is dropped."""
    if dataset.kind != "lintim":
        raise InputError(Fault("only a LinTim dataset can be exported", "Give the folder with basis/", dataset.path))
    plan = plan or dataset.read_plan(required=TIMETABLE)
    if plan.network is None or plan.timetable is None:
        raise InputError(Fault("the plan has no timetable", "Run `lintegrate timetable` first", dataset.path))
    violations = evaluate(replace(dataset.instance, demand=None), plan).violations  # A feed says nothing of passengers.
    if broken := [violation.text.rstrip(".") for violation in violations if violation.stage == TIMETABLE]:
        cause = f"the timetable breaks {len(broken)} rules. First: {broken[0]}"
        raise InputError(Fault(cause, "`lintegrate evaluate` lists them", dataset.path))
    if violations:
        logger.warning(
            "The plan breaks %d rules; `evaluate` lists them. First: %s", len(violations), violations[0].text
        )
    return plan.up_to(TIMETABLE) if any(violation.stage == VEHICLES for violation in violations) else plan


def _check_target(target: Path, force: bool) -> None:
    """The operator's own feed is easily named by mistake, and must not be lost."""
    if target.is_dir():
        raise InputError(Fault("this is a folder", "Name a zip file, such as feed.zip", target))
    if force or not target.exists():
        return
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(target) as archive:
        if archive.comment == _MARK:
            return
    try:
        find_members(target)
    except InputError:
        fault = Fault("this file exists and is no export of lintegrate", "Name another file, or add --force", target)
    else:
        fault = Fault(
            "this is a feed that export-gtfs did not write, and it would be lost", "Name another file", target
        )
    raise InputError(fault)
