import pytest


@pytest.fixture(autouse=True)
def no_refuted_bound(caplog):
    """A wrong bound only gives a warning, so that the user keeps the plan. In a test it must not pass unseen."""
    yield
    assert [record.getMessage() for record in caplog.get_records("call") if "defect" in record.getMessage()] == []
