"""Small datasets written for one test, and ways to look at the files that a command leaves."""

from pathlib import Path


def write_rows(path, table):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join("; ".join(map(str, row)) + "\n" for row in table))


def read_rows(path):
    lines = [line for line in Path(path).read_text().splitlines() if line.strip() and not line.startswith("#")]
    return [[field.strip().strip('"') for field in line.split(";")] for line in lines]


def snapshot(folder):
    """The content of every file that a user sees."""
    files = (file for file in Path(folder).rglob("*") if file.is_file() and ".lintegrate" not in file.parts)
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def write_dataset(name, edges, lines, demand=(), frequency=1, units=1, **settings):
    """Edges are (left, right, minutes), 10 km long and served exactly `frequency` times. Lines list edge ids.

    A dwell takes 1 minute, a change at least 3 and 5 more as felt, and a vehicle costs 1,000.
    """
    basis, period = Path(name, "basis"), settings.get("period_length", 60 * units)
    stops = sorted({stop for row in (*edges, *demand) for stop in row[:2]})
    defaults = {
        "period_length": period,
        "time_units_per_minute": units,
        "ean_default_minimal_waiting_time": units,
        "ean_default_maximal_waiting_time": units,
        "ean_default_minimal_change_time": 3 * units,
        "ean_default_maximal_change_time": 3 * units + period - 1,
        "ean_change_penalty": 5 * units,
        "vs_vehicle_costs": 1000,
    }
    numbered = list(enumerate(edges, 1))
    tables = {
        "Config.cnf": [*(defaults | settings).items(), ("include_if_exists", '"State-Config.cnf"')],
        "Stop.giv": [(stop, stop, f"Stop {chr(64 + stop)}", stop, 0) for stop in stops],
        "Edge.giv": [(edge, left, right, 10, time * units, time * units) for edge, (left, right, time) in numbered],
        "Load.giv": [(edge, 0, frequency, frequency) for edge, _ in numbered],
        "OD.giv": demand or [(stops[0], stops[1], 0)],
        "Pool.giv": [(line, *row) for line, path in enumerate(lines, 1) for row in enumerate(path, 1)],
        "Pool-Cost.giv": [(line, 10 * len(path), 1) for line, path in enumerate(lines, 1)],
    }
    for file, table in tables.items():
        write_rows(basis / file, table)
    return Path(name)
