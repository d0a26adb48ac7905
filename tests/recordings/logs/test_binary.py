"""Replays, NumPy's arrays and packed files give the poses that were put in; and damaged, our own error."""

import gzip
import io
import json
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from egomjx.cli.batch import finding
from egomjx.datasets.motions import read_motion
from egomjx.errors import InputError
from egomjx.formats import bsor, packed, text
from egomjx.formats.kinds import is_motion, kind_of
from egomjx.recordings.heads import read_head
from egomjx.recordings.logs import binary
from egomjx.recordings.logs.log import Stated, read_poses
from tests.recordings.head_layouts import unity
from tests.recordings.head_logs import says, write
from tests.recordings.vr_logs import assert_poses, assert_walk, replay, table, values

pytestmark = pytest.mark.filterwarnings("error")

POSES = "time=time; HeadPos{X}=head; HeadRot{X}=turn; LeftHand{X}=left; RightHand{X}=right"


@pytest.mark.parametrize("speed", [{}, {"modifiers": "GN,FS", "speed": 1.2}, {"practice": 0.5, "speed": 0.5}])
def test_a_replay_gives_the_walk_in_real_time_with_both_hands(tmp_path, speed):
    track = read_head(write(tmp_path, replay(**speed), "song.bsor"))
    assert_walk(track)
    assert says(track, "of its speed") == bool(speed)


@given(name=st.text(max_size=40), in_characters=st.booleans(), count=st.integers(1, 9), seed=st.integers(0, 99))
def test_a_replays_frames_come_back_whatever_its_names(name, in_characters, count, seed):
    frames = np.random.default_rng(seed).normal(size=(count, 22)).astype(np.float32)
    found = bsor.parse(replay(frames, name, count_characters=in_characters), "song")
    np.testing.assert_array_equal(np.column_stack([found.time, found.poses.reshape(count, -1)]), frames)
    assert found.missing == 0


def test_a_replay_cut_anywhere_gives_its_whole_frames_or_our_error():
    frames = np.arange(66, dtype=np.float32).reshape(3, 22)
    content, counts = replay(frames), []
    for length in range(len(content) + 1):
        with suppress(InputError):
            found = bsor.parse(content[:length], "song")
            np.testing.assert_array_equal(found.time, frames[: 3 - found.missing, 0])
            counts.append(len(found.time))
    assert np.bincount(counts).tolist() == [0, 92, 92, 21]


def test_a_replay_that_claims_billions_of_frames_allocates_nothing_for_them(tmp_path):
    content = replay().replace(b"\x01" + len(values()["time"]).to_bytes(4, "little"), b"\x01\xff\xff\xff\x7f", 1)
    assert_poses(log := read_poses(write(tmp_path, content)))
    assert says(log, "cut off")


def test_a_packed_replay_is_limited_by_its_size_once_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(binary, "LARGEST_REPLAY", 2**20)
    with pytest.raises(InputError, match="larger than 1 MiB"):
        read_poses(write(tmp_path, gzip.compress(replay() + bytes(2**20)), "song.bsor.gz"))


def saved(**arrays):
    content = io.BytesIO()
    np.savez_compressed(content, **arrays)
    return content.getvalue()


def matrices(part):
    found = np.tile(np.eye(4), (len(values()[part]), 1, 1))
    found[:, :3, :3], found[:, :3, 3] = unity()[2].as_matrix(), values()[part]
    return found


def seven(part):
    return np.hstack([values()[part], values()["turn"]])


@pytest.mark.parametrize(
    "arrays",
    [
        lambda: {"head": matrices("head")},
        lambda: {"poses": matrices("head")[:, :3].astype(np.float32), "intrinsics": np.eye(3), "note": "a walk"},
        lambda: {"poses": np.asfortranarray(seven("head")), "meta": np.array({"pickled": True})},
        lambda: {"positions": values()["head"], "rotations": unity()[2].as_matrix(), "valid": values()["one"] > 0},
        lambda: {"head_pos": values()["head"], "head_quat": values()["turn"], "pictures": np.zeros((360, 20, 20))},
        lambda: {
            "left_wrist": matrices("left")[:, None],
            "right_wrist": seven("right"),
            "head": matrices("head")[None],
        },
    ],
    ids=range(6),
)
def test_arrays_of_poses_are_a_head_track_and_no_motion(tmp_path, arrays):
    path = write(tmp_path, saved(timestamps=values()["time"], **arrays()), "head.npz")
    assert_poses(log := read_poses(path), hands="left_wrist" in arrays())
    np.testing.assert_array_equal(log.time, values()["time"])
    assert not is_motion(path)


def test_a_lone_array_and_a_stated_rate_are_read(tmp_path):
    np.save(tmp_path / "head.npy", np.column_stack([values()["time"], seven("head")]))
    assert_poses(read_poses(tmp_path / "head.npy"), hands=False)
    assert read_poses(write(tmp_path, saved(head=seven("head"), fps=72), "head.npz")).rate == 72


