"""What integration is worth in a process that is stated with PuLP."""

from __future__ import annotations

from dataclasses import dataclass

from lintegrate.process.budget import Budget
from lintegrate.process.linear import Decisions, LinearProcess
from lintegrate.process.pipelines import PipelineResult, Pipelines
from lintegrate.process.prices import Interval, price_interval
from lintegrate.process.result import BlockResult, Status


@dataclass(frozen=True)
class AnalysisResult:
    """One pipeline's result. `objective` is Σ λ_i·f_i over all stages, and `stage_objectives` holds each f_i.

    Without a solution they are `None`, and the last of `blocks` is the one that failed.
    """

    status: Status
    decisions: Decisions | None
    objective: float | None
    stage_objectives: tuple[float, ...] | None
    blocks: tuple[BlockResult[Decisions], ...]


class Analysis:
    """Solves pipelines of one process on demand. Blocks that they share are solved once.

    Parameters
    ----------
    seconds
        A time limit for each pipeline that is solved. Without it every block is solved to the end.
    gap
        The relative gap at which a block counts as optimal.
    """

    def __init__(self, process: LinearProcess, seconds: float | None = None, gap: float = 0.0) -> None:
        self._process, self._seconds, self._gap = process, seconds, gap
        self._pipelines: Pipelines[Decisions] = Pipelines(process, {})
        self._solved: dict[tuple[int, int], AnalysisResult] = {}

    def sequential(self) -> AnalysisResult:
        """Each stage in turn."""
        return self.integrated(1, 1)

    def integrated(self, first: int = 1, last: int | None = None) -> AnalysisResult:
        """Int(first, last), by default over all stages.

        A block that ends with the last stage starts from the next narrower one, so the chain holds under time limits.
        """
        count = self._process.stage_count
        last = count if last is None else last
        if not 1 <= first <= last <= count:
            raise ValueError(f"a block needs 1 <= first <= last <= {count}")
        if (first, last) not in self._solved:
            ranges = [(stage, last) for stage in range(count, first, -1) if last == count] + [(first, last)]
            for result in self._pipelines.run_all(ranges, self._budget()):
                self._solved[result.first, result.last] = self._scored(result)
        return self._solved[first, last]

    def price(self, first: int = 1, last: int = 1) -> Interval:
        """The least and greatest value of PoS(first, last); by default of the price of sequentiality itself.

        They are equal if the optimum is proved, and `None` if the pipeline has no solution or the optimum is not
        positive.
        """
        value, whole = self.integrated(first, last).objective, self.integrated().blocks[0]
        best = min((each.objective for each in self._solved.values() if each.objective is not None), default=None)
        scale = self._process.weights[0] if self._process.stage_count == 1 else 1.0  # a single stage has no weight
        return price_interval(value, best, None if whole.bound is None else scale * whole.bound)

    def single_objective_prices(self) -> dict[int, Interval]:
        """PoS^i for each stage i of positive weight: the price if f_i alone is minimised over all stages."""
        process, sequential = self._process, self.sequential().decisions
        if sequential is None:
            return {}
        prices = {}
        for number, (weight, stage) in enumerate(zip(process.weights, process.stages, strict=True), 1):
            if weight > 0:
                alone = LinearProcess(process.stages, [other is stage for other in process.stages], process.solver)
                best = alone.solve_block(1, process.stage_count, {}, [sequential], self._budget())
                prices[number] = price_interval(stage.value(sequential), best.objective, best.bound)
        return prices

    def single_objective_bound(self) -> float | None:
        """The greatest PoS^i, which the price of sequentiality cannot exceed; `None` if one has no upper end."""
        uppers = [upper for _, upper in self.single_objective_prices().values()]
        return None if None in uppers else max((upper or 0.0 for upper in uppers), default=None)

    def _budget(self) -> Budget:
        return Budget.of(self._seconds, gap=self._gap)

    def _scored(self, result: PipelineResult[Decisions]) -> AnalysisResult:
        decisions = result.solution
        if decisions is None:
            return AnalysisResult(result.status, None, None, None, result.blocks)
        values = tuple(stage.value(decisions) for stage in self._process.stages)
        return AnalysisResult(result.status, decisions, self._process.objective(decisions), values, result.blocks)
