import math
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from egomjx.recordings.logs import times


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y/%m/%d %H:%M:%S,%f +00:00",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d.%m.%Y %H:%M:%S:%f",
        "%d-%b-%Y %H:%M:%S.%f",
        "%B %d, %Y %H:%M:%S.%f UTC",
        "%a %b %d %H:%M:%S.%f %Y",
        "%Y-%m-%d %I.%M.%S.%f %p",
        "%Y%m%d_%H%M%S_%f",
    ],
)
@given(moment=st.datetimes(datetime(2000, 1, 1), datetime(2060, 1, 1)))
def test_a_date_is_read_in_any_usual_spelling(pattern, moment):
    assert times.seconds(moment.strftime(pattern)) == pytest.approx(
        moment.replace(tzinfo=UTC).timestamp(), abs=1e-5, rel=0
    )


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("1:02:03:45", 3723.045),
        ("02:03.5", 123.5),
        ("1.00:00:01.25", 86401.25),
        ("12:00:01 AM", 1),
        ("02:00:00+01:00", 3600),
    ],
)
def test_a_time_of_day_or_a_span_is_in_seconds(cell, seconds):
    assert times.seconds(cell) == pytest.approx(seconds)


@pytest.mark.parametrize("cell", ["12:61:00", "31/31/2026 10:00:00", "1.5", "noon", "1:" * 500])
def test_anything_else_is_no_time(cell):
    assert math.isnan(times.seconds(cell))
