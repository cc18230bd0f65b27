"""Writes plans into a dataset or into a folder of their own, all or nothing."""

from __future__ import annotations

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from lintegrate.blocks.evaluation import Evaluation
from lintegrate.depots.network import schedule_of
from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset
from lintegrate.formats.destinations import Copy, Files, InPlace, timpasslib_config, timpasslib_copy
from lintegrate.formats.lintim.keys import LP_FILES
from lintegrate.formats.lintim.reading.rules import weight_settings
from lintegrate.formats.lintim.reading.stored_networks import overridden_kinds
from lintegrate.formats.lintim.writing import result_files as results
from lintegrate.formats.lintim.writing.load_statistics import invalid_loads_text
from lintegrate.formats.lintim.writing.plan_files import kept_keys, read_statistic, solver_texts, stage_texts
from lintegrate.formats.lintim.writing.pools import POOL_KEYS, PoolFiles
from lintegrate.formats.lintim.writing.result_files import Texts
from lintegrate.formats.lintim.writing.rollout import checked_window_rollout, period_rollout
from lintegrate.formats.lintim.writing.statistics import has_its_files, lintim_statistics, stage_of_statistic
from lintegrate.formats.mdvsp import SCHEDULE_FILE, schedule_text
from lintegrate.formats.storage.folders import Folder, claim_folder
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.text import exists, locate, read_lines
from lintegrate.process.result import BlockResult
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.rules import Weights

logger = logging.getLogger(__name__)

_ALL_STAGES = range(LINES, VEHICLES + 1)
_SOLVER_KEYS = (results.OBJECTIVES, results.SOLVER_STATISTIC)
_STUDIES = ("compare", "pareto", "statistic/pos.sta")


class Output(ABC):
    """The locked `folder` that a run's results go to. Make one with `open_output`."""

    def __init__(self, dataset: Dataset, out: Path | None, claimed: Folder) -> None:
        self.folder = out or dataset.path
        self._dataset, self._in_place, self._claimed = dataset, out is None, claimed
        self._changed_settings: dict[str, str] = {}

    def write(
        self,
        instance: Instance,
        plan: Plan,
        evaluation: Evaluation,
        stages: range,
        blocks: Sequence[BlockResult[Plan]] = (),
        weights: Weights | None = None,
    ) -> list[Path]:
        """Write the files of `stages` and the statistics, and return their paths. A later call replaces them.

        The plan's earlier stages are the dataset's own. Its later ones are left out, unless only the routes are new.
        With no stages, only the statistics are new. A copy of the dataset keeps `weights` in its settings.
        """
        weights, instance = weights or self._dataset.weights, instance.including(plan.new_lines)
        self._changed_settings = weight_settings(self._dataset.settings, weights)
        return self._write(instance, plan, evaluation, stages, solver_texts(evaluation, blocks, weights))

    @abstractmethod
    def _write(
        self, instance: Instance, plan: Plan, evaluation: Evaluation, stages: range, solver: Texts
    ) -> list[Path]:
        """As `write`, with the solver's statistics as they would be written."""

    def write_rollout(self, plan: Plan, window: bool, network: bool = True, trips: bool = True) -> list[Path]:
        """Write the expanded network, Trips.giv or both, for LinTim's clock window or the periods of operation."""
        cause = "only a LinTim dataset can be rolled out"
        raise InputError(Fault(cause, "Give the folder that holds basis/", self._dataset.path))

    def review(self) -> None:  # noqa: B027 - most kinds of output have nothing to add
        """What is left to do after the last write."""


@contextmanager
def open_output(
    dataset: Dataset, out: Path | None = None, stages: range = _ALL_STAGES, keep_studies: bool = False
) -> Iterator[Output]:
    """Lock the dataset, or `out`, for writing. Raises an `InputError` now if the files of `stages` cannot go there.

    A new plan in `out` takes away the old plan's page, LP files that are no longer asked for, and earlier studies.
    """
    if out is None and not dataset.path.is_dir():
        raise InputError(Fault("a single file has no place for results", "Name a folder with --out", dataset.path))
    if out is not None and dataset.path.resolve().is_relative_to(out.resolve()):
        remedy = "Name another folder, or leave out --out to write into the dataset"
        raise InputError(Fault("the output folder holds the dataset, which --out must leave untouched", remedy, out))
    with claim_folder(out or dataset.path, is_output=out is not None) as claimed:
        if out is not None:
            unwanted = [file for key, file in LP_FILES.items() if not dataset.settings.flag(key)]
            claimed.outdate(["report", *unwanted, *(() if keep_studies else _STUDIES)])
        output: Output
        if dataset.kind == "lintim":
            output = _LintimOutput(dataset, out, claimed, stages)
        else:
            output = (_LibraryOutput if dataset.cost_matrix is None else _ToursOutput)(dataset, out, claimed)
        yield output
        output.review()


