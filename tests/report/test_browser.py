"""The pages in a real browser. They are made by the commands, from a feed whose names try to become markup."""

import csv
import io
import re
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lintegrate.lines.construction import build_event_network
from lintegrate.passengers.figures import journey_figures
from lintegrate.planning.outcome import Outcome
from lintegrate.report.parts.page import PAGE, Column, Page, Picture, Section, Table
from lintegrate.report.plan.page import quick_plan_page
from lintegrate.report.study.figures import trade_off_figure
from lintegrate.transit.plan import Plan
from lintegrate.transit.rules import PassengerRules, Perception, Weights
from tests.gtfs.feeds import DATE, feed_files, shifted, write_zip
from tests.instances import make_instance, with_exceptions
from tests.report.browsing import command, rows, stop_centres, type_stop, written

A, B, C, D = "</script><script>alert(1)</script>", "<img src=x onerror=alert(2)>", "__proto__", "{{7*7}} ${x} <!-- 東京"
RED, BLUE = "<b>R</b>", "</style><i>"
TRIPS = ["R A@10:00 B@10:10 C@10:20", "R C@10:25 B@10:35 A@10:45", "S D@10:40 B@10:47"]
ONWARD = "S B@10:15 D@10:22"
"""It leaves five minutes after the first trip arrives. In the later plan it leaves 20 minutes later still."""

OVERLAPS = """() => [...document.querySelectorAll("svg")].flatMap((drawing) => {
  const boxOf = (text) => {  // Firefox's getBoundingClientRect adds a margin.
    const { x, y, width, height } = text.getBBox(), matrix = text.getScreenCTM();
    const [a, b] = [new DOMPoint(x, y), new DOMPoint(x + width, y + height)].map((at) => at.matrixTransform(matrix));
    return new DOMRect(a.x, a.y, b.x - a.x, b.y - a.y);
  };
  const shown = [...drawing.querySelectorAll("text")].filter((text) => text.getClientRects().length);
  const texts = shown.map((text) => [text.textContent, boxOf(text)]);
  const cover = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  return texts.flatMap(([one, a], n) => texts.slice(0, n).filter(([, b]) => cover(a, b)).map(([two]) => [one, two]));
})"""


