import math
import os
from collections import Counter
from itertools import pairwise

import networkx as nx
import pytest

from lintegrate.formats.dataset import read_dataset
from lintegrate.formats.lintim.settings import load_settings
from lintegrate.generate.flows import ShortestPaths
from lintegrate.generate.prepare import prepare_dataset
from lintegrate.lines.cheapest import cheapest_concept
from lintegrate.passengers.estimates import servable_demand
from lintegrate.process.budget import Budget
from tests.cli.folders import write_dataset

MADE = ("Load.giv", "Pool.giv", "Pool-Cost.giv")


@pytest.fixture
def bare(tiny):
    """tiny with nothing but edges and demand."""
    for name in (*MADE, "Stop.giv"):
        (tiny / "basis" / name).unlink()
    return tiny


def rows(dataset, name):
    lines = (dataset / "basis" / name).read_text().splitlines()
    return [[float(cell) for cell in line.split(";")] for line in lines if not line.startswith("#")]


def configure(dataset, **settings):
    (dataset / "basis/Private-Config.cnf").write_text("".join(f"{key}; {value}\n" for key, value in settings.items()))


def basis(dataset):
    return {path.name: path.read_bytes() for path in (dataset / "basis").iterdir()}


def least_fleet(instance):
    """The fewest vehicles that meet the edge bounds if each departure has vehicles of its own; `None` if none do."""
    round_trips = {
        line.id: 2 * (instance.least_duration(line) + instance.fleet.turn_over) for line in instance.pool.values()
    }
    costs = {line: math.ceil(time / instance.period) for line, time in round_trips.items()}
    return cheapest_concept(instance, costs, Budget.of(60, threads=1)).objective


def test_a_load_is_that_of_the_busier_direction(run, bare):
    configure(bare, gen_passengers_per_vehicle=25)
    run("prepare", bare, "--only", "loads")
    assert rows(bare, "Load.giv") == [[1, 50, 2, 20], [2, 40, 2, 20], [3, 20, 1, 20], [4, 30, 2, 20]]
    assert not (bare / "basis/Pool.giv").exists()


@pytest.mark.parametrize(
    ("settings", "bounds"),
    [
        ({"load_generator_fix_upper_frequency": "false"}, [5, 8]),
        ({"load_generator_lower_frequency_factor": 1.5}, [8, 20]),
        ({"load_generator_fixed_upper_frequency": 3}, [5, 5]),
        ({"load_generator_fixed_upper_frequency": 5, "lc_common_frequency_divisor": 2}, [5, 6]),
    ],
)
def test_bounds_follow_the_settings_and_never_cross(run, bare, settings, bounds):
    configure(bare, gen_passengers_per_vehicle=10, **settings)
    run("prepare", bare, "--only", "loads")
    assert rows(bare, "Load.giv")[0][2:] == bounds


def test_loads_that_no_command_would_read_are_named(ask, bare):
    configure(bare, gen_passengers_per_vehicle=1, lintegrate_demand_factor=25)
    warnings = ask("prepare", bare, "--only", "loads")["warnings"]
    assert any("more than 1000 departures a period, among them 1, so" in warning for warning in warnings)


def test_costs_follow_lintims_formula(run, tiny):
    """Line 1 is 16 long in Edge.giv's unit and takes 13 + 2 + 21 minutes, which with the turn-over is two periods."""
    (tiny / "basis/Pool-Cost.giv").unlink()
    configure(tiny, lpool_costs_vehicles=100, vs_turn_over_time=25, gen_conversion_length=0.001)
    run("prepare", tiny)
    assert rows(tiny, "Pool-Cost.giv")[0] == pytest.approx([1, 16, 50 + 0.05 * 16 + 0.05 * 2 + 2 * 100])


def test_a_bare_network_gets_direct_lines_and_its_best_plan(run, ask, bare):
    assert "lintegrate prepare" in run("seq", bare, exits=2).stderr
    assert set(ask("prepare", bare)["made"]) == {"loads", "pool", "costs"}
    assert ask("full", bare)["objective"] == pytest.approx(6090)


def test_nothing_is_overwritten_unasked(run, ask, tiny):
    before = basis(tiny)
    assert ask("prepare", tiny)["made"] == {}
    (tiny / "basis/Pool.giv").unlink()
    assert "Pool-Cost.giv" in run("prepare", tiny, exits=2).stderr
    assert basis(tiny) == {name: text for name, text in before.items() if name != "Pool.giv"}


def test_force_replaces_even_a_broken_pool_and_restore_brings_it_back(run, ask, tiny):
    (tiny / "basis/Pool.giv").write_text("1; 1; 99\n")
    before = basis(tiny)
    assert set(ask("prepare", tiny, "--force", "--only", "pool")["made"]) == {"pool", "costs"}
    assert basis(tiny)["Load.giv"] == before["Load.giv"]
    assert least_fleet(read_dataset(tiny).instance) == 2
    run("restore", tiny)
    assert basis(tiny) == before


def test_out_gets_a_whole_dataset_and_the_same_one_each_time(run, bare, tmp_path):
    before = basis(bare)
    for name in ("first", "again"):
        run("prepare", bare, "--out", tmp_path / name)
    assert basis(bare) == before
    assert basis(tmp_path / "first") == basis(tmp_path / "again")
    assert least_fleet(read_dataset(tmp_path / "first").instance) == 2
    assert "holds the dataset" in run("prepare", bare, "--out", bare, exits=2).stderr


