"""The day's page in a real browser, and its agreement with the router, the workbook, the CSV files and the feed."""

import csv
import itertools
import json
import random
from collections import defaultdict
from contextlib import chdir
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner

from lintegrate.cli import main
from lintegrate.day.passengers.demand import CountedDemand
from lintegrate.day.passengers.router import Router
from lintegrate.day_api import plan_day
from lintegrate.formats.gtfs.times import time_text
from lintegrate.planning.effort import Effort
from lintegrate.report.parts.page import PAGE
from tests.day.days import STOPS
from tests.gtfs.feeds import DATE, feed_files, table, with_column, write_zip
from tests.report.browsing import command, rows, stop_centres, type_stop
from tests.report.day_pages import BLUE, DEPOT, GREEN, PIER, PLACES, RED, TRIPS, A, B, C, D, csv_of, town

FRIDAY = "2026-03-20"
ROUTES = {"R": RED, "S": BLUE, "G": GREEN}
RUNS = {"deadhead": "Empty run", "pull-out": "From the depot", "pull-back": "To the depot"}
PRINTED = """sheets => sheets.map(sheet => [sheet.querySelector("h3").textContent,
  [...sheet.querySelectorAll("tbody tr")].map(row => [...row.cells].map(cell => cell.textContent))])"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """`plain` and `depots` each have a Tuesday and a Friday. `diff` loses route S, and gains a trip of R."""
    with chdir(path := tmp_path_factory.mktemp("days")):
        write_zip("feed.zip", town())
        changed = ["R A@6:00 B@6:10 C@6:20", *(trip for trip in TRIPS if not trip.startswith("S"))]
        write_zip("other.zip", town(changed))
        Path("depots.csv").write_text(csv_of(("depot_id", "name", "lat", "lon"), ("Y", DEPOT, 50.03, 8.02)))
        options = f"--date {DATE} --date {FRIDAY} --iterations 3000 --threads 1 --xlsx"
        command(f"day feed.zip --out plain {options}")
        command(f"day feed.zip --out depots --depots depots.csv {options}")
        command(f"diff feed.zip other.zip --date {DATE} --out diff")
    return path


def on_clock(time):
    return f"{int(time[:2]) % 24:02}{time[2:5]}{'⁺' * (time >= '24')}"


def cell_on_clock(time):
    """openpyxl reads a time after midnight as one with a date."""
    return f"{time:%H:%M}{'⁺' * hasattr(time, 'date')}"


def print_all(page, kind):
    page.evaluate("window.print = () => {}; null")
    page.select_option("#sheet-kind", kind)
    page.click("#print-all")
    return page.eval_on_selector_all("#printout .paper", PRINTED)


def feed_trips(out, date):
    """The rows of the new feed's trips on a date, each with its calls."""
    calls, weekday = defaultdict(list), "friday" if date == FRIDAY else "tuesday"
    for row in table(out / "feed.zip", "stop_times.txt"):
        for column in ("arrival_time", "departure_time"):
            row[column] = ":".join(part.zfill(2) for part in f"{row[column]}:00".split(":")[:3])
        calls[row["trip_id"]].append(row)
    services = {row["service_id"] for row in table(out / "feed.zip", "calendar.txt") if row[weekday] == "1"}
    trips = [row | {"calls": calls[row["trip_id"]]} for row in table(out / "feed.zip", "trips.txt")]
    return sorted(
        (row for row in trips if row["service_id"] in services), key=lambda row: row["calls"][0]["departure_time"]
    )


def worksheets(out, date):
    book, prefix = openpyxl.load_workbook(out / "report.xlsx"), "Fri 03-20 " if date == FRIDAY else "Tue 03-17 "
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "d"}
    return {own.title.removeprefix(prefix): list(own.values) for own in book if own.title.startswith(prefix)}


