"""A batch file, checked, and the runs that it asks for."""

from __future__ import annotations

import hashlib
import math
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from difflib import get_close_matches
from itertools import combinations, product
from pathlib import Path
from typing import Any

from lintegrate.errors import Fault, InputError
from lintegrate.formats.lintim.folder import dataset_folder
from lintegrate.planning.effort import Effort
from lintegrate.planning.pipeline import ORDERS, Pipeline, order_name

VERSION = 1
MAX_RUNS = 100_000
_INTEGRATED = (*(f"int {first}-{last}" for first, last in combinations(range(1, 5), 2)), "int 1-2+3-4")
PIPELINES = ("seq", "full", *_INTEGRATED, "compare", "timetable")
BASELINE_KEY = "lintegrate_baseline"
_MAX_FREQUENCY_KEY = "lintegrate_max_frequency"
SETTING_OF = {
    "value_of_time": "lintegrate_value_of_time",
    "origin_wait": "lintegrate_origin_wait_factor",
    "crowding": "lintegrate_crowding_factor",
    "new_lines": "lintegrate_new_lines",
    "max_lines": "lintegrate_max_lines",
    "line_stops": "lintegrate_line_stops",
    "ties": "lintegrate_ties",
    "baseline": BASELINE_KEY,
}
"""The keys of a batch file that stand for a setting of every dataset."""

_FLAGS = ("keep", "order", "iterate", "orders")
"""The keys that stand for an option of the command."""
_PIPELINES_OF_KEY = {
    **dict.fromkeys(("ties", "baseline", "orders"), ("compare",)),
    **dict.fromkeys(("order", "iterate"), ("seq",)),
    "keep": (*_INTEGRATED, "timetable"),
}
"""The keys that bear on some pipelines only."""
_NOT_SWEPT = ("version", "datasets", "pipelines", "weights", "seeds", "strict", "settings")
_LONGEST_IN_NAME = 24

Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Experiment:
    """One command on one dataset.

    Attributes
    ----------
    weights
        They are `None` for the dataset's own.
    settings
        LinTim's keys and ours, on top of those of the dataset.
    flags
        Further options of the command, each with its value or with "true".
    swept
        The run's value of each key for which the batch file has a list.
    keeps_plan
        Whether the run builds on the plan that is stored in the dataset.
    """

    dataset: str
    pipeline: str
    weights: tuple[float, ...] | None
    effort: Effort
    settings: Pairs = ()
    flags: Pairs = ()
    swept: Pairs = ()
    keeps_plan: bool = False

    @property
    def name(self) -> str:
        """The name of the run's folder."""
        weights = ["w" + "_".join(self._weight_texts)] if self.weights else []
        swept = [f"{_in_name(key, len(key))}={_in_name(value)}" for key, value in self.swept]
        return "-".join([self.dataset, self.pipeline.replace(" ", ""), *weights, *swept, f"seed{self.effort.seed}"])

    @property
    def arguments(self) -> tuple[str, ...]:
        """The command line, without its dataset and output folder."""
        options = asdict(self.effort) | {"weights": ",".join(self._weight_texts) or None}
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items() if value is not None]
        flags += [f"--{name}" if value == "true" else f"--{name}={value}" for name, value in self.flags]
        return (*self.pipeline.split(), *flags)

    @property
    def stages(self) -> Pipeline:
        """The pipeline that the command runs, or one that stands for those of a comparison."""
        flags = dict(self.flags)
        if self.pipeline == "compare":
            return Pipeline.of_study("orders" in flags)
        return Pipeline.named(self.pipeline).in_order(flags.get("order"), "iterate" in flags)

    @property
    def title(self) -> str:
        """The pipeline's name in the table, where `seq` in another order is called as a comparison calls it."""
        return order_name(self.stages.order, self.stages.iterates) if self.pipeline == "seq" else self.pipeline

    @property
    def _weight_texts(self) -> list[str]:
        return [repr(weight).removesuffix(".0") for weight in self.weights or ()]


@dataclass(frozen=True)
class Batch:
    """What a batch file asks for.

    Attributes
    ----------
    datasets
        The paths, by their names in the table.
    runs
        The runs in the order of the table.
    strict
        Whether a single run without a plan makes the whole batch count as failed.
    """

    datasets: Mapping[str, Path]
    runs: tuple[Experiment, ...]
    strict: bool = False


def _in_name(text: str, longest: int = _LONGEST_IN_NAME) -> str:
    """The text as a part of a folder's name. One that is long, or that a file system might alter, gets a digest."""
    plain = re.sub(r"[^a-z0-9_.,-]", "_", text.lower())[-longest:]
    return text if plain == text else f"{plain}~{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def _as_text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _is_factor(value: Any) -> bool:
    return _is_number(value) and 0 <= value <= 1e9


def _is_whole(value: Any) -> bool:
    return type(value) is int


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _are_weights(value: Any) -> bool:
    return _list_of(_is_factor)(value) and len(value) == 3


