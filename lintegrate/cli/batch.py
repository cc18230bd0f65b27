"""`lintegrate batch`."""

from __future__ import annotations

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lintegrate.cli.options import Number
from lintegrate.cli.program import Exit, Reply, command, invocation
from lintegrate.cli.progress import showing_progress
from lintegrate.planning.effort import RANGES
from lintegrate.process.budget import Budget, available_threads
from lintegrate.report.terminal import fitted, text_table

if TYPE_CHECKING:
    from lintegrate.batch.runner import Tally
    from lintegrate.batch.table import Row

_ROWS_SHOWN, _ROWS_NAMED = 40, 4
_FIGURES_SHOWN = {"objective": ",.1f", "f3": ",.0f", "vehicles": ",.0f", "seconds": ",.1f"}


@command("batch", "batch study.toml", "batch study.toml --out results --scheduler tcp://127.0.0.1:8786")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Where results.csv and the plans go. Default: NAME-results beside NAME.toml.",
)
@click.option(
    "--dataset",
    "datasets",
    type=click.Path(path_type=Path),
    multiple=True,
    help="A dataset in place of the file's. May be repeated.",
)
@click.option("--time-limit", type=Number(*RANGES["time_limit"]), metavar="SECONDS", help="For each run.")
@click.option("--max-frequency", type=click.IntRange(1), metavar="N", help="For every line of every dataset.")
@click.option("--jobs", type=click.IntRange(1, 1024), metavar="N", help="Local runs at once. Default: cores / threads.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
@click.option("--strict", is_flag=True, help="Exit with 1 if any run fails or finds no plan, not only if all do.")
def batch(
    file: Path,
    out: Path | None,
    datasets: tuple[Path, ...],
    time_limit: float | None,
    max_frequency: int | None,
    jobs: int | None,
    scheduler: str | None,
    strict: bool,
) -> Reply:
    """Run datasets × pipelines × weights × seeds from a TOML file, into one CSV.

    A list in place of an option or a setting gives a run for each of its values.
    Repeating the command skips the finished runs, unless their input or settings have changed. A run that fails
    is a row and stops nothing. The exit status is 1 if no run gave a plan.
    """
    from lintegrate.batch.spec import read_batch

    if scheduler is not None and jobs is not None:
        raise click.UsageError("--jobs is for local runs. With --scheduler, the workers' --nthreads sets the number.")
    spec = read_batch(file, datasets, time_limit, max_frequency)

    from lintegrate.batch.runner import run_batch
    from lintegrate.batch.table import TABLE
    from lintegrate.batch.workers import run_locally, run_on_cluster

    jobs = jobs or max(1, available_threads() // max(run.effort.threads or 1 for run in spec.runs))
    workers = partial(run_locally, jobs) if scheduler is None else partial(run_on_cluster, scheduler)
    out, call = out or file.with_name(f"{file.stem}-results"), invocation()
    call.signals.notice = "Stopping the runs that are under way. The finished ones are kept."
    with showing_progress(call, None) as report:
        tally = run_batch(spec, out, workers, Budget(interrupt=call.signals.defer(), report=report))
    status = Exit.DONE if tally.succeeded(strict or spec.strict) else Exit.NO_PLAN
    return Reply({"csv": out / TABLE, **asdict(tally)}, lambda: _summary(tally, out / TABLE), status)


def _summary(tally: Tally, table: Path) -> str:
    shown = tally.rows[:_ROWS_SHOWN]
    failures = {f"Failed on {row['dataset']}: {row['message']}": None for row in shown if row["status"] == "error"}
    left = f", {tally.left} left for a restart" if tally.left else ""
    counts = f"Runs: {tally.done} done, {tally.kept} kept from earlier, {tally.failed} failed{left}."
    lines = [*failures, *_worse_than_seq(tally.rows), counts, f"The whole table is in {table}"]
    sentences = fitted("\n".join(lines))
    return f"{_table(shown)}\n\n{sentences}" if shown else sentences


def _table(rows: list[Row]) -> str:
    """The first column names a run by its dataset and pipeline, and by whatever else varies."""
    names = [(row["dataset"], row["pipeline"], _weights(row), _swept(row), f"seed {row['seed']}") for row in rows]
    parts = [0, 1, *(part for part in (2, 3, 4) if len({name[part] for name in names}) > 1)]
    figures = {key: form for key, form in _FIGURES_SHOWN.items() if any(row[key] is not None for row in rows)}
    cells = [
        [
            " ".join(name[part] for part in parts if name[part]),
            row["status"],
            *("" if row[key] is None else format(row[key], form) for key, form in figures.items()),
        ]
        for name, row in zip(names, rows, strict=True)
    ]
    return text_table(cells, ["run", "status", *figures], ["left", "left", *["right"] * len(figures)])


def _worse_than_seq(rows: list[Row]) -> list[str]:
    """A sentence on the integrated runs that ended worse than `seq`, if there are any."""
    names = list(dict.fromkeys(f"{row['pipeline']} on {row['dataset']}" for row in rows if row["worse_than_seq"]))
    if not names:
        return []
    named = ", ".join(names[:_ROWS_NAMED]) + (", and more" if len(names) > _ROWS_NAMED else "")
    return [
        f"Worse than seq: {named}. See the column worse_than_seq.",
        "Such a run needs more time, or its block leaves out a stage that loses by it.",
    ]


def _weights(row: Row) -> str:
    return ",".join(f"{value:g}" for key, value in row.items() if key.startswith("weight_") and value is not None)


def _swept(row: Row) -> str:
    from lintegrate.batch.table import SWEPT

    return " ".join(f"{key.removeprefix(SWEPT)}={value}" for key, value in row.items() if key.startswith(SWEPT))
