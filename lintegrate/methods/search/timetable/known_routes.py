"""The routes that each OD pair has had, from which the moves get their `Choices`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lintegrate.jit import ZERO, inner, kernel
from lintegrate.kernels.lanes import LANES, rows_of_lanes
from lintegrate.methods.search.timetable.choices import LOOK_AHEAD, MOST_SLACK_STEPS, Choices, length_of, swap_routes
from lintegrate.methods.search.timetable.graph import ShiftGraph
from lintegrate.methods.search.timetable.state import MAX_CHOICES
from lintegrate.passengers.router import Router
from lintegrate.passengers.sweep import LINK_COUNT, LINKS, MAX_LINKS
from lintegrate.transit.arrays import Flags, Floats, Ints, group_starts

_FEWEST_SLOTS, _MOST_SLOTS, _SLOTS_IN_ALL = 10, 24, 2_500_000
"""Each OD pair has a slot for each route that it keeps. With many pairs there are fewer of them, to save memory."""
_FADING, _FORGOTTEN = 0.99, 1e-3
"""A route's worth is how often it was found. It shrinks by the factor with every routing, until it is forgotten."""
_SAMPLED_PER_SERVICE = 30
_MOST_SAMPLED_SHARE = 0.4
"""A larger sample of the groups would not save the time that it takes."""
_MIXER = 0x2545F4914F6CDD1D
"""An odd multiplier whose bits look random. Multiplying by it and folding the high bits down mixes a hash well."""


