"""The figures of a study. Both take a plain table, such as one read back from `compare`'s or `pareto`'s CSV."""

from __future__ import annotations

import textwrap
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, FuncFormatter, MaxNLocator, PercentFormatter

from lintegrate.report.parts.drawing import ACCENT, GRID, INK, MUTED, NARROW, WARM, canvas, shortened, text_width
from lintegrate.transit.arrays import Floats

_LONGEST_NAME = 33
"""It has room for an order of planning with the word "iterated"."""
_PRICE_SERIES = {"pos_rerouted": ("After rerouting", WARM), "pos": ("On planned routes", ACCENT)}
_LABEL_SIZE, _MARKER_SIZE = 8, 5
_SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1)])


def signed(share: float) -> str:
    """A share in per cent, with its sign unless it rounds to 0."""
    return f"{share:+.1%}".replace("-", "−") if round(share, 3) else "0.0%"


def price_text(lower: float | None, upper: float | None) -> str:
    """A price in per cent: one number only if it is proved, else an interval, rounded outwards."""
    if lower is None or np.isnan(lower):
        return "no price"
    if upper == lower:
        return f"{lower:.2%}"
    at_least = f"{np.floor(lower * 1e4) / 1e4:.2%}"
    return f"≥ {at_least}" if upper is None or np.isnan(upper) else f"{at_least} to {np.ceil(upper * 1e4) / 1e4:.2%}"


def price_figure(table: pd.DataFrame) -> Figure:
    """A bar per row up to the least price of sequentiality, with a whisker to the greatest where they differ.

    Columns: `pipeline`, `pos_lower`, `pos_upper`, and optionally `pos_rerouted_lower` and `pos_rerouted_upper`.
    """
    series = {name: look for name, look in _PRICE_SERIES.items() if f"{name}_lower" in table}
    prices = {name: table[[f"{name}_lower", f"{name}_upper"]].to_numpy(dtype=float) for name in series}
    if len(series) > 1 and np.array_equal(prices["pos"], prices["pos_rerouted"], equal_nan=True):
        series, prices = {"pos_rerouted": ("Price", WARM)}, {"pos_rerouted": prices["pos_rerouted"]}
    every = [0.0, *np.concatenate(list(prices.values())).ravel()]
    least, widest = np.nanmin(every), np.nanmax(every) or 0.01
    thickness = 0.8 / len(series)
    with canvas(NARROW, 1.1 + len(table) * (0.1 + 0.19 * len(series))) as (figure, axes):
        for rank, (name, (_, colour)) in enumerate(series.items()):
            rows = np.arange(len(table)) + (rank + 0.5) * thickness - 0.4
            axes.barh(rows, np.nan_to_num(prices[name][:, 0]), 0.85 * thickness, color=colour)
            for row, (lower, upper) in zip(rows, prices[name], strict=True):
                if upper > lower:
                    axes.plot([lower, upper], [row, row], "|-", color=INK, linewidth=1, markersize=6, clip_on=False)
                end = np.nanmax([0.0, lower, upper]) + 0.025 * widest
                axes.text(end, row, price_text(lower, upper), size=8, va="center_baseline")
        axes.set_yticks(range(len(table)), [shortened(str(name), _LONGEST_NAME) for name in table["pipeline"]])
        axes.set(
            xlim=(least, 1.5 * widest - 0.5 * least), ylim=(len(table) - 0.5, -0.5), xlabel="Price of sequentiality"
        )
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(axis="x")
        handles: list[Patch | Line2D] = [Patch(color=colour, label=label) for label, colour in series.values()]
        if any((ends[:, 1] > ends[:, 0]).any() for ends in prices.values()):
            handles.append(Line2D([], [], color=INK, linewidth=1, label="Not yet proved"))
        figure.legend(handles=handles, loc="outside upper center", ncols=3, columnspacing=1)
    return figure


