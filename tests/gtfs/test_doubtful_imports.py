"""An import says what it leaves out, and where an option or a demand file has two readings."""

import errno
import tempfile

import pytest

import lintegrate
from lintegrate.gtfs import importing
from tests.gtfs.feeds import STOPS, feed_files, shifted

OUT, CROSSING = "1 A@10:00 B@10:05 C@10:12", "2 E@10:02 B@10:08 D@10:14"
PADDED = feed_files(
    "1 01@10:00 02@10:05 30@10:12", stops="stop_id,stop_lat,stop_lon\n01,50,8\n02,50.01,8\n30,50.02,8\n"
)


@pytest.fixture
def served(round_trip, tmp_path):
    """The passengers that are served with this demand file."""

    def run(files, text, **options):
        (tmp_path / "demand.csv").write_text(text)
        return round_trip(files, demand=tmp_path / "demand.csv", **options).done.evaluation.served

    return run


def test_three_rows_of_demand_are_no_matrix(served):
    assert served(feed_files(OUT), "from_stop_id,to_stop_id,passengers\nA,B,1\nA,C,70\nB,C,20\n") == 91


@pytest.mark.parametrize(
    ("text", "passengers"),
    [
        ("1,30,5\n2,30,1.5\n", 6.5),
        ("from_stop_id,to_stop_id,day,riders\n01,30,3,5\n", 5),
        ("from_stop_id,to_stop_id,hour,riders\n01,30,9,100\n01,30,10,5\n02,30,10,2\n", 7),
        ("hour;origin;destination;people\n10;01;30;5\n", 5),
        ("01,30,1.125\n02,30,7\n", 8.125),
    ],
)
def test_a_demand_file_is_read_in_its_own_terms(served, text, passengers):
    assert served(PADDED, text) == passengers


def test_a_period_takes_its_share_of_each_hour(served):
    assert served(PADDED, "from,to,hour,passengers\n01,30,9,100\n01,30,10,8\n", start="09:45") == 25 + 6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('01,30,"1,200"\n02,30,7\n', "passengers '1,200' is ambiguous"),
        ("01;30;1.200\n02;30;7\n", "passengers '1.200' is ambiguous"),
        ("01,30,8,5\n", "Write rows of `from_stop_id; to_stop_id; passengers`"),
        ("1,30,5\n001,02,5\n", "'1' is unknown, but for zeros in front it is like '01'"),
        ("from,to,hour,passengers\n01,30,7,5\n", "no row has an hour between 10:00 and 11:00"),
    ],
)
def test_a_demand_file_without_a_certain_reading_is_refused(served, text, cause):
    with pytest.raises(lintegrate.InputError, match=cause):
        served(PADDED, text)


@pytest.mark.parametrize("choice", [{"modes": ["bus"]}, {"routes": ["1"]}])
def test_the_passengers_of_other_routes_stay_with_them(served, caplog, choice):
    stops, routes = STOPS + "MA,Abbey U,50.0003,8\nMC,Castle U,50.0203,8\n", "route_id,route_type\n1,3\nU,1\n"
    files = feed_files(OUT, "U MA@10:00 MC@10:04", stops=stops, routes=routes)
    assert served(files, "A,C,30\nMA,MC,900\n", **choice) == 30
    assert "900 passengers a period are left out, as only routes that are not imported" in caplog.text


def test_a_network_in_pieces_is_named(round_trip, caplog):
    round_trip(feed_files(OUT, CROSSING))
    assert "pieces" not in caplog.text
    round_trip(feed_files(OUT, "2 E@10:02 D@10:14", transfers="from_stop_id,to_stop_id,transfer_type\nB,E,0\n"))
    assert "2 pieces, between which nobody can travel: 3 stops with 'Abbey'; 2 stops with 'Dock'" in caplog.text
    assert "joins different stops in 1 row, such as line 2" in caplog.text


@pytest.mark.parametrize(
    ("date", "start", "warning"),
    [
        ("2026-03-17", "01:00", "lacks 2 trips that the feed counts to the service day 2026-03-16"),
        ("2026-03-17", "25:00", "lacks 1 trip that the feed counts to the service day 2026-03-18"),
        ("2026-03-16", "01:00", None),
    ],
)
def test_the_trips_of_another_service_day_are_counted(round_trip, caplog, date, start, warning):
    round_trip(feed_files("1 A@25:00 B@25:05", "1 A@25:30 B@25:35", "2 A@1:10 B@1:15"), date=date, start=start)
    assert warning in caplog.text if warning else "lacks" not in caplog.text


def test_trips_with_a_route_each_still_have_twins(round_trip, caplog):
    trips = [f"r{minutes} " + shifted(OUT, minutes).partition(" ")[2] for minutes in range(0, 120, 30)]
    assert round_trip(feed_files(*trips)).done.twins == 2
    assert "hardly periodic" not in caplog.text


def test_both_readings_of_a_route_are_named(round_trip, caplog):
    files = feed_files(OUT, CROSSING, routes="route_id,route_short_name,route_type\n1,2,3\n2,Y,3\n")
    assert round_trip(files, routes=["2"]).trips == [CROSSING]
    assert "route_id of the route named 'Y', and the name of the route with the route_id '1'" in caplog.text


def test_a_route_type_names_the_routes_of_its_mode_that_it_leaves_out(round_trip, caplog):
    assert round_trip(feed_files(OUT, CROSSING, routes="route_id,route_type\n1,3\n2,704\n"), modes="3").trips == [OUT]
    assert "leaves out 1 route of type 704. --modes bus takes them all" in caplog.text


def test_a_period_that_is_too_large_is_not_told_to_be_longer(round_trip, monkeypatch, caplog):
    monkeypatch.setattr(importing, "MAX_CALLS", 2)
    with pytest.raises(lintegrate.InputError, match="shorter --period"):
        round_trip(feed_files(OUT))
    assert "longer" not in caplog.text


@pytest.mark.parametrize("step", ["mkdtemp", "TemporaryFile"])
def test_a_full_temporary_folder_is_named(round_trip, monkeypatch, tmp_path, step):
    def fail(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(tempfile, step, fail)
    with pytest.raises(lintegrate.InputError, match=r"No space left.*TMPDIR") as error:
        round_trip(feed_files(OUT))
    assert (error.value.faults[0].file, "--out" in str(error.value)) == (tmp_path, False)
    assert [path.name for path in tmp_path.iterdir()] == ["feed.zip"]
