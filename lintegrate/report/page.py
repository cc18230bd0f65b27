"""A page as plain content, and how it becomes one self-contained HTML file with its figures beside it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from lintegrate.report.drawing import NARROW, figure_bytes, inline_svg
from lintegrate.report.tables import csv_text
from lintegrate.report.terminal import fitted, text_table

PAGE = Path("report.html")


def counted(count: int, noun: str) -> str:
    """The number with its noun, in the plural where that is needed."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


class Column(NamedTuple):
    """How to show the column `name` of a table: by a format specification, or by a function.

    A column that is `page_only` is left out in a terminal, which has less room.
    """

    name: str
    heading: str
    show: str | Callable[[Any], str] = ""
    kind: Literal["number", "text", "line"] = "number"
    page_only: bool = False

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
    """A figure with its caption. `name` is the stem of its file."""

    name: str
    title: str
    note: str
    figure: Figure

    @property
    def wide(self) -> bool:
        """Whether the figure takes the whole width of the page."""
        return self.figure.get_figwidth() > NARROW


@dataclass(frozen=True)
class Departures:
    """For each stop's name its services: the line, where it goes, and the minutes at which it leaves."""

    stops: Sequence[tuple[str, Sequence[tuple[int, str, Sequence[str]]]]]


@dataclass(frozen=True)
class Section:
    """A heading, its paragraphs, and the tables and figures below them."""

    title: str
    text: Sequence[str]
    parts: Sequence[Table | Picture | Departures]


@dataclass(frozen=True)
class Page:
    """Everything on a page. `exports` are the tables that go beside it as CSV files, by their stems.

    `cautions` stand among the warnings on the page. They are left out of the text, since they have been logged.
    """

    kind: str
    title: str
    lead: str
    key_figures: Sequence[tuple[str, str]]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    exports: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    line_colours: Mapping[int, str] = field(default_factory=dict)
    cautions: Sequence[str] = ()

    def as_text(self) -> str:
        """For a terminal: the lead, and each section's tables and paragraphs."""
        blocks = [fitted(self.lead)]
        for section in self.sections:
            blocks += [part.as_text() for part in section.parts if isinstance(part, Table)]
            blocks += map(fitted, section.text)
        if self.warnings:
            blocks.append(fitted("\n- ".join(["Take care:", *self.warnings])))
        return "\n\n".join(blocks)

    def files(self, figure_format: str = "svg") -> dict[Path, str | bytes | None]:
        """The contents of the page, its tables, and its figures as "svg" or "png", by their paths in one folder."""
        files: dict[Path, str | bytes | None] = {Path(f"{name}.csv"): csv_text(t) for name, t in self.exports.items()}
        drawings = {}
        for picture in (part for section in self.sections for part in section.parts if isinstance(part, Picture)):
            svg = figure_bytes(picture.figure, "svg")
            drawings[picture.name] = inline_svg(svg.decode(), picture.name)
            path = Path("figures", f"{picture.name}.{figure_format}")
            files[path] = svg if figure_format == "svg" else figure_bytes(picture.figure, figure_format)
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader("lintegrate.report"),
            autoescape=True,
            trim_blocks=True,
            undefined=jinja2.StrictUndefined,
        )
        return {PAGE: templates.get_template("page.html").render(page=self, drawings=drawings), **files}
