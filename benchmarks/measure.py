"""One measurement: a row's command on a scratch copy of its dataset, with the plan checked by `evaluate`."""

from __future__ import annotations

import json
import math
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.rows import Row
from benchmarks.tiling import write_side_by_side

LINTEGRATE = str(Path(sys.executable).with_name("lintegrate"))

_MB_PER_RUSAGE_UNIT = 1e-6 if sys.platform == "darwin" else 1024e-6
_TRACE_STEP = 1.02

Reply = dict[str, Any]


@dataclass
class Measurement:
    """A line of runs.csv. `peak_mb` is that of the largest process; `trace` holds (seconds, best value) pairs.

    `of_today` and the three fields after it are for a day: 1 plus the changes in cost and in minutes as shares,
    the perceived minutes per passenger of both plans, and today's vehicles. `load_factor` is the fullest vehicle's.
    """

    row: str
    solver: str
    seed: int
    limit: float | None
    status: str = "error"
    value: float | None = None
    bound: float | None = None
    gap: float | None = None
    checked: bool | None = None
    seconds: float | None = None
    first_plan_seconds: float | None = None
    peak_mb: float | None = None
    note: str = ""
    trace: str = "[]"
    of_today: float | None = None
    minutes_today: float | None = None
    minutes: float | None = None
    vehicles_today: int | None = None
    vehicles: int | None = None
    load_factor: float | None = None


def measure(row: Row, found: Measurement, data: Path, records: Path) -> Measurement:
    """Fill in what the measurement's solver reaches. A checked plan that beats a record goes to `records`."""
    with tempfile.TemporaryDirectory(prefix="lintegrate-benchmark-") as name:
        scratch = Path(name)
        if not row.dataset:
            found.status = "error" if _timed([LINTEGRATE, row.command], scratch, found) else "done"
            return found
        dataset, out, trace = _scratch_dataset(row, data, scratch), scratch / "out", scratch / "trace"
        files = [str(dataset), f"--out={out}", *([] if row.is_day else [f"--trace={trace}"])]
        status = _timed([*_command(row, found, data), *files], scratch, found, row.cold)
        reply = _parsed((scratch / "stdout").read_text(), f"exit status {status} without an answer")
        found.status, found.note = reply["status"], " ".join(reply.get("error", reply.get("reason", "")).split())
        if row.is_day and found.status == "feasible":
            _add_day(row, found, reply["today"], reply["new"])
        elif found.status in ("optimal", "feasible"):
            _add_figures(row, found, reply, _evaluated(row, found, dataset, out))
            _add_trace(row, found, trace)
        if row.scored_with and found.checked:
            scored = _evaluated(row, found, dataset, out, *row.scored_with.split())
            found.value, found.load_factor = scored[row.figure], scored["highest_load_factor"]
            found.bound, found.gap, found.trace = None, None, "[]"
        if row.is_library and found.checked and (found.value or math.inf) < (row.reference or 0):
            records.mkdir(parents=True, exist_ok=True)
            shutil.copy(out / row.result_file, records / f"{Path(row.dataset).stem}-{found.value:.0f}.csv")
    return found


def _scratch_dataset(row: Row, data: Path, scratch: Path) -> Path:
    """A copy, since `evaluate` writes statistics. A library's own timetable stays behind."""
    dataset = scratch / "dataset"
    kind, *arguments = row.dataset.split()
    if kind == "example":
        subprocess.run([LINTEGRATE, kind, *arguments, str(dataset)], check=True, capture_output=True)
        return dataset
    if kind == "copies":
        return write_side_by_side(data / arguments[1], int(arguments[0]), dataset.with_suffix(".zip"))
    source = data / row.dataset
    if source.is_file():
        return shutil.copyfile(source, dataset.with_suffix(source.suffix))
    for defaults in source.parent.glob("Global-Config.cnf"):
        shutil.copyfile(defaults, scratch / defaults.name)
    for file in source.rglob("*"):
        if file.is_file() and file.name != "Timetable.csv":
            (dataset / file.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, dataset / file.relative_to(source))
    return dataset


def _command(row: Row, found: Measurement, data: Path) -> list[str]:
    effort = [f"--seed={found.seed}", *([] if found.limit is None else [f"--time-limit={found.limit}"])]
    if found.solver == "cpsat":
        return [sys.executable, str(Path(__file__).with_name("cpsat.py")), *effort]
    method = ["--method=milp"] if found.solver == "milp" else []
    words = [str(data.resolve() / word) if word in row.inputs else word for word in shlex.split(row.command)]
    return [LINTEGRATE, *words, *effort, *method, *_weights(row), "--json", "--quiet"]


