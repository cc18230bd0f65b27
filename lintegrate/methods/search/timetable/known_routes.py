"""The routes that each OD pair has had, from which the moves get their `Choices`."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lintegrate.jit import kernel
from lintegrate.methods.search.timetable.choices import MAX_CUT_LINKS, Choices, length_of
from lintegrate.methods.search.timetable.state import MAX_CHOICES
from lintegrate.passengers.router import Router
from lintegrate.passengers.sweep import LINK_COUNT, LINKS, MAX_LINKS
from lintegrate.transit.arrays import Floats, Ints

ROUTES_PER_PAIR = 10
_MIXER = 0x2545F4914F6CDD1D
"""An odd multiplier whose bits look random. Multiplying by it and folding the high bits down mixes a hash well."""


class KnownRoutes:
    """Keeps the routes that were last found shortest, under the timetable or under a more hopeful one."""

    def __init__(self, router: Router, weight_per_passenger: float) -> None:
        self.router = router
        legs, pairs = router.legs, len(router.routes)
        links, slots = len(legs.link_activity), pairs * ROUTES_PER_PAIR
        self._weights = weight_per_passenger * router.pairs.passengers
        self._routes = np.zeros((slots, LINKS + MAX_LINKS), dtype=np.int32)
        self._last_found = np.zeros(slots, dtype=np.int64)
        self._latest = np.zeros(pairs, dtype=np.int64)
        self._clock = 0
        self._group_table = np.zeros((2 ** (2 * pairs).bit_length(), 2), dtype=np.int64)
        self.choices = Choices(
            routes=np.zeros_like(self._routes),
            first_route=np.zeros(pairs + 1, dtype=np.int64),
            chosen=np.zeros(pairs, dtype=np.int64),
            weight=np.zeros(pairs),
            first_group=np.zeros(links + 2, dtype=np.int64),
            groups=np.zeros(slots * MAX_LINKS, dtype=np.int32),
            elapsed=np.zeros(len(legs.ride)),
            link_length=np.zeros(links + 1),
            link_row=np.zeros(links + 1, dtype=np.int64),
            changes=np.zeros((MAX_CUT_LINKS + 2, MAX_CHOICES), dtype=np.int32),
            gains=np.zeros(MAX_CHOICES, dtype=np.float32),
            affected=np.zeros(pairs + 1, dtype=np.int64),
            is_affected=np.zeros(pairs, dtype=np.bool_),
        )

    def route(self, lengths: Floats) -> Floats:
        """Route everyone, remember the routes, and return the loads."""
        loads = self.router.route(lengths)
        self._clock += 1
        _remember(self.router.routes, self._routes, self._last_found, self._latest, self._clock)
        return loads

    def offered_links(self) -> Ints:
        """The activities that are links in some route of `choices`."""
        return self.router.legs.link_activity[np.diff(self.choices.first_group)[:-1] > 0]

    def gather_choices(self, lengths: Floats, reach: float) -> None:
        """Set `choices` for passengers who are on the routes last found.

        A route is offered if, without slack on its links, it is at most `reach` longer than the one taken.
        """
        legs, choices = self.router.legs, self.choices
        choices.elapsed[1:] = np.cumsum(np.where(legs.ride >= 0, lengths[legs.ride], 0))[:-1]
        skipped = choices.elapsed[legs.link_head] - choices.elapsed[legs.link_tail]
        choices.link_length[:-1] = lengths[legs.link_activity] - skipped
        choices.first_group[:] = 0
        self._group_table[:] = 0
        least_link_length = np.append(legs.least[legs.link_activity] - skipped, 0.0)
        groups = _group(
            self._routes,
            self._last_found,
            self._latest,
            self._weights,
            least_link_length,
            reach,
            self._group_table,
            choices,
        )
        self.choices = choices._replace(is_affected=np.zeros(groups, dtype=np.bool_))


@kernel
def _remember(found: NDArray[np.int32], known: NDArray[np.int32], last_found: Ints, latest: Ints, clock: int) -> None:
    """Put each pair's route into its slots, in place of the one that was not found for longest."""
    for pair in range(len(found)):
        latest[pair] = -1
        if found[pair, LINK_COUNT] < 0:
            continue
        width, place = LINKS + MAX_LINKS, pair * ROUTES_PER_PAIR
        for slot in range(place, place + ROUTES_PER_PAIR):
            column = 0
            while column < width and known[slot, column] == found[pair, column]:
                column += 1
            if column == width:
                place = slot
                break
            if last_found[slot] < last_found[place]:
                place = slot
        for column in range(width):
            known[place, column] = found[pair, column]
        last_found[place], latest[pair] = clock, place


@kernel
def _group(
    known: NDArray[np.int32],
    last_found: Ints,
    latest: Ints,
    weights: Floats,
    least_link_length: Floats,
    reach: float,
    table: Ints,
    choices: Choices,
) -> int:
    """Merge the pairs whose routes have the same links and differ by the same lengths, and list each link's groups.

    Such pairs react alike to every shift. Each route is hashed with its detour, and a pair's signature is the sum of
    its routes' hashes, so that their order does not matter. `table` is a hash table with linear probing, from a
    signature to its group plus 1. A collision would only make one estimate wrong, never a score.
    """
    groups, used, routes, mask = 0, 0, choices.routes, len(table) - 1
    for pair in range(len(latest)):
        if latest[pair] < 0:
            continue
        taken = length_of(known, latest[pair], choices.elapsed, choices.link_length)
        count, signature, chosen = 0, 0, 0
        for slot in range(pair * ROUTES_PER_PAIR, (pair + 1) * ROUTES_PER_PAIR):
            if not last_found[slot]:
                continue
            detour = length_of(known, slot, choices.elapsed, least_link_length) - taken
            if detour <= reach + 1e-6:
                code = np.int64(np.rint(detour * 16)) * 2 + (slot == latest[pair])
                for column in range(LINKS + MAX_LINKS):
                    routes[used + count, column] = known[slot, column]
                    code = (code + (known[slot, column] if column >= LINK_COUNT else 1)) * _MIXER
                    code ^= code >> 29
                chosen = used + count if slot == latest[pair] else chosen
                count, signature = count + 1, signature + code
        if count < 2:
            continue
        row = signature & mask
        while table[row, 1] and table[row, 0] != signature:
            row = (row + 1) & mask
        if table[row, 1]:
            choices.weight[table[row, 1] - 1] += weights[pair]
        else:
            choices.chosen[groups], choices.weight[groups] = chosen, weights[pair]
            groups, used = groups + 1, used + count
            table[row, 0], table[row, 1], choices.first_route[groups] = signature, groups, used

    # This is a counting sort. The counts begin two places late, so that filling leaves each start in its own place.
    first_group = choices.first_group
    for route in range(used):
        for link in range(routes[route, LINK_COUNT]):
            first_group[routes[route, LINKS + link] + 2] += 1
    for link in range(2, len(first_group)):
        first_group[link] += first_group[link - 1]
    for group in range(groups):
        for route in range(choices.first_route[group], choices.first_route[group + 1]):
            for link in range(routes[route, LINK_COUNT]):
                cursor = routes[route, LINKS + link] + 1
                choices.groups[first_group[cursor]] = group
                first_group[cursor] += 1
    return groups