class KnownRoutes:
    """Keeps the routes that were most often found shortest, under the timetable or under an imagined one."""

    def __init__(self, router: Router, graph: ShiftGraph, weight_per_passenger: float) -> None:
        self.router = router
        legs, pairs, services = router.legs, len(router.routes), len(graph.partner)
        self.slots_per_pair = max(_FEWEST_SLOTS, min(_MOST_SLOTS, _SLOTS_IN_ALL // max(1, pairs)))
        links, slots = len(legs.link_activity), pairs * self.slots_per_pair
        self._weights = weight_per_passenger * router.pairs.passengers
        self._routes = np.zeros((slots, LINKS + MAX_LINKS), dtype=np.int32)
        self._worth = np.zeros((pairs, self.slots_per_pair), dtype=np.float32)
        self._fingerprints = np.zeros((pairs, self.slots_per_pair), dtype=np.int32)
        self._latest = np.zeros(pairs, dtype=np.int64)
        self._group_table = np.zeros((2 ** (2 * pairs).bit_length(), 2), dtype=np.int64)
        self._group_weight = np.zeros(pairs)
        self._link_code = np.append(np.random.default_rng(0).integers(2**62, size=links), 0)
        self._link_services = graph.service[np.column_stack([graph.tail, graph.head])[legs.link_activity]]
        self._ends_by_service = np.argsort(self._link_services.ravel(), kind="stable")
        most_slack = graph.period * legs.rate[legs.link_activity].max(initial=1e-9)
        self.choices = Choices(
            routes=np.zeros(self._routes.shape, dtype=np.int32),
            first_route=np.zeros(pairs + 1, dtype=np.int64),
            weight=self._group_weight[:0],
            sample_weight=np.zeros(0),
            has_sample=False,
            groups=np.zeros(slots * (MAX_LINKS + 1), dtype=np.int32),
            first_group=np.zeros(2 * services + 2, dtype=np.int64),
            links=np.zeros(0, dtype=np.int64),
            first_link=np.zeros(services + 1, dtype=np.int64),
            scale=float(2.0 ** np.floor(np.log2(MOST_SLACK_STEPS / most_slack))),
            detour=np.zeros(slots, dtype=np.int16),
            slack=np.zeros((links + 1, 2), dtype=np.uint32),
            shifted_slack=rows_of_lanes(links + 1, np.int16),
            elapsed=np.zeros(len(legs.ride)),
            link_length=np.zeros(links + 1),
            lengths=np.zeros(self.slots_per_pair),
            shifted_by=np.zeros(LANES, dtype=np.float32),
            gains=rows_of_lanes(MAX_CHOICES // LANES, np.float32),
            totals=np.zeros(MAX_CHOICES),
            cut_links=np.zeros(links + 2, dtype=np.int64),
            affected=np.zeros(pairs + LOOK_AHEAD, dtype=np.uint32),
            is_affected=np.zeros(pairs, dtype=np.bool_),
        )

    def route(self, lengths: Floats) -> Floats:
        """Route everyone, remember the routes, and return the loads."""
        loads = self.router.route(lengths)
        _remember(self.router.routes, self._routes, self._fingerprints, self._worth, self._latest)
        return loads

    def gather_choices(self, lengths: Floats, reach: float, rng: np.random.Generator) -> None:
        """Set `choices` for passengers who are on the routes last found.

        A route is offered if, without slack on its links, it is at most `reach` longer than the one taken.
        """
        legs, choices = self.router.legs, self.choices._replace(weight=self._group_weight)
        choices.elapsed[1:] = np.cumsum(np.where(legs.ride >= 0, lengths[legs.ride], 0))[:-1]
        skipped = choices.elapsed[legs.link_head] - choices.elapsed[legs.link_tail]
        choices.link_length[:-1] = legs.least[legs.link_activity] - skipped
        link_slack = np.append((lengths - legs.least)[legs.link_activity], 0.0)
        self._group_table[:] = 0
        known = (self._routes, self._worth, self._latest, self._weights)
        groups = _group(*known, link_slack, self._link_code, reach, self._group_table, choices)
        choices = _with_sample(choices._replace(weight=self._group_weight[:groups]), rng)

        uses, is_offered = np.zeros(len(link_slack), dtype=np.int32), np.zeros(len(link_slack), dtype=np.bool_)
        found = np.empty(choices.first_route[groups] * (MAX_LINKS + 1) + 1, dtype=np.int32)
        last_group = np.full(len(choices.first_link), -1)
        _list_by_service(choices, self._link_services, uses, is_offered, last_group, found, np.empty(groups, np.int64))
        ends = self._ends_by_service[is_offered[self._ends_by_service // 2]]
        first_link = group_starts(self._link_services.ravel()[ends], len(choices.first_link) - 1)
        self.choices = choices._replace(links=ends // 2, first_link=first_link)


def _with_sample(choices: Choices, rng: np.random.Generator) -> Choices:
    """Draw groups with chances in proportion to their weights. Each counts its weight over its chance."""
    weight, size = choices.weight, _SAMPLED_PER_SERVICE * (len(choices.first_link) - 1)
    if size >= _MOST_SAMPLED_SHARE * len(weight):
        return choices._replace(sample_weight=weight, has_sample=False)
    certain = weight.sum() / size
    is_drawn = np.diff(np.floor(np.cumsum(np.minimum(1, weight / certain)) + rng.random()), prepend=0) > 0
    return choices._replace(sample_weight=is_drawn * np.maximum(weight, certain), has_sample=True)


@kernel
def _remember(
    found: NDArray[np.int32],
    known: NDArray[np.int32],
    fingerprints: NDArray[np.int32],
    worth: NDArray[np.float32],
    latest: Ints,
) -> None:
    """Add 1 to the worth of each pair's route. A new route takes the slot of the one that is worth least.

    A route is recognised by a hash. If two share one, the later replaces the earlier, which does no harm.
    """
    width, slots = LINKS + MAX_LINKS, worth.shape[1]
    for pair in range(len(found)):
        latest[pair] = -1
        if found[pair, LINK_COUNT] < 0:
            continue
        mixed = 0
        for column in range(width):
            mixed = (mixed + found[pair, column] + 1) * _MIXER
        fingerprint, place = np.int32(mixed >> 32), -1
        for slot in range(slots):
            worth[pair, slot] *= np.float32(_FADING) if worth[pair, slot] > _FORGOTTEN else np.float32(0)
            place = max(place, slot if fingerprints[pair, slot] == fingerprint else -1)
        if place < 0:
            place = 0
            for slot in range(1, slots):
                place = slot if worth[pair, slot] < worth[pair, place] else place
            fingerprints[pair, place], worth[pair, place] = fingerprint, 0
        worth[pair, place] += 1
        latest[pair] = pair * slots + place
        for column in range(width):
            known[pair * slots + place, column] = found[pair, column]


@kernel
def _group(
    known: NDArray[np.int32],
    worth: NDArray[np.float32],
    latest: Ints,
    weights: Floats,
    link_slack: Floats,
    link_code: Ints,
    reach: float,
    table: Ints,
    choices: Choices,
) -> int:
    """Merge the pairs whose routes differ by the same links and the same lengths, and return the number of groups.

    Such pairs react alike to every shift. A route's code is the sum of its links' codes, so the links that it shares
    with the route taken drop out of their difference. That is hashed with the detour, and a pair's signature is the
    sum of its routes' hashes, so that their order does not matter. `table` is a hash table with linear probing, from a
    signature to its group plus 1. A collision would only make one estimate wrong, never a score.
    """
    groups, used, routes, mask, slots = ZERO, ZERO, choices.routes, len(table) - 1, worth.shape[1]
    for pair in range(len(latest)):
        taken = latest[pair]
        if taken < 0:
            continue
        least = length_of(known, taken, choices.elapsed, choices.link_length)
        taken_code, most_detour = _sum_over_links(known, taken, link_code), reach + 1e-6
        most_detour += _sum_over_links(known, taken, link_slack)
        count, signature, chosen = 0, 0, ZERO
        for slot in range(pair * slots, (pair + 1) * slots):
            if not worth[pair, slot - pair * slots]:
                continue
            detour = length_of(known, slot, choices.elapsed, choices.link_length) - least
            code = (_sum_over_links(known, slot, link_code) - taken_code + np.int64(np.rint(detour * 16))) * _MIXER
            for column in range(LINKS + MAX_LINKS):
                routes[np.uint64(used + count), column] = known[np.uint64(slot), column]
            chosen = used + count if slot == taken else chosen
            is_offered = detour <= most_detour
            count, signature = count + is_offered, signature + is_offered * (code ^ code >> 29)
        if count < 2:
            continue
        row = signature & mask
        while table[row, 1] and table[row, 0] != signature:
            row = (row + 1) & mask
        if table[row, 1]:
            choices.weight[table[row, 1] - 1] += weights[pair]
        else:
            swap_routes(routes, used, chosen)
            choices.weight[groups] = weights[pair]
            groups, used = groups + 1, used + count
            table[row, 0], table[row, 1], choices.first_route[groups] = signature, groups, used
    return groups


@inner
def _sum_over_links(routes: NDArray[np.int32], route: int, values: NDArray[Any]) -> Any:
    total = values[np.uint32(routes[route, LINKS])]
    for column in range(LINKS + 1, LINKS + MAX_LINKS):
        total += values[np.uint32(routes[route, column])]
    return total


@kernel
def _list_by_service(
    choices: Choices,
    link_services: Ints,
    uses: NDArray[np.int32],
    is_offered: Flags,
    last_group: Ints,
    found: NDArray[np.int32],
    found_until: Ints,
) -> None:
    """List each group under the services at the ends of its links, and mark those links in `is_offered`.

    A link that all routes of a group share cannot change its choice, and does not count. The other arrays are working
    space: `uses` must hold 0, and `last_group` −1.
    """
    routes, first_group, count = choices.routes, choices.first_group, 0
    for group in range(len(choices.weight)):
        first, last = choices.first_route[group], choices.first_route[group + 1]
        for route in range(first, last):
            for link in routes[route, LINKS : LINKS + routes[route, LINK_COUNT]]:
                uses[np.uint32(link)] += 1
        for route in range(first, last):
            for link in routes[route, LINKS : LINKS + routes[route, LINK_COUNT]]:
                counts = 0 < uses[np.uint32(link)] < last - first
                uses[np.uint32(link)], is_offered[np.uint32(link)] = 0, True
                for end in range(2):
                    service = np.uint32(link_services[np.uint32(link), end])
                    found[np.uint64(count)] = 2 * service + (choices.sample_weight[group] == 0)
                    count += counts & (last_group[service] != group)
                    last_group[service] = group if counts else last_group[service]
        found_until[group] = count

    # This is a counting sort. The counts begin two places late, so that filling leaves each start in its own place.
    for part in range(len(first_group)):
        first_group[part] = 0
    for part in found[:count]:
        first_group[part + 2] += 1
    for part in range(2, len(first_group)):
        first_group[part] += first_group[part - 1]
    for group in range(len(choices.weight)):
        for part in found[found_until[group - 1] if group else 0 : found_until[group]]:
            choices.groups[first_group[part + 1]] = group
            first_group[part + 1] += 1
