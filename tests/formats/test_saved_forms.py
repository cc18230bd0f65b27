"""Files as people save them give the same result as the clean ones."""

import logging
import random
import re

import pytest

from lintegrate.blocks.evaluation import evaluate
from lintegrate.errors import InputError
from lintegrate.formats.dataset import read_dataset
from tests.formats.samples import BASIS, PESPLIB, PLAN, RULES, TIMPASSLIB, contents, edited, faults_of, write
from tests.formats.written import save

LIMITS = {"basis/Station-Limits.giv": RULES["basis/Station-Limits.giv"].replace("2; 0; -1; -1; 50", "2; 1; -1; -1; 62")}
"""Limits that the stored network keeps, so that the clean files give no warning."""
DATASETS = {"lintim": BASIS | PLAN | RULES | LIMITS, "timpasslib": TIMPASSLIB, "pesplib": PESPLIB}


def each_row(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def decimal_commas(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text)


def quoted(line):
    return ";".join('"' + cell.replace('"', '""') + '"' for cell in line.split("; "))


def reversed_rows(text):
    first, *rows = text.splitlines(keepends=True)
    return "".join([first, *reversed(rows)])


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "header without #": lambda text: text.removeprefix("# "),
    "no header": lambda text: re.sub(r"\A(#|setting-name).*\n", "", text),
    "title": lambda text: "Valley network, export of 2031\n\n" + text.removeprefix("# "),
    "empty rows": each_row(lambda line: f"{line}\n\n  \n;;;"),
    "trailing separator": each_row(lambda line: line + ";"),
    "trailing comment": each_row(lambda line: line + " # checked; twice"),
    "tabs": lambda text: text.replace("; ", "\t"),
    "commas": lambda text: text.replace("; ", ","),
    "decimal commas": decimal_commas,
    "tabs and decimal commas": lambda text: decimal_commas(text).replace("; ", "\t"),
    "whole numbers with decimals": lambda text: re.sub(r"(?m)(^|; )(-?\d+)(?=;|$)", r"\1\2.0", text),
    "every cell quoted": each_row(quoted),
    "letter case": lambda text: re.sub(
        r"true|drive|wait|change|arrival|departure|TRIP|SIMPLE|period_length|include", lambda m: m[0].swapcase(), text
    ),
    "rows in another order": reversed_rows,
}


@pytest.mark.parametrize("kind", DATASETS)
@pytest.mark.parametrize("form", FORMS)
def test_every_file_in_every_form(tmp_path, caplog, kind, form):
    files = DATASETS[kind]
    saved = {name: FORMS[form](text) for name, text in files.items()}
    assert contents(write(tmp_path / "saved", saved)) == contents(write(tmp_path / "clean", files))
    assert not caplog.messages


def test_file_names_in_any_case_below_an_unusual_path(tmp_path):
    files = DATASETS["lintim"]
    renamed = write(tmp_path / "Zürich (copy 2)", {name.upper(): text for name, text in files.items()})
    assert contents(renamed) == contents(write(tmp_path / "clean", files))


@pytest.mark.parametrize("cell", ['"Gate #2; north"', "Gate #2 north", '"The ""Gate"""', '5" Gate', "[old] Gate"])
def test_names_with_special_characters(tmp_path, cell):
    stop = read_dataset(write(tmp_path, edited(BASIS, "basis/Stop.giv", "Quay", cell))).instance.ptn.stops[3]
    name = cell[1:-1].replace('""', '"') if cell[0] == '"' else cell
    assert (stop.name, stop.position) == (name, (7, 0.25))


@pytest.mark.parametrize("separator", ["; ", ","])
def test_list_columns_of_newer_lintim(tmp_path, separator):
    with_modes = each_row(lambda line: (line + "; [tram, bus]").replace("; ", separator))
    files = {name: text if name.endswith(".cnf") else with_modes(text) for name, text in (BASIS | PLAN).items()}
    assert contents(write(tmp_path / "modes", files)) == contents(write(tmp_path / "clean", BASIS | PLAN))


