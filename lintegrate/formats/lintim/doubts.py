"""Warnings about settings that are valid, but may not do what the user expects."""

from __future__ import annotations

import logging
from collections.abc import Sequence

from lintegrate.formats.lintim.keys import KEYS
from lintegrate.formats.lintim.settings import Settings
from lintegrate.formats.tables.text import exists
from lintegrate.transit.trips import TIME_TOLERANCE, Tours, Trip, links_of

logger = logging.getLogger(__name__)

_DEFAULTS_IN_MINUTES = (
    "ean_default_minimal_waiting_time",
    "ean_default_maximal_waiting_time",
    "ean_default_minimal_change_time",
    "ean_change_penalty",
)
_KEYS_OF_NEWER_LINTIM = ("vs_vehicle_speed_level", "filename_depot_file", "vs_distances_rounding_places")
_LONGEST_USUAL_PERIOD_IN_MINUTES = 480


def warn_of_unfollowed(settings: Settings) -> None:
    """Name, in one warning, the settings that would change LinTim's result and do not change ours."""
    instead = {name: key.meaning for name, key in KEYS.items() if not key.followed}
    if settings.text("lintegrate_route_weights") != "lintim":
        estimates = (f"ean_model_weight_{kind}" for kind in ("drive", "wait", "change"))
        instead |= dict.fromkeys(estimates, "routes use it only with `lintegrate_route_weights; lintim`")
    named = [
        f"{name} = {settings.text(name)} ({why})" for name, why in instead.items() if not settings.is_default(name)
    ]
    if settings.integer("lc_common_frequency_divisor") < 1:
        named.append("lc_common_frequency_divisor below 1 (no divisors are tried)")
    if named:
        logger.warning("Settings that are not followed: %s.", "; ".join(named))


def warn_of_units(settings: Settings) -> None:
    """Warn where a time in a LinTim dataset's settings may be meant in another unit than the one it is read in."""
    units_per_minute, period = settings.number("time_units_per_minute"), settings.integer("period_length")
    unset = [key for key in _DEFAULTS_IN_MINUTES if not settings.is_chosen(key)]
    if units_per_minute != 1 and unset:
        # This one only enters a statistic, so it is not worth a warning by itself.
        unset += [] if settings.is_chosen("ptn_stop_waiting_time") else ["ptn_stop_waiting_time"]
        logger.warning(
            "time_units_per_minute is %g, but these keys keep defaults that were meant for minutes: %s. "
            "Set them in time units.",
            units_per_minute,
            "; ".join(
                f"{key} = {settings.text(key)}, which is {settings.number(key) * 60 / units_per_minute:g} s"
                for key in unset
            ),
        )
    if period > _LONGEST_USUAL_PERIOD_IN_MINUTES and not settings.is_chosen("time_units_per_minute"):
        logger.warning(
            "period_length is %d and time_units_per_minute is not set, so the period is taken to last %g hours. "
            "Set time_units_per_minute to 60 if the times are seconds, or to 1 if they are minutes.",
            period,
            period / 60,
        )
    turn_over = settings.integer("vs_turn_over_time")
    is_stated = units_per_minute == 60 or settings.is_chosen("lintegrate_turn_over_unit")
    if turn_over and not is_stated and (sign := _sign_of_newer_lintim(settings)):
        logger.warning(
            "vs_turn_over_time is read as %d time units, which is %g s. But %s comes from a newer LinTim, whose "
            "vehicle scheduling reads it as %d s. Set lintegrate_turn_over_unit to seconds or to time_units.",
            turn_over,
            turn_over * 60 / units_per_minute,
            sign,
            turn_over,
        )


def warn_of_short_turnarounds(settings: Settings, trips: Sequence[Trip], tours: Tours) -> None:
    """Warn if a stored vehicle schedule keeps the turn-over only if that counts seconds, as in a newer LinTim."""
    turn_over = settings.integer("vs_turn_over_time")
    if settings.is_chosen("lintegrate_turn_over_unit") or _sign_of_newer_lintim(settings):
        return  # The unit is known, or `warn_of_units` has spoken.
    shortest = min((trips[later].start - trips[earlier].end for earlier, later in links_of(tours)), default=turn_over)
    if turn_over * settings.number("time_units_per_minute") / 60 <= shortest + TIME_TOLERANCE < turn_over:
        logger.warning(
            "The stored vehicle schedule keeps a vs_turn_over_time of %d seconds, but not one of %d time units. "
            "If a newer LinTim made it, set lintegrate_turn_over_unit to seconds.",
            turn_over,
            turn_over,
        )


def _sign_of_newer_lintim(settings: Settings) -> str | None:
    """A key or a file that LinTim 2021.10 does not have, if there is one."""
    if exists(depots := settings.path("filename_depot_file")):
        return depots.name
    if (settings.given("vs_depot_index") or "").startswith("["):
        return "the list in vs_depot_index"
    return next((key for key in _KEYS_OF_NEWER_LINTIM if settings.given(key) is not None), None)