class _LibraryOutput(Output):
    def __init__(self, dataset: Dataset, out: Path | None, claimed: Folder) -> None:
        super().__init__(dataset, out, claimed)
        self._name = Path(locate(self.folder, "Timetable.csv").name)
        self._inputs = timpasslib_copy(dataset) if out and dataset.kind == "timpasslib" else {}
        claimed.check_writable([self._name, *self._inputs])

    def _write(
        self, instance: Instance, plan: Plan, evaluation: Evaluation, stages: range, solver: Texts
    ) -> list[Path]:
        if plan.network is None or plan.timetable is None or (self._in_place and TIMETABLE not in stages):
            return []
        inputs = self._inputs and self._inputs | timpasslib_config(self._dataset.settings, self._changed_settings)
        self._claimed.replace(inputs | {self._name: results.library_timetable_text(plan.network, plan.timetable)})
        return [self.folder / self._name]


class _ToursOutput(Output):
    def __init__(self, dataset: Dataset, out: Path | None, claimed: Folder) -> None:
        super().__init__(dataset, out, claimed)
        claimed.check_writable([SCHEDULE_FILE])

    def _write(
        self, instance: Instance, plan: Plan, evaluation: Evaluation, stages: range, solver: Texts
    ) -> list[Path]:
        self._claimed.replace({Path(SCHEDULE_FILE): schedule_text(schedule_of(plan))})
        return [self.folder / SCHEDULE_FILE]


