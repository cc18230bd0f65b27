"""A dataset on disk: a LinTim folder, a TimPassLib folder, a PESPlib file or an `.inp` file with several depots."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from lintegrate.depots.matrix import CostMatrix
from lintegrate.depots.network import plan_of
from lintegrate.errors import Fault, InputError
from lintegrate.formats import libraries, mdvsp
from lintegrate.formats.lintim.doubts import warn_of_unfollowed, warn_of_units
from lintegrate.formats.lintim.folder import basis_folder, dataset_folder, is_flat
from lintegrate.formats.lintim.reading import rules
from lintegrate.formats.lintim.reading.files import DatasetFiles
from lintegrate.formats.lintim.reading.instances import read_instance
from lintegrate.formats.lintim.reading.plans import PlanReader
from lintegrate.formats.lintim.settings import Settings, gather_settings
from lintegrate.formats.storage.journal import recover
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.text import exists, locate
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import TIMETABLE, VEHICLES, Plan
from lintegrate.transit.rules import Weights

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Dataset:
    """The checked input of a dataset, and the way to the plan in its files. Make one with `read_dataset`."""

    path: Path
    kind: Literal["lintim", "timpasslib", "pesplib", "mdvsp"]
    settings: Settings
    instance: Instance
    _inputs: tuple[Path, ...] = field(repr=False)
    _library_plan: Plan | None = field(default=None, repr=False)
    cost_matrix: CostMatrix | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        if matrix := self.cost_matrix:
            return f"<Dataset {self.path} ({self.kind}): {matrix.depots:,} depots, {matrix.trips:,} trips>"
        sizes = len(self.instance.ptn.stops), len(self.instance.pool), len(self.instance.demand or ())
        return "<Dataset {} ({}): {:,} stops, {:,} pool lines, {:,} OD pairs>".format(self.path, self.kind, *sizes)

    @property
    def weights(self) -> Weights:
        """The weights that the settings give."""
        return rules.default_weights(self.settings)

    def instance_for(self, first: int, last: int) -> Instance:
        """The instance with the settings that hold for this pipeline only; `instance` itself if there are none."""
        return rules.pipeline_instance(self.instance, self.settings, first, last)

    def limits_for(self, first: int, last: int) -> dict[str, Any]:
        """The solver, seconds, gap, threads and lp_file (a bare name) that are set for a block; `None` if unset."""
        return rules.block_limits(self.settings, first, last)

    def input_files(self) -> list[Path]:
        """The tables that `instance` was read from. The configuration files are in `settings.files`."""
        return list(self._inputs)

    def require_stops(self, purpose: str) -> None:
        """Raise an `InputError` if this is one of the benchmark files, which have no stops or lines."""
        if file := {"pesplib": "a PESPlib file", "mdvsp": "an .inp file"}.get(self.kind):
            raise InputError(Fault(f"{file} has no stops or lines to {purpose}", "Use `evaluate`", self.path))

    def read_plan(self, up_to: int = VEHICLES, required: int = 0, timetable_file: Path | None = None) -> Plan:
        """As much of the stored plan as fits together, up to a stage. Stale files are named in a warning.

        Raises an `InputError` if the plan does not reach stage `required`. A stored network is read with stage 2,
        and stands in for a missing line concept, as stored trips do for a missing timetable.
        """
        if self.cost_matrix is not None:
            if required:
                remedy = f"Give `evaluate` the {mdvsp.SCHEDULE_FILE} that `lintegrate vehicles` has written"
                raise InputError(Fault("an .inp file holds no plan", remedy, self.path))
            return Plan()
        if timetable_file is not None and not exists(timetable_file):
            raise InputError(Fault("the file is missing", "Correct the path given for the timetable", timetable_file))
        if self._library_plan is None:
            return PlanReader(self.instance, self.settings, timetable_file).read(up_to, required)
        if up_to < TIMETABLE:
            return self._library_plan
        own = locate(self.path, "Timetable.csv") if self.kind == "timpasslib" else None
        return libraries.with_library_timetable(self._library_plan, timetable_file or own, required)

    def read_start(self) -> Plan:
        """The stored lines and timetable of a LinTim dataset, as far as they fit, for a run to start from."""
        return PlanReader(self.instance, self.settings, None, is_start=True).read(TIMETABLE, 0)

    def read_tours(self, file: Path | str) -> Plan:
        """The plan in a Vehicles.csv, for an `.inp` file."""
        if self.cost_matrix is None:
            raise InputError(Fault(f"only an .inp file has a {mdvsp.SCHEDULE_FILE}", "Give such a file", self.path))
        return plan_of(mdvsp.read_schedule(Path(file), self.cost_matrix))


def read_dataset(
    path: Path | str, config: Path | None = None, overrides: Mapping[str, str] = {}, needs_pool: bool = True
) -> Dataset:
    """Read and check a dataset, with the settings of `config` and then `overrides` on top of its own.

    Without `needs_pool`, the pool, its costs and the loads are read only if they are there.
    Raises an `InputError` with all faults of the input.
    """
    path, faults = dataset_folder(Path(path)), Faults()
    if not exists(path):
        raise InputError(Fault("there is no such folder or file", "Give the folder that holds basis/", path))
    recover(path)
    if not path.is_dir() and path.suffix.lower() == mdvsp.SUFFIX:
        return _read_mdvsp(path, config, overrides, faults)
    if not path.is_dir():
        dataset = _read_pesplib(path, config, overrides, faults)
    elif exists(locate(path, "basis")) or (is_flat(path) and not exists(locate(path, "Events.csv"))):
        dataset = _read_lintim(path, config, overrides, needs_pool, faults)
    elif any(exists(locate(path, name)) for name in libraries.TIMPASSLIB_FILES):
        dataset = _read_timpasslib(path, config, overrides, faults)
    else:
        cause = "this is no dataset: it holds neither LinTim's basis/ or Edge.giv, nor TimPassLib's Events.csv"
        raise InputError(Fault(cause, "Give the folder that holds basis/, or try `lintegrate example`", path))
    faults.raise_any()
    warn_of_unfollowed(dataset.settings)
    if dataset.kind == "lintim":
        warn_of_units(dataset.settings)
    if dataset.instance.demand_is_estimate:
        logger.warning("The demand is an estimate, and so is every figure about passengers.")
    if not dataset.settings.is_chosen("period_length"):
        logger.warning("%s does not set period_length, so it is taken to be %d.", path, dataset.instance.period)
    return dataset


def as_dataset(dataset: Dataset | str | PathLike[str], needs_pool: bool = True) -> Dataset:
    """The dataset itself, or the one at this path. Anything else raises an `InputError`."""
    if isinstance(dataset, Dataset):
        return dataset
    if not isinstance(dataset, str | PathLike):
        cause = f"A dataset or its path is needed here, and this is of the type {type(dataset).__name__}"
        raise InputError(Fault(cause, "To use an outcome, write it with write_plan and name that folder"))
    return read_dataset(Path(dataset), needs_pool=needs_pool)


def _read_lintim(
    folder: Path, config: Path | None, overrides: Mapping[str, str], needs_pool: bool, faults: Faults
) -> Dataset:
    own_file = locate(basis_folder(folder), "Config.cnf")
    files = DatasetFiles(gather_settings(folder, own_file, config, overrides, faults), faults)
    instance = read_instance(files, needs_pool)
    return Dataset(folder, "lintim", files.settings, instance, tuple(files.paths))


def _read_timpasslib(folder: Path, config: Path | None, overrides: Mapping[str, str], faults: Faults) -> Dataset:
    own_file = locate(folder, "Config.csv")
    settings = gather_settings(folder, own_file, config, overrides, faults)
    instance = rules.read_rules(DatasetFiles(settings, faults))
    plan, demand = libraries.read_timpasslib(folder, settings, faults)
    inputs = (own_file, *(locate(folder, name) for name in libraries.TIMPASSLIB_FILES))
    return Dataset(folder, "timpasslib", settings, replace(instance, demand=demand), inputs, plan)


def _read_pesplib(path: Path, config: Path | None, overrides: Mapping[str, str], faults: Faults) -> Dataset:
    file = libraries.PesplibFile(path, faults)
    settings = gather_settings(path.parent, None, config, overrides, faults, file.settings)
    instance = rules.read_rules(DatasetFiles(settings, faults))
    return Dataset(path, "pesplib", settings, instance, (path,), file.plan(instance.period))


def _read_mdvsp(path: Path, config: Path | None, overrides: Mapping[str, str], faults: Faults) -> Dataset:
    settings = gather_settings(path.parent, None, config, overrides, faults)
    instance = rules.read_rules(DatasetFiles(settings, faults))
    faults.raise_any()
    if instance.fleet.max_vehicles is not None:
        cause = "an .inp file gives the vehicles of each depot, and takes no other cap on the fleet"
        raise InputError(Fault(cause, "Leave out --max-vehicles, and change the file's first line", path))
    return Dataset(path, "mdvsp", settings, instance, (path,), cost_matrix=mdvsp.read_cost_matrix(path))
