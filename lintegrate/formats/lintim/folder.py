"""Finds a LinTim dataset's folder and its configuration, also where the usual subfolders are missing."""

from __future__ import annotations

from pathlib import Path

from lintegrate.formats.tables.text import exists, locate

_TELLING_FILES = ("Config.cnf", "Edge.giv", "OD.giv", "Events-periodic.giv", "Trips.giv")


def dataset_folder(path: Path) -> Path:
    """The folder of the dataset that a path means. That is the path itself, except that `X/basis` means `X`."""
    if is_flat(path) and path.resolve().name.lower() == "basis":
        return path.parent if path.name.lower() == "basis" else path.resolve().parent
    return path


def is_flat(folder: Path) -> bool:
    """Whether LinTim's files lie in this folder itself, and there is no basis/."""
    return not exists(locate(folder, "basis")) and any(exists(locate(folder, name)) for name in _TELLING_FILES)


def basis_folder(folder: Path) -> Path:
    """The folder that holds a dataset's configuration and its input tables."""
    return folder if is_flat(folder) else locate(folder, "basis")
