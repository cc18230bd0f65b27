"""Reads a stored plan stage by stage, and stops at the first file that does not fit the ones before it."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from lintegrate.errors import Fault, InputError
from lintegrate.formats.lintim import layouts
from lintegrate.formats.lintim.doubts import warn_of_short_turnarounds
from lintegrate.formats.lintim.reading.events import Misfit, network_of, read_timetable
from lintegrate.formats.lintim.reading.lines import concept_of
from lintegrate.formats.lintim.reading.stored_networks import (
    warn_of_changes,
    warn_of_scaled_loads,
    warn_of_unfollowed_rules,
    with_overridden_bounds,
)
from lintegrate.formats.lintim.reading.trips import TripReader
from lintegrate.formats.lintim.settings import Settings
from lintegrate.formats.storage.journal import files_of_last_run
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.table import read_table
from lintegrate.formats.tables.text import exists, is_older, listed
from lintegrate.lines.calls import with_calls_marked
from lintegrate.lines.checks import check_runs
from lintegrate.transit.arrays import Floats
from lintegrate.transit.events import EventNetwork
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Frequencies
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan

logger = logging.getLogger(__name__)

_COMMANDS = {LINES: "lines", ROUTES: "route", TIMETABLE: "timetable", VEHICLES: "vehicles"}


class _Step(NamedTuple):
    """Files that `stage` writes. They are wanted for a plan up to `wanted_from` or further.

    `sources` are the files in which a change can make them cease to fit.
    """

    stage: int
    wanted_from: int
    paths: tuple[Path, ...]
    sources: tuple[Path, ...]
    read: Callable[[Plan], Plan]


def read_stored_network(settings: Settings) -> tuple[EventNetwork, Floats]:
    """The periodic network and its loads, as they are in the files."""
    faults = Faults()
    events = read_table(settings.path("default_events_periodic_file"), layouts.EVENTS, faults)
    activities = read_table(settings.path("default_activities_periodic_file"), layouts.ACTIVITIES, faults)
    return network_of(events, activities, settings.integer("period_length")), activities["passengers"]


class PlanReader:
    """The plan in the files of a LinTim dataset. A plan that breaks rules is read; judging it is for the evaluator.

    A plan that `is_start` lends only its lines and times to a run, so nothing is said about its network and its loads.
    """

    def __init__(
        self, instance: Instance, settings: Settings, timetable_file: Path | None, is_start: bool = False
    ) -> None:
        self.instance, self.settings, self.is_start = instance, settings, is_start
        self.trips = TripReader(instance, settings)
        self.concept_file = settings.path("default_lines_file")
        self.events_file = settings.path("default_events_periodic_file")
        self.activities_file = settings.path("default_activities_periodic_file")
        self.timetable_file = timetable_file or settings.path("default_timetable_periodic_file")
        self.trips_file = settings.path("default_trips_file")
        self.schedule_file = settings.path("default_vehicle_schedule_file")

    def read(self, up_to: int, required: int) -> Plan:
        """The stages up to `up_to`, as far as their files fit. Raises an `InputError` if they end before `required`."""
        if required == LINES and up_to <= ROUTES:
            self._insist_on_basis(up_to)
        steps, plan, damage, is_outdated = self._steps(up_to), Plan(), None, False
        stored = [step for step in steps if step.wanted_from <= up_to and any(map(exists, step.paths))]
        for place, step in enumerate(stored):
            try:
                plan = step.read(plan)
            except Misfit as misfit:
                fault = self._misfit_fault(step, str(misfit))
                if not _reaches(plan, required):
                    raise InputError(fault) from None
                names = ", ".join(path.name for later in stored[place:] for path in later.paths if exists(path))
                logger.warning("%s Not read: %s.", fault, names)
                is_outdated = self._is_stale(step)
                if up_to == VEHICLES and not is_outdated:
                    damage = VEHICLES if self.trips_file in step.paths else step.stage, str(fault)
                break
        if not _reaches(plan, required):
            missing = next(step for step in steps if not _reaches(plan, step.stage))
            remedy = f"Run `lintegrate {_COMMANDS[missing.stage]}` first, or plan all stages with `lintegrate seq`"
            raise InputError(Fault("the file is missing", remedy, missing.paths[0]))
        return replace(plan.up_to(up_to), damage=damage, is_outdated=is_outdated)

    def _insist_on_basis(self, up_to: int) -> None:
        """A stored network can do without edges and demand, but new routes need demand, and a new network edges."""
        keys = ["default_edges_file"] if up_to == LINES and not self.instance.ptn.edges else []
        keys += ["default_od_file"] if self.instance.demand is None else []
        if keys:
            raise InputError(*(Fault("the file is missing", "Add it", self.settings.path(key)) for key in keys))

    def _steps(self, up_to: int) -> list[_Step]:
        source = self.settings.text("lintegrate_trips")
        if source == "file" and up_to == TIMETABLE and not exists(self.trips_file):
            remedy = "Add it, or set lintegrate_trips to auto"
            raise InputError(Fault("the file is missing, and lintegrate_trips asks for it", remedy, self.trips_file))
        trips_from = TIMETABLE if source in ("auto", "file") else VEHICLES
        basis = map(self.settings.path, ("default_edges_file", "default_pool_file", "filename_lc_fixed_lines"))
        inputs, network = (*self.settings.files, *basis), (self.events_file, self.activities_file)
        timed = (self.concept_file, self.events_file, self.timetable_file)
        return [
            _Step(LINES, LINES, (self.concept_file,), inputs, self._add_concept),
            _Step(ROUTES, ROUTES, network, (*inputs, self.concept_file), self._add_network),
            _Step(TIMETABLE, TIMETABLE, (self.timetable_file,), (self.events_file,), self._add_timetable),
            _Step(TIMETABLE, trips_from, (self.trips_file,), (*self.settings.files, *timed), self._add_trips),
            _Step(VEHICLES, VEHICLES, (self.schedule_file,), (*timed, self.trips_file), self._add_tours),
        ]

    def _is_stale(self, step: _Step) -> bool:
        """Whether a step's files are older than one that they were made from. If not, they should have fitted.

        Two runs may follow each other as quickly as files are copied. The journal then shows which one came last.
        """
        latest = files_of_last_run(self.settings.folder)
        return any(
            is_older(path, source, margin=0) if source in latest and path not in latest else is_older(path, source)
            for path, source in product(filter(exists, step.paths), filter(exists, step.sources))
        )

    def _misfit_fault(self, step: _Step, reason: str) -> Fault:
        state = "stale" if self._is_stale(step) else "damaged or stale"
        remedy = f"Run `lintegrate {_COMMANDS[step.stage]}` to make it anew"
        if self.trips_file in step.paths:
            remedy = "Run `lintegrate vehicles` for new trips, or set lintegrate_trips to file to keep these"
        return Fault(f"this file is {state}, as it does not fit the files before it: {reason}", remedy, step.paths[0])

    def _add_concept(self, plan: Plan) -> Plan:
        table = read_table(self.concept_file, layouts.LINE_CONCEPT, Faults())
        if self.instance.ptn.edges:
            table.refer("edge-id", self.instance.ptn.edges.keys(), "the edges")
        concept = concept_of(table)
        table.faults.raise_any()
        if not self.instance.ptn.edges:
            return plan
        for line, (edges, _) in concept.items():
            if line not in self.instance.pool or self.instance.pool[line].edges not in (edges, edges[::-1]):
                raise Misfit(f"the pool has no line {line} with these edges")
        return replace(plan, frequencies={line: frequency for line, (_, frequency) in concept.items()})

    def _add_network(self, plan: Plan) -> Plan:
        network, loads = read_stored_network(self.settings)
        if plan.frequencies is not None:
            network = self._with_attribute_frequencies(network, plan.frequencies)
            if breach := next(check_runs(self.instance, plan.frequencies, network), None):
                raise Misfit(breach[0].lower() + breach[1:-1])
        elif strangers := {run.line for run in network.runs} - self.instance.pool.keys():
            raise Misfit(f"the pool has no line {min(strangers)}")
        if strangers := set(network.events.stop.tolist()) - self.instance.ptn.stops.keys():
            raise Misfit(f"there is no stop {min(strangers)}")
        network = with_calls_marked(self.instance, with_overridden_bounds(self.instance, self.settings, network))
        if not self.is_start:
            self._warn_about(network, loads)
        return replace(plan, network=network, loads=loads)

    def _warn_about(self, network: EventNetwork, loads: Floats) -> None:
        if unknown := [event for event in self.instance.timetabling.fixed_times if network.position(event) is None]:
            logger.warning("Fixed times of unknown events have no effect: %s.", listed(unknown))
        warn_of_changes(self.instance, network, self.activities_file)
        if self.instance.ptn.edges:
            warn_of_unfollowed_rules(self.instance, self.settings, network, self.activities_file)
        warn_of_scaled_loads(self.instance, self.settings, network, loads)

    def _with_attribute_frequencies(self, network: EventNetwork, frequencies: Frequencies) -> EventNetwork:
        """The network with the lines' frequencies as attributes, if it was built that way.

        LinTim's default setting says so even of a network that has repetitions, so the events are checked too.
        """
        runs = Counter((run.line, run.forward) for run in network.runs)
        if self.settings.text("ean_model_frequency") != "FREQUENCY_AS_ATTRIBUTE" or max(runs.values(), default=0) > 1:
            return network
        return replace(network, attribute_frequencies={line: count for line, count in frequencies.items() if count > 1})

    def _add_timetable(self, plan: Plan) -> Plan:
        """A timetable that breaks bounds is stale only if it is older than its events; otherwise it is wrong."""
        if plan.network is None:
            logger.warning("%s is not read, as %s is missing.", self.timetable_file, self.events_file.name)
            return plan
        timetable = read_timetable(self.timetable_file, plan.network)
        broken = int((plan.network.durations(timetable) > plan.network.activities.upper).sum())
        if broken and is_older(self.timetable_file, self.events_file):
            raise Misfit(f"it is older than {self.events_file.name} and breaks the bounds of {broken} activities")
        return replace(plan, timetable=timetable)

    def _add_trips(self, plan: Plan) -> Plan:
        trips = self.trips.read_trips(self.trips_file)
        if own := self.trips.as_rolled_out(trips, plan):
            return replace(plan, trips=own)
        if self.settings.text("lintegrate_trips") != "file":
            self.trips.check_fit(trips, plan)
            if not trips and plan.network is not None and plan.network.runs:
                raise Misfit("it has no trips")
        return replace(plan, trips=trips, trips_given=bool(trips) or plan.timetable is None)

    def _add_tours(self, plan: Plan) -> Plan:
        if plan.trips is None:
            raise Misfit(f"{self.trips_file.name} is missing")
        trips = plan.trips
        if self.settings.text("lintegrate_trips") != "file" and (remainder := self.trips.as_remainder(trips, plan)):
            trips, plan = remainder, replace(plan, trips=remainder, trips_given=False)  # so that the others are missed
        tours = self.trips.read_tours(self.schedule_file, trips, self.trips_file)
        warn_of_short_turnarounds(self.settings, trips, tours)
        return replace(plan, tours=tours)


def _reaches(plan: Plan, stage: int) -> bool:
    """A given network stands in for a line concept, and given trips for a timetable."""
    return max(plan.last_stage, TIMETABLE if plan.trips is not None else 0) >= stage
