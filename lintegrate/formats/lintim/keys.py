"""Every setting that lintegrate knows, with LinTim's default. Validation and docs/settings.md follow this table."""

from __future__ import annotations

import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from typing import Literal, NamedTuple

from lintegrate.formats.limits import MAX_FREQUENCY, MAX_NUMBER, MAX_PERIOD, MAX_PERIODS, MAX_TIME, MAX_WEIGHT
from lintegrate.formats.lintim import layouts
from lintegrate.formats.tables.text import USUAL_ENCODING


class Key(NamedTuple):
    """A setting. Any value but the default of a key that is not `followed` is named in a warning.

    A copy of a dataset states every key, except an `optional` one that nobody chose. It states a `recent` key, which
    is one that the first release did not know, only where it was given, and as it was given. So the copy keeps the
    text by which a batch of that release knows its finished runs. For the same reason the keys keep their order.
    """

    name: str
    type: Literal["text", "file", "flag", "integer", "number", "choice", "stop", "weights", "encoding", "range"]
    default: str
    unit: str
    meaning: str
    least: float = 0
    most: float = MAX_NUMBER
    choices: tuple[str, ...] = ()
    followed: bool = True
    optional: bool = False
    recent: bool = False


def _time(name: str, default: str, meaning: str) -> Key:
    return Key(name, "integer", default, "time units", meaning, most=MAX_TIME)


def _number(name: str, default: str, unit: str, meaning: str, least: float = 0) -> Key:
    return Key(name, "number", default, unit, meaning, least)


def _flag(name: str, default: bool, meaning: str) -> Key:
    return Key(name, "flag", str(default).lower(), "", meaning)


def _choice(name: str, choices: str, meaning: str) -> Key:
    """The first choice is the default."""
    return Key(name, "choice", choices.split()[0], "", meaning, choices=tuple(choices.split()))


def _frequency(name: str, default: str, meaning: str, least: int = -1) -> Key:
    return Key(name, "integer", default, "per period", meaning, least, MAX_FREQUENCY)


