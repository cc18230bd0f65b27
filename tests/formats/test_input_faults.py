"""Every fault is named once, with file, line, cause and remedy."""

import pytest

from lintegrate.formats.dataset import read_dataset
from lintegrate.formats.tables import text
from tests.formats.samples import (
    ACTIVITIES,
    BASIS,
    CONCEPT,
    CONFIG,
    EVENTS,
    PESPLIB,
    PLAN,
    RULES,
    SCHEDULE,
    TIMETABLE,
    TRIPS,
    edited,
    faults_of,
    write,
)

SLIPS = [
    ("basis/Stop.giv", "10\n", "10\n2; X; Y\n", 6, "stop 2 is already in line 3"),
    ("basis/Edge.giv", "2; 2; 3", "2; 2; 8", 3, "right-stop-id 8 is unknown"),
    ("basis/Edge.giv", "10; 12", "12; 10", 2, "lower-bound 12 is above upper-bound 10"),
    ("basis/Edge.giv", "6.5", "-6.5", 2, "length '-6.5' is negative"),
    ("basis/Edge.giv", "5; 6", "5.5; 6", 3, "not a whole number"),
    ("basis/Edge.giv", "; 5; 6", "; 5", 3, "5 columns instead of 6"),
    ("basis/OD.giv", "10.5", "NaN", 2, "not finite"),
    ("basis/OD.giv", "10.5", "1e999", 2, "not finite"),
    ("basis/OD.giv", "1; 3; 10.5", "l; 3; 10.5", 2, "'l' is not a number"),
    ("basis/OD.giv", "1; 4; 4", "#N/A; 4; 4", 3, "'#N/A' is not a number"),
    ("basis/OD.giv", "1; 4; 4", "1; B4; 4", 3, "Ids are whole numbers in digits"),
    ("basis/OD.giv", "1; 4; 4", "1; 4E0; 4", 3, "'4E0' is not written in plain digits"),
    ("basis/OD.giv", "1; 4; 4", "1; 0_4; 4", 3, "not written in plain digits"),
    ("basis/OD.giv", "1; 4; 4", "1; 4.1; 4", 3, "Ids are whole numbers in digits"),
    ("basis/OD.giv", "1; 4; 4", "1; 04; 4", 3, "stop '04' is also written with another number of zeros"),
    ("basis/OD.giv", "left-stop-id; right-stop-id; customers", "customers; a; b", 1, "no name for left-stop-id and"),
    (EVENTS, "line-freq-repetition", "period", 1, "`period` gives each event a period of its own"),
    (CONFIG, "ean_change_penalty; 5", "vs_depot_index; A1", 4, "Ids are whole numbers in digits"),
    (CONFIG, "ean_change_penalty; 5", "lintegrate_encoding; base64", 4, "is no encoding"),
    ("basis/OD.giv", "4; 3; 2", "1; 3; 2", 4, "the pair from 1 to 3 is already in line 2"),
    ("basis/OD.giv", "4; 3; 2", "4; 9; 2", 4, "right-stop-id 9 is unknown"),
    ("basis/Load.giv", "14.5; 1; 4", "14.5; 5; 4", 2, "lower-frequency 5 is above upper-frequency 4"),
    ("basis/Load.giv", "14.5; 1; 4", "14.5; 1000000; 1000000", 2, "above the limit of 1,000"),
    ("basis/Load.giv", "3; 4; 1; 4", "3; 4; 0; 0", 4, "fixed lines give edge 3 frequency 1"),
    ("basis/Pool.giv", "1; 2; 2", "1; 2; 7", 3, "edge-id 7 is unknown"),
    ("basis/Pool.giv", "1; 2; 2\n", "1; 2; 2\n1; 3; 3\n", 4, "it has reached stop 3, but edge 3 leads from 2 to 4"),
    ("basis/Pool.giv", "3; 1; 1\n", "3; 1; 1\n4; 1; 1\n", 6, "line 4 has no cost"),
    ("basis/Pool-Cost.giv", "25\n", "25\n9; 1; 1\n", 5, "line-id 9 is unknown"),
    ("basis/Headway.giv", "3; 4", "3; 31", 4, "more than half the period"),
    ("basis/Change-Stations.giv", "2", "n/a", 2, "not a number"),
    ("basis/Station-Limits.giv", "2; 0; -1", "2; 4; -1", 2, "min-wait-time 4 is above max-wait-time 3"),
    ("line-planning/Fixed-Lines.lin", "2; 1; 3", "2; 1; 2", 2, "other edges than line 2 of the pool"),
    (CONFIG, "period_length; 60", "period_length; 1000000000", 3, "above the limit of 86,400"),
    (CONFIG, "period_length; 60", "period_length = 60", 3, "no semicolon"),
    (CONFIG, "period_length; 60", "60; period_length", 3, "the value stands in front of period_length"),
    ("basis/OD.giv", "1; 4; 4", "1; 1.23457E+11; 4", 3, "not written in plain digits"),
    (CONFIG, "periods; 1", "periods; 0", 6, "too small"),
    (CONFIG, "undirected; true", "undirected; maybe", 7, "Write true or false"),
    (CONFIG, "ean_change_penalty; 5", "vs_depot_index; [1, 3]", 4, "several depots"),
    (CONFIG, "ean_change_penalty; 5", "vs_depot_index; 9", 4, "9 is no stop"),
    (CONFIG, "ean_change_penalty; 5", "include; Other.cnf", 4, "Other.cnf is missing"),
    (CONFIG, "ean_change_penalty; 5", "include; ../basis/Config.cnf", 4, "cycle: Config.cnf -> Config.cnf"),
    (CONCEPT, "1; 2; 2; 1", "1; 2; 2; 2", 3, "frequency 2 here and 1 on its first edge"),
    (CONCEPT, "2; 1; 3; 1", "2; 1; 3; 1000000", 4, "above the limit"),
    (EVENTS, '"arrival"', '"arival"', 3, "type 'arival' is unknown"),
    (ACTIVITIES, '"wait"; 2; 3', '"wait"; 2; 99', 3, "head-event-id 99 is unknown"),
    (ACTIVITIES, "10; 12; 14.5", "-1; 12; 14.5", 2, "negative"),
    (TIMETABLE, "2; 10", "1; 10", 3, "event 1 is already in line 2"),
    (TRIPS, "29760", "28000", 2, "start-time 28800 is above end-time 28000"),
    (SCHEDULE, "EMPTY", "IDLE", 3, "type 'idle' is unknown"),
]


