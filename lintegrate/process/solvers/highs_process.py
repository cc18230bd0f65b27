"""HiGHS as a process of its own. On a large model it may not look at the clock for many seconds."""

from __future__ import annotations

import json
import pickle
import signal
import sys
from dataclasses import replace
from pathlib import Path

from lintegrate.process.budget import Budget
from lintegrate.process.solvers import highs
from lintegrate.process.solvers.call import SolverCall, SolverResult, SolverUnusable, Unbounded
from lintegrate.process.solvers.supervision import supervise
from lintegrate.scratch import scratch_folder

_NEWS = "news "


def solve(call: SolverCall) -> SolverResult:
    """The process saves each better solution as it finds it, so nothing is lost if it has to be killed."""
    objective = bound = None

    def hear(line: str) -> None:
        nonlocal objective, bound
        if line.startswith(_NEWS) and line.endswith("\n"):
            objective, bound = json.loads(line.removeprefix(_NEWS))
            call.observe(objective, bound)

    limits = {name: getattr(call.budget, name) for name in ("deadline", "last_deadline", "gap", "threads", "seed")}
    with scratch_folder() as folder:
        _save((call.matrix, limits, call.start, call.nodes), folder / "call")
        script = f"import sys; sys.path[:] = {sys.path!a}; from {__name__} import serve; serve({str(folder)!a})"
        supervise([sys.executable, "-c", script], hear, lambda: call.seconds_left(objective is not None))
        outcome = pickle.loads((folder / "outcome").read_bytes()) if (folder / "outcome").exists() else SolverResult()
    if isinstance(outcome, Exception):
        raise outcome
    if outcome.values is not None and not call.matrix.admits(outcome.values):
        outcome = replace(outcome, values=None)
    return outcome if outcome.bound is not None or outcome.breakdown else replace(outcome, bound=bound)


def serve(name: str) -> None:
    """The process's side: solve the call that is saved in this folder."""
    folder, told = Path(name), None
    matrix, limits, start, nodes = pickle.loads((folder / "call").read_bytes())
    budget = Budget(**limits)
    signal.signal(signal.SIGINT, lambda *_: budget.interrupt.set())

    def tell(*news: float | None) -> None:
        nonlocal told
        if news != told:
            told = news
            print(_NEWS + json.dumps(news), flush=True)

    call = SolverCall(matrix, budget, start, nodes, tell)
    try:
        _save(highs.solve(call, lambda values: _save(SolverResult(values), folder / "outcome")), folder / "outcome")
    except (SolverUnusable, Unbounded, MemoryError) as error:
        _save(error, folder / "outcome")


def _save(content: object, file: Path) -> None:
    draft = file.with_suffix(".draft")
    draft.write_bytes(pickle.dumps(content))
    draft.replace(file)
