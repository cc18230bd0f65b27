"""`day --depots`, from the files that go in to those that come out."""

from pathlib import Path

import pandas as pd
import pytest

from tests.day.days import feed_of
from tests.gtfs.feeds import DATE

RUN_FROM_C_TO_A = 1.3 * 2.2239 * (1 + 40 / 25)
TWO_MINUTES_TOO_TIGHT = "1 A@7:00 C@7:30", "1 C@7:31 A@8:01"


def day(depots, *trips):
    Path("depots.csv").write_text("depot_id,name,lat,lon,places,routes\n" + depots)
    return "day", feed_of(Path(), *trips), "--date", DATE, "--depots", "depots.csv", "--out", "out"


def test_the_runs_are_paid_and_written(ask, run):
    trips = "1 A@7:00 C@7:30", "1 C@15:00 A@15:30", "2 C@7:00 C@16:00"
    command = *day("G,Garage,50,8,1,1\nY,Yard,50.02,8,,2\n", *trips), "--max-shift", 0
    reply = ask(*command)
    cost = pytest.approx(2 * 300 + 10 * 40 + 2 * RUN_FROM_C_TO_A, abs=0.01)
    assert [reply["today"]["cost"], reply["new"]["cost"], reply["new"]["cost_bound"]] == [cost] * 3
    assert [(own["depot_id"], own["places"], own["new"]) for own in reply["depots"]] == [("G", 1, 1), ("Y", None, 1)]

    blocks = pd.read_csv("out/blocks.csv").query("depot_id == 'G'")
    assert blocks[["kind", "from", "departure", "to", "arrival"]].to_numpy().tolist() == [
        ["pull-out", "Garage", "07:00:00", "Abbey", "07:00:00"],
        ["trip", "Abbey", "07:00:00", "Castle", "07:30:00"],
        ["pull-back", "Castle", "07:33:00", "Garage", "07:39:56"],
        ["pull-out", "Garage", "14:53:04", "Castle", "15:00:00"],
        ["trip", "Castle", "15:00:00", "Abbey", "15:30:00"],
        ["pull-back", "Abbey", "15:33:00", "Garage", "15:33:00"],
    ]
    assert blocks["empty_km"].sum() == pytest.approx(reply["new"]["empty_km"], abs=0.01)
    assert sorted(pd.read_csv("out/stops_supplement.txt")["stop_name"]) == ["Garage", "Yard"]
    assert pd.read_csv("out/trips_supplement.txt")["TODS_trip_type"].tolist().count("pull-back") == 3
    summary = " ".join(run(*command).stdout.split())
    assert "Garage 1 of 1, Yard 1. It is proved that at these times no blocks are cheaper." in summary


@pytest.mark.parametrize(
    ("depots", "shift", "reason"),
    [
        ("G,,50,8,1,\n", 0, "need at least 2 vehicles, but the depots have only 1 place."),
        ("G,,50,8,0,\n", 5, "need at least 1 vehicle, however they move, but the depots have only 0 places."),
        ("G,,50,8,1,\nY,,50,8,9,2\n", 0, "only depot 'G' can serve need at least 2 vehicles"),
    ],
)
def test_too_few_places_are_refused_with_the_bound(ask, run, depots, shift, reason):
    command = *day(depots, *TWO_MINUTES_TOO_TIGHT, "2 A@12:00 C@12:30"), "--max-shift", shift
    assert reason in ask(*command, exits=1)["reason"]
    assert reason in " ".join(run(*command, exits=1).stdout.split())
    assert not Path("out").exists()


@pytest.mark.parametrize("places", [1, 2])
def test_shifts_save_a_vehicle_even_if_todays_fleet_does_not_fit(ask, places):
    reply = ask(*day(f"G,,50,8,{places},\n", *TWO_MINUTES_TOO_TIGHT), "--iterations", 2000, "--value-of-time", 0)
    assert (reply["depots"][0]["today"], reply["depots"][0]["new"]) == (2, 1)
    assert reply["today"]["cost"] == pytest.approx(640 + 2 * RUN_FROM_C_TO_A, abs=0.01)
    assert reply["new"]["gap"] <= 1e-6 and reply["new"]["cost"] < 350


def test_a_cap_on_the_fleet_holds_beside_the_places(ask):
    command = *day("G,,50,8,,\n", "1 A@7:00 A@7:30", "1 A@8:00 A@8:30"), "--max-shift", 0, "--set", "vehicle_cost=1"
    reply = ask(*command, "--max-vehicles", 1)
    assert [(reply[side]["vehicles"], reply[side]["cost"]) for side in ("today", "new")] == [(2, 42), (1, 61)]
