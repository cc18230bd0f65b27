"""Where settings come from, and what each does to the instance."""

import logging
from pathlib import Path

import pytest

from lintegrate.errors import InputError
from lintegrate.formats.dataset import read_dataset
from lintegrate.formats.lintim.keys import KEYS
from lintegrate.formats.lintim.settings import load_settings
from lintegrate.transit.rules import LineRules, Perception, Rate, RouteEstimates
from lintegrate.vehicles.costs import FleetCosts
from tests.formats import settings_page
from tests.formats.samples import BASIS, CONFIG, RULES, TIMPASSLIB, edited, faults_of, write


def with_settings(folder, files=BASIS, **overrides):
    return read_dataset(write(folder, files), overrides={key: str(value) for key, value in overrides.items()})


def test_the_last_assignment_wins_across_includes_config_and_set(tmp_path):
    files = {
        "Global-Config.cnf": "period_length; 10\nvs_turn_over_time; 1\nDM_earliest_time; 1\nmy_key; 'a'\n",
        "sets/one/basis/Config.cnf": 'include; "..\\..\\..\\Global-Config.cnf"\nperiod_length; 20 # short\n'
        'include_if_exists; "none.cnf"\nlines_header; "a; b # c"\n',
        "extra.cnf": "vs_turn_over_time; 3\nDM_earliest_time; 3\n",
    }
    settings = load_settings(write(tmp_path, files) / "sets/one", tmp_path / "extra.cnf", {"dm_earliest_time": "4"})
    assert [settings.integer(key) for key in ("period_length", "vs_turn_over_time", "DM_earliest_time")] == [20, 3, 4]
    assert settings.integer("ean_default_maximal_change_time") == 3 + 20 - 1
    assert (settings.text("lines_header"), settings.text("ptn_name")) == ("a; b # c", "one")
    assert settings.in_force()["my_key"] == "'a'"


