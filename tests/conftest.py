import gc
from pathlib import Path

import pytest
from hypothesis import settings

from lintegrate.kernels.compiling import ensure_compiled
from lintegrate.methods.search.compilation import compile_search
from lintegrate.methods.search.timetable import polishing

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_configure(config):
    """Compile the search before parallel workers start, or each of them would do so by itself."""
    if config.getoption("numprocesses", None):
        compile_search()
        ensure_compiled("lintegrate.day.exercises", ["journeys", "search"])


def pytest_collection_finish():
    """The libraries that are loaded by now stay for good, so the garbage collector need not search them again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def brief_polishing(request, monkeypatch):
    """On tiny networks the search spends seconds on exact scores. Only the tests of its quality need all of them."""
    if not request.node.get_closest_marker("whole_polishing"):
        monkeypatch.setattr(polishing, "_MOST_SCORES", 10)


@pytest.fixture(autouse=True)
def whole_messages(monkeypatch):
    """Parallel workers inherit a width of the terminal, at which the program would break its messages."""
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture(scope="session")
def public_data():
    """The folder of LinTim's, TimPassLib's and PESPlib's data, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the public datasets are not in ../shared/data")
    return SHARED / "data"
