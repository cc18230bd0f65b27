"""The settings in force: LinTim's defaults, then the dataset's files, `--config` and `--set`."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path

from lintegrate.formats.lintim.config import GLOBAL_CONFIG, Assignment, ConfigReader, unquoted
from lintegrate.formats.lintim.folder import basis_folder, dataset_folder, is_flat
from lintegrate.formats.lintim.keys import KEYS, is_for_other_programs, likely_meant, nearest_key
from lintegrate.formats.lintim.values import check_decimal_points, checked_value
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.numbers import parse_number
from lintegrate.formats.tables.text import exists, locate, shown

logger = logging.getLogger(__name__)

CONFIG_FILE = "basis/Config.cnf"
_LONGEST_CHANGE = "ean_default_maximal_change_time"


class Settings:
    """Checked values by key, in any letter case. A faulty value is noted in `faults` and gives way to the default.

    `files` are the configuration files that were read. `own` are the dataset's settings without `--config` and `--set`.
    """

    def __init__(
        self,
        folder: Path,
        assignments: Iterable[Assignment],
        files: Iterable[Path],
        faults: Faults,
        own: Settings | None = None,
    ) -> None:
        self.folder, self._is_flat, self._own = folder, is_flat(folder), own
        self._given = {assignment.key.lower(): assignment for assignment in assignments}
        self.files = tuple(files)
        self._values = {name: key.default for name, key in KEYS.items()}
        for name, given in self._given.items():
            try:
                self._values[name] = checked_value(KEYS[name], given.value) if name in KEYS else given.value
            except ValueError as error:
                self.blame(name, f"{shown(given.value)} {error.args[0]}", error.args[1], faults)
        self._values["ptn_name"] = self.text("ptn_name") or folder.resolve().name
        unbinding = self.integer("ean_default_minimal_change_time") + self.integer("period_length") - 1
        self._values[_LONGEST_CHANGE] = self.text(_LONGEST_CHANGE) or str(unbinding)

    def text(self, key: str) -> str:
        """The value of a key, in its usual spelling."""
        return self._values[key.lower()]

    def integer(self, key: str) -> int:
        """The value of a key that holds a whole number."""
        return int(self.text(key))

    def number(self, key: str) -> float:
        """The value of a key that holds a number."""
        return float(self.text(key))

    def flag(self, key: str) -> bool:
        """The value of a key that is true or false."""
        return self.text(key).lower() == "true"

    def path(self, key: str) -> Path:
        """The file that a key names."""
        return self.file(self.text(key), is_usual=self.is_default(key))

    def file(self, name: str, is_usual: bool = True) -> Path:
        """The dataset's file of this name. If it exists in another letter case, that is the one.

        In a dataset without subfolders, the files lie beside the configuration. New files go there too, unless the
        user has given them a name that is not the usual one.
        """
        named = locate(self.folder, name)
        if not self._is_flat or exists(named):
            return named
        beside = locate(self.folder, named.name)
        return beside if is_usual or exists(beside) else named

    def given(self, key: str) -> str | None:
        """The value as a file or an option gives it, Global-Config.cnf included. It is `None` if none does."""
        given = self._given.get(key.lower())
        return None if given is None else given.value

    def is_chosen(self, key: str) -> bool:
        """Whether the user set this key, rather than inherit LinTim's default from Global-Config.cnf."""
        given = self._given.get(key.lower())
        return given is not None and not (_is_global(given) and self.is_default(key))

    def overridden(self, keys: Iterable[str]) -> list[str]:
        """Those of the keys to which `--config` or `--set` gives another value than the dataset does."""
        return [key for key in keys if self._own is not None and self._own.text(key) != self.text(key)]

    def in_force(self) -> dict[str, str]:
        """Every value by key, unknown keys included. Read as a file of their own, they have the same effect.

        Optional keys that nobody chose are left out, such as solvers and thread counts.
        """
        spelling = {name: given.key for name, given in self._given.items()} | {n: key.name for n, key in KEYS.items()}
        unchosen = {name for name, key in KEYS.items() if key.optional and not self.is_chosen(name)}
        older = {name: self._values[name] for name, key in KEYS.items() if not key.recent and name not in unchosen}
        others = {name: given.value for name, given in self._given.items() if name not in KEYS or KEYS[name].recent}
        return {spelling[name]: value for name, value in (older | others).items()}

    def inherited_lookalikes(self) -> dict[str, str]:
        """The unknown keys from Global-Config.cnf that would be taken for slips if they stood in any other file."""
        inherited = (given for name, given in self._given.items() if name not in KEYS and _is_global(given))
        return {given.key: given.value for given in inherited if likely_meant(given.key)}

    def blame(self, key: str, cause: str, remedy: str, faults: Faults) -> None:
        """Note a fault where this key was set. `cause` follows the key's name."""
        given = self._given.get(key.lower(), Assignment(key, ""))
        faults.add(f"{given.key} {cause}", remedy, given.file, given.line)

    def is_default(self, key: str) -> bool:
        """Whether a known key has its default value."""
        value, default = self.text(key).lower(), KEYS[key.lower()].default.lower()
        return value == default or (parse_number(value) is not None and parse_number(value) == parse_number(default))