def test_rows_of_arrays_can_be_chosen(tmp_path):
    path = write(tmp_path, saved(t=values()["time"], head=seven("head"), episode=np.arange(360) // 100), "head.npz")
    assert_poses(read_poses(path, Stated(where=("episode=2",))), hands=False, rows=slice(200, 300))


def test_an_array_of_peoples_names_is_said_to_be_unused(tmp_path):
    path = write(tmp_path, saved(head=seven("head"), subject=np.repeat(["A", "B"], 180)), "head.npz")
    assert says(read_poses(path), "(--where): 'subject'")


class Trap:
    def __reduce__(self):
        return pytest.fail, ("It was unpickled.",)


def test_arrays_with_no_poses_are_listed_and_never_unpickled(tmp_path):
    path = write(tmp_path, saved(head=np.array([Trap()] * 9), t=np.arange(9.0)), "head.npz")
    with pytest.raises(InputError, match=r"no series of poses, only 'head' \(pickled.*'t' \(9,\)"):
        read_head(path)
    with pytest.raises(InputError, match=r"no poses of a body.*egomjx estimate"):
        read_motion(path)


def test_arrays_that_unpack_past_the_limit_are_refused_unread(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "head.npz", "w") as archive, archive.open("head.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (binary.MOST_VALUES, 4, 4)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(InputError, match="unpack to more than"):
        read_head(path)


@pytest.mark.parametrize("name", ["log.csv.gz", "log"])
@pytest.mark.parametrize(
    "content",
    [
        lambda: table(POSES).encode("utf-16"),
        lambda: json.dumps(
            {"head": seven("head").tolist(), "lh": seven("left").tolist(), "rh": seven("right").tolist()}
        ).encode(),
        replay,
    ],
    ids=["table", "JSON", "replay"],
)
def test_a_packed_log_is_read_as_it_is_unpacked(tmp_path, monkeypatch, content, name):
    monkeypatch.setattr(text, "LONGEST_LINE", 4096)  # So that it is read as a stream.
    assert_poses(read_poses(write(tmp_path, gzip.compress(content()), name)))


def test_a_file_that_unpacks_past_the_limit_is_refused_in_constant_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(packed, "LARGEST_UNPACKED", 64 * 2**20)
    members = gzip.compress(table(POSES).encode()) + gzip.compress(b"\n" * 2**20) * 20_000
    path = write(tmp_path, members, "log.csv.gz")
    tracemalloc.start()
    with pytest.raises(InputError, match="unpacks to more than 64 MiB"):
        read_head(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * 2**20


def test_a_packed_file_that_is_cut_off_says_so_and_a_packed_tar_stays_an_archive(tmp_path):
    with pytest.raises(InputError, match="gzip data is cut off"):
        read_head(write(tmp_path, gzip.compress(table(POSES).encode())[:-999], "log.csv.gz"))
    assert kind_of(write(tmp_path, gzip.compress(bytes(257) + b"ustar"), "clips.gz")) == "archive"


def test_a_folder_gives_its_binary_and_packed_logs_and_not_its_motions(tmp_path):
    write(tmp_path, replay(), "song.bsor")
    write(tmp_path, saved(head=seven("head")), "arrays.npz")
    write(tmp_path, saved(poses=np.zeros((9, 72)), trans=np.zeros((9, 3))), "body.npz")
    write(tmp_path, gzip.compress(table(POSES).encode()), "log.csv.gz")
    assert sorted(finding.find([tmp_path], videos=False).recordings.values()) == ["arrays", "log", "song"]


def sound(name):
    """Small files of each binary kind, so that damage is as likely in a header as in the numbers."""
    rows = slice(100, 140)
    frames = np.column_stack([values()["time"], *map(seven, ("head", "left", "right"))])[rows]
    lone, stored = io.BytesIO(), io.BytesIO()
    np.save(lone, frames[:, :8].astype(np.float32))
    np.savez(stored, t=frames[:, 0], head=matrices("head")[rows].astype(np.float32), fps=30)
    kinds = {"a.bsor": replay(frames), "a.npy": lone.getvalue(), "a.npz": stored.getvalue()}
    return kinds[name] if name in kinds else gzip.compress(table(POSES, rows=rows).encode(), mtime=0)


EDITS = st.tuples(
    st.integers(-300, 300) | st.integers(0, 4000),
    st.integers(0, 4),
    st.sampled_from([b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"\0\0\x80\x7f", b"\1\0\x80\x7f", b"99999999"])
    | st.binary(max_size=4),
)


@settings(max_examples=40)
@given(edits=st.lists(EDITS, min_size=1, max_size=3), overwrite=st.booleans())
@pytest.mark.parametrize("name", ["a.bsor", "a.npy", "a.npz", "a.csv.gz"])
def test_damage_gives_a_sound_track_or_our_error(tmp_path_factory, name, edits, overwrite):
    content = bytearray(sound(name))
    for at, length, junk in edits:
        content[at : at + (len(junk) if overwrite else length)] = junk
    with suppress(InputError):
        track = read_head(write(tmp_path_factory.getbasetemp(), bytes(content), name))
        assert len(track) < 20_000
        assert np.isfinite(track.position).all()
