"""The commands that work on a stored plan without any solver."""

from __future__ import annotations

import logging
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lintegrate.cli.options import (
    dataset_options,
    load,
    max_vehicles_option,
    out_option,
    passenger_options,
    weights_option,
)
from lintegrate.cli.program import Reply, command
from lintegrate.cli.replies import files_text, outcome_reply
from lintegrate.errors import Fault, InputError

if TYPE_CHECKING:
    from lintegrate.formats.dataset import Dataset
    from lintegrate.planning.outcome import Outcome
    from lintegrate.transit.plan import Plan

logger = logging.getLogger(__name__)

_STAGES = ("lines", "routes", "timetable", "vehicles")
_LIBRARY_TIMETABLE = "Timetable.csv"


@command("evaluate", "evaluate plan", "evaluate plan --up-to lines --json", "evaluate R1L1.txt --timetable mine.csv")
@click.option(
    "--up-to",
    type=click.Choice(_STAGES, case_sensitive=False),
    help="The last stage to check, which must be there. Default: all that are.",
)
@click.option(
    "--timetable",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A timetable to check in place of the dataset's. No statistics are written.",
)
@click.option(
    "--vehicles",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The vehicle schedule to check, for an .inp file.",
)
@out_option
@weights_option
@passenger_options
@max_vehicles_option
@dataset_options
def evaluate(
    up_to: str | None, timetable: Path | None, vehicles: Path | None, out: Path | None, **options: Any
) -> Reply:
    """Check and score the plan in the files, whoever made it.

    LinTim's statistics are merged into statistic/statistic.sta. The exit status is 1 if the plan breaks a rule.
    DATASET may also be a TimPassLib folder or a PESPlib file; --out then names the folder of Timetable.csv.
    For an .inp file it names the folder of Vehicles.csv.
    """
    from lintegrate import api
    from lintegrate.formats.mdvsp import SCHEDULE_FILE
    from lintegrate.transit.plan import LINES, TIMETABLE, VEHICLES

    dataset, last = load(options, needs_pool=False), _STAGES.index(up_to) + 1 if up_to else None
    if dataset.kind == "mdvsp" or vehicles is not None:
        if (vehicles := vehicles or (out and out / SCHEDULE_FILE)) is None:
            remedy = f"Name a schedule with --vehicles, or the folder of {SCHEDULE_FILE} with --out"
            raise InputError(Fault("an .inp file holds no plan", remedy, dataset.path))
        return outcome_reply(dataset, api.evaluate(dataset, dataset.read_tours(vehicles)), [])
    if dataset.kind != "lintim" and out is not None:
        timetable = timetable or out / _LIBRARY_TIMETABLE
    is_own_plan = dataset.kind == "lintim" and timetable is None
    plan = dataset.read_plan(last or VEHICLES, last or (LINES if is_own_plan else TIMETABLE), timetable)
    outcome = api.evaluate(dataset, plan)
    return outcome_reply(dataset, outcome, _write_statistics(dataset, outcome, out) if is_own_plan else [])


def _write_statistics(dataset: Dataset, outcome: Outcome, out: Path | None) -> list[Path]:
    """A plan can be checked in a folder that is read-only, or that another run holds."""
    from lintegrate.api import write_plan

    try:
        return write_plan(dataset, outcome, out)
    except InputError as error:
        if out is not None:
            raise
        logger.warning("The statistics were not written. %s", error)
        return []


def reroute_passengers(options: dict[str, Any]) -> Reply:
    """`route --reroute`: the loads that result when everyone takes a shortest route in the stored timetable."""
    from lintegrate import api
    from lintegrate.formats.output import open_output
    from lintegrate.planning.outcome import rerouted
    from lintegrate.transit.plan import ROUTES, VEHICLES

    dataset = _lintim_dataset(options, "route --reroute")
    instance = dataset.instance
    if instance.demand is None:
        raise InputError(Fault("the file is missing", "Add it", dataset.settings.path("default_od_file")))
    with open_output(dataset, options["out"]) as output:
        plan = rerouted(instance, _timed_plan(dataset, VEHICLES))
        outcome = api.evaluate(dataset, plan)
        assert outcome.evaluation is not None
        written = output.write(instance, plan, outcome.evaluation, range(ROUTES, ROUTES + 1))
    return outcome_reply(dataset, outcome, written)


@command("rollout", "rollout plan", "rollout plan --span periods --files trips")
@click.option(
    "--span",
    type=click.Choice(["window", "periods"], case_sensitive=False),
    default="window",
    help="LinTim's clock window from DM_earliest_time to DM_latest_time (the default), or int_number_of_periods.",
)
@click.option(
    "--files",
    "wanted",
    type=click.Choice(["all", "network", "trips"], case_sensitive=False),
    default="all",
    help="Write only the expanded network, or only Trips.giv.",
)
@out_option
@dataset_options
def rollout(span: str, wanted: str, out: Path | None, **options: Any) -> Reply:
    """Write the timetable's expanded network and Trips.giv."""
    from lintegrate.formats.output import open_output
    from lintegrate.transit.plan import TIMETABLE

    dataset = _lintim_dataset(options, "rollout")
    with open_output(dataset, out) as output:
        plan = _timed_plan(dataset, TIMETABLE)
        written = output.write_rollout(plan, span == "window", network=wanted != "trips", trips=wanted != "network")
    return Reply({"files": written}, files_text("Wrote", written))


@command("restore", "timetable plan --time-limit 5", "restore plan")
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path), default=".")
def restore(folder: Path) -> Reply:
    """Bring back the results that the last run replaced."""
    from lintegrate.formats.lintim.folder import dataset_folder
    from lintegrate.formats.storage.folders import restore_previous

    restored = restore_previous(dataset_folder(folder))
    return Reply({"files": restored}, files_text("Restored", restored))


@command("makefile", "makefile > town/lintegrate.mk")
def makefile() -> Reply:
    """Print make targets that stand in for LinTim's."""
    text = files("lintegrate.cli").joinpath("lintegrate.mk").read_text(encoding="utf-8")
    return Reply({"makefile": text}, text)


def saved_timetable(out: Path | None) -> Path | None:
    """The timetable that a run on a library instance has written to `out`, if any."""
    return out / _LIBRARY_TIMETABLE if out is not None and (out / _LIBRARY_TIMETABLE).is_file() else None


def _timed_plan(dataset: Dataset, up_to: int) -> Plan:
    """The stored plan, which must have a periodic timetable: trips alone do not stand in for it here."""
    from lintegrate.transit.plan import TIMETABLE

    plan = dataset.read_plan(up_to, required=TIMETABLE)
    if plan.timetable is None:
        file = dataset.settings.path("default_timetable_periodic_file")
        raise InputError(Fault("there is no timetable", "Run `lintegrate timetable` first", file))
    return plan


def _lintim_dataset(options: dict[str, Any], name: str) -> Dataset:
    dataset = load(options, needs_pool=False)
    if dataset.kind != "lintim":
        raise InputError(Fault(f"`{name}` needs a LinTim dataset", "Name the folder that holds basis/", dataset.path))
    return dataset
