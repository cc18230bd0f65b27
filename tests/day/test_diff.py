"""`diff` of two feeds: the same rules, the same map and the same passengers for both."""

import json

import pytest
from click.testing import CliRunner

import lintegrate
from lintegrate.cli import main
from lintegrate.report.day.difference import difference_summary
from tests.day.days import STOPS, feed_of
from tests.gtfs.feeds import DATE, shifted

OUT, BACK = "1 A@8:00 B@8:10 C@8:20", "1 C@8:30 B@8:40 A@8:50"
HOURLY = [shifted(trip, 60 * hour) for hour in range(3) for trip in (OUT, BACK)]
SUMMER = (
    "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20270601,20270831\n"
)


@pytest.fixture
def feed(tmp_path):
    def write(*trips, **more):
        (folder := tmp_path / str(len(list(tmp_path.iterdir())))).mkdir()
        return feed_of(folder, *trips, **more)

    return write


def figures(side):
    return [side[key] for key in ("vehicles", "cost", "minutes", "late_percent")]


def summary(difference):
    return " ".join(difference_summary(difference).split())


def test_a_feed_equals_itself_and_today_of_day(feed):
    path = feed(*HOURLY, blocks="xxxxyy")
    found, today = lintegrate.diff(path, path).as_json(), lintegrate.plan_day(path, max_shift=0).as_json()["today"]
    assert found["before"] == found["after"]
    assert today.items() <= found["before"].items()
    assert (found["after"]["vehicles"], found["after"]["published"]["vehicles"]) == (1, 2)
    assert [found[f"trips_{kind}"] for kind in ("added", "removed", "moved")] == [0, 0, 0]


def test_swapping_the_feeds_swaps_the_figures(feed):
    one, other = feed(*HOURLY), feed(*HOURLY[:4], shifted(OUT, 123), "2 D@9:00 E@9:15")
    there, back = lintegrate.diff(one, other).as_json(), lintegrate.diff(other, one).as_json()
    assert (there["before"], there["after"]) == (back["after"], back["before"])
    assert [there[f"trips_{kind}"] for kind in ("added", "removed", "moved")] == [1, 1, 1]
    assert there["stops_added"] == back["stops_removed"] == ["D", "E"]


@pytest.mark.parametrize(("origin", "minutes"), [("D", 180), ("F", 5 + 10)])
def test_passengers_of_a_dropped_stop_walk_or_count_the_longest_journey(feed, tmp_path, origin, minutes):
    """F lies 134 seconds from B, where a bus leaves every 5 minutes: that makes a mean wait of about 2.5."""
    often = [shifted(OUT, minute) for minute in range(-10, 70, 5)]
    (demand := tmp_path / "demand.csv").write_text(f"from_stop_id,to_stop_id,passengers,hour\n{origin},C,1,8\n")
    without_the_stops = feed(*often, stops="".join(STOPS.splitlines(keepends=True)[:4]))
    difference = lintegrate.diff(feed(*often, "2 D@9:00 F@9:05 C@9:10"), without_the_stops, demand=demand)
    assert difference.after.scored.score.minutes == pytest.approx(minutes, abs=0.5)
    assert "no longer served: 2" in summary(difference)
    assert "from 1 of them that is over 400 m" in summary(difference)


def test_a_far_new_route_does_not_change_the_cost_of_the_others(feed):
    """Each feed's own flat map would stretch the empty run from D to E differently."""
    trips, stops = ["1 A@8:00 D@8:10", "1 E@9:00 A@9:10"], STOPS + "N,North,51,8\nM,More,51.01,8\n"
    found = lintegrate.diff(feed(*trips), feed(*trips, "2 N@8:00 M@9:30", stops=stops)).as_json()
    assert found["before"]["empty_km"] == found["after"]["empty_km"] > 3


