"""Chooses the files that are written for the stages of a plan, and the statistics that go with them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lintegrate.blocks.evaluation import Evaluation
from lintegrate.errors import InputError
from lintegrate.formats.dataset import Dataset
from lintegrate.formats.lintim.reading.trips import TripReader
from lintegrate.formats.lintim.writing import result_files as results
from lintegrate.formats.lintim.writing.result_files import Texts
from lintegrate.formats.lintim.writing.rollout import Clock, Rollout, period_rollout, window_rollout
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.text import exists, read_lines
from lintegrate.process.result import BlockResult
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.rules import Weights
from lintegrate.transit.trips import Trip


def stage_texts(dataset: Dataset, instance: Instance, plan: Plan, stages: range) -> Texts:
    """The files of these stages, as far as the plan holds them. Stage 4 alone leaves the stored trips as they are."""
    settings, texts = dataset.settings, Texts()
    if LINES in stages and plan.frequencies is not None:
        texts |= results.line_concept_texts(settings, instance, plan.frequencies)
    if ROUTES in stages and plan.network is not None and plan.loads is not None:
        texts |= results.network_texts(settings, plan.network, plan.loads)
    if TIMETABLE in stages and plan.network is not None and plan.timetable is not None:
        texts |= results.timetable_texts(settings, plan.network, plan.timetable)
    if VEHICLES in stages and plan.trips is not None and plan.tours is not None:
        trips = plan.trips
        if stages.start < VEHICLES or not _are_stored(dataset, trips):
            trips, rolled_out = _rolled_out(dataset, instance, plan, trips)
            texts |= rolled_out | results.trips_texts(settings, Clock.of(dataset), trips)
        elif TripReader(instance, settings).as_remainder(trips, plan):  # the user's choice, which is now the plan
            texts |= results.end_events_texts(sorted(trip.expanded_events[1] for trip in trips if trip.expanded_events))
        texts |= results.schedule_texts(settings, Clock.of(dataset), trips, plan.tours)
    return texts


def kept_keys(plan: Plan, stages: range, texts: Texts) -> list[str]:
    """The dataset's own files that are part of the plan, given the ones that are written anew."""
    held = {LINES: plan.frequencies, ROUTES: plan.loads, TIMETABLE: plan.timetable, VEHICLES: plan.tours}
    keys = [key for stage, decided in held.items() if decided is not None for key in results.KEYS_OF_STAGE[stage]]
    if plan.trips is not None and plan.tours is None and TIMETABLE not in stages:
        keys += results.ROLLOUT_KEYS
    replaced = {*texts, *(results.ROLLOUT_KEYS if results.TRIPS in texts else ())}
    return [key for key in keys if key not in replaced]


def solver_texts(evaluation: Evaluation, blocks: Sequence[BlockResult[Plan]], weights: Weights) -> Texts:
    """objectives.sta and solver_statistic.sta. As in LinTim, `objective` is that of the integrated block.

    Where the stages ran in turn it is the last one's, and for a plan saved on the way the plan's own. `plan_objective`
    is λ3·f3 + λ4·f4, and `passenger_cost` takes the place of f3 in it where departure times count.
    """
    block = max(reversed(blocks), key=lambda block: block.last - block.first, default=None)
    objective = block.objective if block else evaluation.objective(weights)
    solver = {"objective": objective, "gap": block and block.gap, "solver_time": block and block.seconds}
    objectives = {name: getattr(evaluation, name) for name in ("f1", "f2", "f3", "f3_rerouted", "f4")} | {
        "objective": objective,
        "objective_per_passenger": objective / evaluation.served if objective and evaluation.served else None,
        "travel_time_routed_OD_pairs": evaluation.f3,
        "length_fix_passengers_lower_bound": 0,
        "plan_objective": evaluation.objective(weights),
        "passenger_cost": evaluation.passenger_cost,
    }
    if evaluation.passenger_cost is not None and (journeys := evaluation.journeys):
        objectives |= {name: getattr(journeys, name) for name in ("origin_wait", "f3_with_wait", "excess_time")}
    return {
        key: results.statistic_text({name: value for name, value in figures.items() if value is not None})
        for key, figures in ((results.OBJECTIVES, objectives), (results.SOLVER_STATISTIC, solver))
    }


def read_statistic(path: Path) -> dict[str, str]:
    """The rows of a .sta file; none if it is missing or is no text."""
    rows = (line.partition(";") for line in read_lines(path, Faults(), "") or () if not line.lstrip().startswith("#"))
    return {key.strip(): value.strip() for key, separator, value in rows if separator and key.strip()}


def _are_stored(dataset: Dataset, trips: Sequence[Trip]) -> bool:
    path, clock = dataset.settings.path(results.TRIPS), Clock.of(dataset)
    if not exists(path) or any(trip.expanded_events is None for trip in trips):
        return False
    try:
        stored = TripReader(dataset.instance, dataset.settings).read_trips(path)
    except InputError:
        return False
    return sorted(results.trip_rows(clock, stored)) == sorted(results.trip_rows(clock, trips))


def _rolled_out(
    dataset: Dataset, instance: Instance, plan: Plan, trips: tuple[Trip, ...]
) -> tuple[tuple[Trip, ...], Texts]:
    """The trips with the ids of their rolled-out events, and the expanded network if one has these trips."""
    if not plan.trips_given:
        rollout = period_rollout(dataset, plan, instance.fleet.periods)
        return _numbered(trips, rollout, instance), results.expanded_texts(dataset.settings, rollout, plan.loads)
    if plan.timetable is not None and (rollout := window_rollout(dataset, plan)).trips(instance) == trips:
        return trips, results.expanded_texts(dataset.settings, rollout, plan.loads)
    ids = (trip.expanded_events or (2 * place + 1, 2 * place + 2) for place, trip in enumerate(trips))
    return tuple(replace(trip, expanded_events=ends) for trip, ends in zip(trips, ids, strict=True)), {}


def _numbered(trips: Sequence[Trip], rollout: Rollout, instance: Instance) -> tuple[Trip, ...]:
    """The trips with the ids that the rollout gives them. They are matched in the order of first event and time."""
    places = sorted(range(len(trips)), key=lambda place: (trips[place].first_event, trips[place].start))
    copies = dict(zip(places, sorted(rollout.trips(instance), key=lambda trip: trip.first_event), strict=True))
    return tuple(replace(trip, expanded_events=copies[place].expanded_events) for place, trip in enumerate(trips))
