"""A bound on the fleet that knows that each series has one shift for the whole day.

The proof. Give each node of the `CopyNetwork` a *potential* from 0 to 1 that falls along no arc. A trip *gains* the
potential of its end less that of its start, and a chain of through-runs counts as one trip. The potential does not fall
between two trips of a vehicle, so all its trips together gain 1 at most. So a plan has at least as many vehicles as
all trips gain. And each series gains at least what it gains with its least gainful shift. The sum of these least gains
is the bound.

The best potentials solve the dual of a linear program, in which each series takes a mix of shifts and vehicles flow
through the network. They are sought with the primal-dual hybrid gradient method, in Halpern's reflected form. The proof
does not rest on that search: its potentials are made to fall nowhere, and their gains are summed in whole numbers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.sparse import csr_array

from lintegrate.day.bound.copies import CopyNetwork
from lintegrate.day.series import Series
from lintegrate.day.trips import Day
from lintegrate.transit.arrays import Flags, Floats, Ints

_ONE = 2**24
"""The potential 1 as a whole number. Sums of such numbers are exact even as floats."""

_STEPS_IN_A_ROUND = 50
_LEAST_ROUNDS, _MOST_ROUNDS = 12, 200

_STEP_RATIO = 2.0
"""Potentials take steps this much longer than usual, and mixes and flows this much shorter, as they are smaller."""

_FAR = 1000.0
"""A distance that no step covers."""


class _Point(NamedTuple):
    """A potential for each node, a share for each shift of each series, and a flow for each arc."""

    potential: Floats
    mix: Floats
    flow: Floats


def rising_bounds(day: Day, series: Series, of_trips: Ints, bound: int, steps: int | None) -> Iterator[int]:
    """After each short round of work, the best bound so far, from `bound` on. It ends when no more is in sight."""
    most_rounds = _MOST_ROUNDS if steps is None else min(_MOST_ROUNDS, steps // _STEPS_IN_A_ROUND)
    for network in CopyNetwork.growing(day, series, of_trips):
        yield bound
        point = _Point(np.zeros(len(network.line)), _nearest_mix(0.0, network.is_allowed), np.zeros(len(network.tail)))
        proved = [0.0]
        for rounds in range(1, most_rounds + 1):
            point = _after_a_round(network, point)
            proved.append(max(proved[-1], least_gain(network, point.potential)))
            bound = max(bound, math.ceil(proved[-1]))
            yield bound
            rise_in_the_later_half = proved[-1] - proved[rounds // 2]
            if rounds >= _LEAST_ROUNDS and proved[-1] + 4 * rise_in_the_later_half <= bound:
                break


def least_gain(network: CopyNetwork, potential: Floats) -> float:
    """The bound that these potentials prove, whatever they are. Where they fall along an arc, they are raised."""
    whole, apart = np.rint(_ONE * potential.clip(0, 1)).astype(np.int64), _ONE * network.line
    while True:
        whole = np.maximum.accumulate(whole + apart) - apart
        falls = np.flatnonzero(whole[network.tail] > whole[network.head])
        if not len(falls):
            break
        np.maximum.at(whole, network.head[falls], whole[network.tail[falls]])
    gains = (network.balance @ whole).reshape(network.is_allowed.shape)
    return float(gains.min(axis=1, where=network.is_allowed, initial=np.inf).sum()) / _ONE


def _after_a_round(network: CopyNetwork, point: _Point) -> _Point:
    """A better point. Each step moves the potentials toward more gain, and the mixes and flows toward less."""
    arcs = _arcs_that_matter(network, point)
    nodes, rows = np.column_stack([network.head[arcs], network.tail[arcs]]).ravel(), 2 * np.arange(len(arcs) + 1)
    rise = csr_array((np.tile([1.0, -1.0], len(arcs)), nodes, rows), shape=(len(arcs), len(network.line)))
    balance, shape, apart = network.balance, network.is_allowed.shape, _FAR * network.line
    balance_at_nodes, inflow = balance.T, rise.T

    # A variable takes shorter steps the more others it touches, which makes the method converge.
    weight = np.maximum(1, abs(balance).sum(axis=0) + abs(rise).sum(axis=0))
    potential_step, flow_step = _STEP_RATIO / weight, 1 / (2 * _STEP_RATIO)
    mix_step = 1 / (_STEP_RATIO * abs(balance).sum(axis=1).reshape(shape).max(axis=1, keepdims=True, initial=1))

    anchor = own = point._replace(flow=point.flow[arcs])
    for step in range(_STEPS_IN_A_ROUND):
        wanted = own.potential + potential_step * (balance_at_nodes @ own.mix.ravel() + inflow @ own.flow)
        potential = (isotonic_regression(wanted + apart, weights=weight).x - apart).clip(0, 1)  # It rises on each line.
        ahead = 2 * potential - own.potential
        mix = _nearest_mix(own.mix - mix_step * (balance @ ahead).reshape(shape), network.is_allowed)
        new = _Point(potential, mix, np.maximum(0, own.flow - flow_step * (rise @ ahead)))
        pull = 1 / (step + 2)
        own = _Point(*((1 - pull) * (2 * to - at) + pull * back for to, at, back in zip(new, own, anchor, strict=True)))
    flow = np.zeros_like(point.flow)
    flow[arcs] = new.flow
    return new._replace(flow=flow)


def _arcs_that_matter(network: CopyNetwork, point: _Point) -> Ints:
    """The arcs with a flow, and from each node those along which the potential falls most."""
    fall = point.potential[network.tail] - point.potential[network.head]
    most = np.full(len(network.line), 1 / _ONE)
    np.maximum.at(most, network.tail, fall)
    return np.flatnonzero((point.flow > 0) | (fall == most[network.tail]))


def _nearest_mix(shares: Floats | float, is_allowed: Flags) -> Floats:
    """For each series, the nearest shares of its allowed shifts that are not negative and sum to 1."""
    shares = np.where(is_allowed, shares, -_FAR)
    excess = (np.cumsum(np.sort(shares)[:, ::-1], axis=1) - 1) / np.arange(1, shares.shape[1] + 1)
    return np.maximum(0, shares - excess.max(axis=1, keepdims=True))
