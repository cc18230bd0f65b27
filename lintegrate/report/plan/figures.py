"""Figures of a plan's timetable, vehicles and cost, drawn from the tables of `tables.py`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from lintegrate.report.parts.drawing import ACCENT, GRID, INK, MUTED, NARROW, PAPER, WIDE, canvas, shortened
from lintegrate.report.parts.looks import LineLook
from lintegrate.report.plan.tables import stop_names
from lintegrate.transit.instance import Instance
from lintegrate.transit.ptn import Ptn
from lintegrate.transit.trips import TIME_TOLERANCE

_CLOCK_STEPS = [1, 1.5, 2, 3, 6, 10]
_MOST_TRIP_LABELS = 1200
_LETTERS_PER_ROW = 120
_Stroke = list[tuple[float, float]]


def time_distance_figure(instance: Instance, drives: pd.DataFrame, line: int, colour: str) -> Figure:
    """One period along a line's stops: its own runs in colour, other lines on the same edges in grey."""
    period = instance.period / instance.timetabling.units_per_minute
    runs = [run for _, run in drives[drives["line"] == line].groupby("run")]
    stops = _stops_of(runs[0])
    distances, extent = distances_along(instance, stops)
    own: list[_Stroke] = []
    for run in runs:
        way = 1 if run["forward"].iloc[0] == runs[0]["forward"].iloc[0] else -1
        if _stops_of(run) == stops[::way]:
            own += _repeated(_run_stroke(run, distances[::way], period), period)
            drives = drives.drop(run.index)
    steps = dict(zip(pairwise(stops[::-1]), pairwise(distances[::-1]), strict=True))
    steps |= dict(zip(pairwise(stops), pairwise(distances), strict=True))
    others: list[_Stroke] = []
    for drive in drives[drives["origin"].isin(stops)].itertuples():
        if step := steps.get((drive.origin, drive.destination)):
            others += _repeated([(drive.departure, step[0]), (drive.departure + drive.minutes, step[1])], period)

    height = float(np.clip(0.17 * len(stops) + 1.0, 2.8, 6.0))
    with canvas(NARROW, height) as (figure, axes):
        axes.add_collection(LineCollection(others, colors=MUTED, linewidths=0.6, alpha=0.4))
        axes.add_collection(LineCollection(own, colors=colour, linewidths=1.7))
        named = _spaced(distances, distances[-1] * 0.16 / (height - 0.6))
        names = [shortened(name, 18) for name in stop_names(instance, [stops[step] for step in named])]
        axes.set_yticks([distances[step] for step in named], names, size=8)
        axes.set(xlim=(0, period), ylim=(1.02 * distances[-1], -0.02 * distances[-1]), xlabel="Minute of the period")
        axes.set_ylabel(extent, color=MUTED)
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=_CLOCK_STEPS))
        axes.grid()
    return figure


