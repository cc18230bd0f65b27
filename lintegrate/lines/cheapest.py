"""Stage 1 by itself: the cheapest line concept, the rule for ties, and why there may be none."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from lintegrate.lines.program import Lines, line_costs
from lintegrate.lines.shortlist import shortlist
from lintegrate.process.budget import Budget
from lintegrate.process.result import BlockResult, Status
from lintegrate.process.solvers.adapter import HIGHS, Solver, solve_program
from lintegrate.process.solvers.call import with_last_chance
from lintegrate.process.solvers.program import Program
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Frequencies
from lintegrate.transit.plan import LINES
from lintegrate.transit.ptn import Edge

METHOD = "milp"
TIE_NODES = 100

_TIE_SHARE = 0.25
_NAMED_EDGES = 8
_SECONDS_PER_LINE = 3e-4
"""With less time than this for each line of a large pool, its whole program could hardly be built and read."""


def cheapest_concept(
    instance: Instance,
    costs: Mapping[int, float],
    budget: Budget,
    solver: Solver = HIGHS,
    start: Frequencies | None = None,
    stages: str | None = None,
) -> BlockResult[Frequencies]:
    """The line concept that is cheapest at these costs per unit of frequency, by line id.

    Progress is reported under the name `stages`, if that is given. A very large pool is first solved on a shortlist of
    its lines, so that there is a good concept early.
    """
    if start is None and budget.extended().spent:  # No solver would be called, so building a program is in vain.
        return BlockResult(LINES, LINES, METHOD, Status.NO_SOLUTION)
    short = shortlist(instance, costs) if start is None else None
    if short is None:
        return _solved(instance, costs, budget, solver, start, stages)
    half = budget.paced(budget.seconds_left / 2)
    # The caller may need a concept even if the shortlist has used up its time.
    if budget.last_deadline > budget.deadline:
        half = with_last_chance(half)
    early = _solved(short.instance, costs, half, solver, nodes=TIE_NODES)
    if early.objective is None:
        found = _solved(instance, costs, budget, solver, None, stages)
    else:
        found = replace(early, bound=short.bound).judged(budget.gap)  # Its own bound holds only for the shortlist.
        if found.status is not Status.OPTIMAL and budget.seconds_left > _SECONDS_PER_LINE * len(instance.pool):
            found = _solved(instance, costs, budget, solver, early.solution, stages)
    if found.status is Status.INFEASIBLE:
        return found
    return replace(found, bound=short.bound if found.bound is None else max(found.bound, short.bound))


def _solved(
    instance: Instance,
    costs: Mapping[int, float],
    budget: Budget,
    solver: Solver,
    start: Frequencies | None = None,
    stages: str | None = None,
    nodes: int | None = None,
) -> BlockResult[Frequencies]:
    program, lines = _concept_program(instance)
    program.charge(lines.total(costs))
    known = None if start is None else lines.start(start)
    result = solve_program(program.finished(), budget, solver, known, stages, nodes)
    concept = None if result.objective is None else lines.read(result)
    reason = why_no_concept(instance, budget) if result.status is Status.INFEASIBLE else result.breakdown
    return BlockResult(LINES, LINES, METHOD, result.status, concept, result.objective, result.bound, reason=reason)


def break_tie(
    instance: Instance, concept: Frequencies, budget: Budget, rates: Mapping[int, float] | None = None
) -> Frequencies:
    """Of the concepts that cost no more than this one, that with the least Σ rate·frequency.

    The default rate of a line is its running time at lower bounds, which gives the least vehicle time. HiGHS looks
    for the concept in a fixed number of nodes, so that it stays quick and gives the same concept every time.
    """
    if budget.spent:
        return concept
    program, lines = tied_program(instance, concept)
    program.charge(lines.total(rates or {line.id: instance.least_duration(line) for line in instance.pool.values()}))
    result = solve_program(program.finished(), tie_budget(budget), start=lines.start(concept), nodes=TIE_NODES)
    return concept if result.objective is None else lines.read(result)


def tied_program(instance: Instance, concept: Frequencies) -> tuple[Program, Lines]:
    """A program, as yet without an objective, whose solutions are the concepts that cost no more than this one."""
    costs = line_costs(instance)
    program, lines = _concept_program(instance)
    cost = sum(costs[line] * frequency for line, frequency in concept.items())
    program.require("cheapest", lines.total(costs) <= cost + 1e-9 * abs(cost))  # The margin allows for rounding.
    return program, lines


def tie_budget(budget: Budget) -> Budget:
    """The part of a budget that goes to breaking a tie. Its seed is fixed, so that --seed does not change the lines."""
    return replace(budget.share(_TIE_SHARE), gap=0.0, seed=0)


def why_no_concept(instance: Instance, budget: Budget) -> str:
    """Names the edges whose bounds the pool cannot meet, by themselves or else together with the others."""
    if reason := why_too_many_fixed_lines(instance):
        return reason
    causes = [cause for edge in instance.ptn.edges.values() for cause in _causes_at(instance, edge)]
    most = instance.line_rules.max_lines
    limit = "" if most is None or causes else f" within --max-lines {most}"
    opening = f"No line concept{limit} keeps the frequency bounds"
    if not causes:
        causes = list(_nearest_misses(instance, budget))
        opening += " of all edges at once" + (". In one that comes closest" if causes else "")
    if len(causes) > _NAMED_EDGES:
        causes[_NAMED_EDGES:] = [f"and so on for {len(causes) - _NAMED_EDGES} more"]
    remedy = "Add lines to the pool, allow higher line frequencies, or widen the bounds in Load.giv"
    remedy += ", or allow more lines" if limit else ""
    return f"{opening}{': ' if causes else ''}{'; '.join(causes)}. {remedy}."


def why_too_many_fixed_lines(instance: Instance) -> str:
    """A sentence that says so if the fixed lines alone break the limit on lines. Otherwise it is empty."""
    fixed, most = sum(bool(line.fixed_frequency) for line in instance.pool.values()), instance.line_rules.max_lines
    if most is None or fixed <= most:
        return ""
    return f"There are {fixed} fixed lines, but --max-lines is {most}. Raise it."


def _concept_program(instance: Instance) -> tuple[Program, Lines]:
    program = Program()
    lines = Lines(program, instance)
    lines.keep_edge_bounds()
    return program, lines


def _causes_at(instance: Instance, edge: Edge) -> Iterator[str]:
    options = [instance.frequency_options(instance.pool[line]) for line in instance.lines_on_edge[edge.id]]
    least, most = sum(allowed[0] for allowed in options), sum(allowed[-1] for allowed in options)
    needs = f"{edge_name(instance, edge)} needs a frequency of {edge.min_frequency}"
    if edge.min_frequency > edge.max_frequency:
        yield f"{needs}, but takes at most {edge.max_frequency:g}"
    elif most < edge.min_frequency and not options:
        yield f"{needs}, but no pool line uses it"
    elif most < edge.min_frequency and edge.forbidden:
        yield f"{needs}, but is forbidden and has {most} from fixed lines"
    elif most < edge.min_frequency:
        yield f"{needs}, but its pool lines give at most {most}"
    elif least > edge.max_frequency:
        yield f"{edge_name(instance, edge)} takes a frequency of at most {edge.max_frequency:g} but has {least} fixed"


def _nearest_misses(instance: Instance, budget: Budget) -> Iterator[str]:
    """The bounds that are broken by the concept that breaks them least."""
    program, edges = Program(), instance.ptn.edges
    lines = Lines(program, instance)
    shortfall, excess = ({edge: program.variable(family) for edge in edges} for family in ("shortfall", "excess"))
    lines.keep_edge_bounds(shortfall, excess)
    program.charge([*shortfall.values(), *excess.values()])
    result = solve_program(program.finished(), budget, nodes=TIE_NODES)
    for edge in edges.values() if result.objective is not None else ():
        service = round(result.value(lines.service(edge.id)))
        if service < edge.min_frequency:
            yield f"{edge_name(instance, edge)} has a frequency of {service} and needs {edge.min_frequency}"
        elif service > edge.max_frequency:
            yield f"{edge_name(instance, edge)} has a frequency of {service} and takes at most {edge.max_frequency:g}"


def edge_name(instance: Instance, edge: Edge) -> str:
    """The edge for a sentence, with its two stops."""
    return f"edge {edge.id} from stop {instance.ptn.stop_name(edge.left)} to {instance.ptn.stop_name(edge.right)}"
