"""`report --xlsx`, read back by another library, and the line names that reach it."""

from datetime import timedelta
from pathlib import Path

import openpyxl
import pytest

from tests.cli.folders import write_dataset, write_rows

STOPS = ["=1+1", "007", "<r><t>x</t></r>", "https://example.org"]
LINES = ["{=A1}", "a/b:[c]*?" + "x" * 40, "A/B:[C]*?" + "X" * 40]


def cells(worksheet):
    return [list(row) for row in worksheet.iter_rows(values_only=True)]


def test_names_stay_text_and_each_line_has_its_timetable(run, ask):
    dataset = write_dataset("in", [(1, 2, 10), (2, 3, 10), (3, 4, 7)], [[1], [2], [3]], [(1, 4, 10)], frequency=2)
    write_rows(dataset / "basis/Stop.giv", [(stop, stop, name, stop, 0) for stop, name in enumerate(STOPS, 1)])
    write_rows(dataset / "line-planning/Line-Names.lin", enumerate(LINES, 1))
    run("seq", dataset, "--out", "plan")
    reply = ask("report", "plan", "--xlsx", "--diagrams", "0")
    book = openpyxl.load_workbook("plan/report/report.xlsx")
    every = [cell for worksheet in book for row in worksheet.iter_rows() for cell in row]
    assert not [cell for cell in every if cell.data_type == "f" or cell.hyperlink]
    assert {cell.value for cell in every} > {*STOPS, *LINES}
    assert {row[0]: row[1] for row in cells(book["Figures"])}["Vehicles"] == reply["vehicles"]
    assert [row[:2] for row in cells(book["Lines"])[1:]] == [list(pair) for pair in enumerate(LINES, 1)]

    timetables = [cells(worksheet) for worksheet in book if worksheet.title.startswith("Line ")]
    assert [rows[0][0] for rows in timetables] == [f"Line {name}" for name in LINES]
    heading, leaves, arrives = timetables[2][3:6]
    assert (heading[0], leaves[:2], arrives[:2]) == (f"To {STOPS[3]}", [STOPS[2], "leaves"], [STOPS[3], "arrives"])
    assert (arrives[2] - leaves[2], leaves[3] - leaves[2]) == (timedelta(minutes=7), timedelta(minutes=30))


@pytest.mark.parametrize("is_flat", [False, True])
def test_line_names_are_read_in_the_datasets_encoding_and_layout(run, tiny, is_flat):
    dataset = tiny / "basis" if is_flat else tiny
    if is_flat:
        dataset = dataset.rename("flat")
    names = dataset / ("Line-Names.lin" if is_flat else "line-planning/Line-Names.lin")
    names.parent.mkdir(exist_ok=True)
    names.write_bytes("1; Łódź\n".encode("Windows-1250"))
    run("lines", dataset, "--set", "lintegrate_encoding=Windows-1250", "--out", "plan")
    run("lines", dataset)
    for folder, options in (("plan", []), (dataset, ["--set", "lintegrate_encoding=Windows-1250"])):
        run("report", folder, "--xlsx", *options)
        assert cells(openpyxl.load_workbook(Path(folder, "report/report.xlsx"))["Lines"])[1][:2] == [1, "Łódź"]
