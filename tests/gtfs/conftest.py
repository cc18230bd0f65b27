from itertools import count
from typing import NamedTuple

import gtfs_guru
import pytest

import lintegrate
from lintegrate.formats.gtfs.times import parse_time, short_time
from lintegrate.gtfs.importing import Imported
from tests.gtfs.feeds import DATE, timetable, write_zip


class RoundTrip(NamedTuple):
    """An import, its dataset, and the export of its one period."""

    done: Imported
    dataset: lintegrate.Dataset
    feed: object
    trips: list[str]


@pytest.fixture
def export(tmp_path):
    """Export a dataset, and let the validator judge the feed."""
    numbers = count()

    def write(dataset, **options):
        done = lintegrate.export_gtfs(dataset, tmp_path / f"export-{next(numbers)}.zip", **options)
        assert [notice.code for notice in gtfs_guru.validate(str(done.feed)).errors()] == []
        return done

    return write


@pytest.fixture
def round_trip(tmp_path, export):
    """Import a feed, given by its path or its files, check the stored plan, and export the period again."""
    numbers = count()

    def run(feed, **options):
        folder = tmp_path / f"import-{next(numbers)}"
        source = write_zip(tmp_path / "feed.zip", feed) if isinstance(feed, dict) else feed
        done = lintegrate.import_gtfs(source, folder, **{"date": DATE, "start": "10:00"} | options)
        dataset = lintegrate.load_dataset(folder)
        outcome = lintegrate.evaluate(dataset)
        assert outcome.evaluation.violations == ()
        assert outcome.evaluation.vehicles == done.evaluation.vehicles
        exported = export(dataset, end=short_time(parse_time(done.start) + 60 * done.period)).feed
        return RoundTrip(done, dataset, exported, timetable(exported))

    return run
