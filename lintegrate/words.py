"""How numbers and names are written in the sentences of messages and pages."""

from __future__ import annotations


def noun_for(count: float, noun: str) -> str:
    """The noun, in the plural unless there is exactly one."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """The number with its noun, as in "1 line" or "1,200 lines"."""
    return f"{count:,} {noun_for(count, noun)}"


def amount(value: float) -> str:
    """A number with two decimals where it needs them, and with three digits if it is very small."""
    return f"{value:.3g}" if 0 < abs(value) < 0.1 else f"{value:,.2f}".removesuffix(".00")


def passenger_count(passengers: float) -> str:
    """A number of passengers, with a decimal only where it is not whole. A tiny share is not shown as 0."""
    return f"{passengers:.1g}" if 0 < passengers < 0.05 else f"{passengers:,.1f}".removesuffix(".0")


def set_off(name: str) -> str:
    """A name for a sentence. One with a comma gets quotation marks, or the reader could not tell where it ends."""
    return f"“{name}”" if ", " in name else name