@pytest.mark.parametrize(("name", "old", "new", "line", "cause"), SLIPS)
def test_one_slip_is_one_fault(tmp_path, name, old, new, line, cause):
    [fault] = faults_of(write(tmp_path, edited(BASIS | PLAN | RULES, name, old, new)))
    assert fault[:2] == (name.split("/")[1], line) and cause in fault[2]


def test_all_faults_come_at_once(tmp_path):
    files = edited(BASIS, CONFIG, "penalty; 5", "penalty; five")
    files = edited(edited(files, "basis/Edge.giv", "10; 12", "12; 10"), "basis/OD.giv", "4; 3; 2", "4; 3; -2")
    found = faults_of(write(tmp_path, files | {"basis/Load.giv": None}), overrides={"period_lenght": "30"})
    assert {fault[:2] for fault in found} == {
        (None, None),
        ("Config.cnf", 4),
        ("Edge.giv", 2),
        ("OD.giv", 4),
        ("Load.giv", None),
    }
    assert "nearest key is period_length" in found[0][2] and "lintegrate prepare" in found[-1][2]


def test_a_flood_of_one_kind_is_counted(tmp_path):
    found = faults_of(write(tmp_path, BASIS | {"basis/OD.giv": "".join(f"1; {stop}; 1\n" for stop in range(5, 505))}))
    assert len(found) == 11 and "490 more" in found[-1][2]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"basis/Edge.giv": None, "basis/tram.Edge.giv": ""}, "mode-prefixed files (tram.Edge.giv)"),
        ({"basis/OD.giv": b"PK\3\4\0\0 a spreadsheet of its own kind"}, "not a text file"),
        ({"basis/OD.giv": "ask Robin for the figures\n"}, "no line of the file starts with an id"),
        ({"basis/Pool.giv": ""}, "the pool has no lines"),
        ({"basis/Load.giv": None, "basis/Additional-Load.giv": ""}, "lintegrate prepare"),
        ({"basis/Stop.giv": "1\n" * 100_001}, "100,001 rows, and the limit is 100,000"),
        ({CONFIG: None}, "the file is missing"),
    ],
)
def test_faults_of_whole_files(tmp_path, files, cause):
    [fault] = faults_of(write(tmp_path, BASIS | files))
    assert cause in fault[2]


def test_a_file_above_the_size_limit_is_not_read(tmp_path):
    with (write(tmp_path, BASIS) / "basis/OD.giv").open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    assert "bytes, and the limit is" in faults_of(tmp_path)[0][2]


def test_paths_that_are_no_dataset(tmp_path):
    assert "no such folder" in faults_of(tmp_path / "typo")[0][2]
    assert "no dataset" in faults_of(tmp_path)[0][2]
    assert "the folder that holds basis/" in faults_of(write(tmp_path, BASIS) / CONFIG)[0][2]


def test_a_truncated_pesplib_file(tmp_path):
    [fault] = faults_of(write(tmp_path, edited(PESPLIB, "cycle.txt", "3 3 10", "4 3 10")))
    assert fault[1] == 1 and "announces 4 activities" in fault[2]


def test_an_edge_without_a_load_row_is_named_and_unbounded(tmp_path, caplog):
    edge = read_dataset(write(tmp_path, edited(BASIS, "basis/Load.giv", "3; 4; 1; 4\n", ""))).instance.ptn.edges[3]
    assert (edge.min_frequency, edge.max_frequency) == (0, float("inf")) and "these edges: 3" in caplog.text
