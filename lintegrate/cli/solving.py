"""The commands that make a plan, or some of its stages."""

from __future__ import annotations

import logging
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lintegrate.cli.options import (
    StageRanges,
    dataset_options,
    effort_options,
    line_options,
    max_vehicles_option,
    open_request,
    out_option,
    passenger_options,
    together,
    weights_option,
)
from lintegrate.cli.program import Reply, command, invocation
from lintegrate.cli.replies import outcome_reply
from lintegrate.cli.stored import reroute_passengers, saved_timetable
from lintegrate.errors import Fault, InputError
from lintegrate.planning.pipeline import ORDERS, Pipeline

if TYPE_CHECKING:
    from lintegrate.formats.dataset import Dataset
    from lintegrate.planning.outcome import Outcome
    from lintegrate.transit.plan import Plan

logger = logging.getLogger(__name__)

solving_options = together(
    out_option,
    weights_option,
    passenger_options,
    effort_options,
    click.option(
        "--warm-start", is_flag=True, help="Start from the plan that was saved in --out, or else the dataset's own."
    ),
    line_options,
    max_vehicles_option,
    dataset_options,
)


@command(
    "seq",
    "seq town --out plan",
    "seq town --order lines,vehicles,timetable --iterate --time-limit 60",
    "seq tiny --method milp --solver cbc --time-limit 600",
)
@click.option(
    "--order",
    type=click.Choice(ORDERS, case_sensitive=False),
    metavar="ORDER",
    help=f"{ORDERS[0]} (the default), {ORDERS[1]} or {ORDERS[2]}.",
)
@click.option(
    "--iterate", is_flag=True, help="Then plan the timetable and the vehicles anew in turn, while that gains."
)
@solving_options
def seq(order: str | None, iterate: bool, **options: Any) -> Reply:
    """Plan the four stages in turn, each for its own objective."""
    return _solve("seq", options, order=order, iterate=iterate)


@command(
    "int", "int 2-3 town --out plan", "int 3-4 plan --keep --weights 0,10,1", "int 2-3 plan --keep --only --warm-start"
)
@click.argument("stages", type=StageRanges(), metavar="K-L")
@click.option("--keep", is_flag=True, help="Take the stages before K from the dataset's files.")
@click.option("--only", is_flag=True, help="Stop after stage L.")
@solving_options
def integrated(stages: str, keep: bool, only: bool, **options: Any) -> Reply:
    """Plan stages K to L at once, and the others in turn.

    The stages are 1 lines, 2 routes, 3 timetable and 4 vehicles. `int 1-2+3-4` plans two blocks, each at once.
    `int 2-3` also takes a TimPassLib folder.
    """
    return _solve(f"int {stages}", options, keep=keep, only=only)


@command(
    "full",
    "full town --time-limit 60 --out plan",
    "full town --origin-wait 1 --crowding 10 --value-of-time 10",
    "full town --new-lines --line-stops 5-15 --max-lines 8 --out plan",
    "full tiny --weights 0,1,0 --max-vehicles 3 --out plan",
)
@solving_options
def full(**options: Any) -> Reply:
    """Plan all four stages at once.

    The objective is travel time plus operating cost, each by its weight.
    """
    return _solve("full", options)


@command("lines", "lines town", "lines town --max-frequency 2 --out plan")
@solving_options
def lines(**options: Any) -> Reply:
    """Stage 1: choose the cheapest lines and frequencies."""
    return _solve("lines", options)


@command("route", "route plan --reroute", "route plan")
@click.option("--reroute", is_flag=True, help="Keep the stored network, and route on the stored timetable.")
@solving_options
def route(reroute: bool, **options: Any) -> Reply:
    """Stage 2: build the event network and route the passengers."""
    return reroute_passengers(options) if reroute else _solve("route", options)


@command("timetable", "timetable plan --time-limit 30", "timetable R1L1.txt --time-limit 300 --out result")
@solving_options
def timetable(**options: Any) -> Reply:
    """Stage 3: time the stored network for its passenger loads.

    DATASET may also be a TimPassLib folder, whose passengers are routed first, or a PESPlib file.
    """
    return _solve("timetable", options)


