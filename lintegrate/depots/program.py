"""The schedule as a linear or an integer program: a flow for each depot, with a variable for each chosen move."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from ortools.pdlp import solvers_pb2
from ortools.pdlp.python import pdlp
from scipy.sparse import csr_matrix, eye, hstack

from lintegrate.depots.network import DEPOT, Network
from lintegrate.depots.prices import Prices, least
from lintegrate.process.budget import Budget
from lintegrate.process.solvers.call import Matrix
from lintegrate.transit.arrays import Floats, Ints

_NEGLIGIBLE = 1e-4
_TOLERANCE = 1e-7
_ITERATIONS_BETWEEN_CHECKS = 128


def rules(network: Network, moves: Ints) -> tuple[Matrix, Ints]:
    """The integer program on these moves, and the number of each of its rows in `Prices.values`.

    Each trip is entered once, each depot keeps to its places, and as many vehicles of a depot leave a node as enter.
    Rows that no move touches are left out, except those of the trips.
    """
    trips, depots = network.trips, network.depots
    (tail, head, depot), column = network.ends(moves), np.arange(len(moves))
    balance, runs, enters = trips + depots + depot, network.is_trip(head), head != DEPOT
    entries = [
        (head[runs], column[runs], np.ones(runs.sum())),
        (np.where(tail == DEPOT, trips + depot, balance + tail * depots), column, np.where(tail == DEPOT, 1.0, -1.0)),
        ((balance + head * depots)[enters], column[enters], np.ones(enters.sum())),
    ]
    row, column, value = map(np.concatenate, zip(*entries, strict=True))
    rows = csr_matrix((value, (row, column)), shape=(trips + depots + network.nodes * depots, len(moves)))
    lower, upper = np.zeros((2, rows.shape[0]))
    lower[:trips], upper[:trips] = 1, 1
    lower[trips : trips + depots], upper[trips : trips + depots] = -np.inf, network.places
    kept = np.flatnonzero((np.diff(rows.indptr) > 0) | (lower > 0))
    most = np.where(runs | network.is_trip(tail), 1.0, network.places[depot])
    whole = np.ones(len(moves), dtype=bool)
    return Matrix(
        network.cost.take(moves), np.zeros(len(moves)), most, whole, rows[kept], lower[kept], upper[kept]
    ), kept


def count_rows(network: Network, moves: Ints) -> int:
    """About how many rows `rules` gives for these moves."""
    _, head, depot = network.ends(moves)
    is_entered = np.zeros((network.nodes + 1, network.depots), dtype=bool)
    is_entered[head, depot] = True
    return network.trips + int(is_entered.sum())


@dataclass(frozen=True, eq=False)
class Estimate:
    """An approximate solution of the linear program. It guides the search, and proves nothing by itself.

    Attributes
    ----------
    moves, amount
        The moves that are in use, in ascending order, and the vehicles on each, which may be fractions.
    weight
        How far the solver moves the prices for each vehicle by which it moves the amounts.
    """

    moves: Ints
    amount: Floats
    prices: Prices
    weight: float

    def shares(self, network: Network) -> Floats:
        """A row for each trip and a column for each depot: the part of the trip that the depot runs."""
        _, head, depot = network.ends(self.moves)
        shares = np.zeros((network.nodes + 1, network.depots))
        np.add.at(shares, (head, depot), self.amount)
        return shares[: network.trips]

    def refined(self, network: Network, allowed: Ints, count: int, iterations: int, budget: Budget) -> Estimate:
        """Go on solving, on the moves in use and about `count` promising ones, as far as they are allowed.

        The solver is OR-Tools' PDLP. Unlike the simplex method it is near the optimum after a few hundred cheap
        iterations, however degenerate the program is, and unlike an interior point method it can start from here.
        """
        is_kept = np.isin(self.moves, allowed, kind="table")
        moves = union(_promising(network, self.prices, allowed, count), self.moves[is_kept])
        matrix, rows = rules(network, moves)
        amount, values = np.zeros(len(moves) + network.trips), self.prices.values
        amount[np.searchsorted(moves, self.moves[is_kept])] = self.amount[is_kept]

        start = pdlp.PrimalAndDualSolution()
        start.primal_solution, start.dual_solution = amount, values[rows]
        settings = _settings(iterations, self.weight, budget)
        result = pdlp.primal_dual_hybrid_gradient(_relaxed(network, matrix), settings, start)
        if len(result.dual_solution) != len(rows):  # The solver has declined numbers that are too large for it.
            return Estimate(self.moves[is_kept], self.amount[is_kept], self.prices, self.weight)
        amount, values[rows] = result.primal_solution[: len(moves)], result.dual_solution
        used = amount > _NEGLIGIBLE
        return Estimate(moves[used], amount[used], Prices.of(network, values), self.weight)


def union(*parts: Ints) -> Ints:
    """The moves that stand in any of these arrays, in ascending order. NumPy's own union is several times slower."""
    moves = np.sort(np.concatenate(parts))
    return moves[np.diff(moves, prepend=-1) > 0]


def _promising(network: Network, prices: Prices, allowed: Ints, count: int) -> Ints:
    """The `count` moves whose reduced costs are nearest to 0, and each depot's best move into and out of each node.

    One wrong price can make thousands of moves look very cheap. The best of them is enough to put it right, and all
    of them would crowd out the moves that hold the other prices in place.
    """
    reduced, (tail, head, depot) = prices.reduced_costs(network, allowed), network.ends(allowed)
    chosen, size = [least(np.abs(reduced), count)], (network.nodes + 1) * network.depots
    for node in (tail, head):
        row = node * network.depots + depot
        lowest, best = np.full(size, np.inf), np.full(size, -1)
        np.minimum.at(lowest, row, reduced)
        is_lowest = np.flatnonzero(reduced == lowest[row])
        best[row[is_lowest]] = is_lowest
        chosen.append(best[best >= 0])
    return allowed[np.concatenate(chosen)]


def _relaxed(network: Network, matrix: Matrix) -> pdlp.QuadraticProgram:
    """The linear program. Each trip may be left out at a penalty, so that any choice of moves has a solution."""
    program, size = pdlp.QuadraticProgram(), len(matrix.cost) + network.trips
    program.objective_vector = np.concatenate([matrix.cost, np.full(network.trips, network.penalty)])
    program.constraint_matrix = hstack([matrix.rows, eye(len(matrix.row_lower), network.trips)], format="csc")
    program.constraint_lower_bounds, program.constraint_upper_bounds = matrix.row_lower, matrix.row_upper
    # These bounds are too wide to have prices of their own. They only keep the first iterations from overshooting.
    most = 2 * np.concatenate([matrix.upper, np.ones(network.trips)])
    program.variable_lower_bounds, program.variable_upper_bounds = np.zeros(size), most
    return program


def _settings(iterations: int, weight: float, budget: Budget) -> solvers_pb2.PrimalDualHybridGradientParams:
    settings = solvers_pb2.PrimalDualHybridGradientParams(
        initial_primal_weight=weight,
        primal_weight_update_smoothing=0,
        major_iteration_frequency=_ITERATIONS_BETWEEN_CHECKS,
        termination_check_frequency=_ITERATIONS_BETWEEN_CHECKS,
    )
    ending = settings.termination_criteria
    ending.iteration_limit, ending.time_sec_limit = iterations, budget.seconds_left
    ending.simple_optimality_criteria.eps_optimal_relative = _TOLERANCE
    return settings
