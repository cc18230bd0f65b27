"""Line concepts whose lines have no ids yet, and the way to plans and back."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import count

from lintegrate.blocks.new_lines import line_cost
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line, trace_stops
from lintegrate.transit.plan import Plan

Path = tuple[int, ...]
"""The ids of a line's edges, in order."""
Sketch = tuple[tuple[Path, int, int], ...]
"""The operated lines in order, each with its path, its frequency, and its id if it is a line of the pool, else −1."""

NEW = -1
_COST_DECIMALS = 6
"""As many as Pool-Cost.giv holds, so that a plan has the same cost when it is read again."""


def oriented(instance: Instance, path: Path) -> Path:
    """The path in one fixed direction, so that an undirected line and its reverse compare as equal."""
    return path if instance.ptn.directed else min(path, path[::-1])


def sketch_of(instance: Instance, lines: Iterable[tuple[Path, int, int]]) -> Sketch:
    """The sketch of these lines. A new line that the pool has already becomes that line of the pool."""
    known, frequencies = _pool_by_path(instance), dict[tuple[Path, int], int]()
    for edges, frequency, number in lines:
        path = oriented(instance, edges)
        line = path, known.get(path, NEW) if number == NEW else number
        frequencies[line] = frequencies.get(line, 0) + frequency
    return tuple(sorted((path, frequency, number) for (path, number), frequency in frequencies.items()))


def sketch_of_plan(instance: Instance, plan: Plan) -> Sketch:
    """The sketch of a plan's lines."""
    new, frequencies = {line.id: line for line in plan.new_lines}, (plan.frequencies or {}).items()
    rows = ((new.get(line) or instance.pool[line], frequency) for line, frequency in frequencies)
    return sketch_of(
        instance, ((line.edges, frequency, NEW if line.id in new else line.id) for line, frequency in rows)
    )


def plan_of(instance: Instance, sketch: Sketch) -> Plan:
    """Stage 1 of a plan. Its new lines get the ids after the pool's highest, and their cost by LinTim's formula."""
    fresh_ids, frequencies, new_lines = count(max(instance.pool, default=0) + 1), {}, []
    for path, frequency, number in sketch:
        if number == NEW:
            number = next(fresh_ids)
            new_lines.append(new_line(instance, number, path))
        frequencies[number] = frequency
    return Plan(dict(sorted(frequencies.items())), new_lines=tuple(new_lines))


def new_line(instance: Instance, number: int, path: Path) -> Line:
    """The new line with this id and these edges."""
    stops = trace_stops([instance.ptn.edges[edge] for edge in path], instance.ptn.directed)
    line = Line(number, path, stops, is_new=True)
    return replace(line, cost=round(line_cost(instance, line), _COST_DECIMALS))


@lru_cache(maxsize=2)
def _pool_by_path(instance: Instance) -> dict[Path, int]:
    """Of several pool lines with one path, the cheapest. Fixed lines are left out, since their frequency is settled."""
    free = (line for line in instance.pool.values() if line.fixed_frequency is None)
    return {oriented(instance, line.edges): line.id for line in sorted(free, key=lambda line: (-line.cost, -line.id))}