def test_a_header_with_the_usual_names_gives_the_order_of_the_columns(tmp_path):
    files = BASIS | {"basis/OD.giv": ",Customers,note,destination,origin\n0,7.5,school,3,1\n"}
    demand = read_dataset(write(tmp_path, files)).instance.demand
    assert (list(demand.origin), list(demand.destination), list(demand.passengers)) == ([1], [3], [7.5])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("basis/Stop.giv", "Y; Name; stop_id; X\n0; Mühle; 1; -6.5\n0; Café; 2; 0\n0.25; Quay; 3; 7\n10; Fort; 4; 0\n"),
        ("basis/Stop.giv", "# id; name; x; y\n1; Mühle; -6.5; 0\n2; Café; 0; 0\n3; Quay; 7; 0.25\n4; Fort; 0; 10\n"),
        (
            "basis/Edge.giv",
            "link_index,min travel time,maxTime,to_stop,from_stop,Length (km)\n"
            "1,10,12,2,1,6.5\n2,5,6,3,2,3\n3,7,9,4,2,4.25\n",
        ),
        ("basis/Pool.giv", "id; line; edge; order\n1; 1; 1; 1\n2; 1; 2; 2\n3; 2; 3; 1\n4; 3; 1; 1\n"),
        ("basis/OD.giv", "# to; from; demand\n3\t1\t10.5\n4\t1\t4\n3\t4\t2\n"),
        ("basis/OD.giv", "customers; right-stop-id;# left-stop-id\n10.5; 3; 1\n4; 4; 1\n2; 3E+00; 4\n"),
        ("basis/OD.giv", "01; 03; 10.5\n01; 04; 4\n04; 03; 2\n"),
        ("basis/OD.giv", "1.000e+00; 3.000e+00; 10.5\n1; 4; 4\n4; 3; 2\n"),
        ("basis/OD.giv", ";1;2;3;4\n1;0;0;10,5;4\n2;0;0;0;0\n3;;;;\n4;0;0;2;-\n"),
        ("basis/OD.giv", "Morning peak\nfrom/to,4,3,1\n4,0,2,0\n1,4,10.5,0\n"),
        ("basis/OD.giv", "1\t3\t4\n1\t0\t10.5\t4\n3\t0\t0\t0\n4\t0\t2\t0\n"),
    ],
)
def test_other_headers_ids_and_matrices(tmp_path, caplog, name, text):
    assert contents(write(tmp_path / "other", BASIS | {name: text})) == contents(write(tmp_path / "clean", BASIS))
    assert not caplog.messages


@pytest.mark.parametrize(
    ("name", "old", "new", "warning"),
    [
        ("basis/Stop.giv", "short-name; ", "", "the header has 4 names, but the rows have 5 cells"),
        ("basis/Edge.giv", "length", "speed", "the column 'speed' is read as length"),
    ],
)
def test_a_header_that_is_not_followed_is_named(tmp_path, caplog, name, old, new, warning):
    assert contents(write(tmp_path / "a", edited(BASIS, name, old, new))) == contents(write(tmp_path / "b", BASIS))
    assert [warning in message for message in caplog.messages] == [True]


@pytest.mark.parametrize("header", ["", "# left-stop-id; right-stop-id; customers\n", "from; to; passengers\n"])
@pytest.mark.parametrize("end", ["", ";"])
@pytest.mark.parametrize(
    "pairs", [[(1, 2, 1), (1, 3, 70), (2, 4, 9)], [(1, 2, 3), (1, 4, 6), (2, 1, 8), (3, 1, 5)]], ids=["three", "four"]
)
def test_a_list_whose_numbers_would_fit_a_matrix_stays_a_list(tmp_path, header, end, pairs):
    text = header + "".join(f"{origin}; {destination}; {count}{end}\n" for origin, destination, count in pairs)
    demand = read_dataset(write(tmp_path, BASIS | {"basis/OD.giv": text})).instance.demand
    assert list(zip(demand.origin, demand.destination, demand.passengers, strict=True)) == pairs


@pytest.mark.parametrize(
    "text",
    [
        ";1;3\n1;0;5\n3;7;0\n",
        "from/to;1;3\n1;0;5\n3;7;0\n",
        "1;3\n1;0;5\n3;7;0\n",
        "from;to;passengers;week\n1;3;5;2\n3;1;7;2\n2;1;0;2\n5;1;0;2\n",
    ],
)
def test_a_matrix_of_two_stops_and_a_list_with_a_further_column(tmp_path, text):
    demand = read_dataset(write(tmp_path, BASIS | {"basis/OD.giv": text})).instance.demand
    assert list(zip(demand.origin, demand.destination, demand.passengers, strict=True)) == [(1, 3, 5), (3, 1, 7)]


def test_a_short_row_of_a_matrix_is_named(tmp_path):
    [fault] = faults_of(write(tmp_path, BASIS | {"basis/OD.giv": ";1;2;3\n1;0;5;6\n2;7;0\n3;1;1;0\n"}))
    assert fault[:2] == ("OD.giv", 3) and "2 numbers, but the matrix has 3 destinations" in fault[2]


def test_a_flat_folder_and_the_basis_folder(tmp_path):
    files = DATASETS["lintim"]
    flat = write(tmp_path / "flat", {name.split("/")[1]: text for name, text in files.items()})
    assert contents(flat) == contents(write(tmp_path / "clean", files)) == contents(tmp_path / "clean/basis")
    dataset = read_dataset(flat)
    plan = dataset.read_plan()
    save(dataset, plan)
    save(dataset, plan, out=tmp_path / "copy")
    assert [path.name for path in flat.iterdir() if path.is_dir()] == [".lintegrate"]
    assert (flat / "statistic.sta").exists() and contents(tmp_path / "copy") == contents(flat)


