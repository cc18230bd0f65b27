"""Runs the annealing: a chain on each thread, in rounds between which the passengers are routed again."""
# ruff: noqa
# mypy: ignore-errors

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count

import numpy as np

from lintegrate.day.evaluation import late_percent
from lintegrate.day.goal import Goal, Rank, Score
from lintegrate.day.passengers.router import Router
from lintegrate.day.plan import DayPlan
from lintegrate.day.problem import DayProblem
from lintegrate.day.rules import MINUTE
from lintegrate.day.search.chain import Chain, Ground
from lintegrate.day.search.sample import Sample
from lintegrate.day.search.tuning import K
from lintegrate.day.time_lines import Links
from lintegrate.day.tours import cheapest_tours
from lintegrate.day.trips import NO_TRIP
from lintegrate.process.budget import Budget, Progress
from lintegrate.transit.arrays import Ints


@dataclass(frozen=True, eq=False)
class Found:
    """Plans that keep every rule, with their scores on the search's own passengers."""

    shifts: Ints
    plans: tuple[DayPlan, ...]
    scores: tuple[Score, ...]
    rank: Rank


def search(problem: DayProblem, today: Sequence[DayPlan], routers: Sequence[Router], budget: Budget) -> list[Found]:
    """The results that the search has met, from the best one down."""
    with ThreadPoolExecutor(budget.threads) as threads:
        return sorted(_Search(problem, today, routers, budget, threads).run(), key=lambda found: found.rank)


