"""The network as a map: its lines, its passenger loads, and where journeys get shorter or longer."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lintegrate.report.parts.drawing import ACCENT, GRID, INK, NARROW, PAPER, WARM, WIDE, canvas, shortened, text_width
from lintegrate.report.parts.looks import LineLook
from lintegrate.report.plan.tables import stop_names
from lintegrate.transit.arrays import Floats
from lintegrate.transit.instance import Instance

_MOST_STOPS_WHEN_NARROW = 40
_MOST_STOPS_FOR_EVEN_LAYOUT = 400
_MOST_LINES_IN_LEGEND = 100
_MOST_LABELS = 60
_LABEL_SIZE = 7.5  # in points


class NetworkMap:
    """Draws `tables.load_table` on the stops' coordinates, or on a computed layout if they have none."""

    def __init__(self, instance: Instance, loads: pd.DataFrame) -> None:
        self._instance, self._loads = instance, loads
        self._served = list(zip(loads["left"].tolist(), loads["right"].tolist(), strict=True))
        self._graph = nx.Graph([(edge.left, edge.right) for edge in instance.ptn.edges.values()] + self._served)
        places = _coordinates(instance, self._graph)
        self.is_schematic = places is None
        places = places or _layout(tuple(self._graph.edges))
        self._is_large = len(places) > _MOST_STOPS_WHEN_NARROW
        self._width = WIDE if self._is_large else NARROW
        points = np.array(list(places.values()), dtype=float)
        points -= points.min(axis=0)
        room = (WIDE - 0.9, 7.5) if self._is_large else (NARROW - 0.6, 4.6)
        points *= 72 * min(room / np.maximum(points.max(axis=0), 1e-12))
        self._extent = points.max(axis=0)
        self._place: dict[int, Floats] = dict(zip(places, points, strict=True))  # in points on the page
        self.position_of_stop = {stop: position for position, stop in enumerate(places)}

    def as_json(self) -> dict[str, Any]:
        """The stops and edges for a page's script. Stops that share a name get their ids after it.

        Where room is short, a stop goes by what stands before the first comma of its name, if no other stop does.
        """
        names = stop_names(self._instance, self._place)
        heads = [name.partition(", ")[0] for name in names]
        name_uses, head_uses, stops = Counter(names), Counter(heads), []
        for name, head, (stop, (x, y)) in zip(names, heads, self._place.items(), strict=True):
            own_name = name if name_uses[name] == 1 else f"{name} ({stop})"
            short = {"short": head} if head != name and head_uses[head] == 1 else {}
            stops.append({"id": int(stop), "name": own_name, **short, "x": round(x, 2), "y": round(y, 2)})
        return {"stops": stops, "edges": [[self.position_of_stop[stop] for stop in ends] for ends in self._graph.edges]}

    def lines_figure(self, looks: Mapping[int, LineLook]) -> Figure:
        """Each line in its colour; lines on the same edge run side by side."""
        spacing = min(2.0 if self._is_large else 3.2, 16 / max(map(len, self._loads["lines"])))
        strokes, stroke_colours = [], []
        for ends, lines in zip(self._served, self._loads["lines"], strict=True):
            segment = self._segment(ends)
            along = segment[1] - segment[0]
            across = np.array([-along[1], along[0]]) / (np.hypot(*along) or 1)
            strokes += [segment + across * spacing * (rank - (len(lines) - 1) / 2) for rank in range(len(lines))]
            stroke_colours += [looks[line].colour for line in lines]
        legend = {
            f"Line {shortened(look.name, 30)}": Line2D([], [], color=look.colour, linewidth=2.5)
            for look in looks.values()
        }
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

    def change_figure(self, origins: pd.DataFrame, full_colour: float) -> Figure:
        """A circle per `origin` as large as its `passengers`, in a colour that shows their mean `change` in minutes.

        A change of `full_colour` minutes has the strongest colour. Origins with passengers who are `cut_off` are black.
        """
        origins = origins[origins["origin"].isin(list(self._place))].sort_values("passengers", ascending=False)
        colours = LinearSegmentedColormap.from_list("change", [ACCENT, "#f2f2f2", WARM])
        fills = [
            INK if row.cut_off else colours(0.5 + np.nan_to_num(row.change, nan=-full_colour) / full_colour / 2)
            for row in origins.itertuples()
        ]
        keys = {f"{full_colour:g} minutes shorter": ACCENT, f"{full_colour:g} minutes longer": WARM}
        keys |= {"Some lose their route": INK} if origins["cut_off"].any() else {}
        legend = {text: Line2D([], [], color=colour, marker="o", linewidth=0) for text, colour in keys.items()}
        figure = self._figure(LineCollection([]), legend)
        x, y = np.array([self._place[stop] for stop in origins["origin"]]).reshape(-1, 2).T
        sizes = 40 + 200 * origins["passengers"] / origins["passengers"].max()
        figure.axes[0].scatter(x, y, sizes, fills, edgecolors=INK, linewidths=0.5, zorder=3.5)
        return figure

    def _segment(self, ends: tuple[int, int]) -> Floats:
        return np.array([self._place[stop] for stop in ends])

    def _figure(self, strokes: LineCollection, legend: dict[str, Line2D]) -> Figure:
        columns = max(1, int(72 * self._width / (max((text_width(text, 8) for text in legend), default=0) + 36)))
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
        """Name the stops with the most lines first, on the side with the fewest other stops. No name covers another."""
        lines = dict.fromkeys(self._place, 0)
        for ends, on_edge in zip(self._served, self._loads["lines"], strict=True):
            for stop in ends:
                lines[stop] += len(on_edge)
        stops = sorted(lines, key=lambda stop: -lines[stop])[: 10 * _MOST_LABELS]
        taken: list[tuple[Floats, Floats]] = []
        backing = {"facecolor": PAPER, "edgecolor": "none", "alpha": 0.75, "pad": 0.6}
        places = np.array(list(self._place.values()))
        clearance = 1.8 if self._is_large else 1.0
        for stop, name in zip(stops, map(shortened, stop_names(self._instance, stops)), strict=True):
            half = np.array([text_width(name, _LABEL_SIZE) + 3, _LABEL_SIZE + 3]) / 2
            centres = self._place[stop] + np.array([(0, 10), (0, -11), (half[0] + 6, 0), (-half[0] - 6, 0)])
            centres[:, 0] = centres[:, 0].clip(half[0] - margin, self._extent[0] + margin - half[0])
            covered = (abs(centres[:, None] - places) < half + 2).all(axis=2).sum(axis=1)
            for centre in centres[covered == covered.min()]:
                if not any((abs(centre - other) < clearance * (half + size)).all() for other, size in taken):
                    taken.append((centre, half))
                    style = {"size": _LABEL_SIZE, "ha": "center", "va": "center"}
                    axes.text(centre[0], centre[1], name, style, bbox=backing, zorder=4)
                    break
            if len(taken) == _MOST_LABELS:
                break


def _coordinates(instance: Instance, graph: nx.Graph) -> dict[int, tuple[float, float]] | None:
    """The stops' own positions, if all have one and they are not mostly the same placeholder."""
    stops = instance.ptn.stops
    places = {stop: place for stop in graph if stop in stops and (place := stops[stop].position) is not None}
    return places if len(places) == len(graph) and len(set(places.values())) > max(1, len(graph) / 4) else None


@lru_cache(maxsize=2)  # A study draws the same PTN for each of its plans.
def _layout(edges: Iterable[tuple[int, int]]) -> dict[int, tuple[float, float]]:
    """Positions at which distances follow the number of edges; parts that are not connected stand side by side."""
    places: dict[int, tuple[float, float]] = {}
    graph, left = nx.Graph(list(edges)), 0.0
    for stops in nx.connected_components(graph):
        part, radius = graph.subgraph(stops), len(stops) ** 0.5
        arrange = nx.kamada_kawai_layout if len(stops) <= _MOST_STOPS_FOR_EVEN_LAYOUT else nx.spectral_layout
        places |= arrange(part, scale=radius, center=(left + radius, 0))
        left += 2 * radius + 1
    return places