_TINY = 1e-9
_HEADWAY_MODELS = "SIMPLE LCM_OF_FREQUENCIES LCM_REPRESENTATION"
_GENERAL = (
    Key("ptn_name", "text", "", "", "The dataset's name; by default that of its folder"),
    _flag("ptn_is_undirected", True, "Edges and lines serve both directions"),
    Key("period_length", "integer", "60", "time units", "The period T", 1, MAX_PERIOD),
    Key("time_units_per_minute", "number", "1", "", "Time units in a minute", 0.001, 60_000),
    _number("gen_conversion_length", "1", "km", "Kilometres in one unit of an edge's length", _TINY),
    _number("gen_passengers_per_vehicle", "70", "passengers", "The capacity of a vehicle", _TINY),
    _number("ptn_stop_waiting_time", "3", "time units", "Dwell time in the statistic `lc_time_average`"),
)
_LINES = (
    _frequency("lintegrate_max_frequency", "-1", "The highest frequency of one line; -1 is no limit"),
    _frequency("lc_common_frequency_divisor", "1", "Frequencies are multiples of this; below 1 counts as 1"),
    _flag("lc_respect_fixed_lines", False, "Fixed lines keep their frequencies, and their capacity counts"),
    _flag("lc_respect_forbidden_edges", False, "Forbidden edges carry fixed lines only"),
    _flag("lintegrate_drop_lower_frequencies", False, "Blocks 1-2, 1-3 and 1-4 ignore the lower frequency bounds"),
    _flag("int_restrict_to_system_frequency", True, "Whether the system frequency applies"),
    _frequency("int_system_frequency", "1", "If above 1, blocks 1-3 and 1-4 run a line at this frequency or not", 1),
)
_TIMETABLE = (
    _time("ean_default_minimal_waiting_time", "1", "Shortest dwell"),
    _time("ean_default_maximal_waiting_time", "3", "Longest dwell"),
    _time("ean_default_minimal_change_time", "3", "Shortest change"),
    _time("ean_default_maximal_change_time", "", "Longest change; by default the shortest + T − 1"),
    _number("ean_change_penalty", "20", "time units", "What a change counts beyond its duration"),
    _flag("ean_individual_station_limits", False, "Stops have their own dwell and change bounds"),
    _flag("ean_respect_change_stations", False, "Passengers change at the change stations only"),
    _choice(
        "ean_construction_target_model_headway",
        f"NO_HEADWAYS PRODUCT_OF_FREQUENCIES {_HEADWAY_MODELS}",
        "Any value but the default makes the timetable keep the headways",
    ),
    _choice(
        "ean_model_frequency",
        "FREQUENCY_AS_ATTRIBUTE FREQUENCY_AS_MULTIPLICITY",
        "How the stored network shows frequencies",
    ),
    _flag("tim_respect_fixed_times", False, "Events keep their fixed time windows"),
    _choice(
        "lintegrate_route_weights",
        "lower_bounds lintim",
        "What stage 2 alone routes by; `lintim` uses `ean_model_weight_*`",
    ),
    _choice(
        "ean_model_weight_drive",
        "AVERAGE_DRIVING_TIME MINIMAL_DRIVING_TIME MAXIMAL_DRIVING_TIME EDGE_LENGTH",
        "How long a drive is taken to be, also in `prepare`",
    ),
    _choice(
        "ean_model_weight_wait",
        "AVERAGE_WAITING_TIME MINIMAL_WAITING_TIME MAXIMAL_WAITING_TIME ZERO_COST",
        "How long a dwell is taken to be, also in `prepare`",
    ),
    _choice(
        "ean_model_weight_change",
        "FORMULA_1 FORMULA_2 FORMULA_3 MINIMAL_CHANGING_TIME",
        "How long a change is taken to be",
    ),
    _number("int_factor_travel_time", "1", "", "The default weight λ3 of travel time"),
    *(
        _number(f"int_factor_{kind}_time", "0", "", f"What {kind} time counts on top of that weight")
        for kind in ("drive", "wait", "transfer")
    ),
    _number("lin_tim_pass_factor_line_cost", "1", "", "The default weight λ1 of line cost"),
)
_VEHICLES = (
    Key("int_number_of_periods", "integer", "4", "periods", "The periods of operation P", 1, MAX_PERIODS),
    Key("DM_earliest_time", "integer", "28800", "s after midnight", "Start of operation", most=MAX_TIME),
    Key("DM_latest_time", "integer", "43200", "s after midnight", "End of LinTim's clock window", most=MAX_TIME),
    _choice("lintegrate_trips", "auto periods window file", "Which trips `vehicles` schedules"),
    _flag("rollout_whole_trips", False, "The clock window drops the trips that it would cut"),
    _flag("rollout_discard_unused_change_edges", True, "Changes without passengers are not rolled out"),
    _number("vs_vehicle_costs", "100000", "per vehicle", "Cost of a vehicle"),
    *(
        _number(f"vs_eval_cost_factor_{kind}_trips_{measure}", default, unit, f"Cost of {what}")
        for kind, what in (("full", "trips"), ("empty", "the gaps between trips, and of depot runs"))
        for measure, default, unit in (("duration", "25", "per hour"), ("length", "1.5", "per km"))
    ),
    _choice("lintegrate_trip_costs", "per_trip per_run", "Charge each trip, or each run once as the paper does"),
    _time("vs_turn_over_time", "0", "Least time between two trips, on top of the empty run"),
    Key("vs_depot_index", "stop", "-1", "stop id", "The depot, also as `[3]`; -1 or `[]` is none", -1),
    Key("lintegrate_max_vehicles", "integer", "-1", "vehicles", "The largest fleet; -1 is no limit", -1),
    _flag("tim_veh_allow_empty_trips", True, "Block 3-4 may use empty runs"),
    _flag("lin_tim_pass_veh_allow_empty_trips", True, "Blocks 1-4 and 2-4 may use empty runs"),
)
_PREPARE = (
    _number("load_generator_lower_frequency_factor", "1", "", "The lower bound for each full vehicle of load"),
    _flag("load_generator_fix_upper_frequency", True, "All edges get the same upper bound"),
    Key("load_generator_fixed_upper_frequency", "integer", "20", "per period", "That upper bound"),
    _number(
        "load_generator_upper_frequency_factor",
        "1.75",
        "",
        "Otherwise, the upper bound is this many times the lower one",
    ),
    _number("lpool_costs_fixed", "50", "per line", "The fixed cost of a line"),
    _number("lpool_costs_length", "0.05", "per length unit", "The cost of a line's length"),
    _number("lpool_costs_edges", "0.05", "per edge", "The cost of a line's edges"),
    _number("lpool_costs_vehicles", "0", "per vehicle", "The cost of a line's vehicles"),
)


