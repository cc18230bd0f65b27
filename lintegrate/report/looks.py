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
from lintegrate.gtfs.labels import LineLabel, read_line_labels

logger = logging.getLogger(__name__)

Labels = Mapping[int, LineLabel]

_PALETTE = (
    *("#2f7ed8", "#e8710a", "#1e9e6a", "#d6404e", "#9467d0", "#b8920f", "#17a5b8", "#d660b0", "#7a9a22", "#a8714f"),
    *("#6c7ae0", "#e58b75", "#4d8f8b", "#b5527a", "#3fb8a0", "#5ab552", "#c08adb", "#5aa9e6", "#c2a56b", "#b84ad1"),
)
"""Mid tones, which stand out on a light and on a dark page."""
_GOLDEN_TURN = 0.381966
"""Hues that are this share of the colour wheel apart never repeat, and neighbours differ most."""


class LineLook(NamedTuple):
    """How a line is shown. `colour` is always of the form `#rrggbb`, so it is safe in a style sheet."""

    name: str
    colour: str

    @property
    def ink(self) -> str:
        """The colour of text that stands on the line's colour."""
        return "#111111" if _brightness(self.colour) > 0.62 else "#fefefe"


def labels_of(dataset: Dataset) -> Labels:
    """The dataset's own names and colours. No figure depends on them, so a damaged file only causes a warning."""
    try:
        return read_line_labels(dataset)
    except InputError as error:
        logger.warning("Lines are shown by their ids. %s", error)
        return {}


def line_names(lines: Iterable[int], labels: Labels) -> dict[int, str]:
    """A different name for each of these lines. Lines that share a name get their ids after it."""
    names = {line: labels[line].name if line in labels else str(line) for line in sorted(lines)}
    uses = Counter(names.values())
    return {line: name if uses[name] == 1 else f"{name} ({line})" for line, name in names.items()}


def line_looks(lines: Iterable[int], labels: Labels) -> dict[int, LineLook]:
    """The name and colour of each of these lines, in the order of their ids."""
    return {
        line: LineLook(name, _own_colour(labels.get(line)) or _colour(rank))
        for rank, (line, name) in enumerate(line_names(lines, labels).items())
    }


def _own_colour(label: LineLabel | None) -> str | None:
    """White and black are passed over, because each would vanish on either the light or the dark page."""
    colour = (label.colour or "").lower() if label else ""
    return colour if re.fullmatch("#[0-9a-f]{6}", colour) and 0.08 < _brightness(colour) < 0.95 else None


def _colour(rank: int) -> str:
    if rank < len(_PALETTE):
        return _PALETTE[rank]
    parts = colorsys.hls_to_rgb(rank * _GOLDEN_TURN % 1, (0.4, 0.5, 0.62)[rank % 3], 0.58)
    return "#" + bytes(round(255 * part) for part in parts).hex()


def _brightness(colour: str) -> float:
    """The luma of ITU-R BT.601: 0 for black and 1 for white."""
    red, green, blue = bytes.fromhex(colour[1:])
    return (0.299 * red + 0.587 * green + 0.114 * blue) / 255
