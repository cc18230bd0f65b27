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
from lintegrate.formats.dataset import Dataset, read_dataset
from lintegrate.formats.output import open_output
from lintegrate.methods.options import SolveOptions
from lintegrate.planning.effort import Effort, checked_weights
from lintegrate.planning.outcome import Outcome, pipeline_name
from lintegrate.planning.pipeline import Pipeline
from lintegrate.planning.saving import Saver
from lintegrate.process.budget import Budget, Progress
from lintegrate.process.result import BlockResult, Status
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, TIMETABLE, Plan
from lintegrate.transit.rules import Weights

if TYPE_CHECKING:
    from lintegrate.planning.planner import Planner
    from lintegrate.studies.comparison import Comparison
    from lintegrate.studies.front import Front

logger = logging.getLogger(__name__)

PathName = str | PathLike[str]
_NAMED_PAIRS = 5


def load_dataset(
    path: PathName = ".", *, config: PathName | None = None, settings: Mapping[str, object] | None = None
) -> Dataset:
    """Read a LinTim dataset, a TimPassLib folder or a PESPlib file.

    The file `config` goes on top of the dataset's own settings, and `settings` on top of that.
    Raises `InputError` with every fault that was found.
    """
    overrides = {key: str(value) for key, value in (settings or {}).items()}
    return read_dataset(Path(path), _path(config), overrides)


def solve(
    dataset: Dataset,
    pipeline: str = "full",
    effort: Effort | None = None,
    *,
    weights: Sequence[float] | None = None,
    keep: bool = False,
    only: bool = False,
    start: Plan | None = None,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    on_save: Callable[[Outcome], object] | None = None,
    interrupt: threading.Event | None = None,
) -> Outcome:
    """Run a pipeline and return its checked plan, or the reason why there is none. No file is written.

    Parameters
    ----------
    pipeline
        A command's name: "seq", "int K-L", "full", "lines", "route", "timetable" or "vehicles".
    weights
        What line cost, travel time and operating cost count. Default: the dataset's.
    keep, only
        Take the stages before K from the dataset's files; stop after stage L.
    start
        A plan to start from, such as `dataset.read_plan()` or an earlier outcome's.
    on_progress, on_save
        Called, from any thread, with news of the running block; and about every 30 s with the best plan, completed.
    interrupt
        Set it from another thread to end with the best plan so far.
    """
    effort = effort or Effort()
    budget = effort.budget(report=on_progress, interrupt=interrupt or threading.Event())
    stages = Pipeline.named(pipeline, keep, only).on(dataset)
    instance, given = dataset.instance_for(stages.first, stages.last), stages.given(dataset)
    chosen = _weights(dataset, weights)
    from lintegrate.planning.planner import Planner  # loads the solvers, which the other calls do without

    planner = Planner(instance, chosen, effort.options(dataset), given, stages.first_open, [start] if start else [])
    block = Block(instance, stages.first, stages.last, chosen, given)
    saver = on_save and Saver(block, partial(_best_so_far, planner, stages), on_save, start is not None)
    with saver.watching(budget) if saver else nullcontext(budget) as watched:
        outcome = planner.run(stages.first, stages.last, watched, stages.until)
    _name_unserved(instance, outcome)
    return replace(outcome, instance=instance)


def compare(
    dataset: Dataset,
    effort: Effort | None = None,
    *,
    pipelines: Sequence[str] = (),
    weights: Sequence[float] | None = None,
    single_objectives: bool = False,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    interrupt: threading.Event | None = None,
) -> Comparison:
    """Run `seq` and other pipelines within one time limit, and give the price of sequentiality of each.

    Parameters
    ----------
    pipelines
        Those to run beside `seq`, such as "int 2-3" and "full". The default is the usual five.
    single_objectives
        Whether to give the prices for travel time alone and for operating cost alone, too.
    weights, on_progress, interrupt
        As in `solve`.
    """
    from lintegrate.studies import comparison

    instance, budget, options = _study_of(dataset, effort, on_progress, interrupt)
    ranges = [(each.first, each.last) for each in map(Pipeline.named, pipelines)] or comparison.USUAL_RANGES
    return comparison.compare(instance, _weights(dataset, weights), budget, options, ranges, single_objectives)


def pareto(
    dataset: Dataset,
    effort: Effort | None = None,
    *,
    weights: Sequence[Sequence[float]] = (),
    caps: Sequence[int] = (),
    points: int = 3,
    tolerance: float = 0.001,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    interrupt: threading.Event | None = None,
) -> Front:
    """Find the plans between the least travel time and the least operating cost, within one time limit.

    Parameters
    ----------
    weights, caps
        The weights to solve at, and the caps on the fleet. Without them, up to `points` of each are picked.
    tolerance
        A plan is ideal if no other saves more than this share of its travel time or its cost.
    on_progress, interrupt
        As in `solve`.
    """
    from lintegrate.studies.pareto import pareto as find_front

    instance, budget, options = _study_of(dataset, effort, on_progress, interrupt)
    return find_front(instance, budget, options, [_weights(dataset, each) for each in weights], caps, points, tolerance)


def evaluate(dataset: Dataset, plan: Plan | None = None, *, weights: Sequence[float] | None = None) -> Outcome:
    """Check and score a plan without any solver. The default is the plan in the dataset's files."""
    if plan is None:
        plan = dataset.read_plan(required=LINES if dataset.kind == "lintim" else TIMETABLE)
    outcome = Outcome.of_stored(dataset.instance, plan, _weights(dataset, weights))
    _name_unserved(dataset.instance, outcome)
    return outcome


def write_plan(dataset: Dataset, outcome: Outcome, out: PathName | None = None) -> list[Path]:
    """Write the stages that were solved, and the statistics, all or nothing. Returns the files.

    They go into the dataset, or with `out` into a whole dataset there.
    """
    if outcome.plan is None or outcome.evaluation is None:
        raise InputError(Fault("The outcome holds no plan", "Check its status and reason first"))
    stages = range(outcome.blocks[0].first, outcome.plan.last_stage + 1) if outcome.blocks else range(0)
    with open_output(dataset, _path(out)) as output:
        return output.write(dataset.instance, outcome.plan, outcome.evaluation, stages, outcome.blocks, outcome.weights)


def _study_of(
    dataset: Dataset, effort: Effort | None, report: Callable[[Progress], None], interrupt: threading.Event | None
) -> tuple[Instance, Budget, SolveOptions]:
    """What a study of all four stages works with. A library instance lacks stages, and is refused."""
    effort, whole = effort or Effort(), Pipeline.named("full").on(dataset)
    budget = effort.budget(report=report, interrupt=interrupt or threading.Event())
    return dataset.instance_for(whole.first, whole.last), budget, effort.options(dataset)


def _best_so_far(planner: Planner, stages: Pipeline, plan: Plan) -> Outcome:
    """A plan from the middle of a run, completed. One unproved block stands for all stages that the run has opened."""
    outcome = planner.complete(plan, stages.until)
    block = BlockResult(stages.first_open, stages.until, "unfinished", Status.FEASIBLE, outcome.plan, outcome.objective)
    return replace(outcome, pipeline=pipeline_name(stages.first, stages.last), status=Status.FEASIBLE, blocks=(block,))


def _path(name: PathName | None) -> Path | None:
    return None if name is None else Path(name)


def _weights(dataset: Dataset, weights: Sequence[float] | None) -> Weights:
    return dataset.weights if weights is None else Weights(*checked_weights(weights))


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
