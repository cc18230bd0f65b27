"""How hard to try: the user's choices, and how they combine with a dataset's own solver settings."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from lintegrate.errors import Fault, InputError
from lintegrate.methods.options import BlockLimits, MethodName, SolveOptions
from lintegrate.process.budget import Budget, available_threads
from lintegrate.version import build

if TYPE_CHECKING:
    from lintegrate.formats.dataset import Dataset

logger = logging.getLogger(__name__)

SOLVERS = ("highs", "cbc", "gurobi")
RANGES = {
    "time_limit": (0, 10**7),
    "gap": (0, 1),
    "threads": (1, 1024),
    "seed": (0, 2**31 - 1),
    "iterations": (1, 10**15),
}
"""The least and the greatest value of each number."""
_GREATEST_WEIGHT = 10**9
_KEY_OF_OPTION = {
    **{name: f"lintegrate_{name}" for name in ("max_frequency", "max_vehicles", "trips", "ties", "baseline")},
    **{name: f"lintegrate_{name}" for name in ("weights", "value_of_time", "new_lines", "max_lines", "line_stops")},
    **{name: f"lintegrate_{name}_factor" for name in ("origin_wait", "crowding")},
}


def checked_weights(weights: Sequence[float]) -> tuple[float, ...]:
    """The user's λ1, λ3 and λ4 as numbers. Raises an `InputError` if they cannot be used."""
    if len(weights) != 3 or not all(0 <= weight <= _GREATEST_WEIGHT for weight in weights):
        remedy = f"Give three numbers from 0 to {_GREATEST_WEIGHT:,} for line cost, travel time and operating cost"
        raise InputError(Fault(f"The weights {','.join(f'{weight:g}' for weight in weights)} cannot be used", remedy))
    return tuple(map(float, weights))


def settings_of(options: Mapping[str, Any]) -> dict[str, str]:
    """The settings that stand for these options. Options that are `None` or have no key are left out."""
    given = {name: options[name] for name in _KEY_OF_OPTION if options.get(name) is not None}
    if "weights" in given and "value_of_time" in given:
        raise InputError(Fault("--weights and --value-of-time both say what travel time counts", "Give one of them"))
    if given.get("crowding") and given.get("origin_wait") == 0:
        cause = "--crowding needs the wait at the origin, which decides how many passengers take each vehicle"
        raise InputError(Fault(cause, "Give an --origin-wait above 0, or leave it out"))
    if isinstance(value := given.get("value_of_time"), int | float) and value < 0:  # A setting would take it for none.
        raise InputError(Fault(f"The value of time cannot be {value}", "Give 0 or more"))
    if given.get("origin_wait") == 0:  # Crowding in the dataset's settings would switch the wait on again.
        given["crowding"] = 0
    if "weights" in given:  # A value of time in the dataset's settings would win over them.
        given |= {"weights": ",".join(map(str, given["weights"])), "value_of_time": -1}
    if "new_lines" in given:
        given["new_lines"] = str(given["new_lines"]).lower()
    if isinstance(given.get("line_stops"), tuple | list):
        given["line_stops"] = "-".join(map(str, given["line_stops"]))
    return {_KEY_OF_OPTION[name]: str(value) for name, value in given.items()}


@dataclass(frozen=True)
class Effort:
    """The method and the limits of a run. Whatever is `None` is left to the dataset's settings.

    Attributes
    ----------
    method
        "milp" solves every block as an integer program, "search" by the heuristic; "auto" picks and combines.
    solver
        "highs", "cbc" or "gurobi". One that cannot solve the model here is an error.
    time_limit
        Wall-clock seconds, used up unless the optimum is proved. Without it a run ends once it stops improving.
    gap
        The relative gap at which a block counts as optimal.
    iterations
        Moves per search thread. The same seed, threads and iterations give the same plan.
    lp_folder
        Where LP files go if a `*_write_lp_file` setting asks for them. Default: the dataset's folder.
    """

    method: MethodName = "auto"
    solver: str | None = None
    time_limit: float | None = None
    gap: float | None = None
    threads: int | None = None
    seed: int = 0
    iterations: int | None = None
    lp_folder: Path | None = None

    def __post_init__(self) -> None:
        faults = [
            Fault(f"{name.replace('_', ' ')} cannot be {value}", f"Give a number from {least} to {most:,}")
            for name, (least, most) in RANGES.items()
            if (value := getattr(self, name)) is not None and not least <= value <= most
        ]
        for name, value, known in (("method", self.method, get_args(MethodName)), ("solver", self.solver, SOLVERS)):
            if value is not None and value not in known:
                faults.append(Fault(f"There is no {name} {value!r}", f"Choose one of {', '.join(known)}"))
        if faults:
            raise InputError(*faults)

    def after(self, seconds: float) -> Effort:
        """The same effort with this much of its time gone."""
        return self if self.time_limit is None else replace(self, time_limit=max(0.0, self.time_limit - seconds))

    def conditions(self) -> dict[str, Any]:
        """What a quoted result must name, so that it can be repeated. A limit that was not given is `None`."""
        limits = {"time_limit": self.time_limit, "iterations": self.iterations, "gap_limit": self.gap}
        threads = self.threads or available_threads()
        return {"release": build(), "method": self.method, "seed": self.seed, **limits, "threads": threads}

    def budget(self, **watching: Any) -> Budget:
        """A budget that starts now. `watching` may hold its `interrupt` and `report`."""
        limits = {"gap": self.gap or 0.0, "threads": self.threads or available_threads()}
        return Budget.of(self.time_limit, seed=self.seed, iterations=self.iterations, **limits, **watching)

    def options(self, dataset: Dataset) -> SolveOptions:
        """The dataset's settings for each block, without those that a choice made here overrules."""
        chosen = {"solver": self.solver, "seconds": self.time_limit, "gap": self.gap, "threads": self.threads}
        overruled = {name: None for name, value in chosen.items() if value is not None}
        folder, limits = Path(self.lp_folder or dataset.settings.folder), {}
        for first, last in combinations_with_replacement(range(1, 5), 2):
            own = BlockLimits(**dataset.limits_for(first, last) | overruled)
            limits[first, last] = replace(own, lp_file=own.lp_file and folder / own.lp_file)
        unwritten = {own.lp_file.name for (_, last), own in limits.items() if own.lp_file and last > 1}
        if unwritten and self.method != "milp":
            text = "Only --method milp writes %s. `lintegrate model K-L --file FILE` writes a program without solving."
            logger.warning(text, ", ".join(sorted(unwritten)))
        return SolveOptions(self.method, self.solver, limits)
