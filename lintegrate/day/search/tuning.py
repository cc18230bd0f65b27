"""The tuned constants of the day's search, each with what it trades off. Money is in shares of today's cost."""

import os

_E = dict(pair.split("=") for pair in os.environ.get("KN", "").split(",") if pair)


def K(name: str, value: float) -> float:
    return float(_E.get(name, value))
