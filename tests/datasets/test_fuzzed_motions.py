"""Damaged files give a motion or our own error, and never a warning, a NaN or a traceback."""

import io
import random
import re
import shutil

import numpy as np
import pytest

from egomjx.datasets.clips import load_clips
from egomjx.datasets.motions import read_motion
from egomjx.errors import InputError
from egomjx.formats import amass, bvh
from egomjx.motion.motion import Motion
from tests.retarget import rigs

WORDS = [b"", b"0", b"-1", b"1e9", b"1e-320", b"99999999999", b"nan", b"{", b"}", b"\n", b"\0", b"\xff", b"\xc2\xb2"]
WORDS += [b"JOINT", b"End Site", b"OFFSET", b"CHANNELS", b"Xposition", b"root", b"begin", b"end", b":root", b"dof"]


def damaged(content, dice):
    for _ in range(dice.choice([1, 1, 2, 6])):
        # Half of the damage goes to the start, where the structure is.
        at = dice.randrange(min(len(content), dice.choice([4000, 10**9])) + 1)
        word = re.compile(rb"(?<!\S)\S+").search(content, at)
        start, end = word.span() if word else (at, at)
        content = dice.choice(
            [
                content[:at],
                content[:at] + dice.randbytes(1) + content[at + 1 :],
                content[:at] + content[at + dice.randrange(300) :],
                content[:at] + content[max(at - dice.randrange(300), 0) :],
                *[content[:start] + dice.choice(WORDS) + content[end:]] * 4,
                content.replace(content[start:end] or b"0", dice.choice(WORDS)),
            ]
        )
    return content


def damaged_arrays(content, dice):
    arrays = dict(np.load(io.BytesIO(content)))
    for key in dice.sample(["poses", "trans", "mocap_framerate", "joints"], dice.choice([1, 2])):
        value = arrays[key]
        odd = [value * 0, value * 1e7, value.T, value.ravel(), value[None], value.ravel()[:0], value.astype(str)]
        arrays[key] = dice.choice([*odd, value.astype(">f2"), value.astype(np.int8), value + 1j, np.array(3.0)])
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    return packed.getvalue()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rounds", [15, pytest.param(250, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "target", ["own.bvh", "other.bvh", "a.asf", "a.amc", "a.npz", "arrays.npz", "a.zip", "a.tar.gz"]
)
def test_damage_gives_a_motion_or_our_error(tmp_path, target, rounds):
    motion, folder = Motion(rigs.walk().qpos[:8]), tmp_path / "files"
    folder.mkdir()
    (folder / "a.npz").write_bytes(amass.encode(motion))
    for kind in ("zip", "gztar"):
        shutil.make_archive(tmp_path / "a", kind, folder)
    skeleton_text, motion_text = rigs.to_acclaim(rigs.retimed(rigs.foreign(motion), 60))
    files = {"own.bvh": bvh.encode(motion), "other.bvh": rigs.to_bvh(rigs.foreign(motion)).encode()}
    files |= {"a.asf": skeleton_text.encode(), "a.amc": motion_text.encode()}
    files |= {"a.npz": amass.encode(motion), "arrays.npz": amass.encode(motion)}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)

    def read():
        path = tmp_path / target.replace(".asf", ".amc")
        return load_clips(path).motions[0] if path.suffix in (".zip", ".gz") else read_motion(path)

    assert len(read()) >= 3
    original, dice, refused = (tmp_path / target).read_bytes(), random.Random(rounds), 0
    for _ in range(rounds):
        (tmp_path / target).write_bytes((damaged_arrays if target == "arrays.npz" else damaged)(original, dice))
        try:
            assert np.isfinite(read().joints).all()
        except InputError:
            refused += 1
    assert refused > 0
