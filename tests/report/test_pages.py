"""The page of a plan, built from a plan that is small enough to check by hand."""

import re
from dataclasses import replace
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from lintegrate.blocks.completion import with_vehicles
from lintegrate.gtfs.labels import LineLabel
from lintegrate.lines.construction import build_event_network
from lintegrate.passengers.estimates import least_lengths
from lintegrate.passengers.routing import shortest_route_loads
from lintegrate.planning.outcome import Outcome
from lintegrate.process.result import BlockResult, Status
from lintegrate.report.pareto.page import pareto_page
from lintegrate.report.parts.drawing import figure_bytes
from lintegrate.report.parts.looks import line_looks
from lintegrate.report.parts.page import PAGE
from lintegrate.report.plan import tables
from lintegrate.report.plan.figures import time_distance_figure, vehicle_figure
from lintegrate.report.plan.page import plan_page
from lintegrate.report.plan.service import Service
from lintegrate.report.study.figures import price_figure, price_text, trade_off_figure
from lintegrate.report.study.links import differing_lines
from lintegrate.studies.front import Front, Point
from lintegrate.transit.events import Kind
from lintegrate.transit.plan import Plan
from lintegrate.transit.ptn import Stop
from lintegrate.transit.rules import TimetableRules, Weights
from tests.instances import make_instance

NAMES = ["<b>Mill</b> & Co", r"$\frac$ 5$", "=SUM(A1)", '東京 id="x" #1c2430']
_TIMETABLE_TITLES = ["Network", "Crowding and gaps", "Timetable", "Worst changes"]
DEPARTURES = {(1, True): 48, (1, False): 5, (2, True): 0, (2, False): 30}


def crossing(units=1):
    """Line 1 reaches stop 2 at :58; line 2 leaves there at :00, so ten passengers wait 62 minutes."""
    rules = TimetableRules(60 * units, units, change=TimetableRules().change._make((3 * units, 63 * units - 1)))
    edges = [(1, 2, 10 * units, 10 * units), (2, 3, 70 * units, 70 * units), (3, 4, 5 * units, 5 * units)]
    instance = make_instance(edges, [[1], [2, 3]], [(1, 4, 10), (2, 1, 4)], timetabling=rules)
    stops = {stop: Stop(stop, name) for stop, name in enumerate(NAMES, 1)}
    instance = replace(instance, name=NAMES[0], ptn=replace(instance.ptn, stops=stops))
    network = build_event_network(instance, {1: 1, 2: 1})
    times = np.zeros(len(network.events), dtype=np.int64)
    for run in network.runs:
        since_start = np.cumsum([0, *network.activities.lower[run.activities]])
        times[run.events] = (DEPARTURES[run.line, run.forward] * units + since_start) % network.period
    loads = shortest_route_loads(network, instance.demand, least_lengths(instance, network))
    return instance, with_vehicles(instance, Plan({1: 1, 2: 1}, network, loads, times))


def page_of(instance, plan):
    return plan_page(instance, Outcome.of_stored(instance, plan, Weights()), diagrams=1)


@pytest.fixture(scope="module")
def files():
    return page_of(*crossing()).files()


@pytest.mark.parametrize("units", [1, 10])
def test_tables_are_in_minutes_whatever_the_time_unit(units):
    instance, plan = crossing(units)
    change = tables.change_table(instance, plan.network, plan).iloc[0]
    assert change[["arrival", "departure", "minutes", "passengers", "lost"]].tolist() == [58, 0, 62, 10, 590]
    drives = tables.drive_table(instance, plan)
    assert tables.load_table(drives)["passengers"].tolist() == [14, 10, 10]
    departures = tables.departure_table(instance, drives).query("stop_id == 2")
    assert departures[["line", "towards", "minute"]].values.tolist() == [[1, NAMES[0], 5], [2, NAMES[3], 0]]
    trips = tables.vehicle_table(instance, plan)
    assert len(trips) == 16 and set((trips["end"] - trips["start"])[trips["line"] == 1]) == {10}


def test_the_two_directions_of_a_ring_can_be_told_apart():
    instance = make_instance([(1, 2, 5, 5), (2, 3, 5, 5), (3, 1, 5, 5)], [[1, 2, 3]])
    network = build_event_network(instance, {1: 1})
    drives = tables.drive_table(instance, Plan({1: 1}, network, timetable=np.zeros(len(network.events), dtype=int)))
    assert tables.departure_table(instance, drives).query("stop_id == 1")["towards"].tolist() == ["1 via 2", "1 via 3"]


def test_a_run_longer_than_the_period_comes_back_in_at_the_left():
    instance, plan = crossing()
    figure = time_distance_figure(instance, tables.drive_table(instance, plan), 2, "#000000")
    strokes = [stroke.tolist() for stroke in figure.axes[0].collections[-1].get_segments()]
    outward = np.array([[0, 0], [70, 70], [71, 70], [76, 75]])
    assert np.allclose(strokes[:2], [outward, outward - (60, 0)])


