"""Finds fonts on this machine for the letters that matplotlib's own font lacks, such as those of Japanese names."""

from __future__ import annotations

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

USUAL_FONT = "DejaVu Sans"
_PLACEHOLDER_FONTS = ("Last Resort", "LastResort")
"""These have a box for every letter."""


def families_for(text: str) -> list[str]:
    """The font families to try in turn for this text."""
    others = {_family_with(letter) for letter in text if not letter.isascii()} - {USUAL_FONT, ""}
    return ["sans-serif", *sorted(others)]


def letters_without_a_font(text: str) -> list[str]:
    """The letters of the text that would be drawn as boxes."""
    return sorted({letter for letter in text if not letter.isascii() and not _family_with(letter)})


@cache
def _family_with(letter: str) -> str:
    """The name of the first font that has the letter, or an empty text."""
    if _usual_font().get_char_index(ord(letter)):
        return USUAL_FONT
    for file in _system_fonts():
        with suppress(OSError, RuntimeError, ValueError):  # The file may be damaged, or hold only pictures.
            font = FT2Font(file)
            if font.get_char_index(ord(letter)) and font.scalable and not _is_placeholder(font):
                return _made_known(file)
    return ""


def _is_placeholder(font: FT2Font) -> bool:
    return font.family_name.lstrip(".").startswith(_PLACEHOLDER_FONTS)


@cache
def _usual_font() -> FT2Font:
    return FT2Font(font_manager.findfont(USUAL_FONT))


@cache
def _system_fonts() -> list[str]:
    """The files of all fonts, plain ones without serifs first. matplotlib's own list misses those installed later."""

    def rank(file: str) -> tuple[bool, bool, str]:
        return "sans" not in file.lower(), "regular" not in file.lower(), file

    return sorted(font_manager.findSystemFonts(), key=rank)


@cache
def _made_known(file: str) -> str:
    font_manager.fontManager.addfont(file)
    return FT2Font(file).family_name
