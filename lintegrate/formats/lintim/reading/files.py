"""The files of a LinTim dataset while it is being read."""

from __future__ import annotations

import logging
from pathlib import Path

from lintegrate.formats.lintim.layouts import Layout
from lintegrate.formats.lintim.settings import Settings
from lintegrate.formats.tables.faults import Faults
from lintegrate.formats.tables.table import Table, read_table
from lintegrate.formats.tables.text import exists

logger = logging.getLogger(__name__)


class DatasetFiles:
    """Reads tables by their file-name keys, and remembers which.

    `stops` and `edges` are the ids that other files may refer to; `None` lets any id pass.
    """

    def __init__(self, settings: Settings, faults: Faults) -> None:
        self.settings, self.faults = settings, faults
        self.paths: list[Path] = []
        self.stops: set[int] | None = None
        self.edges: set[int] | None = None

    def has(self, key: str) -> bool:
        """Whether the file that a key names exists."""
        return exists(self.settings.path(key))

    def read(self, key: str, layout: Layout) -> Table:
        """The table in the file that a key names."""
        self.paths.append(self.settings.path(key))
        return read_table(self.paths[-1], layout, self.faults, self.settings.text("lintegrate_encoding"))

    def read_if(self, switch: str, key: str, layout: Layout) -> Table:
        """The table of an optional rule. It is empty and not `readable` if the rule is off or has no file."""
        if self.settings.flag(switch):
            if self.has(key):
                return self.read(key, layout)
            logger.warning("%s is true, but %s is missing: planning without it.", switch, self.settings.path(key))
        return Table(self.settings.path(key), layout, self.faults)
