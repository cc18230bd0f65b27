"""Datasets and simple plans for the tests of writing."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np

from lintegrate.blocks.evaluation import evaluate
from lintegrate.formats.dataset import read_dataset
from lintegrate.formats.output import open_output
from lintegrate.lines.construction import build_event_network
from lintegrate.passengers.estimates import least_lengths
from lintegrate.passengers.routing import shortest_route_loads
from lintegrate.transit.plan import Plan
from lintegrate.vehicles.trips import roll_out

TINY = Path(__file__).resolve().parents[2] / "datasets/tiny"
ALL = range(1, 5)


def tiny(tmp_path, **settings):
    """A copy of the tiny example, in which lines may run twice an hour."""
    folder = shutil.copytree(TINY, tmp_path / "tiny")
    settings = {"lintegrate_max_frequency": 2} | settings
    (folder / "basis/Private-Config.cnf").write_text("".join(f"{key}; {value}\n" for key, value in settings.items()))
    return read_dataset(folder)


def simple_plan(instance, frequencies=None, minute=0):
    """Every first repetition leaves at `minute` and runs at its lower bounds. Each trip has a vehicle of its own."""
    frequencies = frequencies or {1: 1, 2: 2}
    network = build_event_network(instance, frequencies)
    timetable = np.zeros(len(network.events), dtype=np.int64)
    for run in network.runs:
        start = minute + (run.repetition - 1) * network.period // frequencies[run.line]
        timetable[run.events] = np.cumsum([start, *network.activities.lower[run.activities]]) % network.period
    loads = shortest_route_loads(network, instance.demand, least_lengths(instance, network))
    return with_vehicle_per_trip(Plan(frequencies, network, loads, timetable, roll_out(instance, network, timetable)))


def with_vehicle_per_trip(plan):
    return replace(plan, tours=tuple((trip,) for trip in range(len(plan.trips))))


def save(dataset, plan, stages=ALL, out=None, **options):
    with open_output(dataset, out, stages) as output:
        return output.write(dataset.instance, plan, evaluate(dataset.instance, plan), stages, **options)


def rows(path):
    lines = (line for line in path.read_text().splitlines() if not line.startswith("#"))
    return [[cell.strip() for cell in line.split(";")] for line in lines]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".lintegrate" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
