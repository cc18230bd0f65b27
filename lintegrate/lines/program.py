"""Stage 1: a frequency for each pool line, within the bounds of the edges."""

from __future__ import annotations

import math
from collections.abc import Mapping

import pulp

from lintegrate.process.solvers.adapter import ProgramResult, Term, Values
from lintegrate.process.solvers.program import Program, weighted_sum
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Frequencies

Options = Mapping[int, range]
"""The frequencies that each pool line may take."""

Candidate = tuple[int, int]
"""A line and one of its frequencies."""


def all_options(instance: Instance) -> Options:
    """The frequencies that the rules allow for each pool line."""
    return {line.id: instance.frequency_options(line) for line in instance.pool.values()}


def line_costs(instance: Instance) -> dict[int, float]:
    """The cost of each pool line per unit of frequency."""
    return {line.id: line.cost for line in instance.pool.values()}


class Lines:
    """The variables and rows of stage 1 in an integer program.

    `frequency[line]` is the line's frequency, y_l in the paper. It is a whole multiple of the line's step.
    """

    def __init__(self, program: Program, instance: Instance, options: Options | None = None) -> None:
        self._program, self._instance = program, instance
        self.options = options or all_options(instance)
        self._steps = {
            line: program.variable(f"frequency_l{line}", allowed[0] // allowed.step, allowed[-1] // allowed.step, True)
            for line, allowed in self.options.items()
        }
        self.frequency = {line: self.options[line].step * steps for line, steps in self._steps.items()}
        self._counted = self._limit_lines(instance.line_rules.max_lines)

    def _limit_lines(self, most: int | None) -> dict[int, pulp.LpVariable]:
        """A binary for each line that must be 1 if it runs, and a limit on their sum. The big-M is its top option."""
        possible = {line: allowed[-1] for line, allowed in self.options.items() if allowed[-1]}
        if most is None or len(possible) <= most:
            return {}
        counted = {line: self._program.binary(f"counted_l{line}") for line in possible}
        for line, highest in possible.items():
            self._program.require("counted_line", self.frequency[line] <= highest * counted[line])
        self._program.require("max_lines", pulp.lpSum(counted.values()) <= most)
        return counted

    def service(self, edge: int) -> pulp.LpAffineExpression:
        """The sum of the frequencies of the lines that use this edge."""
        return pulp.lpSum(self.frequency[line] for line in self._instance.lines_on_edge[edge])

    def keep_edge_bounds(self, shortfall: Mapping[int, Term] = {}, excess: Mapping[int, Term] = {}) -> None:
        """Keep the service of each edge within its bounds, but for a `shortfall` and an `excess` if given."""
        for edge in self._instance.ptn.edges.values():
            service = self.service(edge.id)
            if edge.min_frequency > 0:
                self._program.require("edge_min", service + shortfall.get(edge.id, 0) >= edge.min_frequency)
            if math.isfinite(edge.max_frequency):
                self._program.require("edge_max", service - excess.get(edge.id, 0) <= edge.max_frequency)

    def total(self, rates: Mapping[int, float]) -> pulp.LpAffineExpression:
        """The sum over the lines of rate times frequency."""
        return weighted_sum((rates[line], frequency) for line, frequency in self.frequency.items())

    def add_candidates(self) -> dict[Candidate, Term]:
        """A binary for each frequency of each line, which is 1 if the line runs at that frequency."""
        chosen: dict[Candidate, Term] = {}
        for line, allowed in self.options.items():
            positive = [frequency for frequency in allowed if frequency]
            if len(positive) == 1 and positive[0] == allowed.step:  # The line's own variable is already a binary.
                chosen[line, positive[0]] = self._steps[line]
            elif positive:
                picks = {frequency: self._program.binary(f"chosen_l{line}_f{frequency}") for frequency in positive}
                self._program.require("one_frequency", pulp.lpSum(picks.values()) <= 1)
                self._program.require("chosen_frequency", weighted_sum(picks.items()) == self.frequency[line])
                chosen |= {(line, frequency): pick for frequency, pick in picks.items()}
        return chosen

    def add_operated(self) -> dict[Candidate, Term]:
        """A binary for each line, which is 0 unless the line runs.

        Without a timetable the frequency does not matter to passengers, so each line counts as the candidate with
        frequency 1.
        """
        operated: dict[Candidate, Term] = {}
        for line, allowed in self.options.items():
            if allowed[-1]:
                operated[line, 1] = self._program.binary(f"operated_l{line}")
                self._program.require("operated_line", operated[line, 1] <= self._steps[line])
        return operated

    def start(self, frequencies: Frequencies) -> Values:
        """The values of the variables that stand for this concept, for a solver to start from."""
        values = {steps: frequencies.get(line, 0) // self.options[line].step for line, steps in self._steps.items()}
        return values | {counted: int(line in frequencies) for line, counted in self._counted.items()}

    def read(self, result: ProgramResult) -> Frequencies:
        """The line concept in a solver's result."""
        found = {line: round(result.value(frequency)) for line, frequency in sorted(self.frequency.items())}
        return {line: frequency for line, frequency in found.items() if frequency}
