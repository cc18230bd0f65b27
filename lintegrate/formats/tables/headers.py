"""Works out from a table's header which column stands where."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from lintegrate.formats.lintim.layouts import Column, Layout

_SAME_WORDS = {
    "id": "index idx number no nr num",
    "edge": "link arc kante",
    "stop": "station node haltestelle",
    "line": "route linie",
    "left": "from source origin von",
    "right": "to target destination dest nach",
    "lower": "min minimal minimum least",
    "upper": "max maximal maximum most",
    "frequency": "freq frequenz",
    "coordinate": "coord coords pos position koordinate",
    "wait": "waiting dwell",
    "change": "transfer",
    "passengers": "passenger customers pax travellers travelers fahrgaste",
}
_USUAL_WORD = {word: usual for usual, words in _SAME_WORDS.items() for word in words.split()}
_DURATION = "(travel|driving|drive|running|run)?(time|duration)"
_OTHER_NAMES = {
    "short-name": "short|code|stopcode|stopshortname|abbreviation|kurzname",
    "long-name": "(stop|stoplong|full)?name|long|label|description|langname",
    "x-coordinate": "(stop)?(x|lon|lng|longitude|east|easting)|coordinatex",
    "y-coordinate": "(stop)?(y|lat|latitude|north|northing)|coordinatey",
    "left-stop-id": "(left|start)(stop|zone)?(id)?|o|u",
    "right-stop-id": "(right|end)(stop|zone)?(id)?|d|v",
    "length": "(edge|line)length|len|distance|dist|km|lange",
    "lower-bound": f"lower({_DURATION})?|lb|l|earliest(time)?",
    "upper-bound": f"upper({_DURATION})?|ub|latest(time)?",
    "customers": "demand|trips|volume|flow|count|weight|riders(hip)?|journeys|nachfrage",
    "load": "passengers|edgeload",
    "lower-frequency": "lower(bound)?|flower|frequencylower",
    "upper-frequency": "upper(bound)?|fupper|frequencyupper",
    "edge-order": "order|sequence|seq|edgesequence|coordinate",
    "cost": "(line)?costs?|kosten",
    "capacity": "seats|places",
    "type": "(event|activity|trip)type|kind",
    "passengers": "weight|load",
    "weight": "passengers|load|w",
    "time": "eventtime|minute",
    "line-direction": "direction|dir",
    "line-freq-repetition": "(line)?(frequency)?repetition|rep",
    "tail-event-id": "(tail|left)(event)?(id)?",
    "head-event-id": "(head|right)(event)?(id)?",
    "aperiodic-start-ID": "startid",
    "aperiodic-end-ID": "endid",
    "x": "xcoordinate",
    "y": "ycoordinate",
    "vehicles": "capacity|.*vehicles",
}
"""Patterns for the names that a column also goes by, after each word has been replaced by its usual one."""
_UNIT = re.compile(r"\(.*?\)|\[.*?\]|[\s_]in[\s_]\w+\s*$|(?<=\w)[\s_](km|m|s|sec|minutes|seconds)\s*$")


@dataclass(frozen=True)
class Header:
    """What a header says about the rows below it.

    Attributes
    ----------
    line
        Where the header stands in the file.
    places
        The place in a row of each column of the layout, or `None` for a column that is not there. The whole list is
        `None` if the columns stand in their usual places.
    warning
        What had to be assumed, if anything.
    fault
        The cause and the remedy if the table cannot be read.
    """

    line: int
    places: list[int | None] | None = None
    warning: str = ""
    fault: tuple[str, str] | None = None


def plain_name(name: str) -> str:
    """The name of a column as it is compared: its usual words in lower case, without a unit, marks or accents."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", _UNIT.sub("", name)))
    words = re.findall("[a-z]+", name.encode("ascii", "ignore").decode().lower())
    return "".join(_USUAL_WORD.get(word, word) for word in words)


def understand_header(cells: Sequence[str], line: int, layout: Layout, row_width: int) -> Header | None:
    """The header that these cells make above rows of this width, or `None` if they are a title or a remark."""
    names, columns = [plain_name(cell) for cell in cells], layout.columns
    found = _find_columns(names, columns)
    if len(cells) < layout.required or len(found) < (1 if len(cells) == row_width else 2):
        return None
    for name, cause, remedy in layout.refused:
        if name in names:
            return Header(line, fault=(cause, remedy))
    moved = [column for column, place in found.items() if place != column]
    if moved and len(cells) < row_width <= len(columns):
        widths = f"the header has {len(cells)} names, but the rows have {row_width} cells"
        return Header(line, warning=f"{widths}, so they are read as {layout.names}")
    unnamed = [column for column in range(len(columns)) if column not in found]
    unknown = [place for place in range(len(cells)) if place not in found.values()]
    needed = [column for column in unnamed if column < layout.required]
    if not moved and (len(cells) <= len(columns) or needed):
        guessed = {column: column for column in unnamed if column < len(cells)}
        return Header(line, warning=_guesses(guessed, cells, layout) if 2 * len(found) >= len(cells) else "")
    if len(needed) > 1 or (needed and len(unknown) != 1):
        missing = " and ".join(columns[column].name for column in needed)
        cause = f"the header puts the columns in another order than usual, and has no name for {missing}"
        return Header(line, fault=(cause, f"Name the columns {layout.names}, in any order"))
    guessed = dict(zip(needed, unknown, strict=False))
    places = [(found | guessed).get(column) for column in range(len(columns))]
    return Header(line, places, _guesses(guessed, cells, layout))


def _find_columns(names: Sequence[str], columns: Sequence[Column]) -> dict[int, int]:
    """The place in the header of each column that it names. Of two names for a column, the closer one counts."""
    matches = [
        (distance, place != column, column, place)
        for column in range(len(columns))
        for place, name in enumerate(names)
        if (distance := _distance(name, columns[column], is_first=column == 0)) is not None
    ]
    found: dict[int, int] = {}
    for _, _, column, place in sorted(matches):
        if column not in found and place not in found.values():
            found[column] = place
    return found


def _distance(name: str, column: Column, is_first: bool) -> int | None:
    """0 for the column's usual name, more for a looser one, and `None` for a name that does not mean the column."""
    usual = plain_name(column.name)
    if name in (usual, re.sub("[^a-z]", "", column.name.lower())):
        return 0
    if name == usual.removesuffix("id") or re.fullmatch(
        _OTHER_NAMES.get(column.named_like or column.name, usual), name
    ):
        return 1
    return 2 if name == "id" and is_first and column.name.count("-") == 1 else None


def _guesses(places: dict[int, int], cells: Sequence[str], layout: Layout) -> str:
    """Says which unknown names are taken for columns of numbers. A column of text does no harm if it is another."""
    return "; ".join(
        f"the column {cells[place].strip()!r:.40} is read as {layout.columns[column].name}"
        for column, place in places.items()
        if layout.columns[column].kind is not str
    )
