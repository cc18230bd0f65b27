"""The figures under which a day is planned and scored. Each is a setting."""

from __future__ import annotations

import difflib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from lintegrate.errors import Fault, InputError

MINUTE, HOUR = 60, 3600
USUAL_PROFILE = (0, 0, 0, 0, 0, 0, 4, 10, 10, 6, 5, 5, 6, 6, 7, 9, 9, 8, 6, 4, 3, 2)
LAST_HOUR = 47
"""The last hour of a service day in which a passenger may want to leave."""


def _setting(default: float, least: float, most: float) -> Any:
    return field(default=default, metadata={"range": (least, most)})


@dataclass(frozen=True)
class DayRules:
    """What may change on a day, what it costs, and how passengers travel. docs/day-rules.md explains each figure.

    Times are in minutes, distances in metres, speeds in km/h, and `recovery` and `mean_delay` in per cent of a trip's
    running time. `hourly_profile` says in what proportions passengers want to leave in the hours from midnight on.
    """

    max_shift: int = _setting(5, 0, 30)
    keep_span: bool = False
    recovery: float = _setting(10.0, 0, 100)
    min_recovery: float = _setting(3.0, 0, 240)
    detour: float = _setting(1.3, 1, 10)
    empty_speed: float = _setting(25.0, 1, 200)
    same_place: float = _setting(400.0, 0, 10_000)

    vehicle_cost: float = _setting(300.0, 0, 10**7)
    hour_cost: float = _setting(40.0, 0, 10**6)
    empty_km_cost: float = _setting(1.0, 0, 10**5)
    route_change_cost: float = _setting(3.0, 0, 10**5)
    paid_wait: float = _setting(60.0, 0, 2880)
    depot_stay: float = _setting(30.0, 0, 2880)

    change_time: float = _setting(2.0, 0, 60)
    change_penalty: float = _setting(5.0, 0, 120)
    timed_wait: float = _setting(5.0, 0, 60)
    walk_distance: float = _setting(400.0, 0, 2000)
    walk_speed: float = _setting(4.5, 0.5, 30)
    longest_journey: float = _setting(180.0, 10, 360)
    hourly_profile: tuple[float, ...] = USUAL_PROFILE
    passengers_per_trip: float = _setting(20.0, 0.01, 10**4)

    mean_delay: float = _setting(5.0, 0, 100)
    late_after: float = _setting(3.0, 0, 60)
    more_late: float = _setting(1.0, 0, 100)

    def __post_init__(self) -> None:
        faults = []
        for setting in fields(self):
            if "range" in setting.metadata:
                (least, most), value = setting.metadata["range"], getattr(self, setting.name)
                kind = "whole number" if isinstance(setting.default, int) else "number"
                if not least <= value <= most or (kind != "number" and value != int(value)):
                    remedy = f"Give a {kind} from {least:,} to {most:,}"
                    faults.append(Fault(f"{setting.name} cannot be {value:g}", remedy))
        shares = self.hourly_profile
        if len(shares) > LAST_HOUR + 1 or not any(shares) or min(shares) < 0 or not math.isfinite(sum(shares)):
            remedy = f"Give up to {LAST_HOUR + 1} shares, for the hours from midnight on, and at least one above 0"
            faults.append(Fault("hourly_profile cannot be used", remedy))
        if faults:
            raise InputError(*faults)
        object.__setattr__(self, "max_shift", int(self.max_shift))

    def with_settings(self, settings: Mapping[str, object]) -> DayRules:
        """These rules with some of them changed by name. A value may be text, as `--set` gives it."""
        defaults = {setting.name: setting.default for setting in fields(self)}
        values, faults = {}, []
        for key, text in settings.items():
            name = key.replace("-", "_")
            if name not in defaults:
                near = difflib.get_close_matches(name, defaults, 1)
                remedy = f"Did you mean {near[0]}? If not, choose" if near else "Choose"
                faults.append(Fault(f"A day has no setting {key!r}", f"{remedy} one of {', '.join(defaults)}"))
                continue
            try:
                values[name] = _parsed(str(text), defaults[name])
            except (ValueError, KeyError):
                example = str(defaults[name]).lower().strip("()").replace(" ", "")
                faults.append(Fault(f"{name} cannot be {text!r}", f"Write it as in {name}={example}"))
        if faults:
            raise InputError(*faults)
        return replace(self, **values)


def _parsed(text: str, default: object) -> Any:
    if isinstance(default, bool):
        return {"true": True, "false": False}[text.lower()]
    return tuple(map(float, text.strip("()[],").split(","))) if isinstance(default, tuple) else float(text)
