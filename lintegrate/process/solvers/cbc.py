"""CBC, the program that comes with PuLP. Its claims are believed only as far as they can be trusted."""

from __future__ import annotations

import math
import platform
import re
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pulp

from lintegrate.process.solvers import highs, supervision
from lintegrate.process.solvers.call import SolverCall, SolverResult, SolverUnusable, Unbounded, Vector, finite
from lintegrate.scratch import scratch_folder

_NUMBER = r"(-?[\d.]+(?:e[+-]?\d+)?)"
_SOLUTION = re.compile(rf"Integer solution of {_NUMBER}")
_BOUND = re.compile(rf"Cbc0010I.* best possible {_NUMBER}|Continuous objective value is {_NUMBER}")
_WITHIN_GAP = "within gap tolerance"
_LONGEST_NOTICE = 2.0
_GRACE_WITHOUT_START = 2.0
_LEAST_OWN_SECONDS = 1.0


class _Log:
    """The best objective and bound that CBC has printed.

    Bounds come from the relaxation and from the lines of the running search. The one in its summary can be wrong.
    """

    def __init__(self, call: SolverCall) -> None:
        self._call = call
        self.objective: float | None = None
        self.bound: float | None = None

    def read(self, line: str) -> None:
        """Take in one line of the output."""
        if found := _SOLUTION.search(line):
            self.objective = finite(float(found[1]))
        elif (found := _BOUND.search(line)) and (printed := finite(float(found[1] or found[2]))) is not None:
            self.bound = printed - abs(printed) * (1e-7 if found[1] else 1e-5)  # it prints 8 and 6 digits
        else:
            return
        self._call.observe(self.objective, self.bound)


def solve(call: SolverCall) -> SolverResult:
    """Run CBC as a process. "Optimal" and "infeasible" count only if it ended before any limit fell."""
    program = find_program()
    with scratch_folder() as folder:
        log = _Log(call)
        command = [program, *_arguments(call, folder)]
        notice = min(_LONGEST_NOTICE, call.budget.seconds_left / 8)  # it writes its solution only at the end
        grace = _GRACE_WITHOUT_START if call.start is None else 0.0
        if supervision.CAN_INTERRUPT:
            in_time = supervision.supervise(
                command, log.read, lambda: call.seconds_left(log.objective is not None), notice, grace
            )
        else:
            in_time = _run_by_own_clock(command, log, call, notice)
        summary = (folder / "summary").read_text().partition("\n")[0] if (folder / "summary").exists() else ""
        values = _read_values(folder / "values", call)
    if in_time and summary.startswith("Unbounded"):
        raise Unbounded
    if summary.startswith(("Infeasible", "Integer infeasible")):
        return SolverResult(infeasible=in_time)
    if in_time and summary.startswith("Optimal") and values is not None:
        objective = float(call.matrix.cost @ values)
        return SolverResult(values, objective - abs(objective) * call.gap * (_WITHIN_GAP in summary))
    return SolverResult(values, log.bound)


def find_program() -> str:
    """The CBC that comes with PuLP, or else the one on the path.

    On Apple silicon the path comes first, because PuLP's CBC is built for Intel processors.
    """
    names = [pulp.PULP_CBC_CMD.pulp_cbc_path, "cbc"]
    if (platform.system(), platform.machine()) == ("Darwin", "arm64"):
        names.reverse()
    for program in filter(None, map(shutil.which, names)):
        try:
            subprocess.run([program, "-quit"], stdin=subprocess.DEVNULL, capture_output=True)
        except OSError:  # It is built for another processor.
            continue
        return program
    raise SolverUnusable("PuLP has no CBC that runs on this machine, and there is no `cbc` on the path")


def _run_by_own_clock(command: list[str], log: _Log, call: SolverCall, notice: float) -> bool:
    """Where CBC cannot be interrupted, only its own time limit makes it write its solution.

    Return whether it ended before that limit could fall. Its clock starts after ours.
    """
    seconds = max(call.seconds_left(has_solution=True) - notice, min(call.seconds_left(), _LEAST_OWN_SECONDS))
    limit = ["-timeMode", "elapsed", "-seconds", str(seconds)] if math.isfinite(seconds) else []
    deadline = time.monotonic() + seconds

    def seconds_left() -> float:
        return 0.0 if call.budget.interrupt.is_set() else deadline - time.monotonic()

    grace = max(notice, _GRACE_WITHOUT_START if call.start is None else 0.0)
    limited = [*command[:2], *limit, *command[2:]]
    return supervision.supervise(limited, log.read, seconds_left, grace=grace) and seconds_left() > 0


def _arguments(call: SolverCall, folder: Path) -> list[str]:
    """Write the model and the start. The clock is ours: CBC's own limit is what makes it misreport."""
    highs.load(call.matrix).writeModel(str(folder / "model.mps"))
    arguments = [str(folder / "model.mps"), "-ratioGap", str(call.gap), "-increment", "1e-7"]
    arguments += ["-randomCbcSeed", str(call.budget.seed % 2**30 + 1)]
    if call.start is not None and call.matrix.integer.any():
        rows = (f"{column} c{column} {value!r}\n" for column, value in enumerate(call.start.tolist()))
        (folder / "start").write_text("".join(["Stopped on time - objective value 0\n", *rows]))
        arguments += ["-mipstart", str(folder / "start")]
    if call.nodes is not None:
        arguments += ["-maxNodes", str(call.nodes)]
    return [*arguments, "-solve", "-saveSolution", str(folder / "values"), "-solution", str(folder / "summary")]


def _read_values(file: Path, call: SolverCall) -> Vector | None:
    """The file holds the sizes, the objective, two numbers per row, the values and the reduced costs."""
    rows, columns = call.matrix.rows.shape
    if not file.exists() or file.stat().st_size != 8 * (2 + 2 * rows + 2 * columns):
        return None
    values = np.fromfile(file)[-2 * columns : -columns]
    return values if math.isfinite(values.sum()) and call.matrix.admits(values) else None
