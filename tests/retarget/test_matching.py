from dataclasses import replace

import numpy as np
import pytest

from egomjx.body import rotations
from egomjx.errors import InputError
from egomjx.retarget import names
from egomjx.retarget.matching import ROLES, match
from egomjx.retarget.pipeline import retarget
from tests.retarget import rigs

EXPECTED = {role: rigs.NAMES[role] for role in ROLES}


def with_twist_joints(capture):
    for side in ("Left", "Right"):
        for before in ("Leg", "Foot", "ForeArm", "Hand"):
            capture = rigs.inserted(capture, side + before, f"{side}{before}Roll", 0.5)
    return capture


def with_buttocks(capture):
    return rigs.inserted(rigs.inserted(capture, "LeftUpLeg", "LeftHip", 0.3), "RightUpLeg", "RightHip", 0.3)


def with_long_spine(capture):
    for index, before in enumerate(("Spine", "Spine1", "Spine2", "Neck", "Head")):
        capture = rigs.inserted(capture, before, f"Chest{index}", 0.5)
    return capture


def with_dummy_roots(capture):
    return rigs.inserted(rigs.inserted(capture, "Hips", "Reference", 0), "Reference", "Armature", 0)


def with_fingers_and_eyes(capture):
    for side, sign in (("Left", 1), ("Right", -1)):
        for finger in ("Thumb", "Index", "Ring"):
            capture = rigs.appended(capture, f"{side}Hand", side + finger, [[sign * 0.035, 0, 0.005]] * 4)
        capture = rigs.appended(capture, "Head", f"{side}Eye", [[sign * 0.03, 0.06, 0.08], [0, 0, 0.01]])
    return capture


def with_tail_and_skirt(capture):
    capture = rigs.appended(capture, "Hips", "Tail", [[0, -0.05, -0.15]] * 5)
    for side, sign in (("Left", 1), ("Right", -1)):
        capture = rigs.appended(capture, "Hips", f"{side}Skirt", [[sign * 0.05, -0.12, 0]] * 4)
    return capture


def with_thighs_on_the_spine(capture):
    capture = rigs.inserted(capture, "Spine", "Waist", 0)
    order = [0, 3, 1, 2, *range(4, len(capture.names))]
    parents = np.argsort(order)[capture.parents[order]]
    parents[[0, 2, 3]] = -1, 1, 1
    return replace(
        capture,
        names=tuple(capture.names[joint] for joint in order),
        parents=parents,
        offsets=capture.offsets[order],
        parent_from_joint=capture.parent_from_joint[:, order],
    )


SHAPES = [
    rigs.along_x,
    with_twist_joints,
    with_buttocks,
    with_long_spine,
    with_dummy_roots,
    with_fingers_and_eyes,
    with_tail_and_skirt,
    with_thighs_on_the_spine,
]


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("reshape", SHAPES)
def test_joints_are_found_in_any_shape_of_tree_with_or_without_names(reshape, named):
    capture = reshape(rigs.foreign())
    found = match(capture if named else rigs.nameless(capture), {})
    assert {role: capture.names[joint] for role, joint in found.roles().items()} == EXPECTED


@pytest.mark.parametrize("reshape", SHAPES[1:])
def test_extra_joints_leave_the_motion_as_it_was(reshape):
    plain, extended = (retarget(capture, {}).motion for capture in (rigs.foreign(), reshape(rigs.foreign())))
    assert rigs.distance(plain, extended) < 4


def test_without_names_left_is_told_from_right_by_the_knees():
    capture = rigs.foreign()
    turns = capture.parent_from_joint * [1, 1, -1, -1]
    root = capture.translations[0] * [-1, 1, 1]
    mirrored = replace(capture, offsets=capture.offsets * [-1, 1, 1], parent_from_joint=turns, translations={0: root})
    found = match(rigs.nameless(mirrored), {})
    assert (capture.names[found.legs[0].base], capture.names[found.arms[0].base]) == ("RightUpLeg", "RightArm")


@pytest.mark.parametrize(
    ("name", "side", "part"),
    [
        ("mixamorig:LeftUpLeg", 1, "hip"),
        ("Bip01 R Calf", -1, "knee"),
        ("lowerarm_l", 1, "elbow"),
        ("DEF-upper_arm.R", -1, "shoulder"),
        ("RIGHTFOOT", -1, "ankle"),
        ("lfemur", 1, "hip"),
        ("rShldr", -1, "shoulder"),
        ("CC_Base_L_Hand", 1, "wrist"),
        ("lowerneck", 0, None),
        ("root", 0, None),
        ("LeftForeArmRoll", 1, None),
    ],
)
def test_names_give_a_side_and_a_part(name, side, part):
    assert names.side(name) == side
    parts = ("hip", "knee", "ankle", "shoulder", "elbow", "wrist")
    assert [each for each in parts if names.suggests(name, each)] == ([part] if part else [])


def test_a_mapping_overrides_the_guess():
    capture = rigs.foreign()
    found = match(capture, {"head": "Neck", "left_wrist": "LeftHandMiddle1"}).roles()
    expected = EXPECTED | {"head": "Neck", "left_wrist": "LeftHandMiddle1"}
    assert {role: capture.names[joint] for role, joint in found.items()} == expected


@pytest.mark.parametrize(
    ("mapping", "message"),
    [({"head": "Kopf"}, "no joint named 'Kopf'.*Hips, LeftUpLeg"), ({"left_knee": "RightLeg"}, "do not form one limb")],
)
def test_a_wrong_mapping_says_what_is_wrong(mapping, message):
    with pytest.raises(InputError, match=message):
        match(rigs.foreign(), mapping)


def test_a_snake_is_not_a_humanoid():
    snake = replace(
        rigs.foreign(),
        names=tuple("abcdefgh"),
        parents=np.arange(8) - 1,
        offsets=np.ones((8, 3)),
        parent_from_joint=np.tile(rotations.IDENTITY, (91, 8, 1)),
    )
    with pytest.raises(InputError, match=r"not a humanoid.*--mapping"):
        match(snake, {})