def _solver_keys() -> Iterator[Key]:
    stages = {"lc": "stage 1", "tim": "stage 3", "vs": "stage 4"}
    for prefix, what in (stages | {"int": "blocks of several stages"}).items():
        yield Key(
            f"{prefix}_solver", "text", "GUROBI", "", f"Solver for {what}; counts only if you set it", optional=True
        )
        threads = "4" if prefix == "int" else "-1"
        yield Key(
            f"{prefix}_threads",
            "integer",
            threads,
            "",
            f"Threads for {what}; counts only if you set it",
            -1,
            optional=True,
        )
    blocks = {"tim_pass": "2-3", "lin_tim_pass": "1-2 and 1-3", "tim_veh": "3-4", "lin_tim_pass_veh": "1-4 and 2-4"}
    for prefix, what in (stages | blocks).items():
        seconds = "-1" if prefix in stages else "3600"
        yield _number(f"{prefix}_timelimit", seconds, "s", f"Time limit for {what}; -1 or 0 is none", -1)
        yield _number(f"{prefix}_mip_gap", "-1", "fraction", f"Gap that is enough for {what}; -1 is none", -1)
        yield _flag(f"{prefix}_write_lp_file", False, f"Write the integer program of {what} to `{prefix}.lp`")


_FILES = {
    "default_stops_file": "basis/Stop.giv",
    "default_edges_file": "basis/Edge.giv",
    "default_od_file": "basis/OD.giv",
    "default_loads_file": "basis/Load.giv",
    "default_headways_file": "basis/Headway.giv",
    "default_pool_file": "basis/Pool.giv",
    "default_pool_cost_file": "basis/Pool-Cost.giv",
    "filename_forbidden_links_file": "basis/Edge-forbidden.giv",
    "filename_change_station_file": "basis/Change-Stations.giv",
    "filename_station_limit_file": "basis/Station-Limits.giv",
    "filename_lc_fixed_lines": "line-planning/Fixed-Lines.lin",
    "filename_lc_fixed_line_capacities": "line-planning/Line-Capacities.lin",
    "filename_tim_fixed_times": "timetabling/Fixed-Timetable-periodic.tim",
    "filename_state_config": "basis/State-Config.cnf",
    "default_lines_file": "line-planning/Line-Concept.lin",
    "default_events_periodic_file": "timetabling/Events-periodic.giv",
    "default_activities_periodic_file": "timetabling/Activities-periodic.giv",
    "default_timetable_periodic_file": "timetabling/Timetable-periodic.tim",
    "default_events_expanded_file": "delay-management/Events-expanded.giv",
    "default_activities_expanded_file": "delay-management/Activities-expanded.giv",
    "default_timetable_expanded_file": "delay-management/Timetable-expanded.tim",
    "default_expanded_end_events_of_trips_file": "delay-management/end-events-of-trips.giv",
    "default_trips_file": "delay-management/Trips.giv",
    "default_vehicle_schedule_file": "vehicle-scheduling/Vehicle_Schedules.vs",
    "default_statistic_file": "statistic/statistic.sta",
    "filename_objectives_file": "statistic/objectives.sta",
    "filename_solver_statistic_file": "statistic/solver_statistic.sta",
}