class _Search:
    def __init__(self, problem, today, routers, budget, threads):
        self.problem, self.budget, self.threads = problem, budget, threads
        self.random = np.random.default_rng([budget.seed, 1])
        seconds = self.seconds = budget.seconds_left if budget.iterations is None else budget.iterations / 15000
        days, series = problem.days, problem.series
        self.trips, hops = sum(map(len, days)), sum(len(router.network.trip) for router in routers)
        group_count = int(K("G", np.clip(seconds * 25000 / hops, 1, 8)))
        size = int(K("N", np.clip(min(seconds * 1200, 3000 * math.sqrt(len(series))), 1000, 200000)))
        groups = [demand.for_searching(group_count, self.random) for demand in problem.demands]
        self.routers = [routers, *([own.for_another_thread() for own in routers] for _ in range(budget.threads - 1))]
        self.travellers = [router.sample(own) for router, own in zip(routers, groups, strict=True)]
        self.sample = Sample(series, self.routers, groups, problem.weights, size, self.random)
        scores = self.scores(today, 0)
        self.goal = Goal(problem, scores)
        self.today = Found(np.zeros(len(series), np.int64), tuple(today), scores, self.goal.rank(scores))
        ground = Ground(days, series, problem.weights, self.goal.limits)
        self.chains = [Chain(ground, self.sample.known, [budget.seed, 2, thread]) for thread in range(budget.threads)]
        self.trip_cost = self.goal.cost(scores) / np.dot(problem.weights, [day.is_planned.sum() for day in days]) or 1
        self.series_cost = self.trip_cost * ground.groups.size[ground.groups.movable].mean()
        round_cost = (
            1.5e-4 * self.trips * budget.threads
            + (3 * 1e-7 * hops * group_count + 6e-6 * size) / min(2, budget.threads)
            + 0.01
        )
        self.rounds = int(K("rounds", np.clip(0.2 * seconds / round_cost, 2, 60)))
        self.passes = int(K("passes", 1))
        for chain in self.chains:
            chain.go_to(self.today.shifts, [plan.following for plan in today])
            chain.settings["second"] = max(1e-9, self.goal.minute_price / MINUTE)
            chain.settings["moved_minute"] = K("stay", 3e-4) * self.trip_cost
            chain.settings["grow"], chain.settings["sigmas"] = K("grow", 0.5), K("sig", 1.5)
            surcharge = K("sur", 20) * max(problem.rules.vehicle_cost, 5 * self.trip_cost)
            chain.vehicles.prices["surcharge"], chain.vehicles.prices["vehicle"] = (
                surcharge,
                surcharge + problem.rules.vehicle_cost,
            )
            chain.weight = 1.0

    def scores(self, plans, thread):
        each = zip(self.problem.days, plans, self.routers[thread], self.travellers, strict=True)
        return tuple(Score.of(day, plan, router.minutes(plan.shifts, sample)) for day, plan, router, sample in each)

    def varied(self, shifts, share):
        series = self.problem.series
        return np.where(
            self.random.random(len(series)) < share, self.random.integers(series.earliest, series.latest + 1), shifts
        )

    def run(self):
        found, budget = [self.today], self.budget
        for shifts in [*(self.varied(self.today.shifts, 1) for _ in range(int(K("R", 8)))), self.today.shifts]:
            if not budget.spent:
                self.sample.learn([shifts], self.threads)
        overhead = 0.0
        total = self.rounds
        per_pass = total // self.passes
        total = per_pass * self.passes
        for number in range(total):
            if budget.spent:
                break
            riders = self.sample.riders()
            seconds = max(0.0, budget.seconds_left / (total - number) - overhead)
            began = time.monotonic()
            place = number % per_pass

            def work(thread):
                chain = self.chains[thread]
                if place == 0:
                    chain.vehicles.trips["late_price"] = 1
                self.relink(chain) if number == 0 or (chain.vehicles.spare < 0).any() else None
                chain.meet(riders)
                self.anneal(chain, place / per_pass, 1 / per_pass, seconds, (budget.iterations or 0) // total + 1)
                return self.settle(chain, thread, place == per_pass - 1)

            results = list(self.threads.map(work, range(len(self.chains))))
            found += results
            if K("v", 0):
                for chain, own in zip(self.chains, results):
                    print(
                        number,
                        own.scores[0].operation.vehicles,
                        chain.vehicles.spare,
                        np.round(np.array(self.goal.changes(own.scores)) * [100, 100, 1], 2),
                        own.rank[:3],
                        chain.nlate,
                        chain.vehicles.prices["fragility"].round(),
                        round(chain.weight, 2),
                        chain.move.counters[1:],
                        round(seconds, 2),
                        round(overhead, 2),
                    )
            best = min(found, key=lambda own: own.rank)
            budget.report(Progress("", f"searching: {best.scores[0].operation.vehicles} vehicles", None))
            if number < total - 1 and not budget.spent:
                states = [chain.shifts for chain in self.chains]
                self.sample.learn([self.varied(states[number % len(states)], K("pp", 0.15)), *states], self.threads)
            overhead = time.monotonic() - began - seconds
        return found

    def anneal(self, chain, first, span, seconds, moves):
        """Anneal from the share `first` of a pass over `span` of it."""
        began, done, batch, prices = time.monotonic(), 0, 50, chain.vehicles.prices
        ground, since = chain.ground, 0
        members = len(ground.groups.members) / len(ground.groups.movable)
        sweep = max(K("sweep", 2) * len(ground.groups.movable), 200)
        for step in count():
            share = done / moves if self.budget.iterations else (time.monotonic() - began) / (seconds + 1e-9)
            if share >= 1 or self.budget.spent:
                return
            progress = first + span * share
            hot, cold = K("T0", 0.04) * self.series_cost, K("T1", 0.001) * self.series_cost
            temperature = hot * (cold / hot) ** progress * (progress < 0.97)
            late0, late1 = K("l0", 0.07) * self.trip_cost, K("l1", 0.5) * self.trip_cost
            prices["late_minute"] = late0 * (late1 / late0) ** progress
            chain.settings["temperature"] = temperature
            batch = int(min(sweep, 1000))
            chain.shift_series(batch)
            chain.exchange_tails(min(temperature, K("lt", 0.016) * self.trip_cost), int(K("lm", 1) * members * batch))
            done, since = done + batch, since + batch
            if since >= sweep:
                since, late_price = 0, chain.vehicles.trips["late_price"]
                late_price[:] = 1 + K("decay", 0.97) * (late_price - 1)
                late = chain.late_trips()
                late_price[late] = np.minimum(1e3, late_price[late] * K("up", 1.1))
                if step % 4 == 0 or sweep > 1000:
                    self.steer_fragility(chain)

    def own_plans(self, chain):
        return [
            DayPlan(chain.shifts[series], own)
            for series, own in zip(self.problem.series.of_trips, chain.following(), strict=True)
        ]

    def steer_fragility(self, chain):
        each = zip(self.problem.days, self.own_plans(chain), self.goal.today, strict=True)
        rise = max(
            late_percent(day, plan, 50) - late_percent(day, old, 50)
            for (day, plan, _), old in zip(each, self.today.plans)
        )
        prices, excess = chain.vehicles.prices, rise - K("aim", 0.85) * self.problem.rules.more_late
        price = max(prices["fragility"][0], 0.2 * self.trip_cost * (excess > 0)) * math.exp(
            np.clip(0.5 * excess, -0.1, 0.1)
        )
        prices["fragility"] = min(price, 100 * self.trip_cost) * (price > 0.1 * self.trip_cost)

    def relink(self, chain):
        """Give the chain the cheapest tours in which links may be late at a price."""
        following, ground, prices = [], chain.ground, chain.vehicles.prices[0]
        for number, (day, series, own) in enumerate(
            zip(ground.days, ground.series.of_trips, chain.following(), strict=True)
        ):
            first, shifts = ground.first_trip[number], chain.shifts[series]
            trips = chain.vehicles.trips[first : first + len(day)]
            later = np.column_stack([ground.candidates[first : first + len(day), 0], trips["following"]])
            earlier, column = np.nonzero(later != NO_TRIP)
            later = later[earlier, column] - first
            needed = day.needed_gaps(earlier, later)
            late = np.ceil((needed - day.gaps(earlier, later, shifts)) / MINUTE)
            earlier, later, late = earlier[late > 0], later[late > 0], late[late > 0]
            cost = day.link_costs(earlier, later, shifts) + late * (
                day.rules.hour_cost / 60
                + (prices["late_minute"] or K("l0", 0.07) * self.trip_cost) * trips["late_price"][earlier]
            )
            links = cheapest_tours(day, shifts, ground.limits[number], Links(earlier, later, cost))
            following.append(links)
        chain.go_to(chain.shifts, following)

    def settle(self, chain, thread, is_last):
        """The plans at the chain's shifts, without late links."""
        problem, shifts = self.problem, chain.shifts
        plans = []
        for day, series, limit in zip(problem.days, problem.series.of_trips, self.goal.limits, strict=True):
            following = cheapest_tours(day, shifts[series], limit)
            plans.append(DayPlan(shifts[series], following))
        scores = self.scores(plans, thread)
        rank = self.goal.rank(scores, 0.05)
        chain.nlate = len(chain.late_trips())
        cost, minutes, _ = self.goal.changes(scores)
        own_plans = self.own_plans(chain)
        own_scores = tuple(
            Score.of(day, plan, score.minutes) for day, plan, score in zip(problem.days, own_plans, scores, strict=True)
        )
        cost = min(cost, self.goal.changes(own_scores)[0])
        chain.weight *= (
            1.4 if minutes > -2e-4 and cost < 0 else 1 / 1.4 if cost > 0 and minutes < 0 else chain.weight**-0.15
        )
        chain.settings["second"] = max(1e-9, self.goal.minute_price / MINUTE) * chain.weight
        if K("adopt", 1) and self.goal.cost(scores) < self.goal.cost(own_scores) and not rank.vehicles_beyond_limit:
            chain.go_to(shifts, [plan.following for plan in plans])
        if rank.is_fragile:
            other = Chain(chain.ground, self.sample.known, [self.budget.seed, 3])
            other.vehicles.prices[:] = chain.vehicles.prices
            other.vehicles.prices["late_minute"] = 1e12
            other.go_to(shifts, [plan.following for plan in plans])
            for attempt in range(6):
                other.vehicles.prices["fragility"] = max(
                    chain.vehicles.prices["fragility"][0], 0.2 * self.trip_cost
                ) * 1.5 ** (attempt - 1)
                other.exchange_tails(0.003 * self.trip_cost, 30 * self.trips)
                other.exchange_tails(0, 10 * self.trips)
                own_plans = self.own_plans(other)
                own_scores = tuple(
                    Score.of(day, plan, score.minutes)
                    for day, plan, score in zip(problem.days, own_plans, scores, strict=True)
                )
                if (own_rank := self.goal.rank(own_scores, 0.05)) < rank:
                    plans, scores, rank = own_plans, own_scores, own_rank
                if not rank.is_fragile:
                    break
        return Found(shifts, tuple(plans), scores, rank)
