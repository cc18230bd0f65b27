"""The exercises of all packages together call every kernel, so that none is compiled while a clock runs."""

import ast
import importlib
import json
import subprocess
import sys

import pytest

import lintegrate
from lintegrate.kernels.compiling import ensure_compiled
from lintegrate.kernels.folder import PACKAGE
from lintegrate.methods.search import compilation, exercises


def module_name(file):
    return ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)


MODULES = [module_name(file) for file in sorted(PACKAGE.rglob("exercises.py"))]

RUN_ALL = """
import gc, importlib, json, sys
from numba.core.dispatcher import Dispatcher
from numba.core.event import install_recorder
with install_recorder("numba:compile") as recorder:
    for module in sys.argv[1:]:
        for exercise in importlib.import_module(module).EXERCISES.values():
            exercise()
compiled = sorted({event.data["dispatcher"].__name__ for _, event in recorder.buffer})
used = [each.py_func for each in gc.get_objects() if type(each).__base__ is Dispatcher and each.signatures]
print(json.dumps([compiled, [f"{function.__module__}.{function.__name__}" for function in used]]))
"""


def kernels_in_the_sources():
    for file in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if any(ast.unparse(mark).startswith("kernel") for mark in getattr(node, "decorator_list", ())):
                yield f"{module_name(file)}.{node.name}"


def test_the_exercises_call_every_kernel_and_leave_nothing_to_compile():
    for module in MODULES:
        ensure_compiled(module, importlib.import_module(module).EXERCISES)
    compiled, used = json.loads(subprocess.check_output([sys.executable, "-c", RUN_ALL, *MODULES]))
    kernels = set(kernels_in_the_sources())
    assert len(kernels) > 10
    assert (compiled, kernels - set(used)) == ([], set())


def test_the_parts_of_the_search_are_those_of_its_exercises():
    assert set(compilation.PARTS) == set(exercises.EXERCISES)


@pytest.mark.parametrize(
    ("pipeline", "settings", "parts"),
    [
        ("seq", {}, "timetable"),
        ("int 1-2", {}, "lines timetable"),
        ("int 3-4", {"lintegrate_origin_wait_factor": "1"}, "assignment fleet timetable"),
        ("int 2-3", {}, "rerouting timetable"),
        ("full", {"lintegrate_origin_wait_factor": "1"}, "assignment fleet lines timetable waiting"),
    ],
)
def test_a_run_asks_beforehand_for_the_parts_that_its_blocks_use(pipeline, settings, parts, monkeypatch):
    asked = []
    monkeypatch.setattr(compilation, "ensure_compiled", lambda module, parts, *_: asked.append(set(parts)))
    town = lintegrate.load_dataset(PACKAGE.parent / "datasets/town", settings=settings)
    lintegrate.solve(town, pipeline, effort=lintegrate.Effort(method="search", iterations=1, threads=1))
    beforehand, *by_blocks = asked
    assert beforehand == set().union(*by_blocks) == set(parts.split())
