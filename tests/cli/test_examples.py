import networkx as nx
import pytest

from lintegrate.errors import InputError
from lintegrate.formats.dataset import read_dataset
from lintegrate.generate.city import CityShape, write_city
from lintegrate.generate.examples import write_example
from lintegrate.lines.cheapest import cheapest_concept
from lintegrate.passengers.estimates import servable_demand
from lintegrate.process.budget import Budget


def cheapest(instance):
    costs = {line.id: line.cost for line in instance.pool.values()}
    return cheapest_concept(instance, costs, Budget.of(60, threads=1)).solution


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("pipeline", "figures"),
    [
        ("seq", {"f1": 50, "f3": 4390, "vehicles": 4, "f4": 4540, "objective": 8930}),
        ("full", {"f1": 57, "f3": 3550, "vehicles": 2, "f4": 2540, "objective": 6090}),
    ],
)
def test_tiny_gives_the_figures_worked_out_in_its_readme(ask, tiny, pipeline, figures):
    reply = ask(pipeline, tiny)
    assert reply["status"] == "optimal"
    assert {key: reply[key] for key in figures} == pytest.approx(figures)


def test_town_needs_frequencies_above_one_and_has_a_depot(tmp_path, caplog):
    write_example("town", tmp_path)
    instance = read_dataset(tmp_path).instance
    assert not caplog.records
    assert (len(instance.ptn.stops), instance.fleet.depot, instance.fleet.turn_over) == (30, 29, 4)
    assert max(cheapest(instance).values()) > 1


def test_an_example_overwrites_no_dataset(run, tiny):
    before = contents(tiny)
    for name in ("town", "city"):
        assert "already holds a dataset" in run("example", name, tiny, exits=2).stderr
    assert contents(tiny) == before


def test_only_a_city_takes_a_size(run, tmp_path):
    assert "are for city" in run("example", "town", tmp_path / "new", "--stops", "50", exits=2).stderr
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("stops", "lines", "pairs"), [(4, 1, 12), (4, 4, 1), (5, 3, 0), (40, 1, 77), (60, 60, 3540), (250, 30, 5000)]
)
def test_a_city_has_the_size_asked_for_and_can_be_planned(tmp_path, stops, lines, pairs):
    write_city(CityShape(stops, lines, pairs, seed=stops), tmp_path)
    instance = read_dataset(tmp_path).instance
    assert (len(instance.ptn.stops), len(instance.pool), len(instance.demand)) == (stops, lines, pairs)
    graph = nx.Graph((edge.left, edge.right) for edge in instance.ptn.edges.values())
    assert len(graph) == stops
    assert nx.is_connected(graph)
    assert all(len(set(line.stops)) == len(line.stops) for line in instance.pool.values())
    assert len(servable_demand(instance)) == pairs
    assert cheapest(instance) is not None


def test_the_seed_decides_the_city(run, tmp_path):
    for name, seed in (("first", 1), ("again", 1), ("other", 2)):
        run("example", "city", tmp_path / name, "--stops", "30", "--seed", seed)
    assert contents(tmp_path / "first") == contents(tmp_path / "again") != contents(tmp_path / "other")


@pytest.mark.parametrize("shape", [CityShape(3), CityShape(10**9), CityShape(10, 0), CityShape(10, 3, 91)])
def test_an_impossible_city_is_refused(tmp_path, shape):
    with pytest.raises(InputError, match="This city cannot have"):
        write_city(shape, tmp_path / "city")
    assert not (tmp_path / "city").exists()