@pytest.mark.parametrize("name", ["plain", "depots"])
@pytest.mark.parametrize("date", [DATE, FRIDAY])
def test_the_page_the_workbook_the_csv_file_and_the_feed_agree_on_every_block(folder, visit, name, date):
    out, in_csv, in_workbook, in_feed = folder / name, defaultdict(list), defaultdict(list), defaultdict(list)
    with (out / "blocks.csv").open(encoding="utf-8-sig") as file:
        for row in (row for row in csv.DictReader(file) if row["date"] == date):
            what, places = RUNS.get(row["kind"], row["route"]), [row[end].removeprefix("'") for end in ("from", "to")]
            in_csv[row["block_id"]].append(
                [what, row["trip_id"], *places, on_clock(row["departure"]), on_clock(row["arrival"])]
            )
    for block, what, trip, origin, destination, _, *times in worksheets(out, date)["Blocks"][3:]:
        in_workbook[block].append([what, trip or "", origin, destination, *map(cell_on_clock, times)])
    for trip in feed_trips(out, date):
        first, last = trip["calls"][0], trip["calls"][-1]
        places, times = (
            [PLACES[call["stop_id"]][0] for call in (first, last)],
            [first["departure_time"], last["arrival_time"]],
        )
        in_feed[trip["block_id"]].append([ROUTES[trip["route_id"]], trip["trip_id"], *places, *map(on_clock, times)])
    page = visit(out / PAGE)
    page.select_option("#paper select.date", index=int(date == FRIDAY))
    on_page = {
        title.removeprefix("Block "): [
            [what.split(", ")[0], origin, to, leaves, arrives] for what, leaves, origin, arrives, to, _ in card
        ]
        for title, card in print_all(page, "block")
    }
    in_chart = page.eval_on_selector_all(
        ".block:not(.axis)", "all => all.map(row => [row.firstChild.textContent, row.lastChild.children.length])"
    )

    assert in_workbook == in_csv
    assert on_page == {block: [[row[0], *row[2:]] for row in card] for block, card in in_csv.items()}
    assert in_feed == {block: [row for row in card if row[1]] for block, card in in_csv.items()}
    assert dict(in_chart) == {block: len(card) for block, card in in_csv.items()}
    assert sum(map(len, in_feed.values())) == len(TRIPS) - (date != FRIDAY)
    if name == "depots":
        assert {(card[0][0], card[0][1], card[-1][0], card[-1][2]) for card in on_page.values()} == {
            ("From the depot", DEPOT, "To the depot", DEPOT)
        }
    else:
        assert any(row[0] == "Empty run" for card in on_page.values() for row in card)


def test_the_timetables_and_the_stops_have_every_call_of_the_feed(folder, visit):
    trips, sheets, page = (
        feed_trips(folder / "plain", DATE),
        worksheets(folder / "plain", DATE),
        visit(folder / "plain" / PAGE),
    )
    columns = sorted(
        [(PLACES[call["stop_id"]][0], on_clock(call["departure_time"])) for call in trip["calls"]] for trip in trips
    )

    def read(tables, shown):
        found = (
            [(row[0], shown(row[place])) for row in own if row[place] not in ("–", None)]
            for own in tables
            for place in range(1, len(own[0]))
        )
        return sorted(found)

    assert read([own for _, own in print_all(page, "timetable")], str) == columns
    assert (
        read([own[2:] for title, own in sheets.items() if title not in ("Blocks", "Stops")], cell_on_clock) == columns
    )

    departures = sorted(
        (call["stop_id"], ROUTES[trip["route_id"]], on_clock(call["departure_time"]).strip("⁺"))
        for trip in trips
        for call in trip["calls"][:-1]
    )
    hours, *lines = sheets["Stops"][2:]
    in_workbook = [
        (row[1], row[2], f"{hour[:2]}:{minute}")
        for row in lines
        for hour, cell in zip(hours[4:], row[4:], strict=True)
        for minute in (cell or "").split()
    ]
    print_all(page, "stop")
    on_page = page.eval_on_selector_all(
        "#printout .hours span",
        """all => all.map(minute => [minute.closest(".paper").querySelector(".note").textContent[5],
          minute.closest(".service").querySelector(".line").textContent,
          `${minute.parentNode.textContent.slice(0, 2)}:${minute.textContent}`])""",
    )
    assert sorted(in_workbook) == sorted(map(tuple, on_page)) == departures


