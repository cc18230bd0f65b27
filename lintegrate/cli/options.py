"""The options that commands share, and `open_request`, which turns them into what the planner takes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, get_args

import click

from lintegrate.cli.program import invocation
from lintegrate.cli.progress import showing_progress
from lintegrate.errors import Fault, InputError
from lintegrate.methods.options import MethodName, SolveOptions
from lintegrate.planning.effort import SOLVERS, Effort, checked_weights, settings_of
from lintegrate.planning.pipeline import Pipeline, ranges_text, stage_range, stage_ranges
from lintegrate.process.budget import Budget, Progress

if TYPE_CHECKING:
    from lintegrate.formats.dataset import Dataset
    from lintegrate.transit.rules import Weights

Function = TypeVar("Function", bound=Callable[..., Any])


class Number(click.FloatRange):
    """A real number within limits. click's own range lets NaN through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


class WeightList(click.ParamType):
    """λ1, λ3 and λ4, with commas between them."""

    name = "A,B,C"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[float, ...]:
        try:
            return checked_weights([float(part) for part in (value.split(",") if isinstance(value, str) else value)])
        except ValueError:
            self.fail(f"{value!r} is not three numbers with commas between them, as in 0,10,1.", param, ctx)
        except InputError as error:
            self.fail(str(error), param, ctx)


class StageRange(click.ParamType):
    """The first and last stage of a block."""

    name = "K-L"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[int, int]:
        stages = stage_range(value)
        if stages is None:
            self.fail(f"{value!r} is not a range of stages. Write K-L with 1 <= K <= L <= 4, as in 2-3.", param, ctx)
        return stages


class StageRanges(click.ParamType):
    """One block, or several with plus signs between them. The value is their text as a pipeline's name has it."""

    name = "K-L"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        blocks = stage_ranges(value)
        if blocks is None:
            remedy = "Write K-L with 1 <= K <= L <= 4, as in 2-3, or blocks that follow one another, as in 1-2+3-4"
            self.fail(f"{value!r} is not a range of stages. {remedy}.", param, ctx)
        return ranges_text(blocks)


def _split_settings(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    for pair in pairs:
        if not pair.partition("=")[0].strip() or "=" not in pair:
            raise click.BadParameter(f"{pair!r} is not KEY=VALUE.")
    return {key.strip(): value.strip() for key, value in (pair.split("=", 1) for pair in pairs)}


def together(*decorators: Callable[[Any], Any]) -> Callable[[Function], Function]:
    """One decorator for several; help lists their options in this order."""

    def decorate(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _check_limit(context: click.Context, option: click.Parameter, value: Any) -> Any:
    try:
        Effort(**{str(option.name): value})
    except InputError as error:
        raise click.BadParameter(str(error)) from None
    return value


def limit_option(name: str, kind: type, metavar: str, text: str, **more: Any) -> Any:
    """An option for a field of `Effort`, which checks its range."""
    return click.option(name, type=kind, metavar=metavar, callback=_check_limit, help=text, **more)


dataset_options = together(
    click.argument("dataset", type=click.Path(exists=True, path_type=Path), default="."),
    click.option(
        "--config",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="Settings on top of the dataset's.",
    ),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        callback=_split_settings,
        help="One setting, which wins over all files. May be repeated.",
    ),
    click.option(
        "--max-frequency",
        type=click.IntRange(1),
        metavar="N",
        help="The highest frequency of one line; 1 gives yes-or-no lines.",
    ),
)
value_of_time_option = click.option(
    "--value-of-time",
    type=Number(0),
    metavar="V",
    help="Money per passenger hour, in place of --weights.",
)
weights_option = together(
    click.option(
        "--weights",
        type=WeightList(),
        help="What line cost, travel time and operating cost count. Default: the dataset's, or 1,1,1.",
    ),
    value_of_time_option,
)
passenger_options = together(
    click.option(
        "--origin-wait",
        type=Number(0),
        metavar="W",
        help="What a minute of waiting at the origin counts; 1 is as much as riding. Default: the dataset's, or 0.",
    ),
    click.option(
        "--crowding",
        type=Number(0),
        metavar="C",
        help="What a passenger's minute above a vehicle's capacity counts in addition. It switches the wait on.",
    ),
)
line_options = together(
    click.option(
        "--new-lines/--no-new-lines",
        default=None,
        help="Let a block that holds stage 1 design lines that the pool lacks. It then needs no pool.",
    ),
    click.option("--max-lines", type=click.IntRange(1), metavar="N", help="The most lines that are operated."),
    click.option("--line-stops", metavar="MIN-MAX", help="The least and the most stops of a new line, as in 5-20."),
)
max_vehicles_option = click.option(
    "--max-vehicles", type=click.IntRange(1), metavar="N", help="A cap on the fleet, for a block that holds stage 4."
)
out_option = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Leave DATASET untouched and write a whole dataset here.",
)
repeatable_options = together(
    limit_option("--seed", int, "N", "The same seed, threads and iterations give the same files.", default=0),
    limit_option("--iterations", int, "N", "Count the search's moves per thread instead of timing them."),
)
effort_options = together(
    limit_option(
        "--time-limit", float, "SECONDS", "For the whole command. Without it a run ends once it stops improving."
    ),
    click.option(
        "--method",
        type=click.Choice(get_args(MethodName), case_sensitive=False),
        default="auto",
        help="Integer programs, the search, or (the default) whichever suits each block.",
    ),
    click.option(
        "--solver",
        type=click.Choice(SOLVERS, case_sensitive=False),
        help="Default: the dataset's solver if it can be used here, else HiGHS.",
    ),
    limit_option("--gap", float, "G", "The relative gap at which a block counts as optimal."),
    limit_option("--threads", int, "N", "Default: the dataset's setting, or all cores."),
    repeatable_options,
    click.option(
        "--trace",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Log each new best value and bound to this file, as lines of JSON.",
    ),
)


