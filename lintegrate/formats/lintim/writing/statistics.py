"""LinTim's lc_*, ean_*, tim_* and vs_* statistics, under their names and in their units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lintegrate.blocks.evaluation import Evaluation, evaluate
from lintegrate.formats.dataset import Dataset
from lintegrate.formats.lintim.writing.line_statistics import line_statistics, traveller_statistics
from lintegrate.formats.lintim.writing.load_statistics import load_statistics, overcrowded_time
from lintegrate.passengers.routing import travel_times
from lintegrate.transit.arrays import Floats
from lintegrate.transit.events import EventNetwork, Kind
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES, Plan
from lintegrate.transit.rules import Perception
from lintegrate.transit.trips import links_of
from lintegrate.vehicles.costs import FleetCosts

Statistics = dict[str, float | bool]

_QUICK_PASS_SIZE, _QUICK_STOP_PASS_SIZE = 10_000_000, 1_000_000
"""Origins times activities, and origins times edges, up to which further shortest paths delay no save."""


def lintim_statistics(
    dataset: Dataset, plan: Plan, evaluation: Evaluation | None = None, quick: bool = False
) -> Statistics:
    """The statistics of every stage that the plan holds.

    With `quick`, a large network goes without the figures that need shortest paths beyond the evaluation's.
    """
    instance, figures = dataset.instance, Statistics()
    evaluation = evaluation or evaluate(instance, plan)
    origins = len(np.unique(instance.demand.origin)) if quick and instance.demand else 0
    broken = {violation.stage for violation in evaluation.violations}
    if plan.frequencies is not None and evaluation.f1 is not None:
        figures["lc_feasible"] = LINES not in broken
        if dataset.settings.path("default_pool_cost_file") in dataset.input_files():
            figures["lc_cost"] = evaluation.f1
        figures |= line_statistics(dataset, plan.frequencies)
        if origins * len(instance.ptn.edges) <= _QUICK_STOP_PASS_SIZE:
            figures |= traveller_statistics(dataset, plan.frequencies)
    if plan.network is not None and plan.loads is not None:
        figures |= load_statistics(instance, plan.network, plan.loads)
    if plan.network is not None and plan.timetable is not None:
        figures["tim_feasible"] = TIMETABLE not in broken
        if plan.loads is not None and instance.demand is not None:
            figures["tim_overcrowded_time_average"] = overcrowded_time(
                instance, plan.network, plan.loads, plan.timetable
            )
        figures |= _timetable_statistics(plan.network, plan)
        may_route = origins * len(plan.network.activities) <= _QUICK_PASS_SIZE
        figures |= _time_averages(instance, plan, evaluation, may_route)
    if plan.trips is not None and plan.tours is not None:
        figures["vs_feasible"] = VEHICLES not in broken
        figures |= _vehicle_statistics(instance, plan, evaluation)
    return figures


def stage_of_statistic(key: str) -> int:
    """The last stage on whose files a key of statistic.sta depends; 0 for a figure of the input."""
    stages = {"lc": LINES, "ean": ROUTES, "tim": TIMETABLE, "ro": VEHICLES, "vs": VEHICLES, "dm": VEHICLES}
    return stages.get(key.partition("_")[0].lower(), 0)


def has_its_files(key: str, stored: Plan) -> bool:
    """Whether the files that a key of statistic.sta describes are part of this stored plan.

    LinTim's figures on the rollout and on delays are written with stage 4's files, but they only need a timetable.
    """
    is_about_delays = key.lower().startswith(("ro_", "dm_"))
    return (TIMETABLE if is_about_delays else stage_of_statistic(key)) <= stored.last_stage


def _timetable_statistics(network: EventNetwork, plan: Plan) -> Statistics:
    assert plan.timetable is not None
    durations, kind, loads = network.durations(plan.timetable), network.activities.kind, plan.loads
    slack = durations - network.activities.lower
    figures: Statistics = {"tim_obj_slack_average": _mean(slack)}
    if loads is not None:
        figures["tim_obj_ptt1"] = int(np.floor(np.round(loads * durations, 9)).sum())  # LinTim cuts each term
        figures["tim_obj_ptt1_exact"] = float(loads @ durations)
        for each in (Kind.DRIVE, Kind.WAIT, Kind.CHANGE, Kind.HEADWAY):
            figures[f"tim_obj_slack_{each.name.lower()}_average"] = _mean(slack[kind == each], loads[kind == each])
        used = durations[(kind == Kind.CHANGE) & (loads > 0)].tolist()
        figures["tim_number_of_transfers"] = float(loads[kind == Kind.CHANGE].sum())
        figures |= {"tim_prop_changes_od_min": min(used, default=0), "tim_prop_changes_od_max": max(used, default=0)}
    return figures


def _time_averages(instance: Instance, plan: Plan, evaluation: Evaluation, may_route: bool) -> Statistics:
    """The mean time of those who have a route, each on a shortest one, without and with the change penalty."""
    network, demand, figures = plan.network, instance.demand, Statistics()
    assert network is not None and plan.timetable is not None
    penalised = Perception(instance.perception.change_penalty)
    perceptions = {"tim_time_average": replace(penalised, change_penalty=0), "tim_perceived_time_average": penalised}
    for key, perception in perceptions.items():
        if perception == instance.perception and evaluation.f3_rerouted is not None:
            figures[key] = evaluation.f3_rerouted / evaluation.served if evaluation.served else 0.0
        elif may_route and demand is not None:
            times = travel_times(network, demand, network.perceived(network.durations(plan.timetable), perception))
            figures[key] = _mean(times[np.isfinite(times)], demand.passengers[np.isfinite(times)])
    return figures


def _vehicle_statistics(instance: Instance, plan: Plan, evaluation: Evaluation) -> Statistics:
    """Durations are seconds. A gap with an empty run in it counts as driving as a whole."""
    trips, tours, used, costs = plan.trips, plan.tours, evaluation.mileage, evaluation.costs
    assert trips is not None and tours is not None
    figures: Statistics = {"vs_vehicles": len(tours), "vs_circulations": len(tours)}
    if used is None or costs is None:
        return figures
    seconds = 60 / instance.timetabling.units_per_minute
    gaps = seconds * np.array([trips[later].start - trips[earlier].end for earlier, later in links_of(tours)])
    km, pull_out, pull_in = (runs.km for runs in FleetCosts(instance).empty_runs_of(trips, tours))
    standing = gaps[km == 0]
    return figures | {
        "vs_cost": float(sum(costs)),
        "vs_empty_cost": costs.vehicles + costs.empty_km + costs.empty_time,
        "vs_full_distance": used.service_km,
        "vs_full_duration": seconds * used.service_time,
        "vs_empty_trips": int(np.count_nonzero(km)),
        "vs_empty_trips_depot": int(np.count_nonzero(np.concatenate([km, pull_out, pull_in]))),
        "vs_empty_distance": float(km.sum()),
        "vs_empty_distance_with_depot": used.empty_km,
        "vs_empty_duration_driving": float(gaps[km > 0].sum()),
        "vs_empty_duration_standing": float(standing.sum()),
        "vs_empty_duration_with_depot": seconds * used.empty_time,
        "vs_minimal_waiting_time": min(standing.tolist(), default=0),
        "vs_maximal_waiting_time": max(standing.tolist(), default=0),
        "vs_average_waiting_time": _mean(standing),
    }


def _mean(values: np.ndarray, weights: Floats | None = None) -> float:
    total = len(values) if weights is None else weights.sum()
    return float(np.average(values, weights=weights)) if total else 0.0