@pytest.mark.parametrize("back", ["1 C@8:20 A@8:40", "1 C@8:22 A@8:42"], ids=["through-run", "tight link"])
def test_leaving_out_the_blocks_changes_no_figure(feed, back):
    found = lintegrate.diff(feed(OUT, back, blocks="xx"), feed(OUT, back)).as_json()
    assert figures(found["before"]) == figures(found["after"]) and found["after"]["vehicles"] == 1
    assert "published" not in found["after"]


def test_a_tight_link_is_not_lent_if_it_has_got_tighter_or_the_feed_has_other_blocks(feed):
    before = feed(OUT, "1 C@8:22 A@8:42", blocks="xx")
    for after in (feed(OUT, "1 C@8:21 A@8:41"), feed(OUT, "1 C@8:22 A@8:42", blocks="xy")):
        difference = lintegrate.diff(before, after)
        assert difference.after.scored.score.operation.vehicles == 2
        assert "stay allowed: 1 before and 0 after" in summary(difference)


def test_fewer_vehicles_for_more_service_are_explained(feed):
    before, after = feed(OUT, "1 C@8:21 A@8:41"), feed(OUT, "1 C@8:25 A@8:45", shifted(OUT, 60))
    assert "More service needs fewer vehicles here, because trips that moved" in summary(lintegrate.diff(before, after))


def test_feeds_of_different_seasons_get_a_date_each(feed):
    winter, summer = feed(*HOURLY), feed(*HOURLY[:2], calendar=SUMMER)
    found = lintegrate.diff(winter, summer).as_json()
    assert (found["before"]["date"][:4], found["after"]["date"][:4]) == ("2026", "2027")
    with pytest.raises(
        lintegrate.InputError, match=f"no trip of this feed runs on {DATE}.*--after-date 2027"
    ) as raised:
        lintegrate.diff(winter, summer, date=DATE)
    assert raised.value.faults[0].file == summer
    assert lintegrate.diff(winter, summer, date=DATE, after_date="2027-07-06").as_json()["trips_removed"] == 4


def test_a_chosen_route_may_be_in_one_feed_only(feed):
    before, after = feed(*HOURLY, "3 D@8:00 E@9:00"), feed(*HOURLY, "2 D@8:00 E@8:15", "3 D@8:00 E@9:00")
    found = lintegrate.diff(before, after, routes=["1", "2"]).as_json()
    assert (found["before"]["vehicles"], found["after"]["vehicles"]) == (1, 2)
    with pytest.raises(lintegrate.InputError, match="no route '9'"):
        lintegrate.diff(before, after, routes=["1", "9"])


def test_feeds_of_two_regions_are_refused_and_other_ids_get_a_warning(feed, caplog):
    with pytest.raises(lintegrate.InputError, match="Give two feeds of one region"):
        lintegrate.diff(feed(OUT), feed(OUT, stops=STOPS.replace(",50.", ",51.")))
    renamed = feed("1 a@8:00 b@8:10 c@8:20", stops=STOPS.lower())
    found = lintegrate.diff(feed(OUT), renamed).as_json()
    assert figures(found["before"]) == figures(found["after"])
    assert "The feeds share only 0 stop ids" in caplog.text


def test_the_command_takes_the_rules_and_refuses_what_is_for_plans(feed, tmp_path):
    def run(*arguments):
        return CliRunner().invoke(main, ["diff", *map(str, arguments)])

    path = feed(*HOURLY)
    found = json.loads(run(path, path, "--date", DATE, "--min-recovery", 20, "--set", "hour_cost=0", "--json").stdout)
    assert (found["date"], found["after"]["vehicles"], found["before"]["vehicles"]) == (DATE, 2, 2)
    assert found["after"]["cost"] == pytest.approx(2 * 300 + found["after"]["empty_km"])
    for arguments, message in (
        ((path, path, "--weights", "1,1,1"), "--weights is only for comparing two plans"),
        ((tmp_path, tmp_path, "--date", DATE), "--date is only for comparing two feeds"),
        ((path, path.parent), "Give " + str(path)),
    ):
        result = run(*arguments)
        assert result.exit_code == 2 and message in result.stderr
