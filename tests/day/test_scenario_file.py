"""What a scenario file may say, and what the planner hears if it says something else."""

import pytest

import lintegrate
from lintegrate.day.scenarios.file import Stretch, read_scenario
from tests.day.days import STOPS, feed_of

TOP = 'version = 1\n\n[[change]]\nroute = "1"\n'
NEW = 'version = 1\n[[change]]\nroute = "Shuttle"\nheadway = 30\nfrom = "7:00"\nto = "9:00"\n'
ROUTES = "route_id,route_short_name,route_long_name,route_type\n1,1,Abbey Road,3\na,7,North,3\nb,7,South,3\nc,8,,3\n"


def fault_of(call):
    with pytest.raises(lintegrate.InputError) as raised:
        call()
    (fault,) = raised.value.faults
    return fault


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_values_may_be_written_as_people_write_them(tmp_path, encoding):
    text = 'version = 1\r\n[[change]]\r\nroute = 5\r\nheadway = "7.5"\r\nfrom = 07:00:00\r\nto = "7:30 pm"\r\n'
    text += '[[change]]\r\nroute = " Fähre "\r\nrunning_time = "– 2,5 %"\r\n'
    (path := tmp_path / "s.toml").write_bytes(text.encode(encoding))
    first, second = read_scenario(path)
    assert (first.route, first.headway, first.begin, first.end) == ("5", 450, 7 * 3600, 19.5 * 3600)
    assert (second.route, second.running_time) == ("Fähre", Stretch(share=-0.025))


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (TOP + "from = 7:00\n", 5, "not TOML.*in quotes"),
        (TOP + "from = “7:00”\n", 5, "not TOML.*plain quotes"),
        (TOP + "headway = 5\nheadway = 6\n", 6, "not TOML.*each key once"),
        (TOP + 'stops = ["A",\n\n', 5, "not TOML"),
        (TOP.replace("[[change]]", "[change]") + "remove = true", 3, r"Begin each change with \[\[change"),
        (TOP.replace("change", "changes") + "remove = true", 3, "no key 'changes'"),
        ("version = 1\n", None, "no list of changes"),
        (TOP.replace("version = 1", "") + "remove = true", 1, "version is missing"),
        (TOP.replace("= 1", "= 2") + "remove = true", 1, "reads version 1"),
        (TOP + 'remove = true\n[[change]]\nroute = "2"\nheadwy = 5', 8, "no key 'headwy'. Write headway"),
        (TOP + "headway = 0", 5, "headway cannot be 0"),
        (TOP + "headway = nan", 5, "headway cannot be nan"),
        (TOP + "headway = true", 5, "headway cannot be True"),
        (TOP + 'remove = "no"', 5, "without quotes"),
        (TOP + "running_time = 10", 5, "with its sign"),
        (TOP + 'running_time = "10%"', 5, "with its sign"),
        (TOP + 'running_time = "-100%"', 5, "from -90%"),
        (TOP + 'from = "22:00"\nto = "01:00"', 6, "not after 22:00.*25:30"),
        (TOP + "remove = true\nheadway = 5", 6, "removed have no headway"),
        (TOP + 'remove = false\nto = "9:00"', 3, "changes nothing"),
        (TOP, 3, "changes nothing"),
        (TOP + 'stops = ["A", "B"]\nheadway = 5', 5, "lacks from and to"),
        (TOP + "headway = 5\nspeed = 30", 6, "only a new route"),
        ("version = 1\n[[change]]\nheadway = 5", 2, "must name one route"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, line, words):
    (path := tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(lintegrate.InputError, match=words):
        read_scenario(path)
    fault = fault_of(lambda: read_scenario(path))
    assert (fault.file, fault.line) == (path, line)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (TOP.replace('"1"', '"Abey Road"') + "remove = true", 4, "The nearest are '1 Abbey Road'"),
        (TOP.replace('"1"', '"7"') + "remove = true", 4, "route_id = 'a' for '7 North' or route_id = 'b'"),
        (TOP.replace('"1"', '"8"') + "remove = true", 4, "has no trip on 2026"),
        (TOP + 'remove = true\nfrom = "20:00"', 3, "meets no trip"),
        (TOP + 'running_time = "+5%"\nto = "6:00"', 3, "meets no trip"),
        (TOP + 'to = "20:00"', 3, "Give a headway"),
        (NEW + 'stops = ["A", "Elm"]', 7, "no stop 'Elm'. Give a stop_id or a name. The nearest are 'Elm Park'"),
        (NEW + 'stops = ["A", "Church"]', 7, "they lie apart. Give a stop_id: 'G' at 50.0300, 8.0000 or 'H'"),
        (NEW + 'stops = ["A", "abbey"]', 7, "follows itself"),
        (NEW.replace("Shuttle", "north") + 'stops = ["A", "B"]', 7, "there is a route 'north' already"),
    ],
)
def test_a_change_that_does_not_fit_the_feed_is_refused_with_the_nearest_names(tmp_path, text, line, words):
    stops = STOPS + "G,Church,50.03,8.00\nH,Church,50.05,8.00\n"
    feed = feed_of(tmp_path, "1 A@8:00 B@8:10", "a A@8:00 C@8:10", "b A@8:00 D@8:10", routes=ROUTES, stops=stops)
    (path := tmp_path / "s.toml").write_text(text)
    fault = fault_of(lambda: lintegrate.plan_day(feed, tmp_path / "out", scenario=path))
    assert (fault.file, fault.line) == (path, line) and words in str(fault)
    assert not (tmp_path / "out/feed.zip").exists()