def test_a_missing_global_config_is_a_notice(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    settings = load_settings(write(tmp_path, {CONFIG: 'include; "../../Global-Config.cnf"\n'}))
    assert settings.number("ean_change_penalty") == 20
    assert [record.levelname for record in caplog.records] == ["INFO"]


@pytest.mark.parametrize(
    ("typo", "meant"),
    [
        ("ean_change_penality", "ean_change_penalty"),
        ("vs_vehicle_cost", "vs_vehicle_costs"),
        ("default_edge_file", "default_edges_file"),
        ("lpool_cost_fixed", "lpool_costs_fixed"),
        ("lintegrate_max_freq", "lintegrate_max_frequency"),
    ],
)
def test_a_mistyped_key_is_refused_with_set_and_named_in_a_file(tmp_path, caplog, typo, meant):
    with pytest.raises(InputError, match=f"nearest key is {meant}"):
        with_settings(tmp_path, **{typo: 1})
    with_settings(tmp_path, BASIS | {"basis/Private-Config.cnf": f"{typo}; 1\n"})
    assert f"Did you mean {meant}?" in caplog.text


def test_lintims_own_keys_and_defaults(tmp_path, public_data):
    """Every key of LinTim's passes `--set`, and the built-in defaults are its values."""
    theirs = load_settings(tmp_path, public_data / "lintim/Global-Config.cnf")
    ours = load_settings(write(tmp_path, {CONFIG: ""}))
    assert [name for name in KEYS if ours.text(name).lower() != theirs.text(name).lower()] == []
    assert len(load_settings(tmp_path, overrides=theirs.in_force()).in_force()) > 500


def test_settings_that_are_not_followed_share_one_warning(tmp_path, caplog):
    with_settings(tmp_path, lc_model="COST", int_time_slices="1.0", tim_model="cb_ip", sl_radius=3)
    assert not caplog.messages
    with_settings(tmp_path, lc_model="direct", ean_use_walking="true", ean_model_weight_wait="ZERO_COST")
    [warning] = caplog.messages
    assert all(key in warning for key in ("lc_model = direct", "ean_use_walking", "ean_model_weight_wait"))


def test_the_optional_files(tmp_path):
    dataset = with_settings(tmp_path, BASIS | RULES)
    edges, rules = dataset.instance.ptn.edges.values(), dataset.instance.timetabling
    assert [(edge.headway, edge.forbidden, edge.km) for edge in edges] == [(2, 0, 3.25), (3, 0, 1.5), (4, 1, 2.125)]
    assert (rules.dwell_at(2), rules.change_at(2), rules.dwell_at(3), rules.dwell_at(1)) == (
        (0, 3),
        (3, 50),
        (2, 2),
        (1, 3),
    )
    assert (rules.change_stops, rules.fixed_times) == ({2, 3}, {1: (58, 62), 9: (13, 13)})
    assert [line.fixed_frequency for line in dataset.instance.pool.values()] == [None, 1, None]
    assert [dataset.instance.capacity_of(line) for line in (1, 2)] == [70, 140]
    assert set(dataset.input_files()) == {tmp_path / name for name in BASIS | RULES if not name.endswith(".cnf")}


def test_an_optional_file_counts_only_if_switched_on_and_may_be_missing(tmp_path, caplog):
    off = with_settings(tmp_path / "off", BASIS | RULES | {"basis/Private-Config.cnf": None}).instance
    assert off.timetabling.fixed_times == {} and off.network.edges[3].headway is None and not caplog.messages
    on = with_settings(tmp_path / "on", ean_respect_change_stations="true").instance
    assert on.timetabling.change_stops is None and "Change-Stations.giv is missing" in caplog.text


@pytest.mark.parametrize(
    ("lower", "capacity", "needed"), [(3, 140, 2), (3, 100, 2), (3, 70, 3), (9, 1000, 1), (3, 0, 4)]
)
def test_a_fixed_line_counts_with_its_capacity(tmp_path, lower, capacity, needed):
    """The bound is the fixed line's own frequency, 1, and the whole vehicles of 70 that remain."""
    files = edited(BASIS | RULES, "basis/Load.giv", "3; 4; 1; 4", f"3; 4; {lower}; 4")
    files = edited(files, "line-planning/Line-Capacities.lin", "140", str(capacity))
    instance = with_settings(tmp_path, files).instance
    assert (instance.ptn.edges[3].min_frequency, instance.capacity_of(2)) == (needed, capacity or 70)


@pytest.mark.parametrize(("value", "depot"), [("[]", None), ("[3]", 3), ("-1", None), ("2.0", 2)])
def test_depot(tmp_path, value, depot):
    assert with_settings(tmp_path, vs_depot_index=value).instance.fleet.depot == depot


def test_a_depot_file_gives_the_nearest_stop_and_a_cap(tmp_path):
    files = BASIS | {"basis/Depot.giv": "# depot-id; x; y; vehicles\n1; 1; 8; 6\n"}
    fleet = with_settings(tmp_path, files, lintegrate_max_vehicles=9).instance.fleet
    assert (fleet.depot, fleet.max_vehicles) == (4, 6)
    assert with_settings(tmp_path, files, vs_depot_index=2).instance.fleet.depot == 2
    assert "no stop has coordinates" in faults_of(write(tmp_path, {"basis/Stop.giv": "1\n2\n3\n4\n"}))[0][2]
    assert "several depots" in faults_of(write(tmp_path, {"basis/Depot.giv": "1; 1; 8; 6\n2; 0; 0; 6\n"}))[0][2]


@pytest.mark.parametrize(
    ("level", "unit", "time", "needed"),
    [
        ("fast", "time_units", 5, 35),
        ("Slow", "time_units", 6, 36),
        ("fast", "seconds", 5, 6),
        ("mean", "seconds", 5.5, 6),
    ],
)
def test_the_speed_of_empty_runs_and_the_unit_of_the_turn_over(tmp_path, caplog, level, unit, time, needed):
    """The edge from stop 2 to stop 3 takes 5 to 6 minutes."""
    dataset = with_settings(
        tmp_path, vs_vehicle_speed_level=level, vs_turn_over_time=30, lintegrate_turn_over_unit=unit
    )
    links = FleetCosts(dataset.instance).links([2], [3])
    assert (links.time.item(), links.needed.item(), caplog.messages) == (time, needed, [])


@pytest.mark.parametrize(
    ("files", "settings", "warning"),
    [
        ({}, {"vs_turn_over_time": 30, "vs_vehicle_speed_level": "fast"}, "Set lintegrate_turn_over_unit"),
        ({}, {"time_units_per_minute": 60}, "ean_default_minimal_change_time = 3, which is 3 s"),
        ({}, {"period_length": 3600}, "taken to last 60 hours"),
        ({"basis/OD.giv": ""}, {}, "OD.giv has no passengers"),
        ({"basis/OD.giv": "1; 3; 5\n2; 2; 7\n"}, {}, "OD.giv:2: 7 passengers travel from a stop to itself"),
        (
            {
                "basis/Edge.giv": BASIS["basis/Edge.giv"] + "4; 2; 1; 1; 9; 9\n5; 3; 2; 1; 9; 9\n",
                "basis/Load.giv": BASIS["basis/Load.giv"] + "4; 0; 0; 4\n5; 0; 0; 4\n",
            },
            {},
            "4 of its 5 edges in both directions, but ptn_is_undirected is true",
        ),
    ],
)
def test_input_that_is_valid_but_may_be_meant_otherwise(tmp_path, caplog, files, settings, warning):
    with_settings(tmp_path, BASIS | files, **settings)
    assert [warning in message for message in caplog.messages] == [True]


def test_rates_are_per_time_unit_and_per_trip(tmp_path):
    fleet = with_settings(
        tmp_path, time_units_per_minute=10, int_number_of_periods=5, lintegrate_trip_costs="per_run"
    ).instance.fleet
    assert vars(fleet.service) == pytest.approx(vars(Rate(25 / 600 / 5, 0.3))) and fleet.empty == Rate(25 / 600, 1.5)


@pytest.mark.parametrize(("travel", "weight", "rates"), [(2, 2, (1, 1.5, 3)), (0, 1, (0, 1, 4))])
def test_time_factors(tmp_path, travel, weight, rates):
    dataset = with_settings(tmp_path, int_factor_travel_time=travel, int_factor_wait_time=1, int_factor_transfer_time=4)
    assert (dataset.weights, dataset.instance.perception) == ((1, weight, 1), Perception(5, *rates))


@pytest.mark.parametrize(
    ("settings", "weights"),
    [
        ({"lintegrate_weights": "0, 0.25, 2"}, (0, 0.25, 2)),
        ({"lintegrate_value_of_time": 12, "int_number_of_periods": 5, "time_units_per_minute": 10}, (1, 0.1, 1)),
        ({"lintegrate_value_of_time": 0, "lintegrate_weights": "3,4,5"}, (3, 0, 1)),
    ],
)
def test_weights_and_the_value_of_time(tmp_path, settings, weights):
    assert with_settings(tmp_path, **settings).weights == weights


@pytest.mark.parametrize("value", ["1,2", "1,x,1", "1,-2,1", "1,nan,1", "1,0,5,1"])
def test_faulty_weights_are_named_with_file_and_line(tmp_path, value):
    [fault] = faults_of(write(tmp_path, BASIS | {"basis/Private-Config.cnf": f"\nlintegrate_weights; {value}\n"}))
    assert fault[:2] == ("Private-Config.cnf", 2)


@pytest.mark.parametrize("files", [BASIS, TIMPASSLIB])
def test_the_demand_factor_scales_the_demand(tmp_path, files):
    assert with_settings(tmp_path, files, lintegrate_demand_factor=0.5).instance.demand.total == 16.5 / 2


def test_our_own_keys(tmp_path):
    instance = with_settings(
        tmp_path,
        lintegrate_max_frequency=4,
        lc_common_frequency_divisor=2,
        lintegrate_max_vehicles=7,
        lintegrate_route_weights="LinTim",
        ean_model_weight_drive="edge_length",
    ).instance
    assert (list(instance.frequency_options(instance.pool[1])), instance.fleet.max_vehicles) == ([0, 2, 4], 7)
    assert instance.route_estimates == RouteEstimates(drive="EDGE_LENGTH", km_per_length_unit=0.5)


def test_settings_of_single_pipelines(tmp_path):
    dataset = with_settings(
        tmp_path, int_system_frequency=2, tim_veh_allow_empty_trips="false", lintegrate_drop_lower_frequencies="true"
    )
    instances = {(k, last): dataset.instance_for(k, last) for k in range(1, 5) for last in range(k, 5)}
    assert [stages for stages, one in instances.items() if one.line_rules == LineRules(2, 2)] == [(1, 3), (1, 4)]
    assert [stages for stages, one in instances.items() if not one.fleet.empty_runs] == [(3, 4)]
    dropped = [stages for stages, one in instances.items() if one.network.edges[1].min_frequency == 0]
    assert dropped == [(1, 2), (1, 3), (1, 4)]


def test_limits_count_only_what_was_chosen(tmp_path):
    files = edited(BASIS, CONFIG, "ptn_name", 'include; "Global-Config.cnf"\nvs_solver; GUROBI\nptn_name')
    files["basis/Global-Config.cnf"] = 'lc_solver; "GUROBI"\nint_threads; 4\nint_solver; CBC\n'
    dataset = with_settings(tmp_path, files, tim_veh_mip_gap=0.01, tim_veh_write_lp_file="true", lc_timelimit=9)
    assert dataset.limits_for(1, 1) == {"solver": None, "seconds": 9, "gap": None, "threads": None, "lp_file": None}
    assert list(dataset.limits_for(3, 4).values()) == ["cbc", 3600, 0.01, None, Path("tim_veh.lp")]
    assert dataset.limits_for(4, 4)["solver"] == "gurobi" and "lc_solver" not in dataset.settings.in_force()


def test_the_docs_list_every_key():
    page = settings_page.PAGE.read_text(encoding="utf-8")
    assert page == settings_page.with_current_tables(page), "Run `python -m tests.formats.settings_page`."
    assert [key.name for key in KEYS.values() if f"| `{key.name}` |" not in page] == []
