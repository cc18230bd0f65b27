"""Turns settings, and the optional files that they switch on, into the planner's rules."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lintegrate.formats.lintim import layouts
from lintegrate.formats.lintim.keys import LP_FILES
from lintegrate.formats.lintim.reading.files import DatasetFiles
from lintegrate.formats.lintim.settings import Settings
from lintegrate.formats.tables.table import Table
from lintegrate.transit.instance import Instance
from lintegrate.transit.plan import LINES, ROUTES, TIMETABLE, VEHICLES
from lintegrate.transit.ptn import Ptn
from lintegrate.transit.rules import (
    Bounds,
    DesignRules,
    FleetRules,
    LineCosts,
    LineRules,
    PassengerRules,
    Perception,
    Rate,
    RouteEstimates,
    TimetableRules,
    Weights,
)

logger = logging.getLogger(__name__)

_KEY_PREFIX = {
    (1, 1): "lc",
    (3, 3): "tim",
    (4, 4): "vs",
    (2, 3): "tim_pass",
    (1, 2): "lin_tim_pass",
    (1, 3): "lin_tim_pass",
    (3, 4): "tim_veh",
    (2, 4): "lin_tim_pass_veh",
    (1, 4): "lin_tim_pass_veh",
}


def read_rules(files: DatasetFiles) -> Instance:
    """An instance with every rule, and as yet without PTN, pool or demand."""
    settings = files.settings
    return Instance(
        settings.text("ptn_name"),
        line_rules=_line_rules(files),
        perception=_perception(settings),
        passenger_rules=_passenger_rules(settings),
        route_estimates=_estimates(settings) if settings.text("lintegrate_route_weights") == "lintim" else None,
        timetabling=_timetable_rules(files),
        fleet=_fleet_rules(settings),
        demand_is_estimate=settings.flag("lintegrate_demand_is_estimate"),
        design_rules=DesignRules(costs=_line_costs(settings)),
    )


def with_design_rules(instance: Instance, files: DatasetFiles, ptn: Ptn) -> Instance:
    """The instance with the rules for new lines. Their files are read only by the runs that draw lines."""
    terminals = files.read_if("lpool_restrict_terminals", "filename_terminals_file", layouts.TERMINALS)
    terminals.refer("stop-id", files.stops or (set(ptn.stops) if not files.faults else None), "the stops")
    if terminals.readable and len(set(terminals.ids.tolist())) < 2 and not files.faults:
        remedy = "Add the stops at which lines may end, or set lpool_restrict_terminals to false"
        files.faults.add("a line needs two terminals, and the file has fewer", remedy, terminals.path)
    turns = files.read_if("lpool_restrict_turns", "filename_turn_restrictions", layouts.RESTRICTED_TURNS)
    for column in ("first-edge-id", "second-edge-id"):
        turns.refer(column, files.edges, "the edges")
    least, _, most = files.settings.text("lintegrate_line_stops").partition("-")
    rules = replace(
        instance.design_rules,
        least_stops=int(least or 2),
        most_stops=int(most) if most else None,
        terminals=frozenset(terminals.ids.tolist()) if terminals.readable else None,
        restricted_turns=frozenset((first, second) for first, second in turns.rows()),
    )
    if rules.least_stops > len(ptn.stops) > 1 and not files.faults:
        cause = f"asks for at least {rules.least_stops} stops, and the network has {len(ptn.stops)}"
        files.settings.blame("lintegrate_line_stops", cause, "Allow shorter lines", files.faults)
    return replace(instance, design_rules=rules)


def default_weights(settings: Settings) -> Weights:
    """The weights of the settings. A value of time wins over `lintegrate_weights`, and that wins over LinTim's keys."""
    weights = Weights(settings.number("lin_tim_pass_factor_line_cost"), _time_factors(settings)[0], 1.0)
    if stated := settings.text("lintegrate_weights"):
        weights = Weights(*map(float, stated.split(",")))
    if (per_hour := settings.number("lintegrate_value_of_time")) >= 0:
        # Travel time is counted for one period and operating cost for all P of them, so λ3 has the factor P.
        periods, units_per_minute = settings.integer("int_number_of_periods"), settings.number("time_units_per_minute")
        weights = weights._replace(travel_time=per_hour * periods / (60 * units_per_minute), operating_cost=1.0)
    return weights


