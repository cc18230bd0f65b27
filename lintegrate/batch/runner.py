"""Runs what a batch still lacks, keeps each finished run, and rewrites the table after every one."""

from __future__ import annotations

import json
import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from lintegrate.batch.commands import Command, CommandResult, Parcel, unpack
from lintegrate.batch.parcels import parcel_of
from lintegrate.batch.spec import Batch, Pairs
from lintegrate.batch.table import RUNS, TABLE, Row, flagged, has_plan, refuse_foreign_table, rows_of, write_table
from lintegrate.batch.workers import Workers
from lintegrate.errors import InputError
from lintegrate.formats.dataset import Dataset, read_dataset
from lintegrate.formats.storage.folders import claim_folder
from lintegrate.planning.pipeline import Pipeline
from lintegrate.process.budget import Budget, Progress
from lintegrate.version import build

logger = logging.getLogger(__name__)

RECORD = "run.json"
_UNNAMED_RELEASE = "0.1.0"
"""The release that wrote the records which name none."""


@dataclass(frozen=True)
class Tally:
    """The table's rows, and how many runs were kept from earlier, done now, failed, or not reached."""

    rows: list[Row]
    kept: int
    done: int
    failed: int
    left: int

    def succeeded(self, strict: bool) -> bool:
        """Whether some row has a plan; with `strict`, whether every row has one."""
        return (all if strict else any)(map(has_plan, self.rows))


def run_batch(batch: Batch, out: Path, workers: Workers, budget: Budget) -> Tally:
    """Do the runs that `out` does not hold yet, and write the table.

    Of the budget, only `interrupt` and `report` count, because each run has its own limits.
    """
    with claim_folder(out, is_output=False) as folder:
        folder.check_writable([TABLE])
        refuse_foreign_table(folder.path)
        ledger = _Ledger(batch, folder.path)
        work = list(ledger.open_work())
        ledger.warn_of_other_releases()
        ledger.write_table()
        budget.report(ledger.progress())
        if work:
            with closing(workers(work, budget.interrupt)) as results:
                for command, result in results:
                    ledger.keep(command.name, result)
                    ledger.write_table()
                    budget.report(ledger.progress())
        return ledger.tally()


def _search_parts(dataset: Dataset, pipeline: Pipeline, method: str) -> frozenset[str]:
    try:
        return frozenset(pipeline.on(dataset).search_parts(dataset, method))
    except InputError:  # The run will report it.
        return frozenset()


class _Ledger:
    """The runs of a batch that have ended, in memory and on disk."""

    def __init__(self, batch: Batch, out: Path) -> None:
        self._batch, self._out = batch, out
        self._runs = {run.name: run for run in batch.runs}
        self._fingerprints: dict[str, str] = {}
        self._rows: dict[str, list[Row]] = {}
        self._kept_by_release: Counter[str] = Counter()
        self._failed = 0

    def open_work(self) -> Iterator[tuple[Command, Parcel]]:
        """Enter the runs that are finished or cannot start, and yield the others."""

        @cache
        def packed(
            dataset: str, settings: Pairs, with_baseline: bool, with_plan: bool
        ) -> tuple[Dataset, Parcel] | CommandResult:
            try:
                read = read_dataset(self._batch.datasets[dataset], overrides=dict(settings))
                return read, parcel_of(read, dict(settings), with_baseline, with_plan)
            except (InputError, OSError) as error:
                return CommandResult.of_failure(error)

        parts = cache(_search_parts)
        for name, run in self._runs.items():
            found = packed(run.dataset, run.settings, run.pipeline == "compare", run.keeps_plan)
            if isinstance(found, CommandResult):
                self._enter(name, found)
                continue
            dataset, parcel = found
            command = Command(name, run.arguments, run.effort.time_limit)
            self._fingerprints[name] = command.fingerprint(parcel)
            if recorded := self._recorded(command, parcel):
                release, earlier = recorded
                self._kept_by_release[release] += 1
                self._enter(name, earlier, release)
            else:
                yield replace(command, parts=parts(dataset, run.stages, run.effort.method)), parcel

    def keep(self, name: str, result: CommandResult) -> None:
        """The plan and its record are written together. A failure leaves no record, so that a restart tries again."""
        if not result.failed:
            fields = {"version": 1, "release": build(), "fingerprint": self._fingerprints[name], "reply": result.reply}
            record = json.dumps(fields, indent=1)
            try:
                with claim_folder(self._out / RUNS / name) as folder:
                    folder.replace({**unpack(result.archive), Path(RECORD): record}, restorable=False)
            except InputError as error:
                result = CommandResult.of_failure(error)
        self._enter(name, result)

    def warn_of_other_releases(self) -> None:
        """Finished runs outlast an upgrade, but the table then mixes the results of two releases."""
        text = "lintegrate %s made %d of the runs that are kept. To repeat one with %s, delete its folder in %s."
        for release, count in self._kept_by_release.items():
            if release != build():
                logger.warning(text, release, count, build(), self._out / RUNS)

    def write_table(self) -> None:
        write_table(self.tally().rows, self._out)

    def progress(self) -> Progress:
        failures = f", {self._failed} failed" if self._failed else ""
        return Progress("", f"{len(self._rows)} of {len(self._runs)} runs finished{failures}")

    def tally(self) -> Tally:
        rows = flagged([self._rows[name] for name in self._runs if name in self._rows])
        kept = self._kept_by_release.total()
        done = len(self._rows) - kept - self._failed
        return Tally(rows, kept, done, self._failed, len(self._runs) - len(self._rows))

    def _enter(self, name: str, result: CommandResult, release: str | None = None) -> None:
        self._failed += result.failed
        self._rows[name] = list(rows_of(self._runs[name], result, release or build()))

    def _recorded(self, command: Command, parcel: Parcel) -> tuple[str, CommandResult] | None:
        """The release and the result of a finished run with the same input and options."""
        try:
            record = dict(json.loads((self._out / RUNS / command.name / RECORD).read_bytes()))
            release = str(record.get("release", _UNNAMED_RELEASE))
            is_same = record["fingerprint"] == replace(command, release=release).fingerprint(parcel)
            return (release, CommandResult(dict(record["reply"]))) if is_same else None
        except (OSError, ValueError, LookupError, TypeError):
            return None
