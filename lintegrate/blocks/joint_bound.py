"""A bound on the wait at the origin and on the cost of the departures that shorten it, both together.

Let a departure k with frequency f_k begin a journey that takes at least t_k. With the factor w on the wait and the
period T, the mean cost of an OD pair is at least

    μ − Σ_k f_k · max(0, μ − t_k)² / (2·w·T)

for any level μ, as docs/proofs.md shows. That is linear in the frequencies, so it can be a row of the program that
charges for them. Each round adds such a cut for each origin, and every round gives a proved bound.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pulp
from scipy.sparse import csr_matrix

from lintegrate.blocks.block import Block
from lintegrate.process.budget import Budget
from lintegrate.process.solvers.call import Matrix, SolverUnusable, briefly
from lintegrate.process.solvers.cutting import GrowingProgram
from lintegrate.process.solvers.program import Program
from lintegrate.transit.arrays import Floats, Ints
from lintegrate.transit.demand import Demand
from lintegrate.transit.ptn import Ptn

_USUAL_SECONDS = 3.0
"""The time for the bound in a run without a time limit."""
_ROUTING_SHARE = 0.6
_MOST_JOURNEYS, _JOURNEYS_AT_ONCE = 8_000_000, 200_000
"""Departures times destinations. The first limits the memory, and the second how long the clock goes unread."""
_MOST_ROUNDS = 40
_TOLERANCE = 1e-5
"""The rounds end when all their cuts together ask for less than this share of the bound in addition."""
_MOST_NODES = 200


class Departures(NamedTuple):
    """The ways in which passengers can leave the stops.

    Attributes
    ----------
    stop, service
        Departure k leaves the PTN's node `stop[k]`, as often as `frequencies[service[k]]` says.
    frequencies
        Each is a whole variable of the program, or a multiple of one.
    times_to
        For some nodes of the PTN, a row each with the least journey that begins with each departure and ends there.
    """

    stop: Ints
    service: Ints
    frequencies: Sequence[pulp.LpAffineExpression | pulp.LpVariable]
    times_to: Callable[[Ints], Floats]


def counts_wait(block: Block) -> bool:
    """Whether the wait at the origin adds to the block's objective."""
    instance = block.instance
    return bool(block.departure_times_count and block.rates.travel_time and instance.passenger_rules.origin_wait)


def joint_bound(block: Block, program: Program, departures: Departures, floors: Floats, budget: Budget) -> float:
    """A bound on what the program charges plus the block's passenger cost. It is 0 if the time allows no round.

    `floors` holds a least cost for each OD pair, which is infinite unless the pair must be served. A pair counts with
    that alone if the time or the memory does not reach to its destination.
    """
    instance, rate = block.instance, block.rates.travel_time
    budget = budget if budget.use_up else budget.paced(_USUAL_SECONDS)
    demand, floors = (instance.demand or Demand.of()).where(np.isfinite(floors)), floors[np.isfinite(floors)]
    period_wait = instance.passenger_rules.origin_wait * instance.period
    origins = list(_origins(instance.ptn, demand, departures, budget.share(_ROUTING_SHARE)))
    if not origins:
        return 0.0
    # Each origin has a variable for the mean cost of its passengers.
    means = [program.variable("mean_cost", float(each.shares @ floors[each.pairs])) for each in origins]
    program.charge(rate * demand.total_time(floors))
    for origin, mean in zip(origins, means, strict=True):
        program.charge(rate * origin.passengers * (mean - mean.lowBound))
        services = np.unique(origin.services[0]).tolist()
        program.require("served", pulp.lpSum(departures.frequencies[service] for service in services) >= 1)
    try:
        return _Rounds(program, departures, origins, means, period_wait).bound(budget)
    except SolverUnusable:  # The weights are too large for HiGHS, and the plan does not depend on this bound.
        return 0.0


class _Origin(NamedTuple):
    """The OD pairs that begin at one stop. `times` and `services` have a row for each, with the fastest first."""

    pairs: Ints
    passengers: float
    shares: Floats
    times: Floats
    services: Ints

    def cut(self, frequencies: Floats, period_wait: float) -> tuple[float, Floats]:
        """The constant and the slopes of the cut that is tightest at these positive frequencies.

        Water-filling gives each pair's level. No whole frequencies need one that is over a period's wait above all
        its journeys, and that limit keeps the numbers small.
        """
        offered = frequencies[self.services]
        levels = ((period_wait + np.cumsum(offered * self.times, axis=1)) / np.cumsum(offered, axis=1)).min(axis=1)
        levels = np.minimum(levels, period_wait + self.times.max(axis=1, where=np.isfinite(self.times), initial=0))
        gains = self.shares[:, None] * np.maximum(levels[:, None] - self.times, 0) ** 2 / (2 * period_wait)
        slopes = np.bincount(self.services.ravel(), gains.ravel(), len(frequencies))
        return float((self.shares * levels).sum()), slopes.astype(float)


