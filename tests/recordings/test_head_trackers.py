"""A log's trackers and controllers arrive with their rotations, whatever its layout, and only where believed."""

import json
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx.recordings.heads import HeadOptions, describe_head, read_head
from egomjx.recordings.mounts import Mounts
from tests.recordings import vr_logs
from tests.recordings.devices import degrees, mounted, turned, wearer
from tests.recordings.head_logs import assert_same, says, spelled, write

NAMES = ("head", "left_hand", "right_hand", "hip", "left_foot", "right_foot")
HIP, LEFT_FOOT, RIGHT_FOOT = 3, 4, 5
TIME = np.arange(360) / 30
XYZW = ("pos_x", "pos_y", "pos_z", "rot_x", "rot_y", "rot_z", "rot_w")


def logged():
    """(frame, device, 7): positions and xyzw quaternions."""
    head, devices = wearer(), mounted(wearer())
    position = np.hstack([head.position[:, None], devices.position])
    turns = np.hstack([head.world_from_head[:, None], devices.world_from_device])
    return np.concatenate([position, np.roll(turns, -1, axis=-1)], axis=-1)


@cache
def expected():
    mounts, devices = Mounts(), mounted(wearer())
    mounts.observe(wearer(), devices)
    return mounts.hands(devices), mounts.trackers(devices)


def each_rotation(poses, spell):
    cells = spell(Rotation.from_quat(poses[..., 3:].reshape(-1, 4)))
    return np.concatenate([poses[..., :3], cells.reshape(*poses.shape[:2], -1)], axis=-1)


def in_unity(poses):
    world, device = np.array([[1, 0, 0], [0, 0, 1], [0, 1, 0]]), np.array([[0, -1, 0], [0, 0, 1], [1, 0, 0]])
    poses = each_rotation(poses, lambda turn: Rotation.from_matrix(world @ turn.as_matrix() @ device.T).as_quat())
    return np.concatenate([poses[..., :3] @ world, poses[..., 3:]], axis=-1)


def wide(poses, names=NAMES, cells=XYZW):
    header = ",".join(["time", *(f"{name}_{cell}" for name in names for cell in cells)])
    return spelled(
        np.column_stack([TIME, poses[:, [NAMES.index(name) for name in names]].reshape(360, -1)]), header, ","
    )


def a_row_for_each(poses, cells=XYZW, late=0.0):
    """The other devices may be sampled `late` by some of a frame. Their quaternions change sign at random."""
    lines = [f"time,device,{','.join(cells)}\n"]
    for frame, time in enumerate(TIME):
        for index, name in enumerate(NAMES):
            pose, share = poses[frame, index].copy(), late * (index > 0 and 0 < frame < 359)
            if share:
                after = poses[frame + 1, index]
                pose += share * (after * np.append([1, 1, 1], [np.sign(after[3:] @ pose[3:])] * 4) - pose)
                pose[3:] *= (-1) ** frame
            lines.append(f"{time + share / 30},{name},{spelled([pose], separator=',')}")
    return "".join(lines)


def in_json(poses):
    def pose(cells):
        return {"position": cells[:3], "rotation": dict(zip("xyzw", cells[3:], strict=True))}

    rows = zip(TIME.tolist(), poses.tolist(), strict=True)
    return json.dumps([{"time": time} | dict(zip(NAMES, map(pose, row), strict=True)) for time, row in rows])


def from_the_head(poses):
    head, local = Rotation.from_quat(poses[:, 0, 3:]).inv(), poses.copy()
    for hand in (1, 2):
        local[:, hand, :3] = head.apply(poses[:, hand, :3] - poses[:, 0, :3])
        local[:, hand, 3:] = (head * Rotation.from_quat(poses[:, hand, 3:])).as_quat()
    return local


def unitys_angles(poses):
    return each_rotation(in_unity(poses), lambda turn: turn.as_euler("YXZ", degrees=True)[:, [1, 0, 2]] % 360)


def read(tmp_path, content, **options):
    return read_head(write(tmp_path, content), HeadOptions(**{"height": wearer().height} | options))


def assert_hands(track, angle=0.5):
    assert track.hands.gripped
    assert track.hands.tracked.all()
    assert degrees(track.hands.world_from_wrist, expected()[0].world_from_wrist).max() < angle


