"""Loading, solving, studying, evaluating and writing a dataset. The commands are built on these calls."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lintegrate.blocks.block import Block
from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset, as_dataset, read_dataset
from lintegrate.formats.output import open_output
from lintegrate.formats.tables.text import exists
from lintegrate.methods.search.compilation import compile_search
from lintegrate.planning.depots import evaluate_tours, plan_tours
from lintegrate.planning.effort import Effort, checked_weights, settings_of
from lintegrate.planning.outcome import Outcome
from lintegrate.planning.own_stage import OwnStage
from lintegrate.planning.pipeline import Pipeline, pipeline_name
from lintegrate.planning.saving import Saver
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import BlockResult, Status
from lintegrate.report.parts.looks import labels_for, labels_of
from lintegrate.report.plan.cautions import cautions
from lintegrate.studies.optimum import had_no_time
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.rules import Weights

if TYPE_CHECKING:
    from lintegrate.planning.planner import Planner
    from lintegrate.studies.front import Front, Point
    from lintegrate.studies.pricing import Comparison

logger = logging.getLogger(__name__)

PathName = str | PathLike[str]
_NAMED_PAIRS = 5
_MOST_TIES = 1000


def load_dataset(
    path: PathName = ".",
    *,
    config: PathName | None = None,
    settings: Mapping[str, object] | None = None,
    value_of_time: float | None = None,
    origin_wait: float | None = None,
    crowding: float | None = None,
    new_lines: bool | None = None,
    max_lines: int | None = None,
    line_stops: tuple[int, int] | None = None,
) -> Dataset:
    """Read a LinTim dataset, a TimPassLib folder, a PESPlib file or an `.inp` file. Raises `InputError` if it is bad.

    Parameters
    ----------
    config, settings
        The file `config` goes on top of the dataset's own settings, and `settings` on top of that.
    value_of_time
        Money per passenger hour. It sets the weights of travel time and operating cost.
    origin_wait, crowding
        What a minute of waiting at the origin counts, and what a minute above a vehicle's capacity counts in addition.
    new_lines, max_lines, line_stops
        Whether lines may be designed that the pool lacks; the most lines that run; the least and the most stops of a
        new line.
    """
    chosen = settings_of({"value_of_time": value_of_time, "origin_wait": origin_wait, "crowding": crowding})
    chosen |= settings_of({"new_lines": new_lines, "max_lines": max_lines, "line_stops": line_stops})
    overrides = {key: str(value) for key, value in (settings or {}).items()}
    return read_dataset(Path(path), _path(config), overrides | chosen)


def solve(
    dataset: Dataset | PathName,
    pipeline: str = "full",
    effort: Effort | None = None,
    *,
    weights: Sequence[float] | None = None,
    keep: bool = False,
    only: bool = False,
    order: str | None = None,
    iterate: bool = False,
    start: Plan | Outcome | None = None,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    on_save: Callable[[Outcome], object] | None = None,
    interrupt: threading.Event | None = None,
) -> Outcome:
    """Run a pipeline and return its checked plan, or the reason why there is none. No file is written.

    Parameters
    ----------
    dataset
        A loaded dataset, or its path. The other calls take either, too.
    pipeline
        A command's name: "seq", "int K-L", "int 1-2+3-4", "full", "lines", "route", "timetable" or "vehicles".
    weights
        What line cost, travel time and operating cost count. Default: the dataset's.
    keep, only
        Take the stages before K from the dataset's files; stop after stage L.
    order, iterate
        For "seq": another order, such as "lines,vehicles,timetable"; go round the inner circle afterwards.
    start
        A plan to start from, such as `dataset.read_plan()` or an earlier outcome. A warning says if it cannot be used.
    on_progress, on_save
        Called, from any thread, with news of the running block; and about every 30 s with the best plan, completed.
    interrupt
        Set it from another thread to end with the best plan so far.
    """
    stages, effort = Pipeline.named(pipeline, keep, only).in_order(order, iterate), effort or Effort()
    dataset = as_dataset(dataset, needs_pool=stages.first_open == LINES)
    start = None if start is None else _plan_of(start, "start")
    stages, chosen = stages.on(dataset), _weights(dataset, weights)
    budget = _budget(dataset, stages, effort, on_progress, interrupt)
    if dataset.cost_matrix is not None:
        return plan_tours(dataset.cost_matrix, budget, effort.solver, start, on_save)
    instance, given = stages.instance(dataset), stages.given(dataset)
    from lintegrate.planning.orders import Orders
    from lintegrate.planning.planner import Planner  # This loads the solvers, which the other calls do without.

    block, options = Block(instance, stages.first, stages.last, chosen, given), effort.options(dataset)
    starts = [start] if start else []
    planner = Planner(instance, chosen, options, given, stages.first_open, starts, stages.warm_block)
    saver = on_save and Saver(block, partial(_best_so_far, planner, stages), on_save, start)
    with saver.watching(budget) if saver else nullcontext(budget) as watched:
        if stages.has_circulations:
            outcome = Orders(instance, chosen, options, starts).run(stages.order, stages.iterates, watched)
        else:
            outcome = next(planner.run_all([stages.blocks], watched, stages.until))
    if outcome.plan is not None and had_no_time(outcome) and not budget.interrupt.is_set():
        logger.warning("The time ran out before the search began, so the plan was not improved. Allow more time.")
    _warn_about(dataset, outcome)
    return outcome


def compare(
    dataset: Dataset | PathName,
    effort: Effort | None = None,
    *,
    pipelines: Sequence[str] = (),
    weights: Sequence[float] | None = None,
    single_objectives: bool = False,
    ties: int | None = None,
    baseline: Dataset | Outcome | Plan | PathName | None = None,
    orders: bool = False,
    own_stages: Sequence[OwnStage] = (),
    on_progress: Callable[[Progress], None] = lambda progress: None,
    on_outcome: Callable[[Outcome], object] = lambda outcome: None,
    interrupt: threading.Event | None = None,
) -> Comparison:
    """Run `seq` and other pipelines within one time limit, and give the price of sequentiality of each.

    Parameters
    ----------
    pipelines
        Those to run beside `seq`, such as "int 2-3" and "full". The default is the usual five.
    single_objectives
        Whether to give the prices for travel time alone and for operating cost alone, too.
    ties
        The number of sequential plans, which break ties differently. Default: the setting `lintegrate_ties`.
    baseline
        A plan to price too, or a dataset or outcome that holds it. Default: the setting `lintegrate_baseline`.
    orders
        Whether to add the other two orders of planning, and the inner circle of all three.
    own_stages
        Each adds a row: `seq` with one stage decided by a function of your own.
    on_outcome
        Called with the outcome of each pipeline as it ends.
    weights, on_progress, interrupt
        As in `solve`.
    """
    from lintegrate.studies import comparison
    from lintegrate.studies.baseline import score_baseline

    dataset, effort = as_dataset(dataset), effort or Effort()
    whole, chosen = Pipeline.of_study(orders).on(dataset), _weights(dataset, weights)
    ranges = [Pipeline.named(name).blocks for name in pipelines] or comparison.USUAL_RANGES
    ties = dataset.settings.integer("lintegrate_ties") if ties is None else ties
    if ties not in range(1, _MOST_TIES + 1):
        raise InputError(Fault(f"ties cannot be {ties}", f"Give a whole number from 1 to {_MOST_TIES:,}"))
    budget = _budget(dataset, whole, effort, on_progress, interrupt)
    instance = dataset.instance_for(whole.first, whole.last)
    if baseline is None and dataset.settings.text("lintegrate_baseline"):
        baseline = dataset.settings.path("lintegrate_baseline")
    if isinstance(baseline, Plan):
        baseline = Outcome.of_stored(instance, baseline, chosen)
    elif baseline and not isinstance(baseline, Outcome):
        baseline = as_dataset(baseline, needs_pool=False)
    result = comparison.compare(
        instance,
        chosen,
        budget,
        effort.options(dataset),
        ranges,
        single_objectives,
        on_outcome,
        ties=int(ties),
        baseline=score_baseline(instance, chosen, baseline) if isinstance(baseline, Dataset | Outcome) else None,
        start=_own_plan(dataset),
        orders=orders,
        own_stages=own_stages,
    )
    if result.reference is not None:
        _warn_about(dataset, result.reference, "the best plan")
    return result


def pareto(
    dataset: Dataset | PathName,
    effort: Effort | None = None,
    *,
    weights: Sequence[Sequence[float]] = (),
    caps: Sequence[int] = (),
    points: int | None = None,
    tolerance: float = 0.001,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    on_point: Callable[[Point], object] = lambda point: None,
    interrupt: threading.Event | None = None,
) -> Front:
    """Find the plans between the least travel time and the least operating cost, within one time limit.

    Parameters
    ----------
    weights, caps
        The weights to solve at, and the caps on the fleet. Without them, up to `points` of each are picked:
        by default 3, and with new lines as many weights as the time allows.
    tolerance
        A plan is ideal if no other saves more than this share of its travel time or its cost.
    on_point
        Called with each run as it ends.
    on_progress, interrupt
        As in `solve`.
    """
    from lintegrate.report.pareto.cautions import overfull_plans
    from lintegrate.studies.pareto import pareto as find_front

    dataset, effort = as_dataset(dataset), effort or Effort()
    whole, chosen = Pipeline.of_study().on(dataset), [_weights(dataset, each) for each in weights]
    budget = _budget(dataset, whole, effort, on_progress, interrupt)
    instance, options = dataset.instance_for(whole.first, whole.last), effort.options(dataset)
    front = find_front(instance, budget, options, chosen, caps, points, tolerance, on_point, start=_own_plan(dataset))
    for caution in overfull_plans(front, labels_of(dataset)):
        logger.warning("%s", caution)
    return front


def evaluate(
    dataset: Dataset | PathName, plan: Plan | Outcome | None = None, *, weights: Sequence[float] | None = None
) -> Outcome:
    """Check and score a plan without any solver. The default is the plan in the dataset's files."""
    dataset = as_dataset(dataset, needs_pool=False)
    if plan is None:
        plan = dataset.read_plan(required=LINES if dataset.kind == "lintim" else TIMETABLE)
    plan = _plan_of(plan, "plan")
    if dataset.cost_matrix is not None:
        return evaluate_tours(dataset.cost_matrix, plan)
    outcome = Outcome.of_stored(dataset.instance, plan, _weights(dataset, weights))
    _warn_about(dataset, outcome)
    return outcome