def trade_off_figure(table: pd.DataFrame, label: str = "pipeline") -> Figure:
    """Travel time against operating cost. Rows that coincide share a label.

    Columns: `f3`, `f4` and the one named by `label`. With `f3_rerouted`, a ring shows each plan after rerouting;
    with `dominated`, such plans are grey and the others are joined into a front. Where `passenger_cost` has values,
    it takes the place of `f3`.
    """
    has_cost = "passenger_cost" in table and table["passenger_cost"].notna().any()
    if has_cost:
        table = table.assign(f3=table["passenger_cost"]).drop(columns="f3_rerouted", errors="ignore")
    plans = table.dropna(subset=["f3", "f4"]).astype({"f3": float, "f4": float})
    with canvas(NARROW, 3.9) as (figure, axes):
        if "f3_rerouted" in plans and len(faster := plans[plans["f3_rerouted"] < plans["f3"] * (1 - 1e-9)]):
            axes.hlines(faster["f4"], faster["f3_rerouted"], faster["f3"], colors=GRID, linewidth=1.5)
            axes.plot(faster["f3_rerouted"], faster["f4"], "o", color=WARM, mfc="none", ms=9, label="After rerouting")
        if "dominated" in plans:
            beaten = plans["dominated"].astype(bool)
            if beaten.any():
                axes.plot(plans["f3"][beaten], plans["f4"][beaten], "x", color=MUTED, label="Dominated")
            front = plans[~beaten].sort_values("f3")
            axes.step(front["f3"], front["f4"], where="post", color=ACCENT, linewidth=1, alpha=0.35)
            axes.plot(front["f3"], front["f4"], "o", color=ACCENT, label="Not dominated")
        else:
            axes.plot(plans["f3"], plans["f4"], "o", color=ACCENT, label="Plans" if has_cost else "On planned routes")
        axes.margins(0.12)
        axes.set(xlabel="Passenger cost" if has_cost else "Perceived travel time f3", ylabel="Operating cost f4")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5))
            large = axis.get_view_interval()[1] >= 1e6
            axis.set_major_formatter(EngFormatter() if large else FuncFormatter(lambda value, _: f"{value:,g}"))
        axes.grid()
        figure.legend(loc="outside upper center", ncols=3)
        _label_points(figure, axes, plans, label)
    return figure


def _label_points(figure: Figure, axes: Axes, plans: pd.DataFrame, label: str) -> None:
    """Label each spot once, as near as it can be without covering a point or a label. Lengths are in points."""
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # The labels are placed for this layout, so it must not change again.
    scale = 72 / figure.dpi
    corners = axes.bbox.get_points() * scale
    spots: list[tuple[Floats, Floats, list[str]]] = []
    for point, name in zip(plans[["f3", "f4"]].to_numpy(), map(str, plans[label]), strict=True):
        spot = axes.transData.transform(point) * scale
        names = next((names for other, _, names in spots if np.hypot(*(spot - other)) < _MARKER_SIZE), None)
        if names is None:
            spots.append((spot, point, [name]))
        elif name not in names:
            names.append(name)
    markers = (xy for line in axes.lines for xy in axes.transData.transform(line.get_xydata()) * scale)
    taken = [(xy, np.full(2, _MARKER_SIZE / 2 + 1)) for xy in markers]
    for spot, point, names in spots:
        unbroken = (shortened(name, _LONGEST_NAME).replace(" ", "\N{NO-BREAK SPACE}") for name in names)
        text = textwrap.fill(", ".join(unbroken), 28, break_long_words=False)
        rows = text.replace("\N{NO-BREAK SPACE}", " ").splitlines()
        half = np.array([max(text_width(row, _LABEL_SIZE) for row in rows) + 4, 1.3 * _LABEL_SIZE * len(rows) + 1]) / 2
        for distance, side in product(range(_MARKER_SIZE, 150, 9), _SIDES):
            centre = spot + side * (half + distance)
            is_inside = (centre - half >= corners[0]).all() and (centre + half <= corners[1]).all()
            if is_inside and not any((abs(centre - other) < half + size).all() for other, size in taken):
                taken.append((centre, half))
                leader = {"arrowstyle": "-", "color": MUTED, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 4}
                style: dict[str, Any] = {"size": _LABEL_SIZE, "ha": "center", "va": "center"}
                arrow = leader if distance > _MARKER_SIZE else None
                axes.annotate("\n".join(rows), tuple(point), centre - spot, "data", "offset points", arrow, **style)
                break