def _origins(ptn: Ptn, demand: Demand, departures: Departures, budget: Budget) -> Iterator[_Origin]:
    """The origins with their pairs to as many destinations as there is time and room for, the busiest first."""
    starts, ends, count = ptn.nodes(demand.origin), ptn.nodes(demand.destination), max(1, len(departures.stop))
    arriving = np.bincount(ends, demand.passengers)
    wanted = np.argsort(-arriving, kind="stable")[: min(np.count_nonzero(arriving), _MOST_JOURNEYS // count)]
    times, row = np.empty((len(wanted), count)), np.full(len(ptn.stops), -1)
    for first in range(0, len(wanted), step := 1 + _JOURNEYS_AT_ONCE // count):
        if budget.spent:
            break
        batch = np.arange(first, min(first + step, len(wanted)))
        times[batch], row[wanted[batch]] = departures.times_to(wanted[batch]), batch
    routed = np.flatnonzero(row[ends] >= 0)
    stops, begins = np.unique(starts[routed], return_index=True)
    for stop, pairs in zip(stops, np.split(routed, begins[1:]), strict=False):
        leaving, passengers = np.flatnonzero(departures.stop == stop), demand.passengers[pairs]
        own = times[np.ix_(row[ends[pairs]], leaving)]
        services = departures.service[leaving][np.argsort(own, axis=1, kind="stable")]
        yield _Origin(pairs, float(passengers.sum()), passengers / passengers.sum(), np.sort(own, axis=1), services)


class _Rounds:
    """The cutting planes on a finished program."""

    def __init__(
        self,
        program: Program,
        departures: Departures,
        origins: Sequence[_Origin],
        means: Sequence[pulp.LpVariable],
        period_wait: float,
    ) -> None:
        variables = program.finished().variables()
        matrix, column = Matrix.of(program.problem, variables), {id(each): n for n, each in enumerate(variables)}
        terms = [next(iter(pulp.LpAffineExpression(each).items())) for each in departures.frequencies]
        self._columns, self._steps = np.array([column[id(each)] for each, _ in terms]), np.array([n for _, n in terms])
        self._means = np.array([column[id(mean)] for mean in means])
        self._program, self._cost, self._origins = GrowingProgram(matrix), matrix.cost, origins
        self._period_wait = period_wait

    def bound(self, budget: Budget) -> float:
        """Rounds with fractional frequencies until they gain nothing, and then one with whole ones."""
        bound, centre = 0.0, np.ones(len(self._columns))
        for _ in range(_MOST_ROUNDS):
            relaxed = self._program.solve_relaxation(budget)
            if relaxed.values is None or relaxed.bound is None:
                return bound
            bound, frequencies = relaxed.bound, self._steps * relaxed.values[self._columns]
            if budget.spent:
                return bound
            # The solutions of early rounds swing widely, so cuts are taken at a running mean of them.
            centre = (centre + np.maximum(frequencies, 0)) / 2
            if self._cut(centre, relaxed.values) <= _TOLERANCE * bound and np.allclose(centre, frequencies, atol=0.5):
                break
        return max(bound, self._program.solve(briefly(budget), _MOST_NODES).bound or 0.0)

    def _cut(self, frequencies: Floats, values: Floats) -> float:
        """Add those cuts at these frequencies that the values break, and return what mending them would cost."""
        columns, entries, constants = [], [], []
        for origin, mean in zip(self._origins, self._means, strict=True):
            constant, slopes = origin.cut(frequencies, self._period_wait)
            used = np.flatnonzero(slopes)
            columns.append(np.append(self._columns[used], mean))
            entries.append(np.append(self._steps[used] * slopes[used], 1.0))
            constants.append(constant)
        begins = np.cumsum([0, *map(len, columns)])
        rows = csr_matrix((np.concatenate(entries), np.concatenate(columns), begins), (len(columns), len(values)))
        lacking = np.array(constants) - rows @ values
        broken = lacking > _TOLERANCE * np.array(constants)
        self._program.cut(rows[broken], np.array(constants)[broken])
        return float((self._cost[self._means] * lacking)[broken].sum())
