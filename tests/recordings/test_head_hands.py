"""A log's hands arrive in the head's world, and are tracked only where they can be believed."""

import json
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx.errors import InputError
from egomjx.recordings.conventions.axes import ARIA
from egomjx.recordings.heads import HeadOptions, describe_head, read_head
from egomjx.recordings.trackers import read_trackers
from tests.recordings.head_logs import CSV_HEADER, aria, assert_same, poses, rows, says, spelled, truth, write

HEADER = CSV_HEADER + "".join(f",{side}_hand_{axis}" for side in ("left", "right") for axis in "xyz")
LEFT, RIGHT = slice(8, 11), slice(11, 14)


@cache
def wrists():
    """Carried in front of the chest, and never still."""
    time, position, rotation = poses()
    wave = 0.1 * np.sin(3 * time)[:, None] * [1, 0, 0.5]
    return np.stack([position + rotation.apply([0.25, 0.2 * side, -0.45] + side * wave) for side in (1, -1)], axis=1)


def values():
    return np.hstack([rows(), wrists().reshape(-1, 6)])


def assert_hands(track, lost=(), side=0, metres=0.002):
    """Both hands are the true ones, and tracked except on one side in the `lost` frames."""
    tracked = np.ones((len(track), 2), bool)
    tracked[list(lost), side] = False
    np.testing.assert_array_equal(track.hands.tracked, tracked)
    assert np.abs(track.hands.position - wrists())[tracked].max() < metres


def read(tmp_path, table, header=HEADER, **options):
    return read_head(write(tmp_path, spelled(table, header, ",")), HeadOptions(**options))


@pytest.mark.parametrize(
    "names",
    [
        ("LHandPos{}", "RHandPos{}"),
        ("lcontroller_pos{}", "rcontroller_pos{}"),
        ("Controller (Left) {}", "Controller (Right) {}"),
        ("WristL.{}", "WristR.{}"),
        ("left_pos_{}", "right_pos_{}"),
        ("LEFTHANDPOS{}", "RIGHTHANDPOS{}"),
    ],
)
def test_hands_are_found_by_any_usual_name(tmp_path, names):
    header = ",".join([CSV_HEADER, *(name.format(axis) for name in names for axis in "XYZ")])
    assert_hands(read(tmp_path, values(), header))


def test_hands_share_the_heads_unit_axes_handedness_floor_and_order_of_rows(tmp_path):
    time, position, rotation = poses()
    world, head = np.array([[1, 0, 0], [0, 0, 1], [0, 1, 0]]), np.array([[0, -1, 0], [0, 0, 1], [1, 0, 0]])
    places = [100 * (place + np.array([0, 0, 5])) @ world for place in (position, *wrists().swapaxes(0, 1))]
    quaternions = Rotation.from_matrix(world @ rotation.as_matrix() @ head.T).as_quat()
    table = np.column_stack([1000 * time, places[0], quaternions, *places[1:]])
    track = read(tmp_path, np.random.default_rng(0).permutation(table), floor=5)
    assert_same(track)
    assert_hands(track)
    assert says(track, "left-handed, by the hands")


def test_hands_follow_the_head_across_a_relocalisation(tmp_path):
    table, turn = values(), Rotation.from_euler("z", 0.8)
    for place in (slice(1, 4), LEFT, RIGHT):
        table[250:, place] = turn.apply(table[250:, place]) + np.array([1.0, 2.0, 0.3])
    table[250:, 4:8] = (turn * Rotation.from_quat(table[250:, 4:8])).as_quat()
    assert_hands(read(tmp_path, table), metres=0.05)


@pytest.mark.parametrize(
    ("wrong", "frames", "cause"),
    [
        (lambda hand: np.nan, range(100, 130), "lost"),
        (lambda hand: 0, range(100, 130), "lost"),
        (lambda hand: hand[99], range(100, 115), "frozen"),
        (lambda hand: hand[100:130] + np.array([2, 0, 0]), range(100, 130), "out of reach"),
        (lambda hand: hand[100:103] + np.array([0, 0, 0.7]), range(100, 103), "jumping"),
        (lambda hand: hand[20] + np.random.default_rng(0).normal(0, 1e-3, (75, 3)), range(20, 95), "put down"),
    ],
)
def test_a_hand_is_not_tracked_where_it_cannot_be_believed(tmp_path, wrong, frames, cause):
    table = values()
    table[frames, LEFT] = wrong(table[:, LEFT])
    track = read(tmp_path, table)
    lost = np.flatnonzero(~track.hands.tracked[:, 0])
    assert set(frames) <= set(lost) <= set(range(frames[0] - 2, frames[-1] + 4))
    assert_hands(track, lost)
    assert says(track, cause)