def weight_settings(settings: Settings, weights: Weights) -> dict[str, str]:
    """The settings that must go on top of these to make `weights` the default; none if they already are."""
    if weights == default_weights(settings):
        return {}
    values = {"lintegrate_weights": ",".join(np.format_float_positional(float(each), trim="-") for each in weights)}
    return values | ({"lintegrate_value_of_time": "-1"} if settings.is_chosen("lintegrate_value_of_time") else {})


def pipeline_instance(instance: Instance, settings: Settings, first: int, last: int) -> Instance:
    """The instance under the settings that hold only where stages `first` to `last` are integrated."""
    if first == last:
        return instance
    if first == LINES and settings.flag("lintegrate_drop_lower_frequencies"):
        edges = {edge.id: replace(edge, min_frequency=0) for edge in instance.ptn.edges.values()}
        instance = replace(instance, ptn=replace(instance.ptn, edges=edges), ptn_of_stage_1=instance.ptn)
    system = settings.integer("int_system_frequency")
    if first == LINES and last >= TIMETABLE and system > 1 and settings.flag("int_restrict_to_system_frequency"):
        cap = instance.line_rules.max_frequency
        rules = replace(instance.line_rules, max_frequency=min(system, system if cap is None else cap))
        instance = replace(instance, line_rules=replace(rules, frequency_step=system))
    if last == VEHICLES and not settings.flag(f"{_KEY_PREFIX[first, last]}_allow_empty_trips"):
        instance = replace(instance, fleet=replace(instance.fleet, empty_runs=False))
    return instance


def block_limits(settings: Settings, first: int, last: int) -> dict[str, Any]:
    """The solver and the limits that the settings give the block of stages `first` to `last`; `None` where unset."""
    if first == last == ROUTES:
        return dict.fromkeys(("solver", "seconds", "gap", "threads", "lp_file"))
    prefix = _KEY_PREFIX[first, last]
    lp_key = f"{prefix}_write_lp_file"
    solver, threads = (f"{prefix if first == last else 'int'}_{name}" for name in ("solver", "threads"))
    seconds, gap = settings.number(f"{prefix}_timelimit"), settings.number(f"{prefix}_mip_gap")
    return {
        "solver": settings.text(solver).lower() or None if settings.is_chosen(solver) else None,
        "seconds": seconds if seconds > 0 else None,
        "gap": gap if gap >= 0 else None,
        "threads": _optional(settings, threads) or None if settings.is_chosen(threads) else None,
        "lp_file": Path(LP_FILES[lp_key]) if settings.flag(lp_key) else None,
    }


def _optional(settings: Settings, key: str) -> int | None:
    """LinTim writes -1 for none."""
    return settings.integer(key) if settings.integer(key) >= 0 else None


def _line_rules(files: DatasetFiles) -> LineRules:
    settings = files.settings
    if settings.integer("lintegrate_max_lines") == 0:
        settings.blame("lintegrate_max_lines", "is 0", "Write 1 or more, or -1 for no limit", files.faults)
    return LineRules(
        max_frequency=_optional(settings, "lintegrate_max_frequency"),
        frequency_step=max(1, settings.integer("lc_common_frequency_divisor")),
        max_lines=_optional(settings, "lintegrate_max_lines"),
        new_lines=settings.flag("lintegrate_new_lines"),
    )


def _line_costs(settings: Settings) -> LineCosts:
    fixed, length, edges, vehicles = (
        settings.number(f"lpool_costs_{part}") for part in ("fixed", "length", "edges", "vehicles")
    )
    return LineCosts(fixed, length / settings.number("gen_conversion_length"), edges, vehicles, _estimates(settings))


def _time_factors(settings: Settings) -> tuple[float, list[float]]:
    """The weight λ3 of travel time, and what a time unit of a drive, a wait and a change counts within that time.

    LinTim adds a factor for each kind of activity to its factor for travel time, so those are divided by λ3.
    """
    travel = settings.number("int_factor_travel_time")
    extras = [settings.number(f"int_factor_{kind}_time") for kind in ("drive", "wait", "transfer")]
    if travel > 0:
        return travel, [1 + extra / travel for extra in extras]
    return (1.0, extras) if any(extras) else (0.0, [1.0] * len(extras))


def _perception(settings: Settings) -> Perception:
    return Perception(settings.number("ean_change_penalty"), *_time_factors(settings)[1])