def _are_settings(value: Any) -> bool:
    plain = _list_of(lambda item: isinstance(item, str | int | float))
    return isinstance(value, dict) and all(plain(_listed(item)) for item in value.values())


def _list_of(fits: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, list) and bool(value) and all(map(fits, value))


_SWITCH = (lambda value: isinstance(value, bool), "true or false")
_KEYS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "version": (lambda value: _is_whole(value) and value == VERSION, f"{VERSION}, the version that this release reads"),
    "datasets": (_list_of(_is_text), 'a list of paths from this file, such as ["town"]'),
    "pipelines": (_list_of(lambda value: value in PIPELINES), f"a list out of {', '.join(map(repr, PIPELINES))}"),
    "weights": (_list_of(_are_weights), "a list of three numbers each, from 0 to 1e9, such as [[0, 10, 1]]"),
    "seeds": (_list_of(_is_whole), "a list of whole numbers, such as [0, 1, 2]"),
    "method": (_is_text, 'a name, such as "milp"'),
    "solver": (_is_text, 'a name, such as "cbc"'),
    "time_limit": (_is_number, "a number of seconds"),
    "gap": (_is_number, "a number"),
    "threads": (_is_whole, "a whole number"),
    "iterations": (_is_whole, "a whole number"),
    "value_of_time": (_is_factor, "the money that a passenger's hour is worth, from 0 to 1e9"),
    "origin_wait": (_is_factor, "a number from 0 to 1e9"),
    "crowding": (_is_factor, "a number from 0 to 1e9"),
    "new_lines": _SWITCH,
    "max_lines": (lambda value: _is_whole(value) and value > 0, "a whole number above 0"),
    "line_stops": (_is_text, 'the least and the most stops of a new line, such as "5-20"'),
    "ties": (lambda value: _is_whole(value) and value > 0, "a whole number above 0"),
    "baseline": (_is_text, 'the path from this file to a dataset that holds a plan, such as "today"'),
    "keep": _SWITCH,
    "order": (lambda value: value in ORDERS, f"one of {', '.join(map(repr, ORDERS))}"),
    "iterate": _SWITCH,
    "orders": _SWITCH,
    "strict": _SWITCH,
    "settings": (_are_settings, "a table of LinTim's keys with plain values, or lists of them"),
}


def read_batch(
    file: Path, datasets: Sequence[Path] = (), time_limit: float | None = None, max_frequency: int | None = None
) -> Batch:
    """Read a batch file. The other arguments replace what it says, if they are given."""
    try:
        text = file.read_text(encoding="utf-8-sig")
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(Fault(f"this is not TOML ({error})", "Correct it, and save it as UTF-8", file)) from None
    required = ("version", "pipelines") if datasets else ("version", "pipelines", "datasets")
    if faults := list(_faults(table, required, file, text)):
        raise InputError(*faults)
    paths = dataset_names(datasets or [file.parent / path for path in table["datasets"]])
    weights = [row and tuple(map(float, row)) for row in table.get("weights", [None])]
    seeds, forced = table.get("seeds", [0]), {}
    if time_limit is not None:
        table["time_limit"] = time_limit
    if max_frequency is not None:
        forced[_MAX_FREQUENCY_KEY] = str(max_frequency)
        if _MAX_FREQUENCY_KEY in table.get("settings", {}):  # It must not be swept then.
            table["settings"][_MAX_FREQUENCY_KEY] = max_frequency
    sweeps = {pipeline: _sweeps(table, pipeline) for pipeline in table["pipelines"]}
    count = len(paths) * len(weights) * len(seeds) * sum(math.prod(map(len, own.values())) for own in sweeps.values())
    if count > MAX_RUNS:
        raise InputError(Fault(f"this asks for {count:,} runs", f"Split it into batches of up to {MAX_RUNS:,}", file))
    try:
        runs = [
            _run(table, file, forced, dataset, pipeline, row, dict(zip(own, values, strict=True)), seed)
            for dataset, (pipeline, own), row in product(paths, sweeps.items(), weights)
            for values, seed in product(product(*own.values()), seeds)
        ]
    except InputError as error:
        raise InputError(*(replace(fault, file=file) for fault in error.faults)) from None
    return Batch(paths, tuple(dict.fromkeys(runs)), table.get("strict", False))


def _bears_on(key: str, pipeline: str) -> bool:
    return pipeline in _PIPELINES_OF_KEY.get(key, PIPELINES)


def _sweeps(table: Mapping[str, Any], pipeline: str) -> dict[str, list[Any]]:
    """The options and the settings that have a list of values and bear on this pipeline, in alphabetical order."""
    options = {key: value for key, value in table.items() if key not in _NOT_SWEPT and _bears_on(key, pipeline)}
    given = table.get("settings", {}) | options
    return {key: given[key] for key in sorted(given) if isinstance(given[key], list)}