class _LintimOutput(Output):
    def __init__(self, dataset: Dataset, out: Path | None, claimed: Folder, stages: range) -> None:
        super().__init__(dataset, out, claimed)
        self._to = InPlace(dataset) if out is None else Copy(dataset, out)
        keys = [
            results.STATISTIC,
            results.INVALID_LOADS,
            *(key for stage in stages for key in results.KEYS_OF_STAGE[stage]),
        ]
        keys += [results.STATE_CONFIG] if ROUTES in stages else []
        designs = LINES in stages and dataset.instance.line_rules.new_lines
        keys += POOL_KEYS if designs else []
        claimed.check_writable([*self._to.basis(), *(self._to.names[key] for key in keys)])
        self._old_statistics = read_statistic(dataset.settings.path(results.STATISTIC))
        self._statistics: dict[str, object] = {}
        self._old_timetable = self._stored_timetable()
        self._later: range | None = None
        self._pool = PoolFiles(dataset.settings, dataset.instance) if designs else None
        self._input = dataset.instance

    def _write(
        self, instance: Instance, plan: Plan, evaluation: Evaluation, stages: range, solver: Texts
    ) -> list[Path]:
        dataset = self._dataset = replace(self._dataset, instance=self._input.including(plan.new_lines))
        if stages:
            stages = range(stages.start, min(stages[-1], plan.last_stage) + 1)
            plan = plan if list(stages) == [ROUTES] else plan.up_to(stages.stop - 1)
        texts = stage_texts(dataset, instance, plan, stages)
        if overridden_kinds(dataset.settings) and (TIMETABLE in stages or not self._in_place):
            texts |= stage_texts(dataset, instance, plan, range(ROUTES, TIMETABLE))  # The network has new bounds.
        if len(stages) > 1 or (stages and self._in_place and self._stored_names(_SOLVER_KEYS)):
            texts |= solver
        self._statistics = self._statistics_before(stages.start) if stages else self._statistics_that_hold(plan)
        self._statistics |= lintim_statistics(dataset, plan, evaluation, quick=bool(stages))
        self._later = range(stages.stop, VEHICLES + 1) if stages and self._in_place else None
        return self._save(plan, stages, texts, restorable=bool(stages) or not self._in_place)

    def write_rollout(self, plan: Plan, window: bool, network: bool = True, trips: bool = True) -> list[Path]:
        dataset, settings, periods = self._dataset, self._dataset.settings, self._dataset.instance.fleet.periods
        rollout = checked_window_rollout(dataset, plan) if window else period_rollout(dataset, plan, periods)
        texts = results.expanded_texts(settings, rollout, plan.loads) if network else {}
        if trips:
            texts |= results.trips_texts(settings, rollout.clock, rollout.trips(dataset.instance))
        self._statistics = self._statistics_before(VEHICLES)
        self._later = range(VEHICLES, VEHICLES + 1) if self._in_place else None
        return self._save(plan.up_to(TIMETABLE), range(TIMETABLE, VEHICLES + 1), texts, restorable=True)

    def review(self) -> None:
        """Name the later files that no longer fit, and give those that do their statistics back."""
        if self._later is None or not self._stored_names(
            key for stage in self._later for key in results.KEYS_OF_STAGE[stage]
        ):
            return
        try:
            plan = self._dataset.read_plan()  # warns of the files that it passes over
        except InputError as error:
            logger.warning("The files of the later stages cannot be read: %s", error)
            return
        expanded = self._stored_names(results.EXPANDED_KEYS)
        if expanded and (plan.timetable is None or self._stored_timetable() != self._old_timetable):
            logger.warning("Stale, as they were rolled out from an earlier plan: %s.", ", ".join(expanded))
        new_loads = self._later.start == TIMETABLE
        valid = {stage for stage in self._later if stage <= plan.last_stage and not (new_loads and stage == TIMETABLE)}
        if still := {key: value for key, value in self._old_statistics.items() if stage_of_statistic(key) in valid}:
            text = results.statistic_text(still | self._statistics)
            loads = self._invalid_loads(plan) if ROUTES in valid else {}
            self._claimed.replace({self._to.names[results.STATISTIC]: text} | loads)

    def _stored_names(self, keys: Iterable[str]) -> list[str]:
        return [path.name for path in map(self._dataset.settings.path, keys) if exists(path)]

    def _stored_timetable(self) -> list[str] | None:
        """Its rows, whatever the header and the spacing."""
        lines = read_lines(self._dataset.settings.path(results.PERIODIC_TIMETABLE), Faults(), "")
        return lines and sorted("".join(line.split()) for line in lines if line[:1].isdigit())

    def _statistics_before(self, stage: int) -> dict[str, object]:
        return {key: value for key, value in self._old_statistics.items() if stage_of_statistic(key) < stage}

    def _statistics_that_hold(self, plan: Plan) -> dict[str, object]:
        """The old statistics of the stages whose files are there and fit, beside a plan that has only been checked."""
        if not self._in_place:
            return self._statistics_before(plan.last_stage + 1)
        if not all(has_its_files(key, plan) for key in self._old_statistics):
            with suppress(InputError):  # the user may have asked to check only the first stages
                plan = self._dataset.read_plan()
        return {key: value for key, value in self._old_statistics.items() if has_its_files(key, plan)}

    def _invalid_loads(self, plan: Plan) -> Files:
        """Invalid-Loads.sta for the plan's loads. Without loads it stays only as long as stage 2's statistics do."""
        name = self._to.names[results.INVALID_LOADS]
        if plan.network is not None and plan.loads is not None:
            return {name: invalid_loads_text(self._dataset, plan.network, plan.loads)}
        return {} if ROUTES in map(stage_of_statistic, self._statistics) else {name: None}

    def _save(self, plan: Plan, stages: range, texts: Texts, restorable: bool) -> list[Path]:
        if self._statistics or self._old_statistics:
            texts = texts | {results.STATISTIC: results.statistic_text(self._statistics)}
        files: Files = {self._to.names[key]: text for key, text in texts.items()}
        files |= self._invalid_loads(plan)
        if plan.network is not None and plan.loads is not None and (results.EVENTS in texts or not self._in_place):
            files |= self._to.state(plan.network)
        if plan.new_lines and self._pool is None:
            self._pool = PoolFiles(self._dataset.settings, self._input)
        if self._pool is not None and (LINES in stages or plan.new_lines):
            files |= {self._to.names[key]: content for key, content in self._pool.with_lines(plan.new_lines).items()}
        every = self._to.basis(self._changed_settings) | self._to.kept(kept_keys(plan, stages, texts)) | files
        self._claimed.replace(every, restorable)
        return [self.folder / name for name, content in files.items() if content is not None]
