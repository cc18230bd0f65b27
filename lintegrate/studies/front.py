"""Plans ranked by travel time and operating cost: which are dominated, and whether one is ideal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from lintegrate.planning.outcome import Outcome
from lintegrate.process.result import PROOF_GAP, relative_gap
from lintegrate.studies.optimum import Optimum, integrated_bound
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import COST_ALONE, TRAVEL_TIME_ALONE, Weights

_SAME = 1e-9
"""The relative difference below which two figures are equal."""


@dataclass(frozen=True)
class Point:
    """One run of a study. `max_vehicles` is the cap that this run added.

    `strands_passengers` says whether the plan leaves passengers unserved whom the pool can serve.
    """

    number: int
    outcome: Outcome
    max_vehicles: int | None
    strands_passengers: bool

    @property
    def name(self) -> str:
        """The name of the plan and of its folder."""
        return f"plan-{self.number:02d}"

    @property
    def competes(self) -> bool:
        """Whether the run has a plan that can be ranked."""
        return self.outcome.plan is not None and not self.strands_passengers

    def figure(self, name: str) -> float:
        """A figure of the plan's evaluation, such as "f4".

        "f3" is the travel time that the objective counts. Where departure times count, that is the passengers' cost.
        """
        if name == "f3" and self.outcome.evaluation is not None:
            return self.outcome.evaluation.travel_time() or 0.0
        return getattr(self.outcome.evaluation, name)

    def value_at(self, weights: Weights) -> float:
        """The plan's λ3·f3 + λ4·f4 at these weights."""
        return weights.travel_time * self.figure("f3") + weights.operating_cost * self.figure("f4")

    def is_no_worse_than(self, other: Point) -> bool:
        """Whether neither the travel time nor the operating cost is higher than the other plan's."""
        return all(self.figure(name) <= other.figure(name) * (1 + _SAME) for name in ("f3", "f4"))


@dataclass(frozen=True)
class Front:
    """Every run in order. Plans that leave passengers unserved are kept, but take no part in any ranking.

    A plan counts as ideal if no other saves more than the share `tolerance` of its f3 or f4. Dominance is exact.
    `is_cut_short` says that the study left out runs for lack of time.
    """

    points: tuple[Point, ...] = ()
    tolerance: float = 0.0
    is_cut_short: bool = False

    def __repr__(self) -> str:
        names = ", ".join(point.name for point in self.efficient) or "none"
        return f"<Front of {len(self.points)} runs, not dominated: {names}>"

    @property
    def rivals(self) -> list[Point]:
        """The runs whose plans are ranked."""
        return [point for point in self.points if point.competes]

    def is_dominated(self, point: Point) -> bool:
        """Whether another plan is better in f3 or f4, and worse in neither."""
        return point.competes and any(
            other.is_no_worse_than(point) and not point.is_no_worse_than(other) for other in self.rivals
        )

    @property
    def efficient(self) -> list[Point]:
        """The plans that are not dominated, fastest first; of equal ones the earliest."""
        kept: list[Point] = []
        for point in self.rivals:
            if not self.is_dominated(point) and not any(other.is_no_worse_than(point) for other in kept):
                kept.append(point)
        return sorted(kept, key=lambda point: point.figure("f3"))

    @property
    def fullest(self) -> Point | None:
        """The plan with the fullest vehicle, among those that are not dominated."""
        return max(self.efficient, key=lambda point: point.outcome.as_json()["highest_load_factor"] or 0, default=None)

    @property
    def ideal(self) -> Point | None:
        """The plan that is best in f3 and in f4 among all that were found, to within the tolerance."""
        nearest = min(self.efficient, key=self.shortfall, default=None)
        return nearest if nearest and self.shortfall(nearest) <= max(self.tolerance, _SAME) else None

    @property
    def ideal_is_proved(self) -> bool:
        """Whether the ideal plan is also within the tolerance of every plan that was not found."""
        ideal = self.ideal
        return ideal is not None and all(
            bound is not None and relative_gap(ideal.figure(name), bound) <= max(self.tolerance, PROOF_GAP)
            for name, (_, bound) in self.optima.items()
        )

    def shortfall(self, point: Point) -> float:
        """The greatest share of its f3 or f4 that another plan saves."""
        return max(relative_gap(point.figure(name), best or 0.0) for name, (best, _) in self.optima.items())

    @property
    def optima(self) -> dict[str, Optimum]:
        """What is known of the least f3 and of the least f4."""
        free = [point.outcome for point in self.points if point.max_vehicles is None]
        return {
            name: Optimum.among(
                (point.figure(name) for point in self.rivals),
                (integrated_bound(outcome) for outcome in free if outcome.weights == alone),
            )
            for name, alone in (("f3", TRAVEL_TIME_ALONE), ("f4", COST_ALONE))
        }

    def best_at(self, weights: Weights) -> Point | None:
        """The efficient plan with the least λ3·f3 + λ4·f4."""
        return min(self.efficient, key=lambda point: point.value_at(weights), default=None)

    def first_with(self, point: Point) -> Point:
        """The earliest run that found this run's plan: the same lines, travel time and operating cost."""
        alike = (other for other in self.rivals if point.competes and _lines(other) == _lines(point))
        return next(
            (other for other in alike if other.is_no_worse_than(point) and point.is_no_worse_than(other)), point
        )

    def as_json(self) -> dict[str, Any]:
        """The keys that `pareto --json` prints."""
        ideal = self.ideal
        plans = [
            {
                "name": point.name,
                "pipeline": point.outcome.pipeline,
                "weights": list(point.outcome.weights),
                "max_vehicles": point.max_vehicles,
                **point.outcome.as_json(),
                "dominated": self.is_dominated(point),
                "ideal": ideal is not None and point.competes and point.is_no_worse_than(ideal),
                "strands_passengers": point.strands_passengers,
                "same_as": None if (first := self.first_with(point)) is point else first.name,
            }
            for point in self.points
        ]
        optima = {f"least_{name}": optimum._asdict() for name, optimum in self.optima.items()}
        nearest = {"ideal": ideal and ideal.name, "ideal_within": ideal and self.shortfall(ideal)}
        return {
            "plans": plans,
            **nearest,
            "ideal_proved": self.ideal_is_proved,
            **optima,
            "cut_short": self.is_cut_short,
        }


def _lines(point: Point) -> dict[object, int]:
    """The frequency of each operated line. New lines go by their edges, since their ids differ from run to run."""
    plan = point.outcome.plan or Plan()
    new = {line.id: line.edges for line in plan.new_lines}
    return {new.get(line, line): frequency for line, frequency in (plan.frequencies or {}).items()}
