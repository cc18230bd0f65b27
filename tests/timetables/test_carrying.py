import numpy as np
import pytest

from lintegrate.lines.construction import build_event_network
from lintegrate.process.budget import Budget
from lintegrate.timetables.carrying import carried_over
from lintegrate.timetables.checks import check_timetable
from lintegrate.timetables.feasibility import first_timetable
from tests.instances import crossing_lines


def carried(instance, seed):
    old, new = (build_event_network(instance, lines) for lines in ({1: 2, 2: 1, 3: 3}, {1: 3, 3: 3, 4: 1}))
    old_times, times = (first_timetable(instance, network, Budget(threads=1)).timetable for network in (old, new))
    old_times = (old_times + np.random.default_rng(seed).integers(60, size=4)[old.events.line]) % 60
    return old, old_times, new, carried_over(instance, old, old_times, new, times)


@pytest.mark.parametrize("seed", range(3))
def test_services_keep_their_times_and_a_new_frequency_keeps_the_first_run(seed):
    instance = crossing_lines(seed)
    old, old_times, new, times = carried(instance, seed)
    assert not list(check_timetable(instance, new, times))
    assert times[new.events.line == 3].tolist() == old_times[old.events.line == 3].tolist()
    before, after = ((each.events.line == 1) & (each.events.repetition == 1) for each in (old, new))
    assert times[after].tolist() == old_times[before].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_old_times_that_break_a_headway_are_not_taken(seed):
    instance = crossing_lines(seed, headway=3)
    _, _, new, times = carried(instance, seed)
    assert not list(check_timetable(instance, new, times))
