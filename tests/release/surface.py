"""Lists what programs may rely on: commands, flags, settings, JSON keys, CSV columns and Python signatures.

`surface.json` is this list as the first release gave it, and `surface-2.json` as the second did. To record a later
release, add its new calls and names here, install it, and run `python surface.py > FILE` in an empty folder.
"""

import csv
import inspect
import json
from importlib import import_module
from pathlib import Path

import click
from click.testing import CliRunner

from lintegrate.cli import main
from lintegrate.formats.lintim.keys import KEYS

CALLS = {
    "example": "example tiny tiny",
    "prepare": "prepare tiny --force --out prepared",
    "seq": "seq tiny --out seq",
    "int": "int 2-3 tiny --out int",
    "full": "full tiny --out plan",
    "full without a plan": "full tiny --max-vehicles 1 --out none",
    "lines": "lines tiny",
    "route": "route tiny",
    "timetable": "timetable tiny",
    "route --reroute": "route tiny --reroute",
    "vehicles": "vehicles tiny",
    "evaluate": "evaluate plan",
    "evaluate with a violation": "evaluate plan --max-vehicles 1",
    "rollout": "rollout tiny",
    "restore": "restore tiny",
    "compare": "compare tiny --single-objectives --out compared",
    "pareto": "pareto tiny --points 1 --out front",
    "report": "report plan --out page",
    "model": "model 1-4 tiny",
    "batch": "batch study.toml",
    "makefile": "makefile",
    "bad input": "seq tiny --set period_length=x",
    "bad usage": "int 4-1 tiny",
    "evaluate with crowding": "evaluate plan --origin-wait 1 --crowding 1 --value-of-time 10",
    "evaluate with time slices": "evaluate plan --set int_time_slices=2",
    "evaluate with new lines": "evaluate plan --set lintegrate_new_lines=true",
    "compare with a baseline": "compare tiny --pipelines full --ties 2 --baseline seq --out priced",
    "report with a workbook": "report plan --xlsx --out workbook",
    "diff": "diff seq plan --out changes",
    "export-gtfs": "export-gtfs plan feed.zip --start 06:00 --end 12:00 --first-date 2026-03-16 --origin 52.2,0.1",
    "import-gtfs": "import-gtfs feed.zip imported --date 2026-03-17 --start 10:00",
}
STUDY = 'version = 1\ndatasets = ["tiny"]\npipelines = ["seq"]\n'
TABLES = ["compared/compare/*.csv", "front/pareto/*.csv", "page/*.csv", "changes/*.csv", "study-results/*.csv"]
STATISTICS = ["compared/statistic/pos.sta", "plan/statistic/statistic.sta", "plan/statistic/objectives.sta"]
PYTHON_NAMES = {
    "lintegrate": [
        *("Effort", "InputError", "evaluate", "load_dataset", "solve", "write_plan"),
        *("compare", "pareto", "diff", "import_gtfs", "export_gtfs"),
    ],
    "lintegrate.planning.comparison": ["compare"],
    "lintegrate.planning.pareto": ["pareto"],
    "lintegrate.process": ["Analysis", "LinearProcess", "Stage"],
    "lintegrate.process.budget": ["Budget"],
    "lintegrate.process.pipelines": ["Pipelines", "Process"],
    "lintegrate.report.study_figures": ["price_figure", "trade_off_figure"],
}


def commands():
    """Each command's arguments and flags, and each choice that a flag offers."""
    found = {}
    for name, command in main.commands.items():
        found[name] = [
            f"{flag} {choice}".strip()
            for parameter in command.params
            for flag in parameter.opts
            for choice in (parameter.type.choices if isinstance(parameter.type, click.Choice) else [""])
        ]
    return found


def key_paths(value, above=""):
    """The keys of a JSON value at every depth, such as "blocks.bound"."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, above)}
    if isinstance(value, dict):
        return {path for key, item in value.items() for path in (above + key, *key_paths(item, f"{above}{key}."))}
    return set()


def outputs():
    """Run every command in the current folder, and list the exit statuses, JSON keys, columns and statistics."""
    Path("study.toml").write_text(STUDY)
    exits, keys = {}, {}
    for name, call in CALLS.items():
        result = CliRunner().invoke(main, [*call.split(), "--json"])
        exits[name], keys[name] = result.exit_code, sorted(key_paths(json.loads(result.stdout)))
    columns = {}
    for file in sorted(file for pattern in TABLES for file in Path().glob(pattern)):
        columns[file.as_posix()] = next(csv.reader(file.read_text(encoding="utf-8-sig").splitlines()))
    statistics = {
        name: sorted(line.partition(";")[0] for line in Path(name).read_text().splitlines() if line[:1] != "#")
        for name in STATISTICS
    }
    return {"exits": exits, "json": keys, "columns": columns, "statistics": statistics}


def signatures():
    """The parameters of each public function and class, and of each public method of those classes."""
    found = {}
    for module, names in PYTHON_NAMES.items():
        for name in names:
            thing = getattr(import_module(module), name)
            members = inspect.getmembers(thing, callable) if inspect.isclass(thing) else []
            own = {f"{name}.{member}": each for member, each in members if member in vars(thing) and member[0] != "_"}
            for title, each in {name: thing, **own}.items():
                found[f"{module}.{title}"] = [
                    [parameter.name, parameter.kind.name, parameter.default is not parameter.empty]
                    for parameter in inspect.signature(each).parameters.values()
                ]
    return found


def settings():
    """The default of every setting."""
    return {key.name: key.default for key in KEYS.values()}


if __name__ == "__main__":
    parts = {"commands": commands(), "settings": settings(), "signatures": signatures(), **outputs()}
    rows = (
        f' "{part}": {{\n' + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        for part, entries in parts.items()
    )
    print('{\n "version": 1,\n' + "\n },\n".join(rows) + "\n }\n}")
