"""The cache of kernels, tried on a package of two small parts in processes of their own."""

import json
import os
import subprocess
import sys
import threading

import pytest

from lintegrate.jit import known_options
from lintegrate.kernels import compiling, receipts

SOURCES = {
    "prices.py": "PRICE = 3\n",
    "steps.py": '''
from typing import NamedTuple
from lintegrate.jit import inner
from prices import PRICE

class Pair(NamedTuple):
    first: int
    second: int

@inner
def priced(number):
    """The price."""
    return PRICE * number
''',
    "sample.py": """
from lintegrate.jit import kernel
from steps import Pair, priced

@kernel
def total(pair):
    return priced(pair.first) + 1

@kernel
def is_finite(number):
    return number < float("inf") and number - number == 0

@kernel
def doubled(number):
    return 2 * priced(number)

EXERCISES = {
    "total": lambda: total(Pair(first=2, second=5)),
    "doubled": lambda: doubled(2),
    "finite": lambda: is_finite(float("inf")),
}
""",
}

RUN = """
import json, sys
from lintegrate.kernels.compiling import ensure_compiled
waited = ensure_compiled("sample", sys.argv[2:]) > 0
had_numba = "numba" in sys.modules
import sample
from numba.core.event import install_recorder
with install_recorder("numba:compile") as recorder:
    value = sample.EXERCISES[sys.argv[1]]()
late = sorted({event.data["dispatcher"].__name__ for _, event in recorder.buffer})
print(json.dumps(dict(waited=waited, had_numba=had_numba, value=value, compiled_late=late)))
"""


class Sample:
    def __init__(self, folder):
        self.folder = folder
        for name, source in SOURCES.items():
            (folder / name).write_text(source)

    def run(self, part="total", prepares=True, **variables):
        path = os.pathsep.join([str(self.folder), *sys.path])
        variables |= {"PYTHONPATH": path, "NUMBA_CACHE_DIR": str(self.folder / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", RUN, part, *[part] * prepares]
        return json.loads(subprocess.check_output(command, env=os.environ | variables))

    def edit(self, name, old, new):
        (self.folder / name).write_text((self.folder / name).read_text().replace(old, new))

    def files(self, pattern):
        return sorted(self.folder.glob(f"cache/*/{pattern}"))


@pytest.fixture
def sample(tmp_path):
    return Sample(tmp_path)


def prepared(value):
    return {"waited": True, "had_numba": False, "value": value, "compiled_late": []}


def test_a_part_is_compiled_once_and_alone_and_again_for_another_processor(sample):
    assert sample.run() == prepared(7)
    assert sample.run() == prepared(7) | {"waited": False}
    assert not sample.files("is_finite-*")
    assert sample.run(NUMBA_CPU_NAME="generic") == prepared(7)
    assert len(sample.files("total-*.kernel")) == 2


def test_a_damaged_file_is_compiled_again(sample):
    sample.run()
    (kernel,), (receipt,) = sample.files("total-*.kernel"), sample.files("*.json")
    kernel.write_bytes(kernel.read_bytes()[:500])
    assert sample.run() == prepared(7)
    kernel.write_bytes(b"")
    receipt.write_bytes(b"")
    assert sample.run(prepares=False)["value"] == 7
    assert sample.run() == prepared(7)


def test_only_an_edit_that_reaches_a_kernel_compiles_it_again(sample):
    sample.run(prepares=False)
    sample.edit("steps.py", '"""The price."""', '"""Another docstring."""\n    # And a comment.')
    sample.edit("sample.py", "number - number", "number + -number")
    assert not sample.run(prepares=False)["compiled_late"]
    sample.edit("prices.py", "3", "40")
    assert sample.run(prepares=False)["value"] == 81
    sample.edit("steps.py", "first: int\n    second: int", "second: int\n    first: int")
    assert sample.run(prepares=False)["value"] == 81


def test_a_function_that_two_kernels_share_is_compiled_once(sample):
    assert sample.run(prepares=False)["compiled_late"] == ["priced", "total"]
    second = sample.run("doubled", prepares=False)
    assert (second["compiled_late"], second["value"]) == (["doubled"], 12)


def test_kernels_may_compare_with_infinity(sample):
    assert sample.run("finite", prepares=False)["value"] is False


def test_options_that_numba_does_not_know_are_left_out():
    assert known_options({"nogil": True, "_renamed_tomorrow": False}) == {"nogil": True}


def test_without_any_cache_the_run_says_so_once_and_compiles_for_itself(monkeypatch, caplog):
    compiled = []
    monkeypatch.setattr(compiling, "cache_folder", lambda: None)
    monkeypatch.setattr(receipts, "run_exercise", lambda *part: compiled.append(part))
    compiling.ensure_compiled("uncached", ["part"])
    compiling.ensure_compiled("uncached", ["part"])
    assert (compiled, caplog.text.count("NUMBA_CACHE_DIR")) == ([("uncached", "part")], 1)


def test_an_interrupted_compilation_does_not_count_as_complete():
    interrupt = threading.Event()
    compiling.ensure_compiled("interrupted", ["part"], lambda progress: interrupt.set(), interrupt)
    assert compiling._missing("interrupted", ["part"]) == ["part"]