@pytest.mark.parametrize(
    ("stage", "titles"),
    [
        (1, ["Network", "Figures"]),
        (2, ["Network", "Figures"]),
        (3, [*_TIMETABLE_TITLES, "Figures", "Departures"]),
        (4, [*_TIMETABLE_TITLES, "Vehicles", "Figures and cost", "Departures"]),
    ],
)
def test_a_partial_plan_shows_what_it_has(stage, titles):
    instance, plan = crossing()
    page = page_of(instance, plan.up_to(stage) if stage > 1 else Plan(plan.frequencies))
    assert [section.title for section in page.sections] == titles
    assert ("Not planned yet" in page.lead) == (stage < 4)


def test_a_timetable_without_routes_is_shown_with_the_shortest_ones():
    instance, plan = crossing()
    assert page_of(instance, replace(plan.up_to(3), loads=None)).exports["changes"]["lost"].tolist() == [590]


def test_worst_changes_are_those_that_passengers_really_make():
    """The planned route changes to the run of line 2 that leaves at :43, though the one at :13 is in time."""
    instance = make_instance([(1, 2, 10, 10), (2, 3, 10, 10)], [[1], [2]], [(1, 3, 10)], directed=True)
    network = build_event_network(instance, {1: 1, 2: 2})
    times = np.array([0, 10, 13, 23, 43, 53])
    late = network.durations(times) * -1.0 * (network.activities.kind == Kind.CHANGE) + 60
    plan = Plan({1: 1, 2: 2}, network, shortest_route_loads(network, instance.demand, late), times)
    assert tables.change_table(instance, network, plan)["minutes"].tolist() == [33]
    assert page_of(instance, plan).exports["changes"]["minutes"].tolist() == [3]


def test_broken_rules_and_unserved_passengers_stand_at_the_top():
    instance, plan = crossing()
    late = page_of(instance, replace(plan.up_to(2), timetable=plan.timetable * 0))
    assert late.warnings and "keeps every rule" not in late.lead
    one_line = page_of(instance, Plan({1: 1}, build_event_network(instance, {1: 1})))
    assert one_line.warnings[0].startswith("10 passengers in 1 OD pair have no route")


def test_names_stay_text_in_figures_and_tables(files):
    labels = {text.strip() for text in ElementTree.fromstring(files[Path("figures/lines.svg")]).itertext()}
    assert labels >= set(NAMES)
    assert "<b>" not in files[PAGE] and f">{NAMES[3]}</text>" in unescape(files[PAGE])
    assert b"'=SUM(A1)" in files[Path("departures.csv")]


def test_the_page_refers_only_to_itself(files):
    tags = "".join(re.findall(r"<[^>]+>", re.sub(r"<script>.*</script>", "", files[PAGE], flags=re.DOTALL)))
    ids = re.findall(r' id="([^"]+)"', tags)
    assert len(ids) == len(set(ids))
    targets = set(re.findall(r'(?:href="|src="|url\()([^")]+)', tags))
    assert targets - {f"#{name}" for name in ids} == {"data:,"}


@pytest.mark.parametrize(
    ("interval", "text"),
    [((0.25, 0.25), "25.00%"), ((0.10009, 0.10011), "10.00% to 10.02%"), ((0.1, None), "≥ 10.00%")],
)
def test_only_a_proved_price_is_a_single_number(interval, text):
    assert price_text(*interval) == text


def test_study_figures_take_a_plain_table():
    rows = [("seq", 0.2, 0.3, 9, 5), ("$a$", None, None, None, None), ("full", 0, 0.1, 7, 4)]
    table = pd.DataFrame(rows, columns=["pipeline", "pos_lower", "pos_upper", "f3", "f4"])
    prices = price_figure(table)
    assert [bar.get_width() for bar in prices.axes[0].patches] == [0.2, 0, 0]
    assert [line.get_xdata().tolist() for line in prices.axes[0].lines] == [[0.2, 0.3], [0, 0.1]]
    assert b">$a$<" in figure_bytes(prices, "svg") and b">no price<" in figure_bytes(prices, "svg")
    assert trade_off_figure(table).axes[0].lines[0].get_xydata().tolist() == [[9, 5], [7, 4]]


def front_page(*figures, method="search", pipeline="full", is_cut_short=False):
    """The page of a front whose runs have these values of f3 and f4."""
    instance, plan = crossing()
    stored = Outcome.of_stored(instance, plan, Weights())
    stored = replace(stored, pipeline=pipeline, blocks=(BlockResult(1, 4, method, Status.FEASIBLE),))
    outcomes = [replace(stored, evaluation=replace(stored.evaluation, f3=f3, f4=f4)) for f3, f4 in figures]
    points = tuple(Point(number, outcome, None, False) for number, outcome in enumerate(outcomes, 1))
    return pareto_page(instance, Front(points, is_cut_short=is_cut_short), Weights())


