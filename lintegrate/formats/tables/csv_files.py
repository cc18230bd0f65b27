"""The one way in which a table becomes a CSV file for people, which spreadsheets open safely and correctly."""

from __future__ import annotations

import re
from pathlib import Path

import pandas as pd

_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])""")


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The table as a CSV file in UTF-8, without its index.

    Excel reads such a file as UTF-8 only if it begins with a byte-order mark. A file of ASCII alone needs none and
    gets none, because the mark would become a part of the first column's name for some programs.

    Text that a spreadsheet would run as a formula gets an apostrophe in front, also where a spreadsheet that splits
    at semicolons or tabs would begin a cell. Numbers stay numbers.
    """
    rows = [list(map(_as_text, row)) for row in table.astype(object).to_numpy()]
    safe = pd.DataFrame(rows, columns=list(map(_as_text, table.columns)), dtype=object)
    text = safe.to_csv(index=False, lineterminator="\n")
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def write_csv(table: pd.DataFrame, path: Path) -> Path:
    """Write `csv_bytes`, replacing the file in one step."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    draft.write_bytes(csv_bytes(table))
    return draft.replace(path)


def _as_text(cell: object) -> object:
    return _FORMULA_START.sub(r"\1'", str(cell)) if isinstance(cell, str | Path) else cell
