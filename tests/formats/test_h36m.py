import numpy as np
import pytest

from egomjx.errors import InputError
from egomjx.formats import h36m

LINE = ",".join(["0.25"] * 99)


def test_each_line_is_a_frame():
    frames = h36m.parse(f"{LINE}\n\n{LINE.replace('0.25', '-1e-2')},\n", "walking_1.txt")
    np.testing.assert_allclose(frames, [[0.25] * 99, [-0.01] * 99])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{LINE}\n{LINE[:49]}", "line 2 has 10 numbers, and the first has 99"),
        (LINE.replace(",", " "), "line 1 holds something that is not a number"),
        (f"{LINE},1", "line 1 has 100 numbers"),
        (f"{LINE}\n{LINE.replace('0.25', 'nan', 1)}", "line 2 holds a number that is huge or not finite"),
        ("\n", "no frame"),
    ],
)
def test_bad_line_is_named(text, cause):
    with pytest.raises(InputError, match=f"walking_1.txt: .*{cause}"):
        h36m.parse(text, "walking_1.txt")