def _passenger_rules(settings: Settings) -> PassengerRules:
    """Crowding is measured on the loads that waiting passengers make, so it switches the wait on."""
    crowding, slices = settings.number("lintegrate_crowding_factor"), settings.integer("int_time_slices")
    origin_wait = settings.number("lintegrate_origin_wait_factor") or float(crowding > 0)
    if origin_wait and slices > 1:
        logger.warning("int_time_slices is not followed, because the wait at the origin takes its place.")
    # LinTim does not multiply the penalty by the weight of travel time, and ours is a part of the travel time.
    penalty = settings.number("int_factor_penalty_time_slice") / (_time_factors(settings)[0] or 1.0)
    capacity = settings.number("gen_passengers_per_vehicle")
    return PassengerRules(origin_wait, crowding, capacity, 1 if origin_wait else slices, penalty)


def _estimates(settings: Settings) -> RouteEstimates:
    drive, wait, change = (settings.text(f"ean_model_weight_{kind}") for kind in ("drive", "wait", "change"))
    return RouteEstimates(drive, wait, change, settings.number("gen_conversion_length"))


def _fleet_rules(settings: Settings) -> FleetRules:
    periods, units_per_hour = settings.integer("int_number_of_periods"), 60 * settings.number("time_units_per_minute")

    def rate(kind: str, share: float) -> Rate:
        per_hour, per_km = (settings.number(f"vs_eval_cost_factor_{kind}_trips_{of}") for of in ("duration", "length"))
        return Rate(share * per_hour / units_per_hour, share * per_km)

    turn_over = settings.number("vs_turn_over_time")
    if settings.text("lintegrate_turn_over_unit") == "seconds":
        turn_over = round(turn_over * units_per_hour / 3600, 9)
    return FleetRules(
        periods=periods,
        vehicle_cost=settings.number("vs_vehicle_costs"),
        service=rate("full", 1 / periods if settings.text("lintegrate_trip_costs") == "per_run" else 1),
        empty=rate("empty", 1),
        turn_over=math.ceil(turn_over),
        depot=_optional(settings, "vs_depot_index"),
        max_vehicles=_optional(settings, "lintegrate_max_vehicles"),
        turn_over_rounding=math.ceil(turn_over) - turn_over,
        start_of_operation=settings.integer("DM_earliest_time"),
    )


def _timetable_rules(files: DatasetFiles) -> TimetableRules:
    settings, period = files.settings, files.settings.integer("period_length")
    dwell, change = _default_bounds(files, "waiting"), _default_bounds(files, "change")
    limits = files.read_if("ean_individual_station_limits", "filename_station_limit_file", layouts.STATION_LIMITS)
    limits.sort_unique("stop {stop-id}")
    stations = files.read_if("ean_respect_change_stations", "filename_change_station_file", layouts.CHANGE_STATIONS)
    for table in (limits, stations):
        table.refer("stop-id", files.stops, "the stops")
    return TimetableRules(
        period=period,
        units_per_minute=settings.number("time_units_per_minute"),
        dwell=dwell,
        change=change,
        dwell_by_stop=_station_bounds(limits, "wait", dwell),
        change_by_stop=_station_bounds(limits, "change", change),
        change_stops=frozenset(stations.ids.tolist()) if stations.readable else None,
        fixed_times=_fixed_times(files, period),
    )


def _default_bounds(files: DatasetFiles, kind: str) -> Bounds:
    least, most = (f"ean_default_{end}_{kind}_time" for end in ("minimal", "maximal"))
    lower, upper = files.settings.integer(least), files.settings.integer(most)
    if lower > upper:
        files.settings.blame(least, f"{lower} is above {most} {upper}", "Swap or correct the two", files.faults)
    return Bounds(lower, upper)


def _station_bounds(table: Table, kind: str, default: Bounds) -> dict[int, Bounds]:
    """A limit of -1 stands for the default."""
    names = (f"min-{kind}-time", f"max-{kind}-time")
    for name, value in zip(names, default, strict=True):
        table.columns[name] = np.where(table[name] < 0, value, table[name])
    table.order_bounds(*names)
    return {stop: Bounds(lower, upper) for stop, lower, upper in table.rows("stop-id", *names)}


def _fixed_times(files: DatasetFiles, period: int) -> dict[int, Bounds]:
    table = files.read_if("tim_respect_fixed_times", "filename_tim_fixed_times", layouts.FIXED_TIMES)
    table.sort_unique("event {event-id}")
    cause = "lower-bound {lower-bound} is above upper-bound {upper-bound}"
    remedy = f"Swap the two, or add {period} to the upper bound for a window across the end of the period"
    table.reject(table["lower-bound"] > table["upper-bound"], cause, remedy)
    return {event: Bounds(lower % period, upper - lower + lower % period) for event, lower, upper in table.rows()}