def test_the_first_screen_has_the_figures_of_the_result_and_names_stay_text(folder, visit):
    page, days = visit(folder / "plain" / PAGE), json.loads((folder / "plain/day.json").read_text())["days"]
    figures = dict(
        zip(page.locator(".figures dt").all_inner_texts(), page.locator(".figures dd").all_inner_texts(), strict=True)
    )
    old, new = (sum(day["dates"] * day[side]["cost"] for day in days) for side in ("today", "new"))
    assert [value for name, value in figures.items() if "per year, on 261 dates" in name] == [
        f"{old:,.0f} → {new:,.0f}"
    ]
    assert next(iter(figures.values())) == " → ".join(
        str(max(day[side]["vehicles"] for day in days)) for side in ("today", "new")
    )
    assert page.inner_text("h1") == A
    assert page.locator("img, s, u, r, main b:text-is('R')").count() == 0
    assert page.locator("text=Assumptions").bounding_box()["y"] < 600


def test_a_trip_that_moved_can_be_picked_and_the_address_keeps_it(folder, visit):
    with (folder / "plain/moved-trips.csv").open(encoding="utf-8-sig") as file:
        moved = [row for row in csv.DictReader(file) if row["date"] == DATE]
    page = visit(folder / "plain" / PAGE)
    listed = [[row[0], *row[2:4]] for row in rows(page, "#changed > :last-child")]
    assert moved
    assert sorted(listed) == sorted(
        [row["route"], on_clock(row["old_departure"]), on_clock(row["new_departure"])] for row in moved
    )
    page.locator("#changed > :last-child button").first.click()
    page.reload()
    assert rows(page, "#picked > :first-child")[0][1:] == listed[0][1:]
    assert page.inner_text("#picked [aria-current]") == listed[0][2]
    page.locator("#block-chart i[data-trip]:not(.picked)").last.click()
    assert (
        page.get_attribute("#block-chart .picked", "title").split()[1]
        == page.inner_text("#picked [aria-current]")
        != listed[0][2]
    )
    page.select_option(".panel:has(#changed) select.route", label=BLUE)
    assert {row[0] for row in rows(page, "#changed > :last-child")} <= {BLUE}


def test_no_stop_is_chosen_in_silence_and_the_address_keeps_the_journey(folder, visit):
    page = visit(folder / "diff" / PAGE)
    type_stop(page, "from", "alert(1)")
    type_stop(page, "to", "old pier")
    assert page.locator("#message button").all_inner_texts() == [f"{PIER} (E)", f"{PIER} (F)"]
    assert page.locator(".journey").count() == 0
    type_stop(page, "to", "alert(1)")
    assert "same stop" in page.inner_text("#message")
    type_stop(page, "to", "東京")
    page.select_option("#hour", "7")
    page.reload()
    assert [page.input_value(f"#{field}") for field in ("from", "to", "hour")] == [A, D, "7"]
    before, after = page.locator(".journeys").all_inner_texts()
    assert "07:00 → 08:20 1 h 20 min, 1 change" in before
    assert f"Walk to {PIER} (F)" in before
    assert "No trip gets there after 07:00" in after
    page.go_back()
    assert page.input_value("#hour") == "8"
    page.click("#clear")
    page.locator("#map").evaluate("map => map.scrollIntoView()")
    for name in (A, C):
        page.mouse.click(*next(at for text, at in stop_centres(page).items() if text.startswith(name)))
    assert page.url.endswith("#from=A&to=C")


def test_two_feeds_show_the_trips_that_came_and_went_and_who_loses(folder, visit):
    page = visit(folder / "diff" / PAGE)
    assert rows(page, "#changed > :first-child") == [[BLUE, "0", "0", "6"], [f"{RED} =1+1", "8", "1", "0"]]
    assert rows(page, "#by-route")[0][0] == BLUE
    assert rows(page, "#beside")[0][0] == D
    page.select_option("#sheet-kind", "stop")
    type_stop(page, "sheet-stop", "alert")
    assert page.locator("#sheet-message button").all_inner_texts() == [A, B]


def test_a_page_of_a_comparison_does_not_replace_a_planned_day(folder):
    with chdir(folder):
        result = CliRunner().invoke(main, ["diff", "feed.zip", "other.zip", "--out", "plain"])
    assert "holds other results" in result.output
    assert (folder / "plain/feed.zip").exists()


def test_it_fits_a_phone_and_prints_only_the_sheets_each_on_its_own_paper(folder, visit):
    page = visit(folder / "depots" / PAGE, width=390)
    page.locator("#block-chart button").first.click()
    for kind in ("timetable", "block"):
        sheets = print_all(page, kind)
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert page.pdf().count(b"/Type /Page\n") == len(sheets) > 1
    page.click("#print-one")
    assert page.pdf().count(b"/Type /Page\n") == 1
    assert page.locator("#printout").count() == 0


