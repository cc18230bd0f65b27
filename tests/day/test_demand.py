"""The hours of a demand file, and an estimate for stops that lie close together."""

import numpy as np

from lintegrate.day.passengers.demand import EstimatedDemand
from lintegrate.day.rules import DayRules
from lintegrate.formats.gtfs.demand import read_demand_table


def table_of(tmp_path, text):
    (tmp_path / "demand.csv").write_text(text)
    return read_demand_table(tmp_path / "demand.csv", {"A", "B"})


def test_a_row_of_units_does_not_hide_the_hours(tmp_path):
    table = table_of(tmp_path, "from_stop_id,to_stop_id,passengers,hour\nid,id,persons,h\nA,B,5,7\n")
    assert table["hour"].tolist() == [7]


def test_hours_under_another_name_are_not_dropped_in_silence(tmp_path, caplog):
    table = table_of(tmp_path, "from_stop_id,to_stop_id,passengers,hours\nA,B,5,7\n")
    assert ("hour" in table.columns, "the column 'hours' is not read" in caplog.text) == (False, True)


def test_an_estimate_has_passengers_though_the_only_far_stop_is_not_drawn():
    position = np.column_stack([np.r_[np.arange(400.0), 5000], np.zeros(401)])
    demand = EstimatedDemand(DayRules(), position, np.r_[np.full(400, 1000.0), 1], 100)
    assert min(group.total for group in demand.for_scoring()) > 0
