"""The tables of docs/settings.md. `python -m tests.formats.settings_page` rewrites them from the list of keys.

Each table stands in the page between `<!-- keys: TOPIC -->` and `<!-- end -->`. The text around them is left alone.
"""

import re
from pathlib import Path

from lintegrate.formats.lintim.keys import KEYS

PAGE = Path(__file__).parents[2] / "docs/settings.md"
TOPICS = {
    "solvers": r".*_(solver|threads|timelimit|mip_gap|write_lp_file)",
    "files": r"(default|filename)_.*",
    "headers": r".*_header(_periodic)?",
    "prepare": r"(load_generator|lpool_costs)_.*",
    "objective": r"int_factor_.*_time|lin_tim_pass_factor_line_cost|lintegrate_(weights|value_of_time)",
    "passengers": r"ean_(change_penalty|model_weight_.*)|gen_passengers_.*|.*_time_slices?"
    r"|lintegrate_(origin_wait_factor|crowding_factor|demand_.*|route_weights)",
    "timetable": r"(ean|tim_respect)_.*|lintegrate_line_(dwells|changes|restrictions)",
    "trips": r"int_number_of_periods|DM_.*|rollout_.*|lintegrate_trips",
    "vehicles": r"vs_.*|.*_allow_empty_trips|lintegrate_(max_vehicles|trip_costs|turn_over_unit|stop_turn_overs)",
    "lines": r"(lc|lpool)_.*|.*_frequenc(y|ies)|lintegrate_(.*_)?lines?(_.*)?",
    "dataset": r"(ptn|gen|period|time_units)_.*|lintegrate_encoding",
    "others": r".*",
}
"""A key that is followed belongs to the first topic whose pattern matches its name."""


def topic_of(key):
    if not key.followed:
        return "not followed"
    return next(topic for topic, pattern in TOPICS.items() if re.fullmatch(pattern, key.name))


def cells_of(key):
    """The cells of a key's row, by the title of their column."""
    cells = {"Key": f"`{key.name}`", "Default": key.default and f"`{key.default}`"}
    if not key.followed:
        return cells | {"What happens instead": key.meaning}
    if topic_of(key) in ("files", "headers"):
        return cells
    unit = ", ".join(filter(None, [key.unit, "whole" * (key.type == "integer")]))
    others = ", ".join(f"`{choice}`" for choice in key.choices[1:])
    return cells | {"Unit": unit, "Meaning": key.meaning + (f". Other values: {others}" if others else "")}


def table_of(topic):
    rows = [cells_of(key) for key in KEYS.values() if topic_of(key) == topic]
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def with_current_tables(page):
    return re.sub(r"(?s)(<!-- keys: (.*?) -->\n).*?(?=<!-- end -->)", lambda at: f"{at[1]}\n{table_of(at[2])}\n", page)


if __name__ == "__main__":
    PAGE.write_text(with_current_tables(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