def _weights(row: Row) -> list[str]:
    return [f"--weights={row.weights}"] if row.weights else []


def _timed(command: list[str], scratch: Path, found: Measurement, cold: bool = False) -> int:
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(scratch / "compiled")} if cold else {})
    with (scratch / "stdout").open("w") as stdout:
        began = time.monotonic()
        process = subprocess.Popen(command, stdout=stdout, stderr=subprocess.DEVNULL, env=environment, cwd=scratch)
        _, status, usage = os.wait4(process.pid, 0)
    found.seconds, found.peak_mb = round(time.monotonic() - began, 3), round(usage.ru_maxrss * _MB_PER_RUSAGE_UNIT)
    process.returncode = os.waitstatus_to_exitcode(status)
    return process.returncode


def _parsed(text: str, otherwise: str) -> Reply:
    try:
        return json.loads(text)
    except ValueError:
        return {"status": "error", "error": otherwise}


def _evaluated(row: Row, found: Measurement, dataset: Path, out: Path, *options: str) -> Reply:
    plan = [str(out)]
    if dataset.is_file() or found.solver == "cpsat":
        plan = [str(dataset), f"--{Path(row.result_file).stem.lower()}={out / row.result_file}"]
    answer = subprocess.run(
        [LINTEGRATE, "evaluate", *plan, *_weights(row), *options, "--json"], capture_output=True, text=True
    )
    return _parsed(answer.stdout, "evaluate gave no answer")


def _add_figures(row: Row, found: Measurement, reply: Reply, evaluation: Reply) -> None:
    """The value is the evaluator's. `seq` has no bound on its value, since each stage is bounded by itself."""
    block = next((block for block in reply["blocks"] if block["stages"] == row.stages and row.command != "seq"), {})
    figure = "objective" if row.figure in ("block", "rerouted") else row.figure
    evaluated, claimed = evaluation.get(figure), reply.get(figure, evaluation.get(figure))
    agrees = evaluated is not None and math.isclose(evaluated, claimed, rel_tol=1e-6)
    found.checked = agrees and evaluation["status"] == "feasible"
    if not found.checked:
        faults = evaluation.get("violations") or [evaluation.get("error", f"evaluate gives {evaluated}, not {claimed}")]
        found.note = faults[0]
    found.value = block.get("objective") if row.figure == "block" else evaluated
    if row.figure == "rerouted" and found.checked:
        found.value = evaluation["f3_rerouted"] + evaluation["f4"]
    found.bound, found.gap = block.get("bound"), block.get("gap")
    found.vehicles = evaluation.get("vehicles")
    found.load_factor = evaluation.get("highest_load_factor")


def _add_day(row: Row, found: Measurement, today: Reply, new: Reply) -> None:
    """A day's plan has passed its evaluator, or the command would not have replied."""
    found.checked, found.value, found.bound, found.gap = True, new[row.figure], new.get("cost_bound"), new.get("gap")
    found.minutes_today, found.minutes = today["minutes"], new["minutes"]
    found.vehicles_today, found.vehicles = today["vehicles"], new["vehicles"]
    found.of_today = new["cost"] / today["cost"] + new["minutes"] / today["minutes"] - 1


def _add_trace(row: Row, found: Measurement, file: Path) -> None:
    """The first plan is the first solution of any block that ends where the row's does."""
    news = [json.loads(line) for line in file.read_text().splitlines()] if file.exists() else []
    solved = [entry for entry in news if entry["objective"] is not None and entry["stages"][-1:] == row.stages[-1]]
    found.first_plan_seconds = round(solved[0]["seconds"], 3) if solved else found.seconds
    points: list[tuple[float, float]] = []
    for entry in solved if row.command != "seq" else []:
        if entry["stages"] == row.stages and (not points or entry["objective"] < points[-1][1]):
            if len(points) > 1 and entry["seconds"] < _TRACE_STEP * points[-2][0]:
                points.pop()
            points.append((round(entry["seconds"], 3), entry["objective"]))
    if points and found.value is not None and found.seconds is not None:
        points.append((found.seconds, found.value))  # a baseline's passengers are rerouted only at the end
    found.trace = json.dumps(points)