def write_plan(dataset: Dataset | PathName, outcome: Outcome, out: PathName | None = None) -> list[Path]:
    """Write the stages that were solved, and the statistics, all or nothing. Returns the files.

    They go into the dataset, or with `out` into a whole dataset there, whose settings keep the outcome's weights.
    """
    if not isinstance(outcome, Outcome):
        raise InputError(Fault("write_plan needs an outcome", "Pass the result of solve, or of evaluate for a plan"))
    if outcome.plan is None or outcome.evaluation is None:
        raise InputError(Fault("The outcome holds no plan", "Check its status and reason first"))
    dataset = as_dataset(dataset, needs_pool=False)
    stages = range(min((block.first for block in outcome.blocks), default=VEHICLES + 1), outcome.plan.last_stage + 1)
    with open_output(dataset, _path(out)) as output:
        return output.write(dataset.instance, outcome.plan, outcome.evaluation, stages, outcome.blocks, outcome.weights)


def _plan_of(given: Plan | Outcome, argument: str) -> Plan:
    """The plan itself, or that of an outcome."""
    plan = given.plan if isinstance(given, Outcome) else given
    if not isinstance(plan, Plan):
        cause = f"{argument} must be a plan or an outcome that holds one, and this {type(given).__name__} is neither"
        raise InputError(Fault(cause, "Pass an outcome's plan, or dataset.read_plan()"))
    return plan