@command(
    "vehicles",
    "vehicles plan",
    "vehicles plan --trips window --set rollout_whole_trips=true",
)
@click.option(
    "--trips",
    type=click.Choice(["auto", "periods", "window", "file"], case_sensitive=False),
    help="Schedule int_number_of_periods periods, LinTim's clock window, or Trips.giv. "
    "The default is Trips.giv if it fits the timetable, else the periods.",
)
@solving_options
def vehicles(**options: Any) -> Reply:
    """Stage 4: schedule the vehicles for the stored timetable.

    DATASET may also be an .inp file of the public benchmark with several depots.
    """
    return _solve("vehicles", options)


def _solve(
    name: str,
    options: dict[str, Any],
    keep: bool = False,
    only: bool = False,
    order: str | None = None,
    iterate: bool = False,
) -> Reply:
    """Claim the output, solve, and write the best plan, both on the way and at the end."""
    pipeline, call, out = Pipeline.named(name, keep, only).in_order(order, iterate), invocation(), options["out"]
    if options["max_vehicles"] is not None and pipeline.last < 4:
        cause = f"`{name}` does not plan the vehicles in its block, so it cannot keep to --max-vehicles"
        raise InputError(Fault(cause, "Use full, int 2-4 or int 3-4"))
    for option in ("new_lines", "max_lines", "line_stops"):
        if options[option] and pipeline.first_open > 1:
            cause = f"`{name}{' --keep' * keep}` keeps the stored lines, so --{option.replace('_', '-')} has no effect"
            raise InputError(Fault(cause, "Use a command that plans stage 1, such as full"))
    with open_request(options, pipeline.first_open == 1, pipeline) as request:
        from lintegrate.api import solve
        from lintegrate.formats.output import open_output

        dataset, pipeline = request.dataset, pipeline.on(request.dataset)
        instance, stages = pipeline.instance(dataset), range(pipeline.first_open, pipeline.until + 1)
        with open_output(dataset, out, stages) as output:

            def write(outcome: Outcome) -> list[Path]:
                if outcome.plan is None or outcome.evaluation is None:
                    return []
                return output.write(instance, outcome.plan, outcome.evaluation, stages, outcome.blocks, request.weights)

            if not call.as_json:
                import_module("lintegrate.report.plan.summary")  # now, so that it counts against the time limit
            start = _stored_start(dataset, out) if options["warm_start"] else None
            outcome = solve(
                dataset,
                name,
                request.effort.after(call.counted_seconds),
                keep=keep,
                only=only,
                order=order,
                iterate=iterate,
                start=start,
                on_progress=request.budget.report,
                on_save=write,
                interrupt=request.budget.interrupt,
            )
            files = write(outcome)
    return outcome_reply(dataset, outcome, files)


def _stored_start(dataset: Dataset, out: Path | None) -> Plan | None:
    """The plan in `out` if there is one, else the dataset's. A script may ask before there is any."""
    from lintegrate.formats.dataset import read_dataset
    from lintegrate.formats.mdvsp import SCHEDULE_FILE

    if dataset.kind == "mdvsp" and out is not None and (out / SCHEDULE_FILE).is_file():
        return dataset.read_tours(out / SCHEDULE_FILE)
    if dataset.kind != "lintim":
        plan = dataset.read_plan(timetable_file=saved_timetable(out))
    elif out is not None and (out / "basis").is_dir():
        saved = read_dataset(out, needs_pool=not dataset.instance.line_rules.new_lines)
        plan = saved.read_start()
        operated = (saved.instance.pool[line] for line in plan.frequencies or () if line in saved.instance.pool)
        plan = replace(plan, new_lines=tuple(line for line in operated if line.id not in dataset.instance.pool))
    else:
        plan = dataset.read_start()
    if plan.frequencies is None and plan.timetable is None:
        logger.warning("--warm-start found no plan, so the run starts from nothing.")
        return None
    return plan