def test_a_directed_network_gets_lines_that_follow_its_edges(run, bare):
    configure(bare, ptn_is_undirected="false")
    (bare / "basis/Edge.giv").write_text("".join(f"{stop}; {stop}; {stop % 5 + 1}; 1; 9; 9\n" for stop in range(1, 6)))
    run("prepare", bare)
    assert [row[1] for row in rows(bare, "Load.giv")] == [70, 70, 70, 70, 60]
    instance = read_dataset(bare).instance
    assert servable_demand(instance).total == 130
    assert least_fleet(instance) is not None


def test_a_forbidden_edge_gets_no_load_and_no_line(ask, bare):
    configure(bare, lc_respect_forbidden_edges="true")
    (bare / "basis/Edge-forbidden.giv").write_text("3; 4; 2; 10; 20; 22\n")
    assert "40 passengers have no path" in ask("prepare", bare)["warnings"][0]
    assert rows(bare, "Load.giv")[2] == [3, 0, 0, 20]
    assert {row[2] for row in rows(bare, "Pool.giv")} == {1, 2, 4}


def test_a_fixed_line_keeps_its_id(run, bare):
    configure(bare, lc_respect_fixed_lines="true")
    (bare / "line-planning").mkdir()
    (bare / "line-planning/Fixed-Lines.lin").write_text("2; 1; 1; 1\n2; 2; 3; 1\n")
    run("prepare", bare)
    instance = read_dataset(bare).instance
    assert (instance.pool[2].edges, instance.pool[2].fixed_frequency) == ((1, 3), 1)
    assert list(instance.pool) == list(range(1, len(instance.pool) + 1))
    assert least_fleet(instance) is not None


def test_every_edge_gets_a_line_even_without_demand(run, bare):
    (bare / "basis/OD.giv").write_text("1; 2; 0\n")
    with (bare / "basis/Edge.giv").open("a") as edges:
        edges.write("7; 1; 2; 9; 200; 200\n9; 8; 9; 1; 0; 1\n")
    run("prepare", bare)
    assert {row[2] for row in rows(bare, "Pool.giv")} == {1, 2, 3, 4, 7, 9}


def test_yes_or_no_lines_meet_bounds_that_are_exact(run, bare):
    (bare / "basis/Load.giv").write_text("".join(f"{edge}; 0; 3; 3\n" for edge in range(1, 5)))
    run("prepare", bare)
    assert least_fleet(read_dataset(bare).instance) is not None


def test_bounds_that_no_lines_can_meet_are_named(ask, bare):
    (bare / "basis/Load.giv").write_text("".join(f"{edge}; 0; {9 if edge == 2 else 0}; 20\n" for edge in range(1, 5)))
    assert "among them 2." in ask("prepare", bare)["warnings"][0]


def test_flows_are_those_of_networkx(town):
    instance = read_dataset(town).instance
    edges, demand = instance.ptn.edges.values(), instance.demand
    lengths = {edge.id: math.sqrt(edge.id + edge.km) for edge in edges}
    graph = nx.Graph([(edge.left, edge.right, {"length": lengths[edge.id]}) for edge in edges])
    by_direction = Counter()
    for origin, destination, passengers in zip(demand.origin, demand.destination, demand.passengers, strict=True):
        for ends in pairwise(nx.shortest_path(graph, origin, destination, "length")):
            by_direction[ends] += passengers
    loads = {edge.id: max(by_direction[edge.left, edge.right], by_direction[edge.right, edge.left]) for edge in edges}
    assert ShortestPaths(instance.ptn, lengths).flows(demand).loads == pytest.approx(loads)


@pytest.mark.long
def test_our_pool_needs_fewer_vehicles_than_lintims(run, public_data, tmp_path):
    lintim = public_data / "lintim-results/grid"
    run("prepare", lintim, "--force", "--only", "pool", "--out", tmp_path / "ours")
    assert least_fleet(read_dataset(tmp_path / "ours").instance) <= 0.75 * least_fleet(read_dataset(lintim).instance)


def test_loads_follow_the_edges_of_a_pool_that_is_kept(ask):
    """The direct edge is faster, but the only line goes round by stop 2."""
    folder = write_dataset("triangle", [(1, 2, 5), (2, 3, 5), (1, 3, 6)], [(1, 2)], [(1, 3, 10)])
    (folder / "basis/Load.giv").unlink()
    ask("prepare", folder)
    assert [row[1] for row in rows(folder, "Load.giv")] == [10, 10, 0]
    assert ask("prepare", folder)["warnings"] == [] and ask("seq", folder)["f2"] == 10 * 11


def test_loads_that_no_longer_fit_the_demand_are_named(ask, bare):
    ask("prepare", bare)
    assert ask("prepare", bare)["warnings"] == []
    assert (
        "edge 1 has 50 passengers there" in ask("prepare", bare, "--set", "lintegrate_demand_factor=2")["warnings"][0]
    )
    demand = bare / "basis/OD.giv"
    demand.write_text(demand.read_text().replace("1; 5; 10", "1; 5; 11"))
    os.utime(bare / "basis/Load.giv", (0, 0))
    assert "do not fit the demand" in ask("prepare", bare)["warnings"][0]


def test_progress_is_reported(bare):
    activities = []
    prepare_dataset(load_settings(bare), report=activities.append)
    assert activities[0] == "routing the passengers" and "designing 6 sets of lines" in activities
