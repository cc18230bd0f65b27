"""The solver against a brute force that tries every schedule of a small network."""

import math
import threading
from collections import Counter
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from lintegrate.depots.flow import relax
from lintegrate.depots.matrix import CostMatrix
from lintegrate.depots.network import DEPOT, Network, Tour
from lintegrate.depots.solve import schedule_vehicles
from lintegrate.process.budget import Budget
from lintegrate.process.result import Status


def random_network(seed, depots=None):
    """Trips and waiting nodes in a random order, with arcs that are closed to some depots and places that are tight."""
    random = np.random.default_rng(seed)
    trips, waiting, depots = random.integers(3, 8), random.integers(0, 9), depots or random.integers(2, 4)
    order = [DEPOT, *random.permutation(trips + waiting), DEPOT]
    pairs = [(a, b) for place, a in enumerate(order) for b in order[place + 1 :] if a != b]
    tail, head = np.array([pair for pair in pairs if random.random() < (0.9 if DEPOT in pair else 0.45)]).T
    cost = 20 * random.random((len(tail), depots)) + 50 * (tail == DEPOT)[:, None]
    cost = np.round(cost) if seed % 2 else cost
    cost[random.random(cost.shape) < random.choice([0, 0.25, 0.5])] = np.inf
    return Network(int(trips), int(trips + waiting), tail, head, cost, random.integers(0, 3, depots) + (depots == 1))


def tour_costs(network):
    """A function for the cost of a tour, which takes the cheapest way past waiting nodes between its trips."""

    @cache
    def way(depot, start, end):
        arcs = np.flatnonzero(network.tail == start)
        onward = [
            0 if to == end else way(depot, to, end) if to >= network.trips else math.inf for to in network.head[arcs]
        ]
        return min(network.cost[arcs, depot] + onward, default=math.inf)

    return lambda tour: sum(way(tour.depot, *step) for step in pairwise([DEPOT, *tour.trips, DEPOT]))


def least_cost(network):
    cost_of = tour_costs(network)

    @cache
    def cheapest_tour(depot, trips):
        def orders(done, left):
            if not left:
                yield cost_of(Tour(depot, done))
            for trip in left:
                if not done or reaches[done[-1], trip]:
                    yield from orders((*done, trip), left - {trip})

        return min(orders((), trips), default=math.inf)

    @cache
    def rest(left, places):
        if not left:
            return 0
        first, *others = sorted(left)
        groups = [
            frozenset([first, *(t for k, t in enumerate(others) if bits >> k & 1)]) for bits in range(2 ** len(others))
        ]
        costs = (
            cheapest_tour(depot, group) + rest(left - group, (*places[:depot], room - 1, *places[depot + 1 :]))
            for group in groups
            for depot, room in enumerate(places)
            if room and cheapest_tour(depot, group) < math.inf
        )
        return min(costs, default=math.inf)

    reaches = np.zeros((network.nodes + 1,) * 2, dtype=bool)
    reaches[network.tail, network.head] = True
    for node in range(network.nodes):
        reaches |= reaches[:, [node]] & reaches[node]
    return rest(frozenset(range(network.trips)), tuple(network.places.tolist()))


def random_matrix(seed, trips, depots, spare):
    """Trips between random points, with a few places more than a rough count of the vehicles."""
    random = np.random.default_rng(seed)
    origin, destination = random.integers(0, 60, (2, depots + trips, 2))
    destination[:depots] = origin[:depots]
    start = random.integers(300, 1200, depots + trips)
    end, travel = start + random.integers(30, 120, len(start)), np.abs(destination[:, None] - origin).sum(axis=2)
    gap = start - end[:, None]
    cost = np.where(gap >= travel, 8 * travel + 2 * gap, np.inf)
    cost[:depots], cost[:, :depots] = 5000 + 10 * travel[:depots], 5000 + 10 * travel[:, :depots]
    return CostMatrix(np.full(depots, trips // 4 // depots + spare), cost)


@pytest.mark.parametrize("depots", [1, None], ids=["one depot", "several"])
def test_small_networks_are_solved_as_by_brute_force(depots):
    statuses = Counter()
    for seed in range(60):
        network = random_network(seed, depots)
        result, least = schedule_vehicles(network, Budget(threads=1)), least_cost(network)
        statuses[result.status] += 1
        if math.isinf(least):
            assert result.status is Status.INFEASIBLE and result.reason, seed
            continue
        assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(least)), seed
        assert sum(map(tour_costs(network), result.solution)) == pytest.approx(least), seed
        assert sorted(trip for tour in result.solution for trip in tour.trips) == list(range(network.trips))
        assert all(np.bincount([tour.depot for tour in result.solution], minlength=network.depots) <= network.places)
    assert min(statuses[Status.OPTIMAL], statuses[Status.INFEASIBLE]) >= 5


def test_any_potentials_give_a_bound_and_no_negative_reduced_cost():
    for seed in range(40):
        network = random_network(seed)
        potential = np.random.default_rng(seed).normal(0, 5 * (seed % 8), (network.nodes, network.depots))
        relaxation, least = relax(network, potential), least_cost(network)
        if relaxation is None:
            assert math.isinf(least), seed
            continue
        prices = relaxation.prices
        assert relaxation.bound <= least + 1e-9, seed
        assert prices.reduced_costs(network).min() >= -1e-9 and prices.place.max() <= 0, seed
        earned = prices.trip.sum() + prices.place @ np.minimum(network.places, network.trips)
        assert earned == pytest.approx(relaxation.bound), seed


def test_one_depot_is_optimal_without_any_time():
    network = random_matrix(0, 60, 1, spare=20).network()
    assert schedule_vehicles(network, Budget.of(0)).status is Status.OPTIMAL


def test_an_interrupted_run_gives_a_schedule_that_is_no_worse_than_its_start():
    matrix, stop = random_matrix(1, 80, 3, spare=3), threading.Event()
    stop.set()
    best = schedule_vehicles(matrix.network(), Budget(threads=1))
    hasty, resumed = (
        schedule_vehicles(matrix.network(), Budget(interrupt=stop), start) for start in ((), best.solution)
    )
    assert not list(matrix.violations(hasty.solution))
    assert hasty.bound <= best.bound == best.objective == resumed.objective < hasty.objective


def test_counted_work_can_be_repeated_and_reports_only_true_news():
    matrix, news = random_matrix(2, 120, 4, spare=2), []
    budget = Budget(iterations=2000, seed=3, report=news.append)
    first, second = (schedule_vehicles(matrix.network(), budget) for _ in range(2))
    assert first.solution == second.solution and first.gap < 0.005
    assert all(matrix.total(item.solution) == item.objective for item in news if item.solution)
    assert max(item.bound for item in news) <= first.objective


def test_a_second_thread_closes_the_gap_beside_the_dives():
    matrix = random_matrix(0, 60, 4, spare=2)
    alone, together = (schedule_vehicles(matrix.network(), Budget.of(100, threads=threads)) for threads in (1, 2))
    assert alone.status is together.status is Status.OPTIMAL
    assert matrix.total(alone.solution) == matrix.total(together.solution) == alone.objective
