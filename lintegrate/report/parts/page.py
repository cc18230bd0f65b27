"""A page as plain content, and how it becomes one self-contained HTML file with its figures beside it."""

from __future__ import annotations

import base64
import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import jinja2
import pandas as pd

from lintegrate.formats.tables.csv_files import csv_bytes
from lintegrate.report.parts.looks import LineLook
from lintegrate.report.terminal import fitted, text_table

if TYPE_CHECKING:  # Loading matplotlib takes long, so only a page with pictures does it.
    from matplotlib.figure import Figure

PAGE = Path("report.html")
_SHARED_SCRIPTS = ("parts/elements.js", "parts/map.js", "parts/stop_field.js", "parts/address.js")


class Column(NamedTuple):
    """How to show the column `name` of a table: by a format specification, or by a function.

    A column that is `page_only` is left out in a terminal, which has less room. A cell of the kind "line"
    holds a line's id and shows its name, a "plan" links to its page, and "prose" may wrap. A number stands out if
    `alert` is true of it.
    """

    name: str
    heading: str
    show: str | Callable[[Any], str] = ""
    kind: Literal["number", "text", "prose", "line", "plan"] = "number"
    page_only: bool = False
    alert: Callable[[Any], bool] = lambda value: False

    def text(self, value: Any) -> str:
        """The value as it is shown, or a dash if it is missing."""
        if pd.isna(value):
            return "–"
        return format(value, self.show) if isinstance(self.show, str) else self.show(value)


@dataclass(frozen=True)
class Table:
    """Chosen columns of a table, as text for a page or a terminal."""

    data: pd.DataFrame
    columns: Sequence[Column]
    note: str = ""
    wide: bool = True
    title: str = ""

    @property
    def rows(self) -> list[list[str]]:
        """The text of each cell, row by row."""
        return [[column.text(row[column.name]) for column in self.columns] for row in self.data.to_dict("records")]

    def as_text(self) -> str:
        """The table for a terminal."""
        columns = [column for column in self.columns if not column.page_only]
        alignment = ["right" if column.kind == "number" else "left" for column in columns]
        return text_table(replace(self, columns=columns).rows, [column.heading for column in columns], alignment)


@dataclass(frozen=True)
class Picture:
    """A figure with its caption. `name` is the stem of its file.

    One that `stands_in` for the explorer is shown only where scripts do not run.
    """

    name: str
    title: str
    note: str
    figure: Figure
    stands_in: bool = False

    @property
    def wide(self) -> bool:
        """Whether the figure takes the whole width of the page."""
        from lintegrate.report.parts.drawing import NARROW

        return self.figure.get_figwidth() > NARROW

    def drawn(self, file_format: str) -> tuple[str, bytes]:
        """The figure as an element for the page, and as a file."""
        from lintegrate.report.parts.drawing import figure_bytes, inline_svg

        svg = figure_bytes(self.figure, "svg")
        file = svg if file_format == "svg" else figure_bytes(self.figure, file_format)
        return inline_svg(svg.decode(), self.name), file


@dataclass(frozen=True)
class Departures:
    """For each stop's name its services: the line, where it goes, and the minutes at which it leaves."""

    stops: Sequence[tuple[str, Sequence[tuple[int, str, Sequence[str]]]]]


@dataclass(frozen=True)
class Explorer:
    """A map that the reader can pan, zoom and click on, with the `data` for its scripts. A page has one at most.

    `controls` is the template of the fields above the map. It and the `scripts` are named by their paths in `report/`.
    """

    controls: str
    scripts: Sequence[str]
    note: str
    data: Mapping[str, Any]


@dataclass(frozen=True)
class Panel:
    """A card that the scripts of the page's explorer fill. Its `template` is named by its path in `report/`."""

    template: str


Part = Table | Picture | Departures | Explorer | Panel


@dataclass(frozen=True)
class Section:
    """A heading, its paragraphs, and the tables and figures below them. A terminal leaves out a `page_only` one."""

    title: str
    text: Sequence[str]
    parts: Sequence[Part]
    page_only: bool = False


@dataclass(frozen=True)
class Page:
    """Everything on a page. `exports` are the tables that go beside it as CSV files, by their stems.

    `cautions` stand among the warnings on the page. They are left out of the text, since they have been logged.
    `links` holds the address of each plan's own page, by the name that the tables give the plan.
    `overview` is the address of the page that links to this one, if there is one.
    `styles` are style sheets of its own, by their paths in `report/`.
    """

    kind: str
    title: str
    lead: str
    key_figures: Sequence[tuple[str, str]]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    exports: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    looks: Mapping[int, LineLook] = field(default_factory=dict)
    cautions: Sequence[str] = ()
    links: Mapping[str, str] = field(default_factory=dict)
    footer: str = "The figures and tables are also in the folder of this page, as files."
    overview: str = ""
    styles: Sequence[str] = ()

    def as_text(self) -> str:
        """For a terminal: the lead, and each section's tables and paragraphs."""
        blocks = [fitted(self.lead)]
        for section in (section for section in self.sections if not section.page_only):
            blocks += [part.as_text() for part in section.parts if isinstance(part, Table)]
            blocks += map(fitted, section.text)
        if self.warnings:
            blocks.append(fitted("\n- ".join(["Take care:", *self.warnings])))
        return "\n\n".join(blocks)

    def files(self, figure_format: str = "svg") -> dict[Path, str | bytes | None]:
        """The contents of the page, its tables, and its figures as "svg" or "png", by their paths in one folder."""
        files: dict[Path, str | bytes | None] = {Path(f"{name}.csv"): csv_bytes(t) for name, t in self.exports.items()}
        parts, drawings = [part for section in self.sections for part in section.parts], {}
        for picture in (part for part in parts if isinstance(part, Picture)):
            path = Path("figures", f"{picture.name}.{figure_format}")
            drawings[picture.name], files[path] = picture.drawn(figure_format)
        script = "".join(_script(part.scripts) for part in parts if isinstance(part, Explorer))
        # The page's security policy names this hash, so the browser runs no other script.
        script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        return {PAGE: _template().render(page=self, drawings=drawings, script=script, script_hash=script_hash), **files}


def _script(names: Sequence[str]) -> str:
    """One script of these files, after those that every explorer needs."""
    files = (resources.files("lintegrate.report") / name for name in (*_SHARED_SCRIPTS, *names))
    return "\n".join(['"use strict";', *(file.read_text(encoding="utf-8") for file in files)])


def _split_at_options(text: str) -> list[str]:
    """The parts of a text, of which every second is an option. A browser would break `--max-frequency` at a hyphen."""
    return re.split(r"(?<!\S)(--[a-z][a-z-]{0,30})", text)


@cache
def _template() -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("lintegrate", "report"),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters["split_at_options"] = _split_at_options
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates.get_template("parts/page.html")