def vehicle_figure(trips: pd.DataFrame, looks: Mapping[int, LineLook], start: float) -> Figure:
    """A Gantt chart: a row per vehicle, a bar per trip in its line's colour, and the empty runs between them.

    Operation starts `start` minutes after midnight.
    """
    trips = trips.assign(start=trips["start"] + start, end=trips["end"] + start)
    count = int(trips["vehicle"].max())
    row_height = min(0.26, max(0.14, 8 / count), 24 / count)
    with canvas(WIDE, count * row_height + 1.1) as (figure, axes):
        bars = [
            [(trip.start, row - 0.38), (trip.end, row - 0.38), (trip.end, row + 0.38), (trip.start, row + 0.38)]
            for row, trip in zip(trips["vehicle"], trips.itertuples(), strict=True)
        ]
        fills = [looks[line].colour if line in looks else MUTED for line in trips["line"]]
        axes.add_collection(PolyCollection(bars, facecolors=fills, edgecolors=PAPER, linewidths=0.5))
        empty = trips[trips["empty_minutes"].between(0, np.inf, inclusive="neither")].itertuples()
        runs = [[(trip.end, trip.vehicle), (trip.end + trip.empty_minutes, trip.vehicle)] for trip in empty]
        axes.add_collection(LineCollection(runs, colors=INK, linewidths=1.2))
        first, last = min(start, trips["start"].min()), max(start + 1, trips["end"].max())
        if len(trips) <= _MOST_TRIP_LABELS and row_height >= 0.12:
            for trip in trips.itertuples():
                look = looks.get(trip.line, LineLook(str(trip.line), MUTED))
                letters = int((trip.end - trip.start) / (last - first) * _LETTERS_PER_ROW)
                name = look.badge or look.name
                if letters >= min(len(name), 4):
                    style = {"size": 7, "ha": "center", "va": "center_baseline", "color": look.ink, "weight": "bold"}
                    middle = (trip.start + trip.end) / 2
                    axes.text(middle, trip.vehicle, shortened(name, letters), style, in_layout=False)
        axes.set(xlim=(first, last), ylim=(count + 0.6, 0.4), ylabel="Vehicle", xlabel="Time of day")
        axes.set_yticks(range(1, count + 1) if count <= 30 else [1, *range(0, count + 1, 5 * (1 + count // 200))[1:]])
        axes.xaxis.set_major_locator(MaxNLocator(12, steps=_CLOCK_STEPS, integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda minute, _: _clock(minute)))
        axes.tick_params(labeltop=count > 30)
        axes.grid(axis="x")
        handles = [Patch(color=GRID, label="Trip, with its line"), Line2D([], [], color=INK, label="Empty run")]
        figure.legend(handles=handles, loc="outside upper left", ncols=2)
    return figure


def cost_figure(costs: pd.DataFrame) -> Figure:
    """A bar per part of the operating cost."""
    with canvas(NARROW, 1.9) as (figure, axes):
        bars = axes.barh(costs["part"], costs["cost"], color=ACCENT, height=0.62)
        axes.bar_label(bars, [f"{part.cost:,.0f} ({part.share:.1%})" for part in costs.itertuples()], padding=4)
        axes.set(xlim=(0, 1.6 * costs["cost"].max() or 1), xticks=[])
        axes.invert_yaxis()
        axes.spines["bottom"].set_visible(False)
    return figure


def _clock(minute: float) -> str:
    return f"{minute // 60 % 24:02.0f}:{minute % 60:02.0f}"


def _stops_of(run: pd.DataFrame) -> list[int]:
    return [*run["origin"].tolist(), int(run["destination"].iloc[-1])]


def distances_along(instance: Instance, stops: Sequence[int]) -> tuple[list[float], str]:
    """How far along the line each stop lies, and the whole length in words. Without lengths, stops are evenly set."""
    lengths = _edge_lengths(instance.ptn)
    km = [lengths.get(frozenset(ends), 0.0) for ends in pairwise(stops)]
    if not any(km):
        return list(map(float, range(len(stops)))), f"{len(stops)} stops"
    return [0.0, *accumulate(km)], f"{sum(km):,.1f} km"


@lru_cache(maxsize=2)
def _edge_lengths(ptn: Ptn) -> dict[frozenset[int], float]:
    return {frozenset((edge.left, edge.right)): edge.km for edge in ptn.edges.values()}


def _run_stroke(run: pd.DataFrame, distances: Sequence[float], period: float) -> _Stroke:
    """The run's drives and dwells from its first departure on, with time counted past the end of the period."""
    stroke: _Stroke = []
    time = run["departure"].iloc[0]
    for drive, (start, end) in zip(run.itertuples(), pairwise(distances), strict=True):
        time += (drive.departure - time + TIME_TOLERANCE) % period - TIME_TOLERANCE
        stroke += [(time, start), (time + drive.minutes, end)]
        time += drive.minutes
    return stroke


def _spaced(distances: Sequence[float], gap: float) -> list[int]:
    """Positions of both ends, and of as many distances between them as leave this gap."""
    kept = [0]
    for step, distance in enumerate(distances):
        if distance - distances[kept[-1]] >= gap and distances[-1] - distance >= gap:
            kept.append(step)
    return [*kept, len(distances) - 1]


def _repeated(stroke: _Stroke, period: float) -> list[_Stroke]:
    """The stroke, and its copies from earlier periods that reach into this one."""
    return [[(time - back * period, at) for time, at in stroke] for back in range(int(stroke[-1][0] // period) + 1)]
