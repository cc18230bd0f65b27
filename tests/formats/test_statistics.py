"""LinTim's statistics: by hand on our data, and against what LinTim printed."""

from dataclasses import replace

import pytest

from lintegrate.formats.dataset import read_dataset
from lintegrate.formats.lintim.writing import statistics
from lintegrate.formats.lintim.writing.load_statistics import invalid_loads_text
from lintegrate.formats.lintim.writing.statistics import lintim_statistics
from lintegrate.transit.demand import Demand
from lintegrate.transit.plan import Plan
from tests.formats.written import rows, save, simple_plan, tiny

# What docs/output-files.md lists as differences.
DIFFERENT = {
    "ring": {"lc_obj_direct_travellers_sp"},
    "small-int-tim-veh": {"vs_circulations"},
    "goevb": {"lc_obj_direct_travellers_sp", "vs_cost", "vs_empty_cost"}
    | {"vs_empty_distance", "vs_empty_distance_with_depot"},
}


def test_tiny_by_hand(tmp_path):
    """Lines 3 and 4 leave both ends on the hour. Only the 10 from Mill to Orchard change, and wait 9 minutes."""
    dataset = tiny(tmp_path, vs_depot_index=2, ptn_stop_waiting_time=2)
    plan = replace(simple_plan(dataset.instance, {3: 1, 4: 1}), tours=((0, 3), (2, 1), (4, 5), (6, 7)))
    expected = {
        "lc_cost": 57,
        "lc_feasible": True,
        "lc_obj_game": 4,
        "lc_prop_directed_lines": 4,
        "lc_average_length": 13.5,
        "lc_min_distance": 13,
        "lc_obj_direct_travellers_sp": 120,
        "lc_time_average": (80 * 28 + 40 * 29 + 10 * 21) / 130,
        "tim_feasible": True,
        "tim_obj_ptt1": 80 * 27 + 40 * 28 + 10 * 28,
        "tim_time_average": 3560 / 130,
        "tim_perceived_time_average": 3610 / 130,
        "tim_number_of_transfers": 10,
        "tim_prop_changes_od_max": 9,
        "tim_obj_slack_change_average": 6,
        "vs_feasible": True,
        "vs_vehicles": 4,
        "vs_full_distance": 108,
        "vs_full_duration": 220 * 60,
        "vs_empty_trips": 2,
        "vs_empty_trips_depot": 10,
        "vs_empty_distance": 28,
        "vs_empty_distance_with_depot": 28 + 12 + 14 + 14 + 14,
        "vs_empty_duration_driving": 64 * 60,
        "vs_empty_duration_standing": 66 * 60,
        "vs_average_waiting_time": 33 * 60,
        "vs_empty_cost": 4000 + 5 * 82,
        "vs_cost": 4000 + 5 * (82 + 108),
    }
    found = lintim_statistics(dataset, plan)
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_full_vehicles_by_hand(tmp_path):
    """From Mill, 50 ride for 12 minutes on edge 1. The next fullest drives carry 40."""
    dataset = tiny(tmp_path, gen_passengers_per_vehicle=40)
    save(dataset, simple_plan(dataset.instance, {3: 1, 4: 1}))
    found = dict(rows(dataset.path / "statistic/statistic.sta"))
    assert float(found["tim_overcrowded_time_average"]) == pytest.approx(50 * 12 / 130, abs=1e-5)
    assert found["ean_max_load_factor"] == "1.25"
    assert rows(dataset.path / "statistic/Invalid-Loads.sta") == [["1", "50.0", "1"]]
    save(dataset, simple_plan(dataset.instance, {3: 2, 4: 1}))
    assert not (dataset.path / "statistic/Invalid-Loads.sta").exists()


def test_each_flag_judges_its_own_stage(tmp_path):
    dataset = tiny(tmp_path)
    plan = simple_plan(dataset.instance, {3: 1})
    found = lintim_statistics(dataset, replace(plan, tours=plan.tours[1:]))
    assert [found[f"{stage}_feasible"] for stage in ("lc", "tim", "vs")] == [False, True, False]
    assert found["tim_time_average"] == 27  # of those who have a route


def test_no_demand_and_no_lines_divide_by_nothing(tmp_path):
    dataset = tiny(tmp_path)
    assert lintim_statistics(dataset, Plan({}))["lc_time_average"] == 0
    dataset = replace(dataset, instance=replace(dataset.instance, demand=Demand.of()))
    found = lintim_statistics(dataset, simple_plan(dataset.instance))
    assert found["tim_time_average"] == found["tim_perceived_time_average"] == found["lc_time_average"] == 0


def test_a_large_network_leaves_the_extra_routing_to_evaluate(tmp_path, monkeypatch):
    dataset = tiny(tmp_path)
    plan = simple_plan(dataset.instance)
    monkeypatch.setattr(statistics, "_QUICK_PASS_SIZE", 1)
    monkeypatch.setattr(statistics, "_QUICK_STOP_PASS_SIZE", 1)
    left = lintim_statistics(dataset, plan).keys() - lintim_statistics(dataset, plan, quick=True).keys()
    assert left == {"tim_time_average", "lc_time_average", "lc_obj_direct_travellers_sp"}


@pytest.mark.parametrize(
    "name",
    ["small", "small-int-tim-pass", "small-int-tim-veh", "toy", "toy-partial-trips", "athens", "goevb", "grid", "ring"],
)
def test_lintims_figures_to_its_printed_precision(public_data, name):
    dataset = read_dataset(public_data / "lintim-results" / name)
    found = lintim_statistics(dataset, dataset.read_plan())
    printed = dict(rows(dataset.path / "statistic/statistic.sta"))
    found["tim_obj_slack_average"] = int(found["tim_obj_slack_average"])
    for key in printed.keys() - DIFFERENT.get(name, set()):
        if printed[key] in ("true", "false"):
            assert found[key] is (printed[key] == "true"), key
        else:
            assert found[key] == pytest.approx(float(printed[key]), abs=6e-6 if key[:2] == "vs" else 0.00501), key
    if name == "goevb":
        assert found["vs_cost"] == pytest.approx(float(printed["vs_cost"]), abs=5)


def test_the_visum_export(public_data):
    dataset = read_dataset(public_data / "visum/grid")
    plan = dataset.read_plan()
    found = lintim_statistics(dataset, plan)
    assert round(found["ean_max_load_factor"], 2) == 1.06
    assert invalid_loads_text(dataset, plan.network, plan.loads).splitlines()[1:] == ["48; 149.03; 2"]
    expected = {"lc_cost": 1920.1, "tim_obj_ptt1": 4881671, "vs_vehicles": 254, "vs_cost": 33686.20139}
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=6e-6)
