"""Seeded damage gives a sound track or our own error, and never a warning."""

from contextlib import suppress
from functools import cache

import numpy as np
import pytest

from egomjx.errors import InputError
from egomjx.recordings.heads import describe_head, read_head
from tests.recordings.head_layouts import LAYOUTS
from tests.recordings.head_logs import CSV_HEADER, poses, rows, spelled, write

pytestmark = pytest.mark.filterwarnings("error")

JUNK = [
    b"nan",
    b"1e308",
    b"-1e308",
    b"1e-320",
    b"1e19",
    b"0",
    b'"',
    b"\0",
    b"\n",
    b",",
    b";",
    b" ",
    b"#",
    b"\xff",
    b"9" * 400,
]
EXTREMES = [0, 1, -1, 1e-300, 1e9, 1e19, 1e308, -1e308, np.nan]


def damaged_text(random):
    time, position, rotation = (part[100:150] for part in poses())
    matrices = np.concatenate([rotation.as_matrix(), position[:, :, None]], axis=2).reshape(-1, 12)
    values = np.column_stack([time, position, rotation.as_quat()])
    hands = "".join(f",{side}_hand_{axis}" for side in ("left", "right") for axis in "xyz")
    forms = [(values, "# floor z=0"), (np.hstack([values, position, position]), CSV_HEADER + hands, ","), (matrices,)]
    content = bytearray(spelled(*forms[random.integers(3)]).encode())
    for _ in range(random.integers(1, 12)):
        at = int(random.integers(len(content) + 1) * random.choice([0.03, 1]))
        content[at : at + random.choice([0, 1, 9, 300])] = JUNK[random.integers(len(JUNK))]
    return bytes(content[: random.integers(len(content))] if random.random() < 0.2 else content)


@cache
def layout(name):
    return LAYOUTS[name]().encode()


def damaged_layout(random):
    content, junk = (
        bytearray(layout(random.choice(list(LAYOUTS)))),
        [*JUNK, *(bytes([mark]) for mark in b"[]{}():"), b"null"],
    )
    if not content.startswith((b"{", b"[")):
        del content[random.choice([600, 6000]) :]
    for _ in range(random.integers(1, 5)):
        at = int(random.integers(len(content) + 1) * random.choice([0.02, 1]))
        content[at : at + random.choice([0, 1, 9])] = junk[random.integers(len(junk))]
    return bytes(content)


def damaged_values(random):
    values = rows()[100 : 100 + random.choice([2, 3, 8, 35, 60])]
    for _ in range(random.integers(1, 4)):
        start = random.integers(len(values)) * random.integers(2)
        column = random.integers(8) * random.integers(2)
        part = values[start : start + random.choice([1, 5, 100]), column : column + random.choice([1, 3, 4])]
        with np.errstate(all="ignore"):
            changes = [random.choice(EXTREMES), part * 10.0 ** random.integers(-12, 12), random.normal(size=part.shape)]
            part[:] = changes[random.integers(3)]
    return "\n".join(" ".join(map(str, row)) for row in values) + "\n"


def is_read(path):
    try:
        track = read_head(path)
    except InputError:
        return False
    assert 2 <= len(track) < 20_000
    assert np.isfinite(track.position).all()
    np.testing.assert_allclose(np.linalg.norm(track.world_from_head, axis=1), 1, atol=1e-6)
    assert 0.8 <= track.height <= 2.4
    assert all(0 < frame < len(track) for frame in track.breaks)
    return True


@pytest.mark.parametrize("damaged", [damaged_text, damaged_values, damaged_layout])
@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 240), marks=pytest.mark.slow)])
def test_damage_gives_a_track_or_our_error(tmp_path, damaged, seeds):
    outcomes = []
    for seed in seeds:
        path = write(tmp_path, damaged(np.random.default_rng(seed)))
        outcomes.append(is_read(path))
        if not outcomes[-1]:
            with suppress(InputError):
                assert describe_head(path)["problem"]
    assert any(outcomes)
    assert not all(outcomes)
