"""A line's own dwell bounds, which keep an imported run from becoming faster than published."""

from dataclasses import replace

import pytest

import lintegrate
from lintegrate.generate.examples import write_example
from lintegrate.lines.construction import build_event_network
from lintegrate.transit.events import Kind
from lintegrate.transit.rules import Bounds, TimetableRules
from tests.instances import make_instance


def test_the_way_back_dwells_at_the_same_stop():
    rules = TimetableRules(dwell=Bounds(0, 1), dwell_by_line={(1, 1): Bounds(7, 8)})
    instance = make_instance([(1, 2, 3, 3), (2, 3, 3, 3), (3, 4, 3, 3)], [[1, 2, 3]], timetabling=rules)
    network = build_event_network(instance, {1: 1})
    waits = network.activities.kind == Kind.WAIT
    stops, lower = network.events.stop[network.activities.tail[waits]], network.activities.lower[waits]
    assert list(zip(stops, lower, strict=True)) == [(2, 7), (3, 0), (3, 0), (2, 7)]
    assert instance.least_duration(instance.pool[1]) == 16


def tiny_with_dwells(folder, stop_offset=0):
    write_example("tiny", folder)
    lines = [line for line in lintegrate.load_dataset(folder).instance.pool.values() if len(line.edges) > 1]
    rows = "".join(f"{line.id}; 1; {line.stops[1] + stop_offset}; 6; 7\n" for line in lines)
    (folder / "basis/Line-Dwells.giv").write_text(rows)
    return lintegrate.load_dataset(folder, settings={"lintegrate_line_dwells": "true"})


@pytest.mark.parametrize("method", ["auto", "milp", "search"])
def test_every_method_keeps_them_and_the_evaluator_checks_them(tmp_path, method):
    dataset = tiny_with_dwells(tmp_path)
    plan = lintegrate.solve(dataset, "int 2-3", lintegrate.Effort(method=method, iterations=200, threads=1)).plan
    durations = plan.network.durations(plan.timetable)
    assert {durations[run.activities[1]] for run in plan.network.runs if run.forward and len(run.events) > 2} <= {6, 7}
    rules = dataset.instance.timetabling
    longer = replace(rules, dwell_by_line=dict.fromkeys(rules.dwell_by_line, Bounds(8, 9)))
    stricter = replace(dataset, instance=replace(dataset.instance, timetabling=longer))
    assert "outside 8 to 9" in lintegrate.evaluate(stricter, plan).evaluation.violations[0].text


def test_a_row_that_does_not_fit_the_pool_is_a_fault(tmp_path):
    with pytest.raises(lintegrate.InputError, match=r"Line-Dwells.giv:1: line \d+ does not dwell at stop"):
        tiny_with_dwells(tmp_path, stop_offset=1)