def test_a_far_plan_does_not_squeeze_the_front():
    picture = front_page((900, 20), (100, 20), (110, 10), (115, 15)).sections[0].parts[0]
    assert picture.note.endswith("Too far from the front to be shown: plan-01.")
    assert 115 < picture.figure.axes[0].get_xlim()[1] < 120


def test_a_front_says_when_its_runs_had_no_time():
    assert "in 2 of 2 runs" in front_page((2, 1), (1, 2), method="start").warnings[0]
    assert not front_page((2, 1), (1, 2)).warnings


def test_a_sequential_plan_is_not_called_ideal_for_lack_of_other_runs():
    page = front_page((2, 1), pipeline="seq")
    assert "ideal" not in page.as_text() and "Allow more time" in page.warnings[0]
    assert "plan-01 is ideal" in front_page((2, 1)).lead


@pytest.mark.parametrize("hurry", [{"method": "start"}, {"is_cut_short": True}])
def test_a_study_that_lacked_time_calls_no_plan_ideal(hurry):
    page = front_page((2, 1), (3, 1), **hurry)
    assert "ideal" not in page.as_text() and "plan-01 is the best plan found" in page.lead
    assert "Allow more time" in page.warnings[0]


def test_the_name_of_a_line_that_differs_cannot_be_read_as_a_count():
    instance, _ = crossing()
    outcomes = {str(line): Outcome.of_stored(instance, Plan({line: 1}), Weights()) for line in (1, 2)}
    [section] = differing_lines(instance, outcomes, {})
    assert section.parts[0].rows[1] == ["2", "1", "line 2", "line 1"]


def test_a_name_with_a_comma_is_set_off_in_a_sentence():
    instance, plan = crossing()
    stops = instance.ptn.stops | {1: Stop(1, "Mill, by the weir"), 2: Stop(2, "Pond")}
    lead = page_of(replace(instance, ptn=replace(instance.ptn, stops=stops)), plan).lead
    assert "between “Mill, by the weir” and Pond." in lead


def test_the_vehicle_chart_shows_the_time_of_day():
    instance, plan = crossing()
    drawing = figure_bytes(vehicle_figure(tables.vehicle_table(instance, plan), {}, start=23 * 60), "svg").decode()
    assert re.findall(r">(\d\d:\d\d)<", drawing)[:3] == ["23:00", "23:30", "00:00"]


@pytest.mark.parametrize(("second", "gap", "is_long"), [(30, 30, False), (10, 50, True), (50, 50, True)])
def test_a_gap_is_measured_over_all_lines_and_round_the_clock(second, gap, is_long):
    instance = make_instance([(1, 2, 5, 5)], [[1], [1]], [(1, 2, 60)], directed=True)
    network = build_event_network(instance, {1: 1, 2: 1})
    service = Service(instance, Plan({1: 1, 2: 1}, network, timetable=np.array([0, 5, second, second + 5])))
    assert service.gaps[["gap", "is_long"]].values.tolist() == [[gap, is_long]]
    assert service.fullest_drives("line")["passengers"].tolist() == pytest.approx([gap, 60 - gap])


def test_lines_take_their_routes_colour_unless_it_tells_nothing_apart():
    def colours(*given):
        labels = {line: LineLabel("Bus", colour, f"route {line // 2}") for line, colour in enumerate(given)}
        return [look.colour for look in line_looks(labels, labels).values()]

    assert colours("#AA0000", "#AA0000", "#0000AA") == ["#aa0000", "#aa0000", "#0000aa"]
    assert colours("#FFFF00", "#FFFF00", "#000050") == ["#d9d900", "#d9d900", "#333373"]
    for unusable in (["#aa0000"] * 3, ["#ffffff", "#ffffff", "#000000"], [None, None, "#0a0;}*{x:y"]):
        first, second, third = colours(*unusable)
        assert first == second != third and not {first, third} & set(unusable)


def test_a_badge_holds_the_short_part_of_a_name():
    labels = {1: LineLabel("12 to Dock"), 2: LineLabel("12 to Dock"), 3: LineLabel("Harbour and Castle Express")}
    parts = [(look.badge, look.rest) for look in line_looks([1, 2, 3, 4], labels).values()]
    assert parts == [("12", "to Dock (1)"), ("12", "to Dock (2)"), ("", "Harbour and Castle Express"), ("4", "")]


def test_a_ring_with_a_stem_is_signed_by_a_stop_beyond_the_fork():
    instance = make_instance([(1, 2, 5, 5), (2, 3, 5, 5), (3, 4, 5, 5), (4, 2, 5, 5)], [[1]], [(1, 2, 1)])
    assert tables.destination_signs(instance, (1, 2, 3, 4, 2, 1)) == ["1 via 3", "1 via 3", "1 via 4", "1 via 2", "1"]
    assert tables.destination_signs(instance, (1, 2, 4, 3, 2, 1))[0] == "1 via 4"
