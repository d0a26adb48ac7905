import math

import pytest

from egomjx.recordings.logs.cells import Dialect, sniff


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("1.5, 2.25, -3e-1", [1.5, 2.25, -0.3]),
        ("1,2,3", [1, 2, 3]),
        ("1,5;2,25;-0,300", [1.5, 2.25, -0.3]),
        ("1,500 2,250 -0,300", [1.5, 2.25, -0.3]),
        ("1.5 \t2.25   -0.3", [1.5, 2.25, -0.3]),
        ('"1,5","2,25","-0,3"', [1.5, 2.25, -0.3]),
        ('"1,234","1,234.5",0.3', [1234, 1234.5, 0.3]),
        ("1.234;1.234,5;0,3", [1234, 1234.5, 0.3]),
        ("1\xa0234,5;2,25;0,3", [1234.5, 2.25, 0.3]),
        ("−1.5,(2.25),0.3-", [-1.5, -2.25, -0.3]),
        ("12 ms,(1.5, 2.25, 0.3)", [12, 1.5, 2.25, 0.3]),
        ("01:02:03.5,1970-01-02T00:00:01.25Z,0.3", [3723.5, 86401.25, 0.3]),
    ],
)
def test_numbers_are_read_however_they_are_spelled(line, values):
    dialect = sniff([line])
    assert [dialect.number(cell) for cell in dialect.split(line)] == values


@pytest.mark.parametrize("cell", ["", "n/a", "#DIV/0!", "about 3", "1,2,3", "1.2.3", "-", "12:"])
def test_anything_else_is_no_number(cell):
    assert math.isnan(Dialect(";").number(cell))
    assert math.isnan(Dialect(";", decimal_comma=True).number(cell))