def load(options: dict[str, Any], needs_pool: bool = True) -> Dataset:
    """The dataset that `dataset_options` name. A flag wins over `--set`."""
    from lintegrate.formats.dataset import read_dataset

    dataset = read_dataset(
        options["dataset"], options["config"], options["settings"] | settings_of(options), needs_pool
    )
    if options.get("line_stops") and not dataset.instance.line_rules.new_lines:
        raise InputError(Fault("--line-stops limits only new lines", "Add --new-lines, or leave it out"))
    baseline = dataset.settings.text("lintegrate_baseline")
    if "baseline" in options and baseline and not Path(baseline).is_absolute():
        # A copy of the settings in --out must name the same baseline, so its path is made absolute.
        return load(options | {"baseline": dataset.settings.path("lintegrate_baseline").resolve()}, needs_pool)
    return dataset


@dataclass(frozen=True)
class Request:
    """A command's options as the planner takes them. `budget` reports progress and hears Ctrl-C.

    `effort` holds the choices as they were given, so its time limit counts from the start of the process.
    The time for compiling is left out: see `Invocation.counted_seconds`.
    """

    dataset: Dataset
    weights: Weights
    options: SolveOptions
    budget: Budget
    effort: Effort


@contextmanager
def open_request(
    options: dict[str, Any], needs_pool: bool = True, pipeline: Pipeline | None = None
) -> Iterator[Request]:
    """Read the dataset and show progress. From here on Ctrl-C and SIGTERM only set the budget's `interrupt`.

    If `pipeline` may need the search, that is compiled first, while the clock is stopped.
    """
    call = invocation()
    chosen = {field.name: options[field.name] for field in fields(Effort) if field.name in options}
    effort = Effort(**chosen, lp_folder=click.get_current_context().params.get("out"))
    with showing_progress(call, effort.time_limit, options.get("trace")) as report:
        from lintegrate.methods.search.compilation import compile_search

        dataset, interrupt = load(options, needs_pool), call.signals.defer()
        if pipeline is not None and (parts := pipeline.on(dataset).search_parts(dataset, effort.method)):
            with call.clock_stopped():
                compile_search(parts, report, interrupt)
        report(Progress("", "preparing"))
        budget = effort.after(call.counted_seconds).budget(interrupt=interrupt, report=report)
        yield Request(dataset, dataset.weights, effort.options(dataset), budget, effort)
