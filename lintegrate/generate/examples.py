"""The datasets and the feed that come with the package."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from lintegrate.errors import Fault, InputError
from lintegrate.formats.gtfs.archive import zip_bytes
from lintegrate.formats.lintim.folder import is_flat
from lintegrate.formats.storage.folders import claim_folder
from lintegrate.formats.tables.text import locate
from lintegrate.generate.example_feed import example_feed

_PACKAGE = Path(__file__).resolve().parent
_SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parents[1] / "datasets"


def write_example(name: str, folder: Path) -> list[Path]:
    """Copy `tiny` or `town` to a folder that holds no dataset yet, and return the files."""
    source = _SHIPPED / name
    if not (source / "basis").is_dir():
        raise InputError(Fault(f"There is no example {name!r}", "Choose tiny or town"))
    return write_new_dataset({file.relative_to(source): file.read_bytes() for file in source.glob("basis/*")}, folder)


def write_example_feed(target: Path) -> list[Path]:
    """Write the example feed into a folder, or as a zip file if the name ends in .zip, and return the files."""
    folder, files = target, example_feed()
    if target.suffix.lower() == ".zip":
        folder, files = target.parent, {target.name: zip_bytes(files)}
    with claim_folder(folder, is_output=False) as claimed:
        if taken := [name for name in files if locate(claimed.path, name).exists()]:
            raise InputError(Fault("this file exists already", "Name a new folder or zip file", folder / taken[0]))
        return claimed.replace({Path(name): content for name, content in files.items()}, restorable=False)


def write_new_dataset(files: Mapping[Path, str | bytes], folder: Path) -> list[Path]:
    """Write these files into a folder that holds no dataset yet, and return their paths."""
    with claim_folder(folder, is_output=False) as claimed:
        if is_flat(claimed.path) or any(claimed.path.glob("[Bb][Aa][Ss][Ii][Ss]/*")):
            raise InputError(Fault("this folder already holds a dataset", "Name a new folder", folder))
        return claimed.replace(dict(sorted(files.items())), restorable=False)