_HEADERS = {
    "stops_header": layouts.STOPS.names,
    "edges_header": layouts.EDGES.names,
    "od_header": layouts.DEMAND.names,
    "loads_header": layouts.LOADS.names,
    "lpool_header": "line-id; edge-order; edge-id",
    "lpool_cost_header": layouts.POOL_COSTS.names,
    "lines_header": layouts.LINE_CONCEPT.names,
    "events_header_periodic": layouts.EVENTS.names,
    "activities_header_periodic": layouts.ACTIVITIES.names,
    "timetable_header_periodic": layouts.TIMETABLE.names,
    "events_header": "event-id; periodic-id; type; time; passengers; stop-id",
    "activities_header": layouts.ACTIVITIES.names.replace("; type", "; periodic-id; type"),
    "timetable_header": layouts.TIMETABLE.names,
    "trip_header": layouts.TRIPS.names,
    "vehicle_schedule_header": layouts.SCHEDULE.names,
}
_ROUTING_BLOCKS = ("tim_pass", "lin_tim_pass", "lin_tim_pass_veh")
_NOT_FOLLOWED = (
    ("lc_model", "cost", "lines are chosen by the cost model"),
    ("lc_minimal_global_frequency", "0", "only the edges' own bounds hold"),
    ("int_check_upper_frequencies", "true", "the upper frequency bounds always hold"),
    ("ean_use_walking", "false", "passengers do not walk"),
    ("ean_construction_target_model_frequency", "FREQUENCY_AS_MULTIPLICITY", "every repetition gets its own events"),
    ("ean_construction_target_model_change", "SIMPLE", "changes join single repetitions"),
    ("ean_model_change", "SIMPLE", "stored changes are taken modulo the whole period"),
    ("ean_construction_skip_passenger_distribution", "false", "passengers are always routed"),
    ("ean_discard_unused_change_activities", "false", "unused changes are kept"),
    ("ean_random_shortest_paths", "false", "ties between routes are broken by a fixed rule"),
    ("use_buffered_activities", "false", "the activities are read without buffers"),
    ("tim_concept", "periodic", "timetables are periodic"),
    ("tim_fix_old_modulo", "false", "the order of events is free"),
    ("tim_use_old_solution", "false", "use `--warm-start` to start from the stored timetable"),
    ("int_set_starting_timetable", "false", "use `--warm-start` to start from the stored timetable"),
)
_TIME_SLICES = Key("int_time_slices", "integer", "1", "", "Time slices in which passengers set out", 1, MAX_PERIOD)
_MORE_NOT_FOLLOWED = (
    ("tim_pass_restrict_transfer_stations", "false", "use `ean_respect_change_stations` to restrict changes"),
    *((f"{block}_number_of_routed_od_pairs", "-1", "all OD pairs are routed") for block in _ROUTING_BLOCKS),
    ("rollout_passenger_paths", "false", "passenger paths are not rolled out"),
    ("rollout_for_nonperiodic_timetabling", "false", "no aperiodic timetabling network is written"),
    ("vs_model", "IP", "vehicles are scheduled at least cost"),
    ("load_generator_model", "LOAD_FROM_PTN", "`prepare` makes loads from the demand"),
    ("load_generator_type", "SP", "`prepare` uses shortest paths"),
    ("load_generator_number_of_shortest_paths", "1", "`prepare` uses one path for each OD pair"),
    ("load_generator_use_cg", "false", "`prepare` routes on the edges, not on the pool"),
    ("load_generator_add_additional_load", "false", "`prepare` adds no further load"),
)
_RECENT = (
    Key("lintegrate_encoding", "encoding", USUAL_ENCODING, "", "The encoding of input files that are not Unicode"),
    _choice("lintegrate_turn_over_unit", "time_units seconds", "The unit of `vs_turn_over_time`"),
    Key(
        "vs_vehicle_speed_level",
        "text",
        "fast",
        "",
        "Empty runs take the edges' lower bounds (`fast`), upper bounds (`slow`) or their mean (any other value)",
    ),
    Key("filename_depot_file", "file", "basis/Depot.giv", "", "File name"),
    Key("filename_invalid_loads", "file", "statistic/Invalid-Loads.sta", "", "File name"),
    Key("invalid_load_header", "text", "link-id;load;frequency", "", "Header to write"),
    _number("lintegrate_origin_wait_factor", "0", "", "What a time unit of waiting at the origin counts"),
    _number("lintegrate_crowding_factor", "0", "", "What a time unit above a vehicle's capacity counts in addition"),
    _number("lintegrate_demand_factor", "1", "", "Scales OD.giv to passengers per period", _TINY),
    _number("int_factor_penalty_time_slice", "2", "", "What a time unit between the wished and the used slice costs"),
    Key(
        "lintegrate_weights",
        "weights",
        "",
        "",
        "The weights λ1,λ3,λ4, in place of the two default weights",
        most=MAX_WEIGHT,
    ),
    _number("lintegrate_value_of_time", "-1", "per hour", "Money per passenger hour; sets λ3 and λ4; -1 is none", -1),
    _flag("lintegrate_demand_is_estimate", False, "Summaries and pages call the demand an estimate"),
    _flag("lintegrate_line_dwells", False, "Lines have their own dwell bounds, in `basis/Line-Dwells.giv`"),
    _flag("lintegrate_line_changes", False, "Single changes have their own rules, in `basis/Line-Changes.giv`"),
    _flag("lintegrate_line_restrictions", False, "Some calls are closed, by `basis/Line-Restrictions.giv`"),
    _flag("lintegrate_stop_turn_overs", False, "Some stops allow a shorter turn-over, in `basis/Turn-Overs.giv`"),
    Key("lintegrate_ties", "integer", "1", "", "`compare`: sequential plans that break ties differently", 1, 1000),
    Key("lintegrate_baseline", "text", "", "", "`compare`: a dataset whose stored plan is priced too"),
    _flag("lintegrate_new_lines", False, "A block that holds stage 1 may design lines that the pool lacks"),
    Key("lintegrate_max_lines", "integer", "-1", "lines", "The most lines that are operated; -1 is no limit", -1),
    Key("lintegrate_line_stops", "range", "", "stops", "The least and the most stops of a new line, as in 5-20", 2),
    _flag("lpool_restrict_terminals", False, "New lines begin and end at the terminals only"),
    _flag("lpool_restrict_turns", False, "New lines take none of the restricted turns"),
    Key("filename_terminals_file", "file", "basis/Terminals.giv", "", "File name"),
    Key("filename_turn_restrictions", "file", "basis/Restricted-Turns.giv", "", "File name"),
)


