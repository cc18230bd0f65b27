"""The network as a map: its lines, and its passenger loads."""

from __future__ import annotations

from collections.abc import Mapping

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lintegrate.report.drawing import ACCENT, GRID, INK, NARROW, PAPER, WIDE, canvas, shortened
from lintegrate.report.tables import stop_names
from lintegrate.transit.arrays import Floats
from lintegrate.transit.instance import Instance

_MOST_STOPS_WHEN_NARROW = 40
_MOST_STOPS_FOR_EVEN_LAYOUT = 400
_MOST_LINES_IN_LEGEND = 40
_MOST_LABELS = 60
_LETTER_SIZE = np.array([4.6, 10.0])  # in points


class NetworkMap:
    """Draws `tables.load_table` on the stops' coordinates, or on a computed layout if they have none."""

    def __init__(self, instance: Instance, loads: pd.DataFrame) -> None:
        self._instance, self._loads = instance, loads
        self._served = list(zip(loads["left"].tolist(), loads["right"].tolist(), strict=True))
        self._graph = nx.Graph([(edge.left, edge.right) for edge in instance.ptn.edges.values()] + self._served)
        places = _coordinates(instance, self._graph)
        self.is_schematic = places is None
        places = places or _layout(self._graph)
        self._is_large = len(places) > _MOST_STOPS_WHEN_NARROW
        self._width = WIDE if self._is_large else NARROW
        points = np.array(list(places.values()), dtype=float)
        points -= points.min(axis=0)
        room = (WIDE - 0.9, 7.5) if self._is_large else (NARROW - 0.6, 4.6)
        points *= 72 * min(room / np.maximum(points.max(axis=0), 1e-12))
        self._extent = points.max(axis=0)
        self._place: dict[int, Floats] = dict(zip(places, points, strict=True))  # in points on the page

    def lines_figure(self, colours: Mapping[int, str]) -> Figure:
        """Each line in its colour; lines on the same edge run side by side."""
        spacing = min(2.0 if self._is_large else 3.2, 16 / max(map(len, self._loads["lines"])))
        strokes, stroke_colours = [], []
        for ends, lines in zip(self._served, self._loads["lines"], strict=True):
            segment = self._segment(ends)
            along = segment[1] - segment[0]
            across = np.array([-along[1], along[0]]) / (np.hypot(*along) or 1)
            strokes += [segment + across * spacing * (rank - (len(lines) - 1) / 2) for rank in range(len(lines))]
            stroke_colours += [colours[line] for line in lines]
        legend = {f"Line {line}": Line2D([], [], color=colour, linewidth=2.5) for line, colour in colours.items()}
        drawn = LineCollection(strokes, colors=stroke_colours, linewidths=0.85 * spacing, capstyle="round")
        return self._figure(drawn, legend if len(legend) <= _MOST_LINES_IN_LEGEND else {})

    def loads_figure(self) -> Figure:
        """Each edge as wide as its passengers per period, both directions together."""
        passengers = self._loads["passengers"].to_numpy()
        peak = passengers.max() or 1.0
        widths = 0.5 + 10 * passengers / peak
        drawn = LineCollection(list(map(self._segment, self._served)), colors=ACCENT, linewidths=widths)
        drawn.set_capstyle("round")
        legend = {
            f"{share * peak:,.0f} passengers": Line2D([], [], color=ACCENT, lw=0.5 + 10 * share, solid_capstyle="butt")
            for share in ((0.1, 0.5, 1.0) if peak >= 10 else (1.0,))
        }
        return self._figure(drawn, legend if passengers.any() else {})

    def _segment(self, ends: tuple[int, int]) -> Floats:
        return np.array([self._place[stop] for stop in ends])

    def _figure(self, strokes: LineCollection, legend: dict[str, Line2D]) -> Figure:
        columns = int(self._width / (0.12 * max(map(len, legend), default=1) + 0.2)) + 1
        below, margin = 15 * -(-len(legend) // columns) + 26, (72 * self._width - self._extent[0]) / 2
        with canvas(self._width, (self._extent[1] + below + 26) / 72) as (figure, axes):
            figure.set_layout_engine("none")
            axes.set(position=(0, 0, 1, 1), xlim=(-margin, self._extent[0] + margin))
            axes.set_ylim(-below, self._extent[1] + 26)
            axes.set_axis_off()
            axes.add_collection(LineCollection(list(map(self._segment, self._graph.edges)), colors=GRID, zorder=1))
            axes.add_collection(strokes)
            size = 2.6 if self._is_large else 6.0
            stops = np.array(list(self._place.values())).T
            axes.plot(*stops, "o", markersize=size, markerfacecolor=PAPER, markeredgecolor=INK, mew=size / 6, zorder=3)
            self._label_stops(axes, margin)
            if legend:
                figure.legend(legend.values(), legend, loc="lower center", ncols=columns, columnspacing=1.2)
        return figure

    def _label_stops(self, axes: Axes, margin: float) -> None:
        """Name the stops with the most lines first, and leave out a name that would cover another."""
        lines = dict.fromkeys(self._place, 0)
        for ends, on_edge in zip(self._served, self._loads["lines"], strict=True):
            for stop in ends:
                lines[stop] += len(on_edge)
        stops = sorted(lines, key=lambda stop: -lines[stop])[: 10 * _MOST_LABELS]
        taken: list[tuple[Floats, Floats]] = []
        backing = {"facecolor": PAPER, "edgecolor": "none", "alpha": 0.75, "pad": 0.6}
        clearance = 1.8 if self._is_large else 1.0
        for stop, name in zip(stops, map(shortened, stop_names(self._instance, stops)), strict=True):
            half = _LETTER_SIZE * (len(name), 1) / 2
            x = np.clip(self._place[stop][0], half[0] - margin, self._extent[0] + margin - half[0])
            for centre in (np.array([x, self._place[stop][1] + rise]) for rise in (10, -11)):
                if not any((abs(centre - other) < clearance * (half + size)).all() for other, size in taken):
                    taken.append((centre, half))
                    axes.text(centre[0], centre[1], name, size=7.5, ha="center", va="center", bbox=backing, zorder=4)
                    break
            if len(taken) == _MOST_LABELS:
                break


def _coordinates(instance: Instance, graph: nx.Graph) -> dict[int, tuple[float, float]] | None:
    """The stops' own positions, if all have one and they are not mostly the same placeholder."""
    stops = instance.ptn.stops
    places = {stop: place for stop in graph if stop in stops and (place := stops[stop].position) is not None}
    return places if len(places) == len(graph) and len(set(places.values())) > max(1, len(graph) / 4) else None


def _layout(graph: nx.Graph) -> dict[int, tuple[float, float]]:
    """Positions at which distances follow the number of edges; parts that are not connected stand side by side."""
    places: dict[int, tuple[float, float]] = {}
    left = 0.0
    for stops in nx.connected_components(graph):
        part, radius = graph.subgraph(stops), len(stops) ** 0.5
        arrange = nx.kamada_kawai_layout if len(stops) <= _MOST_STOPS_FOR_EVEN_LAYOUT else nx.spectral_layout
        places |= arrange(part, scale=radius, center=(left + radius, 0))
        left += 2 * radius + 1
    return places
