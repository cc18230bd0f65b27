"""Cools a chain, and adapts the prices that keep it within the promises.

The moves know only a sum of prices. Whatever must hold in the end gets a price that rises while it is broken and falls
back once it is kept: each late link, the share of late trips, and that neither cost nor minutes are worse than today.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lintegrate.day.evaluation import late_percent, operation
from lintegrate.day.goal import Goal, Rank
from lintegrate.day.plan import DayPlan
from lintegrate.day.search import tuning
from lintegrate.day.search.chain import Chain
from lintegrate.day.search.moves import EACH_BACK
from lintegrate.transit.arrays import Floats, weighted_sum


class Steering:
    """Drives a chain that stands at today's plans and has met the sample. `goal` is on the sample's passengers."""

    def __init__(self, chain: Chain, goal: Goal) -> None:
        self.chain, self._goal, self._days = chain, goal, goal.problem.days
        groups, weights = chain.ground.groups, goal.problem.weights
        self._trip_cost = goal.cost(goal.today) / np.dot(weights, [day.is_planned.sum() for day in self._days]) or 1.0
        self._series_cost = self._trip_cost * groups.size[groups.movable].mean()
        self._links_per_series = np.diff(groups.first_member)[groups.movable].mean()
        self._period, self._unsteered = (
            max(tuning.LEAST_STEERING_MOVES, tuning.STEERING_MOVES_PER_SERIES * len(groups.movable)),
            0,
        )
        self._today_late = self._late_percents(chain.plans())
        margin = tuning.ESTIMATE_MARGIN if goal.problem.demand_is_estimate else tuning.COUNTS_MARGIN
        self._most_minutes = chain.minutes - margin * goal.minutes(goal.today)
        self._is_forced = goal.rank(goal.today).vehicles_beyond_limit > 0
        self._minute_factor, self.moves = 1.0, 0
        prices = chain.vehicles.prices
        prices["surcharge"] = tuning.SURCHARGE * max(prices["vehicle"][0], self._trip_cost)
        prices["vehicle"] += prices["surcharge"]

    def begin_pass(self, plans: Sequence[DayPlan], rank: Rank, number: int) -> None:
        """Start again from the best plans so far. The passes take turns in how far they may stray from them."""
        first, last = tuning.TEMPERATURES
        self._temperatures = first * tuning.REHEATS[number % len(tuning.REHEATS)], last
        self._lacks_a_plan = rank.vehicles_beyond_limit > 0
        self.chain.go_to(plans)
        self.chain.vehicles.trips["late_price"] = 1
        self.cool_to(0.0)

    def cool_to(self, progress: float) -> None:
        """Set the temperature and the price of lateness for this share of a pass."""
        self._progress, temperature = progress, self._series_cost * _between(self._temperatures, progress)
        self._temperature = temperature if progress < tuning.FROZEN_FROM else 0.0
        self.chain.vehicles.prices["late_minute"] = self._trip_cost * _between(tuning.LATE_PRICES, progress)

    def step(self) -> None:
        """Make a batch of moves of both kinds. `moves` counts those of series."""
        moves = min(self._period, tuning.BATCH_MOVES)
        self._shift_series(self._temperature, moves)
        link_temperature = min(self._temperature, tuning.LINK_TEMPERATURE * self._trip_cost)
        self.chain.exchange_tails(link_temperature, int(tuning.LINK_MOVES * self._links_per_series * moves))
        self._unsteered, self.moves = self._unsteered + moves, self.moves + moves
        if self._unsteered >= self._period:
            self._unsteered, plans = 0, self.chain.plans()
            self._steer_late_links()
            self._steer_fragility(plans)
            self._steer_minutes(plans)

    def end_pass(self) -> None:
        """Put back each series that gains nothing by having moved."""
        self._shift_series(0.0, EACH_BACK)

    def cost_of_moving(self) -> float:
        """What the chain's shifts cost by themselves. It only breaks ties in favour of the published times."""
        return (
            tuning.MOVING_PRICE * self._trip_cost * weighted_sum(self.chain.ground.groups.size, abs(self.chain.shifts))
        )

    def sturdier(self, plans: Sequence[DayPlan], attempt: int) -> list[DayPlan]:
        """These plans with links that pass fewer delays on. Each further attempt pays more for that."""
        chain, prices = self.chain, self.chain.vehicles.prices
        state, kept_prices = chain.plans(), prices.copy()
        least = tuning.FRAGILITY_PRICES[0] * self._trip_cost
        prices["late_minute"], prices["fragility"] = (
            math.inf,
            max(least, prices["fragility"][0]) * tuning.STURDIER_RISE ** (attempt - 1),
        )
        chain.go_to(plans)
        for temperature in (tuning.LINK_TEMPERATURE * self._trip_cost / 5, 0):
            chain.exchange_tails(temperature, tuning.STURDIER_MOVES_PER_TRIP * len(chain.ground.trips))
        found, prices[:] = chain.plans(), kept_prices
        chain.go_to(state)
        return found

    def _shift_series(self, temperature: float, moves: int) -> None:
        minute_price = max(1e-9, self._minute_factor * self._goal.minute_price)
        self.chain.shift_series(temperature, minute_price, tuning.MOVING_PRICE * self._trip_cost, moves)

    def _steer_late_links(self) -> None:
        factor, late = self.chain.vehicles.trips["late_price"], self.chain.late_trips()
        factor[:] = 1 + tuning.DECAY * (factor - 1)
        factor[late] = np.minimum(tuning.MOST_FACTOR, tuning.LATE_PRICE_RISE * factor[late])

    def _steer_fragility(self, plans: Sequence[DayPlan]) -> None:
        prices, (least, most) = self.chain.vehicles.prices, np.multiply(tuning.FRAGILITY_PRICES, self._trip_cost)
        rise = (self._late_percents(plans) - self._today_late).max()
        excess = rise - tuning.FRAGILITY_AIM * self._goal.problem.rules.more_late
        price = max(prices["fragility"][0], least) * math.exp(
            np.clip(excess, -tuning.FRAGILITY_STEP, tuning.FRAGILITY_STEP)
        )
        prices["fragility"] = min(price, most) if price > least else 0

    def _steer_minutes(self, plans: Sequence[DayPlan]) -> None:
        """Let the minutes count more while they are worse than today, and less while the vehicles need that."""
        if self._lacks_a_plan and (len(self.chain.late_trips()) or (self.chain.vehicles.spare < 0).any()):
            direction = -1
        else:
            costs = (operation(*own).cost for own in zip(self._days, plans, strict=True))
            is_dearer = any(cost > old.operation.cost for cost, old in zip(costs, self._goal.today, strict=True))
            direction = bool((self.chain.minutes > self._most_minutes).any()) - (is_dearer and not self._is_forced)
        if direction and self._progress >= tuning.MINUTES_FROM:
            factor = self._minute_factor * math.exp(tuning.MINUTES_STEP * direction)
            self._minute_factor = float(np.clip(factor, 1 / tuning.MOST_FACTOR, tuning.MOST_FACTOR))
        else:
            self._minute_factor **= tuning.DECAY

    def _late_percents(self, plans: Sequence[DayPlan]) -> Floats:
        return np.array([late_percent(*own, tuning.SIMULATED_DAYS) for own in zip(self._days, plans, strict=True)])


def _between(ends: tuple[float, float], progress: float) -> float:
    """The value that falls or rises by the same factor in every step from the first end to the second."""
    return float(ends[0] * (ends[1] / ends[0]) ** min(1.0, progress))