@pytest.mark.parametrize(
    ("name", "yes", "no"),
    [("RightHandTracked", "True", "False"), ("right_confidence", "0.9", "-1"), ("RHand.emulated", "0", "1")],
)
def test_a_flag_says_where_a_hand_is_lost(tmp_path, name, yes, no):
    lines = spelled(values(), separator=",").splitlines()
    flagged = [f"{line},{no if 50 <= frame < 80 else yes}\n" for frame, line in enumerate(lines)]
    assert_hands(read_head(write(tmp_path, f"{HEADER},{name}\n" + "".join(flagged))), range(50, 80), side=1)


def test_a_slower_hand_is_interpolated_between_its_updates(tmp_path):
    table = values()
    table[:, LEFT] = table[np.arange(len(table)) // 2 * 2, LEFT]
    assert_hands(read(tmp_path, table), metres=0.04)  # The last frame has no update to lead to.


def test_one_hand_is_enough_and_none_that_is_tracked_gives_no_hands(tmp_path):
    assert_hands(read(tmp_path, values()[:, :11], HEADER.rsplit(",", 3)[0]), range(360), side=1)
    track = read(tmp_path, values() * (np.arange(14) < 8))
    assert track.hands is None
    assert says(track, "The hands are not used")


def test_hands_can_be_left_out_and_are_described(tmp_path):
    assert read(tmp_path, values(), no_hands=True).hands is None
    assert describe_head(tmp_path / "head.txt")["left_hand_tracked"] == 1


def device_rows(names=("head", "lHand", "rHand", "hip", "lFoot", "rFoot")):
    lower = [truth().position * [1, 1, share] + [0, side, 0] for share, side in ((0.6, 0), (0.1, 0.1), (0.1, -0.1))]
    places, table = [truth().position, *wrists().swapaxes(0, 1), *lower], rows()
    lines = [
        (name, frame, spelled([[*place[frame], *table[frame, 4:]]]))
        for frame in range(len(table))
        for name, place in zip(names, places, strict=False)
    ]
    return lines, lower


@pytest.mark.parametrize("order", [None, lambda line: line[0]], ids=["in turn", "one after the other"])
@pytest.mark.parametrize("timed", [True, False])
def test_a_row_for_each_device_gives_the_hands_and_the_other_trackers(tmp_path, order, timed):
    lines, (hip, *feet) = device_rows()
    body = "".join(
        f"{frame / 30} " * timed + f"{name} {pose}"
        for name, frame, pose in (sorted(lines, key=order) if order else lines)
    )
    found = read_trackers(write(tmp_path, "time " * timed + "tag x y z qx qy qz qw\n" + body))
    assert_same(found.head)
    assert_hands(found.head)
    np.testing.assert_allclose(found.hip, hip, atol=1e-4)
    np.testing.assert_allclose(found.feet, np.stack(feet, axis=1), atol=1e-4)


def test_missing_rows_are_a_lost_hand_and_missing_trackers_an_error(tmp_path):
    lines, _ = device_rows(("HMD", "Left Controller", "Right Controller"))
    kept = [(name, frame, pose) for name, frame, pose in lines if "Left" not in name or not 40 <= frame < 70]
    body = "".join(f"{frame / 30},{name},{pose.replace(' ', ',')}" for name, frame, pose in kept)
    path = write(tmp_path, "time,node,x,y,z,qx,qy,qz,qw\n" + body)
    assert_hands(read_head(path), range(40, 70))
    with pytest.raises(InputError, match="no tracker on the hip"):
        read_trackers(path)


def test_feet_that_are_never_tracked_are_refused_and_not_scored_as_perfect(tmp_path):
    names = "".join(f",{part}_{axis}" for part in ("hip", "left_foot", "right_foot") for axis in "xyz")
    table = np.hstack([rows(), rows()[:, 1:4] - [0, 0, 0.7], np.zeros((360, 6))])
    with pytest.raises(InputError, match="feet are lost throughout"):
        read_trackers(write(tmp_path, spelled(table, CSV_HEADER + names, ",")))


def xyz(values):
    return dict(zip("xyzw", values, strict=False))


def webxr(table):
    """The hands come and go, in either order."""
    for frame, row in enumerate(table.tolist()):
        sources = [
            {"handedness": side, "gripPose": {"position": xyz(row[at])}}
            for side, at in (("left", LEFT), ("right", RIGHT))
        ]
        sources = sources[frame < 30 :][:: (-1) ** frame]
        yield {
            "time": row[0],
            "viewer": {"position": xyz(row[1:4]), "orientation": xyz(row[4:8])},
            "inputSources": sources,
        }


def a_list_for_each_device(table):
    places = {"headset": (slice(1, 4), 0), "leftHand": (LEFT, 30), "rightHand": (RIGHT, 0)}
    return {
        name: [{"t": row[0], "pos": row[at], "rot": xyz(row[4:8])} for row in table.tolist()[start:]]
        for name, (at, start) in places.items()
    }


def a_line_for_each_device(table):
    lists = a_list_for_each_device(table).items()
    records = sorted(
        ({"t": each["t"], name: each} for name, some in lists for each in some), key=lambda each: each["t"]
    )
    return "\n".join(map(json.dumps, records))


@pytest.mark.parametrize(
    "spell",
    [
        lambda table: json.dumps(list(webxr(table))),
        lambda table: json.dumps(a_list_for_each_device(table)),
        a_line_for_each_device,
    ],
)
def test_hands_are_found_in_json(tmp_path, spell):
    track = read_head(write(tmp_path, spell(values())))
    assert_same(track)
    assert_hands(track, range(30))


def aria_hands(wrist, start=0):
    time, position, rotation = poses()
    camera = position - rotation.apply(ARIA.eyes)
    device_from_world = Rotation.from_matrix(ARIA.device_from_head) * rotation.inv()
    names, columns = ["tracking_timestamp_us"], [1e6 * (time + start)]
    for index, side in enumerate(("left", "right")):
        names += [f"{side}_tracking_confidence", *(f"t{axis}_{side}_{wrist}_device" for axis in "xyz")]
        columns += [
            np.where((time > 9.99) & (side == "left"), -1, 0.9),
            device_from_world.apply(wrists()[:, index] - camera),
        ]
    return spelled(np.column_stack(columns), ",".join(names), ",")


@pytest.mark.parametrize("wrist", ["wrist", "landmark_5"])
def test_arias_hand_tracking_is_added_in_either_layout(tmp_path, wrist):
    options = HeadOptions(hands=write(tmp_path, aria_hands(wrist), "hands.csv"))
    assert_hands(read_head(write(tmp_path, aria(ARIA)), options), range(300, 360))


@pytest.mark.parametrize("knuckles", [True, False])
def test_arias_wrists_are_turned_as_their_knuckles_or_palms_show(tmp_path, knuckles):
    """Both hands are held as in a T-pose that faces the way that the head does."""
    wrist, added = "landmark_5" if knuckles else "wrist", {}
    header, *lines = aria_hands(wrist).splitlines()
    table = np.loadtxt(lines, delimiter=",")
    for side, out, at in (("left", 1, table[:, 2:5]), ("right", -1, table[:, 6:9])):
        shape = {"landmark_11": 0.0, "landmark_8": 0.02, "landmark_17": -0.04} if knuckles else {"palm": 0.0}
        for name, ahead in shape.items():
            added[f"t{{}}_{side}_{name}_device"] = at + ARIA.device_from_head @ [ahead, 0.09 * out, 0]
        added[f"n{{}}_{side}_palm_device"] = 0 * at - ARIA.device_from_head[:, 2]
    header = ",".join([header, *(name.format(axis) for name in added for axis in "xyz")])
    options = HeadOptions(hands=write(tmp_path, spelled(np.hstack([table, *added.values()]), header, ","), "hands.csv"))
    track = read_head(write(tmp_path, aria(ARIA)), options)
    assert not track.hands.gripped
    alike = np.sum(track.hands.world_from_wrist * track.world_from_head[:, None], axis=-1)
    assert np.abs(alike[track.hands.tracked]).min() > 0.9999


@pytest.mark.parametrize(
    ("head", "hands", "cause"),
    [
        (lambda: aria(ARIA), lambda: aria_hands("wrist", start=500), "none of its times"),
        (lambda: aria(ARIA), lambda: aria(ARIA), "not Aria's hand tracking"),
        (rows, lambda: aria_hands("wrist"), "which the head's log is not"),
    ],
)
def test_hands_of_another_recording_are_refused(tmp_path, head, hands, cause):
    with pytest.raises(InputError, match=cause):
        read_head(write(tmp_path, head()), HeadOptions(hands=write(tmp_path, hands(), "hands.csv")))


def test_real_recordings_have_their_hands_with_no_flag_but_the_rate(samples):
    for name in ("vr-bowling.csv", "vr-beat-saber.csv"):
        assert read_head(samples / "head" / name).hands.tracked.all()
    for name in ("kicks.csv", "yoga2.csv", "yoga3.csv"):
        head, hip, feet = read_trackers(samples / "vive/val" / name, HeadOptions(fps=90))
        assert says(head, "look along its -z, with its +y up")
        assert head.hands.tracked.all()
        assert feet[0, :, 2].max() < 0.4 < hip[0, 2] < head.position[0, 2]
