"""Pool.giv and Pool-Cost.giv: their text, and how new lines join them."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from lintegrate.formats.lintim.marks import marks_for
from lintegrate.formats.lintim.settings import Settings
from lintegrate.formats.lintim.writing.result_files import Texts, table_text
from lintegrate.formats.tables.text import exists
from lintegrate.transit.instance import Instance
from lintegrate.transit.lines import Line

logger = logging.getLogger(__name__)

POOL, POOL_COSTS = POOL_KEYS = ("default_pool_file", "default_pool_cost_file")

Setting = Callable[[str], str]
"""Gives the value of a key."""

_DECIMALS = 6


def pool_texts(setting: Setting, pool: Iterable[Line]) -> Texts:
    """Pool.giv, with the edges of each line in order."""
    return {POOL: table_text(setting("lpool_header"), _pool_rows(pool))}


def cost_texts(setting: Setting, instance: Instance) -> Texts:
    """Pool-Cost.giv. Its lengths are in the unit of Edge.giv."""
    pool = [replace(line, cost=round(line.cost, _DECIMALS)) for line in instance.pool.values()]
    return {POOL_COSTS: table_text(setting("lpool_cost_header"), _cost_rows(setting, instance, pool))}


class PoolFiles:
    """The two files as they were when the run began, which is what new lines are added to."""

    def __init__(self, settings: Settings, instance: Instance) -> None:
        self._setting, self._instance, self._is_changed = settings.text, instance, False
        paths = {key: settings.path(key) for key in POOL_KEYS}
        self._own = {key: path.read_bytes() if exists(path) else None for key, path in paths.items()}

    def with_lines(self, lines: Sequence[Line]) -> dict[str, bytes | None]:
        """The files that must be written so that the pool has these new lines, and none from an earlier call."""
        lines = [line for line in lines if line.id not in self._instance.pool]
        if not lines and all(self._own.values()):
            return dict(self._own) if self._is_changed else {}
        self._is_changed = True
        pool, costs = self._own_or_plain
        pool += marks_for(lines) + table_text("", _pool_rows(lines)).encode()
        costs += table_text("", _cost_rows(self._setting, self._instance, lines)).encode()
        return {POOL: pool, POOL_COSTS: costs}

    @cached_property
    def _own_or_plain(self) -> tuple[bytes, bytes]:
        """Each of the user's files if rows can be added to it. Otherwise the same lines or costs in the plain form."""
        lines, pool, costs = list(self._instance.pool.values()), self._own[POOL], self._own[POOL_COSTS]
        rows = [(line, edge) for line, _, edge in sorted(_plain_rows(pool or b""))]
        listed = {line for line, _ in rows}  # Fixed lines need not be in the pool's file.
        if rows and rows == [(line, edge) for line, _, edge in _pool_rows(lines) if line in listed]:
            lines = [line for line in lines if line.id in listed]
        else:
            pool = self._anew(POOL, pool_texts(self._setting, lines)[POOL]) + marks_for(lines)
        cost_of = {line: cost for line, _, cost in _plain_rows(costs or b"")}
        if not costs or any(cost_of.get(line.id) != line.cost for line in lines):
            cost_rows = _cost_rows(self._setting, self._instance, lines)
            costs = self._anew(POOL_COSTS, table_text(self._setting("lpool_cost_header"), cost_rows))
        return _ended(pool or b""), _ended(costs)

    def _anew(self, key: str, text: str) -> bytes:
        if self._own[key] and self._instance.pool:
            logger.warning(
                "%s is not in LinTim's plain form, so it is written anew with the new lines. It keeps its lines and "
                "costs, but not its comments, further columns or stated lengths.",
                self._setting(key),
            )
        return text.encode()


def _ended(content: bytes) -> bytes:
    return content if content.endswith(b"\n") or not content else content + b"\n"


def _pool_rows(lines: Iterable[Line]) -> list[tuple[int, int, int]]:
    return [(line.id, order, edge) for line in lines for order, edge in enumerate(line.edges, 1)]


def _cost_rows(setting: Setting, instance: Instance, lines: Iterable[Line]) -> list[tuple[int, float, float]]:
    km_per_unit = float(setting("gen_conversion_length"))
    return [(line.id, round(instance.line_km(line) / km_per_unit, _DECIMALS), line.cost) for line in lines]


def _plain_rows(content: bytes) -> list[tuple[float, ...]]:
    """The rows of a file that holds only comments and three numbers a row with semicolons; none for any other file."""
    cells = (line.partition(b"#")[0].split(b";") for line in content.splitlines())
    with suppress(ValueError):
        rows = [tuple(map(float, row)) for row in cells if row[0].strip()]
        return rows if all(len(row) == 3 for row in rows) else []
    return []