def _run(
    table: Mapping[str, Any],
    file: Path,
    forced: Mapping[str, str],
    dataset: str,
    pipeline: str,
    weights: tuple[float, ...] | None,
    chosen: Mapping[str, Any],
    seed: int,
) -> Experiment:
    """The run that takes the `chosen` value out of each list. The `forced` settings win over all others."""

    def picked(values: Mapping[str, Any]) -> dict[str, Any]:
        single = {key: chosen.get(key, value) if isinstance(value, list) else value for key, value in values.items()}
        return {key: value for key, value in single.items() if not isinstance(value, list)}

    own = picked(table) | {"settings": picked(table.get("settings", {}))}
    limits: dict[str, Any] = {"threads": 1} | {each.name: own[each.name] for each in fields(Effort) if each.name in own}
    if "time_limit" in limits:
        limits["time_limit"] = float(limits["time_limit"])
    options = {key: own[key] for key in _FLAGS if own.get(key) and _bears_on(key, pipeline)}
    keeps_plan = "keep" in options
    if pipeline == "timetable":  # That command keeps the earlier stages without being asked.
        options.pop("keep", None)
    flags = tuple((key, _as_text(value)) for key, value in options.items())
    settings = tuple((_settings(own, file) | dict(forced)).items())
    swept = tuple((key, _as_text(value)) for key, value in chosen.items())
    return Experiment(dataset, pipeline, weights, Effort(**limits, seed=seed), settings, flags, swept, keeps_plan)


def _settings(table: Mapping[str, Any], file: Path) -> dict[str, str]:
    """The `[settings]` table as texts. A key of the batch file wins over it, as an option wins over `--set`."""
    values = table.get("settings", {}) | {setting: table[key] for key, setting in SETTING_OF.items() if key in table}
    if table.get("origin_wait") == 0:  # Crowding in a dataset's settings would switch the wait on again.
        values[SETTING_OF["crowding"]] = 0
    if values.get(BASELINE_KEY):
        values[BASELINE_KEY] = (file.parent / str(values[BASELINE_KEY])).resolve()
    return {key: _as_text(value) for key, value in values.items()}


def _faults(table: Mapping[str, Any], required: Sequence[str], file: Path, text: str) -> Iterator[Fault]:
    for key in required:
        if key not in table:
            yield Fault(f"{key} is missing", f"Set it to {_KEYS[key][1]}", file)
    for key, value in table.items():
        place = re.search(rf"^[ \t\[]*{re.escape(key)}\b", text, re.MULTILINE)
        line = text.count("\n", 0, place.start()) + 1 if place else None
        if key not in _KEYS:
            nearest = get_close_matches(key, _KEYS, 1) or _KEYS
            yield Fault(f"a batch has no key {key!r}", f"Write {' or '.join(nearest)}", file, line)
        elif key in _NOT_SWEPT and not _KEYS[key][0](value):
            yield Fault(f"{key} cannot be {value!r}", f"Set it to {_KEYS[key][1]}", file, line)
        elif key not in _NOT_SWEPT and not _list_of(_KEYS[key][0])(_listed(value)):
            yield Fault(f"{key} cannot be {value!r}", f"Set it to {_KEYS[key][1]}, or to a list of such", file, line)
        elif key == "settings" and (overruled := _overruled_list(table)):
            yield Fault(f"{overruled[0]} wins over the list in {overruled[1]}", "Keep one of the two", file, line)
        elif key == "value_of_time" and "weights" in table:
            yield Fault("value_of_time takes the place of weights", "Keep one of the two", file, line)
        elif key == "crowding" and any(_listed(value)) and 0 in _listed(table.get("origin_wait")):
            yield Fault("crowding needs the wait at the origin", "Set origin_wait above 0, or leave it out", file, line)
        elif key in _PIPELINES_OF_KEY and not any(_bears_on(key, each) for each in _listed(table.get("pipelines"))):
            commands = " and ".join(dict.fromkeys(name.split()[0] for name in _PIPELINES_OF_KEY[key]))
            yield Fault(f"{key} is an option of {commands}", "Add such a pipeline, or remove it", file, line)


def _overruled_list(table: Mapping[str, Any]) -> tuple[str, str] | None:
    """An option, and its setting if that has a list. The runs of that list would all be the same."""
    pairs = (pair for pair in SETTING_OF.items() if pair[0] in table)
    return next((pair for pair in pairs if isinstance(table["settings"].get(pair[1]), list)), None)


def dataset_names(paths: Sequence[Path]) -> dict[str, Path]:
    """Each dataset under its own name; where names clash, with those of the folders above it."""
    distinct = list(dict.fromkeys(dataset_folder(path).resolve() for path in paths))
    depth = dict.fromkeys(distinct, 1)
    while True:
        names = {path: "~".join(path.parts[1:][-depth[path] :]) for path in distinct}
        counts = Counter(names.values())
        clashing = [path for path in distinct if counts[names[path]] > 1 and depth[path] < len(path.parts)]
        if not clashing:
            return {name: path for path, name in names.items()}
        for path in clashing:
            depth[path] += 1
