"""The settings in force: LinTim's defaults, then the dataset's files, `--config` and `--set`."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from lintegrate.formats.lintim.config import GLOBAL_CONFIG, Assignment, ConfigReader, unquoted
from lintegrate.formats.lintim.keys import KEYS, Key, is_for_other_programs, likely_meant, nearest_key
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.text import exists, locate, may_be_thousands, number_fault, parse_number, shown

logger = logging.getLogger(__name__)

CONFIG_FILE = "basis/Config.cnf"
_FLAGS = {"true": "true", "yes": "true", "1": "true", "false": "false", "no": "false", "0": "false"}
_LONGEST_CHANGE = "ean_default_maximal_change_time"


class Settings:
    """Checked values by key, in any letter case. A faulty value is noted in `faults` and gives way to the default.

    `files` are the configuration files that were read.
    """

    def __init__(self, folder: Path, assignments: Iterable[Assignment], files: Iterable[Path], faults: Faults) -> None:
        self.folder = folder
        self._given = {assignment.key.lower(): assignment for assignment in assignments}
        self.files = tuple(files)
        self._values = {name: key.default for name, key in KEYS.items()}
        for name, given in self._given.items():
            try:
                self._values[name] = _checked(KEYS[name], given.value) if name in KEYS else given.value
            except ValueError as error:
                self.blame(name, f"{shown(given.value)} {error.args[0]}", error.args[1], faults)
        self._values["ptn_name"] = self.text("ptn_name") or folder.resolve().name
        unbinding = self.integer("ean_default_minimal_change_time") + self.integer("period_length") - 1
        self._values[_LONGEST_CHANGE] = self.text(_LONGEST_CHANGE) or str(unbinding)

    def text(self, key: str) -> str:
        return self._values[key.lower()]

    def integer(self, key: str) -> int:
        return int(self.text(key))

    def number(self, key: str) -> float:
        return float(self.text(key))

    def flag(self, key: str) -> bool:
        return self.text(key).lower() == "true"

    def path(self, key: str) -> Path:
        """The file that a key names. If it exists in another letter case, that is the one."""
        return locate(self.folder, self.text(key))

    def is_chosen(self, key: str) -> bool:
        """Whether the user set this key, rather than inherit LinTim's default from Global-Config.cnf."""
        given = self._given.get(key.lower())
        return given is not None and not (_is_global(given) and self._is_default(key))

    def in_force(self) -> dict[str, str]:
        """Every value by key, unknown keys included. Read as a file of their own, they have the same effect.

        Optional keys that nobody chose are left out, such as solvers and thread counts.
        """
        spelling = {name: given.key for name, given in self._given.items()} | {n: key.name for n, key in KEYS.items()}
        unchosen = {name for name, key in KEYS.items() if key.optional and not self.is_chosen(name)}
        older = {name: self._values[name] for name, key in KEYS.items() if not key.recent and name not in unchosen}
        others = {name: given.value for name, given in self._given.items() if name not in KEYS or KEYS[name].recent}
        return {spelling[name]: value for name, value in (older | others).items()}

    def blame(self, key: str, cause: str, remedy: str, faults: Faults) -> None:
        """Note a fault where this key was set. `cause` follows the key's name."""
        given = self._given.get(key.lower(), Assignment(key, ""))
        faults.add(f"{given.key} {cause}", remedy, given.file, given.line)

    def warn_of_unfollowed(self) -> None:
        """Name, in one warning, the settings that would change LinTim's result and do not change ours."""
        instead = {name: key.meaning for name, key in KEYS.items() if not key.followed}
        if self.text("lintegrate_route_weights") != "lintim":
            estimates = (f"ean_model_weight_{kind}" for kind in ("drive", "wait", "change"))
            instead |= dict.fromkeys(estimates, "routes use it only with `lintegrate_route_weights; lintim`")
        named = [f"{name} = {self.text(name)} ({why})" for name, why in instead.items() if not self._is_default(name)]
        if self.integer("lc_common_frequency_divisor") < 1:
            named.append("lc_common_frequency_divisor below 1 (no divisors are tried)")
        if named:
            logger.warning("Settings that are not followed: %s.", "; ".join(named))

    def _is_default(self, key: str) -> bool:
        value, default = self.text(key).lower(), KEYS[key.lower()].default.lower()
        return value == default or (parse_number(value) is not None and parse_number(value) == parse_number(default))


def load_settings(folder: Path, config_file: Path | None = None, overrides: Mapping[str, str] = {}) -> Settings:
    """The settings of a LinTim dataset, with those of `config_file` and then `overrides` on top."""
    faults = Faults()
    settings = gather_settings(folder, locate(folder, CONFIG_FILE), config_file, overrides, faults)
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
    reader, assignments = ConfigReader(faults), list(stated)
    is_replaced = config_file is not None or "period_length" in map(str.lower, overrides)
    if own_file is not None and (exists(own_file) or not is_replaced):
        assignments += reader.read(own_file, "Add it, with at least `period_length; 60` or whatever the period is")
    if config_file is not None:
        assignments += reader.read(Path(config_file), "Correct the path given for the configuration")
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
    return Settings(folder, assignments, reader.files, faults)


def _is_global(given: Assignment) -> bool:
    return given.file is not None and given.file.name.lower() == GLOBAL_CONFIG


def _checked(key: Key, value: str) -> str:
    """The value in its usual spelling. Raises a ValueError with cause and remedy."""
    if key.type == "file" and not value:
        raise ValueError("names no file", f"Write a path, such as {key.default}")
    if key.type in ("text", "file"):
        return value
    if key.type in ("flag", "choice"):
        spellings = _FLAGS if key.type == "flag" else {choice.lower(): choice for choice in key.choices}
        if value.lower() not in spellings:
            raise ValueError("is not allowed", f"Write {' or '.join(dict.fromkeys(spellings.values()))}")
        return spellings[value.lower()]
    if key.type == "weights":
        return _checked_weights(key, value)
    if key.type == "stop" and value.startswith("[") and value.endswith("]"):
        stops = re.findall(r"[^\s,;]+", value[1:-1]) or ["-1"]
        if len(stops) > 1:
            raise ValueError("names several depots, which is not supported", "Name one depot, or none")
        value = stops[0]
    return _checked_number(key, value)


def _checked_weights(key: Key, value: str) -> str:
    """Three numbers with commas between them, or nothing."""
    if not value:
        return value
    numbers = [parse_number(part) for part in value.split(",")]
    if len(numbers) != 3 or None in numbers:
        raise ValueError("is not three numbers", "Write the weights with commas between them, such as 0,0.25,1")
    for number in numbers:
        if fault := number_fault(number, False, key.least, key.most):
            raise ValueError(f"has a weight that {fault[0]}", fault[1])
    return ",".join(map(repr, numbers))


def _checked_number(key: Key, value: str) -> str:
    number, whole = parse_number(value), key.type != "number"
    if may_be_thousands(value) and (whole or "," in value):
        raise ValueError("is ambiguous: its mark may be decimal or group thousands", "Write it as 1200 or as 1.2")
    if fault := number_fault(number, whole, key.least, key.most):
        raise ValueError(*fault)
    assert number is not None
    return str(int(number)) if number == int(number) else repr(number)
