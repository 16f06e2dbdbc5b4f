from datetime import date, datetime

import pytest

from leadone.reports.timescale import Timescale, length, timescale_of
from tests.reports.results import make_holter_result, make_long_result


@pytest.mark.parametrize(
    ("times", "time_s", "expected"),
    [
        (Timescale(3600), 3600, "60:00"),
        (Timescale(7200), 3725, "+1:02:05"),
        (Timescale(200_000), 90_000, "+1 d 1:00:00"),
        (Timescale(7200, 3600, date(2024, 2, 28)), 59.5, "01:01:00"),
        (Timescale(7200, 82_800), 3600, "day 2 00:00:00"),
        (Timescale(7200, 82_800, date(2024, 12, 31)), 3601, "1 Jan 00:00:01"),
    ],
)
def test_a_time_has_as_much_as_tells_it_from_the_others(times, time_s, expected):
    assert times.at(time_s) == expected


def test_the_callers_start_goes_before_the_files_and_allows_for_a_part():
    result = make_holter_result()
    result.recording.start_s = 7200
    assert timescale_of(result).at(0) == "28 Feb 22:00:00"
    assert timescale_of(result, datetime(2025, 3, 1, 23)).at(0) == "2 Mar 01:00:00"
    assert timescale_of(result, datetime.max).at(0) == "day 1 01:59:59"
    assert timescale_of(make_long_result(), datetime(2025, 3, 1, 23)).at(0) == "0:00"


def test_ticks_fall_on_the_clocks_round_times():
    assert Timescale(7200, 1000).ticks((0, 7200), 2) == [(2600, "01:00"), (6200, "02:00")]
    assert Timescale(7200, 1000).ticks((2590.5, 2700), 2) == [(2600, "01:00"), (2660, "01:01")]


def test_a_length_has_its_two_largest_units():
    lengths = map(length, (0, 3.25, 59.97, 3601, 3725, 90_000))
    assert list(lengths) == ["0 s", "3.3 s", "1 min", "1 h", "1 h 2 min", "1 d 1 h"]