def test_closed_calls_and_mere_headways_are_marked_on_the_page_and_in_the_workbook(tmp_path, visit):
    often = "trip_id,start_time,end_time,headway_secs\nt2,09:00:00,09:10:00,600\n"
    files = feed_files("1 A@8:00 B@8:10 C@8:20 D@8:30", "1 A@9:00 B@9:10 C@9:20 D@9:30", frequencies=often)
    files = with_column(files, "stop_times.txt", "pickup_type", "0 1 0 1 0 0 0 0")
    files = with_column(files, "stop_times.txt", "drop_off_type", "1 0 1 0 0 0 0 0")
    files = with_column(files, "stop_times.txt", "timepoint", "1 1 0 1 1 1 0 1")
    plan_day(write_zip(tmp_path / "feed.zip", files), tmp_path / "out", max_shift=0, xlsx=True)
    page, sheet = visit(tmp_path / "out" / PAGE), openpyxl.load_workbook(tmp_path / "out/report.xlsx")["1 → Dock"]
    assert [row[0] for row in rows(page, "#sheet")] == ["Abbey", "Bridge", "Dock"]
    page.check("#all-stops")
    assert [row[1] for row in rows(page, "#sheet")] == ["08:00", "08:10↓", "08:20↑", "08:30"]
    assert page.locator("#sheet .about").all_inner_texts() == ["09:00", "09:10", "09:20", "09:30"]
    assert [cell.number_format for cell in sheet["B"][2:6]] == ["hh:mm", 'hh:mm"↓"', 'hh:mm"↑"', "hh:mm"]
    assert [sheet["B3"].font.i, sheet["C3"].font.i] == [False, True]
    assert sheet["A8"].value in page.inner_text("#sheet")


def random_feed(seed):
    """Trips with dwells, closed calls and through-runs, and rows of transfers.txt for stops, routes and trips."""
    draw, trips, blocks = random.Random(seed), [], []
    for number in range(16):
        time, stops = 60 * draw.randint(420, 520), draw.sample("ABCDEF", 3)
        for _ in range(draw.choice([1, 1, 2])):
            calls = []
            for stop in stops:
                time += draw.choice([0, 200, 420]) if calls else 0
                calls.append(f"{stop}@{time_text(time)}-{time_text(time := time + draw.choice([0, 0, 25]))}")
            trips.append(" ".join([draw.choice("123"), *calls]))
            blocks.append(f"b{number}")
            stops = [stops[-1], *draw.sample(sorted({*"ABCDEF"} - {stops[-1]}), 2)]
    transfers = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id,to_trip_id\n"
    transfers += "B,B,2,400,,\nC,C,3,,,\nA,D,2,60,,\nB,B,2,0,1,\nE,E,3,,,t3\n"
    files = with_column(feed_files(*trips, stops=STOPS, transfers=transfers), "trips.txt", "block_id", " ".join(blocks))
    for column in ("pickup_type", "drop_off_type"):
        files = with_column(files, "stop_times.txt", column, " ".join(draw.choices("0000001", k=3 * len(trips))))
    return files


@pytest.mark.parametrize("seed", range(3))
def test_the_journeys_agree_with_the_router(tmp_path, visit, seed):
    feed = write_zip(tmp_path / "feed.zip", random_feed(seed))
    planned = plan_day(feed, tmp_path / "out", Effort(iterations=2000, threads=1), date=DATE).days[0]
    day, router, pairs = planned.day, Router(planned.day), list(itertools.permutations(range(6), 2))
    on_page = visit(tmp_path / "out" / PAGE).evaluate(
        """pairs => day.sides.map(({ router }) => pairs.map(([from, to]) => upTo(60)
          .reduce((sum, minute) => sum + router.perceived(from, to, 7 * HOUR + 60 * minute + 30), 0) / 3600))""",
        [list(pair) for pair in pairs],
    )
    samples = [
        router.sample(CountedDemand(day.rules, *np.array([[*pair, 7]]).T, np.ones(1)).for_scoring()) for pair in pairs
    ]
    assert planned.trips_moved
    for minutes, side in zip(on_page, (planned.today, planned.new), strict=True):
        assert minutes == pytest.approx([router.minutes(side.plan.shifts, sample) for sample in samples], rel=1e-5)