def csv_of(*rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """Vehicles have 50 places. The 60 passengers from A to C and the 12 from A to D share the one from A to B."""
    places = [("A", A, 50, 8), ("B", B, 50.01, 8), ("C", C, 50.02, 8), ("D", D, 50.01, 8.02)]
    routes = [("R", RED, 3, "AA0000"), ("S", BLUE, 3, "0044CC")]
    files = {
        "stops": csv_of(("stop_id", "stop_name", "stop_lat", "stop_lon"), *places),
        "routes": csv_of(("route_id", "route_short_name", "route_type", "route_color"), *routes),
    }
    with chdir(folder := tmp_path_factory.mktemp("pages")):
        Path("demand.csv").write_text("from_stop_id,to_stop_id,passengers\nA,C,60\nA,D,12\nD,B,5\n")
        for name, onward in (("today", ONWARD), ("later", shifted(ONWARD, 20))):
            write_zip("feed.zip", feed_files(*TRIPS, onward, **files))
            options = f"--date {DATE} --start 10:00 --demand demand.csv --set gen_passengers_per_vehicle=50"
            command(f"import-gtfs feed.zip {name} {options}")
        command("vehicles today --out copy")
        command("report copy --out plan --diagrams 1")
        command("diff today later --out diff")
        command("example tiny tiny")
        command("compare tiny --pipelines full")
    return {"plan": folder / "plan" / PAGE, "diff": folder / "diff" / PAGE, "compare": folder / "tiny/compare" / PAGE}


def test_the_page_names_the_fullest_line_and_shows_it_alone(visit, pages):
    page = visit(pages["plan"])
    assert f"Line {RED} to {C} is the fullest: it fills 144% of its places" in page.inner_text(".lead")
    assert rows(page, "#beside")[0] == [f"{RED} to {C}", "", "144%"]
    badge = page.locator("#beside button").first
    assert badge.evaluate("badge => getComputedStyle(badge).backgroundColor") == "rgb(170, 0, 0)"
    badge.click()
    assert [[row[0][:9], row[1], row[3]] for row in rows(page, "#below")] == [
        [A[:9], ":00", "144%"],
        [B[:9], ":10", "120%"],
        [C, ":20", ""],
    ]
    assert set(stop_centres(page)) == {A, B, C} and page.locator("#map path[data-line]").count() == 1
    assert page.locator("#map .band").count() == 1 and page.locator(".diagram polyline").count() == 1
    page.locator("td[data-line-id]", has_text=f"{BLUE} to {D}").first.click()
    assert set(stop_centres(page)) == {B, D} and page.locator("#map .band").count() == 0
    assert page.locator("img, main i:not([style]), script").count() == 2  # These are the data and the one script.


def test_two_clicks_on_the_map_give_the_departures_and_then_the_journey(visit, pages):
    page = visit(pages["plan"])
    centres = stop_centres(page)
    page.mouse.click(*centres[A])
    assert [[cell.strip() for cell in row] for row in rows(page, "#beside")] == [[RED, C, ":00"]]
    assert f"Nothing leaves for {B} for 60 minutes after :00." in page.inner_text("#beside")
    page.mouse.click(*centres[D])
    journey = page.inner_text(".journey")
    assert "10:00 → 10:22, 22 minutes, 1 change" in journey and "5 minutes to change" in journey
    assert f"{BLUE} 10:15 {B} → 10:22 {D}" in journey
    page.click("#swap")
    assert "10:40 → 11:45, 65 minutes, 1 change" in page.inner_text(".journey")
    page.select_option("#layer", "gaps")
    assert "A long gap" in page.inner_text("#legend") and page.locator('#map [stroke="var(--warm)"]').count() == 1


def test_the_map_opens_on_the_whole_network_and_pans_and_zooms(visit, pages):
    page = visit(pages["plan"])
    whole = stop_centres(page)
    assert set(whole) == {A, B, C, D}
    page.mouse.move(*whole[B])
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.wait_for_selector("#map.zoomed")
    page.keyboard.up("Control")
    zoomed = stop_centres(page)
    assert zoomed[B] == pytest.approx(whole[B], abs=1) and A not in zoomed
    page.mouse.down()
    page.mouse.move(whole[B][0] + 40, whole[B][1] - 30, steps=2)
    page.mouse.up()
    assert stop_centres(page)[B] == pytest.approx(np.add(zoomed[B], (40, -30)), abs=1)
    assert page.input_value("#from") == ""  # A drag is no click.
    page.click("#zoom-all")
    assert stop_centres(page) == whole


def test_the_diff_page_shows_who_loses_and_leads_to_both_plans(visit, pages):
    page = visit(pages["diff"])
    assert f"Those from {A} to {D} lose most in all, at 20.0 minutes each." in page.inner_text(".lead")
    assert rows(page, "#beside") == [[A, "72", "+3.3 min", "+240.0"], [D, "5", "0.0 min", "0.0"]]
    page.mouse.click(*stop_centres(page)[f"{A}: +3.3 min"])
    assert rows(page, "#beside")[0] == [D, "12", "+20.0 min", "+240.0"]
    page.click("nav >> text=after")
    type_stop(page, "from", A)
    type_stop(page, "to", D)
    assert "25 minutes to change" in page.inner_text(".journey")


@pytest.mark.parametrize("name", ["plan", "diff", "compare"])
def test_a_page_fits_a_phone(visit, pages, name):
    page = visit(pages[name], width=360)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate(OVERLAPS) == []


@pytest.mark.usefixtures("emulation")
@pytest.mark.parametrize("name", ["plan", "diff", "compare"])
def test_a_page_follows_the_theme_and_prints_on_white(visit, pages, name):
    page = visit(pages[name], width=360)
    for medium, theme, is_dark in (("screen", "light", False), ("screen", "dark", True), ("print", "dark", False)):
        page.emulate_media(media=medium, color_scheme=theme)
        colours = page.evaluate(
            """() => {
              const text = [...document.querySelectorAll("svg text")].find(text => text.checkVisibility());
              return [getComputedStyle(text.closest(".card")).backgroundColor, getComputedStyle(text).fill];
            }"""
        )
        background, ink = (sum(map(int, re.findall(r"\d+", colour))) / 3 for colour in colours)
        assert (ink - background if is_dark else background - ink) > 150


@pytest.mark.usefixtures("emulation")
@pytest.mark.parametrize("name", ["plan", "diff"])
def test_without_scripts_a_figure_stands_in_for_the_map(visit, pages, name):
    page = visit(pages[name], java_script_enabled=False)
    assert page.is_hidden("#explorer") and page.locator(".stand-in svg").first.is_visible()
    assert A in page.inner_text("main") and page.evaluate(OVERLAPS) == []


@pytest.mark.parametrize("has_timetable", [False, True])
def test_a_plan_without_a_demand_or_a_timetable_can_still_be_explored(visit, tmp_path, has_timetable):
    instance = replace(make_instance([(1, 2, 5, 5)], [[1]], [(1, 2, 1)], directed=True), demand=None)
    network = build_event_network(instance, {1: 1})
    plan = Plan({1: 1}, network, timetable=np.array([7, 12])) if has_timetable else Plan({1: 1})
    page = visit(written(tmp_path, quick_plan_page(instance, Outcome.of_stored(instance, plan, Weights()), {}, "")))
    type_stop(page, "from", "1")
    assert (":07" if has_timetable else "no timetable yet") in page.inner_text("#beside")
    page.click("#beside button")
    assert rows(page, "#below") == [["1", ":07"], ["2", ":12"]] * has_timetable


@pytest.mark.parametrize("passengers", [25, 172.9999, 200.0004])
def test_the_script_and_the_tables_show_the_same_load(visit, tmp_path, passengers):
    """In 200 places, these loads are exactly 12.5%, just under 86.5%, and just overfull."""
    instance = make_instance([(1, 2, 5, 5)], [[1]], [(1, 2, passengers)], directed=True)
    instance = replace(instance, passenger_rules=replace(instance.passenger_rules, capacity=200))
    plan = Plan({1: 1}, build_event_network(instance, {1: 1}), timetable=np.array([7, 12]))
    page = visit(written(tmp_path, quick_plan_page(instance, Outcome.of_stored(instance, plan, Weights()), {}, "")))
    cells = page.locator("#part-1 td").filter(has_text="%")
    scripted, printed = cells.evaluate_all("cells => cells.map(cell => [cell.innerText, cell.className])")
    assert scripted == printed


def test_an_option_is_not_broken_across_lines(visit, tmp_path):
    text = f"{A} {'Raise --max-frequency or --crowding. ' * 20}".strip()
    page = visit(written(tmp_path, Page("", "", "", [], [Section("", [text], [])], [text])), width=360)
    assert page.inner_text("li") == page.inner_text("section p") == text
    assert page.locator(".option").evaluate_all("all => all.map(each => each.getClientRects().length)") == [1] * 80


@pytest.mark.usefixtures("emulation")
def test_a_table_that_hides_rows_says_so_except_in_print(visit, tmp_path):
    tables = [Table(pd.DataFrame({"row": range(count)}), [Column("row", "Row")]) for count in (3, 30)]
    page = visit(written(tmp_path, Page("", "", "", [], [Section("", [], tables)])))
    assert page.locator(".hint").inner_text() == "Scroll the table to see all 30 rows."
    page.emulate_media(media="print")
    assert page.is_hidden(".hint")


def test_a_crowd_of_plans_gets_labels_that_do_not_overlap(visit, tmp_path):
    points = np.random.default_rng(1).normal(100, 1, (16, 2))
    table = pd.DataFrame([*points, (130, 120)], columns=["f3", "f4"]).assign(
        pipeline=lambda t: "p" + t.index.astype(str)
    )
    section = Section("", [], [Picture("crowd", "", "", trade_off_figure(table))])
    page = visit(written(tmp_path, Page("", "", "", [], [section])))
    assert sorted(re.findall(r"p\d+", page.text_content("svg"))) == sorted(table["pipeline"])
    assert page.evaluate(OVERLAPS) == []


@pytest.mark.parametrize("origin_wait", [0.5, 2.0])
@pytest.mark.parametrize("has_exceptions", [False, True])
def test_the_page_finds_the_same_journeys_as_the_evaluator(visit, tmp_path, origin_wait, has_exceptions):
    """A ring and two lines across it, in a random timetable."""
    edges = [(1, 2, 4, 9), (2, 3, 5, 9), (3, 4, 3, 9), (4, 1, 6, 9), (2, 5, 2, 9), (5, 4, 7, 9)]
    demand = [(start, end, 1) for start in range(1, 6) for end in range(1, 6) if start != end]
    rules = {"passenger_rules": PassengerRules(origin_wait=origin_wait), "perception": Perception(change_penalty=3)}
    instance = make_instance(edges, [[1, 2, 3, 4], [1, 5, 6], [6, 3]], demand, **rules)
    instance = replace(instance, perception=replace(instance.perception, wait=1.5, change=2.0))
    instance = with_exceptions(instance, 0) if has_exceptions else instance
    network = build_event_network(instance, frequencies := {1: 2, 2: 3, 3: 1})
    assert bool(len(network.closed_events) and len(network.through_runs)) == has_exceptions
    times = np.random.default_rng(2).integers(0, network.period, len(network.events))
    outcome = Outcome.of_stored(instance, Plan(frequencies, network, timetable=times), Weights())
    found = visit(written(tmp_path, quick_plan_page(instance, outcome, {}, ""))).evaluate(
        """pairs => pairs.map(ends =>
          journeysBetween(...ends.map(id => data.stops.findIndex(stop => stop.name == id))).perceived)""",
        np.column_stack([instance.demand.origin, instance.demand.destination]).tolist(),
    )
    assert found == pytest.approx(journey_figures(instance, network, times).times.tolist(), abs=1e-3)
