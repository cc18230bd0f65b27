"""Where the files of a dataset go: to their places in it, or into a copy that stands by itself."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from lintegrate.errors import Fault, InputError
from lintegrate.formats.dataset import Dataset
from lintegrate.formats.libraries import TIMPASSLIB_FILES
from lintegrate.formats.lintim.folder import basis_folder
from lintegrate.formats.lintim.keys import KEYS
from lintegrate.formats.lintim.settings import CONFIG_FILE, Settings
from lintegrate.formats.lintim.writing.result_files import RESULT_KEYS, STATE_CONFIG
from lintegrate.formats.storage.journal import STATE_FOLDER
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.text import exists, locate, read_lines
from lintegrate.transit.events import EventNetwork

Files = dict[Path, str | bytes | None]

_FILE_KEYS = tuple(name for name, key in KEYS.items() if key.type == "file")
_PRIVATE_CONFIG, _AFTER_CONFIG = Path("basis/Private-Config.cnf"), Path("basis/After-Config.cnf")
LINE_NAMES_FILE, POSITIONS_FILE, FEED_FILE = "line-planning/Line-Names.lin", "basis/Stop.giv.geo", "basis/Feed.json"
"""The files that name and place the lines and stops. No plan depends on them."""
_GLOBAL_CONFIG = Path("basis/Global-Config.cnf")
_BUFFERED = "use_buffered_activities"


class InPlace:
    """Results go where the dataset's file-name keys say, relative to its folder."""

    def __init__(self, dataset: Dataset) -> None:
        self.settings = dataset.settings
        self.names = {key: self._relative(self.settings.path(key)) for key in _FILE_KEYS}
        configs = [file for file in self.settings.files if file != self.settings.path(STATE_CONFIG)]
        _refuse_shared_names(dataset.path, self.names, map(self._relative, configs))

    def basis(self, changed: Mapping[str, str] = {}) -> Files:
        """No files, because a dataset's own input and settings are never rewritten."""
        return {}

    def kept(self, keys: Iterable[str]) -> Files:
        """No files, because the dataset's own are in their places already."""
        return {}

    def state(self, network: EventNetwork) -> Files:
        """What `make ean` notes about the network that it has written."""
        state = _updated(self.settings.path(STATE_CONFIG), _network_state(self.settings, network))
        files: Files = {self.names[STATE_CONFIG]: state}
        if self.settings.flag(_BUFFERED):
            after = self.settings.file(str(_AFTER_CONFIG))
            files[self._relative(after)] = _updated(after, {_BUFFERED: "false"})
        return files

    def _relative(self, path: Path) -> Path:
        return path.relative_to(self.settings.folder) if path.is_relative_to(self.settings.folder) else path.absolute()


class Copy:
    """A whole dataset in another folder. A file name that would leave that folder gives way to the usual one.

    A batch copies without LinTim's label files, because it knows its finished runs by the files of the first release.
    """

    def __init__(self, dataset: Dataset, folder: Path, with_lintim_labels: bool = True) -> None:
        self.settings = dataset.settings
        self.names = {key: _name_inside(self.settings.text(key)) or Path(KEYS[key].default) for key in _FILE_KEYS}
        _refuse_shared_names(folder, self.names, [Path(CONFIG_FILE), _PRIVATE_CONFIG, _AFTER_CONFIG])
        labels = (LINE_NAMES_FILE, POSITIONS_FILE, FEED_FILE) if with_lintim_labels else (FEED_FILE,)
        sources = {Path(name): self.settings.file(name) for name in labels}
        self._inputs = self._read_inputs() | {
            name: path.read_bytes() for name, path in sources.items() if path.is_file()
        }

    def inputs(self, changed: Mapping[str, str] = {}) -> Files:
        """The input as it was when the run began, and `None` for each file that must not be left from before.

        The settings in `changed` take the place of the dataset's own.
        A batch knows its finished runs by these bytes, so they must stay the same from one release to the next.
        """
        return self._inputs | self._config(self.settings.in_force() | dict(changed))

    def basis(self, changed: Mapping[str, str] = {}) -> Files:
        """The `inputs` for an output folder, which people go on to work with.

        Inherited keys that look like slips stay in a Global-Config.cnf, where they get no warning.
        """
        inherited = self.settings.inherited_lookalikes()
        values = {key: value for key, value in self.settings.in_force().items() if key not in inherited}
        files = self._inputs | self._config(values | dict(changed), has_global=bool(inherited))
        return files | ({_GLOBAL_CONFIG: _assignments(inherited)} if inherited else {})

    def kept(self, keys: Iterable[str]) -> Files:
        """Copies of those of the dataset's files that exist."""
        sources = {self.names[key]: self.settings.path(key) for key in keys}
        return {name: path.read_bytes() for name, path in sources.items() if exists(path) and path.is_file()}

    def state(self, network: EventNetwork) -> Files:
        """What `make ean` notes about the network that it has written."""
        return {self.names[STATE_CONFIG]: _assignments(_network_state(self.settings, network))}

    def _read_inputs(self) -> Files:
        """Tables in basis/ that no key names come along, for the steps of LinTim's that read them."""
        named = {self.settings.path(key) for key in _FILE_KEYS}
        tables = sorted(set(basis_folder(self.settings.folder).glob("*.giv")) - named)
        files: Files = {Path("basis", path.name): path.read_bytes() for path in tables if path.is_file()}
        files |= dict.fromkeys([*self.names.values(), _PRIVATE_CONFIG, _AFTER_CONFIG])
        return files | self.kept(key for key in _FILE_KEYS if key not in RESULT_KEYS)

    def _config(self, values: dict[str, str], has_global: bool = False) -> Files:
        stated = (key for key in self.names if not KEYS[key].recent or key in values)
        values = values | {key: self.names[key].as_posix() for key in stated}
        includes = (self.names[STATE_CONFIG], _PRIVATE_CONFIG, _AFTER_CONFIG)
        lines = [f'include_if_exists; "{Path(os.path.relpath(name, "basis")).as_posix()}"\n' for name in includes]
        head = "setting-name; setting-value\n" + (f'include; "{_GLOBAL_CONFIG.name}"\n' if has_global else "")
        return {Path(CONFIG_FILE): head + _assignments(values | {_BUFFERED: "false"}) + "".join(lines)}


