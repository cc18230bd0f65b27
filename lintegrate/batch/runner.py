"""Runs what a batch still lacks, keeps each finished run, and rewrites the table after every one."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from lintegrate.batch.commands import Command, CommandResult, Parcel, pack, unpack
from lintegrate.batch.spec import Batch, Experiment
from lintegrate.batch.workers import Workers
from lintegrate.errors import InputError
from lintegrate.formats.dataset import read_dataset
from lintegrate.formats.destinations import Copy, timpasslib_copy
from lintegrate.formats.storage.folders import claim_folder
from lintegrate.process.budget import Budget, Progress
from lintegrate.report.tables import write_csv

TABLE, RUNS, RECORD = "results.csv", "runs", "run.json"

_WEIGHTS = ("weight_line_cost", "weight_travel_time", "weight_operating_cost")
_FIGURES = ("objective", "f1", "f2", "f3", "f3_rerouted", "f4", "vehicles", "unserved", "weighted_slack")
_OF_BLOCK = ("objective", "bound", "gap", "seconds")
_COLUMNS = (
    *("dataset", "pipeline", *_WEIGHTS, "seed", "status", *_FIGURES, "pos_lower", "pos_upper"),
    *(f"block_{key}" for key in _OF_BLOCK),
    *("seconds", "folder", "message"),
)

Row = dict[str, Any]


@dataclass(frozen=True)
class Tally:
    """The table's rows, and how many runs were kept from earlier, done now, failed, or not reached."""

    rows: list[Row]
    kept: int
    done: int
    failed: int
    left: int


def run_batch(batch: Batch, out: Path, workers: Workers, budget: Budget) -> Tally:
    """Of the budget, only `interrupt` and `report` count: each run has its own limits."""
    with claim_folder(out, is_output=False) as folder:
        folder.check_writable([TABLE])
        parcels = {name: _parcel(path, batch.settings) for name, path in batch.datasets.items()}
        ledger = _Ledger(batch, folder.path)
        work = list(ledger.open_work(parcels))
        ledger.write_table()
        budget.report(ledger.progress())
        if work:
            with closing(workers(work, budget.interrupt)) as results:
                for command, result in results:
                    ledger.keep(command.name, result)
                    ledger.write_table()
                    budget.report(ledger.progress())
        return ledger.tally()


def _parcel(path: Path, settings: Mapping[str, str]) -> Parcel | CommandResult:
    """The dataset as it is now, with the settings in force; a failure if it cannot be read."""
    try:
        dataset = read_dataset(path, overrides=settings)
        if dataset.kind == "pesplib":
            arguments = (f"in/{path.name}", *(f"--set={key}={value}" for key, value in settings.items()))
            return Parcel(pack({Path(path.name): path.read_bytes()}), arguments)
        files = (
            Copy(dataset, path, with_lintim_labels=False).inputs()
            if dataset.kind == "lintim"
            else timpasslib_copy(dataset)
        )
        return Parcel(pack({name: content for name, content in files.items() if content is not None}))
    except (InputError, OSError) as error:
        return CommandResult.of_failure(error)


class _Ledger:
    def __init__(self, batch: Batch, out: Path) -> None:
        self._out = out
        self._runs = {run.name: run for run in batch.runs}
        self._fingerprints: dict[str, str] = {}
        self._rows: dict[str, list[Row]] = {}
        self._kept = self._failed = 0

    def open_work(self, parcels: Mapping[str, Parcel | CommandResult]) -> Iterator[tuple[Command, Parcel]]:
        """Enter the runs that are finished or cannot start, and yield the others."""
        for name, run in self._runs.items():
            parcel, command = parcels[run.dataset], Command(name, run.arguments, run.effort.time_limit)
            if isinstance(parcel, CommandResult):
                self._enter(name, parcel)
                continue
            self._fingerprints[name] = command.fingerprint(parcel)
            if earlier := self._recorded(name):
                self._kept += 1
                self._enter(name, earlier)
            else:
                yield command, parcel

    def keep(self, name: str, result: CommandResult) -> None:
        """The plan and its record are written together. A failure leaves no record, so that a restart tries again."""
        if not result.failed:
            record = json.dumps({"fingerprint": self._fingerprints[name], "reply": result.reply}, indent=1)
            try:
                with claim_folder(self._out / RUNS / name) as folder:
                    folder.replace({**unpack(result.archive), Path(RECORD): record}, restorable=False)
            except InputError as error:
                result = CommandResult.of_failure(error)
        self._enter(name, result)

    def write_table(self) -> None:
        write_csv(pd.DataFrame(self.tally().rows, columns=_COLUMNS, dtype=object), self._out / TABLE)

    def progress(self) -> Progress:
        failures = f", {self._failed} failed" if self._failed else ""
        return Progress("", f"{len(self._rows)} of {len(self._runs)} runs finished{failures}")

    def tally(self) -> Tally:
        rows = [row for name in self._runs for row in self._rows.get(name, [])]
        done = len(self._rows) - self._kept - self._failed
        return Tally(rows, self._kept, done, self._failed, len(self._runs) - len(self._rows))

    def _enter(self, name: str, result: CommandResult) -> None:
        self._failed += result.failed
        self._rows[name] = list(_rows(self._runs[name], result))

    def _recorded(self, name: str) -> CommandResult | None:
        try:
            record = json.loads((self._out / RUNS / name / RECORD).read_bytes())
            return CommandResult(dict(record["reply"])) if record["fingerprint"] == self._fingerprints[name] else None
        except (OSError, ValueError, LookupError, TypeError):
            return None


def _rows(run: Experiment, result: CommandResult) -> Iterator[Row]:
    """One row for a pipeline, and one for each pipeline of a comparison."""
    for entry in result.reply.get("pipelines", [result.reply]):
        blocks = entry.get("blocks", [])
        block: Row = next((block for block in blocks if "-" in block["stages"] or len(blocks) == 1), {})
        yield {
            **{column: entry.get(column) for column in _COLUMNS},
            **dict(zip(_WEIGHTS, run.weights or (), strict=False)),
            **{f"block_{key}": block.get(key) for key in _OF_BLOCK},
            "dataset": run.dataset,
            "pipeline": entry["pipeline"] if "pipelines" in result.reply else run.pipeline,
            "seed": run.effort.seed,
            "folder": None if result.failed else f"{RUNS}/{run.name}",
            "message": " ".join((entry.get("error") or entry.get("reason") or "").splitlines()) or None,
        }