def _own_plan(dataset: Dataset) -> Plan | None:
    """The dataset's stored lines and timetable, as a start for a study. A study does not depend on them."""
    if not exists(dataset.settings.path("default_timetable_periodic_file")):
        return None
    try:
        plan = dataset.read_start()
    except InputError as error:
        logger.warning("The stored plan cannot be read, so it is no start. %s", error.faults[0])
        return None
    return None if plan.timetable is None else plan


def _budget(
    dataset: Dataset,
    stages: Pipeline,
    effort: Effort,
    report: Callable[[Progress], None],
    interrupt: threading.Event | None,
) -> Budget:
    """Start the clock. If the search may be needed it is compiled first, so that the first run is like later ones."""
    interrupt = interrupt or threading.Event()
    compile_search(stages.search_parts(dataset, effort.method), report, interrupt)
    return effort.budget(report=report, interrupt=interrupt)


def _best_so_far(planner: Planner, stages: Pipeline, plan: Plan) -> Outcome:
    """A plan from the middle of a run, completed. One unproved block stands for all stages that the run has opened."""
    outcome = planner.complete(plan, stages.until)
    block = BlockResult(stages.first_open, stages.until, "unfinished", Status.FEASIBLE, outcome.plan, outcome.objective)
    return replace(outcome, pipeline=pipeline_name(stages.blocks), status=Status.FEASIBLE, blocks=(block,))


def _path(name: PathName | None) -> Path | None:
    return None if name is None else Path(name)


def _weights(dataset: Dataset, weights: Sequence[float] | None) -> Weights:
    return dataset.weights if weights is None else Weights(*checked_weights(weights))


def _warn_about(dataset: Dataset, outcome: Outcome, name: str = "") -> None:
    if outcome.instance is not None:
        _name_unserved(outcome.instance, outcome)
    for caution in cautions(outcome, labels_for(outcome, dataset.instance, labels_of(dataset)), name):
        logger.warning("%s", caution)


def _name_unserved(instance: Instance, outcome: Outcome) -> None:
    if outcome.evaluation is None or not len(missed := outcome.evaluation.unserved_pairs):
        return
    name, passengers = instance.ptn.stop_name, missed.passengers
    pairs = [
        f"{passengers[pair]:,.9g} from stop {name(missed.origin[pair])} to {name(missed.destination[pair])}"
        for pair in np.argsort(-passengers, kind="stable")[:_NAMED_PAIRS]
    ]
    more = f"; and {len(missed) - len(pairs):,} smaller OD pairs" * (len(missed) > len(pairs))
    logger.warning(
        "%s passengers have no route and are left out: %s%s.", f"{missed.total:,.9g}", "; ".join(pairs), more
    )
