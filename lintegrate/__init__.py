"""Integrated planning of lines, passenger routes, timetables and vehicle schedules.

The names below are imported when they are first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lintegrate.errors import InputError

if TYPE_CHECKING:
    from lintegrate.api import Dataset, Effort, Outcome, compare, evaluate, load_dataset, pareto, solve, write_plan
    from lintegrate.day_api import plan_day
    from lintegrate.diff_api import diff
    from lintegrate.gtfs.exporting import export_gtfs
    from lintegrate.gtfs.importing import import_gtfs
    from lintegrate.planning.own_stage import OwnStage

__all__ = [
    "Dataset",
    "Effort",
    "InputError",
    "Outcome",
    "OwnStage",
    "compare",
    "diff",
    "evaluate",
    "export_gtfs",
    "import_gtfs",
    "load_dataset",
    "pareto",
    "plan_day",
    "solve",
    "write_plan",
]
_OUTSIDE_API = {
    "diff": "lintegrate.diff_api",
    "export_gtfs": "lintegrate.gtfs.exporting",
    "import_gtfs": "lintegrate.gtfs.importing",
    "plan_day": "lintegrate.day_api",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_OUTSIDE_API.get(name, "lintegrate.api")), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
