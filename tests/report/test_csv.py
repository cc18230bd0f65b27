import csv

import pandas as pd
import pytest

from lintegrate.formats.tables.csv_files import csv_bytes, write_csv


def written(table, tmp_path):
    with write_csv(table, tmp_path / "new" / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("name", ["=1+1", "+49 30", "-North", "@home", "  =A1"])
def test_a_name_that_looks_like_a_formula_stays_text(name, tmp_path):
    assert written(pd.DataFrame({name: [name]}), tmp_path) == [[f"'{name}"], [f"'{name}"]]


def test_no_formula_begins_after_a_semicolon(tmp_path):
    assert written(pd.DataFrame({"stop": ["Mill;=A1"]}), tmp_path)[1] == ["Mill;'=A1"]


def test_numbers_and_plain_names_are_left_alone(tmp_path):
    table = pd.DataFrame({"stop": ["Zürich, Ost-West", None], "price": [-0.5, None], "vehicles": [2, None]})
    assert written(table.astype({"vehicles": "Int64"}), tmp_path)[1:] == [["Zürich, Ost-West", "-0.5", "2"], [""] * 3]


def test_only_a_file_that_is_not_ascii_has_the_mark_that_excel_needs():
    assert csv_bytes(pd.DataFrame({"stop": ["Mill"]})) == b"stop\nMill\n"
    for name in ("Zürich", "東京駅"):
        assert csv_bytes(pd.DataFrame({"stop": [name]})) == b"\xef\xbb\xbf" + f"stop\n{name}\n".encode()