def _not_followed(rows: tuple[tuple[str, str, str], ...]) -> Iterator[Key]:
    return (Key(name, "text", default, "", instead, followed=False) for name, default, instead in rows)


KEYS = {
    key.name.lower(): key
    for key in (
        *(_GENERAL + _LINES + _TIMETABLE + _VEHICLES + _PREPARE),
        *_solver_keys(),
        *(Key(name, "file", default, "", "File name") for name, default in _FILES.items()),
        *(Key(name, "text", default, "", "Header to write") for name, default in _HEADERS.items()),
        *_not_followed(_NOT_FOLLOWED),
        _TIME_SLICES,
        *_not_followed(_MORE_NOT_FOLLOWED),
        *(key._replace(recent=True) for key in _RECENT),
    )
}
"""By name in lower case."""
LP_FILES = {name: name.replace("_write_lp_file", ".lp") for name in KEYS if name.endswith("_write_lp_file")}
"""The file that each of these keys asks for."""

_OTHER_PROGRAMS = re.compile(
    r"""(sl|od|odptn|dm|rob|delays|plot|algo|debug|visum|mapgui|gtfs|lpool|load_generator|default|filename)_\w+
    |\w+_header(_\w+)?|\w+_eval_(extended|periodic|walking)|\w+_(evaluate|remember|draw)_\w+
    |lc_(direct|mult|minchanges|traveling_time)_\w+|tim_(nws|cp|pesp|odpesp|phase_one|veh_to_lin)_\w+|vs_line_based_\w+
    |\w+_(use_preprocessing|use_cycle_base|use_lower_bound|add_fixed_passenger_paths|choose_routed_od_pairs)
    |gen_(\w+_utility|walking_\w+|vehicle_speed|conversion_coordinates)|ptn_default_headway_value
    |ean_(model_headway|algorithm_\w+|complete_change_\w+|\w*initial_duration_\w+)
    |lc_(budget|maximal_frequency|number_of_possible_frequencies|init_bus_price|changetime|cuttingdown_size|verbose)
    |tim_((linear_|cyclebase_)?model|passenger_threshold)|match-weight|line-matching
    |vs_(min_distance|penalty_costs|maximum_buffer_time)|int_check_lower_frequencies
    |console_log_level|generic_64_bit_only|allow_keylistener|fixed_time|slack_relevant_edges|critical_rate""",
    re.VERBOSE,
)


def nearest_key(name: str, cutoff: float = 0.0) -> str | None:
    """The known key that is most like this name, if any is as alike as `cutoff`, from 0 to 1."""
    return next((KEYS[match].name for match in get_close_matches(name.lower(), KEYS, 1, cutoff)), None)


@cache
def likely_meant(name: str) -> str | None:
    """The key that an unknown one in a file is probably a slip for. Files may hold any key."""
    if is_for_other_programs(name):
        return None
    return nearest_key(name, cutoff=0 if name.lower().startswith("lintegrate") else 0.9)


def is_for_other_programs(name: str) -> bool:
    """Whether this looks like a key of LinTim's that means nothing here, and not like a slip in a known one."""
    return _OTHER_PROGRAMS.fullmatch(name.lower()) is not None and nearest_key(name, cutoff=0.945) is None
