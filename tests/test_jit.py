import os
import subprocess
import sys
import tempfile
import threading

import pytest

from lintegrate import kernel_cache
from lintegrate.jit import known_options
from lintegrate.kernel_cache import edition_of
from lintegrate.methods.search import compilation, exercises
from lintegrate.transit.instance import Instance
from lintegrate.transit.rules import PassengerRules


def test_a_change_to_compiled_code_in_any_folder_gives_a_new_edition(tmp_path):
    kernel, plain = tmp_path / "any/deep/folder/moves.py", tmp_path / "plain.py"
    kernel.parent.mkdir(parents=True)
    kernel.write_text("@inner\ndef step(): return 1\n")
    before = edition_of(tmp_path)
    plain.write_text("def step(): return 2\n")
    assert edition_of(tmp_path) == before
    kernel.write_text("@inner\ndef step(): return 2\n")
    assert edition_of(tmp_path) != before


def test_options_that_numba_does_not_know_are_left_out():
    assert known_options({"nogil": True, "_renamed_tomorrow": False}) == {"nogil": True}


@pytest.fixture
def read_only_machine(monkeypatch, tmp_path):
    """Only the temporary folder can be written. A file stands in the way of the others, which stops root too."""
    (blocked := tmp_path / "file").touch()
    (temporary := tmp_path / "tmp").mkdir()
    temporary.chmod(0o1777)
    monkeypatch.setattr(kernel_cache, "PACKAGE", blocked)
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    return temporary / f"lintegrate-{os.getuid()}"


def test_without_a_writable_install_or_home_the_cache_is_private(read_only_machine):
    assert kernel_cache.cache_folder.__wrapped__().parent == read_only_machine
    assert read_only_machine.stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize("trap", ["open to all", "link", "replaceable"])
def test_a_temporary_folder_that_others_could_fill_is_not_used(read_only_machine, tmp_path, trap):
    if trap == "link":
        (tmp_path / "elsewhere").mkdir(0o700)
        read_only_machine.symlink_to(tmp_path / "elsewhere")
    else:
        read_only_machine.mkdir(0o700)
        (read_only_machine if trap == "open to all" else read_only_machine.parent).chmod(0o777)
    assert kernel_cache.cache_folder.__wrapped__() is None


@pytest.fixture
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(compilation, "_tried", set())
    monkeypatch.setattr(compilation, "cache_folder", lambda: tmp_path)
    return tmp_path


def test_without_any_cache_the_run_says_so_once_and_compiles_for_itself(empty_cache, monkeypatch, caplog):
    compiled = []
    monkeypatch.setattr(compilation, "cache_folder", lambda: None)
    monkeypatch.setattr(exercises, "EXERCISES", {"part": lambda: compiled.append(1)})
    compilation.ensure_compiled(parts=["part"])
    compilation.ensure_compiled(parts=["part"])
    assert (compiled, caplog.text.count("NUMBA_CACHE_DIR")) == ([1], 1)


def test_an_interrupted_compilation_does_not_count_as_complete(empty_cache):
    interrupt = threading.Event()
    compilation.ensure_compiled(lambda progress: interrupt.set(), interrupt)
    assert not list(empty_cache.glob("complete-*"))
    assert not compilation._tried


def test_the_parts_are_those_of_the_exercises_and_the_papers_model_needs_fewer():
    assert set(compilation.PARTS) == set(exercises.EXERCISES)
    assert "waiting" not in compilation.parts_for(Instance(""))
    assert "waiting" in compilation.parts_for(Instance("", passenger_rules=PassengerRules(origin_wait=1)))


def test_a_filled_cache_is_recognised_without_loading_numba():
    compilation.ensure_compiled()
    script = f"import sys, {compilation.__name__} as c; print(c.ensure_compiled(), 'numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["0.0", "False"]


def test_nothing_is_left_to_compile_once_the_cache_is_filled():
    compilation.ensure_compiled()
    script = f"""
from numba.core.event import install_recorder
from {exercises.__name__} import EXERCISES
with install_recorder("numba:compile") as recorder:
    for exercise in EXERCISES.values():
        exercise()
print(sorted({{event.data["dispatcher"].__name__ for _, event in recorder.buffer}}))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
