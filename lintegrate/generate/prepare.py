"""Makes the input files that a dataset lacks: loads, a line pool and its costs."""

from __future__ import annotations

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from lintegrate.blocks.new_lines import line_cost
from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset
from lintegrate.formats.destinations import Copy, InPlace
from lintegrate.formats.limits import MAX_FREQUENCY
from lintegrate.formats.lintim import layouts
from lintegrate.formats.lintim.reading.files import DatasetFiles
from lintegrate.formats.lintim.reading.lines import read_fixed_lines, read_pool, with_frequency_bounds
from lintegrate.formats.lintim.reading.ptn import demand_of, read_ptn, with_stops
from lintegrate.formats.lintim.reading.rules import read_rules, with_design_rules
from lintegrate.formats.lintim.settings import Settings
from lintegrate.formats.lintim.writing.pools import POOL, POOL_COSTS, cost_texts, pool_texts
from lintegrate.formats.lintim.writing.result_files import Texts
from lintegrate.formats.storage.folders import claim_folder
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.text import exists, listed
from lintegrate.generate import basis
from lintegrate.generate.flows import ShortestPaths
from lintegrate.generate.formulas import bounded_edges, routing_lengths
from lintegrate.generate.loads import flows_on_pool, warn_of_outdated_loads
from lintegrate.generate.pool import Report, make_pool
from lintegrate.methods.search.compilation import compile_search
from lintegrate.methods.search.design.sketches import new_line
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line

logger = logging.getLogger(__name__)

PARTS = {"loads": basis.LOADS, "pool": POOL, "costs": POOL_COSTS}


@dataclass(frozen=True)
class Prepared:
    """The files that were made, by part, and the number of lines in the pool."""

    folder: Path
    made: Mapping[str, Path]
    lines: int


def prepare_dataset(
    settings: Settings,
    parts: Collection[str] = (),
    force: bool = False,
    out: Path | None = None,
    seed: int = 0,
    report: Report = lambda activity: None,
) -> Prepared:
    """Make those of `parts` (by default all) that are missing, or with `force` all of them.

    A new pool brings new costs. With `out`, the dataset stays as it is and a whole one is written there.
    `report` is told what is being done.
    """
    files = DatasetFiles(settings, Faults())
    wanted = {part for part in parts or PARTS if force or not files.has(PARTS[part])}
    if "pool" in wanted and files.has(POOL_COSTS) and not (force or out):
        cause, remedy = "these costs are not those of a new pool", "Delete the file, or add --force --only pool"
        raise InputError(Fault(cause, remedy, settings.path(POOL_COSTS)))
    wanted |= {"costs"} if "pool" in wanted else set()
    instance = _read_what_is_kept(files, wanted)
    if "loads" not in wanted and instance.demand and files.has(basis.LOADS):
        report("comparing the loads with the demand")
        warn_of_outdated_loads(instance, settings)
    if not wanted and out is None:
        return Prepared(settings.folder, {}, len(instance.pool))
    dataset, path = Dataset(settings.folder, "lintim", settings, instance, tuple(files.paths)), out or settings.folder
    if out is not None and dataset.path.resolve().is_relative_to(out.resolve()):
        raise InputError(Fault("this folder holds the dataset itself", "Name another one, or leave out --out", out))
    destination = InPlace(dataset) if out is None else Copy(dataset, out)
    names = {part: destination.names[key] for part, key in PARTS.items() if part in wanted}
    with claim_folder(path, is_output=out is not None) as folder:
        folder.check_writable(names.values())
        instance, texts = _complete(instance, settings, wanted, seed, report)
        folder.replace(destination.basis() | {name: texts[PARTS[part]] for part, name in names.items()})
    return Prepared(path, {part: path / name for part, name in names.items()}, len(instance.pool))


def _read_what_is_kept(files: DatasetFiles, wanted: Collection[str]) -> Instance:
    """Loads and a pool that are to be made anew may be broken, so they are not read."""
    ptn, instance = read_ptn(files, needs_edges=True), read_rules(files)
    demand = Demand.of()
    if wanted != {"costs"}:
        demand = demand_of(files.read("default_od_file", layouts.DEMAND), files.stops, files.settings)
    if "pool" in wanted:
        instance, pool = with_design_rules(instance, files, ptn), read_fixed_lines(files, ptn, {})
    else:
        pool = read_pool(files, ptn, needs_pool=False)
        if "costs" in wanted and not files.has(POOL):
            files.faults.add("there is no pool to cost", "Add --only pool", files.settings.path(POOL))
    if "loads" not in wanted and files.has(basis.LOADS):
        ptn = with_frequency_bounds(files, ptn, pool)
    files.faults.raise_any()
    ptn = with_stops(ptn, {*demand.origin.tolist(), *demand.destination.tolist()})
    return replace(instance, ptn=ptn, pool=pool, demand=demand)


def _complete(
    instance: Instance, settings: Settings, wanted: Collection[str], seed: int, report: Report
) -> tuple[Instance, Texts]:
    texts: Texts = {}
    report("routing the passengers")
    flows = ShortestPaths(instance.ptn, routing_lengths(instance)).flows(instance.demand or Demand.of())
    if flows.unreachable and wanted:
        logger.warning("%g passengers have no path in the network, so no line serves them.", flows.unreachable)
    if "loads" in wanted and "pool" not in wanted and exists(settings.path(POOL)):
        flows = flows_on_pool(instance, settings, flows)
    if "loads" in wanted or ("pool" in wanted and not settings.path(basis.LOADS).exists()):
        edges = bounded_edges(instance, settings, flows.loads)
        instance = replace(instance, ptn=replace(instance.ptn, edges=edges))
    if "loads" in wanted:
        _warn_of_excessive_frequencies(instance)
        texts |= basis.load_texts(settings.text, instance.ptn.edges.values(), flows.loads)
    if "pool" in wanted:
        instance = replace(instance, pool=_numbered_pool(instance, seed, report))
        texts |= pool_texts(settings.text, instance.pool.values())
    if "costs" in wanted:
        pool = {number: replace(line, cost=line_cost(instance, line)) for number, line in instance.pool.items()}
        texts |= cost_texts(settings.text, replace(instance, pool=pool))
    return instance, texts


def _warn_of_excessive_frequencies(instance: Instance) -> None:
    if edges := [edge.id for edge in instance.ptn.edges.values() if edge.min_frequency > MAX_FREQUENCY]:
        logger.warning(
            "%d edges need more than %d departures a period, among them %s, so no plan can be made with these loads. "
            "If OD.giv counts a whole day, scale it with the setting lintegrate_demand_factor.",
            len(edges),
            MAX_FREQUENCY,
            listed(edges),
        )


def _numbered_pool(instance: Instance, seed: int, report: Report) -> dict[int, Line]:
    """Fixed lines keep their ids, and the new lines take the lowest others."""
    compile_search(["design"], lambda progress: report(progress.activity))
    pool = dict(instance.pool)
    free_ids = (number for number in count(1) if number not in instance.pool)
    for path, number in zip(make_pool(instance, seed, report), free_ids, strict=False):
        pool[number] = new_line(instance, number, path)
    if not pool:
        raise InputError(Fault("No edge may carry a line", "Raise the upper frequencies, or forbid fewer edges"))
    return dict(sorted(pool.items()))
