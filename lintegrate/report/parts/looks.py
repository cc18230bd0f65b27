"""The name and the colour by which a page or a workbook shows each line."""

from __future__ import annotations

import colorsys
import logging
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lintegrate.errors import InputError
from lintegrate.formats.dataset import Dataset
from lintegrate.gtfs.labels import LineLabel, read_feed_labels, read_line_labels
from lintegrate.planning.outcome import Outcome
from lintegrate.transit.instance import Instance

logger = logging.getLogger(__name__)

Labels = Mapping[int, LineLabel]

_PALETTE = (
    *("#2f7ed8", "#e8710a", "#1e9e6a", "#d6404e", "#9467d0", "#b8920f", "#17a5b8", "#d660b0", "#7a9a22", "#a8714f"),
    *("#6c7ae0", "#e58b75", "#4d8f8b", "#b5527a", "#3fb8a0", "#5ab552", "#c08adb", "#5aa9e6", "#c2a56b", "#b84ad1"),
)
"""Mid tones, which stand out on a light and on a dark page."""
_GOLDEN_TURN = 0.381966
"""Hues that are this share of the colour wheel apart never repeat, and neighbours differ most."""
_LONGEST_BADGE = 12


class LineLook(NamedTuple):
    """How a line is shown. `colour` is always of the form `#rrggbb`, so it is safe in a style sheet."""

    name: str
    colour: str

    @property
    def ink(self) -> str:
        """The colour of text that stands on the line's colour."""
        return "#111111" if _luminance(self.colour) > 0.3 else "#fefefe"

    @property
    def badge(self) -> str:
        """The part of the name that stands on the line's colour: the "12" of "12 to Dock". A long name has none."""
        head = self.name.partition(" to ")[0]
        return head if len(head) <= _LONGEST_BADGE else ""

    @property
    def rest(self) -> str:
        """The part of the name that follows the badge."""
        return self.name.removeprefix(self.badge).strip()


def labels_of(dataset: Dataset) -> Labels:
    """The dataset's own names and colours. No figure depends on them, so a damaged file only causes a warning."""
    try:
        return read_line_labels(dataset)
    except InputError as error:
        logger.warning("Lines are shown by their ids. %s", error)
        return {}


def date_of(dataset: Dataset) -> str:
    """The service day from which the dataset was imported, or nothing. `labels_of` warns of a damaged file."""
    try:
        return read_feed_labels(dataset).date
    except InputError:
        return ""


def labels_for(outcome: Outcome, instance: Instance, labels: Labels) -> Labels:
    """Those labels of the instance's lines that hold for a plan. A baseline may use the same ids for other lines."""
    own = outcome.instance.pool if outcome.instance else {}
    return {
        line: label for line, label in labels.items() if line in own and own[line].stops == instance.pool[line].stops
    }


def line_in_words(line: int, labels: Labels) -> str:
    """The line for a sentence: its name, and the id by which the files know it if that is something else."""
    name = labels[line].name if line in labels else str(line)
    return f"line {name}" if name == str(line) else f"line {name} (id {line})"


def line_names(lines: Iterable[int], labels: Labels) -> dict[int, str]:
    """A different name for each of these lines. Lines that share a name get their ids after it."""
    names = {line: labels[line].name if line in labels else str(line) for line in sorted(lines)}
    uses = Counter(names.values())
    return {line: name if uses[name] == 1 else f"{name} ({line})" for line, name in names.items()}


def line_looks(lines: Iterable[int], labels: Labels) -> dict[int, LineLook]:
    """The name and colour of each of these lines, in the order of their ids. The lines of a route share a colour.

    Some feeds give all their routes the operator's colour. That tells no lines apart, so it is not used.
    """
    names = line_names(lines, labels)
    groups = {line: (labels[line].route if line in labels else None) or line for line in names}
    own = {groups[line]: _own_colour(labels.get(line)) for line in names}
    if len(own) > 1 and len(set(own.values())) == 1:
        own = dict.fromkeys(own)
    colours = {group: colour or _colour(rank) for rank, (group, colour) in enumerate(own.items())}
    return {line: LineLook(name, colours[groups[line]]) for line, name in names.items()}


def _own_colour(label: LineLabel | None) -> str | None:
    """A colour must show on a light and on a dark page. So white and black are not used, and a very light or very
    dark colour is moved towards the middle.
    """
    colour = (label.colour or "").lower() if label else ""
    if not re.fullmatch("#[0-9a-f]{6}", colour):
        return None
    parts = bytes.fromhex(colour[1:])
    if min(parts) > 225 or max(parts) < 40:
        return None
    if _luminance(colour) > 0.7:
        parts = bytes(round(0.85 * part) for part in parts)
    elif _luminance(colour) < 0.025:
        parts = bytes(round(0.8 * part) + 51 for part in parts)
    return f"#{parts.hex()}"


def _colour(rank: int) -> str:
    if rank < len(_PALETTE):
        return _PALETTE[rank]
    parts = colorsys.hls_to_rgb(rank * _GOLDEN_TURN % 1, (0.4, 0.5, 0.62)[rank % 3], 0.58)
    return "#" + bytes(round(255 * part) for part in parts).hex()


def _luminance(colour: str) -> float:
    """The relative luminance of sRGB, with a plain gamma of 2.2: 0 for black and 1 for white."""
    red, green, blue = ((part / 255) ** 2.2 for part in bytes.fromhex(colour[1:]))
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue
