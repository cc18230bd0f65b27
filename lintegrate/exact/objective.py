"""An objective in whole numbers that never exceeds the true one."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from ortools.sat.python import cp_model

_GREATEST_TOTAL = 2**44
_ROUNDING = 1e-15


def whole_scale(rates: Iterable[float], finest: int) -> int:
    """The least factor that makes all rates whole, or `finest` if there is none up to that."""
    scale = 1
    for rate in set(rates):
        fraction = Fraction(rate).limit_denominator(finest)
        scale = math.lcm(scale, fraction.denominator)
        if scale > finest or abs(fraction - rate) > _ROUNDING * rate:
            return finest
    return scale


def rounded_down(amount: float) -> int:
    """The whole part, where a float that misses a whole number by its own rounding counts as that number."""
    return math.floor(amount + 2 * _ROUNDING * abs(amount))


class Objective:
    """A constant, and rates on amounts. Neither rates nor amounts are negative, so rounding a rate down is safe."""

    def __init__(self, constant: float) -> None:
        self.constant = constant
        self._terms: list[tuple[float, cp_model.LinearExprT]] = []
        self._greatest = 1.0
        self._scale = 1.0

    def charge(self, rate: float, amount: cp_model.LinearExprT, most: int) -> None:
        if rate and most:
            self._terms.append((float(rate), amount))
            self._greatest += rate * most

    def minimise(self, model: cp_model.CpModel, cutoff: float) -> float:
        """Make this the model's objective, rule out all values above `cutoff`, and return the least of those."""
        finest = _GREATEST_TOTAL / self._greatest
        self._scale = whole_scale((rate for rate, _ in self._terms), int(finest)) if finest >= 1 else finest
        total = cp_model.LinearExpr.weighted_sum(
            [amount for _, amount in self._terms], [rounded_down(rate * self._scale) for rate, _ in self._terms]
        )
        model.minimize(total)
        if cutoff - self.constant >= self._greatest:
            return math.inf
        allowed = math.floor((cutoff - self.constant) * self._scale)
        model.add(total <= allowed)
        return self.value(allowed + 1)

    def value(self, scaled: float) -> float:
        """The true units of a value that the solver reports."""
        return self.constant + max(scaled, 0) / self._scale
