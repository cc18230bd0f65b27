"""The objective for CP-SAT, which needs whole numbers. It never exceeds the true one, so its bounds hold."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ortools.sat.python import cp_model

Amount = cp_model.LinearExpr | int

_GREATEST_TOTAL = 2**52
"""CP-SAT reports values as floats, which hold whole numbers exactly only up to 2⁵³."""
_ROUNDING = 1e-15
_FLOOR_MARGIN = 1e-9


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


class Charge(NamedTuple):
    """A rate on an amount from 0 to `most`. Neither is negative, so rounding the rate down is safe."""

    rate: float
    amount: Amount
    most: int


class Objective:
    """The sum of a constant and of charges. It is scaled to whole numbers when it is given to a model."""

    def __init__(self, constant: float) -> None:
        self.constant = constant
        self._charges: list[Charge] = []
        self._scale = 1.0

    def charge(self, rate: float, amount: Amount, most: int) -> None:
        """Add `rate` for each unit of an amount that lies between 0 and `most`."""
        if rate and most:
            self._charges.append(Charge(float(rate), amount, most))

    def require_at_least(self, model: cp_model.CpModel, floor: float, extra: Charge) -> None:
        """Require that the objective so far, plus `extra`, is at least `floor`, which an earlier model has proved.

        The rates are rounded up here, so that the row rules out no plan.
        """
        total, scale = _whole_total([*self._charges, extra], _rounded_up)
        model.add(total >= math.ceil((floor * (1 - _FLOOR_MARGIN) - self.constant) * scale))

    def minimise(self, model: cp_model.CpModel, cutoff: float) -> float:
        """Make this the model's objective, rule out all values above `cutoff`, and return the least of those."""
        total, self._scale = _whole_total(self._charges, rounded_down)
        model.minimize(total)
        if cutoff - self.constant >= _greatest(self._charges):
            return math.inf
        allowed = math.floor(max(-1, (cutoff - self.constant) * self._scale))
        model.add(total <= allowed)
        return self.value(allowed + 1)

    def value(self, scaled: float) -> float:
        """The true units of a value that the solver reports."""
        return self.constant + max(scaled, 0) / self._scale


def _rounded_up(amount: float) -> int:
    return -rounded_down(-amount)


def _greatest(charges: Sequence[Charge]) -> float:
    return sum(charge.rate * charge.most for charge in charges)


def _whole_total(charges: Sequence[Charge], rounded: Callable[[float], int]) -> tuple[cp_model.LinearExpr, float]:
    """The sum of the charges with whole rates, and the factor by which it is scaled."""
    finest = _GREATEST_TOTAL / (_greatest(charges) or 1.0)
    scale = whole_scale((charge.rate for charge in charges), int(finest)) if finest >= 1 else finest
    amounts, rates = [charge.amount for charge in charges], [rounded(charge.rate * scale) for charge in charges]
    return cp_model.LinearExpr.weighted_sum(amounts, rates), scale
