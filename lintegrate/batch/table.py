"""The table of a batch: its columns, the rows of each run, and the file that holds them."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from lintegrate.batch.commands import CommandResult
from lintegrate.batch.spec import Experiment
from lintegrate.errors import Fault, InputError
from lintegrate.formats.tables.csv_files import write_csv
from lintegrate.process.result import PROOF_GAP, Status, relative_gap

TABLE, RUNS = "results.csv", "runs"

_WEIGHTS = ("weight_line_cost", "weight_travel_time", "weight_operating_cost")
_FIGURES = ("objective", "f1", "f2", "f3", "f3_rerouted", "f4", "vehicles", "unserved", "weighted_slack")
_OF_BLOCK = ("objective", "bound", "gap", "seconds")
_FIRST_COLUMNS = (
    *("dataset", "pipeline", *_WEIGHTS, "seed", "status", *_FIGURES, "pos_lower", "pos_upper"),
    *(f"block_{key}" for key in _OF_BLOCK),
    *("seconds", "folder", "message"),
)
"""The columns of the first release. Scripts rely on their order, so new ones go at the end."""
_COLUMNS = (
    *_FIRST_COLUMNS,
    *("origin_wait", "f3_with_wait", "excess_time", "highest_load_factor", "worse_than_seq"),
    *("objective_rerouted", "pos_rerouted_lower", "pos_rerouted_upper"),
    *("release", "method", "time_limit", "iterations", "gap_limit", "threads"),
)
SWEPT = "with_"
"""The last columns are named by this and a key for which the batch file has a list."""

Row = dict[str, Any]


def rows_of(run: Experiment, result: CommandResult, release: str) -> Iterator[Row]:
    """One row for a pipeline, and one for each pipeline of a comparison. What the reply lacks stays empty."""
    for entry in result.reply.get("pipelines", [result.reply]):
        blocks = entry.get("blocks", [])
        at_once = [block for block in blocks if "-" in block["stages"] or len(blocks) == 1]
        block: Row = at_once[-1] if at_once else {}
        yield {
            **{column: entry.get(column) for column in _COLUMNS},
            **dict(zip(_WEIGHTS, run.weights or (), strict=False)),
            **{f"block_{key}": block.get(key) for key in _OF_BLOCK},
            "dataset": run.dataset,
            "pipeline": entry["pipeline"] if "pipelines" in result.reply else run.title,
            **run.effort.conditions(),
            "release": release,
            "folder": None if result.failed else f"{RUNS}/{run.name}",
            "message": " ".join((entry.get("error") or entry.get("reason") or "").splitlines()) or None,
            **{SWEPT + key: value for key, value in run.swept},
        }


def has_plan(row: Row) -> bool:
    """Whether the row's run ended with a plan."""
    return row["status"] not in ("error", Status.INFEASIBLE, Status.NO_SOLUTION)


def flagged(runs: Sequence[Sequence[Row]]) -> list[Row]:
    """The rows of all runs, where each integrated one says whether its objective is worse than that of `seq`.

    It is compared with `seq` on the same dataset, weights, seed and swept values: that of its own comparison if it has
    one.
    """

    swept = [{column for column in row if column.startswith(SWEPT)} for rows in runs for row in rows]
    shared = sorted(set.intersection(*swept)) if swept else []  # The others do not bear on every pipeline.

    def scenario(row: Row) -> tuple[Any, ...]:
        return tuple(row[column] for column in ("dataset", *_WEIGHTS, "seed", *shared))

    def sequential(rows: Sequence[Row]) -> dict[tuple[Any, ...], float]:
        return {scenario(r): r["objective"] for r in rows if r["pipeline"] == "seq" and r["objective"] is not None}

    anywhere, table = sequential([row for rows in runs for row in rows]), []
    for rows in runs:
        own = sequential(rows)
        for row in rows:
            seq = own.get(scenario(row), anywhere.get(scenario(row)))
            if seq is not None and row["objective"] is not None and row["pipeline"].startswith(("int", "full")):
                row = row | {"worse_than_seq": relative_gap(row["objective"], seq) > PROOF_GAP}
            table.append(row)
    return table


def write_table(rows: Sequence[Row], out: Path) -> None:
    """Replace the table in this folder."""
    swept = sorted({column for row in rows for column in row if column.startswith(SWEPT)})
    write_csv(pd.DataFrame(rows, columns=[*_COLUMNS, *swept], dtype=object), out / TABLE)


def refuse_foreign_table(out: Path) -> None:
    """Raise an `InputError` if the folder holds a table that no batch in this folder wrote.

    Ours has our columns and no others, and the runs that it names have their folder beside it.
    """
    if not (out / TABLE).exists():
        return
    with (out / TABLE).open(encoding="utf-8-sig", errors="replace", newline="") as file:
        try:
            table = csv.DictReader(file)
            columns = tuple(column for column in table.fieldnames or () if not column.startswith(SWEPT))
            is_ours = len(columns) >= len(_FIRST_COLUMNS) and columns == _COLUMNS[: len(columns)]
            is_ours = is_ours and ((out / RUNS).is_dir() or not any(row["folder"] for row in table))
        except csv.Error:
            is_ours = False
    if not is_ours:
        cause = "this is not the table of a batch in this folder, or its columns were changed, and it would be lost"
        raise InputError(Fault(cause, "Move it away, or give --out another folder", out / TABLE))
