"""What a planner should know about the plans of a front together."""

from __future__ import annotations

from collections.abc import Iterator

from lintegrate.report.parts.looks import Labels
from lintegrate.report.plan.cautions import overfull
from lintegrate.studies.front import Front


def overfull_plans(front: Front, labels: Labels) -> Iterator[str]:
    """Which plans on the front have overfull vehicles, and then the worst of them with what helps."""
    if (fullest := front.fullest) is None:
        return
    factors = {
        point.name: journeys.highest_load_factor
        for point in front.efficient
        if point.outcome.evaluation and (journeys := point.outcome.evaluation.journeys) and journeys.overfull_drives
    }
    if len(factors) > 1:
        count = len(front.efficient)
        which = f"All {count}" if len(factors) == count else f"{len(factors)} of the {count}"
        loads = ", ".join(f"{factor:,.0%} in {name}" for name, factor in sorted(factors.items()))
        yield f"{which} plans on the front have overfull vehicles. The fullest is at {loads}."
    yield from overfull(fullest.outcome, labels, fullest.name, planner="pareto")
