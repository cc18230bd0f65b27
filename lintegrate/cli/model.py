"""`model`: the integer program of a block, without solving it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lintegrate.cli.options import (
    Request,
    StageRange,
    dataset_options,
    effort_options,
    max_vehicles_option,
    open_request,
    weights_option,
)
from lintegrate.cli.program import Exit, Reply, command
from lintegrate.errors import Fault, InputError
from lintegrate.planning.pipeline import Pipeline
from lintegrate.process.budget import Progress

if TYPE_CHECKING:
    from lintegrate.blocks.block import Block
    from lintegrate.methods.milp.size import Sizes


def _file_option(name: str, suffixes: tuple[str, str], text: str) -> Any:
    def check(context: click.Context, option: click.Parameter, file: Path | None) -> Path | None:
        if file is not None and file.suffix.lower() not in suffixes:
            raise click.BadParameter(f"the name must end in {' or '.join(suffixes)}.")
        return file

    kind = click.Path(dir_okay=False, writable=True, path_type=Path)
    return click.option(name, type=kind, callback=check, help=f"{text} ({' or '.join(suffixes)}).")


@command("model", "model 1-4 tiny --picture matrix.png", "model 2-3 tiny --file timetable.mps")
@click.argument("stages", type=StageRange(), metavar="K-L")
@dataset_options
@click.option("--keep", is_flag=True, help="Take the stages before K from DATASET's files instead of solving them.")
@_file_option("--file", (".lp", ".mps"), "Write the program to this file")
@_file_option("--picture", (".png", ".svg"), "Draw its matrix to this file")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Short for --file DIR/model.lp --picture DIR/matrix.png.",
)
@weights_option
@max_vehicles_option
@effort_options
def model(
    stages: tuple[int, int], keep: bool, file: Path | None, picture: Path | None, out: Path | None, **options: Any
) -> Reply:
    """Build the integer program of stages K to L, and show its variables and rows by stage.

    It is the whole program, with every frequency that the dataset allows. If that does not fit in memory or in the
    time limit, its size is estimated and no file can be written.
    """
    if out is not None:
        file, picture = file or out / "model.lp", picture or out / "matrix.png"
    with open_request(options, needs_pool=not keep) as request:
        pipeline = Pipeline(*stages, stages[0] if keep else 1).on(request.dataset)
        block = _block(request, pipeline)
        if isinstance(block, Reply):
            return block
        request.budget.report(Progress(block.stages, "building the integer program"))
        sizes, estimated = _build(request, block, file, picture)
    return _reply(block, sizes, estimated, [path for path in (file, picture) if path])


def _block(request: Request, pipeline: Pipeline) -> Block | Reply:
    """The block with its earlier stages, or the reply that says why those have no plan."""
    from lintegrate.blocks.block import Block

    instance, earlier = request.dataset.instance_for(pipeline.first, pipeline.last), pipeline.given(request.dataset)
    if pipeline.first_open < pipeline.first:
        from lintegrate.planning.planner import Planner

        planner = Planner(instance, request.weights, request.options, earlier, pipeline.first_open)
        before = pipeline.first - 1
        outcome = planner.run(before, before, replace(request.budget.share(0.5), use_up=False), until=before)
        if outcome.plan is None:
            return Reply(outcome.as_json(), outcome.reason, Exit.NO_PLAN)
        earlier = outcome.plan
    return Block(instance, pipeline.first, pipeline.last, request.weights, earlier)


def _build(request: Request, block: Block, file: Path | None, picture: Path | None) -> tuple[Sizes, bool]:
    """Write the files; return the sizes, and whether they are only estimated."""
    from lintegrate.methods.milp.files import write_program
    from lintegrate.methods.milp.scope import Scope
    from lintegrate.methods.milp.size import TooLarge, counted_sizes, estimated_sizes, whole_model
    from lintegrate.process.solvers.program import OutOfTime
    from lintegrate.report.matrix import matrix_figure
    from lintegrate.report.parts.drawing import figure_bytes

    try:
        built = whole_model(block, request.budget)
    except (TooLarge, OutOfTime) as error:
        if not (file or picture):
            return estimated_sizes(Scope(block)), True
        if isinstance(error, TooLarge):
            raise
        raise InputError(Fault("The program was not built in time", "Give a longer --time-limit, or none")) from error
    if file:
        write_program(built.problem, file)
    if picture:
        picture.parent.mkdir(parents=True, exist_ok=True)
        picture.write_bytes(figure_bytes(matrix_figure(block, built), picture.suffix.lower()[1:]))
    return counted_sizes(built), False


def _reply(block: Block, sizes: Sizes, estimated: bool, files: list[Path]) -> Reply:
    from tabulate import tabulate

    from lintegrate.report.matrix import size_table
    from lintegrate.transit.plan import STAGE_NAMES

    table = size_table(sizes)
    parts = [{"stage": stage, "name": STAGE_NAMES[stage], **size._asdict()} for stage, size in sizes.items()]
    data = {"stages": block.stages, **table.loc["total"], "estimated": estimated, "blocks": parts, "files": files}
    title = f"The integer program of block {block.stages}"
    title += " is too large to build here. Its estimated size:" if estimated else ":"
    rows = tabulate(table.reset_index().to_numpy().tolist(), [table.index.name, *table.columns], intfmt=",")
    return Reply(data, "\n".join([title, "", rows, *(f"Wrote {file}." for file in files)]))
