"""Makes a very large feed of copies of one feed, which lie side by side."""

from __future__ import annotations

import zipfile
from pathlib import Path

import pandas as pd

_COPIED = ("stops.txt", "routes.txt", "trips.txt", "stop_times.txt")
_KEPT = ("agency.txt", "calendar.txt", "calendar_dates.txt")
_IDS = ("stop_id", "parent_station", "route_id", "trip_id", "block_id")


def write_side_by_side(source: Path, copies: int, target: Path) -> Path:
    """Write the copies from west to east, each just beyond the one before. They share the agency and the calendar."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            if name in _KEPT:
                new.writestr(name, old.read(name))
            elif name in _COPIED:
                table = pd.read_csv(old.open(name), dtype=str, encoding="utf-8-sig")
                tables = (_copy(table.drop(columns="shape_id", errors="ignore"), number) for number in range(copies))
                new.writestr(name, pd.concat(tables).to_csv(index=False))
    return target


def _copy(table: pd.DataFrame, number: int) -> pd.DataFrame:
    for column in table.columns.intersection(_IDS):
        table[column] += f"-{number}"
    if "stop_lon" in table:
        longitude = table["stop_lon"].astype(float)
        table["stop_lon"] = (longitude + number * 1.05 * (longitude.max() - longitude.min())).round(6)
    return table