def assert_trackers(track, metres=0.003, angle=0.5):
    assert track.trackers.tracked.all()
    assert np.abs(track.trackers.position - expected()[1].position).max() < metres
    assert np.abs(track.trackers.joints - expected()[1].joints).max() < metres
    assert degrees(track.trackers.world_from_joint, expected()[1].world_from_joint).max() < angle


ANGLES = (*XYZW[:3], "euler_x", "euler_y", "euler_z")
MATRIX = (*XYZW[:3], *(f"rot_m{row}{column}" for row in range(3) for column in range(3)))
LAYOUTS = {
    "wide": wide,
    "left-handed": lambda poses: wide(in_unity(poses)),
    "angles": lambda poses: wide(unitys_angles(poses), cells=ANGLES),
    "matrices": lambda poses: wide(each_rotation(poses, Rotation.as_matrix), cells=MATRIX),
    "a row for each": a_row_for_each,
    "a row of angles for each": lambda poses: a_row_for_each(unitys_angles(poses), ANGLES),
    "JSON": in_json,
    "hands from the head": lambda poses: wide(from_the_head(poses)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_wrists_and_trackers(tmp_path, layout):
    track = read(tmp_path, LAYOUTS[layout](logged()))
    assert_same(track)
    assert_hands(track)
    assert_trackers(track)
    assert says(track, "Trackers on the body are read: the hip in 100%")
    assert not says(track, "not used")


def test_rotations_at_other_times_than_the_heads_are_interpolated(tmp_path):
    track = read(tmp_path, a_row_for_each(logged(), late=0.4))
    assert_hands(track)
    assert_trackers(track, metres=0.02)


def test_a_beat_saber_replay_turns_the_hands(tmp_path):
    path = tmp_path / "song.bsor"
    path.write_bytes(vr_logs.replay(np.column_stack([TIME, in_unity(logged())[:, :3].reshape(360, -1)])))
    track = read_head(path, HeadOptions(height=wearer().height))
    assert_hands(track, angle=5)  # With no feet, the body's heading is the head's.
    assert track.trackers is None


def test_they_follow_the_head_across_a_relocalisation(tmp_path):
    poses, turn = logged(), Rotation.from_euler("z", 0.8)
    for device in range(6):
        poses[250:, device, :3] = turn.apply(poses[250:, device, :3]) + np.array([1.0, 2.0, 0.3])
        poses[250:, device, 3:] = (turn * Rotation.from_quat(poses[250:, device, 3:])).as_quat()
    track = read(tmp_path, wide(poses))
    assert_hands(track, angle=2)
    assert_trackers(track, metres=0.05, angle=2)


def test_swapped_hands_and_feet_take_their_rotations_with_them(tmp_path):
    track = read(tmp_path, wide(logged()[:, [0, 2, 1, 3, 5, 4]]), handedness="right")
    assert_hands(track)
    assert_trackers(track)
    assert says(track, "feet's trackers are swapped")


@pytest.mark.parametrize("names", [["hip"], ["right_foot"], ["left_foot", "right_foot"]])
def test_any_subset_is_used_and_changes_nothing_of_the_head(tmp_path, names):
    track, alone = (read(tmp_path, wide(logged(), ["head", *some]), height=None) for some in (names, []))
    assert track.trackers.tracked.mean(axis=0).tolist() == [name in names for name in NAMES[3:]]
    assert (track.height, track.notes[:-1], track.hands) == (alone.height, alone.notes, None)
    np.testing.assert_array_equal(track.position, alone.position)


@pytest.mark.parametrize("device", [HIP, LEFT_FOOT])
@pytest.mark.parametrize(
    ("wrong", "frames", "cause"),
    [
        (lambda path: np.nan, range(100, 130), "lost"),
        (lambda path: 0, range(100, 130), "lost"),
        (lambda path: path[99], range(100, 130), "frozen"),
        (lambda path: path[100:130] + np.array([2, 0, 0]), range(100, 130), "out of reach"),
        (lambda path: path[100:103] + np.array([0, 0, 0.5]), range(100, 103), "jumping"),
    ],
)
def test_a_tracker_is_not_tracked_where_it_cannot_be_believed(tmp_path, device, wrong, frames, cause):
    poses = logged()
    poses[frames, device, :3] = wrong(poses[:, device, :3])
    track = read(tmp_path, wide(poses))
    lost, which = np.nonzero(~track.trackers.tracked)
    assert set(which) == {device - HIP}
    assert set(frames) <= set(lost) <= set(range(frames[0] - 20, frames[-1] + 4))  # A stance may run into a freeze.
    assert says(track, cause)


@pytest.mark.parametrize("device", [HIP, LEFT_FOOT])
def test_a_tracker_on_the_floor_is_not_used_even_while_the_wearer_is_near(tmp_path, device):
    poses = logged()
    poses[:, device, :3] = poses[0, LEFT_FOOT, :3] + np.random.default_rng(0).normal(0, 3e-4, (360, 3))
    track = read(tmp_path, wide(poses, ["head", NAMES[device]]))
    assert track.trackers is None
    assert says(track, "Trackers on the body are not used")


@pytest.mark.parametrize("nothing", [(0, 0, 0, 1), (0, 0, 0, 0), (0.5, 0.5, 0.5, 0.5)])
def test_a_constant_rotation_is_none(tmp_path, nothing):
    poses = logged()
    poses[:, [1, 2, RIGHT_FOOT], 3:] = nothing
    track = read(tmp_path, wide(poses))
    assert (track.hands.world_from_wrist, track.hands.gripped) == (None, False)
    assert np.isnan(track.trackers.world_from_joint).mean(axis=(0, 2)).tolist() == [0, 0, 1]
    assert says(track, "no rotation for the right foot")


def test_a_rotation_that_sticks_while_the_hand_moves_on_is_lost(tmp_path):
    poses = logged()
    poses[100:160, 1, 3:] = 0, 0, 0, 1
    hands = read(tmp_path, wide(poses)).hands
    assert hands.tracked.all()
    assert np.flatnonzero(np.isnan(hands.world_from_wrist).any(axis=(1, 2))).tolist() == list(range(100, 160))
    assert (turned(hands.world_from_wrist[0, 0]) * turned(expected()[0].world_from_wrist[0, 0]).inv()).magnitude() < 0.1


def test_hands_that_are_called_wrists_are_not_taken_for_controllers(tmp_path):
    hands = read(tmp_path, wide(logged()).replace("_hand", "_wrist")).hands
    assert not hands.gripped
    assert degrees(hands.world_from_wrist, wearer().hands.world_from_wrist).max() < 20


def test_a_row_may_end_before_its_trackers(tmp_path):
    lines = wide(logged()).splitlines()
    lines[101:131] = [line.rsplit(",", 21)[0] for line in lines[101:131]]
    track = read(tmp_path, "\n".join(lines) + "\n")
    assert_hands(track, angle=1)
    assert np.flatnonzero(~track.trackers.tracked.any(axis=1)).tolist() == list(range(100, 130))


def test_trackers_can_be_left_out_and_are_described(tmp_path):
    track = read(tmp_path, wide(logged()), no_trackers=True)
    assert track.trackers is None
    assert says(track, "left out (--no-trackers)")
    facts = describe_head(tmp_path / "head.txt")
    assert (facts["hip_tracked"], facts["left_foot_tracked"], len(facts["with_rotation"])) == (1, 1, 5)


@pytest.mark.parametrize(
    ("name", "fps"),
    [
        ("trackers/val/high_kicks_1.csv", None),
        ("trackers/val/sitting_standing_1.csv", None),
        ("vive/val/yoga2.csv", 90),
    ],
)
def test_real_trackers_are_believed_throughout_and_put_the_ankles_on_the_floor(samples, name, fps):
    track = read_head(samples / name, HeadOptions(fps=fps))
    assert track.trackers.tracked.all()
    assert np.isfinite(track.trackers.world_from_joint).all()
    assert np.quantile(track.trackers.joints[:, 1:, 2], 0.2, axis=0) == pytest.approx(0.075, abs=0.02)


@pytest.mark.parametrize("name", ["hand_pronation1", "shoulder_horizontal_abduction2", "kicks"])
def test_real_grips_put_the_palms_down_in_the_opening_t_pose(samples, name):
    hands = read_head(samples / f"vive/val/{name}.csv", HeadOptions(fps=90)).hands
    across = hands.position[0, 0] - hands.position[0, 1]
    facing = Rotation.from_euler("z", np.arctan2(-across[0], across[1]))
    assert np.degrees((turned(hands.world_from_wrist[0]) * facing.inv()).magnitude()).max() < 30