def load_settings(folder: Path, config_file: Path | None = None, overrides: Mapping[str, str] = {}) -> Settings:
    """The settings of a LinTim dataset, with those of `config_file` and then `overrides` on top."""
    faults, folder = Faults(), dataset_folder(folder)
    settings = gather_settings(folder, locate(basis_folder(folder), "Config.cnf"), config_file, overrides, faults)
    faults.raise_any()
    return settings


def gather_settings(
    folder: Path,
    own_file: Path | None,
    config_file: Path | None,
    overrides: Mapping[str, str],
    faults: Faults,
    stated: Iterable[Assignment] = (),
) -> Settings:
    """As `load_settings`, for any kind of dataset, and with the faults noted instead of raised.

    `stated` are the values that a dataset gives outside any configuration file.
    """
    is_replaced = config_file is not None or "period_length" in map(str.lower, overrides)
    if own_file is not None and is_replaced and not exists(own_file):
        own_file = None
    reader = ConfigReader(faults)
    own, added = _read_files(reader, own_file, config_file)
    if not all(assignment.value.isascii() for assignment in (*own, *added)):
        # The files may name their own encoding, so they are read once more. Their faults are noted already.
        on_top = [Assignment(key.strip(), unquoted(str(value))) for key, value in overrides.items()]
        encoding = Settings(folder, [*own, *added, *on_top], (), Faults()).text("lintegrate_encoding")
        own, added = _read_files(ConfigReader(Faults(), encoding), own_file, config_file)
    own = [*stated, *own]
    assignments = [*own, *added]
    in_files = {assignment.key.lower(): assignment for assignment in assignments}
    for name, given in in_files.items():
        if name not in KEYS and not _is_global(given) and (meant := likely_meant(name)):
            logger.warning("%s:%s: %s has no effect. Did you mean %s?", given.file, given.line, given.key, meant)
    for key, value in overrides.items():
        name = key.strip().lower()
        if name not in KEYS and name not in in_files and not is_for_other_programs(name):
            faults.add(f"{shown(key)} is no setting", f"The nearest key is {nearest_key(name)}")
        elif not str(value).isprintable():
            faults.add(f"the value for {name} has a line break or control character", "Remove it")
        else:
            assignments.append(Assignment(key.strip(), unquoted(str(value))))
            if name not in KEYS:
                logger.info("%s is a setting of LinTim's that has no effect here.", key)
    in_force = {assignment.key.lower(): assignment for assignment in assignments}.values()
    check_decimal_points([given for given in in_force if not _is_global(given)], faults)
    return Settings(folder, assignments, reader.files, faults, Settings(folder, own, (), Faults()))


def _read_files(
    reader: ConfigReader, own_file: Path | None, config_file: Path | None
) -> tuple[list[Assignment], list[Assignment]]:
    """The assignments of the dataset's own file, and those of the file on top of it."""
    own: list[Assignment] = []
    added: list[Assignment] = []
    if own_file is not None:
        own += reader.read(own_file, "Add it, with at least `period_length; 60` or whatever the period is")
    if config_file is not None:
        added += reader.read(Path(config_file), "Correct the path given for the configuration")
    return own, added


def _is_global(given: Assignment) -> bool:
    return given.file is not None and given.file.name.lower() == GLOBAL_CONFIG