def timpasslib_copy(dataset: Dataset) -> Files:
    """The instance's tables, and a Config.csv with the settings that were chosen."""
    files: Files = {Path(name): locate(dataset.path, name).read_bytes() for name in TIMPASSLIB_FILES}
    return files | timpasslib_config(dataset.settings, {})


def timpasslib_config(settings: Settings, changed: Mapping[str, str]) -> Files:
    """A Config.csv with the settings that were chosen, and those in `changed` on top."""
    always = ("ptn_name", "period_length", "ean_change_penalty")
    values = {
        key: value
        for key, value in settings.in_force().items()
        if key in always or key.lower() not in KEYS or settings.is_chosen(key)
    }
    return {Path("Config.csv"): "# config_key; value\n" + _assignments(values | dict(changed))}


def _network_state(settings: Settings, network: EventNetwork) -> dict[str, str]:
    """Without these, LinTim's rollout would copy every repetition as often as its line runs."""
    if network.attribute_frequencies:
        return {"ean_model_frequency": "FREQUENCY_AS_ATTRIBUTE"}
    return {
        "ean_model_frequency": "FREQUENCY_AS_MULTIPLICITY",
        "ean_model_change": "SIMPLE",
        "ean_model_headway": settings.text("ean_construction_target_model_headway"),
    }


def _updated(config: Path, values: Mapping[str, str]) -> str:
    """A configuration file with these values at its end, in place of its own for the same keys."""
    lines = read_lines(config, Faults(), "") or []
    kept = (line for line in lines if line.strip() and line.partition(";")[0].strip().lower() not in values)
    return "".join(f"{line}\n" for line in kept) + _assignments(values)


def _assignments(values: Mapping[str, str]) -> str:
    def quoted(value: str) -> str:
        return value if value in ("true", "false") or value.lstrip("-").replace(".", "").isdecimal() else f'"{value}"'

    return "".join(f"{key}; {quoted(value)}\n" for key, value in values.items())


def _name_inside(name: str) -> Path | None:
    path = Path(os.path.normpath(name.replace("\\", "/")))
    return None if path.anchor or not path.parts or path.parts[0].lower() in ("..", STATE_FOLDER) else path


def _refuse_shared_names(folder: Path, names: Mapping[str, Path], configs: Iterable[Path]) -> None:
    """A result must not overwrite an input, the settings or another result."""
    owners = {os.path.realpath(folder / name): "the settings" for name in configs}
    for key in sorted(names, key=RESULT_KEYS.__contains__):
        owner = owners.setdefault(os.path.realpath(folder / names[key]), key)
        if owner != key and key in RESULT_KEYS:
            cause = f"{key} names the same file as {owner}"
            raise InputError(Fault(cause, "Give each of them a file of its own", folder / names[key]))
