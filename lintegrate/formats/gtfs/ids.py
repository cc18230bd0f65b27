"""Matches the ids that a file refers to with those that are defined, where a spreadsheet has changed some of them."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from functools import cached_property

from lintegrate.formats.tables.text import shown

_NUMBER = re.compile(r"0*([0-9]+?)(?:\.0)?")


class Ids:
    """The ids of one kind of thing. They are text, but a spreadsheet takes 0801 for a number and writes 801."""

    def __init__(self, known: Collection[str]) -> None:
        self._known = known

    def __contains__(self, key: object) -> bool:
        return key in self._known

    def meant_by(self, written: Collection[str]) -> dict[str, str]:
        """The ids that are meant by the unknown ones among these, which are all the different cells of a column.

        That is certain if only one id is the same number, and the column writes that number in only one way.
        """
        fits = {text: self._same_number(text) for text in written if text not in self._known}
        if not any(fits.values()):
            return {}
        spellings = Counter(map(_number, written))
        return {text: ids[0] for text, ids in fits.items() if len(ids) == spellings[_number(text)] == 1}

    def why_unknown(self, column: str, text: str) -> str:
        """The cause of a fault for an id that is not known."""
        similar = " and ".join(map(shown, self._same_number(text)))
        return f"{column} {shown(text)} is unknown" + f", but for zeros in front it is like {similar}" * bool(similar)

    def _same_number(self, text: str) -> list[str]:
        return self._by_number.get(number, []) if (number := _number(text)) else []

    @cached_property
    def _by_number(self) -> dict[str, list[str]]:
        by_number = defaultdict(list)
        for key in sorted(self._known):
            by_number[_number(key)].append(key)
        return by_number


def respelling(column: str, meant: dict[str, str]) -> tuple[str, str]:
    """The cause and the consequence for a warning about the ids that `Ids.meant_by` has found."""
    text = min(meant)
    cause = f"{column} {shown(text)} is read as {shown(meant[text])}, the only id that is the same number"
    cause += f", and likewise for {len(meant) - 1:,} more" * (len(meant) > 1)
    return cause, "A spreadsheet may have dropped zeros in front"


def _number(text: str) -> str:
    """The digits of an id that looks like a whole number, without zeros in front. It is empty for any other id."""
    return match[1] if (match := _NUMBER.fullmatch(text)) else ""
