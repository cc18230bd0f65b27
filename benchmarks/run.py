"""Measure rows, one run after the other, and append each result to runs.csv.

PATTERNS choose rows by name, as in 'pesplib-*'; without any, the benchmark of an hour runs.
"""

from __future__ import annotations

import csv
import subprocess
from dataclasses import asdict, fields
from fnmatch import fnmatch
from pathlib import Path

import click

from benchmarks.measure import LINTEGRATE, Measurement, measure
from benchmarks.rows import ROWS, Row
from lintegrate.kernels.compiling import ensure_compiled

SOLVERS = ("auto", "milp", "cpsat")
FOLDER = click.Path(file_okay=False, resolve_path=True, path_type=Path)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("patterns", nargs=-1)
@click.option("--data", type=FOLDER, default="../shared/data", help="The folder of public datasets.")
@click.option("--out", type=FOLDER, default="results/benchmarks")
@click.option("--seeds", type=click.IntRange(1), help="Default: 1, or 3 with --long. Baselines run with one.")
@click.option("--first-seed", type=click.IntRange(0), default=0)
@click.option("--solver", "solvers", type=click.Choice(SOLVERS), multiple=True, help="Default: auto; with --long, all.")
@click.option("--scale", type=click.FloatRange(0, min_open=True), default=1.0, help="A factor on every time limit.")
@click.option("--quick", is_flag=True, help="Only the rows for daily use.")
@click.option("--long", is_flag=True, help="All rows, three seeds and the baselines. That takes about six hours.")
@click.option("--resume", is_flag=True, help="Skip what runs.csv holds already.")
@click.option("--list", "only_list", is_flag=True, help="Show the runs and their total time limit.")
def main(
    patterns: tuple[str, ...],
    data: Path,
    out: Path,
    seeds: int | None,
    first_seed: int,
    solvers: tuple[str, ...],
    scale: float,
    quick: bool,
    long: bool,
    resume: bool,
    only_list: bool,
) -> None:
    table, rows = out / "runs.csv", _chosen_rows(patterns, quick, long)
    runs = [
        Measurement(row.name, solver, seed, None if row.limit is None else row.limit * scale)
        for seed in range(first_seed, first_seed + (seeds or (3 if long else 1)))
        for solver in solvers or (SOLVERS if long else ("auto",))
        for row in rows
        if solver == "auto" or (solver in row.baselines and seed == first_seed)
    ]
    finished = _finished(table) if resume else set()
    runs = [run for run in runs if (run.row, run.solver, str(run.seed), str(run.limit or "")) not in finished]
    click.echo(f"{len(runs)} runs, with time limits of {sum(run.limit or 0 for run in runs) / 60:.0f} minutes in all")
    if only_list:
        click.echo("\n".join(f"{run.row} {run.solver} seed {run.seed} limit {run.limit}" for run in runs))
        return
    for path in (data / name for row in rows for name in row.inputs):
        if not path.exists():
            raise click.UsageError(f"{path} is missing. Name the folder of public data with --data.")
    _compile_the_search(out / "warm-up")
    for run in runs:
        _append(table, measure(ROWS[run.row], run, data, out / "records"))
        click.echo("  ".join(f"{key}={value}" for key, value in asdict(run).items() if value and key != "trace"))


def _chosen_rows(patterns: tuple[str, ...], quick: bool, long: bool) -> list[Row]:
    names = [] if patterns else [name for name, row in ROWS.items() if long or not row.long]
    for pattern in patterns:
        if not (matches := [name for name in ROWS if fnmatch(name, pattern)]):
            raise click.UsageError(f"No row is called {pattern}. There are: {', '.join(ROWS)}.")
        names += matches
    return [ROWS[name] for name in dict.fromkeys(names) if ROWS[name].quick or not quick]


def _finished(table: Path) -> set[tuple[str, ...]]:
    if not table.exists():
        return set()
    with table.open(newline="") as file:
        return {tuple(line[:4]) for line in csv.reader(file)}


def _compile_the_search(folder: Path) -> None:
    """Only the row that says so should pay for numba's first compilation."""
    if not folder.exists():
        subprocess.run([LINTEGRATE, "example", "town", str(folder)], check=True, capture_output=True)
    command = [LINTEGRATE, "full", str(folder), "--method=search", "--iterations=1000"]
    for options in ([], ["--origin-wait=1", "--new-lines"]):
        subprocess.run([*command, *options], capture_output=True)
    ensure_compiled("lintegrate.day.exercises", ["journeys", "search"])


def _append(table: Path, run: Measurement) -> None:
    with table.open("a", newline="") as file:
        writer = csv.DictWriter(file, [field.name for field in fields(Measurement)], lineterminator="\n")
        if not file.tell():
            writer.writeheader()
        writer.writerow(asdict(run))


if __name__ == "__main__":
    main()
