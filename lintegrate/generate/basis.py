"""The text of a dataset's input files, by their file-name keys."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path

from lintegrate.formats.lintim.keys import KEYS
from lintegrate.formats.lintim.settings import CONFIG_FILE
from lintegrate.formats.lintim.writing.pools import Setting, cost_texts, pool_texts
from lintegrate.formats.lintim.writing.result_files import Texts, table_text
from lintegrate.transit.demand import Demand
from lintegrate.transit.instance import Instance
from lintegrate.transit.ptn import Edge

LOADS = "default_loads_file"

_DECIMALS = 6
_LATER_CONFIGS = ("State-Config.cnf", "Private-Config.cnf", "After-Config.cnf")


def load_texts(setting: Setting, edges: Iterable[Edge], loads: Mapping[int, float]) -> Texts:
    """Load.giv, with the load and the frequency bounds of each edge."""
    rows = ((edge.id, round(loads[edge.id], _DECIMALS), edge.min_frequency, edge.max_frequency) for edge in edges)
    return {LOADS: table_text(setting("loads_header"), rows)}


def dataset_files(instance: Instance, loads: Mapping[int, float], settings: Mapping[str, object]) -> dict[Path, str]:
    """A whole dataset under LinTim's file names. Its OD file lists only the pairs with passengers."""

    def setting(key: str) -> str:
        return KEYS[key].default

    ptn, demand = instance.ptn, instance.demand or Demand.of()
    stops = ((stop.id, stop.id, stop.name, *(stop.position or (0, 0))) for stop in ptn.stops.values())
    edges = ((edge.id, edge.left, edge.right, edge.km, edge.lower, edge.upper) for edge in ptn.edges.values())
    pairs = zip(demand.origin.tolist(), demand.destination.tolist(), demand.passengers.tolist(), strict=True)
    texts = {
        "default_stops_file": table_text(setting("stops_header"), stops),
        "default_edges_file": table_text(setting("edges_header"), edges),
        "default_od_file": table_text(setting("od_header"), pairs),
        **load_texts(setting, ptn.edges.values(), loads),
        **pool_texts(setting, instance.pool.values()),
        **cost_texts(setting, instance),
    }
    config = [
        ("setting-name", "setting-value"),
        ("include_if_exists", '"../../Global-Config.cnf"'),
        *{"ptn_name": instance.name, **settings}.items(),
        *(("include_if_exists", f'"{name}"') for name in _LATER_CONFIGS),
    ]
    return {Path(CONFIG_FILE): table_text("", config)} | {Path(setting(key)): text for key, text in texts.items()}
