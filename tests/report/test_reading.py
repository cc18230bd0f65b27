"""What could mislead a planner on the pages, tried in a real browser."""

import re
from contextlib import chdir
from itertools import pairwise
from pathlib import Path

import pytest

from lintegrate.report.parts.page import PAGE
from tests.gtfs.feeds import DATE, feed_files, shifted, write_zip
from tests.report.browsing import command, rows, stop_centres, type_stop

DENSE = [f"N{number}" for number in range(8)]
STOPS = {
    "A": ("Abbey Gate", 50.0, 8.0),
    "B": ("The Piér Terminus", 50.1, 8.0),
    "C": ("Castle, beside the old market hall", 50.1, 8.15),
    "D": ("Park Road", 50.0, 8.15),
    "E": ("Park Lane", 50.3, 8.0),
} | {stop: (f"Row {stop}, a stop with a long description", 49.99 - 0.008 * n, 8.0) for n, stop in enumerate(DENSE)}
RING = ["O A@10:00 B@10:05 C@10:10 D@10:15 A@10:20", "O A@10:30 D@10:35 C@10:40 B@10:45 A@10:50"]
LONG = "L A@10:50 B@11:00 E@12:43"
ROW = "N A@10:00 " + " ".join(f"{stop}@10:{number + 1:02}" for number, stop in enumerate(DENSE))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A ring, a line of nearly two hours, and a full line with close stops. Later, the long line is slower."""
    stops = "".join(f'{key},"{name}",{north},{east}\n' for key, (name, north, east) in STOPS.items())
    others = [*RING, *(shifted(ROW, minutes) for minutes in range(0, 60, 6))]
    with chdir(folder := tmp_path_factory.mktemp("reading")):
        Path("demand.csv").write_text("from_stop_id,to_stop_id,passengers\nA,N7,900\nA,E,0.001\nB,D,10\n")
        later = [RING[0].replace("D@10:15", "D@10:17"), *others[1:], LONG.replace("12:43", "13:40")]
        for name, trips in (("today", [*others, LONG]), ("later", later)):
            write_zip("feed.zip", feed_files(*trips, stops=f"stop_id,stop_name,stop_lat,stop_lon\n{stops}"))
            command(f"import-gtfs feed.zip {name} --date {DATE} --start 10:00 --demand demand.csv")
        command("diff today later --out diff")
        command("example tiny tiny")
        command("compare tiny --pipelines full --origin-wait 1 --crowding 10 --iterations 50 --threads 1")
        command("pareto tiny --set gen_passengers_per_vehicle=20 --points 2")
    return folder


@pytest.fixture
def plan(folder):
    return folder / "diff/pages/before.html"


def choose_line(page, badge):
    page.locator("#beside button", has_text=re.compile(f"^{badge}$")).first.click()


def test_a_stop_is_found_by_any_part_of_its_name_and_never_guessed(visit, plan):
    page = visit(plan)
    type_stop(page, "from", "pier")
    assert (page.input_value("#from"), page.inner_text("#message")) == ("The Piér Terminus", "")
    type_stop(page, "to", "Park Airport")
    assert "matches “Park Airport”" in page.inner_text("#message") and not page.locator(".journey").count()
    type_stop(page, "to", "park")
    assert page.locator("#message button").all_inner_texts() == ["Park Lane", "Park Road"]
    assert not page.locator(".journey").count()
    page.click("#message >> text=Park Road")
    assert page.inner_text("#beside h3") == "The Piér Terminus to Park Road"
    type_stop(page, "to", "terminus")
    assert "From and To are both The Piér Terminus" in page.inner_text("#message")


def test_a_ring_has_one_label_by_a_stop_that_is_still_to_come(visit, plan):
    page = visit(plan)
    type_stop(page, "from", "Castle")
    beside = {(towards, minutes.strip()) for _, towards, minutes in rows(page, "#beside")}
    assert beside == {("Abbey Gate via Park Road", ":10"), ("Abbey Gate via The Piér Terminus", ":40")}
    below = page.locator("details", has=page.locator("summary", has_text="Castle")).locator("td:not(:first-child)")
    cells = below.all_text_contents()
    assert set(zip(cells[::2], cells[1::2], strict=True)) == {(f"to {to}", minute) for to, minute in beside}
    type_stop(page, "to", "Park Road")
    assert "(towards Abbey Gate via Park Road)" in page.inner_text(".journey")


def test_a_line_can_be_clicked_between_close_stops_and_so_can_the_stops(visit, plan):
    page = visit(plan)
    centres = [stop_centres(page)[STOPS[stop][0]] for stop in DENSE]
    (x, top), (_, bottom) = next(pairwise(centres[3:]))
    assert bottom - top < 20
    page.mouse.click(x, top)
    assert page.input_value("#from") == STOPS["N3"][0]
    page.click("#clear")
    page.mouse.click(x, (top + bottom) / 2)
    assert page.inner_text("#beside h3").startswith("Line N")


def test_on_a_phone_the_names_stay_whole_and_in_view(visit, plan):
    page = visit(plan, width=390)
    assert "…" not in page.inner_text("#beside")
    choose_line(page, "N")
    sheet = page.locator(".sheet .scroll")
    assert sheet.evaluate("sheet => (sheet.scrollLeft = 1000, sheet.scrollLeft)") > 100
    name = sheet.locator("tbody tr").last.locator("td").first
    box = name.bounding_box()
    assert name.inner_text() == "Row N7" and 0 <= box["x"] < box["x"] + box["width"] < 390 * 0.6


def test_the_address_keeps_the_choice(visit, plan):
    page = visit(plan)
    type_stop(page, "from", "Abbey")
    type_stop(page, "to", "Castle")
    journey = page.inner_text("#beside")
    choose_line(page, "O")
    line = page.inner_text("#beside")
    page.evaluate("history.back()")
    page.wait_for_selector(".journey")
    assert page.inner_text("#beside") == journey != line
    page.click("nav >> text=Departures")
    page.wait_for_function("() => location.hash.includes('from=')")
    page.reload()
    assert page.inner_text("#beside") == journey
    page.click("text=Back to the overview")
    type_stop(page, "from", "pier")
    page.reload()
    assert page.inner_text("#beside h3").startswith("From The Piér Terminus")


@pytest.mark.parametrize("badge", ["#beside button", "td[data-line-id] .line"])
def test_a_badge_works_from_the_keyboard_and_hands_on_the_focus(visit, plan, badge):
    page = visit(plan)
    page.locator(badge).first.press("Enter")
    assert page.inner_text("#beside h3").startswith("Line ") and page.evaluate("document.activeElement.id") == "beside"


def test_a_long_journey_and_a_long_line_show_their_hours(visit, plan):
    page = visit(plan)
    type_stop(page, "from", "Abbey")
    type_stop(page, "to", "Park Lane")
    assert "10:50 → 12:43, 113 minutes" in page.inner_text("#beside")
    choose_line(page, "L")
    assert [row[1] for row in rows(page, "#below")] == ["10:50", "11:00", "12:43"]


def test_a_comparison_and_its_plans_have_one_name_for_one_figure(visit, folder):
    page, name = visit(folder / "tiny/compare" / PAGE), "Minutes per journey with the wait"
    assert "rerouting" not in page.inner_text("body").lower()
    headings = page.locator("#part-1 th").all_inner_texts()
    assert "From passenger cost" in headings and "from travel time" not in page.inner_text(".lead")
    minutes = float(rows(page, "#part-1")[0][headings.index(name)])
    page.click("nav >> text=seq")
    shown = page.locator(".figures div", has_text=name).locator("dd").inner_text()
    assert float(shown) == pytest.approx(minutes, abs=0.06)


def test_a_diff_weighs_losses_by_passengers_and_says_what_it_covers(visit, folder):
    page = visit(folder / "diff" / PAGE)
    losses = re.search(
        r"half lose at least (\S+) minutes, and one in twenty at least (\S+)\. ", page.inner_text("main")
    )
    assert 0 < float(losses[1]) <= float(losses[2]) <= 2  # The loss of 57 minutes is that of 0.001 passengers.
    type_stop(page, "from", "Abbey")
    assert rows(page, "#beside")[0][:3] == ["Park Lane", "0.001", "+57.0 min"]
    rules = dict(rows(page, "section:last-of-type"))
    assert (rules["Service day of the feed"], rules["Vehicles and operating cost cover"]) == (
        DATE,
        "8 hours from 10:00",
    )


def test_the_cautions_of_a_front_are_true_of_all_its_plans(visit, folder):
    page = visit(folder / "tiny/pareto" / PAGE)
    count = page.locator("#part-1 table").first.locator("tbody tr").count()
    assert count > 1 and f"All {count} plans on the front have overfull vehicles" in page.inner_text(".warning")
    assert "Vehicles allowed" in page.locator("th").all_inner_texts() and "At the weights" not in page.inner_text(
        "main"
    )
    for own in sorted((folder / "tiny/pareto/pages").iterdir()):
        assert "--value-of-time" not in visit(own).inner_text("main")
