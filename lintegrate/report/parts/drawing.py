"""What all figures share: colours, type, and how they become files and parts of a page."""

from __future__ import annotations

import io
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from lintegrate.report.parts.fonts import USUAL_FONT, families_for, letters_without_a_font

logger = logging.getLogger(__name__)

INK, MUTED, GRID, PAPER, ACCENT, WARM = "#1c2430", "#66707d", "#d9dee5", "#ffffff", "#1f66b5", "#c9571a"
_PAGE_COLOURS = {INK: "ink", MUTED: "muted", GRID: "grid", PAPER: "card", ACCENT: "accent", WARM: "warm"}

NARROW, WIDE = 5.2, 10.4
"""Figure widths in inches. A narrow figure is legible at the width of a phone; a wide one scrolls there."""

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": [USUAL_FONT],
    "text.parse_math": False,  # A name with two dollar signs is not a formula.
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "lintegrate",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "grid.linewidth": 0.6,
    "grid.color": GRID,
    **dict.fromkeys(("figure.facecolor", "axes.facecolor"), PAPER),
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), MUTED),
}


@contextmanager
def _house_style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@contextmanager
def canvas(width: float, height: float) -> Iterator[tuple[Figure, Axes]]:
    """A figure with one pair of axes, to be drawn on inside the `with` block. It needs no screen."""
    with _house_style():
        figure = Figure((width, height), layout="constrained")
        yield figure, figure.add_subplot()
        for label in figure.findobj(Text):
            label.set_fontfamily(families_for(label.get_text()))


def shortened(name: str, length: int = 22) -> str:
    """A name as a label: printable, on one line, and cut to this length."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= length else name[: length - 1] + "…"


def text_width(text: str, size: float) -> float:
    """How many points wide one line of text is at this font size."""
    with _house_style():
        font = FontProperties(family=families_for(text), size=size)
        return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def figure_bytes(figure: Figure, file_format: str) -> bytes:
    """The figure as a "png" file, or an "svg" file whose labels are text. The same figure gives the same bytes."""
    file = io.BytesIO()
    metadata = dict.fromkeys(("Date", "Creator", "Format", "Type")) if file_format == "svg" else None
    if file_format == "png" and letters_without_a_font("".join(label.get_text() for label in figure.findobj(Text))):
        logger.warning(
            "No font on this machine has all letters of the names, so PNG figures show boxes. "
            "Install a font for their script, such as one of the Noto fonts, or use --figures svg."
        )
    with _house_style():
        figure.savefig(file, format=file_format, dpi=160, metadata=metadata)
    return file.getvalue()


def inline_svg(document: str, name: str) -> str:
    """An SVG document as an element that takes its colours from the page, with ids that begin with `name`."""

    def adapt(match: re.Match[str]) -> str:
        tag = re.sub(r'( id="|url\(#|href="#)', rf"\g<1>{name}-", match[0])
        tag = tag.replace("'DejaVu Sans'", "'DejaVu Sans', Verdana")  # Verdana is as wide, and more common.
        for colour, variable in _PAGE_COLOURS.items():
            tag = tag.replace(colour, f"var(--{variable})")
        return tag

    element = re.sub(r"<style.*?</style>", "", document[document.index("<svg") :], count=1, flags=re.DOTALL)
    return re.sub(r"<[^>]+>", adapt, element)