def test_the_encoding_is_a_setting(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    files = edited(edited(BASIS, "basis/Stop.giv", "Quay", "Łódź"), "basis/Config.cnf", "Vallée", "Płock")
    saved = {name: text.encode("cp1250") for name, text in files.items()}
    read_dataset(write(tmp_path, saved))
    assert "set lintegrate_encoding" in caplog.text
    instance = read_dataset(tmp_path, overrides={"lintegrate_encoding": "Windows-1250"}).instance
    assert (instance.name, instance.ptn.stops[3].name) == ("Płock", "Łódź")


def test_a_point_before_three_digits_is_never_guessed_in_silence(tmp_path, caplog):
    write(tmp_path, BASIS | {"basis/OD.giv": "1; 3; 1.240\n1; 4; 4.5\n"})
    assert read_dataset(tmp_path).instance.demand.total == pytest.approx(5.74) and not caplog.messages
    write(
        tmp_path, {"basis/OD.giv": "1; 3; 1.240\n1; 4; 4\n", "basis/Private-Config.cnf": "vs_vehicle_costs; 100.000\n"}
    )
    assert read_dataset(tmp_path).instance.demand.total == pytest.approx(5.24)
    assert "If it means 1240," in caplog.text and "If it means 100000," in caplog.text
    commas = {
        "basis/OD.giv": "1; 3; 1.240\n1; 4; 4,5\n",
        "basis/Private-Config.cnf": "lpool_costs_edges; 1.245\nlpool_costs_length; 0,5\n",
    }
    assert [fault[:2] for fault in faults_of(write(tmp_path, commas))] == [("Private-Config.cnf", 1), ("OD.giv", 1)]


def test_ids_with_gaps_and_parallel_edges_without_stops(tmp_path):
    files = BASIS | {
        "basis/Stop.giv": None,
        "basis/Edge.giv": "70; 500; 9; 1; 4; 4\n20; 9; 500; 2; 6; 6\n",
        "basis/OD.giv": "9; 500; 3\n",
        "basis/Load.giv": "70; 0; 1; 2\n20; 0; 0; 2\n",
        "basis/Pool.giv": "8; 20; 70\n8; 10; 20\n",
        "basis/Pool-Cost.giv": "8; 3; 11\n",
    }
    instance = read_dataset(write(tmp_path, files)).instance
    assert (list(instance.ptn.stops), list(instance.ptn.edges)) == ([9, 500], [20, 70])
    assert (instance.pool[8].edges, instance.pool[8].stops, instance.pool[8].cost) == ((20, 70), (9, 500, 9), 11)


def test_a_comma_before_three_digits_is_never_guessed_in_silence(tmp_path, caplog):
    write(tmp_path, BASIS | {"basis/OD.giv": "1; 3; 1,200\n1; 4; 4,5\n"})
    assert read_dataset(tmp_path).instance.demand.total == pytest.approx(5.7) and not caplog.messages
    write(tmp_path, {"basis/OD.giv": "1; 3; 1,200\n1; 4; 4\n"})
    assert read_dataset(tmp_path).instance.demand.total == pytest.approx(5.2) and "decimal comma" in caplog.text
    write(tmp_path, {"basis/OD.giv": "1; 3; 1,200\n1; 4; 4.5\n"})
    assert "ambiguous" in faults_of(tmp_path)[0][2]
    write(tmp_path, edited(BASIS, "basis/Edge.giv", "10; 12", "1; 1.000"))
    assert "ambiguous" in faults_of(tmp_path)[0][2]


def test_a_table_of_several_batches_keeps_its_line_numbers(tmp_path):
    rows = "".join(f"{origin}; {destination}; 0.5\n" for origin in range(1, 251) for destination in range(1, 251))
    write(tmp_path, BASIS | {"basis/Stop.giv": None, "basis/OD.giv": rows})
    assert read_dataset(tmp_path).instance.demand.total == 250 * 249 / 2
    write(tmp_path, {"basis/OD.giv": rows + "1; 251; many\n"})
    assert [fault[:2] for fault in faults_of(tmp_path)] == [("OD.giv", 62_501)]


SCRAPS = [*';,\t"#\n\r[]{}-. \0', "", "0", "1", "2", "7", "-1", "1e9", "1e400", "nan", "9" * 25, "é", "\ufeff", "true"]


def damaged(text, rng):
    pieces = re.findall(r"[\w.]+|\W", text)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(pieces))
        pieces[place] = rng.choice([rng.choice(SCRAPS), rng.choice(pieces), pieces[place] + rng.choice(SCRAPS)])
    data = "".join(pieces).encode()
    return rng.choices([data, data[: rng.randrange(len(data))], rng.randbytes(40)], [18, 1, 1])[0]


@pytest.mark.parametrize(("kind", "rounds"), [("lintim", 150), ("timpasslib", 100), ("pesplib", 100)])
def test_damaged_files_give_a_result_or_a_clear_error(tmp_path, kind, rounds):
    rng, files, refused = random.Random(7), DATASETS[kind], 0
    path = write(tmp_path, files)
    for _ in range(rounds):
        name = rng.choice(list(files))
        write(tmp_path, {name: damaged(files[name], rng)})
        try:
            dataset = read_dataset(path, needs_pool=rng.random() < 0.5)
            evaluate(dataset.instance, dataset.read_plan())
        except InputError as error:
            assert error.faults and all(fault.cause and fault.remedy and fault.file for fault in error.faults)
            refused += 1
        write(tmp_path, {name: files[name]})
    assert 0 < refused < rounds
