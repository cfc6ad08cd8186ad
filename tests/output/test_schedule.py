"""When output is due."""

from itertools import pairwise

from kimsim.io.schedule import Schedule


def test_output_is_due_at_the_first_step_past_each_multiple_and_only_once():
    times = [0.0, 4.0, 9.9, 10.1, 15.0, 47.0, 49.0, 50.0, 51.0]
    schedule = Schedule.every(0.1, orbital_period=100.0)
    assert [b for a, b in pairwise(times) if schedule.is_due(a, b)] == [10.1, 47.0, 50.0]


def test_round_off_does_not_delay_an_output():
    assert 0.3 / 0.1 < 3
    assert Schedule(0.1).is_due(0.25, 0.3)


def test_no_period_is_never_due():
    assert not Schedule.every(None, 100.0).is_due(0.0, 1e9)
